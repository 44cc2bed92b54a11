"""The nodes of an expression's syntax tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from msgspec import Struct
from msgspec.structs import astuple

if TYPE_CHECKING:
    from fractions import Fraction


class Node(Struct, frozen=True, eq=False):
    pass


class Number(Node, frozen=True):
    """A Fraction is a `long double`."""

    value: int | float | Fraction
    is_unsigned: bool = False
    is_long: bool = False
    is_character: bool = False
    is_single: bool = False


class Text(Node, frozen=True):
    value: bytes


class Name(Node, frozen=True):
    """`'file.c'::ns::name`. `rooted` means that it began with `::`."""

    parts: tuple[str, ...]
    file: str | None = None
    rooted: bool = False
    # What stood between its single quotes. Beside a string, it is one.
    quoted: bytes | None = None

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
    file: str | None = None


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
    # Whether it is a `dynamic_cast`.
    is_checked: bool = False


class Assertion(Node, frozen=True):
    """Go's `x.(T)`."""

    operand: Node
    type: str


class SizeOf(Node, frozen=True):
    operand: Node


class Field(Node, frozen=True):
    operand: Node
    name: str


class Index(Node, frozen=True):
    operand: Node
    index: Node


class Slice(Node, frozen=True):
    """`table[3:7]`: items 3 to 6. Without an `end`, it has all the rest."""

    operand: Node
    start: Node
    end: Node | None


class Range(Node, frozen=True):
    """Fortran's `2:4`, with both ends. Either may be left out."""

    first: Node | None
    last: Node | None


class Call(Node, frozen=True):
    """`v.size()`, `len(s)`, `Some(3)` or `a(2,1)`. Nothing runs in the program for it."""

    operand: Node
    arguments: tuple[Node, ...]

    @property
    def name(self) -> str:
        callee = self.operand
        if isinstance(callee, Name):
            return callee.parts[-1]
        return callee.name if isinstance(callee, Field | Special) else ""


class Either(Node, frozen=True):
    """Text such as `x%y` or `x & 1 == 0`, which means something else in some languages."""

    usual: Node
    others: tuple[tuple[str, Node], ...]

    def reading(self, language: str) -> Node:
        return dict(self.others).get(language, self.usual)


class Written(Node, frozen=True):
    """A whole expression with its text, in which the program may have macros."""

    node: Node
    text: str


class Fixed(Node, frozen=True):
    """An `Operand` in place of a name: a local, as it lies in one call's frame."""

    value: Any


def rewritten(node: Any, replacement: Callable[[Node], Node | None]) -> Any:
    """A copy, in which each node that has a replacement is that."""
    if isinstance(node, Node):
        return replacement(node) or type(node)(*rewritten(astuple(node), replacement))
    if isinstance(node, tuple):
        return tuple(rewritten(child, replacement) for child in node)
    return node


def walk(node: object) -> Iterator[Node]:
    """The node and all below it."""
    if isinstance(node, Node):
        yield node
        node = astuple(node)
    for child in node if isinstance(node, tuple) else ():
        yield from walk(child)


def member_chain(node: Node) -> tuple[Node, tuple[str, ...]]:
    """`a.b.c` as the node `a` and the names after it."""
    members: list[str] = []
    while isinstance(node, Field):
        members.insert(0, node.name)
        node = node.operand
    return node, tuple(members)


@lru_cache(maxsize=1024)
def variables(expression: Node) -> tuple[Node, ...]:
    """The nodes that may name a variable. That includes `a.b`, which in Go can be a package's."""
    return tuple(
        node
        for node in walk(expression)
        if isinstance(node.operand if isinstance(node, Field) else node, Name | Special | Fixed)
    )
