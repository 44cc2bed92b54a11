"""The places of one function's result, and how it is read from them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

from msgspec import Struct

from syscalls.abi import Abi
from tracer.arch import native
from tracer.arch.base import Reader, Registers
from tracer.arch.results import ResultRegisters
from tracer.expressions.operands import EvaluationError, Operand, Unreadable, from_number
from tracer.symbols.types import Kind, Type

NO_CONVENTION = "its calling convention is not known"
# From a return address and a reader of code: why that caller may get no result. Empty if it does.
Check = Callable[[int, Reader], str]


class NotKnown(Exception):
    """Says why the place of a result cannot be told."""


class Piece(NamedTuple):
    """The bytes at `offset` of the value are the low ones of a register, by its DWARF number."""

    offset: int
    size: int
    register: int


class Stacked(NamedTuple):
    """The bytes at `offset` of the value lie this far above the stack pointer."""

    offset: int
    size: int
    distance: int


@cache
def registers_of(abi: Abi) -> ResultRegisters:
    return native().result_registers(abi)


class Result(Struct, frozen=True):
    type: Type
    # Why it cannot be read, if that is so.
    unknown: str = ""
    # Set if it is all in general registers.
    pieces: tuple[Piece, ...] | None = None
    # Set if its address is known only from this register at the function's first instruction.
    entry_register: int | None = None
    # The member of `type` that each of Go's named results is; empty for the whole.
    names: Mapping[str, str] = {}
    # Its pieces in registers of any kind, and on the stack.
    parts: tuple[Piece, ...] = ()
    stacked: tuple[Stacked, ...] = ()
    # The offsets of the bytes of which only the lowest bit is defined.
    flags: tuple[int, ...] = ()
    # Has its address after the return. With `entry_register` too, the two must agree.
    address_register: int | None = None
    checks: tuple[Check, ...] = ()

    @property
    def is_void(self) -> bool:
        return self.type.kind is Kind.VOID and not self.unknown

    @property
    def is_in_memory(self) -> bool:
        return self.entry_register is not None or self.address_register is not None

    @property
    def registers(self) -> frozenset[int]:
        return frozenset(part.register for part in self.parts)

    def read(self, registers: Registers, peek: Reader, entry_value: int) -> Operand:
        """In a thread that has just returned. Raises EvaluationError."""
        if self.unknown:
            raise EvaluationError(self.unknown)
        general = registers.by_dwarf_number()
        if self.is_in_memory:
            address = (
                entry_value if self.address_register is None else general[self.address_register]
            )
            if self.entry_register is not None and address != entry_value:
                raise EvaluationError("it has not returned the address of its result")
            return Operand(self.type, address)
        data = bytearray(self.type.size)
        for offset, size, number in self.parts:
            held = (
                general[number].to_bytes(8, "little")
                if number in general
                else self._floating(registers, number, size)
            )
            data[offset : offset + size] = held[:size].ljust(size, b"\0")
        for offset, size, distance in self.stacked:
            if len(held := peek(registers.sp + distance, size)) < size:
                raise Unreadable("its place on the stack cannot be read")
            data[offset : offset + size] = held
        for offset in self.flags:
            data[offset] &= 1
        return Operand(self.type, data=bytes(data))

    def _floating(self, registers: Registers, number: int, size: int) -> bytes:
        banks = registers_of(registers.abi)
        held = banks.read(registers, number, size)
        if held is None:
            raise EvaluationError("it has left nothing in the register for its result")
        if number in banks.x87 and size < len(held):
            from tracer.expressions import floats

            exact = floats.unpack(int.from_bytes(held, "little"), is_x87=True)
            return bytes(from_number(self.type, exact).data or b"")
        return held

    def why_dropped(self, abi: Abi, return_pointer: int, read_code: Reader) -> str:
        """Why the result may not be there for this caller. Empty if it is."""
        return next(filter(None, (check(return_pointer, read_code) for check in self.checks)), "")


def in_memory(abi: Abi, kind: Type) -> Result:
    """At an address that the caller has given."""
    banks = registers_of(abi)
    if banks.address_at_return is None:
        return Result(kind, entry_register=banks.address_at_entry)
    return Result(kind, address_register=banks.address_at_return)


def in_general_registers(abi: Abi, kind: Type) -> Result:
    """As it would be loaded from memory, a word into each."""
    word, general = abi.word_size, registers_of(abi).general
    if kind.size > word * len(general):
        raise NotKnown(NO_CONVENTION)
    places = zip(range(0, kind.size, word), general, strict=False)
    return Result(kind, parts=tuple(Piece(at, min(word, kind.size - at), n) for at, n in places))
