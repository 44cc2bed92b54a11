"""Teach a prefilter a trigger's condition, after a hit that need not have stopped.

A name can mean something else in each function, so the condition is lowered for each pc at which
the trigger hits. That costs one stop for each such pc.
"""

from __future__ import annotations

from tracer import terms
from tracer.engine.views import Prefilter
from tracer.expressions import syntax
from tracer.expressions.lowering import NotLowerable, Typed, lower
from tracer.inspection.scope import Scope
from tracer.symbols import types
from tracer.symbols.types import Type

_COUNTS_AND_IDS = ("hits", "pid", "tid")
_VALUES = ("old", "new")


def may_be_lowered(condition: syntax.Node) -> bool:
    """False if it has a string or a floating-point number in it."""
    return not any(
        isinstance(node, syntax.Text) or not isinstance(getattr(node, "value", 0), int)
        for node in syntax.walk(condition)
    )


def _special_name(node: syntax.Node) -> str | None:
    if isinstance(node, syntax.Name):
        return str(node) if not node.rooted else None
    return node.name if isinstance(node, syntax.Special) else None


def teach(
    prefilter: Prefilter,
    condition: syntax.Node,
    scope: Scope,
    pc: int,
    watched: Type | None,
    only_reads: bool,
) -> None:
    """`scope` is the thread's at `pc`. `watched` is the type of a watch's `old` and `new`."""
    specials = _COUNTS_AND_IDS + _VALUES * bool(watched)

    def resolve(node: syntax.Node) -> Typed | None:
        name = _special_name(node)
        if name and name in specials:
            kind = watched if watched and name in _VALUES else types.integer(8)
            # An instruction that reads and also stores is reported as a read of the old value.
            return Typed(kind, value=terms.Input("old" if only_reads and name == "new" else name))
        if isinstance(node, syntax.Special):
            return _register(scope, node.name)
        assert isinstance(node, syntax.Name)
        return _variable(scope, node)

    has_names = any(
        isinstance(node, syntax.Name | syntax.TypeName) and _special_name(node) not in specials
        for node in syntax.walk(condition)
    )
    scope.reads.clear()
    test = lower(condition, scope, resolve)
    # Such an address was worked out from memory or from the thread, and so is not fixed.
    if scope.reads or scope.is_thread_local:
        test = None
    # x86 traps on stores too, and only the instruction tells them from reads.
    prefilter.learn(pc if has_names or only_reads else None, test)


def _register(scope: Scope, name: str) -> Typed:
    operand, number = scope.special(name), scope.registers.dwarf_number(name)
    if operand is None or number is None:
        raise NotLowerable
    return Typed(operand.type, value=terms.Register(number))


def _variable(scope: Scope, name: syntax.Name) -> Typed | None:
    """None for a global, whose address the evaluator knows."""
    place = scope.frame_place(name)
    if place is None:
        return None
    kind, register, offset = place
    if register is None:
        raise NotLowerable
    if offset is None:
        return Typed(kind, value=terms.Register(register))
    address = terms.Operation("+", terms.Register(register), terms.Constant(offset))
    return Typed(kind, terms.Operation("&", address, terms.Constant(scope.address_mask)))
