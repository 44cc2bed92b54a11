"""DWARF files, their units and the units' entries (DIEs), each parsed on first use.

The three classes share a module because an entry can refer to one in any other unit.
"""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from tracer.symbols import names
from tracer.symbols.dwarf import lists
from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.dwarf.forms import Abbreviation, Abbreviations, Format, Stored
from tracer.symbols.dwarf.lines import LineTable, source_path
from tracer.symbols.dwarf.outline import Outline, Walker
from tracer.symbols.dwarf.packages import read_index
from tracer.symbols.elf import Elf, Problems, c_string
from tracer.symbols.section_data import SectionData

_DW_UT_TYPES, _DW_UT_WITH_IDS = (2, 6), (4, 5)
_LONGEST_HEADER = 40
_MAX_ORIGINS = 8
_FEW_UNITS, _SMALLEST_AVERAGE = 4096, 32
_SCOPE_TAGS = ("namespace", "module", "class_type", "structure_type", "union_type", "subprogram")
_SUPPLEMENT_FORMS = ("GNU_ref_alt", "ref_sup4", "ref_sup8")
_STRING_FORMS = ("strp", "line_strp", "GNU_strp_alt", "strp_sup", "GNU_str_index")
_LANGUAGES = {
    **dict.fromkeys((0x04, 0x19, 0x1A, 0x21, 0x2A, 0x2B, 0x3A), "c++"),
    **dict.fromkeys((0x07, 0x08, 0x0E, 0x22, 0x23, 0x2D, 0x3F), "fortran"),
    0x16: "go",
    0x1C: "rust",
    # Assemblers give DW_LANG_Mips_Assembler on every architecture.
    0x8001: "assembly",
}
# Gives the files that may hold a split unit, from its DW_AT_dwo_name and DW_AT_comp_dir.
SplitFinder = Callable[[str, str], Iterator["DebugInfo"]]


class DebugInfo:
    """One file's DWARF. `supplement` is the file in which dwz has put what binaries share."""

    def __init__(
        self,
        elf: Elf,
        problems: Problems,
        supplement: DebugInfo | None = None,
        find_split: SplitFinder | None = None,
    ) -> None:
        self.elf = elf
        self.problems = problems
        self.supplement = supplement
        self.find_split = find_split
        self.word_size = elf.word_size
        self.is_split = not elf.section(".debug_info")
        # The cache of `dwarf_types.load_type`.
        self.types: dict[Entry, Any] = {}
        self._sections: dict[str, SectionData] = {}
        self._units: dict[tuple[str, int], Unit] = {}
        self._starts: dict[str, list[int]] = {"info": [0], "types": [0]}
        self._abbreviations: dict[tuple[int, Format], Abbreviations] = {}

    def data(self, name: str) -> SectionData:
        if name not in self._sections:
            self._sections[name] = self.elf.contents(f".debug_{name}" + ".dwo" * self.is_split)
        return self._sections[name]

    def section(self, name: str) -> bytes:
        return self.data(name).whole

    def abbreviations(self, offset: int, format: Format) -> Abbreviations:
        if (offset, format) not in self._abbreviations:
            table = Abbreviations(self.section("abbrev"), offset, format)
            self._abbreviations[offset, format] = table
        return self._abbreviations[offset, format]

    def unit_starts(self, section: str = "info", up_to: int = 1 << 64) -> list[int]:
        """In order, at least as far as the unit that contains `up_to`."""
        starts, data = self._starts[section], self.data(section)
        while starts[-1] <= up_to and starts[-1] + 4 < data.size:
            cursor = Cursor(data.read(starts[-1], 12))
            starts.append(starts[-1] + cursor.length()[0] + cursor.at)
            if len(starts) > _FEW_UNITS + starts[-1] // _SMALLEST_AVERAGE:
                del starts[-1]
                raise ValueError("its units are too small to hold anything")
        return starts[:-1]

    def unit(self, start: int, section: str = "info") -> Unit:
        if (section, start) not in self._units:
            self._units[section, start] = Unit(self, section, start)
        return self._units[section, start]

    def unit_containing(self, offset: int, section: str = "info") -> Unit:
        starts = self._starts[section]
        if starts[-1] <= offset:
            self.unit_starts(section, offset)
        return self.unit(starts[bisect_right(starts, offset) - 1], section)

    def units(self, section: str = "info") -> Iterator[Unit]:
        return (self.unit(start, section) for start in self.unit_starts(section))

    def entry_at(self, offset: int) -> Entry:
        unit = self.unit_containing(offset)
        return unit.entry_at(offset - unit.start)

    @cached_property
    def type_units(self) -> dict[int, Unit]:
        every = (*self.units(), *self.units("types"))
        return {unit.id: unit for unit in reversed(every) if unit.type_offset}

    @cached_property
    def package_parts(self) -> dict[tuple[str, int], dict[str, int]]:
        """In a .dwp file: by the place of each unit, the offsets of its parts of the sections."""
        tables = (read_index(self.elf.named_data(f".debug_{kind}_index")) for kind in ("cu", "tu"))
        rows = (row | {"id": id} for table in tables for id, row in table.items())
        return {
            ("types", row["types"]) if "types" in row else ("info", row["info"]): row
            for row in rows
        }

    @cached_property
    def _split_starts(self) -> dict[int, int]:
        if self.package_parts:
            return {
                row["id"]: at
                for (section, at), row in self.package_parts.items()
                if section == "info"
            }
        return {unit.split_id: unit.start for unit in self.units() if not unit.type_offset}

    def split_unit(self, id: int) -> Unit | None:
        return self.unit(self._split_starts[id]) if id in self._split_starts else None


