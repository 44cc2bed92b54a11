"""What the C++ standard libraries have in common."""

from __future__ import annotations

import re
from collections.abc import Callable

from tracer.expressions import languages, members
from tracer.expressions.languages.base import Viewer
from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Inconsistent, Operand, Unreadable
from tracer.expressions.views import Choice, Fields, Items, Linked, Pointer, Position, View, Wrapped
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

_WIDTHS = {"char": 1, "char8_t": 1, "char16_t": 2, "char32_t": 4, "wchar_t": 4}
_MOST_ALTERNATIVES = 1024
ORDERED = ("map", "multimap", "set", "multiset")
UNORDERED = tuple(f"unordered_{name}" for name in ORDERED)


def character_of(string: Type) -> Type:
    """From the name, since the type itself may be only declared."""
    name = re.split("[<,>]", string.name)[1]
    if name not in _WIDTHS:
        raise UnknownLayout(f"{name} is not a character")
    kind = Type(
        Kind.CHAR if name == "char" else Kind.INTEGER, name, _WIDTHS[name], signed=name == "char"
    )
    kind.language, kind.is_character = string.language, True
    return kind


def between(memory: Memory, start: Operand, end: Operand, limit: Operand) -> View:
    """A vector. Its `limit` matters only while the three do not fit together."""
    item, first, last = start.type.target, memory.word(start), memory.word(end)
    if start.type.kind is not Kind.POINTER or not item.size:
        raise UnknownLayout("its items are not described")
    peeked = limit.data or (limit.address and memory.context.peek(limit.address, limit.size))
    room = int.from_bytes(peeked or memory.data(limit), "little")
    fits = first <= last <= room and not (last - first) % item.size and bool(first) == bool(last)
    if not fits:
        memory.data(limit)
    count = (last - first) // item.size if fits else None
    return Items(item, first, count, capacity=lambda: (memory.word(limit) - first) // item.size)


def bit_at(address: int, index: int) -> Position:
    item = Operand(types.BOOLEAN, address + index // 8, bits=(index % 8, 1))
    return Position(item, 8 * address + index, lambda: bit_at(address, index - 1))


def bits(address: int, count: int) -> Linked:
    view = indexed(count, lambda index: bit_at(address, index).item)
    view.has_values = False
    view.storage = Operand(types.array_of(types.integer(1, False), max(count + 7, 0) // 8), address)
    view.position = lambda is_start: bit_at(address, 0 if is_start else count)
    return view


def indexed(count: int, at: Callable[[int], Operand]) -> Linked:
    def position(is_start: bool) -> Position:
        item = at(0 if is_start else count)
        return Position(item, item.address or 0)

    return Linked(count, lambda: ((at(n),) for n in range(count)), at=at, position=position)


def in_block(memory: Memory, item: Type, address: int, block: int, block_size: int) -> Position:
    """A deque's iterator. `block` is where the table of blocks has its own."""

    def previous() -> Position:
        if address != memory.word_at(block):
            return in_block(memory, item, address - item.size, block, block_size)
        before = block - memory.context.word_size
        return in_block(
            memory, item, memory.word_at(before) + block_size - item.size, before, block_size
        )

    return Position(Operand(item, address), address, previous)


def tuple_fields(value: Operand, leaf: str) -> Fields:
    """Each element is in a base `leaf<INDEX, TYPE, ...>`: as its member, or as its empty base."""
    found = {}
    for route in members.routes(value.type):
        number = re.match(rf"{leaf}<(\d+)", route.owner.name)
        if number and not any(base.type.name.startswith(f"{leaf}<") for base in route.bases[:-1]):
            stored = route.owner.own_members or route.owner.bases
            if not stored:
                raise UnknownLayout("its elements are not described")
            found[int(number[1])] = value.part(
                stored[0].type, route.subobject[1] + stored[0].offset
            )
    return Fields({f"__{index}": found[index] for index in sorted(found)})


def optional(is_engaged: int, payload: Operand) -> View:
    return Choice(
        ("nullopt", "value"), int(bool(is_engaged)), payload if is_engaged else None, True
    )


def variant(memory: Memory, union: Operand, index: int, first: str, rest: str) -> View:
    """Its alternatives are a union of the `first` one and the `rest`."""
    kinds: list[Type] = []
    inner = union
    while members.find(inner.type, first) and len(kinds) < _MOST_ALTERNATIVES:
        described = [
            kind for kind in memory.field(inner, first).type.arguments if isinstance(kind, Type)
        ]
        if not described:
            raise UnknownLayout("its alternatives are not described")
        kinds.append(described[0])
        inner = memory.field(inner, rest)
    if not kinds:
        raise UnknownLayout("its alternatives are not described")
    labels = [kind.name for kind in kinds]
    if index >= len(kinds):
        return Choice([*labels, "valueless"], len(kinds), None, True)
    return Choice(labels, index, union.part(kinds[index], 0), True)


def pointer(memory: Memory, stored: Operand, count_owners: Callable[[], int] | None = None) -> View:
    if stored.type.kind is not Kind.POINTER:
        raise UnknownLayout("it holds no plain pointer")
    return Pointer(stored.type.target, memory.word(stored), count_owners=count_owners)


def owners(memory: Memory, control: int, bias: int, size: int) -> int:
    """The count follows the control block's vtable pointer."""
    if not control:
        return 0
    try:
        data = memory.context.read(control + memory.context.word_size, size)
    except Unreadable:
        raise Inconsistent("its control block cannot be read") from None
    return int.from_bytes(data, "little", signed=True) + bias


def _span(memory: Memory, value: Operand) -> View:
    start, extent = memory.field(value, "_M_ptr|__data|__data_"), value.type.arguments[-1:]
    if value.size > start.size:
        # libstdc++ has had the length both before and after the pointer.
        first = members.find(value.type, "_M_ptr")
        extent = [memory.word(value, 0 if first and first.member and first.member.offset else 1)]
    if not extent or not isinstance(extent[0], int):
        raise UnknownLayout("its extent is not described")
    return Items(start.type.target, memory.word(start), extent[0])


def _string_view(memory: Memory, value: Operand) -> View:
    start, length = (
        memory.count(value, n) for n in ("_M_str|__data|__data_", "_M_len|__size|__size_")
    )
    return Items(character_of(value.type), start, length, is_text=True)


def _atomic(memory: Memory, value: Operand) -> View:
    if argument(value.type, 0).size != value.size:
        raise UnknownLayout("it holds more than its value")
    return Wrapped(value.part(argument(value.type, 0), 0))


def _bitset(memory: Memory, value: Operand) -> View:
    count = next(iter(value.type.arguments), None)
    if not isinstance(count, int) or count > 8 * value.size or value.address is None:
        raise UnknownLayout("its bits are not described")
    return bits(value.address, count)


def _reversed(memory: Memory, value: Operand) -> View:
    """It holds the iterator after the one that it stands for."""
    inner = memory.field(value, "current")
    viewer = languages.viewer(inner.type)
    view = viewer(memory, inner) if viewer else pointer(memory, inner)
    if isinstance(view, Pointer):
        address = view.address - view.target.size
        return Position(Operand(view.target, address), address)
    if not (isinstance(view, Position) and view.previous):
        raise UnknownLayout("its iterator cannot go back")
    return view.previous()


def _reference(memory: Memory, value: Operand) -> View:
    stored = memory.innermost(value)
    return Wrapped(memory.at(stored.type.target, memory.word(stored)))


def member(path: str) -> Viewer:
    return lambda memory, value: Wrapped(memory.field(value, path))


VIEWERS: dict[str, Viewer] = {
    "array": member("_M_elems|__elems_"),
    "atomic": _atomic,
    "basic_string_view": _string_view,
    "bitset": _bitset,
    "pair": lambda memory, value: Fields({n: memory.field(value, n) for n in ("first", "second")}),
    "reference_wrapper": _reference,
    "reverse_iterator": _reversed,
    "span": _span,
    **dict.fromkeys(("stack", "queue", "priority_queue"), member("c")),
}
