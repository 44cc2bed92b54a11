"""DWARF sections, compilation units and their entries (DIEs), each parsed on first use.

The three classes share a module because an entry can refer to one in any other unit.
"""

from __future__ import annotations

import io
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from elftools.dwarf.dwarfinfo import DebugSectionDescriptor, DwarfConfig, DWARFInfo

from tracer.symbols import names
from tracer.symbols.elf import Elf, Problems, c_string
from tracer.symbols.lines import LineTable
from tracer.symbols.outline import Outline, leb128

_PYELFTOOLS_SECTIONS = (
    *("info", "abbrev", "str", "line", "line_str", "addr", "str_offsets"),
    *("loc", "loclists", "ranges", "rnglists"),
)
_UNUSED_SECTIONS = ("aranges", "frame", "pubtypes", "pubnames", "sup", "types")
_DW_UT_TYPE = 2
_ORIGIN_ATTRIBUTES = ("DW_AT_abstract_origin", "DW_AT_specification")
_MAX_ORIGINS = 8
_SCOPE_TAGS = ("namespace", "class_type", "structure_type", "union_type", "subprogram")
_SUPPLEMENT_FORMS = ("DW_FORM_GNU_ref_alt", "DW_FORM_ref_sup4", "DW_FORM_ref_sup8")


def contributions(data: bytes) -> Iterator[tuple[int, int, int]]:
    """For each unit's part of a section: its start, the end of its length field, and its end."""
    start = 0
    while start + 4 <= len(data):
        length, body = int.from_bytes(data[start : start + 4], "little"), start + 4
        if length == 0xFFFFFFFF:
            length, body = int.from_bytes(data[body : body + 8], "little"), body + 8
        yield start, body, body + length
        start = body + length


class DebugInfo:
    """One file's DWARF. `supplement` is the shared file that .gnu_debugaltlink names."""

    def __init__(self, elf: Elf, problems: Problems, supplement: DebugInfo | None = None) -> None:
        self.problems = problems
        self.supplement = supplement
        self.word_size = elf.word_size
        self._elf = elf
        self._sections: dict[str, bytes] = {}
        self._units: dict[int, Unit] = {}
        # The cache of `dwarf_types.load_type`.
        self.types: dict[Entry, Any] = {}
        descriptors: dict[str, Any] = {f"debug_{name}_sec": None for name in _UNUSED_SECTIONS}
        for name in _PYELFTOOLS_SECTIONS:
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
    def unit_offsets(self) -> list[int]:
        return [start for start, _, _ in contributions(self.section("info"))]

    def unit_start(self, offset: int) -> int:
        return self.unit_offsets[bisect_right(self.unit_offsets, offset) - 1]

    def unit(self, offset: int) -> Unit:
        """The unit that contains this offset of .debug_info."""
        start = self.unit_start(offset)
        if start not in self._units:
            self._units[start] = Unit(self, start)
        return self._units[start]

    def units(self) -> Iterator[Unit]:
        return map(self.unit, self.unit_offsets)

    def entry_at(self, offset: int) -> Entry:
        return self.unit(offset).entry_at(offset)

    def type_by_signature(self, signature: int) -> Entry | None:
        info = self.section("info")
        for start in self.unit_offsets:
            _, kind, found, offset = struct.unpack_from(
                "<4xHB5xQI", info[start : start + 24].ljust(24)
            )
            if (kind, found) == (_DW_UT_TYPE, signature):
                return self.entry_at(start + offset)
        raise ValueError("DWARF 4 type units are not supported")


class Unit:
    """A compilation unit. `raw` is pyelftools' object for it, and `top` is its root entry."""

    def __init__(self, debug: DebugInfo, offset: int) -> None:
        self.debug = debug
        self.raw: Any = debug.dwarf.get_CU_at(offset)
        self._entries: dict[int, Entry] = {}
        self.top = self.entry_at(self.raw.cu_die_offset)

    def entry_at(self, offset: int) -> Entry:
        entry = self._entries.get(offset)
        if entry is None:
            entry = self._entries[offset] = Entry(self, self.raw.get_DIE_from_refaddr(offset))
        return entry

    def entry(self, number: int) -> Entry:
        return self.entry_at(self.outline.offsets[number])

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.raw, self.debug.section("info"), self._read_name)

    def _read_name(self, form: str, position: int, size: int) -> bytes:
        debug, data = self.debug, self.debug.section("info")
        raw = data[position : position + size]
        value = int.from_bytes(raw, "little") if size > 0 else leb128(data, position)[0]
        if form.startswith("DW_FORM_strx"):
            width = self.raw.dwarf_format() // 8
            at = self.top.value("str_offsets_base", 0) + value * width
            value = int.from_bytes(debug.section("str_offsets")[at : at + width], "little")
        elif form in ("DW_FORM_GNU_strp_alt", "DW_FORM_strp_sup"):
            return c_string(debug.supplement.section("str"), value) if debug.supplement else b""
        return c_string(debug.section("line_str" if form == "DW_FORM_line_strp" else "str"), value)

    @cached_property
    def lines(self) -> LineTable:
        program = self.debug.dwarf.line_program_for_CU(self.raw)
        return LineTable(program, self.top.text("comp_dir") or "")

    def named(self, name: str, *tags: str) -> Iterator[Entry]:
        outline = self.outline
        for number in outline.by_name.get(name.encode(), ()):
            if outline.tags[number].removeprefix("DW_TAG_") in tags:
                yield self.entry(number)

    def tagged(self, *tags: str, with_code: bool = False) -> Iterator[Entry]:
        outline, wanted = self.outline, [f"DW_TAG_{tag}" for tag in tags]
        numbers = outline.with_code if with_code else range(len(outline.tags))
        return (self.entry(number) for number in numbers if outline.tags[number] in wanted)

    @cached_property
    def functions(self) -> list[Entry]:
        return list(self.tagged("subprogram", with_code=True))


