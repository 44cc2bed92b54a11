"""Read a condition on system calls as C, and find the names in it."""

from __future__ import annotations

from collections.abc import Iterator

from tracer.expressions import syntax
from tracer.expressions.syntax import Node


def as_in_c(node: Node) -> Node:
    """A call's arguments are in no other language, and the program's macros do not apply."""

    def unwrapped(part: Node) -> Node | None:
        if isinstance(part, syntax.Written):
            return as_in_c(part.node)
        return as_in_c(part.usual) if isinstance(part, syntax.Either) else None

    plain: Node = syntax.rewritten(node, unwrapped)
    return plain


def word_of(node: Node) -> str:
    """A name without any scope, with or without `$`. Empty for any other node."""
    if isinstance(node, syntax.Special):
        return node.name
    is_plain = (
        isinstance(node, syntax.Name) and len(node.parts) == 1 and not (node.rooted or node.file)
    )
    return str(node) if is_plain else ""


def words_in(node: object) -> Iterator[str]:
    return filter(None, map(word_of, syntax.walk(node)))
