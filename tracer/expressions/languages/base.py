"""What differs between languages, as C has it. Each other language overrides a part."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from tracer.expressions.memory import Memory
from tracer.expressions.operands import Operand
from tracer.expressions.syntax import Node
from tracer.expressions.views import Fields, Pointer, View
from tracer.symbols.types import Kind, Member, Type

# Raises `UnknownLayout` for a version of the library that it does not know.
Viewer = Callable[[Memory, Operand], View]


def _complex(memory: Memory, value: Operand) -> View:
    half = value.type.target
    return Fields({"re": value.part(half, 0), "im": value.part(half, 8 * half.size)})


def transparent_pointer(memory: Memory, value: Operand) -> View:
    """The viewer of a pointer that stands for its target, as Rust's `&T` does."""
    return Pointer(value.type.target, memory.word(value), is_transparent=True)


class Language:
    # Whether a name beside a value can be a variant of its enum, as in `x == Some(5)`.
    has_variants = False
    # Whether `0.1` beside a 4-byte float is one too.
    literals_adapt = False
    # Whether arithmetic on narrow integers is done in an int.
    promotes_integers = True
    # Whether a struct of one member can be used as that member.
    unwraps_structs = True
    # Whether a pointer that is shown as its target also calculates as that.
    follows_references = False
    # Whether its structs and arrays are written otherwise than in the plain log.
    has_own_forms = False
    # What fills an array of characters after its text.
    padding = b"\0"
    true, false, null = "true", "false", "NULL"

    def viewer(self, kind: Type) -> Viewer | None:
        return _complex if kind.kind is Kind.COMPLEX else None

    def may_overload(self, kind: Type, operator: str) -> bool:
        """Whether the program may give the operator a meaning of its own for this struct."""
        return False

    def key_of(self, written: Node) -> Node:
        """The key that this subscript or argument looks up."""
        return written

    def folded(self, name: str) -> str:
        """The name as the debug information has it."""
        return name

    def is_indirect(self, described: str, name: str) -> bool:
        """Whether a local of the name `described` is a pointer to the variable `name`."""
        return False

    def variable(self, memory: Memory, storage: Operand) -> Operand:
        """The variable that the compiler keeps in this storage."""
        return storage

    def stored(self, memory: Memory, owner: Operand, member: Member) -> Operand:
        """A member, of which the rest of its owner may say more than its type does."""
        return owner.member(member)

    def promoting_members(self, kind: Type) -> Iterator[Member]:
        """Those whose own members can be named as the struct's."""
        return iter(())

    def member_step(self, name: str) -> str:
        return f".{name}"

    def struct_text(self, kind: Type, fields: list[tuple[str, str]]) -> str:
        return "{" + ", ".join(f"{name}={value}" if name else value for name, value in fields) + "}"

    def list_text(self, kind: Type, items: list[str]) -> str:
        return "{" + ", ".join(items) + "}"

    def entry_text(self, key: str, value: str) -> str:
        return f"{{{key}, {value}}}"

    def map_text(self, kind: Type, entries: list[str]) -> str:
        return "{" + ", ".join(entries) + "}"

    def complex_text(self, real: str, imaginary: str) -> str:
        return f"{real} - {imaginary[1:]}i" if imaginary[0] == "-" else f"{real} + {imaginary}i"

    def pointer_text(self, address: int, target: str) -> str:
        return f"{address:#x} => {target}"
