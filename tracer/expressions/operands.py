"""The result of evaluating an expression, and the evaluator's interface to the program."""

from __future__ import annotations

import math
import struct
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol, TypeAlias

from msgspec import Struct

from syscalls.scalars import signed
from tracer.expressions.syntax import Name, Node, TypeName, Written
from tracer.symbols.types import Kind, Member, Type, integer, opaque

if TYPE_CHECKING:
    from fractions import Fraction

# A Fraction is a float that is wider than a double.
Real: TypeAlias = "int | float | Fraction"
# Looking up a member of an enum takes as long as a call, and every number needs this one.
_FLOAT = Kind.FLOAT
_FLOAT_FORMATS = {2: "<e", 4: "<f", 8: "<d"}


class EvaluationError(Exception):
    """The expression is not valid for this program."""


class UnknownName(EvaluationError):
    """The name is not defined now. A later `dlopen` or `exec` may define it."""

    def __init__(self, name: Name, message: str) -> None:
        super().__init__(message)
        self.name = name


class AmbiguousType(EvaluationError):
    """Several files define a type of that name."""


class Unreadable(EvaluationError):
    """The expression is valid but has no value at present, as with a null pointer."""


class NotAllocated(Unreadable):
    """An array's descriptor leads nowhere."""


class Unassigned(Unreadable):
    """A variable's memory still holds what an earlier call has left there."""


class Inconsistent(Unreadable):
    """A container's members do not fit together. It is in the middle of a change, or corrupt."""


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

    @property
    def has_address(self) -> bool:
        return self.address is not None

    def retyped(self, type: Type, offset: int = 0) -> Operand:
        """The memory at `offset` bytes from its address, as another type."""
        return Operand(type, (self.address or 0) + offset)

    def part(self, type: Type, bit_offset: int, bit_field_width: int = 0) -> Operand:
        offset = bit_offset // 8
        bits = (bit_offset % 8, bit_field_width) if bit_field_width else None
        if self.pieces is not None:
            return self._among_pieces(self.pieces, Operand(type, bits=bits), offset)
        part = Operand(type, None if self.address is None else self.address + offset, None, bits)
        if self.data is not None:
            part.data = self.data[offset : offset + part.size]
        return part

    def member(self, member: Member) -> Operand:
        return self.part(member.type, member.offset, member.size * member.is_bit_field)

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
    # The bits of a pointer to a function that are not part of its address.
    mode_bits: int
    # Set once a result lies in storage that a container owns, and may give back.
    is_contained: bool
    # Set once a result depends on a search of a container, whose entries can move.
    is_searched: bool

    @property
    def char_is_signed(self) -> bool: ...

    @property
    def long_double(self) -> Type: ...

    def read(self, address: int, size: int) -> bytes:
        """Return exactly `size` bytes, or raise `Unreadable`."""

    def peek(self, address: int, size: int) -> bytes:
        """As `read`, for memory that the result need not follow."""

    def settled(self, operand: Operand) -> Operand:
        """For an operand of a dynamic type: its type and place as they are now."""

    def vtable(self, complete: Type, offset: int) -> int | None:
        """What the vtable pointer at this offset will be, once such an object is constructed."""

    def real_type(self, language: str, address: int) -> Type | None:
        """The type whose vtable is at this address, or which the Go runtime describes there."""

    def mentions(self, name: str) -> bool:
        """Whether the debug information of the program's own code has this name anywhere."""

    def expanded(self, written: Written) -> Node:
        """With the program's macros expanded."""

    def unfollowed(self) -> AbstractContextManager[None]:
        """A watch does not follow the memory that is read inside it, unless that raises."""

    def variable(self, name: Name) -> Operand: ...

    def untyped_is_fine(self) -> AbstractContextManager[None]:
        """Inside it, a variable without a type is no cause for a warning."""

    def doubt(self, kind: Type, message: str) -> None:
        """Warn that results with this type may not be the program's, once for each type."""

    def special(self, name: str) -> Operand | None: ...

    def named_type(self, name: TypeName) -> Type: ...


def from_number(type: Type, number: Real) -> Operand:
    if type.kind is _FLOAT:
        data = _packed_float(type, number)
    elif isinstance(number, float) and not math.isfinite(number):
        raise Unreadable(f"{number} is not an integer")
    else:
        data = (int(number) & (1 << 8 * type.size) - 1).to_bytes(type.size, "little")
    return Operand(type, None, data[::-1] if type.is_big_endian else data)


@lru_cache(maxsize=1024)
def constant(number: int) -> Operand:
    return from_number(integer(8), number)


def _packed_float(type: Type, number: Real) -> bytes:
    if type.size > 8:
        from tracer.expressions import floats

        return floats.pack(number, type.is_x87).to_bytes(type.size, "little")
    try:
        return struct.pack(_FLOAT_FORMATS[type.size], float(number))
    except OverflowError:
        return struct.pack(_FLOAT_FORMATS[type.size], math.inf if number > 0 else -math.inf)


def to_number(operand: Operand, data: bytes | bytearray) -> Real:
    kind = operand.type
    if kind.is_big_endian:
        data = data[::-1]
    if kind.kind is _FLOAT:
        if len(data) <= 8:
            return float(struct.unpack(_FLOAT_FORMATS[len(data)], data)[0])
        from tracer.expressions import floats

        return floats.unpack(int.from_bytes(data, "little"), kind.is_x87)
    if not operand.bits:
        return int.from_bytes(data, "little", signed=kind.signed)
    first, width = operand.bits
    # In big-endian order, bits count from the most significant.
    first = 8 * len(data) - first - width if kind.is_big_endian else first
    number = int.from_bytes(data, "little") >> first & (1 << width) - 1
    return signed(number, width) if kind.signed else number
