"""The nodes of an expression's syntax tree."""

from __future__ import annotations

from msgspec import Struct


class Node(Struct, frozen=True, eq=False):
    pass


class Number(Node, frozen=True):
    value: int | float
    is_unsigned: bool = False
    is_long: bool = False


class Text(Node, frozen=True):
    value: bytes


class Name(Node, frozen=True):
    """`'file.c'::ns::name`. `rooted` means that it began with `::`."""

    parts: tuple[str, ...]
    file: str | None = None
    rooted: bool = False

    def __str__(self) -> str:
        return "::".join((f"'{self.file}'", *self.parts) if self.file else self.parts)


class Special(Node, frozen=True):
    """`$new`, or a register."""

    name: str


class TypeName(Node, frozen=True):
    """`words` holds C's keywords, or the parts of a name; `tag` is struct, union, enum or class."""

    words: tuple[str, ...]
    tag: str | None = None
    pointers: int = 0


class Unary(Node, frozen=True):
    operator: str
    operand: Node


class Binary(Node, frozen=True):
    operator: str
    left: Node
    right: Node


class Choice(Node, frozen=True):
    condition: Node
    if_true: Node
    if_false: Node


class Cast(Node, frozen=True):
    type: TypeName
    operand: Node


class SizeOf(Node, frozen=True):
    operand: Node


class Field(Node, frozen=True):
    operand: Node
    name: str


class Index(Node, frozen=True):
    operand: Node
    index: Node


class Slice(Node, frozen=True):
    """`table[3:7]`: items 3 to 6."""

    operand: Node
    start: Node
    end: Node
