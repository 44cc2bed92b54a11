"""The collections of Rust's standard library. An iterator is shown as what it has left."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain

from tracer.expressions.languages.base import Viewer
from tracer.expressions.languages.rust_enums import chosen
from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Inconsistent, Operand
from tracer.expressions.views import Items, Linked, View
from tracer.symbols.types import Type

_MOST_BUCKETS_READ = 1 << 20
_HIGHEST_TREE = 32
_Entries = Iterator[tuple[Operand, ...]]


def _buffer(memory: Memory, value: Operand) -> tuple[int, Operand]:
    """A RawVec's address, and its capacity."""
    raw = memory.field(value, "buf")
    raw = memory.field(raw, "inner") if any(m.name == "inner" for m in raw.type.members) else raw
    return memory.count(raw, "ptr"), memory.innermost(memory.field(raw, "cap"))


def vec(memory: Memory, value: Operand) -> Items:
    (address, capacity), length = _buffer(memory, value), memory.count(value, "len")
    return Items(argument(value.type, 0), address, length, capacity=lambda: memory.word(capacity))


def text(path: str) -> Viewer:
    """`path` leads to a Vec of bytes."""

    def view(memory: Memory, value: Operand) -> View:
        items = vec(memory, memory.field(value, path))
        items.is_text = True
        return items

    return view


def _deque(memory: Memory, value: Operand) -> View:
    item, (address, capacity) = argument(value.type, 0), _buffer(memory, value)
    first, room = memory.count(value, "head"), max(memory.word(capacity), 1)
    if any(member.name == "tail" for member in value.type.members):
        # Before Rust 1.67, the items run from `tail` up to `head`.
        end, first = first, memory.count(value, "tail")
        count = (end - first) % room
    else:
        count = memory.count(value, "len")

    def at(index: int) -> Operand:
        return Operand(item, address + (first + index) % room * item.size)

    return Linked(count, lambda: ((at(index),) for index in range(count)), at=at)


def _in_buckets(memory: Memory, entry: Type, end: int, controls: bytes, has_keys: bool) -> _Entries:
    """Buckets lie downwards from `end`. The top bit of a full one's control byte is clear."""
    for index, byte in enumerate(controls):
        if byte < 0x80:
            bucket = Operand(entry, end - (index + 1) * entry.size)
            yield tuple(memory.field(bucket, f"__{n}") for n in range(1 + has_keys))


def _hash_table(memory: Memory, value: Operand) -> View:
    has_keys = value.type.name.startswith("HashMap")
    table = memory.field(value, "base.table" if has_keys else "base.map.table")
    entry, control = argument(table.type, 0), memory.count(table, "table.ctrl")
    # A table that is rehashed in place changes only this.
    memory.count(table, "table.growth_left")

    def walk() -> _Entries:
        buckets = min(memory.count(table, "table.bucket_mask") + 1, _MOST_BUCKETS_READ)
        return _in_buckets(memory, entry, control, memory.context.read(control, buckets), has_keys)

    return Linked(memory.count(table, "table.items"), walk, has_keys, has_values=has_keys)


def _hash_iterator(memory: Memory, value: Operand) -> Linked:
    return _raw_hash_iterator(memory, memory.field(value, "base.inner"))


def _raw_hash_iterator(memory: Memory, raw: Operand) -> Linked:
    """It has a mask of the full buckets that are left in its group, and the next group's place."""
    entry, group = argument(raw.type, 0), memory.innermost(memory.field(raw, "iter.current_group"))
    # With SSE2 a group has 16 buckets, and a bit for each. Otherwise it has a byte for each.
    width, stride = (16, 1) if group.size == 2 else (group.size, 8)

    def walk() -> _Entries:
        mask, start = int(memory.scalar(group)), memory.count(raw, "iter.next_ctrl")
        first = bytes(0 if mask >> n * stride & (1 << stride) - 1 else 0x80 for n in range(width))
        size = min(max(memory.count(raw, "iter.end") - start, 0), _MOST_BUCKETS_READ)
        controls = first + memory.context.read(start, size)
        return _in_buckets(memory, entry, memory.count(raw, "iter.data"), controls, True)

    return Linked(memory.count(raw, "items"), walk, True, has_values=False)


class _Tree:
    """A B-tree. An inner node is a leaf followed by the pointers to its children."""

    def __init__(self, memory: Memory, kind: Type) -> None:
        self._memory = memory
        self._parts = [("keys", argument(kind, 0)), ("vals", argument(kind, 1))]

    def node(self, reference: Operand) -> tuple[Operand, int]:
        """With its height."""
        pointer = self._memory.innermost(self._memory.field(reference, "node"))
        node = Operand(pointer.type.target, self._memory.word(pointer))
        return node, self._memory.count(reference, "height")

    def below(self, node: Operand, height: int, passed: int | None = None) -> _Entries:
        """With `passed`, only what follows the child of that index."""
        memory, count = self._memory, self._memory.count(node, "len")
        is_hollow = height and not count
        if (
            not 0 <= height <= _HIGHEST_TREE
            or is_hollow
            or count > memory.field(node, "keys").type.count
        ):
            raise Inconsistent("its tree is corrupt")
        for index in range(passed or 0, count + 1):
            if height and index != passed:
                child = memory.word_at((node.address or 0) + node.size, index)
                yield from self.below(Operand(node.type, child), height - 1)
            if index < count:
                yield tuple(
                    memory.field(node, n).part(k, 8 * index * k.size) for n, k in self._parts
                )

    def after(self, node: Operand, index: int) -> _Entries:
        """From an edge of a leaf on."""
        for height in range(_HIGHEST_TREE):
            yield from self.below(node, height, index)
            parent = self._memory.word(self._memory.field(node, "parent"))
            if not parent:
                return
            stored = self._memory.data(self._memory.field(node, "parent_idx"))
            node, index = Operand(node.type, parent), int.from_bytes(stored, "little")


