"""The typed operations that every expression comes down to, carried out on numbers.

The rules of the language have chosen each type before they call a method here: operands are
scalars, and every conversion is an argument. So a subclass can carry out the same operations in
another way, as `lowering.py` does for BPF, without knowing any rule.
"""

from __future__ import annotations

from contextlib import suppress

from tracer.expressions import languages
from tracer.expressions.arithmetic import COMPARISONS, calculate, converted
from tracer.expressions.memory import Memory
from tracer.expressions.operands import Operand, Real, Unreadable, from_number, to_number
from tracer.expressions.result_types import Signature
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

# A truth value that is known is one of these two objects.
FALSE, TRUE = (from_number(types.BOOLEAN, truth) for truth in (False, True))


class Calculator(Memory):
    finds_only_types = False

    def number(self, scalar: Operand) -> Real:
        """Its value, for a rule that cannot go on without it."""
        return to_number(scalar, scalar.data or self.data(scalar))

    def convert(self, scalar: Operand, target: Type) -> Operand:
        return from_number(target, self.number(scalar))

    def negate(self, scalar: Operand, result: Type) -> Operand:
        return from_number(result, -self.number(scalar))

    def calculate(self, symbol: str, left: Operand, right: Operand, kinds: Signature) -> Operand:
        a, b = converted(self.number(left), kinds.left), converted(self.number(right), kinds.right)
        return from_number(kinds.result, calculate(symbol, a, b))

    def compare(self, symbol: str, left: Operand, right: Operand, common: Type) -> Operand:
        a, b = self.number(left), self.number(right)
        if not common.signed:
            a, b = converted(a, common), converted(b, common)
        return TRUE if COMPARISONS[symbol](a, b) else FALSE

    def truth(self, scalar: Operand) -> Operand:
        return TRUE if scalar is TRUE or (scalar is not FALSE and self.number(scalar)) else FALSE

    def select(self, truth: Operand, if_true: Operand, if_false: Operand) -> Operand:
        return if_true if truth is TRUE else if_false

    def address_of(self, place: Operand, pointer: Type) -> Operand:
        return from_number(pointer, place.address or 0)

    def follow(self, pointer: Operand, target: Type) -> Operand:
        return self.at(target, int(self.number(pointer)))

    def step(self, first: Operand, count: Operand) -> Operand:
        """The item that lies `count` items after `first` in memory."""
        address = (first.address or 0) + int(self.number(count)) * first.size
        return Operand(first.type, address & self.context.address_mask)


class TypeFinder(Calculator):
    """Takes every number to be 1, to find the type of the side of `?:` that is not chosen.

    That side must not divide by zero, or make a watch follow the variables in it.
    """

    finds_only_types = True

    def number(self, scalar: Operand) -> Real:
        return 1

    def follow(self, pointer: Operand, target: Type) -> Operand:
        # A reference stands for its target, which may be a container that must be read to be typed.
        if pointer.type.kind is Kind.REFERENCE or languages.is_transparent(pointer.type):
            with suppress(Unreadable):
                data = pointer.data or self.context.peek(pointer.address or 0, pointer.size)
                return self.at(target, int(to_number(pointer, data)))
        return super().follow(pointer, target)
