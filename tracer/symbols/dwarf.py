"""Find the few DWARF units that can answer a question, without walking the others."""

from __future__ import annotations

import io
import struct
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import Any

from elftools.dwarf.dwarfinfo import DebugSectionDescriptor, DwarfConfig, DWARFInfo

from tracer.byte_search import occurrences
from tracer.symbols.elf import Elf, Problems
from tracer.symbols.entries import Entry, Unit

_DW_OP_ADDR = b"\x03"
_READ_AT_ONCE = (
    *("info", "abbrev", "str", "line", "line_str", "addr", "str_offsets"),
    *("loc", "loclists", "ranges", "rnglists"),
)
_NOT_READ = ("aranges", "frame", "pubtypes", "pubnames", "sup", "types")
_MOST_MENTIONS = 1 << 14
_DW_UT_TYPE = 2
_BLOCKS = ("lexical_block", "inlined_subroutine")


class DebugInfo:
    def __init__(self, elf: Elf, problems: Problems, supplement: DebugInfo | None = None) -> None:
        self.problems = problems
        self.supplement = supplement
        self.word_size = elf.word_size
        self._elf = elf
        self._sections: dict[str, bytes] = {}
        self._units: dict[int, Unit] = {}
        self.types: dict[Entry, Any] = {}
        descriptors: dict[str, Any] = {f"debug_{name}_sec": None for name in _NOT_READ}
        for name in _READ_AT_ONCE:
            data = self.section(name)
            descriptor = DebugSectionDescriptor(io.BytesIO(data), name, 0, len(data), 0)
            descriptors[f"debug_{name}_sec"] = descriptor if data else None
        config = DwarfConfig(True, elf.file.get_machine_arch(), elf.word_size)
        self.dwarf: Any = DWARFInfo(
            config, eh_frame_sec=None, gnu_debugaltlink_sec=None, **descriptors
        )
        self.dwarf.supplementary_dwarfinfo = supplement.dwarf if supplement else None

    def section(self, name: str) -> bytes:
        if name not in self._sections:
            self._sections[name] = self._elf.named_data(f".debug_{name}")
        return self._sections[name]

    @cached_property
    def _unit_offsets(self) -> list[int]:
        return [start for start, _, _ in _length_prefixed(self.section("info"))]

    def unit(self, offset: int) -> Unit:
        """The unit that holds this offset of .debug_info."""
        start = self._unit_offsets[bisect_right(self._unit_offsets, offset) - 1]
        if start not in self._units:
            self._units[start] = Unit(self, start)
        return self._units[start]

    def units(self) -> Iterator[Unit]:
        return map(self.unit, self._unit_offsets)

    def entry_at(self, offset: int) -> Entry:
        return self.unit(offset).entry_at(offset)

    def type_by_signature(self, signature: int) -> Entry | None:
        info = self.section("info")
        for start in self._unit_offsets:
            _, kind, found, offset = struct.unpack_from(
                "<4xHB5xQI", info[start : start + 24].ljust(24)
            )
            if (kind, found) == (_DW_UT_TYPE, signature):
                return self.entry_at(start + offset)
        raise ValueError("DWARF 4 type units are not supported")

    def _units_at(self, offsets: Iterable[int]) -> Iterator[Unit]:
        seen = set()
        for offset in islice(offsets, _MOST_MENTIONS):
            unit = self.unit(offset)
            if unit not in seen:
                seen.add(unit)
                yield unit

    def _users(self, table: str, base: str, positions: Iterable[int]) -> Iterator[int]:
        """DWARF 5 units refer to strings and addresses through their part of a table."""
        parts = [start for start, _, _ in _length_prefixed(self.section(table))]
        for position in positions:
            # A part's entries follow its header of eight bytes, which is what the unit records.
            value = parts[bisect_right(parts, position) - 1] + 8
            for offset in occurrences(self.section("info"), value.to_bytes(4, "little")):
                start = self._unit_offsets[bisect_right(self._unit_offsets, offset) - 1]
                if offset - start < 128 and self.unit(start).top.value(base) == value:
                    yield start

    def units_with_address(self, address: int) -> Iterator[Unit]:
        packed = address.to_bytes(self.word_size, "little")
        yield from self._units_at(occurrences(self.section("info"), _DW_OP_ADDR + packed))
        indexed = occurrences(self.section("addr"), packed)
        yield from self._units_at(self._users("addr", "addr_base", indexed))

    def units_mentioning(self, name: str) -> Iterator[Unit]:
        return self._units_at(self._mentions(name.encode() + b"\0"))

    def _mentions(self, needle: bytes) -> Iterator[int]:
        info = self.section("info")
        for debug in filter(None, (self, self.supplement)):
            for position in islice(occurrences(debug.section("str"), needle), 256):
                packed = position.to_bytes(4, "little")
                indexed = occurrences(self.section("str_offsets"), packed, 4)
                yield from self._users("str_offsets", "str_offsets_base", indexed)
                yield from occurrences(info, packed)
        yield from occurrences(info, needle)

    def units_with_file(self, basename: str) -> Iterator[Unit]:
        """Those whose line program may name a file."""
        needle, lines = basename.encode() + b"\0", self.section("line")
        needles = [needle]
        strings = self.section("line_str")
        for position in occurrences(strings, needle):
            starts = {position, strings.rfind(0, 0, position) + 1}
            needles += [start.to_bytes(4, "little") for start in starts]
        programs = [start for start, _, _ in _length_prefixed(lines)]
        found = {
            programs[bisect_right(programs, position) - 1]
            for wanted in needles
            for position in occurrences(lines, wanted)
        }
        return (unit for unit in self.units() if found and unit.top.value("stmt_list") in found)

    @cached_property
    def _address_ranges(self) -> list[tuple[int, int, int]]:
        data, word = self.section("aranges"), self.word_size
        found = []
        for start, body, end in _length_prefixed(data):
            unit_offset = int.from_bytes(data[body + 2 : body + 6], "little")
            first = body + (8 if body - start == 4 else 12)
            first += (start - first) % (2 * word)
            pairs = struct.iter_unpack("<QQ" if word == 8 else "<II", data[first:end])
            found += [(low, low + size, unit_offset) for low, size in pairs if low]
        # clang writes none, so its units must be asked one by one.
        listed = {offset for _, _, offset in found}
        if len(listed) < len(self._unit_offsets) and (not listed or len(self._unit_offsets) < 500):
            unlisted = (offset for offset in self._unit_offsets if offset not in listed)
            found += [(*span, at) for at in unlisted for span in self.unit(at).top.ranges]
        return sorted(found)

    def unit_for(self, pc: int) -> Unit | None:
        position = bisect_right(self._address_ranges, pc, key=lambda span: span[0])
        if position and pc < self._address_ranges[position - 1][1]:
            return self.unit(self._address_ranges[position - 1][2])
        return None

    def scopes_at(self, pc: int) -> list[Entry]:
        """The function at `pc`, then the blocks and inlined calls inside it, outermost first."""
        unit = self.unit_for(pc)
        scopes: list[Entry] = []
        candidates: Iterable[Entry] = unit.functions if unit else ()
        while scope := next((entry for entry in candidates if entry.covers(pc)), None):
            scopes.append(scope)
            candidates = scope.children(*_BLOCKS)
        return scopes


def _length_prefixed(data: bytes) -> Iterator[tuple[int, int, int]]:
    """The start, body and end of each piece of a section."""
    start = 0
    while start + 4 <= len(data):
        length, body = int.from_bytes(data[start : start + 4], "little"), start + 4
        if length == 0xFFFFFFFF:
            length, body = int.from_bytes(data[body : body + 8], "little"), body + 8
        yield start, body, body + length
        start = body + length
