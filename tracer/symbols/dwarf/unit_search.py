"""Find the units that may describe a name, a file or an address.

Parsing every unit of a large program takes too long, so the raw sections are searched for the
bytes that such a unit must contain. Other bytes can match by chance: callers check each unit.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from tracer.byte_search import occurrences
from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.dwarf.entries import DebugInfo, Entry, Unit

_DW_OP_ADDR = b"\x03"
# For more offsets than this, one slow pass over a section beats a quick one for each.
_FEW = 16


def units_with_address(debug: DebugInfo, address: int) -> Iterator[Unit]:
    """Units that may have a variable at `address`, by DW_OP_addr or through .debug_addr."""
    packed = address.to_bytes(debug.word_size, "little")
    direct = map(debug.unit_containing, occurrences(debug.section("info"), _DW_OP_ADDR + packed))
    indexed = _table_owners(debug, "addr", occurrences(debug.section("addr"), packed))
    return (unit.full for unit in _each_once(chain(direct, indexed)))


def units_mentioning(debug: DebugInfo, name: str, as_prefix: bool = False) -> Iterator[Unit]:
    """With `as_prefix`, also where template arguments follow the name."""
    endings = (b"\0", b"<") if as_prefix else (b"\0",)
    needles = [name.encode(errors="surrogateescape") + ending for ending in endings]
    return _each_once(unit for needle in needles for unit in _mentioning(debug, needle))


def units_with_prefix(debug: DebugInfo, prefix: str) -> Iterator[Unit]:
    """Those in which a name may begin so."""
    return _each_once(_mentioning(debug, prefix.encode(errors="surrogateescape")))


def units_with_function(debug: DebugInfo, name: str) -> Iterator[Unit]:
    """Without most of those that only declare it, as each user of a C++ class does."""
    needles = [name.encode(errors="surrogateescape") + ending for ending in (b"\0", b"<")]
    offsets = {at for needle in needles for at in _string_offsets(debug.section("str"), needle)}
    for unit in units_mentioning(debug, name, as_prefix=True):
        is_plain = unit.debug is debug and not debug.supplement and unit.language == "c++"
        uses = list(_offset_uses(unit.data, offsets)) if is_plain else []
        is_inline = any(needle in unit.data for needle in needles)
        if not uses or is_inline or not all(_is_unused_declaration(unit, at) for at in uses):
            yield unit


def units_with_go_function(debug: DebugInfo, parts: tuple[str, ...]) -> Iterator[Unit]:
    """Go stores the whole name inline: `path/package.f`, `package.(*T[int]).m` or `p.f[int]`."""
    *scopes, last = (re.escape(part.encode(errors="surrogateescape")) for part in parts)
    owner = scopes[-1] + rb"(?:\[[^\0]{1,4096}\])?\)?" if scopes else b""
    found = re.finditer(owner + rb"\." + last + rb"[\0\[]", debug.section("info"))
    return _each_once(debug.unit_containing(each.start()) for each in found)


def _is_unused_declaration(unit: Unit, name_at: int) -> bool:
    """gcc puts the name first, so the entry begins with the abbreviation's code just before it."""
    found = False
    for start in (name_at - 1, name_at - 2):
        with suppress(ValueError, LookupError):
            cursor = Cursor(unit.data, start)
            abbreviation = unit.abbreviations[cursor.unsigned()]
            stored = [spec[:2] for spec in abbreviation.specs if spec[2]]
            if cursor.at == name_at and stored[:1] == [("name", "strp")]:
                is_declaration = any(spec[0] == "declaration" for spec in abbreviation.specs)
                # A definition comes after its declaration. DW_AT_sibling refers to it from before.
                if not is_declaration or unit.data.find(start.to_bytes(4, "little"), start) >= 0:
                    return False
                found = True
    return found and unit.is_by_gcc and "-flto" not in unit.producer


def _mentioning(debug: DebugInfo, needle: bytes) -> Iterator[Unit]:
    yield from _string_users(debug, needle)
    if debug.supplement:
        shared = _each_once(_string_users(debug.supplement, needle))
        yield from (unit for unit in shared if _is_imported(debug, unit, set()))
    # Only a file with an address table can have skeleton units.
    skeletons = debug.units() if debug.data("addr").size and not debug.is_split else ()
    for file in dict.fromkeys(unit.full.debug for unit in skeletons):
        if file is not debug:
            yield from (u for u in _string_users(file, needle) if u.skeleton or u.type_offset)


