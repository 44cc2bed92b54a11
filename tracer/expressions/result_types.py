"""The type of each operator's result, and the types to which its operands are converted."""

from __future__ import annotations

from copy import copy
from functools import lru_cache

from msgspec import Struct

from tracer.expressions import languages, syntax
from tracer.expressions.operands import Operand
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

_INT = types.integer(4)


class Signature(Struct):
    """The types of one operation. Conversion to a signed one leaves an operand as it is."""

    left: Type
    right: Type
    result: Type


def promoted(operand: Operand) -> Type:
    """C's integer promotions."""
    return _promoted(operand.type, operand.bits)


@lru_cache(maxsize=1024)
def _promoted(kind: Type, bits: tuple[int, int] | None) -> Type:
    if kind.kind is Kind.FLOAT:
        return kind if kind.size > 8 else types.DOUBLE if kind.size == 8 else types.FLOAT
    if not kind.is_integral:
        return types.integer(8, False)
    width = bits[1] if bits else 8 * kind.size
    return _INT if width < 32 else types.integer(4 if width == 32 else kind.size, kind.signed)


def common_type(left: Operand, right: Operand) -> Type:
    """C's usual arithmetic conversions."""
    one, other = _promoted(left.type, left.bits), _promoted(right.type, right.bits)
    return one if one is other or _rank(one) >= _rank(other) else other


@lru_cache(maxsize=1024)
def _rank(kind: Type) -> tuple[bool, int, bool]:
    return kind.kind is Kind.FLOAT, kind.size, not (kind.signed or kind.is_x87)


def of_unary(operand: Operand) -> Type:
    return operand.type if _keeps_width(operand.type) else promoted(operand)


def of_binary(node: syntax.Binary, left: Operand, right: Operand) -> Signature:
    if node.operator in ("<<", ">>"):
        shifted = promoted(left)
        return Signature(shifted, promoted(right), _own_type((node.left, left.type)) or shifted)
    common = common_type(left, right)
    own = _own_type((node.left, left.type), (node.right, right.type))
    common = own if own and own.kind is Kind.FLOAT else common
    return Signature(common, common, own or common)


def of_choice(node: syntax.Choice, one: Operand, other: Operand) -> Type | None:
    """The type to which the chosen side of `?:` is converted. None if it stays as it is."""
    pointers = [side.type for side in (one, other) if side.type.kind is Kind.POINTER]
    numbers = [side for side in (one, other) if _is_number(side.type)]
    if pointers and numbers:
        return pointers[0] if numbers[0].type.is_integral else None
    if len(numbers) < 2 or _are_alike(one, other):
        return None
    is_whole = not (one.bits or other.bits)
    if is_whole and one.type.enumerators and one.type.enumerators == other.type.enumerators:
        # An enumerator is an int, and a variable of its enum may be unsigned.
        return max(one.type, other.type, key=_rank)
    own = _own_type((node.if_true, one.type), (node.if_false, other.type))
    return own or common_type(one, other)


def may_keep_width(target: Type) -> bool:
    """Whether the language of a cast to this built-in type decides how its result calculates."""
    return target.language == "c" and target.size < 8 and target.kind in (Kind.INTEGER, Kind.FLOAT)


@lru_cache(maxsize=256)
def in_language(kind: Type, language: str) -> Type:
    kind = copy(kind)
    kind.language = language
    return kind


def _is_number(kind: Type) -> bool:
    return kind.is_integral or kind.kind is Kind.FLOAT


def _is_same(one: Type, other: Type) -> bool:
    return one.kind is other.kind and _rank(one) == _rank(other)


def _are_alike(one: Operand, other: Operand) -> bool:
    """Whether either calculates just as the other would."""
    if one.bits or other.bits or not _is_same(one.type, other.type):
        return False
    is_kept = _keeps_width(one.type) == _keeps_width(other.type)
    return is_kept and one.type.enumerators == other.type.enumerators


@lru_cache(maxsize=1024)
def _keeps_width(kind: Type) -> bool:
    """Whether its language calculates in its width, where C might widen it."""
    if kind.kind is Kind.FLOAT:
        return kind.size == 4 and languages.of(kind).literals_adapt
    return kind.size < 8 and kind.kind is Kind.INTEGER and not languages.of(kind).promotes_integers


@lru_cache(maxsize=1024)
def _own_type(*sides: tuple[syntax.Node, Type]) -> Type | None:
    """In Rust and Go, a literal takes the type of the other operand, and so does the result."""
    typed = [kind for node, kind in sides if syntax.variables(node)]
    own = max(filter(_keeps_width, typed), key=_rank, default=None)
    if own is None or not all(_keeps_width(kind) or _is_same(kind, own) for kind in typed):
        return None
    # The language would refuse such a literal, so C's rules are the better guess at what is meant.
    is_beyond = own.is_integral and any(
        kind.kind is Kind.FLOAT or (own.size == 4 and kind.size > 4 and _exceeds_32_bits(node))
        for node, kind in sides
    )
    return None if is_beyond else own


def _exceeds_32_bits(literal: syntax.Node) -> bool:
    numbers = (node for node in syntax.walk(literal) if isinstance(node, syntax.Number))
    return any(number.is_long or number.value >= 1 << 32 for number in numbers)
