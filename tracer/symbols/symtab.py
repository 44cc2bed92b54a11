"""ELF symbol tables. Entries stay plain tuples until they match, because tables can be huge."""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from tracer.byte_search import occurrences
from tracer.symbols import names
from tracer.symbols.elf import Elf, c_string

OBJECT, FUNCTION, _FILE, THREAD_LOCAL, INDIRECT_FUNCTION = 1, 2, 4, 6, 10
_SHN_UNDEF, _SHN_ABS = 0, 0xFFF1
_DT_STRTAB, _DT_SYMTAB, _DT_STRSZ = 5, 6, 10
_MAX_DYNAMIC_SYMBOLS = 1 << 18


class Symbol(NamedTuple):
    name: str
    address: int
    size: int
    kind: int
    is_local: bool
    # For a local symbol, the name of the last STT_FILE symbol before it.
    file: str | None = None

    @property
    def is_code(self) -> bool:
        return self.kind in (FUNCTION, INDIRECT_FUNCTION)


class SymbolTable:
    """Each of `rows` is (st_name, st_info, st_shndx, st_value, st_size)."""

    def __init__(self, rows: list[tuple[int, ...]], strings: bytes) -> None:
        self._rows = rows
        self._strings = strings

    @classmethod
    def of_section(cls, elf: Elf, name: str) -> SymbolTable | None:
        section = elf.section(name)
        if section is None:
            return None
        return cls._parse(elf, elf.data(section), elf.data(elf.sections[section.link]))

    @classmethod
    def _parse(cls, elf: Elf, data: bytes, strings: bytes) -> SymbolTable:
        if elf.word_size == 8:
            return cls(list(struct.iter_unpack("<IBxHQQ", data)), strings)
        rows = struct.iter_unpack("<IIIBxH", data)
        return cls([(at, info, ndx, value, size) for at, value, size, info, ndx in rows], strings)

    @classmethod
    def of_dynamic_segment(cls, elf: Elf) -> SymbolTable | None:
        """Find the dynamic symbols through PT_DYNAMIC, for a file without section headers."""
        dynamic = elf.segment("PT_DYNAMIC")
        if dynamic is None:
            return None
        word = "Q" if elf.word_size == 8 else "I"
        tags = dict(struct.iter_unpack("<" + 2 * word, elf.read(dynamic.offset, dynamic.file_size)))
        first = next(segment for segment in elf.segments if segment.type == "PT_LOAD")
        strings_at, symbols_at = (
            tags[tag] - first.address + first.offset for tag in (_DT_STRTAB, _DT_SYMTAB)
        )
        # No tag gives the symbol count, but linkers put DT_STRTAB right after DT_SYMTAB.
        size = 24 if elf.word_size == 8 else 16
        count = min(max(0, strings_at - symbols_at) // size, _MAX_DYNAMIC_SYMBOLS)
        return cls._parse(
            elf, elf.read(symbols_at, count * size), elf.read(strings_at, tags[_DT_STRSZ])
        )

    def _symbol(self, index: int, with_file: bool = False) -> Symbol:
        at, info, _, value, size = self._rows[index]
        is_local, file = info >> 4 == 0, None
        if is_local and with_file:
            earlier = (self._rows[i] for i in range(index, -1, -1))
            file = next((self._name(row[0]) for row in earlier if row[1] == _FILE), None)
        return Symbol(self._name(at), value, size, info & 15, is_local, file)

    def _name(self, offset: int) -> str:
        return c_string(self._strings, offset).decode(errors="replace")

    def _defined(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        return (
            (index, row)
            for index, row in enumerate(self._rows)
            if row[2] not in (_SHN_UNDEF, _SHN_ABS)
        )

    def named(self, wanted: tuple[str, ...]) -> list[Symbol]:
        """The symbols whose readable name ends with these components."""
        needle = names.without_arguments(wanted[-1]).lstrip("~").encode()
        if names.is_operator(wanted[-1]):
            # An operator is mangled to a code such as `pl`, so search for its class instead.
            needle = names.without_arguments(wanted[-2]).encode() if wanted[1:] else b"_Z"
        # A name may start anywhere in a string, because linkers share common suffixes.
        starts: set[int] = set()
        for at in occurrences(self._strings, needle):
            first = max(self._strings.rfind(0, max(0, at - 4096), at) + 1, at - 4096)
            is_whole = self._strings[at + len(needle) : at + len(needle) + 1] in b"\0.@"
            if is_whole or self._strings[first : first + 2] in (b"_Z", b"_R"):
                starts.update((first, at))
        found = []
        for index, row in self._defined() if starts else ():
            if row[0] in starts:
                name = self._name(row[0])
                parts = names.components(names.readable(name))
                if (name,) == wanted or names.ends_with(parts, wanted):
                    found.append(self._symbol(index, with_file=True))
        return found

    def with_prefix(self, prefix: str) -> list[Symbol]:
        starts = set(occurrences(self._strings, prefix.encode()))
        return [self._symbol(index) for index, row in self._defined() if row[0] in starts]

    def all_names(self, code: bool) -> Iterator[str]:
        kinds = (FUNCTION, INDIRECT_FUNCTION) if code else (OBJECT, THREAD_LOCAL)
        return (self._name(row[0]) for _, row in self._defined() if row[1] & 15 in kinds)

    @cached_property
    def _functions(self) -> list[tuple[int, bool, int]]:
        """Sorted by address. Of aliases, a global name with no leading `_` is last, and wins."""
        return sorted(
            (row[3], row[1] >> 4 != 0 and self._strings[row[0] : row[0] + 1] != b"_", index)
            for index, row in self._defined()
            if row[1] & 15 in (FUNCTION, INDIRECT_FUNCTION)
        )

    def function_at(self, address: int) -> Symbol | None:
        position = bisect_right(self._functions, (address, True, len(self._rows)))
        symbol = self._symbol(self._functions[position - 1][2]) if position else None
        return symbol if symbol and address < symbol.address + max(symbol.size, 1) else None
