"""What a library's type stands for. The evaluator knows these few shapes, and no library."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from msgspec import Struct

from tracer.expressions.operands import Inconsistent, Operand
from tracer.symbols import types
from tracer.symbols.types import Type

# No process has room for more.
MOST_BYTES = 1 << 47


class Wrapped(Struct):
    """It acts as a value inside it: an atomic, a cell, `std::array`."""

    inner: Operand
    # Whether `*` gives that value, and not what that points to.
    is_target: bool = False


class Pointer(Struct):
    """A smart pointer. If it `is_transparent`, an index, a method or a string means its target."""

    target: Type
    address: int
    is_transparent: bool = False
    count_owners: Callable[[], int] | None = None


class Position(Struct):
    """An iterator whose items do not lie in a row. Equal ones have the same `address`."""

    item: Operand
    address: int
    previous: Callable[[], Position] | None = None


class Items(Struct):
    """Items in a row. `count` is None if the container's members do not fit together."""

    item: Type
    address: int
    count: int | None
    is_text: bool = False
    is_constant: bool = False
    capacity: Callable[[], int] | None = None

    @property
    def length(self) -> int:
        if self.count is None or not 0 <= self.count * self.item.size < MOST_BYTES:
            raise Inconsistent("the container is in the middle of a change, or is corrupt")
        return self.count

    def array(self, longest: int = MOST_BYTES) -> Operand:
        return Operand(types.array_of(self.item, min(self.length, longest)), self.address)


class Linked(Struct):
    """Items that must be walked to. Each is a value, or a key and its value.

    `walk` may never end in a corrupt heap. `count` is None if the container does not keep one.
    """

    count: int | None
    walk: Callable[[], Iterator[tuple[Operand, ...]]]
    has_keys: bool = False
    at: Callable[[int], Operand] | None = None
    capacity: Callable[[], int] | None = None
    # Its iterator at the start, or else at the end.
    position: Callable[[bool], Position] | None = None
    # What a key that it lacks stands for.
    missing: Callable[[], Operand] | None = None
    # For one that is only a pointer: the memory that changes when entries come and go.
    header: Operand | None = None
    # Raises `Inconsistent` while the library says that it is changing the container.
    check: Callable[[], None] | None = None
    # For bits: the bytes that hold them.
    storage: Operand | None = None
    # Whether its entries can be stored to, which the members of a set cannot.
    has_values: bool = True


class Choice(Struct):
    """The alternative `labels[index]`. One that `is_plain` acts as its payload, as in C++."""

    labels: Sequence[str]
    index: int
    payload: Operand | None
    is_plain: bool = False


class Fields(Struct):
    """A tuple, a pair or a complex number."""

    fields: dict[str, Operand]


View = Wrapped | Pointer | Position | Items | Linked | Choice | Fields
