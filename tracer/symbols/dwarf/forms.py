"""Abbreviations, and the forms in which attributes are stored."""

from __future__ import annotations

from typing import NamedTuple

from elftools.dwarf import enums

from tracer.symbols.dwarf.cursor import Cursor, leb128

# An attribute as it is stored: the name of its form, and a number or bytes.
Stored = tuple[str, int | bytes]


def _names(codes: dict[str, int], prefix: str) -> dict[int, str]:
    return {code: name.removeprefix(prefix) for name, code in codes.items() if name[0] != "_"}


_TAGS = _names(enums.ENUM_DW_TAG, "DW_TAG_")
# The library knows 0x51 by its old name too, and lacks Go's attributes.
_ATTRIBUTES = _names(enums.ENUM_DW_AT, "DW_AT_") | {
    0x51: "byte_stride",
    0x2900: "go_kind",
    0x2901: "go_key",
    0x2902: "go_elem",
    0x2903: "go_embedded_field",
    0x2904: "go_runtime_type",
    0x2906: "go_dict_index",
}
_FORMS = _names(enums.ENUM_DW_FORM, "DW_FORM_") | {0x02: "ref"}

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
_STEPS = {form: step for step, forms in _FORMS_BY_STEP.items() for form in forms.split()}
_OFFSET_FORMS = ("strp", "line_strp", "sec_offset", "strp_sup", "GNU_ref_alt", "GNU_strp_alt")
_LENGTH_SIZES = {_BLOCK1: 1, _BLOCK2: 2, _BLOCK4: 4}


class Format(NamedTuple):
    version: int
    address_size: int
    offset_size: int

    def step(self, form: str) -> int:
        if form == "addr" or (form == "ref_addr" and self.version == 2):
            return self.address_size
        return self.offset_size if form == "ref_addr" or form in _OFFSET_FORMS else _STEPS[form]


def form_name(code: int) -> str:
    return _FORMS[code]


def read_form(cursor: Cursor, form: str, step: int) -> int | bytes:
    if step >= 0:
        return cursor.fixed(step)
    if step == _LEB:
        return cursor.signed() if form == "sdata" else cursor.unsigned()
    if step == _STRING:
        return cursor.string()
    return cursor.block() if step == _BLOCK else cursor.take(cursor.fixed(_LENGTH_SIZES[step]))


def skip(data: bytes, position: int, step: int) -> int:
    """For a step of variable length."""
    if step == _STRING:
        return data.index(0, position) + 1
    if step in (_LEB, _BLOCK):
        length, position = (
            (data[position], position + 1) if data[position] < 128 else leb128(data, position)
        )
        return position if step == _LEB else position + length
    width = _LENGTH_SIZES[step]
    return position + width + int.from_bytes(data[position : position + width], "little")


class Abbreviation:
    """`specs` has each attribute's name, form, step, and value if the abbreviation holds that."""

    __slots__ = ("has_children", "has_code", "has_location", "specs", "tag")

    def __init__(self, cursor: Cursor, format: Format) -> None:
        code = cursor.unsigned()
        self.tag = _TAGS.get(code) or hex(code)
        self.has_children = bool(cursor.unsigned())
        self.specs: list[tuple[str, str, int, int]] = []
        while (name := cursor.unsigned()) | (code := cursor.unsigned()):
            form = _FORMS[code]
            constant = cursor.signed() if form == "implicit_const" else 1
            self.specs.append((_ATTRIBUTES.get(name, ""), form, format.step(form), constant))
        names = {spec[0] for spec in self.specs}
        self.has_code = "low_pc" in names or "ranges" in names
        self.has_location = "location" in names

    def read(self, cursor: Cursor) -> dict[str, Stored]:
        return {
            name: (form, read_form(cursor, form, step) if step else constant)
            for name, form, step, constant in self.specs
        }

    def steps_around(self, wanted: str) -> list[tuple[int, str | None]]:
        """The steps over an entry, with fixed ones merged. That of `wanted` comes with its form."""
        steps: list[tuple[int, str | None]] = []
        for name, form, step, _ in self.specs:
            if steps and name != wanted and min(step, steps[-1][0]) >= 0 and not steps[-1][1]:
                steps[-1] = (steps[-1][0] + step, None)
            else:
                steps.append((step, form if name == wanted else None))
        return steps


class Abbreviations(dict[int, Abbreviation]):
    """One table. It is scanned as far as the codes that are used, and only those are parsed."""

    def __init__(self, data: bytes, start: int, format: Format) -> None:
        self._cursor = Cursor(data, start)
        self._format = format
        self._starts: dict[int, int] = {}

    def __missing__(self, wanted: int) -> Abbreviation:
        cursor = self._cursor
        while wanted not in self._starts:
            if not cursor.data[cursor.at]:
                raise ValueError(f"there is no abbreviation {wanted}")
            code = cursor.unsigned()
            self._starts[code] = cursor.at
            cursor.unsigned()
            cursor.at += 1
            _skip_specs(cursor)
        found = self[wanted] = Abbreviation(Cursor(cursor.data, self._starts[wanted]), self._format)
        return found


def _skip_specs(cursor: Cursor) -> None:
    """Two zeros end them. A DW_FORM_implicit_const that ends in a zero can come before those."""
    end = cursor.data.index(b"\0\0", cursor.at)
    if cursor.data[end + 2 : end + 3] != b"\0":
        cursor.at = end + 2
        return
    while cursor.unsigned() | (form := cursor.unsigned()):
        if form == 0x21:
            cursor.signed()
