"""Go."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from tracer.expressions.languages.base import Language, Viewer, transparent_pointer
from tracer.expressions.memory import Memory, UnknownLayout
from tracer.expressions.operands import Inconsistent, Operand, Unreadable
from tracer.expressions.views import Choice, Items, Linked, View, Wrapped
from tracer.symbols import types
from tracer.symbols.types import GoKind, Kind, Member, Type

# In a map's bucket, lower hashes mark a slot that is empty or has been moved.
_LOWEST_HASH = 5
_SAME_SIZE_GROW = 8
_MOST_BUCKETS = 1 << 14
# In a group's control word, this bit marks a slot that is empty or deleted.
_VACANT = 0x80
# In `hmap.flags`.
_WRITING = 4
# A map keeps a larger key or value elsewhere, and has a pointer to it.
_LARGEST_IN_SLOT = 128
_LARGEST_ZERO = 1 << 20
# An interface holds such a type itself. Go 1.26 has moved this bit from `Kind_` to `TFlag`.
_DIRECT_IN_INTERFACE = 32


def _string(memory: Memory, value: Operand) -> View:
    address, length = memory.count(value, "str"), memory.count(value, "len")
    return Items(
        types.integer(1, False), address, length if address or not length else None, True, True
    )


def _slice(memory: Memory, value: Operand) -> View:
    start, length = memory.field(value, "array"), memory.count(value, "len")
    address = memory.word(start)
    count = length if address or not length else None
    return Items(start.type.target, address, count, capacity=lambda: memory.count(value, "cap"))


def _bounded(buckets: Iterator[Operand]) -> Iterator[Operand]:
    for number, bucket in enumerate(buckets):
        if number > _MOST_BUCKETS:
            raise Inconsistent(f"it has more than {_MOST_BUCKETS} buckets")
        yield bucket


def _map(
    memory: Memory,
    kind: Type,
    header: Operand,
    count: str,
    is_writing: Callable[[], int],
    slots: Callable[[], Iterator[tuple[Operand, ...]]],
) -> View:
    if len(kind.go_parts) != 2:
        raise UnknownLayout("its key and value are not described")
    parts = [load() for load in kind.go_parts]

    def walk() -> Iterator[tuple[Operand, ...]]:
        for slot in slots():
            yield tuple(
                Operand(part, memory.word(stored))
                if part.size > _LARGEST_IN_SLOT
                else stored.part(part, 0)
                for part, stored in zip(parts, slot, strict=True)
            )

    def check() -> None:
        if header.address and is_writing():
            raise Inconsistent("the map is in the middle of a change")

    def zero() -> Operand:
        if parts[1].size > _LARGEST_ZERO:
            raise Unreadable("the map has no such key")
        return Operand(parts[1], data=bytes(parts[1].size))

    length = memory.count(header, count) if header.address else 0
    return Linked(length, walk, True, missing=zero, header=header, check=check)


def _bucket_map(memory: Memory, value: Operand) -> View:
    """Buckets of eight, each with a chain of overflow buckets. A growing map has two tables."""
    table = Operand(value.type.target, memory.word(value))

    def buckets() -> Iterator[Operand]:
        kind, count = memory.field(table, "buckets").type.target, 1 << memory.count(table, "B")
        old_count = count if memory.count(table, "flags") & _SAME_SIZE_GROW else count // 2
        for name, length in (("buckets", count), ("oldbuckets", old_count)):
            first = memory.count(table, name)
            for index in range(length if first else 0):
                address = first + index * kind.size
                while address:
                    yield (bucket := Operand(kind, address))
                    address = memory.count(bucket, "overflow")

    def walk() -> Iterator[tuple[Operand, ...]]:
        for bucket in _bounded(buckets()):
            columns = [memory.field(bucket, name) for name in ("keys", "values")]
            for slot, byte in enumerate(memory.data(memory.field(bucket, "tophash"))):
                if byte >= _LOWEST_HASH:
                    yield tuple(
                        c.part(c.type.target, 8 * slot * c.type.target.size) for c in columns
                    )

    return _map(
        memory, value.type, table, "count", lambda: memory.count(table, "flags") & _WRITING, walk
    )


def _swiss_map(memory: Memory, value: Operand) -> View:
    """Since Go 1.24: a directory of tables, which hold groups of eight. A small map is a group."""
    header = Operand(value.type.target, memory.word(value))

    def groups() -> Iterator[Operand]:
        directory, length = memory.field(header, "dirPtr"), memory.count(header, "dirLen")
        start, table_type = memory.word(directory), directory.type.target.target
        kind = memory.field(memory.field(Operand(table_type, 0), "groups"), "data").type.target
        if start and not length:
            yield Operand(kind, start)
        index = 0
        while index < length:
            table = Operand(table_type, memory.word_at(start, index))
            reference = memory.field(table, "groups")
            first, last = memory.count(reference, "data"), memory.count(reference, "lengthMask")
            yield from (Operand(kind, first + number * kind.size) for number in range(last + 1))
            # A table that has split less often than the deepest one fills several entries.
            shared_bits = memory.count(header, "globalDepth") - memory.count(table, "localDepth")
            index += 1 << max(shared_bits, 0)

    def walk() -> Iterator[tuple[Operand, ...]]:
        for group in _bounded(groups()):
            slots = memory.field(group, "slots")
            for index, byte in enumerate(memory.data(memory.field(group, "ctrl"))):
                if not byte & _VACANT:
                    slot = slots.part(slots.type.target, 8 * index * slots.type.target.size)
                    yield memory.field(slot, "key"), memory.field(slot, "elem")

    return _map(memory, value.type, header, "used", lambda: memory.count(header, "writing"), walk)


def _channel(memory: Memory, value: Operand) -> View:
    """What waits in its buffer, a ring that begins at `recvx`."""
    channel = Operand(value.type.target, memory.word(value))
    if not channel.address:
        return Linked(0, lambda: iter(()), capacity=lambda: 0)
    count, room = memory.count(channel, "qcount"), memory.count(channel, "dataqsiz")

    def walk() -> Iterator[tuple[Operand, ...]]:
        item = memory.context.real_type("go", memory.count(channel, "elemtype"))
        if item is None or count > room:
            raise Inconsistent("the channel's buffer is not as the runtime describes it")
        start, first = memory.count(channel, "buf"), memory.count(channel, "recvx")
        yield from ((Operand(item, start + (first + n) % room * item.size),) for n in range(count))

    header = memory.field(channel, "qcount")
    return Linked(count, walk, capacity=lambda: room, header=header, has_values=False)


def _interface(memory: Memory, value: Operand) -> View:
    """Its type, or a table whose second word is that; then the value, or a pointer to it."""
    described = memory.word(value)
    if not described:
        return Choice(["nil"], 0, None, True)
    if value.type.members[0].name == "tab":
        described = memory.word_at(described, 1)
    kind, word = memory.context.real_type("go", described), memory.context.word_size
    if kind is None:
        raise Inconsistent("it leads to no type")
    # After two sizes and a hash come the flags, two alignments and the kind.
    flags = memory.context.peek(described + 2 * word + 4, 4)
    is_direct = (flags[0] | flags[3]) & _DIRECT_IN_INTERFACE
    payload = value.part(kind, 8 * word) if is_direct else Operand(kind, memory.word(value, 1))
    return Choice(["nil", _type_text(kind)], 1, payload, True)


def _atomic(memory: Memory, value: Operand) -> View:
    inner = memory.field(value, "v")
    return Wrapped(inner.part(types.BOOLEAN, 0) if value.type.name.endswith(".Bool") else inner)


def _type_text(kind: Type) -> str:
    if kind.kind is Kind.ARRAY:
        return f"[{kind.count}]{_type_text(kind.target)}"
    return kind.name


_VIEWERS: dict[int, Viewer] = {
    GoKind.CHANNEL: _channel,
    GoKind.INTERFACE: _interface,
    GoKind.SLICE: _slice,
    GoKind.STRING: _string,
}


class _Go(Language):
    literals_adapt = has_own_forms = True
    promotes_integers = False
    null = "nil"

    def viewer(self, kind: Type) -> Viewer | None:
        if kind.go_kind == GoKind.MAP:
            return _swiss_map if kind.target.name.startswith("map<") else _bucket_map
        if kind.go_kind in _VIEWERS:
            return _VIEWERS[kind.go_kind]
        if kind.kind is Kind.POINTER:
            return transparent_pointer if kind.target.kind in (Kind.ARRAY, Kind.STRUCT) else None
        if kind.name.startswith("sync/atomic.") and kind.members:
            return _atomic
        return super().viewer(kind)

    def is_indirect(self, described: str, name: str) -> bool:
        return described == f"&{name}"

    def promoting_members(self, kind: Type) -> Iterator[Member]:
        return (member for member in kind.members if member.is_embedded)

    def struct_text(self, kind: Type, fields: list[tuple[str, str]]) -> str:
        if kind.name.startswith("("):
            # A function's results.
            return f"({', '.join(value for _, value in fields)})"
        name = "" if kind.name.startswith("struct {") else kind.name.rpartition("/")[2]
        return f"{name}{{{', '.join(f'{n}: {value}' if n else value for n, value in fields)}}}"

    def list_text(self, kind: Type, items: list[str]) -> str:
        return _type_text(kind) + super().list_text(kind, items)

    def entry_text(self, key: str, value: str) -> str:
        return f"{key}: {value}"

    def map_text(self, kind: Type, entries: list[str]) -> str:
        return "map" + super().map_text(kind, entries)

    def complex_text(self, real: str, imaginary: str) -> str:
        return f"({super().complex_text(real, imaginary).replace(' ', '')})"

    def pointer_text(self, address: int, target: str) -> str:
        return f"&{target}"


LANGUAGE = _Go()
