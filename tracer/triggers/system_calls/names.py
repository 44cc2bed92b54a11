"""What the names in a trigger on calls mean, and the refusal of those that mean nothing."""

from __future__ import annotations

from syscalls.decoder import signature_for
from tracer.arch import native
from tracer.engine.tracees import Thread
from tracer.expressions import syntax
from tracer.expressions.operands import Operand
from tracer.inspection.programs import Programs
from tracer.triggers.ended_calls import Absent, EndedCallScope, word_of, words_in
from tracer.triggers.state import TriggerState
from tracer.triggers.system_calls import operands
from tracer.triggers.unknown_names import refuse_in_all

PATH_SUFFIX = "_path"
_OURS = ("ret", "errno", "duration", "hits", "pid", "tid")


class CallScope(EndedCallScope):
    """The kernel's constants come before the program's names, as they do in BPF's tests."""

    def variable(self, name: syntax.Name) -> Operand:
        word = word_of(name)
        return operands.constant(self.thread.space.abi, word) or super().variable(name)

    def special(self, name: str) -> Operand | None:
        return (
            super(EndedCallScope, self).special(name)
            if name in self._specials
            else super().special(name)
        )


def parameters_named(state: TriggerState) -> frozenset[str]:
    trigger = state.trigger
    used = set(words_in((trigger.condition, *(a.expression for a in trigger.actions))))
    used = {word for word in used - set(_OURS[:4]) if not word.isupper()}
    return frozenset(used.intersection(_parameters_of(state))) if used else frozenset()


def _parameters_of(state: TriggerState) -> set[str]:
    abi, calls = native().abis[0], state.trigger.calls
    names = {
        word
        for name in abi.call_numbers
        if calls.has(abi, name)
        for word in signature_for(abi, name).names
    }
    return names | {word + PATH_SUFFIX for word in names if "fd" in word}


def refuse_unknown(programs: Programs, thread: Thread, state: TriggerState) -> None:
    """Raises UsageError. No library is loaded yet, so one's variable must be written `::name`."""
    condition, abi = state.trigger.condition, thread.space.abi
    known = {*_OURS, *parameters_named(state), *abi.errno_names.values(), "NULL", "true", "false"}
    unknown = [
        node
        for node in syntax.walk(condition)
        if isinstance(node, syntax.Name) and (word := word_of(node))
        if not (word in known or operands.constant(abi, word) or _is_function(condition, node))
    ]
    if unknown:
        program, names = programs.of(thread.space), dict.fromkeys(_parameters_of(state), _absent)
        scope = CallScope(program, thread, False, {}, names, dict.fromkeys(_OURS, _absent))
        refuse_in_all(program, thread, state, unknown, "its condition", [scope], [])


def _is_function(condition: syntax.Node | None, name: syntax.Name) -> bool:
    return any(isinstance(n, syntax.Call) and n.operand is name for n in syntax.walk(condition))


def _absent() -> Operand:
    raise Absent