def _is_imported(debug: DebugInfo, partial: Unit, seen: set[Unit]) -> bool:
    """The shared file also has what only other binaries import."""
    seen.add(partial)
    packed, shared = (partial.start + partial.first).to_bytes(4, "little"), partial.debug
    for file in (debug, shared):
        for unit in _each_once(
            map(file.unit_containing, occurrences(file.section("info"), packed))
        ):
            imported = (entry.reference("import") for entry in unit.top.children("imported_unit"))
            if partial.top in imported and (
                file is debug or (unit not in seen and _is_imported(debug, unit, seen))
            ):
                return True
    return False


def units_referring_to(debug: DebugInfo, entries: Iterable[Entry]) -> Iterator[Unit]:
    """From outside the entries' own units, as by DW_FORM_ref_addr."""
    offsets = {entry.unit.start + entry.offset for entry in entries}
    return _each_once(map(debug.unit_containing, _offset_uses(debug.section("info"), offsets)))


def units_with_file(debug: DebugInfo, basename: str) -> Iterator[Unit]:
    """Units whose line table may list a file of this name."""
    needle, lines = basename.encode(errors="surrogateescape") + b"\0", debug.section("line")
    strings = debug.section("line_str")
    starts = {strings.rfind(0, 0, at) + 1 for at in occurrences(strings, needle)}
    offsets = starts | set(occurrences(strings, needle))
    # With tail merging, a path can begin at any folder of a longer one.
    offsets |= {
        start + slash.start() + after
        for start in starts
        for slash in re.finditer(b"/", strings[start : strings.index(0, start)])
        for after in (0, 1)
    }
    found = sorted((*occurrences(lines, needle), *_offset_uses(lines, offsets)))
    for unit in debug.units() if found else ():
        if (start := unit.top.value("stmt_list")) is not None and unit.top.tag != "type_unit":
            cursor, index = Cursor(lines, start), bisect_right(found, start)
            if index < len(found) and found[index] < cursor.length()[0] + cursor.at:
                yield unit


def _each_once(units: Iterable[Unit]) -> Iterator[Unit]:
    seen = set()
    for unit in units:
        if unit not in seen:
            seen.add(unit)
            yield unit


def _string_offsets(strings: bytes, needle: bytes) -> set[int]:
    """A linker that keeps a string by itself has not also merged it into the tail of another."""
    whole = {at + 1 for at in occurrences(strings, b"\0" + needle)}
    whole |= {0} if strings.startswith(needle) else set()
    return whole if whole and needle[-1] == 0 else set(occurrences(strings, needle))


def _offset_uses(data: bytes, offsets: set[int]) -> Iterator[int]:
    """Where any of these offsets stands in four bytes. A 64-bit one begins with the same four."""
    packed = {offset.to_bytes(4, "little") for offset in offsets}
    if len(packed) <= _FEW:
        return (at for needle in sorted(packed) for at in occurrences(data, needle))
    classes = (b"[%s]" % re.escape(bytes({each[n] for each in packed})) for n in range(4))
    candidates = re.finditer(b"%s(?=%s%s%s)" % tuple(classes), data)
    return (at for found in candidates if data[(at := found.start()) : at + 4] in packed)


def _string_users(debug: DebugInfo, needle: bytes) -> Iterator[Unit]:
    """By DW_FORM_strx, DW_FORM_strp or inline."""
    offsets = _string_offsets(debug.section("str"), needle)
    indexed = (at for at in _offset_uses(debug.section("str_offsets"), offsets) if at % 4 == 0)
    yield from _table_owners(debug, "str_offsets", indexed)
    if debug.supplement:
        offsets |= _string_offsets(debug.supplement.section("str"), needle)
    for section in ("info", "types"):
        data = debug.section(section)
        for at in chain(_offset_uses(data, offsets), occurrences(data, needle)):
            yield debug.unit_containing(at, section)


def _table_owners(debug: DebugInfo, table: str, positions: Iterable[int]) -> Iterator[Unit]:
    """The units that own these positions of .debug_addr or .debug_str_offsets."""
    owners: dict[int, list[Unit]] = {}
    bases: list[int] = []
    for position in positions:
        if not bases:
            for unit in (*debug.units(), *debug.units("types")):
                owners.setdefault(unit.table_base(table), []).append(unit)
            bases = sorted(owners)
        yield from owners[bases[bisect_right(bases, position) - 1]]
