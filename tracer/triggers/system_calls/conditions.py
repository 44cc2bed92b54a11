"""Read a condition on system calls as C."""

from __future__ import annotations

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