def _tree(memory: Memory, value: Operand) -> Linked:
    tree, root = _Tree(memory, value.type), chosen(memory, memory.field(value, "root")).payload
    top = tree.node(memory.field(root, "__0")) if root and root.type.members else None
    return Linked(
        memory.count(value, "length"), lambda: tree.below(*top) if top else iter(()), True
    )


def _tree_iterator(memory: Memory, value: Operand) -> Linked:
    """It is at the root until it is first used."""
    tree, front = _Tree(memory, value.type), chosen(memory, memory.field(value, "range.front"))

    def walk() -> _Entries:
        if not (front.payload and front.payload.type.members):
            return iter(())
        state = chosen(memory, memory.field(front.payload, "__0"))
        assert state.payload
        place = memory.field(state.payload, "__0")
        if state.labels[state.index] == "Root":
            return tree.below(*tree.node(place))
        return tree.after(tree.node(memory.field(place, "node"))[0], memory.count(place, "idx"))

    return Linked(memory.count(value, "length"), walk, True, has_values=False)


def _column(entries: Linked, index: int) -> Linked:
    return Linked(
        entries.count, lambda: ((each[index],) for each in entries.walk()), has_values=False
    )


def _between(memory: Memory, value: Operand) -> Items:
    item, start = argument(value.type, 0), memory.count(value, "ptr")
    distance = memory.count(value, "end_or_len|end") - start
    if not item.size:
        raise UnknownLayout("its items have no size")
    return Items(
        item, start, None if distance % item.size else distance // item.size, is_constant=True
    )


def _characters(memory: Memory, value: Operand) -> View:
    items = _between(memory, memory.field(value, "iter"))
    items.is_text = True
    return items


def _deque_iterator(memory: Memory, value: Operand) -> View:
    halves = [_between(memory, memory.field(value, name)) for name in ("i1", "i2")]

    def items(half: Items) -> _Entries:
        return (
            (Operand(half.item, half.address + n * half.item.size),) for n in range(half.length)
        )

    count = sum(half.length for half in halves)
    return Linked(count, lambda: chain(*map(items, halves)), has_values=False)


def _of_map(entries: Callable[[Memory, Operand], Linked], path: str, index: int) -> Viewer:
    return lambda memory, value: _column(entries(memory, memory.field(value, path)), index)


_HASH_MAP, _TREE_MAP = "std::collections::hash::map", "alloc::collections::btree::map"
# By the type's name without its arguments.
VIEWERS: dict[str, Viewer] = {
    "Vec": vec,
    "String": text("vec"),
    "OsString": text("inner.inner"),
    "PathBuf": text("inner.inner.inner"),
    "VecDeque": _deque,
    **dict.fromkeys(("HashMap", "HashSet"), _hash_table),
    "BTreeMap": _tree,
    "BTreeSet": _of_map(_tree, "map", 0),
}
# By the whole name, since most are called `Iter`.
ITERATORS: dict[str, Viewer] = {
    **{f"core::slice::iter::{name}": _between for name in ("Iter", "IterMut")},
    "alloc::vec::into_iter::IntoIter": _between,
    "core::str::iter::Chars": _characters,
    "alloc::collections::vec_deque::iter::Iter": _deque_iterator,
    "alloc::collections::vec_deque::iter_mut::IterMut": _deque_iterator,
    **{f"{_HASH_MAP}::{name}": _hash_iterator for name in ("Iter", "IterMut")},
    f"{_HASH_MAP}::Keys": _of_map(_hash_iterator, "inner", 0),
    **{
        f"{_HASH_MAP}::{name}": _of_map(_hash_iterator, "inner", 1)
        for name in ("Values", "ValuesMut")
    },
    "std::collections::hash::set::Iter": _of_map(_raw_hash_iterator, "base.iter.inner.inner", 0),
    **{f"{_TREE_MAP}::{name}": _tree_iterator for name in ("Iter", "IterMut")},
    f"{_TREE_MAP}::Keys": _of_map(_tree_iterator, "inner", 0),
    **{
        f"{_TREE_MAP}::{name}": _of_map(_tree_iterator, "inner", 1)
        for name in ("Values", "ValuesMut")
    },
    "alloc::collections::btree::set::Iter": _of_map(_tree_iterator, "iter.inner", 0),
}
