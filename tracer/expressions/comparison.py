"""Compare strings, containers and the variants of an enum."""

from __future__ import annotations

from itertools import zip_longest

from tracer.expressions import languages
from tracer.expressions.operands import EvaluationError, Operand, from_number
from tracer.expressions.values import MOST_WALKED, Values
from tracer.expressions.views import Choice, Fields, Items, Linked
from tracer.symbols import types
from tracer.symbols.types import Kind

_LONGEST_TEXT = 1 << 20
_MAX_DEPTH = 16


def is_string(values: Values, operand: Operand) -> bool:
    """Whether its language compares it by its text. C compares an array's address."""
    kind = operand.type
    if kind.kind is Kind.ARRAY:
        return kind.target.kind is Kind.CHAR and languages.of(kind).padding != b"\0"
    view = values.view(operand)
    return isinstance(view, Items) and view.is_text


def decoded(data: bytes, width: int) -> bytes:
    """Wide characters, as UTF-8."""
    return data if width == 1 else data.decode(f"utf-{8 * width}-le", "replace").encode()


def text(values: Values, operand: Operand, longest: int = _LONGEST_TEXT) -> bytes:
    """At most `longest` characters."""
    operand = values.plain(values.plain(operand, through_pointers=True))
    kind, view = operand.type, values.view(operand)
    if isinstance(view, Items) and (view.is_text or view.item.size == 1):
        data = values.data(view.array(longest)) if view.length else b""
        return decoded(data, view.item.size)
    if kind.kind is Kind.ARRAY:
        padding = languages.of(kind).padding
        if padding != b"\0":
            return values.data(operand).rstrip(padding)
        size = min(longest * kind.target.size, operand.size or longest)
        width = kind.target.size if kind.target.is_character else 1
        return decoded(values.data(operand.part(types.opaque(size), 0)), width).split(b"\0")[0]
    if not kind.is_scalar or kind.kind is Kind.FLOAT:
        raise EvaluationError(f"a value of type {kind.name} is not a string")
    width = kind.target.size if kind.target.is_character else 1
    start, found, end = values.integer(operand), b"", bytes(width)
    while (
        len(found) < longest * width
        and (unit := values.context.read(start + len(found), width)) != end
    ):
        found += unit
    return decoded(found, width)


def order_of_texts(values: Values, left: Operand, right: Operand) -> int:
    """-1, 0 or 1, as `strcmp` gives. Beside a literal, no more is read than can matter."""
    literals = [o.size for o in (left, right) if o.address is None and o.type.kind is Kind.ARRAY]
    one, other = (
        text(values, o, max(literals) + 1 if literals else _LONGEST_TEXT) for o in (left, right)
    )
    if not literals and one == other and len(one) >= _LONGEST_TEXT:
        raise EvaluationError(f"strings of more than {_LONGEST_TEXT} characters are not compared")
    padding = max(languages.of(operand.type).padding for operand in (left, right))
    if padding != b"\0":
        one, other = one.rstrip(padding), other.rstrip(padding)
    return (one > other) - (one < other)


def are_equal(values: Values, left: Operand, right: Operand, depth: int = 0) -> bool:
    """Item by item, and member by member."""
    if depth > _MAX_DEPTH:
        raise EvaluationError(f"values nested more than {_MAX_DEPTH} deep are not compared")
    sides = [values.view(side) for side in (left, right)]
    choices = [view for view in sides if isinstance(view, Choice)]
    if len(choices) == 2 and _alternative(choices[0]) != _alternative(choices[1]):
        return False
    if any(choice.payload is None for choice in choices):
        return len(choices) == 2
    left, right = (_compared_part(values, side) for side in (left, right))
    if left.type.is_scalar and right.type.is_scalar:
        return values.number(left) == values.number(right)
    if any(is_string(values, o) or o.type.target.kind is Kind.CHAR for o in (left, right)):
        return not order_of_texts(values, left, right)
    if left.type.is_scalar or right.type.is_scalar:
        return values.number(left) == values.number(right)
    pairs = zip_longest(_parts(values, left), _parts(values, right))
    return all(one and other and are_equal(values, one, other, depth + 1) for one, other in pairs)


def _alternative(choice: Choice) -> tuple[int, str]:
    """A Go interface has one index for every type."""
    return choice.index, choice.labels[choice.index]


def _compared_part(values: Values, operand: Operand) -> Operand:
    """Go shows what a pointer leads to, but compares its address."""
    follows = languages.of(operand.type).follows_references
    return values.plain(values.plain(operand, through_pointers=follows))


def _parts(values: Values, whole: Operand) -> list[Operand]:
    view, kind = values.view(whole), whole.type
    if isinstance(view, Fields):
        return list(view.fields.values())
    if isinstance(view, Choice) and view.payload:
        return [from_number(types.integer(4), view.index), view.payload]
    if isinstance(view, Linked) and not (
        view.has_keys or "unordered" in kind.name or "Hash" in kind.name
    ):
        return [entry[0] for entry in values.entries(view)]
    whole = view.array() if isinstance(view, Items) else whole
    if (kind := whole.type).kind is Kind.ARRAY and kind.count <= MOST_WALKED:
        whole = values.loaded(whole)
        return [whole.part(kind.target, 8 * kind.target.size * n) for n in range(kind.count)]
    if kind.kind is Kind.STRUCT and view is None:
        return [whole.member(member) for member in kind.members]
    raise EvaluationError(f"values of type {kind.name} cannot be compared whole; compare a part")
