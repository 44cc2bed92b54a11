"""Find a variable, and the bounds of its arrays, from their DWARF expressions."""

from __future__ import annotations

from itertools import accumulate, islice, takewhile
from typing import Protocol

from syscalls.scalars import signed
from tracer.arch.base import Registers
from tracer.expressions.operands import EvaluationError, NotAllocated, Operand, from_number
from tracer.inspection import entry_values
from tracer.inspection.modules import Module
from tracer.inspection.stacks import StackFrame
from tracer.symbols import dwarf_arrays, types
from tracer.symbols.dwarf import locations
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import Argument, Location, Unavailable, operations_of
from tracer.symbols.dwarf.operations import Operation
from tracer.symbols.dwarf_types import DwarfType, item_of, type_of
from tracer.symbols.types import Kind, Type

_MOST_CALLERS = 16


class StoppedThread(Protocol):
    word_size: int

    @property
    def registers(self) -> Registers: ...
    @property
    def frame(self) -> StackFrame: ...
    def read(self, address: int, size: int) -> bytes: ...
    def thread_block(self, module: Module) -> int: ...


class Machine:
    """The thread, for the DWARF expressions of one module. `frame` replaces the thread's own."""

    def __init__(
        self,
        thread: StoppedThread,
        module: Module,
        frame_base: list[Operation] | None = None,
        frame: StackFrame | None = None,
        depth: int = 0,
    ) -> None:
        self.word_size = thread.word_size
        self.bias = module.bias
        self.read = thread.read
        self._thread = thread
        self._module = module
        self._frame_base = frame_base
        self._object: int | None = None
        self._own_frame = frame
        self._depth = depth

    @property
    def _frame(self) -> StackFrame:
        return self._own_frame or self._thread.frame

    def register(self, number: int) -> bytes:
        frame, registers = self._frame, self._thread.registers
        if number in frame.registers or frame.site.lookup_pc != registers.pc:
            return frame.register(number)
        vector = registers.vector_by_dwarf_number(number)
        if vector is None:
            raise Unavailable("it is in a register that pytrace does not read")
        return vector

    @property
    def _pc(self) -> int:
        return self._frame.site.lookup_pc - self.bias

    def frame_base(self) -> int:
        operations = self._frame_base
        if operations is None:
            function = self._module.binary.scopes_at(self._pc)[:1]
            operations = operations_of(function[0], "frame_base", self._pc) if function else []
        base = locations.evaluate(
            operations, Machine(self._thread, self._module, [], self._own_frame)
        )
        return int.from_bytes(base.data, "little") if base.data else base.address or 0

    def call_frame_address(self) -> int:
        return self._frame.call_frame_address()

    def thread_local(self, offset: int) -> int:
        return self._thread.thread_block(self._module) + self._module.binary.tls_offsets(offset)[0]

    def object_address(self) -> int:
        if self._object is None:
            raise Unavailable("its descriptor is not in memory")
        return self._object

    def passed(self, argument: Argument) -> int:
        """The caller may itself know it only as one of its own arguments."""
        if self._depth >= _MOST_CALLERS:
            raise Unavailable("it was optimised out")
        with self._module.binary.tolerating(Unavailable, EvaluationError):
            caller, operations = entry_values.at_call(self._frame, argument)
            assert caller.module
            machine = Machine(self._thread, caller.module, None, caller, self._depth + 1)
            value = locations.evaluate(operations, machine)
            return int.from_bytes(value.data, "little") if value.data else value.address or 0
        raise Unavailable("its debug information is faulty")

    def located(self, entry: Entry, kind: Type, operations: list[Operation]) -> Operand:
        constant = None if operations else entry.value("const_value")
        if isinstance(constant, int) and kind.kind is not Kind.FLOAT:
            return from_number(kind, constant)
        if constant is None:
            return _at(kind, locations.evaluate(operations, self))
        data = (
            (constant % (1 << 128)).to_bytes(16, "little")
            if isinstance(constant, int)
            else constant
        )
        is_string = entry.form("const_value").startswith("str")
        return _at(kind, Location(data=data.ljust(kind.size, b"\0") if is_string else data))

    def array(self, entry: Entry, address: int | None) -> Operand:
        """The array whose bounds, and perhaps whose place, its descriptor at `address` has."""
        self._object = address
        if any(
            entry.has(flag) and not self._bound(entry, flag) for flag in ("allocated", "associated")
        ):
            raise NotAllocated("it is not allocated")
        item = item_of(entry)
        if item.why_unknown:
            raise Unavailable(item.why_unknown)
        if item.is_dynamic and isinstance(item, DwarfType):
            item = self.array(item.entry, address).type
        kind = dwarf_arrays.array(entry, item, self._bound)
        if entry.has("data_location"):
            address = self._bound(entry, "data_location") % (1 << 8 * self.word_size)
            # `allocate` sets the address before what the strides are multiplied by.
            if not address or (item.size and any(not d.stride for d in kind.shape[:1])):
                raise NotAllocated("it is not allocated")
        return Operand(kind, address)

    def _bound(self, entry: Entry, attribute: str) -> int:
        if dwarf_arrays.is_constant(entry, attribute) or "flag" in entry.form(attribute):
            return int(entry.value(attribute))
        if "ref" in entry.form(attribute) and (variable := entry.reference(attribute)):
            variable = self._in_this_call(variable)
            pc = self._pc if variable.has_location_list() else None
            place = self.located(
                variable, type_of(variable), operations_of(variable, "location", pc)
            )
            data = self.read(place.address or 0, place.size) if place.data is None else place.data
            if place.type.kind is Kind.REFERENCE:
                # The length of a Fortran string is passed by reference, if it may be changed.
                data = self.read(int.from_bytes(data, "little"), place.type.target.size)
            return int.from_bytes(data, "little", signed=True)
        pc = None if isinstance(entry.value(attribute), bytes) else self._pc
        location = locations.evaluate(operations_of(entry, attribute, pc), self)
        if location.address is not None and attribute == "string_length":
            # This one gives where the number is.
            size = entry.value("string_length_byte_size") or self.word_size
            location = Location(data=self.read(location.address, size))
        number = int.from_bytes(location.data[:8], "little") if location.data else location.address
        return signed(number or 0, 8 * self.word_size)

    def _in_this_call(self, variable: Entry) -> Entry:
        """The type of an inlined function's array refers to the abstract instance of its bound."""
        if variable.has("location") or variable.has("const_value"):
            return variable
        scopes = self._module.binary.scopes_at(self._pc)
        children = (c for s in reversed(scopes) for c in s.children("variable", "formal_parameter"))
        return next((child for child in children if variable in child.origins()), variable)


def _offsets(kind: Type, sizes: list[int]) -> list[int]:
    """Of pieces of these sizes. Go leaves out some or all of those for a struct's padding."""
    in_a_row = list(accumulate(sizes, initial=0))
    if kind.language != "go" or in_a_row[-1] == kind.size:
        return in_a_row
    scalars = list(islice(types.scalar_spans(kind), len(sizes)))
    if [size for _, size in scalars] == sizes:
        return [offset for offset, _ in scalars]
    # Up to the first padding, both readings agree.
    agreeing = takewhile(
        lambda pair: pair[0] == pair[1],
        zip(scalars, zip(in_a_row, sizes, strict=False), strict=False),
    )
    return [offset for (offset, _), _ in agreeing]


def _at(kind: Type, location: Location) -> Operand:
    operand = Operand(kind, location.address)
    if location.pieces:
        offsets = _offsets(kind, [size for size, _ in location.pieces])
        operand.pieces = {
            offset: _at(types.opaque(size), piece)
            for offset, (size, piece) in zip(offsets, location.pieces, strict=False)
            if piece != Location()
        }
    elif location.data is not None:
        if len(location.data) < kind.size:
            raise Unavailable("it was optimised out")
        operand.data = location.data[: kind.size]
    return operand
