"""Fortran. Its bounds, order and descriptors are all in the debug information."""

from __future__ import annotations

from collections.abc import Iterator

from tracer.expressions.languages.base import Language, Viewer
from tracer.expressions.memory import Memory
from tracer.expressions.operands import Operand
from tracer.expressions.views import View, Wrapped
from tracer.symbols.types import Kind, Member, Type, array_of


def _polymorphic(memory: Memory, value: Operand) -> View:
    """gfortran keeps a `class(t)` as a pointer to the object, beside one to its type."""
    data = memory.field(value, "_data")
    is_pointer = data.type.kind is Kind.REFERENCE
    return Wrapped(memory.at(data.type.target, memory.word(data)) if is_pointer else data)


class _Fortran(Language):
    literals_adapt = has_own_forms = True
    unwraps_structs = False
    padding = b" "
    true, false, null = ".true.", ".false.", "null()"

    def viewer(self, kind: Type) -> Viewer | None:
        return _polymorphic if kind.name.startswith("__class_") else super().viewer(kind)

    def folded(self, name: str) -> str:
        return name.lower()

    def stored(self, memory: Memory, owner: Operand, member: Member) -> Operand:
        """gfortran keeps the length of a `character(:)` in a component of its own."""
        value, hidden = owner.member(member), f"_{member.name}_length"
        is_string = value.type.kind is Kind.REFERENCE and value.type.target.why_unknown
        if not (is_string and any(each.name == hidden for each in owner.type.members)):
            return value
        if not (address := memory.word(value)):
            return value
        character = Type(Kind.CHAR, "character", 1)
        character.language = "fortran"
        return Operand(array_of(character, max(memory.count(owner, hidden), 0)), address)

    def promoting_members(self, kind: Type) -> Iterator[Member]:
        """An extended type has its parent as a first component of that name."""
        return (member for member in kind.members[:1] if member.name == member.type.name)

    def member_step(self, name: str) -> str:
        return f"%{name}"

    def struct_text(self, kind: Type, fields: list[tuple[str, str]]) -> str:
        return f"{kind.name}({super().struct_text(kind, fields)[1:-1]})"

    def list_text(self, kind: Type, items: list[str]) -> str:
        return f"[{', '.join(items)}]"

    def complex_text(self, real: str, imaginary: str) -> str:
        return f"({real}, {imaginary})"


LANGUAGE = _Fortran()
