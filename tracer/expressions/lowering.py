"""Turn a condition, or what a `print` reads, into `terms` for BPF to evaluate in the kernel.

The evaluator itself runs, with a calculator that builds terms in place of numbers, so no rule of
the language stands here. A rule that asks for a number, an address or memory that only a hit can
give gets `NotLowerable`. That is no `EvaluationError`, so no rule can catch it and go another way.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, cast

from tracer import terms
from tracer.expressions import syntax
from tracer.expressions.calculator import FALSE, TRUE, Calculator
from tracer.expressions.display import MAX_SHOWN
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import Context, EvaluationError, Operand
from tracer.expressions.result_types import Signature
from tracer.expressions.showing import has_own_form, leads_to_text, leads_to_wide_text
from tracer.expressions.values import has_virtual_bases, is_polymorphic
from tracer.expressions.views import View
from tracer.symbols import types
from tracer.symbols.types import Kind, Type
from tracer.terms import Constant, Memory, Narrow, Operation, Term, loads_in

_FAILURE = "a part of it fails: {}"
_LARGEST_PRINTED = 4096
# Gives what a variable or a register is at any hit.
Resolve = Callable[[syntax.Name | syntax.Special], Operand]


class NotLowerable(Exception):
    """Its message says why, in words that can follow "because"."""


class _NeedsValue(NotLowerable):
    """A rule needs what is known only at a hit. `_Lowering` names the part that asked."""

    def __init__(self) -> None:
        super().__init__("only pytrace can evaluate it")


class Deferred(Operand, kw_only=True):
    """An operand that is known only at a hit: the memory at `place`, or else a `value`.

    The bits of `value` beyond its type may be junk, unless it `is_truth` and so is 0 or 1.
    """

    place: Term | None = None
    value: Term | None = None
    is_truth: bool = False

    @property  # type: ignore[misc]
    def address(self) -> NoReturn:  # type: ignore[override]
        raise _NeedsValue

    @property
    def has_address(self) -> bool:
        # `new` has no place in the kernel, but has one for the evaluator.
        if self.place is None:
            raise NotLowerable("it needs the address of a value that has none in the kernel")
        return True

    def retyped(self, type: Type, offset: int = 0) -> Operand:
        return self.part(type, 8 * offset)

    def part(self, type: Type, bit_offset: int, bit_field_width: int = 0) -> Operand:
        offset = bit_offset // 8
        bits = (bit_offset % 8, bit_field_width) if bit_field_width else None
        if self.place:
            place = Operation("+", self.place, Constant(offset)) if offset else self.place
            return Deferred(type, bits=bits, place=place)
        if self.value is None or self.size > 8:
            raise _NeedsValue
        return Deferred(type, bits=bits, value=Operation(">>", self.value, Constant(8 * offset)))


def lower(condition: syntax.Node, context: Context, resolve: Resolve) -> Term:
    """A term that is 1 where the condition holds, and 0 elsewhere. Raises `NotLowerable`."""
    at_any_hit = cast(Context, _AtAnyHit(context, resolve))
    builder = _TermBuilder(at_any_hit)
    lowering = _Lowering(at_any_hit, builder)
    try:
        return builder.term(lowering.truth(lowering.evaluate(condition)))
    except EvaluationError as error:
        raise NotLowerable(_FAILURE.format(error)) from None


def memory_printed(expression: syntax.Node, context: Context, resolve: Resolve) -> list[Memory]:
    """All that printing the expression may read. Raises `NotLowerable`."""
    at_any_hit = cast(Context, _AtAnyHit(context, resolve))
    builder = _TermBuilder(at_any_hit)
    try:
        operand = _Lowering(at_any_hit, builder).evaluate(expression)
    except EvaluationError as error:
        raise NotLowerable(_FAILURE.format(error)) from None
    kind = operand.type
    is_read_further = has_own_form(kind) or leads_to_wide_text(kind) or is_polymorphic(kind)
    if is_read_further or has_virtual_bases(kind) or kind.is_strided or operand.pieces:
        raise NotLowerable(f"only pytrace can read a value of type {kind.name.partition('<')[0]}")
    if operand.size > _LARGEST_PRINTED:
        raise NotLowerable(f"it has more than {_LARGEST_PRINTED} bytes")
    found = []
    if operand.data is None and not (isinstance(operand, Deferred) and operand.value):
        found.append(Memory(_place(operand), operand.size))
    if leads_to_text(kind):
        start = builder.term(operand) if kind.is_scalar else _place(operand)
        found.append(Memory(start, MAX_SHOWN + 2, is_string=True))
    # Not only those of the result: the evaluator also reads what it is given the size of.
    return [*dict.fromkeys(load for term in builder.made for load in loads_in(term)), *found]


class _AtAnyHit:
    """A `Context` with only what is the same at every hit."""

    def __init__(self, context: Context, resolve: Resolve) -> None:
        self._context = context
        self.variable = resolve
        self.special = lambda name: resolve(syntax.Special(name))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def read(self, address: int, size: int) -> bytes:
        raise _NeedsValue

    peek = read

    def settled(self, operand: Operand) -> Operand:
        raise NotLowerable("it uses a type whose size is known only at run time")

    def doubt(self, kind: Type, message: str) -> None:
        # Only the evaluator can give the warning.
        raise NotLowerable(f"{kind.name} may have operators of its own")


class _Lowering(Evaluator):
    """Evaluates at once each part that needs nothing of a hit, and gives refusals their reasons."""

    def evaluate(self, node: syntax.Node) -> Operand:
        with suppress(NotLowerable, EvaluationError):
            return Evaluator(self.context).evaluate(node)
        try:
            return super().evaluate(node)
        except _NeedsValue:
            raise NotLowerable(f"only pytrace can {_task(node)}") from None
        except EvaluationError as error:
            if isinstance(node, syntax.Choice) or getattr(node, "operator", "") in ("&&", "||"):
                # A hit may not reach the side that has failed, so no rule may recover from this.
                raise NotLowerable(_FAILURE.format(error)) from None
            raise

    def view(self, operand: Operand) -> View | None:
        try:
            return super().view(operand)
        except _NeedsValue:
            name = operand.type.name.partition("<")[0]
            raise NotLowerable(f"only pytrace can read a value of type {name}") from None


def _task(node: syntax.Node) -> str:
    if isinstance(node, syntax.Binary | syntax.Unary):
        return f"apply '{node.operator}' to such operands"
    if isinstance(node, syntax.Call):
        return f"work out {node.name}(...)"
    return "make such a cast" if isinstance(node, syntax.Cast) else "find such a member or item"


class _TermBuilder(Calculator):
    """Builds the term for each operation."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.made: list[Term] = []

    def term(self, scalar: Operand) -> Term:
        """Its value, extended to 64 bits as its type says."""
        self.made.append(term := self._term(scalar))
        return term

    def _term(self, scalar: Operand) -> Term:
        kind, bits = _supported(scalar.type), scalar.bits
        if scalar.data is not None:
            return Constant(int(self.number(scalar)))
        if scalar.size > 8:
            raise NotLowerable("it uses a bit-field that is spread over more than 8 bytes")
        value = scalar.value if isinstance(scalar, Deferred) else None
        raw = value or terms.Load(_place(scalar), scalar.size)
        if bits:
            return Narrow(Operation(">>", raw, Constant(bits[0])), bits[1], kind.signed)
        return raw if _is_truth(scalar) else _narrowed(raw, kind)

    def _converted(self, scalar: Operand, target: Type) -> Term:
        term = self.term(scalar)
        return term if _supported(target).signed else _narrowed(term, target)

    def _at(self, kind: Type, address: Term) -> Operand:
        return Deferred(kind, place=Operation("&", address, Constant(self.context.address_mask)))

    def convert(self, scalar: Operand, target: Type) -> Operand:
        return Deferred(_supported(target), value=self.term(scalar))

    def negate(self, scalar: Operand, result: Type) -> Operand:
        return Deferred(result, value=Operation("-", Constant(0), self.term(scalar)))

    def calculate(self, symbol: str, left: Operand, right: Operand, kinds: Signature) -> Operand:
        a, b = self._converted(left, kinds.left), self._converted(right, kinds.right)
        if symbol == "**":
            raise _NeedsValue
        return Deferred(kinds.result, value=Operation(symbol, a, b, kinds.left.signed))

    def compare(self, symbol: str, left: Operand, right: Operand, common: Type) -> Operand:
        a, b = self._converted(left, common), self._converted(right, common)
        return _truth(Operation(symbol, a, b, common.signed))

    def truth(self, scalar: Operand) -> Operand:
        term = self.term(scalar)
        return _truth(term if _is_truth(scalar) else Operation("!=", term, Constant(0)))

    def select(self, truth: Operand, if_true: Operand, if_false: Operand) -> Operand:
        one, other = if_true.type, if_false.type
        if not (one.is_integral and other.is_integral) and not (one is other and one.is_scalar):
            raise NotLowerable("the sides of its '?:' are not numbers or pointers of one type")
        choice = terms.Choice(self.term(truth), self.term(if_true), self.term(if_false))
        return Deferred(one, value=choice, is_truth=_is_truth(if_true) and _is_truth(if_false))

    def address_of(self, place: Operand, pointer: Type) -> Operand:
        return Deferred(pointer, value=_place(place))

    def follow(self, pointer: Operand, target: Type) -> Operand:
        place = self._at(target, self.term(pointer))
        return self.context.settled(place) if target.is_dynamic else place

    def step(self, first: Operand, count: Operand) -> Operand:
        distance = Operation("*", self.term(count), Constant(first.size))
        return self._at(first.type, Operation("+", _place(first), distance))


def _supported(kind: Type) -> Type:
    if kind.kind is Kind.FLOAT:
        raise NotLowerable("it uses floating point")
    if kind.is_big_endian:
        raise NotLowerable("it uses a big-endian number")
    if not 0 < kind.size <= 8:
        raise NotLowerable(f"it uses a number of {8 * kind.size} bits")
    return kind


def _is_truth(operand: Operand) -> bool:
    return operand.is_truth if isinstance(operand, Deferred) else operand in (FALSE, TRUE)


def _place(operand: Operand) -> Term:
    if not operand.has_address:
        raise _NeedsValue
    return (isinstance(operand, Deferred) and operand.place) or Constant(operand.address or 0)


def _narrowed(term: Term, kind: Type) -> Term:
    return term if kind.size == 8 else Narrow(term, 8 * kind.size, kind.signed)


def _truth(term: Term) -> Operand:
    return Deferred(types.BOOLEAN, value=term, is_truth=True)
