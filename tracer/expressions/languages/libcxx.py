"""The containers of LLVM's standard library, in its ABI version 1.

Its members' names change between releases and its layouts do not, so most are read by the word.
"""

from __future__ import annotations

from tracer.expressions.languages import nodes, std
from tracer.expressions.languages.base import Viewer
from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Operand
from tracer.expressions.views import Items, View
from tracer.symbols import types
from tracer.symbols.types import Type

_DEQUE_BLOCK_BYTES, _FEWEST_IN_BLOCK = 4096, 16


def _require_words(memory: Memory, value: Operand, words: int) -> None:
    """An allocator or a comparison with state would move the words."""
    if value.size != words * memory.context.word_size:
        raise UnknownLayout("it has more members than the plain container")


def _vector(memory: Memory, value: Operand) -> View:
    if value.type.name.startswith("vector<bool,"):
        return std.bits(memory.count(value, "__begin_"), memory.count(value, "__size_"))
    start, end = memory.field(value, "__begin_"), memory.field(value, "__end_")
    return std.between(memory, start, end, value.part(start.type, 16 * start.size))


def _string(memory: Memory, value: Operand) -> View:
    """The lowest bit is set in a long one, which has its capacity, length and address."""
    _require_words(memory, value, 3)
    character, first = std.character_of(value.type), memory.data(value.part(types.opaque(1), 0))[0]
    if first & 1:
        length = memory.word(value, 1)
        fits = length < memory.word(value) and memory.word(value, 2)
        return Items(character, memory.word(value, 2), length if fits else None, is_text=True)
    if value.address is None:
        raise UnknownLayout("it is not in memory")
    fits = (first // 2 + 1) * character.size < value.size
    return Items(
        character, value.address + character.size, first // 2 if fits else None, is_text=True
    )


def _variant(memory: Memory, value: Operand) -> View:
    inner = memory.field(value, "__impl|__impl_")
    return std.variant(
        memory, memory.field(inner, "__data"), memory.count(inner, "__index"), "__head", "__tail"
    )


def _tuple(memory: Memory, value: Operand) -> View:
    return std.tuple_fields(
        memory.field(value, "__base_") if value.type.members else value, "__tuple_leaf"
    )


def _shared_ptr(memory: Memory, value: Operand) -> View:
    stored, word = memory.field(value, "__ptr_"), memory.context.word_size
    return std.pointer(memory, stored, lambda: std.owners(memory, memory.word(value, 1), 1, word))


def _list(memory: Memory, value: Operand) -> View:
    """The head, and each node, has the previous node and then the next."""
    _require_words(memory, value, 3)
    first, count = memory.word(value, 1), memory.word(value, 2)
    return nodes.container(
        memory, value, count, lambda: nodes.chain(memory, first, 1), value.address or 0
    )


def _forward_list(memory: Memory, value: Operand) -> View:
    _require_words(memory, value, 1)
    return nodes.container(memory, value, None, lambda: nodes.chain(memory, memory.word(value)))


def _in_each_block(item: Type) -> int:
    return max(_DEQUE_BLOCK_BYTES // max(item.size, 1), _FEWEST_IN_BLOCK)


def _deque(memory: Memory, value: Operand) -> View:
    """Four words for the table of blocks, then the first item's index and the count."""
    _require_words(memory, value, 6)
    item, blocks, skipped = argument(value.type, 0), memory.word(value, 1), memory.word(value, 4)
    each = _in_each_block(item)

    def at(index: int) -> Operand:
        block, within = divmod(skipped + index, each)
        return Operand(item, memory.word_at(blocks, block) + within * item.size)

    return std.indexed(memory.word(value, 5), at)


def _tree(memory: Memory, value: Operand) -> View:
    """The first node, the root and the count. A node has its children, and then its parent."""
    _require_words(memory, value, 3)
    root, end = memory.word(value, 1), (value.address or 0) + memory.context.word_size
    return nodes.container(
        memory, value, memory.word(value, 2), lambda: nodes.in_order(memory, root, 0), end
    )


def _hash_table(memory: Memory, value: Operand) -> View:
    """Two words for the buckets, the first node, the count."""
    _require_words(memory, value, 5)
    first = memory.word(value, 2)
    return nodes.container(memory, value, memory.word(value, 3), lambda: nodes.chain(memory, first))


def _tree_iterator(memory: Memory, value: Operand) -> View:
    stored = nodes.value_in(argument(value.type, 1).target)
    return nodes.position(
        stored, memory.word(value), lambda node: nodes.before_in_tree(memory, node, 0, 2)
    )


def _forward_iterator(memory: Memory, value: Operand) -> View:
    return nodes.position(nodes.value_in(argument(value.type, 0).target), memory.word(value))


def _list_iterator(memory: Memory, value: Operand) -> View:
    stored = nodes.value_in(nodes.named_like(value.type, "__list_node"))
    return nodes.position(stored, memory.word(value), memory.word_at)


def _map_iterator(inner: Viewer) -> Viewer:
    return lambda memory, value: inner(memory, memory.field(value, "__i_"))


def _deque_iterator(memory: Memory, value: Operand) -> View:
    item = memory.field(value, "__ptr_").type.target
    at, block = memory.count(value, "__ptr_"), memory.count(value, "__m_iter_")
    return std.in_block(memory, item, at, block, _in_each_block(item) * item.size)


def _bit_iterator(memory: Memory, value: Operand) -> View:
    return std.bit_at(memory.count(value, "__seg_"), memory.count(value, "__ctz_"))


def _with_const(stem: str, viewer: Viewer) -> dict[str, Viewer]:
    return {f"{stem}_iterator": viewer, f"{stem}_const_iterator": viewer}


VIEWERS: dict[str, Viewer] = {
    "vector": _vector,
    "basic_string": _string,
    "optional": lambda memory, value: std.optional(
        memory.count(value, "__engaged_"), memory.field(value, "__val_")
    ),
    "variant": _variant,
    "tuple": _tuple,
    "unique_ptr": lambda memory, value: std.pointer(
        memory, memory.innermost(memory.field(value, "__ptr_"))
    ),
    "shared_ptr": _shared_ptr,
    "list": _list,
    "forward_list": _forward_list,
    "deque": _deque,
    **dict.fromkeys(std.ORDERED, _tree),
    **dict.fromkeys(std.UNORDERED, _hash_table),
    "__wrap_iter": lambda memory, value: std.pointer(memory, memory.field(value, "__i|__i_")),
    "move_iterator": std.member("__i|__current_"),
    "__deque_iterator": _deque_iterator,
    "__bit_iterator": _bit_iterator,
    **_with_const("__list", _list_iterator),
    **_with_const("__forward_list", _forward_iterator),
    **_with_const("__tree", _tree_iterator),
    **_with_const("__map", _map_iterator(_tree_iterator)),
    **_with_const("__hash", _forward_iterator),
    **_with_const("__hash_map", _map_iterator(_forward_iterator)),
}
