"""Refuse, before the program runs, a name that means nothing where a function has returned."""

from __future__ import annotations

from functools import partial

from tracer.engine.tracees import Thread
from tracer.expressions.operands import Operand
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.inspection.stacks import StackFrame
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.ended_calls import EndedCallScope, Finder, seconds
from tracer.triggers.functions.signatures import Signature, named_results
from tracer.triggers.locations import viewpoints_at
from tracer.triggers.state import TriggerState
from tracer.triggers.unknown_names import refuse_in_all

_MOST_CHECKED = 16


def refuse_at_return(program: Program, thread: Thread, state: TriggerState) -> None:
    """One of the functions must give each name a meaning. Any caller's locals can, too."""
    trigger, scopes = state.trigger, []
    sites = list(state.breakpoint.placed.get(thread.space, ())) if state.breakpoint else []
    node, what = (
        (trigger.subject, "its expression")
        if trigger.site
        else (trigger.condition, "its condition")
    )
    if node is None or len(sites) > _MOST_CHECKED or not trigger.location:
        return
    for site in sites:
        frame = StackFrame(program, program.code_pointer(site), {}, True)
        viewpoints: list[Viewpoint | None] = [*viewpoints_at(program, trigger.location, site)]
        for viewpoint in viewpoints or [None]:
            signature = Signature(Scope(program, thread, True, frame=frame, viewpoint=viewpoint))
            result = signature.result
            arguments = {name: partial(Operand, kind, 0) for name, kind in signature.types.items()}
            words: dict[str, Finder] = {"duration": seconds(0)}
            scope = EndedCallScope(program, thread, False, state.specials(thread), arguments, words)
            if not result.is_void:
                words["ret"] = partial(Operand, result.type, 0)
                words |= named_results(scope, result, words["ret"])
            scopes.append(scope)
    refuse_in_all(program, thread, state, node, what, scopes, sites)
