"""The traced program's types, with just enough detail to display and index values."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple


class Kind(Enum):
    VOID = auto()
    INTEGER = auto()
    # Plain `char`: a number by itself, a string in an array.
    CHAR = auto()
    BOOLEAN = auto()
    FLOAT = auto()
    ENUM = auto()
    POINTER = auto()
    REFERENCE = auto()
    ARRAY = auto()
    STRUCT = auto()
    UNION = auto()
    FUNCTION = auto()
    # Bytes whose meaning is not known.
    OPAQUE = auto()


class Member(NamedTuple):
    """Offset and size are in bits."""

    name: str
    type: Type
    offset: int
    size: int
    is_bit_field: bool = False


class Type:
    """`target` is a pointer's pointee type or an array's element type.

    It and `members` load on first use, which allows recursive types.
    """

    def __init__(
        self,
        kind: Kind,
        name: str,
        size: int,
        *,
        signed: bool = False,
        is_x87: bool = False,
        count: int = 0,
        enumerators: dict[int, str] | None = None,
        target: Callable[[], Type] | None = None,
        members: Callable[[], list[Member]] = list,
    ) -> None:
        self.kind = kind
        self.name = name
        self.size = size
        self.signed = signed
        # A float of more than 8 bytes is IEEE binary128, or the 80 bits of the x87.
        self.is_x87 = is_x87
        self.count = count
        self.enumerators = enumerators or {}
        self.is_integral = kind in _INTEGRAL
        self.is_scalar = kind in _SCALAR
        self._load_target = target
        self._load_members = members

    @cached_property
    def target(self) -> Type:
        return self._load_target() if self._load_target else VOID

    @cached_property
    def members(self) -> list[Member]:
        """Includes the members of base classes and of anonymous structs and unions."""
        return self._load_members()


_INTEGRAL = (Kind.INTEGER, Kind.CHAR, Kind.BOOLEAN, Kind.ENUM)
_SCALAR = (*_INTEGRAL, Kind.FLOAT, Kind.POINTER, Kind.REFERENCE)
VOID = Type(Kind.VOID, "void", 0)
FUNCTION = Type(Kind.FUNCTION, "function", 0)
BOOLEAN = Type(Kind.BOOLEAN, "bool", 1)
DOUBLE = Type(Kind.FLOAT, "double", 8)
_INTEGERS = {
    (size, signed): Type(
        Kind.INTEGER, f"{'' if signed else 'u'}int{8 * size}_t", size, signed=signed
    )
    for size in (1, 2, 4, 8, 16)
    for signed in (True, False)
}


def integer(size: int, signed: bool = True) -> Type:
    return _INTEGERS[size, signed]


def pointer_to(target: Type, size: int) -> Type:
    return Type(Kind.POINTER, f"{target.name} *", size, target=lambda: target)


def array_of(item: Type, count: int) -> Type:
    name = f"{item.name}[{count}]"
    return Type(Kind.ARRAY, name, item.size * count, count=count, target=lambda: item)


def opaque(size: int, name: str = "bytes") -> Type:
    return Type(Kind.OPAQUE, name, size)


def untyped(size: int) -> Type:
    """For memory without debug information."""
    return integer(size) if size in (1, 2, 4, 8) else opaque(size)
