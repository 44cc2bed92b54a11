"""ELF symbol tables. Entries stay plain tuples until they match, because tables can be huge."""

from __future__ import annotations

import re
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from tracer.byte_search import occurrences
from tracer.symbols import names
from tracer.symbols.elf import Elf, c_string

_NO_TYPE, OBJECT, FUNCTION, _FILE, THREAD_LOCAL, INDIRECT_FUNCTION = 0, 1, 2, 4, 6, 10
_GLOBAL = 1 << 4
_SHN_UNDEF, _SHN_ABS = 0, 0xFFF1
_DT_STRTAB, _DT_SYMTAB, _DT_STRSZ = 5, 6, 10
_MAX_DYNAMIC_SYMBOLS = 1 << 18
# At most this much code at a program's entry point leads up to its last call.
ENTRY_CODE_SIZE = 80
_MANGLED = re.compile(rb"_[ZR]")


def name_starts(strings: bytes, piece: str) -> Iterator[tuple[int, str]]:
    """The names with this text in them, and their offsets, in a table that shares no suffixes."""
    needle = piece.encode(errors="surrogateescape")
    if needle:
        found = occurrences(strings, needle)
        starts = {strings.rfind(0, max(0, at - 4096), at) + 1 for at in found}
    else:
        starts = {0, *(at + 1 for at in occurrences(strings, b"\0"))}
    return ((at, c_string(strings, at).decode(errors="replace")) for at in starts)


class Symbol(NamedTuple):
    name: str
    address: int
    size: int
    kind: int
    is_local: bool
    # Its place in its table.
    number: int

    @property
    def is_code(self) -> bool:
        return self.kind in (FUNCTION, INDIRECT_FUNCTION)


