"""C's operators on numbers. `result_types.py` says in which type they calculate."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

from tracer.expressions.operands import (
    EvaluationError,
    Real,
    Unreadable,
    from_number,
    to_number,
)
from tracer.symbols.types import Type

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}
_INTEGER_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    **_ARITHMETIC,
    "/": lambda a, b: abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1),
    "%": lambda a, b: abs(a) % abs(b) * (-1 if a < 0 else 1),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    # No type has more than 128 bits.
    "<<": lambda a, b: a << (b if 0 <= b < 128 else 128),
    ">>": lambda a, b: a >> (b if 0 <= b < 128 else 128),
}


def converted(number: Real, target: Type) -> Real:
    if target.is_integral:
        return number if target.signed else int(number) & (1 << 8 * target.size) - 1
    if target.size == 8:
        return float(number)
    rounded = from_number(target, number)
    return to_number(rounded, rounded.data or b"")


def _power(a: Real, b: Real) -> Real:
    if not a and b < 0:
        raise Unreadable("division by zero")
    if isinstance(a, int) and isinstance(b, int):
        # No integer type is wider, and a fraction is cut off.
        return pow(a, abs(b), 1 << 128) if b >= 0 or abs(a) == 1 else 0
    try:
        return math.pow(a, b)
    except (ValueError, OverflowError):
        raise Unreadable(f"{a} ** {b} is out of range") from None


def calculate(symbol: str, a: Real, b: Real) -> Real:
    if symbol == "**":
        return _power(a, b)
    if isinstance(a, int) and isinstance(b, int):
        if symbol in "/%" and not b:
            raise Unreadable("division by zero")
        return _INTEGER_ARITHMETIC[symbol](a, b)
    if symbol == "/" and not b:
        return math.copysign(math.inf, 1 if a > 0 else -1) if a else math.nan
    if symbol != "/" and symbol not in _ARITHMETIC:
        raise EvaluationError(f"{symbol} needs integers")
    result: Real = _ARITHMETIC.get(symbol, operator.truediv)(*_alike(a, b))
    return result


def _alike(a: Real, b: Real) -> tuple[Real, Real]:
    """Python would round a Fraction that meets a float, which here is a zero or is not finite."""
    if type(a) is type(b):
        return a, b
    if all(math.isfinite(each) for each in (a, b) if isinstance(each, float)):
        return a or 0, b or 0
    return tuple(n if isinstance(n, float) else 1.0 if n > 0 else -1.0 for n in (a, b))  # type: ignore[return-value]
