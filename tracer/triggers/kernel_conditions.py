"""Turn a trigger's condition into a test that BPF can run at a hit, and its prints into a plan.

A name can mean something else in each function, so the condition is lowered for each pc at which
the trigger hits. That costs one stop for each such pc.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from tracer import terms
from tracer.expressions import syntax
from tracer.expressions.lowering import Deferred, NotLowerable, Resolve, lower, memory_printed
from tracer.expressions.operands import Operand
from tracer.inspection.scope import Scope
from tracer.symbols import types
from tracer.symbols.types import Type

_COUNTS_AND_IDS = ("hits", "pid", "tid")
_VALUES = ("old", "new")


def obstacle_in(condition: syntax.Node) -> str | None:
    """Why BPF cannot evaluate it, whatever its names turn out to mean."""
    for node in syntax.walk(condition):
        if isinstance(node, syntax.Text):
            return "it has a string in it"
        if not isinstance(getattr(node, "value", 0), int):
            return "it has a floating-point number in it"
    return None


def _special_name(node: syntax.Node) -> str | None:
    if isinstance(node, syntax.Name):
        return str(node) if not node.rooted else None
    return node.name if isinstance(node, syntax.Special) else None


class KernelTest(NamedTuple):
    """Without a `term`, every hit must stop, and `obstacle` says why."""

    term: terms.Term | None
    holds_at_any_pc: bool
    obstacle: str = ""


def _resolver(scope: Scope, watched: Type | None, only_reads: bool) -> Resolve:
    specials = _COUNTS_AND_IDS + _VALUES * bool(watched)

    def resolve(node: syntax.Name | syntax.Special) -> Operand:
        name = _special_name(node)
        if name and name in specials:
            kind = types.as_address(watched) if watched and name in _VALUES else types.integer(8)
            # An instruction that reads and also stores is reported as a read of the old value.
            name = "old" if only_reads and name == "new" else name
            return Deferred(kind, value=terms.Input(name))
        if isinstance(node, syntax.Special):
            return _register(scope, node.name)
        return _local(scope, node) or _global(scope, node)

    return resolve


def hit_plan(
    printed: Sequence[syntax.Node], scope: Scope, watched: Type | None, only_reads: bool
) -> terms.HitPlan:
    """What must be copied at this pc to print these. Raises `NotLowerable`."""
    resolve = _resolver(scope, watched, only_reads)
    memory = (each for node in printed for each in memory_printed(node, scope, resolve))
    return terms.HitPlan(bool(printed), tuple(dict.fromkeys(memory)))


def kernel_test(
    condition: syntax.Node, scope: Scope, watched: Type | None, only_reads: bool
) -> KernelTest:
    """`scope` is the thread's at the hit. `watched` is the type of a watch's `old` and `new`."""
    specials = _COUNTS_AND_IDS + _VALUES * bool(watched)
    resolve = _resolver(scope, watched, only_reads)
    has_names = any(
        isinstance(node, syntax.Name | syntax.TypeName) and _special_name(node) not in specials
        for node in syntax.walk(condition)
    )
    # x86 traps on stores too, and only the instruction tells them from reads.
    holds_at_any_pc = not (has_names or only_reads)
    try:
        return KernelTest(lower(condition, scope, resolve), holds_at_any_pc)
    except NotLowerable as refusal:
        return KernelTest(None, holds_at_any_pc, str(refusal))


def _register(scope: Scope, name: str) -> Operand:
    operand, number = scope.special(name), scope.registers.dwarf_number(name)
    if operand is None or number is None:
        raise NotLowerable(f"BPF cannot read ${name}")
    return Deferred(operand.type, value=terms.Register(number))


def _local(scope: Scope, name: syntax.Name) -> Operand | None:
    place = scope.frame_place(name)
    if place is None:
        return None
    kind, register, offset = place
    if kind.is_dynamic:
        raise NotLowerable(f"the size of '{name}' is known only at run time")
    if register is None:
        raise NotLowerable(f"'{name}' is not at a fixed place in the frame")
    if offset is None:
        return Deferred(kind, value=terms.Register(register))
    address = terms.Operation("+", terms.Register(register), terms.Constant(offset))
    return Deferred(kind, place=terms.Operation("&", address, terms.Constant(scope.address_mask)))


def _global(scope: Scope, name: syntax.Name) -> Operand:
    """Refuses one that was found through the thread or through memory, since that can change."""
    scope.reads.clear()
    scope.is_thread_local = False
    try:
        return scope.variable(name)
    finally:
        if scope.is_thread_local:
            raise NotLowerable(f"'{name}' is a thread-local variable")
        if scope.reads:
            raise NotLowerable(f"the place or size of '{name}' is known only at run time")
