"""The C++ containers that keep each value in a node of its own, in either standard library."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache

from tracer.expressions import members
from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Inconsistent, Operand
from tracer.expressions.views import Linked, Position
from tracer.symbols.types import Kind, Member, Type

_NODES = (
    *("_Rb_tree_node<", "_Hash_node<", "_List_node<", "_Fwd_list_node<"),
    *("__tree_node<", "__hash_node<", "__list_node<", "__forward_list_node<"),
)
_MOST_SEARCHED = 256
# No balanced tree that fits in memory is deeper.
_DEEPEST_TREE = 128


@lru_cache(maxsize=1024)
def node_of(container: Type) -> Type | None:
    """An allocator that it stores, or a pointer to its first node, has that as an argument."""
    stored = [container]
    for kind in stored:
        named = [each for each in kind.arguments if isinstance(each, Type)] if stored[1:] else []
        for each in (kind, *named):
            node = each.target if each.kind is Kind.POINTER else each
            if node.name.startswith(_NODES):
                return node
        if len(stored) < _MOST_SEARCHED:
            stored += [base.type for base in kind.bases] + [m.type for m in kind.own_members]
    return None


@lru_cache(maxsize=1024)
def named_like(iterator: Type, node: str) -> Type | None:
    """The instance of the template `node` that has the iterator's arguments."""
    return iterator.beside(f"{node}<{iterator.name.partition('<')[2]}")


@lru_cache(maxsize=1024)
def _value_in(node: Type | None) -> Member | None:
    for name in ("_M_storage", "_M_data", "_M_value_field", "__value_") if node else ():
        if node and (route := members.find(node, name)) and (stored := route.fixed):
            # libstdc++ has raw bytes there, and libc++ a wrapper around a map's pair.
            kind = argument(node, 0) if name == "_M_storage" else stored.type
            if kind.name.startswith(("__value_type<", "__hash_value_type<")) and kind.members:
                kind = kind.members[0].type
            return stored._replace(type=kind)
    return None


def value_in(node: Type | None) -> Member:
    """Packing, `alignas` and the ABI all decide where that is, so only the node's type can say."""
    if member := _value_in(node):
        return member
    raise UnknownLayout("its nodes are not described")


def position(value: Member, node: int, before: Callable[[int], int] | None = None) -> Position:
    """`before` gives the node before a node."""
    address = node and node + value.offset // 8
    previous = (lambda: position(value, before(node), before)) if before else None
    return Position(Operand(value.type, address), address, previous)


def container(
    memory: Memory,
    whole: Operand,
    count: int | None,
    nodes: Callable[[], Iterator[int]],
    end: int = 0,
) -> Linked:
    """`end` is the node at which an iterator is past the last."""
    name, value = whole.type.name.partition("<")[0], value_in(node_of(whole.type))
    has_keys = name.endswith("map")

    def walk() -> Iterator[tuple[Operand, ...]]:
        for node in nodes():
            item = position(value, node).item
            yield (
                (memory.field(item, "first"), memory.field(item, "second")) if has_keys else (item,)
            )

    def at_an_end(is_start: bool) -> Position:
        return position(value, next(nodes(), end) if is_start else end)

    return Linked(count, walk, has_keys, position=at_an_end, has_values=not name.endswith("set"))


def chain(memory: Memory, node: int, next_word: int = 0) -> Iterator[int]:
    """It ends at a null pointer. A ring is ended by its count."""
    while node:
        yield node
        node = memory.word_at(node, next_word)


def in_order(memory: Memory, node: int, left_word: int) -> Iterator[int]:
    """A binary tree, whose right link follows the left one."""
    above: list[int] = []
    while node or above:
        if len(above) > _DEEPEST_TREE:
            raise Inconsistent("its tree is corrupt")
        if node:
            above.append(node)
            node = memory.word_at(node, left_word)
        else:
            yield (node := above.pop())
            node = memory.word_at(node, left_word + 1)


def before_in_tree(memory: Memory, node: int, left_word: int, parent_word: int) -> int:
    below = memory.word_at(node, left_word)
    for _ in range(_DEEPEST_TREE):
        if below:
            node, below = below, memory.word_at(below, left_word + 1)
            if not below:
                return node
        else:
            child, node = node, memory.word_at(node, parent_word)
            if memory.word_at(node, left_word) != child:
                return node
    raise Inconsistent("its tree is corrupt")
