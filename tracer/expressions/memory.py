"""Read values by their declared layout alone, with no knowledge of any library."""

from __future__ import annotations

from itertools import product

from tracer.expressions import members
from tracer.expressions.operands import Context, EvaluationError, Operand, Real, to_number
from tracer.symbols import types
from tracer.symbols.types import Type

_MAX_SPLIT_SIZE = 4096
_MOST_GATHERED = 1 << 16


class UnknownLayout(EvaluationError):
    """A library's type lacks the members that pytrace knows it by."""


class Memory:
    def __init__(self, context: Context) -> None:
        self.context = context

    def data(self, operand: Operand) -> bytes:
        if operand.data is not None:
            return bytes(operand.data)
        if operand.pieces is not None:
            return self._assembled(operand)
        if operand.type.is_strided:
            return self._gathered(operand)
        return self.context.read(operand.address or 0, operand.size)

    def loaded(self, operand: Operand) -> Operand:
        """With its bytes. One that is not in one piece has no address then."""
        if operand.type.why_unknown:
            self.context.settled(operand)
        if operand.type.is_strided:
            return Operand(types.packed(operand.type), data=self.data(operand))
        return Operand(operand.type, operand.address, self.data(operand), operand.bits)

    def _assembled(self, split: Operand) -> bytes:
        """Join the pieces of a variable that the optimiser has split. Gaps must be padding."""
        kind, whole = split.type, bytearray(min(split.size, _MAX_SPLIT_SIZE))
        items = range(kind.count if kind.target.size else 0)
        parts = [
            (m.type, m.offset, m.size * m.is_bit_field)
            for m in kind.members
            if m.size and not m.type.is_empty
        ]
        parts += [
            (kind.target, 8 * kind.target.size * index, 0) for index in items[:_MAX_SPLIT_SIZE]
        ]
        for inner, offset, width in parts:
            data = self.data(split.part(inner, offset, width))
            whole[offset // 8 : offset // 8 + len(data)] = data
        if (parts or kind.is_empty) and len(whole) == split.size:
            return bytes(whole)
        joined = b""
        for start, piece in sorted((split.pieces or {}).items()):
            first, end = len(joined) - start, min(piece.size, split.size - start)
            if 0 <= first < end:
                joined += self.data(piece.part(types.opaque(end - first), 8 * first))
        if len(joined) < split.size:
            raise EvaluationError("it was split up, and this part of it was optimised out")
        return joined

    def _gathered(self, array: Operand) -> bytes:
        size = array.type.item.size
        if array.size > size * _MOST_GATHERED:
            raise EvaluationError(
                f"it has more than {_MOST_GATHERED} items that lie apart; take a section"
            )
        offsets = ([n * d.stride for n in range(d.length)] for d in reversed(array.type.shape))
        start = array.address or 0
        return b"".join(self.context.read(start + sum(each), size) for each in product(*offsets))

    def scalar(self, operand: Operand) -> Real:
        return to_number(operand, operand.data or self.data(operand))

    def word(self, operand: Operand, index: int = 0) -> int:
        """One of the object's pointer-sized words."""
        size = self.context.word_size
        return int.from_bytes(
            self.data(operand.part(types.opaque(size), 8 * size * index)), "little"
        )

    def word_at(self, address: int, index: int = 0) -> int:
        size = self.context.word_size
        return int.from_bytes(self.context.read(address + size * index, size), "little")

    def at(self, kind: Type, address: int) -> Operand:
        operand = Operand(kind, address & self.context.address_mask)
        return self.context.settled(operand) if kind.is_dynamic else operand

    def field(self, operand: Operand, path: str) -> Operand:
        """`path` is names between dots. Where versions differ, a name is `one|other`."""
        for choices in path.split("."):
            found = (members.find(operand.type, name) for name in choices.split("|"))
            member = next((route.fixed for route in found if route), None)
            if member is None:
                raise UnknownLayout(f"{operand.type.name} has no member {choices}")
            operand = operand.member(member)
        return operand

    def count(self, operand: Operand, path: str) -> int:
        """A field that holds a number or an address, perhaps inside structs that only wrap it."""
        return int(self.scalar(self.innermost(self.field(operand, path))))

    def innermost(self, operand: Operand) -> Operand:
        """The first scalar that it stores."""
        for _ in range(_MAX_SPLIT_SIZE):
            if operand.type.is_scalar:
                return operand
            stored = (m for m in operand.type.members if m.type.is_scalar or m.type.members)
            if (first := next((member for member in stored if member.size), None)) is None:
                break
            operand = operand.member(first)
        raise UnknownLayout(f"{operand.type.name} stores no number")


def argument(kind: Type, index: int) -> Type:
    """A type among a template's arguments."""
    found = kind.arguments[index] if index < len(kind.arguments) else None
    if not isinstance(found, Type) or found.is_dynamic:
        raise UnknownLayout(f"the arguments of {kind.name} are not described")
    return found
