"""Turn a condition into `terms`, for a BPF condition to evaluate in the kernel.

Each rule must give what that of `evaluator.py` gives, or else raise `NotLowerable`: if the term
is zero, a BPF condition drops the hit and the evaluator never sees it. Floats are not lowered.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from tracer import terms
from tracer.expressions import casts, comparison, languages, members, result_types, syntax
from tracer.expressions.arithmetic import COMPARISONS
from tracer.expressions.dialects import COMPLEMENT
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import Context, EvaluationError, Operand, UnknownName, to_number
from tracer.expressions.values import doubt_about, fixed_inner, only_member
from tracer.symbols import types
from tracer.symbols.types import Kind, Type
from tracer.terms import Constant, Narrow, Operation, Term

_ZERO = Constant(0)
_MAX_WRAPPERS = 8


class Typed(NamedTuple):
    """Something in memory, with an `address`; or else a `value`, whose high bits may be junk."""

    type: Type
    address: Term | None = None
    value: Term | None = None
    bits: tuple[int, int] | None = None


class NotLowerable(EvaluationError):
    def __init__(self) -> None:
        super().__init__("it cannot be evaluated in the kernel")


def lower(
    condition: syntax.Node, context: Context, resolve: Callable[[syntax.Node], Typed | None]
) -> Term | None:
    """`resolve` knows the names whose value is not fixed; for the others it gives None."""
    try:
        return _Lowering(context, resolve).condition(condition)
    except EvaluationError:
        return None


def _narrowed(term: Term, kind: Type) -> Term:
    return term if kind.size == 8 else Narrow(term, 8 * kind.size, kind.signed)


def _offset(address: Term, offset: int) -> Term:
    return Operation("+", address, Constant(offset)) if offset else address


def _truth(term: Term, comparison: str = "!=") -> Typed:
    return Typed(types.BOOLEAN, value=Operation(comparison, term, _ZERO))


def _is_pointer(typed: Typed) -> bool:
    return typed.type.kind in (Kind.POINTER, Kind.ARRAY)


def _like(typed: Typed) -> Operand:
    return Operand(typed.type, bits=typed.bits)


class _Lowering:
    def __init__(self, context: Context, resolve: Callable[[syntax.Node], Typed | None]) -> None:
        self._context = context
        self._evaluator = Evaluator(context)
        self._resolve = resolve

    def node(self, node: syntax.Node) -> Typed:
        typed = self._rule(node)
        if typed.type.kind is Kind.REFERENCE:
            typed = Typed(typed.type.target, self._as_address(self.number(typed)))
        if typed.type.is_dynamic or typed.type.shape:
            raise NotLowerable
        return typed

    def _rule(self, node: syntax.Node) -> Typed:
        match node:
            case syntax.Name() | syntax.Special():
                return self._resolve(node) or self._fixed(node)
            case syntax.Number() | syntax.SizeOf(syntax.TypeName()):
                return self._fixed(node)
            case syntax.SizeOf(operand):
                # The evaluator here knows neither `new` nor that a local's size can change.
                names = (n for n in syntax.variables(operand) if not isinstance(n, syntax.Field))
                if not any(map(self._resolve, names)):
                    return self._fixed(node)
                return self._constant(self._evaluator.size_of(self.node(operand).type))
            case syntax.Unary(operator, operand):
                return self._unary(operator, self.node(operand))
            case syntax.Binary("&&" | "||" as operator, left, right):
                first, second = self.condition(left), self.condition(right)
                sides = (second, _ZERO) if operator == "&&" else (Constant(1), second)
                return _truth(terms.Choice(first, *sides))
            case syntax.Binary(operator, left, right) if operator in COMPARISONS:
                one = _unwrapped(self.node(left), operator)
                return self._compared(operator, one, self._beside(one, right, operator))
            case syntax.Binary(operator, left, right) if operator not in ("@", "**"):
                one, other = (_unwrapped(self.node(side), operator) for side in (left, right))
                return self._binary(node, one, other)
            case syntax.Either():
                return self.node(node.reading(self._language_of(node)))
            case syntax.Choice():
                return self._choice(node)
            case syntax.Cast(name, operand):
                return self._cast(casts.type_named(self._context, name), operand)
            case syntax.Call(_, (operand,)) if target := self._evaluator.conversion_by(node):
                return self._cast(target, operand)
            case syntax.Field(operand, name):
                return self._field(self.node(operand), name)
            case syntax.Index(operand, index):
                return self._item(_unwrapped(self.node(operand), "[]"), self.node(index))
        raise NotLowerable

    def condition(self, node: syntax.Node) -> Term:
        return self.number(_unwrapped(self.node(node), "!"))

    def _language_of(self, expression: syntax.Node) -> str:
        """As the evaluator finds it. A variable that cannot be lowered ends the whole attempt."""
        for node in syntax.variables(expression):
            with suppress(UnknownName):
                if (language := self.node(node).type.language) != "c":
                    return language
        return "c"

    def _fixed(self, node: syntax.Node) -> Typed:
        return self._constant(self._evaluator.evaluate(node))

    def _constant(self, operand: Operand) -> Typed:
        if operand.address is not None:
            return Typed(operand.type, Constant(operand.address), bits=operand.bits)
        number = (
            to_number(operand, operand.data) if operand.data and operand.type.is_scalar else None
        )
        if not isinstance(number, int):
            raise NotLowerable
        bits = operand.bits and (0, operand.bits[1])
        return Typed(operand.type, value=Constant(number), bits=bits)

    def number(self, typed: Typed) -> Term:
        """Its value, extended to 64 bits as its type says."""
        kind, address, value, bits = _unwrapped(typed)
        if (
            kind.kind in (Kind.ARRAY, Kind.FUNCTION)
            and address
            and not languages.of(kind).has_own_forms
        ):
            return address
        size = Operand(kind, bits=bits).size
        if not kind.is_scalar or kind.kind is Kind.FLOAT or kind.is_big_endian or not 0 < size <= 8:
            raise NotLowerable
        raw = terms.Load(address, size) if address else value
        assert raw
        if bits:
            return Narrow(Operation(">>", raw, Constant(bits[0])), bits[1], kind.signed)
        return _narrowed(raw, kind)

    def _as_address(self, term: Term) -> Term:
        return Operation("&", term, Constant(self._context.address_mask))

    def _pointer_to(self, target: Type) -> Type:
        return types.pointer_to(target, self._context.word_size)

    def _pointee(self, typed: Typed) -> Typed:
        if (
            not _is_pointer(typed)
            or typed.type.target.kind is Kind.VOID
            or typed.type.target.is_dynamic
        ):
            raise NotLowerable
        return Typed(typed.type.target, self._as_address(self.number(typed)))

    def _unary(self, operator: str, operand: Typed) -> Typed:
        if operator == "*":
            return self._pointee(operand)
        if operator == "&":
            if operand.address is None or operand.bits:
                raise NotLowerable
            return Typed(self._pointer_to(operand.type), value=operand.address)
        operand = _unwrapped(operand, operator)
        number = self.number(operand)
        if operator == "!" or (operator == COMPLEMENT and operand.type.kind is not Kind.INTEGER):
            return _truth(number, "==")
        if operator != "+":
            number = Operation("-", Constant(0 if operator == "-" else -1), number)
        return Typed(result_types.of_unary(_like(operand)), value=number)

    def _beside(self, other: Typed, node: syntax.Node, operator: str) -> Typed:
        kind = other.type
        if named := comparison.enumerator_beside(kind, node):
            return self._constant(named)
        is_null = isinstance(node, syntax.Name) and node.parts[-1] == languages.of(kind).null
        if is_null and languages.of(kind).has_own_forms:
            if kind.kind is not Kind.POINTER or languages.viewer(kind):
                raise NotLowerable
            return Typed(kind, value=_ZERO)
        return _unwrapped(self.node(node), operator)

    def _converted(self, typed: Typed, target: Type) -> Term:
        """For a common type, which if it is signed holds every value of both operands."""
        return self.number(typed) if target.signed else _narrowed(self.number(typed), target)

    def _compared(self, operator: str, left: Typed, right: Typed) -> Typed:
        if casts.may_move(left.type, right.type):
            raise NotLowerable
        common = result_types.common_type(_like(left), _like(right))
        a, b = self._converted(left, common), self._converted(right, common)
        return Typed(types.BOOLEAN, value=Operation(operator, a, b, common.signed))

    def _binary(self, node: syntax.Binary, left: Typed, right: Typed) -> Typed:
        operator = node.operator
        if operator in ("+", "-") and (_is_pointer(left) or _is_pointer(right)):
            if _is_pointer(right) and operator == "+":
                left, right = right, left
            return self._moved(self.number(left), left.type.target, operator, right)
        common, result = result_types.of_binary(node, _like(left), _like(right))
        is_shift = operator in result_types.SHIFTS
        a = self._converted(left, common)
        b = self.number(right) if is_shift else self._converted(right, common)
        return Typed(result, value=Operation(operator, a, b, common.signed))

    def _moved(self, start: Term, item: Type, operator: str, count: Typed) -> Typed:
        if _is_pointer(count) or item.is_dynamic or not (item.size or item.kind is Kind.VOID):
            raise NotLowerable
        distance = Operation("*", self.number(count), Constant(item.size or 1))
        return Typed(self._pointer_to(item), value=Operation(operator, start, distance))

    def _item(self, base: Typed, index: Typed) -> Typed:
        if not _is_pointer(base) or languages.viewer(base.type):
            raise NotLowerable
        start = base.address if base.type.kind is Kind.ARRAY else self.number(base)
        if start is None:
            raise NotLowerable
        return self._pointee(self._moved(start, base.type.target, "+", index))

    def _choice(self, node: syntax.Choice) -> Typed:
        one, other = (_unwrapped(self.node(side)) for side in (node.if_true, node.if_false))
        if not (one.type.is_integral and other.type.is_integral):
            raise NotLowerable
        target = result_types.of_choice(node, _like(one), _like(other))
        sides = self.number(one), self.number(other)
        return Typed(target or one.type, value=terms.Choice(self.condition(node.condition), *sides))

    def _cast(self, target: Type, node: syntax.Node) -> Typed:
        operand = self.node(node)
        if result_types.may_keep_width(target):
            target = result_types.in_language(target, self._language_of(node))
        if target.bases or operand.type.bases or casts.may_move(operand.type, target):
            raise NotLowerable
        if operand.address and (not target.is_scalar or operand.type.kind is Kind.OPAQUE):
            return Typed(target, operand.address)
        if not target.is_scalar or target.kind is Kind.FLOAT:
            raise NotLowerable
        number = self.number(operand)
        return _truth(number) if target.kind is Kind.BOOLEAN else Typed(target, value=number)

    def _field(self, owner: Typed, name: str) -> Typed:
        if _is_pointer(owner):
            owner = self._pointee(owner)
        route = members.find(owner.type, name)
        member = route.fixed if route else None
        if member is None:
            raise NotLowerable
        return _member(owner, member)


def _member(owner: Typed, member: types.Member) -> Typed:
    offset = member.offset // 8
    bits = (member.offset % 8, member.size) if member.is_bit_field else None
    if owner.address:
        return Typed(member.type, _offset(owner.address, offset), bits=bits)
    if owner.value is None or owner.type.size > 8:
        raise NotLowerable
    return Typed(member.type, value=Operation(">>", owner.value, Constant(8 * offset)), bits=bits)


def _unwrapped(typed: Typed, operator: str = "") -> Typed:
    """As `Values.plain`, for the wrappers whose value is always in the same place."""
    if operator and typed.type.kind is Kind.STRUCT and doubt_about(typed.type, operator):
        # The evaluator must get to give its warning.
        raise NotLowerable
    for _ in range(_MAX_WRAPPERS):
        if typed.type.is_scalar:
            break
        has_view = languages.viewer(typed.type) is not None
        inner = fixed_inner(typed.type) if has_view else only_member(typed.type)
        if inner is None:
            break
        typed = _member(typed, inner)
        # Wrappers around references are compared by what those lead to.
        if typed.type.is_scalar and languages.viewer(typed.type):
            raise NotLowerable
    return typed
