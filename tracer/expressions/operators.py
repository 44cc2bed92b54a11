"""What each operator means for operands that have been evaluated.

These rules unwrap and convert the operands, and leave the arithmetic to `values.calculator`.
"""

from __future__ import annotations

from tracer.expressions import casts, comparison, indexing, languages, result_types, syntax
from tracer.expressions.arithmetic import COMPARISONS
from tracer.expressions.calculator import FALSE, TRUE
from tracer.expressions.dialects import COMPLEMENT
from tracer.expressions.operands import EvaluationError, Operand, constant
from tracer.expressions.result_types import Signature
from tracer.expressions.values import Values
from tracer.expressions.views import Choice
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

EQUALITIES = ("==", "!=")
_POINTERS = (Kind.POINTER, Kind.ARRAY)
_LONG = types.integer(8)
_IN_64_BITS = Signature(_LONG, _LONG, _LONG)


def negation(values: Values, truth: Operand) -> Operand:
    return values.calculator.select(truth, FALSE, TRUE)


def unary(values: Values, symbol: str, operand: Operand) -> Operand:
    """`!`, `~`, `-` and `+`."""
    operand = values.dereferenced(operand)
    if symbol != "!":
        operand = values.plain(operand)
    if symbol == "!" or (symbol == COMPLEMENT and operand.type.kind is not Kind.INTEGER):
        return negation(values, values.truth(operand))
    kind, calculator = result_types.of_unary(operand), values.calculator
    if symbol == "+":
        return calculator.convert(values.as_scalar(operand), kind)
    if symbol == "-":
        return calculator.negate(values.as_scalar(operand), kind)
    in_kind = Signature(kind, kind, kind)
    return calculator.calculate("^", values.as_integer(operand), constant(-1), in_kind)


def binary(values: Values, node: syntax.Binary, left: Operand, right: Operand) -> Operand:
    """Arithmetic, shifts and bitwise operators."""
    symbol = node.operator
    if not (left.type.is_integral and right.type.is_integral):
        left, right = values.dereferenced(left), values.dereferenced(right)
    if not left.type.is_scalar:
        left = values.plain(values.as_operand(symbol, left))
    if not right.type.is_scalar:
        right = values.plain(values.as_operand(symbol, right))
    if symbol in "+-" and (_is_pointer(left) or _is_pointer(right)):
        return _pointer_arithmetic(values, symbol, left, right)
    kinds = result_types.of_binary(node, left, right)
    a, b = values.as_scalar(left), values.as_scalar(right)
    return values.calculator.calculate(symbol, a, b, kinds)


def _pointer_arithmetic(values: Values, symbol: str, left: Operand, right: Operand) -> Operand:
    if not _is_pointer(left):
        if symbol == "-":
            raise EvaluationError("a pointer cannot be taken from a number")
        left, right = right, left
    indexing.require_row(left.type)
    item, a, b = left.type.target, values.as_integer(left), values.as_integer(right)
    if item.is_dynamic or (item.kind is Kind.ARRAY and not item.size):
        item = indexing.item(values, left, 1).type
    size, calculate = item.size or 1, values.calculator.calculate
    if not _is_pointer(right):
        distance = calculate("*", b, constant(size), _IN_64_BITS)
        return calculate(symbol, a, distance, Signature(_LONG, _LONG, values.pointer_type(item)))
    if symbol == "+":
        raise EvaluationError("two pointers cannot be added")
    distance = calculate("-", a, b, _IN_64_BITS)
    to_word = Signature(_LONG, _LONG, types.integer(values.context.word_size))
    if size.bit_count() == 1:
        # Compilers shift, which rounds down where the pointers are not whole items apart.
        return calculate(">>", distance, constant(size.bit_length() - 1), to_word)
    return calculate("/", distance, constant(size), to_word)


def compared(values: Values, node: syntax.Binary, left: Operand, right: Operand) -> Operand:
    symbol, calculator = node.operator, values.calculator
    is_plain = left.type.is_integral and right.type.is_integral
    if not is_plain and not (_is_raw_pointer(left.type) or _is_raw_pointer(right.type)):
        left, right = _targets(values, left, right)
    elif not is_plain:
        _doubt_raw_pointer(values, left.type, node.right, right)
    if not (left.type.is_scalar and right.type.is_scalar):
        if (order := _order_of_contents(values, node, left, right)) is not None:
            return TRUE if COMPARISONS[symbol](order, 0) else FALSE
        left, right = (values.as_scalar(values.plain(side)) for side in (left, right))
    if left.type.kind in _POINTERS and right.type.kind in _POINTERS:
        if symbol not in EQUALITIES:
            indexing.require_row(left.type)
        if casts.may_move(left.type, right.type):
            left, right = casts.to_common_base(values, left, right)
        if (bits := values.context.mode_bits) and _is_code(left.type) and _is_code(right.type):
            left, right = (
                calculator.calculate("|", side, constant(bits), _IN_64_BITS)
                for side in (left, right)
            )
    return calculator.compare(symbol, left, right, result_types.common_type(left, right))


def _is_raw_pointer(kind: Type) -> bool:
    return kind.kind is Kind.POINTER and (kind.is_address or not languages.is_transparent(kind))


def _doubt_raw_pointer(values: Values, kind: Type, written: syntax.Node, other: Operand) -> None:
    is_null = isinstance(written, syntax.Number) and not written.value
    if (
        languages.of(kind).follows_references
        and _is_raw_pointer(kind)
        and not kind.is_address
        and other.type.kind is not Kind.POINTER
        and not is_null
    ):
        values.context.doubt(
            kind,
            f"{kind.name} is a raw pointer, so its address is compared; in optimised code that can "
            "be how rustc describes a reference, so write * for its target",
        )


def _targets(values: Values, left: Operand, right: Operand) -> tuple[Operand, Operand]:
    """Rust compares what references lead to. Beside a number, one to a struct is its address."""
    sides = values.dereferenced(left), values.dereferenced(right)
    if any(side.type.is_integral for side in sides):
        return sides
    one, other = (
        values.plain(side, True)
        if languages.of(side.type).follows_references and side.type.kind is Kind.POINTER
        else side
        for side in sides
    )
    return one, other


def _order_of_contents(
    values: Values, node: syntax.Binary, left: Operand, right: Operand
) -> int | None:
    """For strings, structs and containers: zero if they are equal. None if they are numbers."""
    symbol = node.operator
    sides = [values.as_operand(symbol, side) for side in (left, right) if not side.type.is_scalar]
    is_choice = any(isinstance(values.view(side), Choice) for side in sides)
    inner = [] if is_choice and symbol in EQUALITIES else [values.plain(o, True) for o in sides]
    has_literal = syntax.Text in (type(node.left), type(node.right))
    if inner and (has_literal or any(comparison.is_string(values, side) for side in inner)):
        return comparison.order_of_texts(values, left, right)
    if symbol in EQUALITIES and not any(_compares_as_number(side.type) for side in inner):
        return int(not comparison.are_equal(values, left, right))
    return None


def _compares_as_number(kind: Type) -> bool:
    """C compares the address of an array or a function."""
    decays = kind.kind is Kind.ARRAY and not languages.of(kind).has_own_forms
    return decays or kind.is_scalar or kind.kind is Kind.FUNCTION


def _is_code(pointer: Type) -> bool:
    return pointer.target.kind is Kind.FUNCTION


def _is_pointer(operand: Operand) -> bool:
    return operand.type.kind in _POINTERS