class Entry:
    """A DIE. Tags and attribute names are given without `DW_TAG_` and `DW_AT_`."""

    def __init__(self, unit: Unit, die: Any) -> None:
        self.unit = unit
        self.die = die
        self.tag: str = str(die.tag).removeprefix("DW_TAG_")

    def has(self, name: str) -> bool:
        return f"DW_AT_{name}" in self.die.attributes

    def holder(self, name: str) -> Entry | None:
        """The first of `origins()` that has the attribute."""
        return next((entry for entry in self.origins() if entry.has(name)), None)

    def origins(self) -> Iterator[Entry]:
        """This entry, then those it inherits from by abstract_origin or specification."""
        entry: Entry | None = self
        for _ in range(_MAX_ORIGINS):
            if entry is None:
                return
            yield entry
            link = next((name for name in _ORIGIN_ATTRIBUTES if name in entry.die.attributes), None)
            entry = entry._follow(link) if link else None

    def value(self, name: str, default: Any = None) -> Any:
        holder = self.holder(name)
        return holder.die.attributes[f"DW_AT_{name}"].value if holder else default

    def text(self, name: str) -> str | None:
        value = self.value(name)
        return value[:4096].decode(errors="replace") if isinstance(value, bytes) else None

    def reference(self, name: str) -> Entry | None:
        holder = self.holder(name)
        return holder._follow(f"DW_AT_{name}") if holder else None

    def _follow(self, name: str) -> Entry | None:
        attribute, debug = self.die.attributes[name], self.unit.debug
        if attribute.form == "DW_FORM_ref_addr":
            return debug.entry_at(attribute.raw_value)
        if attribute.form in _SUPPLEMENT_FORMS:
            return debug.supplement.entry_at(attribute.raw_value) if debug.supplement else None
        if attribute.form == "DW_FORM_ref_sig8":
            return debug.type_by_signature(attribute.raw_value)
        return self.unit.entry_at(self.unit.raw.cu_offset + attribute.raw_value)

    @cached_property
    def _number(self) -> int:
        return bisect_left(self.unit.outline.offsets, self.die.offset)

    @property
    def parent(self) -> Entry | None:
        number = self.unit.outline.parents[self._number]
        return self.unit.entry(number) if number >= 0 else None

    def children(self, *tags: str) -> Iterator[Entry]:
        outline = self.unit.outline
        for number in outline.children.get(self._number, ()):
            if str(outline.tags[number]).removeprefix("DW_TAG_") in tags:
                yield self.unit.entry(number)

    @cached_property
    def qualified_name(self) -> str | None:
        """`ns::Class::name`, or `function::name` for a static local variable."""
        linkage = self.text("linkage_name") or ""
        if linkage.startswith(("_Z", "_R")):
            return names.readable(linkage)
        declaration = self.holder("name")
        if declaration is None:
            return None
        scope = declaration.parent
        while scope and not (scope.tag in _SCOPE_TAGS and scope.holder("name")):
            scope = scope.parent
        outer = scope.qualified_name if scope else None
        return f"{outer}::{self.text('name')}" if outer else self.text("name")

    @property
    def source_file(self) -> str | None:
        holder = self.holder("decl_file")
        return holder.unit.lines.file(holder.value("decl_file")) if holder else None

    @cached_property
    def ranges(self) -> list[tuple[int, int]]:
        attributes = self.die.attributes
        if "DW_AT_ranges" in attributes:
            lists = self.unit.debug.dwarf.range_lists()
            entries = lists.get_range_list_at_offset(
                attributes["DW_AT_ranges"].value, self.unit.raw
            )
            return [(start, end) for start, end, _ in self._absolute_ranges(entries) if start]
        if "DW_AT_low_pc" not in attributes or "DW_AT_high_pc" not in attributes:
            return []
        low, high = attributes["DW_AT_low_pc"].value, attributes["DW_AT_high_pc"]
        end = high.value if high.form.startswith("DW_FORM_addr") else low + high.value
        # A function that the linker has discarded keeps its entry, with address zero.
        return [(low, end)] if low else []

    def covers(self, pc: int) -> bool:
        return any(start <= pc < end for start, end in self.ranges)

    def _absolute_ranges(self, entries: Any) -> Iterator[tuple[int, int, Any]]:
        base = self.unit.top.value("low_pc", 0)
        for entry in entries:
            if hasattr(entry, "base_address"):
                base = entry.base_address
            elif hasattr(entry, "begin_offset"):
                shift = 0 if entry.is_absolute else base
                yield entry.begin_offset + shift, entry.end_offset + shift, entry

    def has_location_list(self) -> bool:
        return isinstance(self.value("location"), int)

    def expression(self, name: str, pc: int | None) -> bytes | None:
        """The attribute's DWARF expression. For a location list, the one that covers `pc`."""
        holder = self.holder(name)
        if holder is None:
            return None
        value = holder.value(name)
        if not isinstance(value, int):
            return bytes(value)
        lists = holder.unit.debug.dwarf.location_lists()
        entries = holder._absolute_ranges(lists.get_location_list_at_offset(value, holder.die))
        covering = (e for start, end, e in entries if pc is not None and start <= pc < end)
        return next((bytes(entry.loc_expr) for entry in covering), None)
