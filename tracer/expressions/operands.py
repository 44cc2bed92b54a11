"""The result of evaluating an expression, and the evaluator's interface to the program."""

from __future__ import annotations

import math
import struct
from typing import Protocol

from msgspec import Struct

from syscalls.scalars import signed
from tracer.expressions.syntax import Name, TypeName
from tracer.symbols.types import Kind, Type, opaque


class EvaluationError(Exception):
    """The expression is not valid for this program."""


class UnknownName(EvaluationError):
    """The name is not defined now. A later `dlopen` or `exec` may define it."""

    def __init__(self, name: Name, message: str) -> None:
        super().__init__(message)
        self.name = name


class Unreadable(EvaluationError):
    """The expression is valid but has no value at present, as with a null pointer."""


class Operand(Struct, eq=False):
    """A place in memory, or bytes that have none. A bit-field has its first bit and its width."""

    type: Type
    address: int | None = None
    data: bytes | bytearray | None = None
    bits: tuple[int, int] | None = None
    # For a variable that the optimiser has split up: each piece that is left, by its offset.
    pieces: dict[int, Operand] | None = None

    @property
    def size(self) -> int:
        return (sum(self.bits) + 7) // 8 if self.bits else self.type.size

    def part(self, type: Type, bit_offset: int, bit_field_width: int = 0) -> Operand:
        offset = bit_offset // 8
        bits = (bit_offset % 8, bit_field_width) if bit_field_width else None
        if self.pieces is not None:
            return self._among_pieces(self.pieces, Operand(type, bits=bits), offset)
        part = Operand(type, None if self.address is None else self.address + offset, None, bits)
        if self.data is not None:
            part.data = self.data[offset : offset + part.size]
        return part

    @staticmethod
    def _among_pieces(pieces: dict[int, Operand], part: Operand, offset: int) -> Operand:
        for start, piece in pieces.items():
            if start <= offset and offset + part.size <= start + piece.size:
                inner = piece.part(opaque(part.size), 8 * (offset - start))
                return Operand(part.type, inner.address, inner.data, part.bits)
        part.pieces = {start - offset: piece for start, piece in pieces.items()}
        return part


class Context(Protocol):
    """The stopped program."""

    word_size: int
    address_mask: int

    @property
    def char_is_signed(self) -> bool: ...

    def read(self, address: int, size: int) -> bytes:
        """Return exactly `size` bytes, or raise `Unreadable`."""

    def variable(self, name: Name) -> Operand: ...

    def special(self, name: str) -> Operand | None: ...

    def named_type(self, name: TypeName) -> Type: ...


def from_number(type: Type, number: float) -> Operand:
    if type.kind is Kind.FLOAT:
        fitted = (
            math.copysign(math.inf, number) if type.size == 4 and abs(number) > 3.4e38 else number
        )
        return Operand(type, data=struct.pack("<f" if type.size == 4 else "<d", fitted))
    if isinstance(number, float) and not math.isfinite(number):
        raise Unreadable(f"{number} is not an integer")
    return Operand(
        type, data=(int(number) & (1 << 8 * type.size) - 1).to_bytes(type.size, "little")
    )


def to_number(operand: Operand, data: bytes | bytearray) -> int | float:
    if operand.type.kind is Kind.FLOAT:
        return _float(data, operand.type.is_x87)
    if not operand.bits:
        return int.from_bytes(data, "little", signed=operand.type.signed)
    first, width = operand.bits
    number = int.from_bytes(data, "little") >> first & (1 << width) - 1
    return signed(number, width) if operand.type.signed else number


def _float(data: bytes | bytearray, is_x87: bool) -> float:
    if len(data) <= 8:
        return float(struct.unpack("<f" if len(data) == 4 else "<d", data)[0])
    bits = int.from_bytes(data, "little")
    if is_x87:
        top, fraction, scale = bits >> 64, bits & (1 << 64) - 1, 63
    else:
        top, scale = bits >> 112, 112
        fraction = bits & (1 << 112) - 1 | bool(top & 0x7FFF) << 112
    exponent, sign = top & 0x7FFF, -1 if top & 0x8000 else 1
    if exponent == 0x7FFF:
        return math.nan if fraction & (1 << scale) - 1 else sign * math.inf
    try:
        return sign * math.ldexp(fraction, max(exponent, 1) - 16383 - scale)
    except OverflowError:
        return sign * math.inf
