"""Walk an expression's syntax tree: resolve its names, and apply the rule for each node.

This is the only walker. What the rules compute goes through `self.calculator`, which gives numbers
for a stopped thread and terms for BPF. Memory is read only when a value is needed.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from msgspec.structs import replace

from tracer.expressions import (
    calls,
    casts,
    comparison,
    indexing,
    languages,
    operators,
    patterns,
    result_types,
    syntax,
)
from tracer.expressions.arithmetic import COMPARISONS
from tracer.expressions.calculator import FALSE, TRUE, TypeFinder
from tracer.expressions.members import NoMember
from tracer.expressions.operands import (
    AmbiguousType,
    EvaluationError,
    Operand,
    UnknownName,
    Unreadable,
    from_number,
)
from tracer.expressions.syntax import Node
from tracer.expressions.values import Values
from tracer.expressions.views import Wrapped
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

_QUAD = Type(Kind.FLOAT, "_Float128", 16)
# Looking up a member of an enum takes as long as a call, and every node needs this one.
_REFERENCE = Kind.REFERENCE
_KEYWORDS = {("true",): TRUE, ("false",): FALSE, **{(null,): None for null in patterns.NULLS}}


def _dotted_name(node: syntax.Field) -> syntax.Name | None:
    root, members = syntax.member_chain(node)
    if not isinstance(root, syntax.Name):
        return None
    return syntax.Name((*root.parts, *members), root.file)


class Evaluator(Values):
    def evaluate(self, node: Node) -> Operand:
        operand = self._RULES[type(node)](self, node)
        return self.referred(operand) if operand.type.kind is _REFERENCE else operand

    def evaluate_whole(self, node: Node) -> Operand:
        """As it is printed or watched: an object as its real class, with all its bases."""
        if isinstance(node, syntax.Written):
            node = self.context.expanded(node)
        operand = self.evaluate(node)
        return self.completed(
            operand if isinstance(node, syntax.Cast) else self.as_real_class(operand)
        )

    def is_true(self, node: Node) -> bool:
        operand = self.evaluate(node)
        return operand is not FALSE and (operand is TRUE or self.truth(operand) is TRUE)

    def _number(self, node: syntax.Number) -> Operand:
        if type(node.value) in (int, float):
            return patterns.literal(node)
        return from_number(self.context.long_double if node.is_long else _QUAD, node.value)

    def _text(self, node: syntax.Text) -> Operand:
        kind = types.array_of(casts.char_type(self.context), len(node.value))
        return Operand(kind, data=node.value)

    def _name(self, node: syntax.Name) -> Operand:
        if node.parts not in _KEYWORDS or node.file or node.rooted:
            return self.context.variable(node)
        return _KEYWORDS[node.parts] or self.pointer(types.VOID, 0)

    def _special(self, node: syntax.Special) -> Operand:
        operand = self.context.special(node.name)
        if operand is None:
            raise EvaluationError(f"${node.name} has no value here")
        return operand

    def _either(self, node: syntax.Either) -> Operand:
        """Read it in its variables' language, or as C if that fails, as Fortran's `n%k` can."""
        own = node.reading(self._language_of(node))
        try:
            return self.evaluate(own)
        except (Unreadable, NoMember):
            raise
        except EvaluationError:
            if own is not node.usual:
                with suppress(EvaluationError):
                    return self.evaluate(node.usual)
            raise

    def _language_of(self, expression: Node) -> str:
        """The language of its first variable that is not in C, or else C."""
        for node in syntax.variables(expression):
            with suppress(EvaluationError):
                if (language := self.evaluate(node).type.language) != "c":
                    return language
        return "c"

    def _unary(self, node: syntax.Unary) -> Operand:
        operand = self.evaluate(node.operand)
        if node.operator == "&":
            if not operand.has_address or operand.bits:
                raise EvaluationError("that value has no address")
            return self.calculator.address_of(operand, self.pointer_type(operand.type))
        operand = self.as_operand(node.operator, operand)
        if node.operator == "*":
            return operand if calls.gives_guard(node.operand) else self.pointee(operand)
        return operators.unary(self, node.operator, operand)

    def _binary(self, node: syntax.Binary) -> Operand:
        symbol = node.operator
        if symbol in COMPARISONS:
            return self._comparison(node)
        if symbol in ("&&", "||"):
            first = self.truth(self.evaluate(node.left))
            if first is (FALSE if symbol == "&&" else TRUE):
                return first
            second = self.truth(self.evaluate(node.right))
            sides = (second, FALSE) if symbol == "&&" else (TRUE, second)
            return self.calculator.select(first, *sides)
        left = self.evaluate(node.left)
        if symbol == "%" and left.type.kind is Kind.STRUCT:
            # Fail before the right side is looked up, because that may be this struct's member.
            self.as_scalar(left)
        right = self.evaluate(node.right)
        if symbol == "@":
            return indexing.repeated(left, self.integer(right))
        return operators.binary(self, node, left, right)

    def _comparison(self, node: syntax.Binary) -> Operand:
        evaluate = self.evaluate
        left = evaluate(node.left)
        may_match = not left.type.is_integral and node.operator in operators.EQUALITIES
        if may_match and (is_same := patterns.matches(self, evaluate, left, node.right)):
            return is_same if node.operator == "==" else operators.negation(self, is_same)
        written = node.right
        if left.type.kind is Kind.POINTER and languages.is_transparent(left.type):
            written = languages.of(left.type).key_of(written)
        right = patterns.beside(self, evaluate, left, written)
        if type(node.left) is syntax.Number:
            left = patterns.beside(self, evaluate, right, node.left)
        return operators.compared(self, node, left, right)

    def _index(self, node: syntax.Index) -> Operand:
        base = self.as_operand("[]", self.evaluate(node.operand))
        key = languages.of(base.type).key_of(node.index)
        return indexing.looked_up(self, base, self.evaluate(key))

    def _slice(self, node: syntax.Slice) -> Operand:
        whole, start = self.evaluate(node.operand), self._count(node.start)
        return indexing.sliced(self, whole, start, self._count(node.end) if node.end else None)

    def _count(self, node: Node) -> int:
        return self.integer(self.dereferenced(self.evaluate(node)))

    def _field(self, node: syntax.Field) -> Operand:
        """A member, or else Go's `package.variable`, which is written in the same way."""
        try:
            owner = self.evaluate(node.operand)
            if owner.type.shape and owner.type.item.kind is Kind.STRUCT:
                return indexing.components(self, owner, node.name)
            if owner.type.kind is not Kind.FUNCTION:
                return self.member(owner, node.name)
        except UnknownName:
            if packaged := self._dotted(node):
                return packaged
            raise
        except EvaluationError:
            # Variables of other packages can have the name of this one.
            if (packaged := self._dotted(node)) and packaged.type.language == "go":
                return packaged
            raise
        if name := _dotted_name(node):
            return self.context.variable(name)
        raise EvaluationError(f"a function has no member '{node.name}'")

    def _dotted(self, node: syntax.Field) -> Operand | None:
        with suppress(UnknownName):
            if name := _dotted_name(node):
                return self.context.variable(name)
        return None

    def _call(self, node: syntax.Call) -> Operand:
        callee, given, name = node.operand, node.arguments, node.name
        if name.lower() in ("allocated", "associated", "present") and len(given) == 1:
            return TRUE if self._has_target(given[0]) else FALSE
        is_conversion = len(given) == 1 and not calls.is_known(name)
        if is_conversion and (target := self._type_meant_by(callee)):
            return casts.cast(
                self, self._as_written(target, given[0]), self.dereferenced(self.evaluate(given[0]))
            )
        try:
            array = self.evaluate(callee)
        except EvaluationError:
            if given and not calls.is_known(name):
                raise
            array = None
        if array and given and isinstance(view := self.view(array), Wrapped):
            array = view.inner
        if (
            array
            and array.type.kind is Kind.ARRAY
            and (array.type.shape or comparison.is_string(self, array))
        ):
            return indexing.section(self, array, [self._subscript(each) for each in given])
        if isinstance(callee, syntax.Field):
            # The argument of an atomic's `load` is only its memory order.
            given = (callee.operand, *(() if name.lower() == "load" else given))
        first = [self.evaluate(each) for each in given[:1]]
        rest = (languages.of(first[0].type).key_of(each) for each in given[1:])
        return calls.call(self, name, [*first, *map(self.evaluate, rest)])

    def _has_target(self, node: Node) -> bool:
        try:
            return bool(self.evaluate(node).address)
        except Unreadable:
            return False

    def _subscript(self, node: Node) -> indexing.Subscript:
        if not isinstance(node, syntax.Range):
            return self.integer(self.evaluate(node))
        first, last = (
            self.integer(self.evaluate(end)) if end else None for end in (node.first, node.last)
        )
        return first, last

    def _range(self, node: syntax.Range) -> Operand:
        raise EvaluationError("only a Fortran array takes a range in parentheses; write a[2:4]")

    def _choice(self, node: syntax.Choice) -> Operand:
        holds = self.truth(self.evaluate(node.condition))
        if holds is not TRUE and holds is not FALSE:
            sides = [self.plain(self.evaluate(side)) for side in (node.if_true, node.if_false)]
            if target := result_types.of_choice(node, *sides):
                sides = [self.calculator.convert(side, target) for side in sides]
            return self.calculator.select(holds, *sides)
        order = 1 if holds is TRUE else -1
        taken, skipped = (node.if_true, node.if_false)[::order]
        chosen, target = self.evaluate(taken), None
        # A side may have no type to be found now, as the value of an empty optional has not.
        with suppress(EvaluationError):
            if (own := self.plain(chosen)).type.is_scalar:
                typing = Evaluator(self.context, TypeFinder(self.context))
                other = typing.plain(typing.evaluate(skipped))
                target = result_types.of_choice(node, *(own, other)[::order])
        return self.calculator.convert(own, target) if target else chosen

    def _cast(self, node: syntax.Cast) -> Operand:
        target, inner = self._target_of(node), node.operand
        if node.is_checked:
            return casts.dynamic_cast(self, target, self.evaluate(inner))
        if isinstance(inner, syntax.Unary) and inner.operator == "&":
            with self.context.untyped_is_fine():
                operand = self.evaluate(inner)
        else:
            operand = self.evaluate(inner)
        if (
            target.is_scalar
            and target.kind is not Kind.POINTER
            and not casts.takes_address(node.type)
        ):
            operand = self.dereferenced(operand)
        return casts.cast(self, self._as_written(target, inner), operand)

    def _target_of(self, node: syntax.Cast) -> Type:
        """Of several types of that name, it is the one in the file of the operand's variable."""
        try:
            return casts.type_named(self.context, node.type)
        except AmbiguousType:
            for variable in syntax.variables(node.operand)[:1]:
                with suppress(EvaluationError):
                    file = self.evaluate(variable).type.unit_path
                    return casts.type_named(self.context, replace(node.type, file=file))
            raise

    def _as_written(self, target: Type, converted: Node) -> Type:
        """Give a cast's type the language of its operand, so that `x as u8` wraps as in Rust."""
        if not result_types.may_keep_width(target):
            return target
        return result_types.in_language(target, self._language_of(converted))

    def _size_of(self, node: syntax.SizeOf) -> Operand:
        inner = node.operand
        if isinstance(inner, syntax.TypeName):
            kind = casts.type_named(self.context, inner)
        else:
            kind = self._type_meant_by(inner) or self.evaluate(inner).type
        if not kind.size and (kind.is_dynamic or kind.kind is Kind.FUNCTION or kind.is_open):
            raise EvaluationError(f"the size of {kind.name} is not known")
        return from_number(
            types.integer(self.context.word_size, False), kind.size - kind.flexible_size
        )

    def _type_meant_by(self, node: Node) -> Type | None:
        """The type of this name, unless a variable has it. A function may be its constructor."""
        if not isinstance(node, syntax.Name):
            return None
        with suppress(UnknownName):
            if self.evaluate(node).type.kind is not Kind.FUNCTION:
                return None
        # The program's own comes first, because Go's `int` is not C's.
        with suppress(UnknownName):
            return self.context.named_type(syntax.TypeName(node.parts))
        return casts.built_in_type(self.context, node.parts)

    _RULES: ClassVar[dict[type, Callable[[Evaluator, Any], Operand]]] = {
        syntax.Number: _number,
        syntax.Text: _text,
        syntax.Name: _name,
        syntax.Special: _special,
        syntax.Unary: _unary,
        syntax.Binary: _binary,
        syntax.Choice: _choice,
        syntax.Cast: _cast,
        syntax.SizeOf: _size_of,
        syntax.Field: _field,
        syntax.Index: _index,
        syntax.Slice: _slice,
        syntax.Call: _call,
        syntax.Range: _range,
        syntax.Either: _either,
        syntax.Assertion: lambda self, node: casts.asserted(
            self, self.evaluate(node.operand), node.type
        ),
        syntax.Written: lambda self, node: self.evaluate(self.context.expanded(node)),
        syntax.Fixed: lambda _, node: node.value,
    }
