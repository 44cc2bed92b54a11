"""Evaluate DWARF expressions: where a variable is, or where a register was saved."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from msgspec import Struct

from syscalls.scalars import signed
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.operations import Operation, parse

_MAX_OPERATIONS = 4096
_MAX_PIECE_SIZE = 1 << 20
_BINARY: dict[str, Callable[[int, int], int]] = {
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "plus": operator.add,
    "minus": operator.sub,
    "mul": operator.mul,
    "mod": operator.mod,
    "shl": lambda value, bits: value << min(bits, 64),
    "shr": operator.rshift,
}
_SIGNED_BINARY: dict[str, Callable[[int, int], int]] = {
    **{name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")},
    "div": lambda a, b: abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1),
    "shra": lambda value, bits: value >> (bits & 127),
}
_UNARY: dict[str, Callable[[int], int]] = {"neg": operator.neg, "not": operator.invert, "abs": abs}


class Unavailable(Exception):
    """The value is optimised out at this pc, or its location cannot be computed."""


class Argument(NamedTuple):
    """What the caller has put in a register, or for the parameter at an offset in the unit."""

    register: int | None = None
    parameter: int | None = None
    # Whether it is what that pointed to.
    is_target: bool = False


class Machine(Protocol):
    """The program state that an expression can read. Any method may raise `Unavailable`."""

    @property
    def word_size(self) -> int: ...
    @property
    def bias(self) -> int: ...
    def read(self, address: int, size: int) -> bytes: ...
    def register(self, number: int) -> bytes: ...
    def frame_base(self) -> int: ...
    def call_frame_address(self) -> int: ...
    def thread_local(self, offset: int) -> int: ...
    def object_address(self) -> int: ...
    def passed(self, argument: Argument) -> int: ...


class Location(Struct):
    """A memory address, a value (from a register or computed), or DW_OP_piece parts with sizes.

    A piece with neither address nor data was optimised out, or is padding.
    """

    address: int | None = None
    data: bytes | None = None
    pieces: tuple[tuple[int, Location], ...] = ()


def operations_of(entry: Entry, attribute: str, pc: int | None) -> list[Operation]:
    holder = entry.holder(attribute)
    code = holder.expression(attribute, pc) if holder else None
    if not (holder and code):
        return []
    unit = holder.unit
    operations = parse(code, unit.format, unit.address)
    if operations[0].name in ("call2", "call4"):
        # gfortran gives a string's length by way of the location of a hidden argument.
        called = unit.entry_at(operations[0].arguments[0]).expression("location", pc)
        return parse(called, unit.format, unit.address) + operations[1:] if called else []
    return operations


def location_list(entry: Entry) -> list[tuple[int, int, list[Operation]]]:
    """Each range of code in which the variable has a location. A single one holds everywhere."""
    holder = entry.holder("location")
    if holder is None or not entry.has_location_list():
        return [(0, 1 << 64, operations_of(entry, "location", None))] if holder else []
    unit = holder.unit
    items = unit.items(holder.attributes["location"], True)
    return [(low, high, parse(code, unit.format, unit.address)) for low, high, code in items]


def evaluate(operations: list[Operation], machine: Machine, *pushed: int) -> Location:
    if len(operations) == 1:
        # A fast path: nearly every variable's location is one of these operations.
        name, arguments, _ = operations[0]
        if name == "reg":
            return Location(None, machine.register(arguments[0]))
        if name == "fbreg":
            return Location(machine.frame_base() + arguments[0])
        if name == "call_frame_cfa":
            return Location(machine.call_frame_address())
    try:
        return _Evaluation(operations, machine, list(pushed)).run()
    except (IndexError, ZeroDivisionError):
        raise Unavailable("its debug information is faulty") from None


def _argument(operations: list[Operation]) -> Argument:
    first, *rest = operations
    if first.name in ("reg", "regval_type") and not rest:
        return Argument(first.arguments[0])
    if (
        first.name == "breg"
        and not first.arguments[1]
        and [op.name[:5] for op in rest] == ["deref"]
    ):
        return Argument(first.arguments[0], is_target=True)
    raise Unavailable("it was optimised out")


class _Evaluation:
    def __init__(self, operations: list[Operation], machine: Machine, stack: list[int]) -> None:
        self._operations = operations
        self._machine = machine
        self._stack = stack
        self._bits = 8 * machine.word_size
        self._value: bytes | None = None
        self._is_lost = False
        # Whether the stack has the bits of a float, with which nothing may be calculated.
        self._is_typed = False
        self._pieces: list[tuple[int, Location]] = []

    def run(self) -> Location:
        position = 0
        for _ in range(_MAX_OPERATIONS):
            if position >= len(self._operations):
                break
            name, arguments, offset = self._operations[position]
            position += 1
            if name == "skip" or (name == "bra" and not self._is_lost and self._stack.pop()):
                target = offset + 3 + arguments[0]
                position = sum(operation.offset < target for operation in self._operations)
            elif name not in ("bra", "nop"):
                result = self._compute_or_give_up_piece(name, arguments)
                if result is not None:
                    self._stack.append(result & (1 << self._bits) - 1)
        else:
            raise Unavailable("its debug information is faulty")
        if self._pieces or self._value is not None:
            return Location(data=self._value, pieces=tuple(self._pieces))
        if not self._stack:
            raise Unavailable("it was optimised out")
        return Location(address=self._stack[-1])

    def _compute_or_give_up_piece(self, name: str, arguments: list[Any]) -> int | None:
        """One piece that is gone leaves the others readable."""
        if self._is_lost and name != "piece":
            return None
        try:
            return self._compute(name, arguments)
        except Unavailable:
            if self._operations[-1].name != "piece" or name in ("piece", "bit_piece"):
                raise
            self._is_lost, self._value = True, None
            self._stack.clear()
            return None

    def _compute(self, name: str, arguments: list[Any]) -> int | None:
        machine, stack = self._machine, self._stack
        if name == "lit" or (name.startswith("const") and name != "const_type"):
            return int(arguments[0])
        if name == "addr":
            return int(arguments[0] + machine.bias)
        if name == "fbreg":
            return int(machine.frame_base() + arguments[0])
        if name == "breg":
            word = machine.register(arguments[0])[: machine.word_size]
            return int(int.from_bytes(word, "little") + arguments[1])
        if name == "call_frame_cfa":
            return machine.call_frame_address()
        if name == "form_tls_address":
            # For split DWARF, the offset can come as an address, which has had the bias added.
            is_biased = self._operations[0].name == "addr"
            return machine.thread_local(stack.pop() - machine.bias * is_biased)
        if name == "entry_value":
            self._is_typed |= arguments[0][0].name == "regval_type"
            return machine.passed(_argument(arguments[0]))
        if name == "parameter_ref":
            return machine.passed(Argument(parameter=arguments[0]))
        if name in ("regval_type", "const_type"):
            self._is_typed = True
            data = machine.register(arguments[0]) if name == "regval_type" else arguments[1]
            return int.from_bytes(data, "little")
        if self._is_typed and name not in ("stack_value", "piece"):
            raise Unavailable("it is worked out in floating point, which pytrace does not follow")
        if name == "push_object_address":
            return machine.object_address()
        if name in ("deref", "deref_size"):
            size = arguments[0] if arguments else machine.word_size
            return int.from_bytes(machine.read(stack.pop(), size), "little")
        if name == "plus_uconst":
            return int(stack.pop() + arguments[0])
        if name in _UNARY:
            return _UNARY[name](signed(stack.pop(), self._bits))
        if name in _BINARY or name in _SIGNED_BINARY:
            right, left = stack.pop(), stack.pop()
            if name in _BINARY:
                return _BINARY[name](left, right)
            return int(_SIGNED_BINARY[name](signed(left, self._bits), signed(right, self._bits)))
        if name in ("dup", "over", "pick"):
            return stack[-1 - (arguments[0] if arguments else name == "over")]
        self._apply_without_result(name, arguments)
        return None

    def _apply_without_result(self, name: str, arguments: list[Any]) -> None:
        stack = self._stack
        if name == "drop":
            stack.pop()
        elif name in ("swap", "rot"):
            stack.insert(-1 if name == "swap" else -2, stack.pop())
        elif name == "reg":
            self._value = self._machine.register(arguments[0])
        elif name == "stack_value":
            self._value = stack.pop().to_bytes(self._machine.word_size, "little")
        elif name == "implicit_value":
            self._value = bytes(arguments[0])
        elif name == "piece" and arguments[0] <= _MAX_PIECE_SIZE:
            address = stack.pop() if stack and self._value is None else None
            self._pieces.append((arguments[0], Location(address, self._value)))
            self._value, self._is_lost, self._is_typed = None, False, False
        else:
            raise Unavailable("it was optimised out")
