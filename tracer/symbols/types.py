"""The traced program's types, with just enough detail to display and index values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from enum import Enum, IntEnum, auto
from functools import cached_property, lru_cache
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
    # Its `target` is the type of each half.
    COMPLEX = auto()
    # Bytes whose meaning is not known.
    OPAQUE = auto()


class GoKind(IntEnum):
    """Of Go's `reflect.Kind`, those that have a layout of their own."""

    ARRAY = 17
    CHANNEL = 18
    INTERFACE = 20
    MAP = 21
    POINTER = 22
    SLICE = 23
    STRING = 24
    STRUCT = 25


class Member(NamedTuple):
    """Offset and size are in bits."""

    name: str
    type: Type
    offset: int
    size: int
    is_bit_field: bool = False
    # Go: its own members can be named as its owner's.
    is_embedded: bool = False


class Base(NamedTuple):
    """A base class, at `offset` bits. A virtual one has its offset in the vtable, at `-slot`."""

    type: Type
    offset: int
    slot: int = 0


class Dimension(NamedTuple):
    """`stride` is in bytes. A length of 0 may also be one that is not known."""

    lower: int
    length: int
    stride: int


class Variants(NamedTuple):
    """A tagged union. The key None stands for every other value of the tag."""

    tag: Member | None
    by_tag: dict[int | None, Member]


class Type:
    """`target` is a pointer's pointee type or an array's element type.

    It and the members load on first use, which allows recursive types.
    """

    language = "c"
    is_big_endian = False
    # A character of any width, such as `wchar_t` or Rust's `char`.
    is_character = False
    # Whether only the running program can tell its layout. `Context.settled` does that.
    is_dynamic = False
    # For an array that has subscripts of its own, as in Fortran: in the order of the source.
    shape: tuple[Dimension, ...] = ()
    # Whether it is a Fortran array of assumed size, whose last extent nothing knows.
    is_open = False
    # Whether its items lie apart. Then `size` is what they take once they are gathered.
    is_strided = False
    # What a flexible array member adds to `size`, which `sizeof` leaves out.
    flexible_size = 0
    # Why no value of it can be read, if that is so. It is then dynamic too.
    why_unknown = ""
    # Go's `reflect.Kind`; and a map's key and value, which can be of the map's own type.
    go_kind = 0
    go_parts: Sequence[Callable[[], Type]] = ()
    # Set for a watch's own pointer, where the language would take a pointer for its target.
    is_address = False
    # Set for a pointer that stands for an iterator whose items do not lie in a row.
    is_position = False
    # Set for the real class of an object that was reached through its base.
    is_real_class = False
    # Set for an array that is a SIMD vector, and for C++'s pointer to a member function.
    is_vector = is_method_pointer = False
    # 0 unless the debug information gives it, as it does for all of Rust's types.
    alignment = 0
    # The compiler that has described it, with its version.
    producer = ""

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

    @cached_property
    def target(self) -> Type:
        return self._load_target() if self._load_target else VOID

    @cached_property
    def qualified_name(self) -> str:
        return self.name

    @cached_property
    def own_members(self) -> list[Member]:
        """Includes those of its anonymous structs and unions."""
        return []

    @cached_property
    def bases(self) -> list[Base]:
        return []

    @cached_property
    def static_names(self) -> list[str]:
        return []

    @cached_property
    def method_names(self) -> list[str]:
        """Those that it declares itself."""
        return []

    @cached_property
    def arguments(self) -> list[Type | int]:
        """Those of its template."""
        return []

    @cached_property
    def variants(self) -> Variants | None:
        return None

    @cached_property
    def members(self) -> list[Member]:
        """All that it stores, but for its virtual bases. Each has a name of its own."""
        return joined_members([base for base in self.bases if not base.slot], self.own_members)

    @cached_property
    def last_member(self) -> Member | None:
        """The last one declared, even if it lies beyond `size`, as in Rust's unsized structs."""
        return None

    @property
    def unit_path(self) -> str | None:
        """The source file whose debug information has it."""
        return None

    def beside(self, name: str) -> Type | None:
        """The class of this very name in the same namespace."""
        return None

    @cached_property
    def is_empty(self) -> bool:
        """C++ gives such a class a byte, which it may share with another member."""
        return self.kind is Kind.STRUCT and all(member.type.is_empty for member in self.members)

    @property
    def item(self) -> Type:
        """What is left of an array after all the subscripts of its `shape`."""
        kind = self
        for _ in self.shape or "1":
            kind = kind.target
        return kind


