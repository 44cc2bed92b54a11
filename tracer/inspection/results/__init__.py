"""Where a function leaves its result, by the calling convention of its language and CPU."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import Struct

from syscalls.abi import Abi
from tracer.arch.base import Reader, Registers
from tracer.expressions.operands import Operand
from tracer.symbols import types
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.types import Kind, Type


class Piece(NamedTuple):
    """The bytes at `offset` of the value are the low ones of a register, by its DWARF number."""

    offset: int
    size: int
    register: int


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

    @property
    def is_void(self) -> bool:
        return self.type.kind is Kind.VOID and not self.unknown

    def read(self, registers: Registers, peek: Reader, entry_value: int) -> Operand:
        """In a thread that has just returned. Raises EvaluationError."""
        values, data = registers.by_dwarf_number(), bytearray(self.type.size)
        for offset, size, register in self.pieces or ():
            data[offset : offset + size] = values[register].to_bytes(8, "little")[:size]
        return Operand(self.type, data=bytes(data))

    def why_dropped(self, abi: Abi, return_pointer: int, read_code: Reader) -> str:
        """Why the result may not be there for this caller. Empty if it is."""
        return ""


def result_of(abi: Abi, binary: Binary, function: Entry | None) -> Result:
    """Without a `function`, it is the first integer register."""
    kind = type_of(function) if function else types.integer(abi.word_size)
    if function and function.unit.language == "go":
        return Result(kind, "its calling convention is not known")
    if kind.kind is Kind.VOID:
        return Result(kind)
    if function and function.tag == "inlined_subroutine":
        return Result(kind, "the call was inlined")
    if kind.is_scalar and kind.kind is not Kind.FLOAT and kind.size <= abi.word_size:
        return Result(kind, pieces=(Piece(0, kind.size, 0),))
    return Result(kind, "its calling convention is not known")