class SymbolTable:
    """Each of `rows` is (st_name, st_info, st_shndx, st_value, st_size).

    With `has_modes`, a function's st_value is odd if its code is Thumb. Only `mode_at` tells that.
    """

    def __init__(
        self, rows: list[tuple[int, ...]], strings: bytes, has_modes: bool = False
    ) -> None:
        self._thumb_rows = {
            index
            for index, row in enumerate(rows if has_modes else ())
            if row[3] & 1 and row[1] & 15 in (FUNCTION, INDIRECT_FUNCTION)
        }
        for index in self._thumb_rows:
            at, info, section, value, size = rows[index]
            rows[index] = (at, info, section, value - 1, size)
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
        ordered: list[tuple[int, ...]] = [
            (at, info, ndx, value, size) for at, value, size, info, ndx in rows
        ]
        return cls(ordered, strings, bool(elf.mode_bits))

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

    @classmethod
    def of_functions(cls, listed: Iterable[tuple[int, int, int]], strings: bytes) -> SymbolTable:
        """Each is given by its start, its end and the offset of its name."""
        return cls(
            [(at, _GLOBAL | FUNCTION, 1, low, high - low) for low, high, at in listed], strings
        )

    def with_those_of(self, other: SymbolTable) -> SymbolTable:
        """Without the other's functions that are here already, by name and address."""
        own = {(row[3], self._name(row[0])) for _, row in self._defined()}
        starts, shift = {address for address, _ in own}, len(self._strings)
        rows = [
            (row[0] + shift, *row[1:]) if is_new else (shift, 0, _SHN_UNDEF, 0, 0)
            for row in other._rows
            for is_new in [row[3] not in starts or (row[3], other._name(row[0])) not in own]
        ]
        merged = SymbolTable(self._rows + rows, self._strings + other._strings)
        merged._thumb_rows = self._thumb_rows | {len(self._rows) + n for n in other._thumb_rows}
        return merged

    def _symbol(self, index: int) -> Symbol:
        at, info, _, value, size = self._rows[index]
        return Symbol(self._name(at), value, size, info & 15, info >> 4 == 0, index)

    def name_of(self, index: int) -> str:
        """Also of one that is not defined."""
        return self._name(self._rows[index][0])

    def _name(self, offset: int) -> str:
        return c_string(self._strings, offset).decode(errors="replace")

    def _defined(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        return (
            (index, row)
            for index, row in enumerate(self._rows)
            if row[2] not in (_SHN_UNDEF, _SHN_ABS)
        )

    def containing(self, needle: str, as_ending: bool) -> list[Symbol]:
        """Those with this text in their name. With `as_ending`, only a mangled one may go on."""
        # A name may start anywhere in a string, because linkers share common suffixes.
        starts: set[int] = set()
        strings, wanted = self._strings, needle.encode(errors="surrogateescape")
        for at in occurrences(strings, wanted) if wanted else ():
            first = max(strings.rfind(0, max(0, at - 4096), at) + 1, at - 4096)
            is_whole = strings[at + len(wanted) : at + len(wanted) + 1] in b"\0.@["
            if is_whole or not as_ending or _MANGLED.search(strings, first, at):
                starts.update(range(first, at + 1))
        rows = self._defined() if starts else ()
        return [self._symbol(index) for index, row in rows if row[0] in starts]

    def functions(self, containing: str = "") -> list[Symbol]:
        every = (self._symbol(index) for _, _, index in self._functions)
        return [
            s for s in (self.containing(containing, False) if containing else every) if s.is_code
        ]

    def named(self, wanted: tuple[str, ...]) -> list[Symbol]:
        """The symbols whose readable name ends with these components."""
        if len(wanted) == 1 and "." in wanted[0]:
            exact = [s for s in self.containing(wanted[0], True) if s.name == wanted[0]]
            return (
                exact or self.named(parts)
                if (parts := names.components(wanted[0])) != wanted
                else exact
            )
        needle = names.without_arguments(wanted[-1]).lstrip("~")
        if names.is_operator(wanted[-1]):
            # An operator is mangled to a code such as `pl`, so search for its class instead.
            needle = names.without_arguments(wanted[-2]) if wanted[1:] else "_Z"
        with_parameters = any(map(names.has_parameters, wanted))

        def is_meant(symbol: str) -> bool:
            parts = names.components(names.readable(symbol, with_parameters))
            is_whole = len(parts) == len(wanted)
            return names.ends_with(parts, wanted) and (is_whole or not names.is_special(symbol))

        return [s for s in self.containing(needle, True) if (s.name,) == wanted or is_meant(s.name)]

    def file_of(self, symbol: Symbol) -> str | None:
        """For a local symbol, the name of the last STT_FILE symbol before it."""
        earlier = (self._rows[i] for i in range(symbol.number, -1, -1)) if symbol.is_local else ()
        return next((self._name(row[0]) for row in earlier if row[1] == _FILE), None)

    def with_prefix(self, prefix: str) -> list[Symbol]:
        starts = set(occurrences(self._strings, prefix.encode(errors="surrogateescape")))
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

    def variable_at(self, address: int) -> Symbol | None:
        """It walks the whole table."""
        for index, (_, info, _, start, size) in self._defined():
            if info & 15 == OBJECT and start <= address < start + size:
                return self._symbol(index)
        return None

    def function_at(self, address: int) -> Symbol | None:
        position = bisect_right(self._functions, (address, True, len(self._rows)))
        symbol = self._symbol(self._functions[position - 1][2]) if position else None
        if symbol is None:
            return None
        # glibc gives `_start` no size on 32-bit ARM.
        size = symbol.size or (ENTRY_CODE_SIZE if symbol.name == "_start" else 1)
        return symbol if address < symbol.address + size else None

    @cached_property
    def _labels(self) -> list[tuple[int, int, int]]:
        """Sorted by address. ARM's mapping symbols and compilers' own marks are left out."""
        return sorted(
            (row[3], row[1], index)
            for index, row in self._defined()
            if not row[4]
            and row[1] & 15 in (_NO_TYPE, FUNCTION)
            and self._strings[row[0] : row[0] + 1] not in b"\0$."
        )

    def label_before(self, address: int) -> Symbol | None:
        """The nearest symbol, if that has no size, as in assembly code without `.size`."""
        label, function = (
            self._symbol(rows[after - 1][2]) if after else None
            for rows in (self._labels, self._functions)
            for after in [bisect_left(rows, (address + 1,))]
        )
        is_passed = label and function and label.address < function.address + function.size
        return None if is_passed else label

    @cached_property
    def _mode_changes(self) -> list[tuple[int, int]]:
        """ARM's mapping symbols: `$a` begins A32 code, and `$t` Thumb."""
        modes = {b"$a\0": 0, b"$a.": 0, b"$t\0": 1, b"$t.": 1}
        named = ((row[3], self._strings[row[0] : row[0] + 3]) for _, row in self._defined())
        return sorted((address, modes[name]) for address, name in named if name in modes)

    def mode_at(self, address: int) -> int | None:
        """1 for Thumb code, and 0 for A32. None if no symbol says."""
        function = self.function_at(address)
        position = bisect_right(self._mode_changes, (address, 1))
        change = self._mode_changes[position - 1] if position else None
        # `strip -x` takes the mapping symbols out, and leaves the functions.
        if function and (change is None or change[0] <= function.address):
            return int(function.number in self._thumb_rows)
        return change[1] if change else None