class Unit:
    """A compilation, partial or type unit. Its entries' offsets count from its `start`."""

    def __init__(self, debug: DebugInfo, section: str, start: int) -> None:
        self.debug, self.section, self.start = debug, section, start
        # A split unit's part in the linked file, and a unit that uses a partial or type unit.
        self.skeleton: Unit | None = None
        self.user: Unit | None = None
        self._parts = debug.package_parts.get((section, start), {}) if debug.is_split else {}
        self._entries: dict[int, Entry] = {}
        cursor = Cursor(debug.data(section).read(start, _LONGEST_HEADER))
        length, width = cursor.length()
        self._size, version = cursor.at + length, cursor.fixed(2)
        if version >= 5:
            kind, address_size, table = cursor.fixed(1), cursor.fixed(1), cursor.fixed(width)
        else:
            kind, table, address_size = (
                2 * (section == "types"),
                cursor.fixed(width),
                cursor.fixed(1),
            )
        if not 2 <= version <= 5 or address_size not in (4, 8):
            raise ValueError(f"a unit has version {version} and addresses of {address_size} bytes")
        self.id = cursor.fixed(8) if kind in (*_DW_UT_TYPES, *_DW_UT_WITH_IDS) else 0
        self.type_offset = cursor.fixed(width) if kind in _DW_UT_TYPES else 0
        self.first, self.format = cursor.at, Format(version, address_size, width)
        self.abbreviations = debug.abbreviations(table + self._parts.get("abbrev", 0), self.format)

    @cached_property
    def data(self) -> bytes:
        return self.debug.data(self.section).read(self.start, self._size)

    @cached_property
    def top(self) -> Entry:
        return self.entry_at(self.first)

    def entry_at(self, offset: int) -> Entry:
        entry = self._entries.get(offset)
        if entry is None:
            entry = self._entries[offset] = Entry(self, offset)
        return entry

    @cached_property
    def walker(self) -> Walker:
        return Walker(self.data, self.abbreviations)

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.data, self.first, self.abbreviations, self.string)

    @property
    def linked(self) -> Unit:
        """The unit that has the addresses and the line table."""
        return self.skeleton or self

    @property
    def main(self) -> Unit:
        """The compilation unit that it is, or that uses it."""
        return self.user or self

    @property
    def split_id(self) -> int:
        id: int = self.id or self.top.value("GNU_dwo_id", 0)
        return id

    @cached_property
    def full(self) -> Unit:
        """For a skeleton, its split unit if that can be found."""
        name, debug = self.top.text("dwo_name") or self.top.text("GNU_dwo_name"), self.debug
        if not name or not debug.find_split:
            return self
        for file in debug.find_split(name, self.top.text("comp_dir") or ""):
            if unit := file.split_unit(self.split_id):
                unit.skeleton = self
                return unit
        debug.problems.tell(
            "split DWARF",
            f"{os.path.basename(name)} of {debug.problems.path} is missing or of another build, so "
            "its types and locals are unknown; put the .dwo files or the .dwp beside the binary",
        )
        return self

    @property
    def language(self) -> str:
        code = self.top.value("language")
        return self.user.language if code is None and self.user else _LANGUAGES.get(code, "c")

    @cached_property
    def producer(self) -> str:
        """The compiler, perhaps with its flags."""
        return self.top.text("producer") or ""

    @property
    def is_by_gcc(self) -> bool:
        return self.producer.startswith("GNU")

    @property
    def path(self) -> str:
        """That of its main source file."""
        folder, name = self.linked.top.text("comp_dir"), self.top.text("name")
        return source_path(folder or "", name or "")

    def _number(self, name: str) -> int:
        """One of the root entry's, without the look-up that could need it."""
        return int(self.top.attributes.get(name, ("", 0))[1])

    def table_base(self, table: str) -> int:
        """Where the unit's part of a table of offsets or addresses begins, after its header."""
        if table == "addr":
            return self.linked._number("addr_base") or self.linked._number("GNU_addr_base")
        if not self.debug.is_split:
            return self._number(f"{table}_base")
        header = 2 * self.format.offset_size + 4 * (table != "str_offsets")
        return self._parts.get(table, 0) + header * (self.format.version >= 5)

    def _indexed(self, debug: DebugInfo, table: str, index: int, size: int) -> int:
        return Cursor(debug.section(table), self.table_base(table) + index * size).fixed(size)

    def address(self, index: int) -> int:
        return self._indexed(self.linked.debug, "addr", index, self.format.address_size)

    def string(self, stored: Stored) -> bytes:
        form, value = stored
        if isinstance(value, bytes):
            return value
        if form in ("GNU_strp_alt", "strp_sup"):
            supplement = self.debug.supplement
            return c_string(supplement.section("str"), value) if supplement else b""
        if form not in ("strp", "line_strp"):
            value = self._indexed(self.debug, "str_offsets", value, self.format.offset_size)
        return c_string(self.debug.section("line_str" if form == "line_strp" else "str"), value)

    def items(self, stored: Stored, has_expressions: bool) -> Iterator[lists.Item]:
        """The location list or the range list that an attribute names."""
        (form, at), debug, word = stored, self.debug, self.format.address_size
        assert isinstance(at, int)
        base = self.linked.top.value("low_pc", 0)
        if self.format.version >= 5:
            table = "loclists" if has_expressions else "rnglists"
            if form.endswith("listx"):
                at = self.table_base(table) + self._indexed(
                    debug, table, at, self.format.offset_size
                )
            else:
                at += self._parts.get(table, 0)
            return lists.new_list(
                Cursor(debug.section(table), at), base, word, has_expressions, self.address
            )
        if self.skeleton and has_expressions:
            cursor = Cursor(debug.section("loc"), at + self._parts.get("loc", 0))
            return lists.new_list(cursor, base, word, True, self.address, is_gnu=True)
        at += self.skeleton._number("GNU_ranges_base") if self.skeleton else 0
        data = self.linked.debug.section("loc" if has_expressions else "ranges")
        return lists.old_list(Cursor(data, at), base, word, has_expressions)

    @cached_property
    def lines(self) -> LineTable:
        if self.skeleton:
            return self.skeleton.lines
        start, data = self.top.value("stmt_list"), self.debug.data("line")
        if start is None:
            return LineTable(b"", self.format, "", self.string)
        start += self._parts.get("line", 0)
        cursor = Cursor(data.read(start, 12))
        program = data.read(start, cursor.length()[0] + cursor.at)
        return LineTable(program, self.format, self.top.text("comp_dir") or "", self.string)

    def named(self, name: str, *tags: str, as_prefix: bool = False) -> Iterator[Entry]:
        """With `as_prefix`, also those in whose name template arguments follow."""
        by_name, opening = self.outline.by_name, name.encode(errors="surrogateescape") + b"<"
        found = by_name.get(name.encode(errors="surrogateescape"), [])
        if as_prefix:
            found = found + [e for key in by_name if key.startswith(opening) for e in by_name[key]]
        return (self.entry_at(offset) for offset, tag in found if tag in tags)

    def with_code(self, tag: str) -> Iterator[Entry]:
        return (self.entry_at(offset) for offset, each in self.outline.with_code if each == tag)


