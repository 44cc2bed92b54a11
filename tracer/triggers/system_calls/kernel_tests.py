"""For each call, a test that BPF can make, and that holds whenever a trigger's condition does.

A part of a condition that needs more than the call's numbers is left to pytrace, at the stop.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import NoReturn, cast

from msgspec.structs import astuple

from syscalls.abi import MAX_ERRNO, Abi
from syscalls.decoder import signature_for
from syscalls.scalars import integer_form
from tracer import terms
from tracer.arch import native
from tracer.expressions import syntax
from tracer.expressions.lowering import Deferred, NotLowerable, lower
from tracer.expressions.operands import Context, Operand
from tracer.expressions.syntax import Node
from tracer.symbols import types
from tracer.terms import Choice, Constant, Input, Operation, Term
from tracer.triggers.ended_calls import word_of, words_in
from tracer.triggers.grammar import Trigger
from tracer.triggers.system_calls import operands
from tracer.triggers.system_calls.conditions import as_in_c

# The program that they are part of has little stack and few instructions to spare.
_DEEPEST, _MOST_TESTS = 16, 64
_TRUE, _FALSE = Constant(1), Constant(0)
_HAS_FAILED = Operation(">=", Input("result"), Constant(-MAX_ERRNO))
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NUMBERS_OF_ANY_CALL = ("ret", "errno", "duration")


def tests_of(triggers: Iterable[Trigger]) -> dict[str, Term]:
    """By name, for the native ABI. A call that has none must stop each time."""
    abi, tests = native().abis[0], dict[str, Term]()
    on_calls = [(t.calls, t.condition and as_in_c(t.condition)) for t in triggers if t.calls]
    known: dict[Node, Term] = {}
    for name in abi.call_numbers:
        each: list[Term] = []
        for condition in (condition for calls, condition in on_calls if calls.has(abi, name)):
            if condition is None:
                each.append(_TRUE)
            elif all(w in _NUMBERS_OF_ANY_CALL or w.isupper() for w in words_in(condition)):
                # That needs no signature, so no family of calls is loaded.
                each.append(
                    known.get(condition)
                    or known.setdefault(condition, _Tests(abi, None).of(condition))
                )
            else:
                each.append(_Tests(abi, name).of(condition))
        if each and (test := reduce(_either, each)) != _TRUE and _depth(test) <= _DEEPEST:
            tests[name] = test
    kept = list(dict.fromkeys(tests.values()))[:_MOST_TESTS]
    return {name: test for name, test in tests.items() if test in kept}


def _either(one: Term, other: Term) -> Term:
    return _TRUE if _TRUE in (one, other) else Choice(one, _TRUE, other)


def _both(one: Term, other: Term) -> Term:
    return other if one == _TRUE else one if other == _TRUE else Choice(one, other, _FALSE)


def _depth(term: Term) -> int:
    return 1 + max((_depth(part) for part in astuple(term) if isinstance(part, Term)), default=0)


class _Tests:
    """Also the `Context` of the lowering, which has no program."""

    def __init__(self, abi: Abi, name: str | None) -> None:
        self._abi = abi
        self._signature = signature_for(abi, name) if name else None
        self.word_size, self.address_mask, self.mode_bits = abi.word_size, abi.address_mask, 0
        self.char_is_signed = native().conventions(abi).char_is_signed

    def __getattr__(self, name: str) -> NoReturn:
        raise NotLowerable("it needs the program")

    def of(self, node: Node, is_negated: bool = False) -> Term:
        match node:
            case syntax.Binary("&&" | "||" as operator, left, right):
                combine = _both if (operator == "&&") != is_negated else _either
                return combine(self.of(left, is_negated), self.of(right, is_negated))
            case syntax.Unary("!", operand):
                return self.of(operand, not is_negated)
        try:
            test = _on_duration(node) or lower(node, cast(Context, self), self._resolve)
        except NotLowerable:
            return _TRUE
        if any(terms.loads_in(test)):
            return _TRUE
        return Operation("==", test, _FALSE) if is_negated else test

    def _resolve(self, node: syntax.Name | syntax.Special) -> Operand:
        word, signature = word_of(node), self._signature
        if signature and word in signature.names and isinstance(node, syntax.Name):
            index = signature.names.index(word)
            if form := integer_form(signature.kinds[index], self._abi):
                return Deferred(types.integer(*form), value=Input(f"arg{index}"))
        elif word == "ret":
            return Deferred(
                types.integer(8), value=Choice(_HAS_FAILED, Constant(-1), Input("result"))
            )
        elif word == "errno":
            number = Choice(_HAS_FAILED, Operation("-", _FALSE, Input("result")), _FALSE)
            return Deferred(operands.errno_type(self._abi), value=number)
        elif word in ("pid", "tid"):
            return Deferred(types.integer(8), value=Input(word))
        elif found := operands.constant(self._abi, word):
            return found
        raise NotLowerable(f"'{word}' is not one of the call's numbers")


def _on_duration(node: Node) -> Term | None:
    """Seconds are a float, which BPF has not."""
    if not (isinstance(node, syntax.Binary) and node.operator in _MIRRORED):
        return None
    for operator, left, right in (
        (node.operator, node.left, node.right),
        (_MIRRORED[node.operator], node.right, node.left),
    ):
        if word_of(left) == "duration" and isinstance(right, syntax.Number) and right.value < 1e9:
            return Operation(operator, Input("nanoseconds"), Constant(round(right.value * 10**9)))
    return None
