"""How much of a thread a function's condition and actions need."""

from __future__ import annotations

from contextlib import suppress

from tracer import terms
from tracer.expressions import syntax
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.lowering import Deferred, NotLowerable, lower
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.triggers.ended_calls import is_own_global, word_of, words_in
from tracer.triggers.functions.signatures import Signature
from tracer.triggers.grammar import Trigger

_COUNTS_AND_IDS = ("hits", "pid", "tid")
_ARITHMETIC = (
    syntax.Number,
    syntax.Binary,
    syntax.Choice,
    syntax.Either,
    syntax.Written,
    syntax.Cast,
    syntax.TypeName,
)


def named_arguments(trigger: Trigger, signature: Signature) -> set[str]:
    subject = trigger.subject if isinstance(trigger.subject, syntax.Node) else None
    words = set(words_in((subject, trigger.condition, *(a.expression for a in trigger.actions))))
    return {name for name in signature.types if name in words or "args" in words}


def names_others(trigger: Trigger, signature: Signature) -> bool:
    """Whether its watched expression has more than the call's arguments and result."""
    names = (n for n in syntax.walk(trigger.subject) if isinstance(n, syntax.Name | syntax.Special))
    return any(word_of(name) not in ("ret", *signature.types) for name in names)


def _is_ours(program: Program, node: syntax.Node, word: str) -> bool:
    return word_of(node) == word and (
        isinstance(node, syntax.Special) or not is_own_global(program, word)
    )


def needs_only_numbers(condition: syntax.Node | None, signature: Signature, scope: Scope) -> bool:
    """Whether it reads no memory, so that samples are enough for it. `scope` has no frame."""
    program = scope.program
    if condition and program.binaries_with_macros():
        return False
    for node in syntax.walk(condition):
        if isinstance(node, syntax.Name | syntax.Special):
            is_sampled = word_of(node) in (*signature.types, *_COUNTS_AND_IDS)
            is_sampled = is_sampled or any(_is_ours(program, node, w) for w in ("ret", "duration"))
            if not (is_sampled or _constant(scope, node)):
                return False
        elif not (
            isinstance(node, _ARITHMETIC)
            or (isinstance(node, syntax.Unary) and node.operator in "-+!~")
        ):
            return False
    return True


def _constant(scope: Scope, node: syntax.Node) -> Operand | None:
    with suppress(EvaluationError):
        operand = Evaluator(scope).evaluate(node)
        return operand if operand.address is None and operand.data is not None else None
    return None


def test_of_result(condition: syntax.Node, signature: Signature, scope: Scope) -> terms.Term | None:
    """For BPF, if the result and constants are all that it needs."""
    result = signature.result

    def resolve(node: syntax.Name | syntax.Special) -> Operand:
        if word_of(node) not in signature.types:
            if _is_ours(scope.program, node, "ret") and result.pieces and len(result.pieces) == 1:
                return Deferred(result.type, value=terms.Register(result.pieces[0].register))
            if word_of(node) not in (*_COUNTS_AND_IDS, "duration") and (
                constant := _constant(scope, node)
            ):
                return constant
        raise NotLowerable(f"BPF does not have '{word_of(node)}' at the return")

    with suppress(NotLowerable):
        return lower(condition, scope, resolve)
    return None
