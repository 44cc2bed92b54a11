"""Evaluate an expression by C's rules. Memory is read only when a value is needed."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from tracer.expressions import syntax
from tracer.expressions.operands import (
    Context,
    EvaluationError,
    Operand,
    Unreadable,
    from_number,
    to_number,
)
from tracer.expressions.parser import BUILT_IN_TYPES
from tracer.expressions.syntax import Node
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

_INT = types.integer(4)
_TRUTH = {truth: from_number(types.BOOLEAN, truth) for truth in (False, True)}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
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
    "<<": lambda a, b: a << (b & 127),
    ">>": lambda a, b: a >> (b & 127),
}
_MAX_MEMBERS_LISTED = 40
_MAX_SPLIT_SIZE = 4096
_MAX_WRAPPERS = 8


class Evaluator:
    def __init__(self, context: Context) -> None:
        self._context = context

    def evaluate(self, node: Node) -> Operand:
        operand = _RULES[type(node)](self, node)
        if operand.type.kind is Kind.REFERENCE:
            return Operand(operand.type.target, self._integer(operand) & self._context.address_mask)
        return operand

    def data(self, operand: Operand) -> bytes:
        if operand.data is not None:
            return bytes(operand.data)
        if operand.pieces is not None:
            return self._assembled(operand)
        return self._context.read(operand.address or 0, operand.size)

    def _assembled(self, split: Operand) -> bytes:
        """Join the pieces of a variable that the optimiser has split. Gaps must be padding."""
        kind, whole = split.type, bytearray(min(split.size, _MAX_SPLIT_SIZE))
        items = range(kind.count if kind.target.size else 0)
        parts = [(m.type, m.offset, m.size * m.is_bit_field) for m in kind.members]
        parts += [
            (kind.target, 8 * kind.target.size * index, 0) for index in items[:_MAX_SPLIT_SIZE]
        ]
        for inner, offset, width in parts:
            data = self.data(split.part(inner, offset, width))
            whole[offset // 8 : offset // 8 + len(data)] = data
        if parts and len(whole) == split.size:
            return bytes(whole)
        adjoining = [p for start, p in (split.pieces or {}).items() if 0 <= start < split.size]
        if sum(piece.size for piece in adjoining) != split.size:
            raise EvaluationError("it was split up, and this part of it was optimised out")
        return b"".join(map(self.data, adjoining))

    def number(self, operand: Operand) -> int | float:
        if operand.type.is_scalar:
            return to_number(operand, operand.data or self.data(operand))
        if operand.type.kind in (Kind.ARRAY, Kind.FUNCTION) and operand.address is not None:
            return operand.address
        if (inner := _unwrapped(operand)) is not operand:
            return self.number(inner)
        raise EvaluationError(f"a value of type {operand.type.name} is not a number")

    def is_true(self, node: Node) -> bool:
        operand = self.evaluate(node)
        return operand is not _TRUTH[False] and bool(self.number(operand))

    def _integer(self, operand: Operand) -> int:
        number = self.number(operand)
        if isinstance(number, float):
            raise EvaluationError("this needs an integer, not a floating-point number")
        return number

    def _text(self, node: syntax.Text) -> Operand:
        return Operand(types.array_of(self._char(), len(node.value)), data=node.value)

    def _char(self) -> Type:
        return Type(Kind.CHAR, "char", 1, signed=self._context.char_is_signed)

    def _name(self, node: syntax.Name) -> Operand:
        if len(node.parts) == 1 and not node.file and not node.rooted:
            word = node.parts[0]
            if word in ("true", "false"):
                return from_number(types.BOOLEAN, word == "true")
            if word in ("NULL", "nullptr"):
                return from_number(types.pointer_to(types.VOID, self._context.word_size), 0)
        return self._context.variable(node)

    def _special(self, node: syntax.Special) -> Operand:
        operand = self._context.special(node.name)
        if operand is None:
            raise EvaluationError(f"${node.name} has no value here")
        return operand

    def _pointee(self, operand: Operand) -> Operand:
        """What a pointer points to, or an array's first item."""
        kind = operand.type.kind
        if kind is Kind.ARRAY:
            return operand.part(operand.type.target, 0)
        if kind is not Kind.POINTER and not operand.type.is_integral:
            raise EvaluationError(f"a value of type {operand.type.name} is not a pointer")
        target = operand.type.target if kind is Kind.POINTER else _INT
        if target.kind is Kind.VOID:
            raise EvaluationError("a void pointer has no value; cast it, as in *(int *)p")
        return Operand(target, self._integer(operand) & self._context.address_mask)

    def _unary(self, node: syntax.Unary) -> Operand:
        operand = self.evaluate(node.operand)
        if node.operator == "*":
            return self._pointee(operand)
        if node.operator == "&":
            if operand.address is None or operand.bits:
                raise EvaluationError("that value has no address")
            return from_number(self._pointer_to(operand.type), operand.address)
        if node.operator == "!":
            return from_number(types.BOOLEAN, not self.number(operand))
        if node.operator == "~":
            return from_number(promoted(operand), ~self._integer(operand))
        number = self.number(operand)
        return from_number(promoted(operand), -number if node.operator == "-" else number)

    def _pointer_to(self, target: Type) -> Type:
        return types.pointer_to(target, self._context.word_size)

    def _binary(self, node: syntax.Binary) -> Operand:
        symbol = node.operator
        if symbol in ("&&", "||"):
            decided = self.is_true(node.left) == (symbol == "||")
            return from_number(
                types.BOOLEAN, symbol == "||" if decided else self.is_true(node.right)
            )
        left, right = self.evaluate(node.left), self.evaluate(node.right)
        if symbol != "@":
            left, right = _unwrapped(left), _unwrapped(right)
        if symbol in _COMPARISONS and left.type.signed and right.type.signed:
            return _TRUTH[_COMPARISONS[symbol](self.number(left), self.number(right))]
        if symbol == "@":
            return self._repeat(left, self._integer(right))
        if symbol in ("==", "!=") and syntax.Text in (type(node.left), type(node.right)):
            longest = max(len(o.data) for o in (left, right) if o.data is not None) + 1
            is_same = self._string(left, longest) == self._string(right, longest)
            return from_number(types.BOOLEAN, is_same == (symbol == "=="))
        if symbol in "+-" and (_is_pointer(left) or _is_pointer(right)):
            return self._pointer_arithmetic(symbol, left, right)
        common = promoted(left) if symbol in ("<<", ">>") else common_type(left, right)
        a, b = (_converted(self.number(operand), common) for operand in (left, right))
        if symbol in _COMPARISONS:
            return from_number(types.BOOLEAN, _COMPARISONS[symbol](a, b))
        return from_number(common, _calculate(symbol, a, b))

    def _string(self, operand: Operand, longest: int) -> bytes:
        if operand.type.kind is Kind.ARRAY:
            return self.data(operand.part(types.opaque(min(longest, operand.size)), 0)).split(
                b"\0"
            )[0]
        start, text = self._integer(operand), b""
        while len(text) < longest and (byte := self._context.read(start + len(text), 1)) != b"\0":
            text += byte
        return text

    def _pointer_arithmetic(self, symbol: str, left: Operand, right: Operand) -> Operand:
        if not _is_pointer(left):
            if symbol == "-":
                raise EvaluationError("a pointer cannot be taken from a number")
            left, right = right, left
        item, a, b = left.type.target, self._integer(left), self._integer(right)
        step = item.size or 1
        if not _is_pointer(right):
            return from_number(self._pointer_to(item), _ARITHMETIC[symbol](a, b * step))
        if symbol == "+":
            raise EvaluationError("two pointers cannot be added")
        return from_number(types.integer(self._context.word_size), (a - b) // step)

    def _repeat(self, first: Operand, count: int) -> Operand:
        if first.address is None or first.bits:
            raise EvaluationError("only a value in memory can begin an array")
        if count <= 0:
            raise Unreadable(f"an array cannot have {count} items")
        return Operand(types.array_of(first.type, count), first.address)

    def _item(self, base: Operand, index: int) -> Operand:
        base = _unwrapped(base)
        if base.type.kind is Kind.OPAQUE:
            base = base.part(types.array_of(types.integer(1, False), base.size), 0)
        if base.type.kind not in (Kind.ARRAY, Kind.POINTER):
            raise EvaluationError(f"a value of type {base.type.name} cannot be indexed")
        first = self._pointee(base)
        if base.type.kind is Kind.ARRAY and base.data is not None:
            if not 0 <= index < base.type.count:
                raise Unreadable(f"index {index} is out of range")
            return base.part(first.type, 8 * index * first.size)
        return first.part(first.type, 8 * index * first.size)

    def _index(self, node: syntax.Index) -> Operand:
        return self._item(self.evaluate(node.operand), self._integer(self.evaluate(node.index)))

    def _slice(self, node: syntax.Slice) -> Operand:
        start, end = (self._integer(self.evaluate(bound)) for bound in (node.start, node.end))
        return self._repeat(self._item(self.evaluate(node.operand), start), end - start)

    def _field(self, node: syntax.Field) -> Operand:
        owner = self.evaluate(node.operand)
        if _is_pointer(owner):
            owner = self._pointee(owner)
        if owner.type.kind not in (Kind.STRUCT, Kind.UNION):
            raise EvaluationError(
                f"a value of type {owner.type.name} has no member '{node.name}'; "
                "members need a struct with debug information (-g)"
            )
        members = owner.type.members
        # A derived class's member hides that of its base.
        member = next((m for m in reversed(members) if m.name == node.name), None)
        if member is None:
            listed = ", ".join(member.name for member in members[:_MAX_MEMBERS_LISTED])
            more = ", ..." * (len(members) > _MAX_MEMBERS_LISTED)
            raise EvaluationError(
                f"{owner.type.name} has no member '{node.name}'; its members are {listed}{more}"
            )
        return owner.part(member.type, member.offset, member.size * member.is_bit_field)

    def _choice(self, node: syntax.Choice) -> Operand:
        return self.evaluate(node.if_true if self.is_true(node.condition) else node.if_false)

    def _cast(self, node: syntax.Cast) -> Operand:
        target, operand = self.type_named(node.type), self.evaluate(node.operand)
        if not target.is_scalar:
            if operand.address is None:
                raise EvaluationError(f"only a value in memory can be cast to {target.name}")
            return Operand(target, operand.address)
        if operand.type.kind is Kind.OPAQUE and operand.address is not None:
            return Operand(target, operand.address)
        number = self.number(operand)
        if target.kind is Kind.FLOAT and target.size > 8:
            target = types.DOUBLE
        return from_number(target, bool(number) if target.kind is Kind.BOOLEAN else number)

    def _size_of(self, node: syntax.SizeOf) -> Operand:
        inner = node.operand
        kind = (
            self.type_named(inner)
            if isinstance(inner, syntax.TypeName)
            else self.evaluate(inner).type
        )
        return from_number(types.integer(self._context.word_size, False), kind.size)

    def type_named(self, name: syntax.TypeName) -> Type:
        built = self._built_in_type(name.words) or self._context.named_type(name)
        for _ in range(name.pointers):
            built = self._pointer_to(built)
        return built

    def _built_in_type(self, words: tuple[str, ...]) -> Type | None:
        word_size = self._context.word_size
        if words[0] not in BUILT_IN_TYPES:
            if sized := re.fullmatch(r"(u?)int(8|16|32|64)_t|([ui])(8|16|32|64)", words[0]):
                size, is_unsigned = int(sized[2] or sized[4]) // 8, "u" in (sized[1], sized[3])
                return types.integer(size, not is_unsigned)
            if words[0] in ("size_t", "ssize_t", "uintptr_t", "intptr_t"):
                return types.integer(word_size, words[0] in ("ssize_t", "intptr_t"))
            return None
        if words == ("char",):
            return self._char()
        fixed = {"void": types.VOID, "bool": types.BOOLEAN, "_Bool": types.BOOLEAN}
        fixed |= {"float": Type(Kind.FLOAT, "float", 4), "double": types.DOUBLE}
        if words[0] in fixed:
            return fixed[words[0]]
        if "double" in words:
            raise EvaluationError("a cast to long double is not supported; cast to double")
        by_length = (4, word_size, 8)[min(words.count("long"), 2)]
        size = 1 if "char" in words else 2 if "short" in words else by_length
        return types.integer(size, "unsigned" not in words)


@lru_cache(maxsize=1024)
def _literal(node: syntax.Number) -> Operand:
    if isinstance(node.value, float):
        return from_number(types.DOUBLE, node.value)
    size = 8 if node.is_long or node.value >> 31 + node.is_unsigned else 4
    is_signed = not node.is_unsigned and not node.value >> 63
    return from_number(types.integer(size, is_signed), node.value)


def _unwrapped(operand: Operand) -> Operand:
    """The value inside single-member structs, such as `std::atomic` or Rust's `Cell`."""
    for _ in range(_MAX_WRAPPERS):
        if operand.type.kind is not Kind.STRUCT or len(operand.type.members) != 1:
            break
        (member,) = operand.type.members
        operand = operand.part(member.type, member.offset, member.size * member.is_bit_field)
    return operand


def _is_pointer(operand: Operand) -> bool:
    return operand.type.kind in (Kind.POINTER, Kind.ARRAY)


def promoted(operand: Operand) -> Type:
    kind = operand.type
    if kind.kind is Kind.FLOAT:
        return types.DOUBLE
    if not kind.is_integral:
        return types.integer(8, False)
    is_narrow = kind.size < 4 or (operand.bits and operand.bits[1] < 32)
    return _INT if is_narrow else types.integer(kind.size, kind.signed)


def common_type(left: Operand, right: Operand) -> Type:
    candidates = (promoted(left), promoted(right))
    return max(candidates, key=lambda kind: (kind.kind is Kind.FLOAT, kind.size, not kind.signed))


def _converted(number: int | float, target: Type) -> int | float:
    if target.kind is Kind.FLOAT or isinstance(number, float):
        return float(number)
    return number if target.signed else number & (1 << 8 * target.size) - 1


def _calculate(symbol: str, a: int | float, b: int | float) -> int | float:
    if isinstance(a, int) and isinstance(b, int):
        if symbol in "/%" and not b:
            raise Unreadable("division by zero")
        return _INTEGER_ARITHMETIC[symbol](a, b)
    if symbol == "/":
        return a / b if b else math.copysign(math.inf, a) if a else math.nan
    if symbol not in _ARITHMETIC:
        raise EvaluationError(f"{symbol} needs integers")
    return float(_ARITHMETIC[symbol](a, b))


_RULES: dict[type, Callable[[Evaluator, Any], Operand]] = {
    syntax.Number: lambda _, node: _literal(node),
    syntax.Text: Evaluator._text,
    syntax.Name: Evaluator._name,
    syntax.Special: Evaluator._special,
    syntax.Unary: Evaluator._unary,
    syntax.Binary: Evaluator._binary,
    syntax.Choice: Evaluator._choice,
    syntax.Cast: Evaluator._cast,
    syntax.SizeOf: Evaluator._size_of,
    syntax.Field: Evaluator._field,
    syntax.Index: Evaluator._index,
    syntax.Slice: Evaluator._slice,
}
