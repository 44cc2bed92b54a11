"""Names and literals that take their meaning from the value that they are compared with.

In `state == Idle`, `Idle` is no variable, so such a side must not be evaluated by itself.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

from tracer.expressions import comparison, languages, operators, syntax
from tracer.expressions.calculator import FALSE, TRUE
from tracer.expressions.operands import EvaluationError, Operand, from_number
from tracer.expressions.syntax import Node
from tracer.expressions.values import Values
from tracer.expressions.views import Choice, Items
from tracer.symbols import names, types
from tracer.symbols.types import Kind, Type

# These mean a null pointer wherever they stand.
NULLS = ("NULL", "nullptr")
_Evaluate = Callable[[Node], Operand]


@lru_cache(maxsize=1024)
def literal(node: syntax.Number) -> Operand:
    """A number with the type that C gives it by itself."""
    if isinstance(node.value, float):
        return from_number(types.FLOAT if node.is_single else types.DOUBLE, node.value)
    value = int(node.value)
    size = 16 if value >> 64 else 8 if node.is_long or value >> 31 + node.is_unsigned else 4
    is_signed = not node.is_unsigned and not value >> max(8 * size, 64) - 1
    return from_number(types.integer(size, is_signed), value)


def beside(values: Values, evaluate: _Evaluate, other: Operand, node: Node) -> Operand:
    """Evaluate `node`, which is compared with `other`."""
    if type(node) is syntax.Number and type(node.value) is int and not node.is_character:
        return literal(node)
    kind = other.type
    if kind.kind is Kind.POINTER:
        kind = (other := values.dereferenced(other)).type
    elif not kind.is_scalar and not isinstance(values.view(other), Choice):
        kind = (other := values.plain(other, through_pointers=True)).type
    if isinstance(node, syntax.Name):
        if node.quoted is not None and comparison.is_string(values, other):
            return evaluate(syntax.Text(node.quoted))
        return _enumerator(kind, node) or evaluate(node)
    operand = evaluate(node)
    written = node.operand if isinstance(node, syntax.Unary) and node.operator == "-" else node
    if isinstance(written, syntax.Number):
        if written.is_character and comparison.is_string(values, other):
            return evaluate(syntax.Text(chr(int(written.value)).encode()))
        if (kind.kind, kind.size) == (Kind.FLOAT, 4) and languages.of(kind).literals_adapt:
            return values.calculator.convert(operand, kind)
    return operand


def _enumerator(kind: Type, name: syntax.Name) -> Operand | None:
    """The enumerator of `kind` that has this name. It comes before any variable of that name."""
    last = name.parts[-1]
    number = next((n for n, label in kind.enumerators.items() if label == last), None)
    if number is None or name.file:
        return None
    spelled = (*names.components(kind.qualified_name), last) if name.parts[1:] else name.parts
    return from_number(kind, number) if names.ends_with(spelled, name.parts) else None


def matches(values: Values, evaluate: _Evaluate, value: Operand, pattern: Node) -> Operand | None:
    """Whether `value` is `None`, `Running(7)`, `std::nullopt` or `nil`. None for other patterns."""
    name = pattern.operand if isinstance(pattern, syntax.Call) else pattern
    if not isinstance(name, syntax.Name):
        return None
    label, language = name.parts[-1], languages.of(value.type)
    if label in NULLS or not (label in (language.null, "nullopt") or language.has_variants):
        return None
    view = None if value.type.is_scalar else values.view(value)
    if not isinstance(view, Choice):
        value = values.plain(value, through_pointers=label != language.null)
        view = None if value.type.is_scalar else values.view(value)
    if label == languages.of(value.type).null:
        if value.type.is_scalar:
            return operators.negation(values, values.truth(value))
        return FALSE if (view.address if isinstance(view, Items) else values.word(value)) else TRUE
    if not isinstance(view, Choice) or label not in (["nullopt"] if view.is_plain else view.labels):
        return None
    is_same = label == view.labels[view.index]
    if is_same and isinstance(pattern, syntax.Call) and (payload := view.payload):
        if len(pattern.arguments) != len(payload.type.members):
            raise EvaluationError(f"{label} has {len(payload.type.members)} fields")
        fields = zip(map(payload.member, payload.type.members), pattern.arguments, strict=True)
        is_same = all(_field_matches(values, evaluate, field, node) for field, node in fields)
    return TRUE if is_same else FALSE


def _field_matches(values: Values, evaluate: _Evaluate, field: Operand, pattern: Node) -> bool:
    if isinstance(pattern, syntax.Name) and pattern.parts == ("_",):
        return True
    if truth := matches(values, evaluate, field, pattern):
        return bool(values.number(truth))
    return comparison.are_equal(values, field, beside(values, evaluate, field, pattern))
