"""Find the compilation units that may describe a name, a file or an address.

Parsing every unit of a large program takes too long, so the raw sections are searched for the
bytes that such a unit must contain. Other bytes can match by chance: callers check each unit.
"""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

from tracer.byte_search import occurrences
from tracer.symbols.entries import DebugInfo, Entry, Unit, contributions

_DW_OP_ADDR = b"\x03"
_MAX_MATCHES = 1 << 14
_BLOCKS = ("lexical_block", "inlined_subroutine")


def units_with_address(debug: DebugInfo, address: int) -> Iterator[Unit]:
    """Units that may have a variable at `address`, by DW_OP_addr or through .debug_addr."""
    packed = address.to_bytes(debug.word_size, "little")
    yield from _units_at(debug, occurrences(debug.section("info"), _DW_OP_ADDR + packed))
    indexed = occurrences(debug.section("addr"), packed)
    yield from _units_at(debug, _table_owners(debug, "addr", "addr_base", indexed))


def units_mentioning(debug: DebugInfo, name: str) -> Iterator[Unit]:
    return _units_at(debug, _string_references(debug, name.encode() + b"\0"))


def units_with_file(debug: DebugInfo, basename: str) -> Iterator[Unit]:
    """Units whose line table may list a file of this name."""
    needle, lines = basename.encode() + b"\0", debug.section("line")
    needles = [needle]
    strings = debug.section("line_str")
    for position in occurrences(strings, needle):
        starts = {position, strings.rfind(0, 0, position) + 1}
        needles += [start.to_bytes(4, "little") for start in starts]
    programs = [start for start, _, _ in contributions(lines)]
    found = {
        programs[bisect_right(programs, position) - 1]
        for wanted in needles
        for position in occurrences(lines, wanted)
    }
    return (unit for unit in debug.units() if found and unit.top.value("stmt_list") in found)


def _units_at(debug: DebugInfo, offsets: Iterable[int]) -> Iterator[Unit]:
    seen = set()
    for offset in islice(offsets, _MAX_MATCHES):
        unit = debug.unit(offset)
        if unit not in seen:
            seen.add(unit)
            yield unit


def _string_references(debug: DebugInfo, needle: bytes) -> Iterator[int]:
    """Offsets in .debug_info that may use a string: by DW_FORM_strx, DW_FORM_strp or inline."""
    info = debug.section("info")
    for file in filter(None, (debug, debug.supplement)):
        for position in islice(occurrences(file.section("str"), needle), 256):
            packed = position.to_bytes(4, "little")
            indexed = occurrences(debug.section("str_offsets"), packed, 4)
            yield from _table_owners(debug, "str_offsets", "str_offsets_base", indexed)
            yield from occurrences(info, packed)
    yield from occurrences(info, needle)


def _table_owners(
    debug: DebugInfo, table: str, base: str, positions: Iterable[int]
) -> Iterator[int]:
    """The offsets of the units that own these positions of .debug_addr or .debug_str_offsets."""
    starts = [start for start, _, _ in contributions(debug.section(table))]
    for position in positions:
        # The `base` attribute of the unit's root entry points past the table's 8-byte header.
        value = starts[bisect_right(starts, position) - 1] + 8
        for offset in occurrences(debug.section("info"), value.to_bytes(4, "little")):
            start = debug.unit_start(offset)
            if offset - start < 128 and debug.unit(start).top.value(base) == value:
                yield start


class CodeIndex:
    """Maps a pc to its unit and scopes, through .debug_aranges."""

    def __init__(self, debug: DebugInfo) -> None:
        self._debug = debug

    @cached_property
    def _address_ranges(self) -> list[tuple[int, int, int]]:
        debug = self._debug
        data, word = debug.section("aranges"), debug.word_size
        found = []
        for start, body, end in contributions(data):
            unit_offset = int.from_bytes(data[body + 2 : body + 6], "little")
            first = body + (8 if body - start == 4 else 12)
            first += (start - first) % (2 * word)
            pairs = struct.iter_unpack("<QQ" if word == 8 else "<II", data[first:end])
            found += [(low, low + size, unit_offset) for low, size in pairs if low]
        # clang writes no .debug_aranges, so read the ranges from each unit's root entry.
        listed = {offset for _, _, offset in found}
        if len(listed) < len(debug.unit_offsets) and (not listed or len(debug.unit_offsets) < 500):
            unlisted = (offset for offset in debug.unit_offsets if offset not in listed)
            found += [(*span, at) for at in unlisted for span in debug.unit(at).top.ranges]
        return sorted(found)

    def unit_for(self, pc: int) -> Unit | None:
        position = bisect_right(self._address_ranges, pc, key=lambda span: span[0])
        if position and pc < self._address_ranges[position - 1][1]:
            return self._debug.unit(self._address_ranges[position - 1][2])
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
