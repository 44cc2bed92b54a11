"""Call frame information (.eh_frame, .debug_frame): how to recover the caller's registers."""

from __future__ import annotations

import io
import struct
from bisect import bisect_right
from functools import cached_property
from typing import Any, NamedTuple

from elftools.dwarf.callframe import FDE, CallFrameInfo
from elftools.dwarf.structs import DWARFStructs

from tracer.symbols import locations
from tracer.symbols.elf import Elf

# The usual start of .eh_frame_hdr: version 1, and a table of DW_EH_PE_datarel | sdata4 pairs.
_SEARCH_TABLE = bytes((1, 0x1B, 0x03, 0x3B))


class Rules(NamedTuple):
    """One row of the CFI table.

    `cfa` is an offset from `cfa_register`, or an expression if that is None. `registers` maps a
    DWARF register number to pyelftools' rule type and its argument.
    """

    cfa_register: int | None
    cfa: Any
    registers: dict[int, tuple[str, Any]]
    return_column: int
    is_signal_frame: bool


class CallFrames:
    def __init__(self, elf: Elf, section_name: str) -> None:
        section = elf.section(section_name)
        data = elf.data(section) if section else b""
        is_eh = section_name == ".eh_frame"
        self._address = section.address if section else 0
        self._structs = DWARFStructs(
            little_endian=True, dwarf_format=32, address_size=elf.word_size
        )
        self._info: Any = CallFrameInfo(
            io.BytesIO(data), len(data), self._address, self._structs, for_eh_frame=is_eh
        )
        self._elf = elf
        self._header = elf.section(".eh_frame_hdr") if is_eh and data else None

    @cached_property
    def _index(self) -> list[tuple[int, int]]:
        """The start address and section offset of each FDE, sorted by address."""
        data = self._elf.data(self._header) if self._header else b""
        if self._header and data.startswith(_SEARCH_TABLE):
            base, count = self._header.address, int.from_bytes(data[8:12], "little")
            pairs = struct.iter_unpack("<ii", data[12 : 12 + 8 * count])
            return [(base + start, base + entry - self._address) for start, entry in pairs]
        entries = (entry for entry in self._info.get_entries() if isinstance(entry, FDE))
        return sorted((entry["initial_location"], entry.offset) for entry in entries)

    def rules_at(self, pc: int) -> Rules | None:
        position = bisect_right(self._index, pc, key=lambda item: item[0])
        if not position:
            return None
        # pyelftools has no public way to parse one entry, and parsing all of libc takes seconds.
        entry = self._info._parse_entry_at(self._index[position - 1][1])
        if pc >= entry["initial_location"] + entry["address_range"]:
            return None
        rows = [row for row in entry.get_decoded().table if row["pc"] <= pc]
        if not rows:
            return None
        cfa = rows[-1]["cfa"]
        return Rules(
            None if cfa.expr else cfa.reg,
            self._parsed(cfa.expr or cfa.offset),
            {n: (r.type, self._parsed(r.arg)) for n, r in rows[-1].items() if isinstance(n, int)},
            entry.cie["return_address_register"],
            b"S" in entry.cie["augmentation"],
        )

    def _parsed(self, argument: Any) -> Any:
        is_expression = isinstance(argument, list)
        return locations.parse(bytes(argument), self._structs) if is_expression else argument
