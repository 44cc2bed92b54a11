"""Index a DWARF unit's entries by offset, tag, parent and name, without parsing their attributes.

pyelftools takes tens of microseconds to parse an entry, and a unit can have a hundred thousand.
Skipping over attributes is far cheaper, and pyelftools then parses only the entries that are used.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tracer.symbols.elf import c_string

# A step says how to skip an attribute: a size in bytes, or one of these variable-length codes.
_LEB, _STRING, _BLOCK1, _BLOCK2, _BLOCK4, _BLOCK = -1, -2, -3, -4, -5, -6
_FORMS_BY_STEP = {
    0: "flag_present implicit_const",
    1: "data1 ref1 flag strx1 addrx1",
    2: "data2 ref2 strx2 addrx2",
    3: "strx3 addrx3",
    4: "data4 ref4 strx4 addrx4 ref_sup4",
    8: "data8 ref8 ref_sig8 ref_sup8",
    16: "data16",
    _LEB: "sdata udata ref_udata strx addrx loclistx rnglistx GNU_addr_index GNU_str_index",
    _STRING: "string",
    _BLOCK1: "block1",
    _BLOCK2: "block2",
    _BLOCK4: "block4",
    _BLOCK: "block exprloc",
}
_STEPS = {
    f"DW_FORM_{form}": step for step, forms in _FORMS_BY_STEP.items() for form in forms.split()
}
_OFFSET_FORMS = (
    "strp",
    "line_strp",
    "sec_offset",
    "ref_addr",
    "strp_sup",
    "GNU_ref_alt",
    "GNU_strp_alt",
)
_UNINDEXED = ("DW_TAG_member", "DW_TAG_formal_parameter")
# Reads a DW_AT_name, given its form, its offset in .debug_info and its step.
NameReader = Callable[[str, int, int], bytes]


def leb128(data: bytes, position: int) -> tuple[int, int]:
    value = shift = 0
    while shift < 70:
        byte = data[position]
        position += 1
        value |= (byte & 127) << shift
        if byte < 128:
            return value, position
        shift += 7
    raise ValueError("an endless number")


class _Abbreviation:
    """How to skip the entries of one abbreviation."""

    def __init__(self, declaration: Any, address_size: int, offset_size: int) -> None:
        sizes = {"DW_FORM_addr": address_size}
        sizes |= {f"DW_FORM_{form}": offset_size for form in _OFFSET_FORMS}
        specs = list(declaration.iter_attr_specs())
        self.tag: str = declaration["tag"]
        self.has_children: bool = declaration.has_children()
        self.has_code = any(name in ("DW_AT_low_pc", "DW_AT_ranges") for name, _ in specs)
        # The step for DW_AT_name is paired with its form. Other fixed-size steps are merged.
        self.steps: list[tuple[int, str | None]] = []
        for name, form in specs:
            step = sizes[form] if form in sizes else _STEPS[form]
            is_name = name == "DW_AT_name" and self.tag not in _UNINDEXED
            if self.steps and not is_name and step >= 0 and _can_merge(self.steps[-1]):
                self.steps[-1] = (self.steps[-1][0] + step, None)
            else:
                self.steps.append((step, form if is_name else None))


def _can_merge(step: tuple[int, str | None]) -> bool:
    return step[0] >= 0 and step[1] is None


class Outline:
    """Entries are numbered in file order; number 0 is the unit's root entry."""

    def __init__(self, unit: Any, data: bytes, read_name: NameReader) -> None:
        self.offsets: list[int] = []
        self.tags: list[str] = []
        self.parents: list[int] = []
        self.children: dict[int, list[int]] = {}
        self.with_code: list[int] = []
        self.by_name: dict[bytes, list[int]] = {}
        self._scan(unit, data, read_name)

    def _scan(self, unit: Any, data: bytes, read_name: NameReader) -> None:
        table, abbreviations = unit.get_abbrev_table(), dict[int, _Abbreviation]()
        position, end = unit.cu_die_offset, min(len(data), unit.cu_offset + unit.size)
        parent = -1
        while position < end:
            offset, code = position, data[position]
            position += 1
            if code > 127:
                code, position = leb128(data, offset)
            if not code:
                parent = self.parents[parent] if parent >= 0 else parent
                continue
            abbreviation = abbreviations.get(code)
            if abbreviation is None:
                sizes = (unit["address_size"], unit.dwarf_format() // 8)
                abbreviation = abbreviations[code] = _Abbreviation(table.get_abbrev(code), *sizes)
            number = len(self.offsets)
            self.offsets.append(offset)
            self.tags.append(abbreviation.tag)
            self.parents.append(parent)
            self.children.setdefault(parent, []).append(number)
            if abbreviation.has_code:
                self.with_code.append(number)
            for step, name_form in abbreviation.steps:
                after = position + step if step >= 0 else _skip(data, position, step)
                if name_form:
                    is_inline = step == _STRING
                    name = (
                        c_string(data, position)
                        if is_inline
                        else read_name(name_form, position, step)
                    )
                    self.by_name.setdefault(name, []).append(number)
                position = after
            if abbreviation.has_children:
                parent = number


def _skip(data: bytes, position: int, step: int) -> int:
    if step == _STRING:
        return data.index(0, position) + 1
    if step in (_LEB, _BLOCK):
        length, position = leb128(data, position)
        return position if step == _LEB else position + length
    width = {_BLOCK1: 1, _BLOCK2: 2, _BLOCK4: 4}[step]
    return position + width + int.from_bytes(data[position : position + width], "little")
