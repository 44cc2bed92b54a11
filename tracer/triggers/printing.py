"""A value as a record has it: what `print` adds, and a function's arguments and result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from syscalls.values import Bytes, Shown, Struct, Value
from tracer.expressions import comparison
from tracer.expressions.display import MAX_SHOWN, display
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand, Unassigned, Unreadable
from tracer.expressions.showing import (
    UNASSIGNED,
    has_own_form,
    leads_to_text,
    leads_to_wide_text,
    shown_or_marked,
    wide_text,
)
from tracer.expressions.syntax import Name
from tracer.expressions.views import Items
from tracer.inspection import frame_names
from tracer.inspection.scope import Scope
from tracer.symbols.dwarf.locations import Unavailable
from tracer.symbols.types import Kind

GROUPS = ("args", "locals")
# An argument takes this many times the limit on strings, in numbers and characters.
_BUDGET_A_CHARACTER = 8
_LARGEST_ARGUMENT = 1 << 16


class Printed(NamedTuple):
    """`shown` is its text in the language's own form. `unknown` says why there is no value."""

    value: Value
    shown: str | None = None
    unknown: str = ""

    @property
    def text(self) -> str:
        return self.shown or str(self.value)


def printed(
    scope: Scope, operand: Operand, longest: int = MAX_SHOWN, budget: int = MAX_SHOWN
) -> Printed:
    """Unlike a watch, which is on the pointer itself, this follows a `char *`."""
    evaluator, kind = Evaluator(scope), operand.type
    is_text = leads_to_text(kind) and (kind.kind is Kind.POINTER or operand.address)
    if is_text and (data := scope.text_at(int(evaluator.number(operand)), longest + 1)):
        return Printed(c_string(data, longest))
    loaded = evaluator.loaded(operand)
    if kind.kind is Kind.ARRAY and kind.target.kind is Kind.CHAR:
        loaded.data = (loaded.data or b"").partition(b"\0")[0]
    text = shown_or_marked(evaluator, operand, budget) if has_own_form(kind) else None
    return Printed(
        display(loaded, budget), wide_text(evaluator, operand) if leads_to_wide_text(kind) else text
    )


def c_string(data: bytes, longest: int) -> Bytes:
    text = data.partition(b"\0")[0]
    return Bytes(text[:longest], len(text) > longest)


def briefly(scope: Scope, find: Callable[[], Operand], longest: int) -> Printed:
    """One of many values in a record, so a failure is no error. Any kind of string is a string."""
    evaluator = Evaluator(scope)
    try:
        operand = find()
        if operand.type.kind is Kind.REFERENCE:
            target = evaluator.referred(operand)
            if target.size > _LARGEST_ARGUMENT or target.type.kind is Kind.FUNCTION:
                return Printed(display(evaluator.loaded(operand)))
            operand = target
        view = evaluator.view(operand)
        if isinstance(view, Items) and view.is_text:
            text = comparison.text(evaluator, operand, longest)
            return Printed(Bytes(text, view.length > longest))
        budget = min(max(longest, 32) * _BUDGET_A_CHARACTER, MAX_SHOWN)
        return printed(scope, evaluator.completed(operand), longest, budget)
    except Unassigned as error:
        return unknown(UNASSIGNED, str(error))
    except Unreadable as error:
        return unknown("<unreadable>", str(error))
    except (EvaluationError, Unavailable, LookupError) as error:
        return unknown("<optimised out>" if isinstance(error, Unavailable) else "?", str(error))


def unknown(mark: str, why: str) -> Printed:
    return Printed(Shown(mark, None), None, why)


def together(named: Mapping[str, Printed]) -> Printed:
    text = ", ".join(f"{name}={each.text}" for name, each in named.items())
    has_forms = any(each.shown for each in named.values())
    return Printed(
        Struct({name: each.value for name, each in named.items()}),
        f"{{{text}}}" if has_forms else None,
    )


def group(
    scope: Scope, word: str, arguments: Mapping[str, Callable[[], Operand]] | None
) -> Printed:
    """`args` or `locals`. `arguments` are those of a call that has just ended."""
    if word == "args" and arguments is not None:
        return together({name: briefly(scope, find, MAX_SHOWN) for name, find in arguments.items()})
    here = scope.here
    if not (here and here.scopes):
        raise EvaluationError("this code has no debug information")
    finders: dict[str, Callable[[], Operand]] = {}
    with here.binary.tolerating():
        if word == "args":
            finders = {n: partial(scope.local, p) for n, p in frame_names.parameters(here).items()}
        else:
            finders = {
                n: partial(scope.variable, Name((n,))) for n in frame_names.variables_in_scope(here)
            }
    return together({name: briefly(scope, find, MAX_SHOWN) for name, find in finders.items()})
