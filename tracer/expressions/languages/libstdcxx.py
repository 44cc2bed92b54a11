"""The containers of GCC's standard library."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tracer.expressions.languages import nodes, std
from tracer.expressions.languages.base import Viewer
from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Operand
from tracer.expressions.views import Items, View


def _vector(memory: Memory, value: Operand) -> View:
    parts = ("_M_start", "_M_finish", "_M_end_of_storage")
    start, end, limit = (memory.field(value, f"_M_impl.{part}") for part in parts)
    if not value.type.name.startswith("vector<bool,"):
        return std.between(memory, start, end, limit)
    first = memory.count(start, "_M_p")
    return std.bits(first, 8 * (memory.count(end, "_M_p") - first) + memory.count(end, "_M_offset"))


def _string(memory: Memory, value: Operand) -> View:
    """A pointer, the length, and a short string or the capacity. The old ABI has only the first."""
    character, word, start = (
        std.character_of(value.type),
        memory.context.word_size,
        memory.word(value),
    )
    if value.size not in (word, 2 * word + 16):
        raise UnknownLayout("its allocator has state")
    length = memory.word(value, 1) if value.size > word else start and memory.word_at(start, -3)
    return Items(character, start, length if start or not length else None, is_text=True)


def _optional(memory: Memory, value: Operand) -> View:
    payload = memory.field(value, "_M_payload._M_payload").part(argument(value.type, 0), 0)
    return std.optional(memory.count(value, "_M_payload._M_engaged"), payload)


def _variant(memory: Memory, value: Operand) -> View:
    union, index = memory.field(value, "_M_u"), memory.count(value, "_M_index")
    return std.variant(memory, union, index, "_M_first", "_M_rest")


def _unique_ptr(memory: Memory, value: Operand) -> View:
    parts = std.tuple_fields(memory.field(value, "_M_t._M_t"), "_Head_base")
    if "__0" not in parts.fields:
        raise UnknownLayout("its pointer is not described")
    return std.pointer(memory, parts.fields["__0"])


def _shared_ptr(memory: Memory, value: Operand) -> View:
    stored = memory.field(value, "_M_ptr")
    return std.pointer(memory, stored, lambda: std.owners(memory, memory.word(value, 1), 0, 4))


def _list(memory: Memory, value: Operand) -> View:
    head = memory.field(value, "_M_impl._M_node")
    first, count = memory.count(head, "_M_next"), memory.count(head, "_M_size")
    return nodes.container(
        memory, value, count, lambda: nodes.chain(memory, first), head.address or 0
    )


def _forward_list(memory: Memory, value: Operand) -> View:
    first = memory.count(value, "_M_impl._M_head._M_next")
    return nodes.container(memory, value, None, lambda: nodes.chain(memory, first))


def _deque(memory: Memory, value: Operand) -> View:
    item = argument(value.type, 0)
    size = max(item.size, 1)
    first, last = (memory.count(value, f"_M_impl._M_start._M_{n}") for n in ("first", "last"))
    each = max((last - first) // size, 1)

    def place(end: str) -> tuple[int, int]:
        node, at, first = (
            memory.count(value, f"_M_impl.{end}._M_{n}") for n in ("node", "cur", "first")
        )
        return node, (at - first) // size

    (blocks, skipped), (last, used) = place("_M_start"), place("_M_finish")

    def at(index: int) -> Operand:
        block, within = divmod(skipped + index, each)
        return Operand(item, memory.word_at(blocks, block) + within * size)

    return std.indexed((last - blocks) // memory.context.word_size * each + used - skipped, at)


def _tree(memory: Memory, value: Operand) -> View:
    """A node has its colour, its parent, and then its children."""
    root, count = (
        memory.count(value, f"_M_t._M_impl.{n}") for n in ("_M_header._M_parent", "_M_node_count")
    )
    end = memory.field(value, "_M_t._M_impl._M_header").address or 0
    return nodes.container(memory, value, count, lambda: nodes.in_order(memory, root, 2), end)


def _hash_table(memory: Memory, value: Operand) -> View:
    first, count = (
        memory.count(value, f"_M_h.{n}") for n in ("_M_before_begin._M_nxt", "_M_element_count")
    )
    return nodes.container(memory, value, count, lambda: nodes.chain(memory, first))


def _node_iterator(node_name: str, before: Callable[[Memory, int], int] | None = None) -> Viewer:
    """It points to the part that all nodes share, and has its node's arguments."""

    def view(memory: Memory, value: Operand) -> View:
        node = nodes.named_like(value.type, node_name)
        back = partial(before, memory) if before else None
        return nodes.position(nodes.value_in(node), memory.word(value), back)

    return view


def _before_in_tree(memory: Memory, node: int) -> int:
    """The end is red and is its parent's parent, and has the last node on its right."""
    is_red, parent = not memory.context.read(node, 1)[0], memory.word_at(node, 1)
    if is_red and (not parent or memory.word_at(parent, 1) == node):
        return memory.word_at(node, 3)
    return nodes.before_in_tree(memory, node, 2, 1)


def _hash_iterator(memory: Memory, value: Operand) -> View:
    current = memory.field(value, "_M_cur")
    return nodes.position(nodes.value_in(current.type.target), memory.word(current))


def _deque_iterator(memory: Memory, value: Operand) -> View:
    at, first, last, block = (
        memory.count(value, f"_M_{n}") for n in ("cur", "first", "last", "node")
    )
    return std.in_block(memory, memory.field(value, "_M_cur").type.target, at, block, last - first)


def _bit_iterator(memory: Memory, value: Operand) -> View:
    return std.bit_at(memory.count(value, "_M_p"), memory.count(value, "_M_offset"))


VIEWERS: dict[str, Viewer] = {
    "vector": _vector,
    "basic_string": _string,
    "optional": _optional,
    "variant": _variant,
    "tuple": lambda memory, value: std.tuple_fields(value, "_Head_base"),
    "unique_ptr": _unique_ptr,
    "shared_ptr": _shared_ptr,
    "list": _list,
    "forward_list": _forward_list,
    "deque": _deque,
    **dict.fromkeys(std.ORDERED, _tree),
    **dict.fromkeys(std.UNORDERED, _hash_table),
    "__normal_iterator": lambda memory, value: std.pointer(
        memory, memory.field(value, "_M_current")
    ),
    "move_iterator": std.member("_M_current"),
    "_Deque_iterator": _deque_iterator,
    **dict.fromkeys(("_Bit_iterator", "_Bit_const_iterator"), _bit_iterator),
    **dict.fromkeys(("_Node_iterator", "_Node_const_iterator"), _hash_iterator),
    **dict.fromkeys(
        ("_Fwd_list_iterator", "_Fwd_list_const_iterator"), _node_iterator("_Fwd_list_node")
    ),
    **dict.fromkeys(
        ("_List_iterator", "_List_const_iterator"),
        _node_iterator("_List_node", lambda memory, node: memory.word_at(node, 1)),
    ),
    **dict.fromkeys(
        ("_Rb_tree_iterator", "_Rb_tree_const_iterator"),
        _node_iterator("_Rb_tree_node", _before_in_tree),
    ),
}
