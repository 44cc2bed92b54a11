"""Walk a unit's entries without parsing their attributes, which takes ten times as long."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from tracer.symbols.dwarf.cursor import Cursor, leb128
from tracer.symbols.dwarf.forms import Abbreviation, Abbreviations, Stored, read_form, skip

_UNINDEXED = ("formal_parameter", "template_type_param", "template_value_param")
_Plan = tuple[Abbreviation, list[tuple[int, str | None]]]


class _Layouts(dict[int, _Plan]):
    def __init__(self, abbreviations: Abbreviations, attribute: str) -> None:
        self._abbreviations, self._attribute = abbreviations, attribute

    def __missing__(self, code: int) -> _Plan:
        abbreviation = self._abbreviations[code]
        is_wanted = self._attribute != "name" or abbreviation.tag not in _UNINDEXED
        layout = self[code] = (
            abbreviation,
            abbreviation.steps_around(self._attribute * is_wanted or "-"),
        )
        return layout


class Walker:
    """Offsets count from the start of the unit, whose bytes are `data`."""

    def __init__(self, data: bytes, abbreviations: Abbreviations) -> None:
        self._data = data
        self._abbreviations = abbreviations
        self._layouts = _Layouts(abbreviations, "sibling")

    def children(self, position: int) -> Iterator[tuple[int, Abbreviation]]:
        """The entry at `position` and its siblings. DW_AT_sibling leads past their children."""
        data, layouts, depth = self._data, self._layouts, 0
        while position < len(data) and depth >= 0:
            offset, code = position, data[position]
            position += 1
            if code > 127:
                code, position = leb128(data, offset)
            if not code:
                depth -= 1
                continue
            abbreviation, steps = layouts[code]
            if not depth:
                yield offset, abbreviation
            sibling = 0
            for step, form in steps:
                if form == "ref4":
                    sibling = int.from_bytes(data[position : position + 4], "little")
                elif form and form != "ref_addr":
                    sibling = int(read_form(Cursor(data, position), form, step))
                position = position + step if step >= 0 else skip(data, position, step)
            if sibling >= position:
                position = sibling
            else:
                depth += abbreviation.has_children


class Outline:
    """Every entry of a unit that has a name, code or a location, by its offset."""

    def __init__(
        self,
        data: bytes,
        position: int,
        abbreviations: Abbreviations,
        string: Callable[[Stored], bytes],
    ) -> None:
        self.by_name: dict[bytes, list[tuple[int, str]]] = {}
        self.with_code: list[tuple[int, str]] = []
        self.variables: list[int] = []
        layouts, cursor = _Layouts(abbreviations, "name"), Cursor(data)
        while position < len(data):
            offset, code = position, data[position]
            position += 1
            if code > 127:
                code, position = leb128(data, offset)
            if not code:
                continue
            abbreviation, steps = layouts[code]
            if abbreviation.has_code:
                self.with_code.append((offset, abbreviation.tag))
            elif abbreviation.has_location and abbreviation.tag == "variable":
                self.variables.append(offset)
            for step, form in steps:
                if form:
                    cursor.at = position
                    name = string((form, read_form(cursor, form, step)))
                    self.by_name.setdefault(name, []).append((offset, abbreviation.tag))
                position = position + step if step >= 0 else skip(data, position, step)
