"""Build a type from the Go runtime's own description of it, where DWARF has none.

The linker leaves out a type that only an interface's value has. The layouts are those of `reflect`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tracer.inspection.modules import Program
from tracer.symbols import types
from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.types import GoKind, Kind, Member, Type

_KIND_MASK = 31
_NAME_HAS_STAR, _IS_EMBEDDED = 2, 8
_LONGEST_NAME, _MOST_FIELDS = 1024, 1024
_NUMBERS = {
    1: Kind.BOOLEAN,
    **dict.fromkeys(range(2, 13), Kind.INTEGER),
    **dict.fromkeys((13, 14), Kind.FLOAT),
}
_SIGNED = range(2, 7)


class Descriptions:
    """`first` is `runtime.types`, from which names count. `find` gives the type at an address."""

    def __init__(self, program: Program, first: int, find: Callable[[int], Type]) -> None:
        self._program = program
        self._word = program.space.abi.word_size
        self._first = first
        self._find = find

    def _name(self, address: int) -> tuple[str, int]:
        """With its flags."""
        cursor = Cursor(self._program.space.read(address, _LONGEST_NAME))
        flags = cursor.fixed(1)
        return cursor.take(min(cursor.unsigned(), _LONGEST_NAME - 16)).decode(
            errors="replace"
        ), flags

    def type_at(self, address: int) -> Type:
        """It begins with two sizes, a hash, four bytes, two pointers and two offsets."""
        word, read = self._word, self._program.space.read
        flags, _, _, number = read(address + 2 * word + 4, 4)
        name = self._name(self._first + int.from_bytes(read(address + 4 * word + 8, 4), "little"))[
            0
        ]
        name, size = name[bool(flags & _NAME_HAS_STAR) :], self._program.words(address, 1)[0]
        rest = self._program.words(address + 4 * word + 16, 3)
        kind = self._built(number & _KIND_MASK, name, size, rest)
        kind.name, kind.language = name, "go"
        kind.go_kind = 0 if kind.why_unknown else number & _KIND_MASK
        return kind

    def _built(self, number: int, name: str, size: int, rest: list[int]) -> Type:
        word, item = self._word, partial(self._find, rest[0])
        if number in _NUMBERS and size in (1, 2, 4, 8):
            return Type(_NUMBERS[number], name, size, signed=number in _SIGNED)
        if number == GoKind.POINTER:
            return Type(Kind.POINTER, name, word, target=item)
        if number == GoKind.ARRAY:
            return types.array_of(item(), rest[2])
        start, length = Type(Kind.POINTER, "pointer", word, target=item), types.integer(word)
        in_words: dict[int, dict[str, Type]] = {
            GoKind.STRING: {"str": length, "len": length},
            GoKind.SLICE: {"array": start, "len": length, "cap": length},
            GoKind.INTERFACE: {"tab" if rest[2] else "_type": length, "data": length},
        }
        built = Type(Kind.STRUCT, name, size)
        if number == GoKind.STRUCT:
            fields = (rest[1] + 3 * word * n for n in range(min(rest[2], _MOST_FIELDS)))
            built.own_members = [
                m for m in map(self._field, fields) if m.offset + m.size <= 8 * size
            ]
        elif parts := in_words.get(number):
            listed = enumerate(parts.items())
            built.own_members = [
                Member(n, kind, 8 * word * at, 8 * word) for at, (n, kind) in listed
            ]
        else:
            return types.unknown(name, f"the debug information does not describe {name}", size)
        return built

    def _field(self, address: int) -> Member:
        named, described, offset = self._program.words(address, 3)
        (name, flags), kind = self._name(named), self._find(described)
        return Member(name, kind, 8 * offset, 8 * kind.size, is_embedded=bool(flags & _IS_EMBEDDED))