def joined_members(bases: Sequence[Base], own: Sequence[Member]) -> list[Member]:
    """An inherited member whose name is taken is called `Base::name`."""
    inherited = [(base, member) for base in bases for member in base.type.members]
    uses = Counter(m.name.rpartition("::")[2] for m in (*own, *(m for _, m in inherited)))
    whole_uses = Counter(member.name for _, member in inherited)

    def name_of(base: Base, name: str) -> str:
        is_clear = whole_uses[name] == 1 if "::" in name else uses[name] == 1
        return name if is_clear else f"{base.type.name}::{name}"

    moved = (m._replace(name=name_of(b, m.name), offset=b.offset + m.offset) for b, m in inherited)
    return [*moved, *own]


_INTEGRAL = (Kind.INTEGER, Kind.CHAR, Kind.BOOLEAN, Kind.ENUM)
_SCALAR = (*_INTEGRAL, Kind.FLOAT, Kind.POINTER, Kind.REFERENCE)
VOID = Type(Kind.VOID, "void", 0)
FUNCTION = Type(Kind.FUNCTION, "function", 0)
BOOLEAN = Type(Kind.BOOLEAN, "bool", 1)
FLOAT = Type(Kind.FLOAT, "float", 4)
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


@lru_cache(maxsize=1024)
def as_address(kind: Type) -> Type:
    if kind.kind is Kind.POINTER:
        kind = copy(kind)
        kind.is_address = True
    return kind


def array_of(item: Type, count: int) -> Type:
    name = f"{item.name}[{count}]"
    array = Type(Kind.ARRAY, name, item.size * count, count=count, target=lambda: item)
    array.language = item.language
    return array


def shaped_array(item: Type, shape: Sequence[Dimension]) -> Type:
    """The first subscript varies fastest. Without a `shape`, it is the item."""
    array, is_strided = item, False
    for _, length, stride in shape:
        is_strided |= length != 1 and stride != array.size
        array = array_of(array, length)
    if shape:
        array.shape, array.is_strided = tuple(shape), is_strided
    return array


def packed(array: Type) -> Type:
    """A strided array, once its items have been gathered."""
    shape, stride = [], array.item.size
    for dimension in array.shape:
        shape.append(dimension._replace(stride=stride))
        stride *= dimension.length
    return shaped_array(array.item, shape)


def opaque(size: int, name: str = "bytes") -> Type:
    return Type(Kind.OPAQUE, name, size)


def untyped(size: int) -> Type:
    """For memory without debug information."""
    return integer(size) if size in (1, 2, 4, 8) else opaque(size)


def unknown(name: str, why: str, size: int = 0) -> Type:
    kind = opaque(size, name)
    kind.is_dynamic, kind.why_unknown = True, why
    return kind


def scalar_spans(kind: Type, offset: int = 0) -> Iterator[tuple[int, int]]:
    """The offset and size of each number in it, so without its padding and its tagged unions."""
    if kind.kind is Kind.COMPLEX:
        yield from ((offset + half * kind.target.size, kind.target.size) for half in (0, 1))
    elif kind.kind is Kind.ARRAY:
        for index in range(kind.count if kind.size else 0):
            yield from scalar_spans(kind.target, offset + index * kind.target.size)
    elif kind.is_scalar:
        yield offset, 10 if kind.is_x87 and kind.size > 8 else kind.size
    for member in kind.members:
        if member.is_bit_field:
            yield offset + member.offset // 8, (member.offset % 8 + member.size + 7) // 8
        else:
            yield from scalar_spans(member.type, offset + member.offset // 8)