class Entry:
    """A DIE. Tags and attribute names are given without `DW_TAG_` and `DW_AT_`."""

    def __init__(self, unit: Unit, offset: int) -> None:
        self.unit, self.offset = unit, offset
        cursor = Cursor(unit.data, offset)
        abbreviation = unit.abbreviations[cursor.unsigned()]
        self.tag, self.attributes = abbreviation.tag, abbreviation.read(cursor)
        self._first_child = cursor.at if abbreviation.has_children else None

    def has(self, name: str) -> bool:
        return name in self.attributes

    def holder(self, name: str) -> Entry | None:
        """The first of `origins()` that has the attribute."""
        if name in self.attributes:
            return self
        return next((entry for entry in self.origins() if name in entry.attributes), None)

    def origins(self) -> Iterator[Entry]:
        """This entry, then those it inherits from by abstract_origin or specification."""
        entry: Entry | None = self
        for _ in range(_MAX_ORIGINS):
            if entry is None:
                return
            yield entry
            link = entry.attributes.get("abstract_origin") or entry.attributes.get("specification")
            entry = entry._follow(link) if link else None

    def value(self, name: str, default: Any = None) -> Any:
        holder = self.holder(name)
        if holder is None:
            return default
        form, value = stored = holder.attributes[name]
        if form in _STRING_FORMS or form.startswith("strx"):
            return holder.unit.string(stored)
        is_indexed = form == "GNU_addr_index" or form.startswith("addrx")
        return holder.unit.address(int(value)) if is_indexed else value

    def form(self, name: str) -> str:
        holder = self.holder(name)
        return holder.attributes[name][0] if holder else ""

    def text(self, name: str) -> str | None:
        value = self.value(name)
        return value[:4096].decode(errors="replace") if isinstance(value, bytes) else None

    def reference(self, name: str) -> Entry | None:
        holder = self.holder(name)
        return holder._follow(holder.attributes[name]) if holder else None

    def _follow(self, stored: Stored) -> Entry:
        form, value, unit = stored[0], int(stored[1]), self.unit
        if form == "ref_addr":
            found = unit.debug.entry_at(value)
        elif form in _SUPPLEMENT_FORMS:
            if unit.debug.supplement is None:
                raise ValueError("the file that it shares with other binaries is missing")
            found = unit.debug.supplement.entry_at(value)
        elif form == "ref_sig8":
            described = unit.debug.type_units[value]
            found = described.entry_at(described.type_offset)
        else:
            return unit.entry_at(value)
        if found.unit.user is None and (unit.user or unit.top.has("language")):
            found.unit.user = unit.user or unit
        return found

    @cached_property
    def _children(self) -> list[tuple[int, Abbreviation]]:
        return list(self.unit.walker.children(self._first_child)) if self._first_child else []

    def children(self, *tags: str, with_code: bool = False) -> Iterator[Entry]:
        for offset, abbreviation in self._children:
            if abbreviation.tag in tags and abbreviation.has_code >= with_code:
                child = self.unit.entry_at(offset)
                child.parent = self
                yield child

    @cached_property
    def parent(self) -> Entry | None:
        outer, entry = None, self.unit.top
        while entry is not self:
            index = bisect_right(entry._children, self.offset, key=lambda child: child[0])
            if not index:
                raise ValueError("an entry is outside its unit's tree")
            outer, entry = entry, self.unit.entry_at(entry._children[index - 1][0])
        return outer

    def scopes(self) -> Iterator[Entry]:
        """The namespaces, classes and functions that it is declared in, innermost first."""
        scope = list(self.origins())[-1]
        for _ in range(names.MOST_COMPONENTS):
            if (outer := scope.parent) is None:
                return
            if outer.tag in _SCOPE_TAGS:
                yield outer
                scope = list(outer.origins())[-1]
            else:
                scope = outer

    def scoped_name(self, without_inline: bool = False) -> str | None:
        """`ns::Class::name`, from the tree of entries."""
        outer = (s for s in self.scopes() if not (without_inline and s.has("export_symbols")))
        parts = [self.text("name"), *(scope._scope_name() for scope in outer)]
        return "::".join(filter(None, reversed(parts))) if parts[0] else None

    def _scope_name(self) -> str | None:
        # Beside a type unit, a class is a stub that has only the unit's signature.
        named = None if self.holder("name") else self.reference("signature")
        return (named or self).text("name")

    @property
    def linkage_name(self) -> str:
        return self.text("linkage_name") or self.text("MIPS_linkage_name") or ""

    @cached_property
    def qualified_name(self) -> str | None:
        """`ns::Class::name`, or `function::name` for a static local variable."""
        linkage = self.linkage_name
        return names.readable(linkage) if linkage.startswith(("_Z", "_R")) else self.scoped_name()

    @property
    def source_file(self) -> str | None:
        holder = self.holder("decl_file")
        return holder.unit.lines.file(holder.value("decl_file")) if holder else None

    @cached_property
    def ranges(self) -> list[tuple[int, int]]:
        if self.has("ranges"):
            items = self.unit.items(self.attributes["ranges"], False)
            # A linker gives the code that it has discarded the address 0, 1 or -1.
            return [(start, end) for start, end, _ in items if 1 < start < end]
        if not (self.has("low_pc") and self.has("high_pc")):
            return []
        # The assembler gives a Thumb function's low_pc the bit that its symbol has.
        low, high = self.value("low_pc") & ~self.unit.debug.elf.mode_bits, self.value("high_pc")
        return [(low, high if "addr" in self.form("high_pc") else low + high)] if low else []

    def covers(self, pc: int) -> bool:
        return any(start <= pc < end for start, end in self.ranges)

    def has_location_list(self) -> bool:
        return isinstance(self.value("location"), int)

    def expression(self, name: str, pc: int | None) -> bytes | None:
        """The attribute's DWARF expression. For a location list, the one that covers `pc`."""
        holder = self.holder(name)
        if holder is None:
            return None
        stored = holder.attributes[name]
        if isinstance(stored[1], bytes):
            return stored[1]
        items = () if pc is None else holder.unit.items(stored, True)
        return next((code for start, end, code in items if start <= (pc or 0) < end), None)
