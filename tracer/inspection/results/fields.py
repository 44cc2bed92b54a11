"""A small value as the plain numbers in it, which is all that C's conventions look at."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from tracer.inspection.results.result import NO_CONVENTION, NotKnown
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf_types import DwarfType, member_of
from tracer.symbols.types import Kind, Type

_MOST_STEPS, _MOST_ALIASES, _DEEPEST = 4096, 16, 64
_ALIASES = ("typedef", "const_type", "volatile_type", "array_type")


class Sort(Enum):
    INTEGER = auto()
    BITS = auto()
    FLOAT = auto()
    X87 = auto()
    VECTOR = auto()
    # Room that alignment does not explain. A bit-field without a name is not described.
    GAP = auto()
    # On these two, compilers differ.
    EMPTY_ARRAY = auto()
    EMPTY_ALTERNATIVE = auto()


class Field(NamedTuple):
    """In bytes. A bit-field has all those that it touches."""

    sort: Sort
    offset: int
    size: int


def fields_of(kind: Type) -> list[Field]:
    return list(_Walk().fields(kind, 0, 0))


def members_of(entry: Entry) -> Iterator[Entry]:
    """Those that are stored. An anonymous struct or union is one."""
    return (child for child in entry.children("member") if not child.has("declaration"))


class _Walk:
    def __init__(self) -> None:
        self._steps = 0

    def _count_step(self, depth: int) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS or depth > _DEEPEST:
            raise NotKnown("its type is too intricate")

    def fields(self, kind: Type, at: int, depth: int) -> Iterator[Field]:
        self._count_step(depth)
        if kind.is_method_pointer:
            yield from (Field(Sort.INTEGER, at + n, kind.size // 2) for n in (0, kind.size // 2))
        elif kind.kind is Kind.FLOAT:
            yield Field(Sort.X87 if kind.is_x87 and kind.size > 8 else Sort.FLOAT, at, kind.size)
        elif kind.is_scalar:
            yield Field(Sort.INTEGER, at, kind.size)
        elif kind.is_vector:
            if kind.count < 2 or kind.size & kind.size - 1:
                raise NotKnown("compilers differ on a vector of this length")
            yield Field(Sort.VECTOR, at, kind.size)
        elif kind.kind is Kind.ARRAY and not kind.size:
            yield Field(Sort.EMPTY_ARRAY, at, 0)
        elif kind.kind in (Kind.ARRAY, Kind.COMPLEX):
            for offset in range(0, kind.size, kind.target.size):
                yield from self.fields(kind.target, at + offset, depth + 1)
        elif kind.variants:
            tag, by_tag = kind.variants
            for member in filter(None, (tag, *by_tag.values())):
                yield from self.fields(member.type, at + member.offset // 8, depth + 1)
        elif isinstance(kind, DwarfType) and kind.kind in (Kind.STRUCT, Kind.UNION):
            yield from self._of_members(kind, at, depth + 1)
        elif kind.size or kind.is_dynamic:
            raise NotKnown(f"{NO_CONVENTION} for {kind.name}")

    def _of_members(self, kind: DwarfType, at: int, depth: int) -> Iterator[Field]:
        spans = []
        for base in kind.bases:
            yield from self.fields(base.type, at + base.offset // 8, depth)
            spans.append((base.offset // 8, base.type.size, self._alignment(base.type, depth)))
        for child in members_of(kind.entry):
            member = member_of(child)
            start, end = member.offset // 8, (member.offset + member.size + 7) // 8
            if not 0 <= start <= end <= kind.size:
                raise NotKnown("its type is damaged")
            if _is_atomic(child) and not child.unit.main.is_by_gcc:
                raise NotKnown("compilers differ on a struct with an atomic member")
            if member.is_bit_field:
                yield Field(Sort.BITS, at + start, end - start)
            elif inner := list(self.fields(member.type, at + start, depth)):
                yield from inner
            elif kind.kind is Kind.UNION and member.size:
                yield Field(Sort.EMPTY_ALTERNATIVE, at, 0)
            alignment = child.value("alignment") or self._alignment(member.type, depth)
            spans.append((start, end - start, alignment))
        if not spans or kind.language == "rust":
            return
        reached = 0
        for start, size, alignment in (
            *sorted(spans),
            (kind.size, 0, self._alignment(kind, depth)),
        ):
            if start >= reached + alignment:
                yield Field(Sort.GAP, at + reached, start - reached)
            reached = max(reached, start + size)

    def _alignment(self, kind: Type, depth: int) -> int:
        """At most."""
        self._count_step(depth)
        if kind.kind in (Kind.ARRAY, Kind.COMPLEX) and not kind.is_vector:
            return self._alignment(kind.target, depth + 1)
        if not isinstance(kind, DwarfType) or kind.is_scalar:
            return max(kind.size >> kind.is_method_pointer, 1)
        inner = (self._alignment(member.type, depth + 1) for member in kind.members)
        asked = (each.value("alignment", 1) for each in (kind.entry, *members_of(kind.entry)))
        return int(max((*asked, *inner)))


def _is_atomic(member: Entry) -> bool:
    entry = member.reference("type")
    for _ in range(_MOST_ALIASES):
        if entry and entry.tag in _ALIASES:
            entry = entry.reference("type")
    return bool(entry and entry.tag == "atomic_type")
