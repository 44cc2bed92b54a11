"""The macros that -g3 records: in .debug_macro, or before DWARF 5 also in .debug_macinfo."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from heapq import merge
from typing import NamedTuple

from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.dwarf.entries import DebugInfo, Unit
from tracer.symbols.elf import c_string

_DEFINE, _UNDEFINE, _START_FILE, _END_FILE = 1, 2, 3, 4
_DEFINE_STRP, _UNDEFINE_STRP, _IMPORT = 5, 6, 7
_DEFINE_SUP, _UNDEFINE_SUP, _IMPORT_SUP, _DEFINE_STRX, _UNDEFINE_STRX = range(8, 13)
_DEFINITIONS = (_DEFINE, _DEFINE_STRP, _DEFINE_SUP, _DEFINE_STRX)
_HAS_WIDE_OFFSETS, _HAS_LINE_TABLE, _HAS_OWN_OPCODES = 1, 2, 4
_MOST_TABLES = 1 << 14
_NAME = re.compile(rb"[^ (]*")


class _Event(NamedTuple):
    """`operand` is a definition's text, a file's number, or an imported table's offset."""

    position: int
    opcode: int
    line: int
    operand: bytes | int


class _Table(NamedTuple):
    structure: list[_Event]
    by_name: dict[bytes, list[_Event]]


@lru_cache(maxsize=1024)
def _may_be_defined(debug: DebugInfo, name: str) -> bool:
    """Quickly, without reading any table."""
    needles = [name.encode(errors="surrogateescape") + ending for ending in (b" ", b"(")]
    if debug.is_split or debug.supplement:
        return True
    return any(
        each in debug.section(part) for part in ("str", "macro", "macinfo") for each in needles
    )


def is_mentioned(unit: Unit, name: str) -> bool:
    return any(event.opcode not in (_START_FILE, _END_FILE) for event in _events(unit, name))


def definition(unit: Unit, name: str, file: str | None = None, line: int = 0) -> str | None:
    """What follows `#define`, as it holds at this line, or else at the unit's end."""
    found, is_in_file = None, [False]
    for _, opcode, at, operand in _events(unit, name):
        if is_in_file[-1] and (at > line or opcode == _END_FILE):
            break
        if opcode == _START_FILE:
            is_in_file.append(file is not None and unit.lines.file(int(operand)) == file)
        elif opcode == _END_FILE:
            is_in_file = is_in_file[:-1] or [False]
        else:
            is_defined = opcode in _DEFINITIONS and isinstance(operand, bytes)
            found = bytes(operand).decode(errors="replace") if is_defined else None
    return found


def _events(unit: Unit, name: str) -> Iterator[_Event]:
    """The starts and ends of files, and all that is done to this name, in order."""
    attribute = next(filter(unit.top.has, ("macros", "GNU_macros", "macro_info")), None)
    if attribute is None or not _may_be_defined(unit.debug, name):
        return
    wanted = name.encode(errors="surrogateescape")

    def opened(
        debug: DebugInfo, offset: int, own: Unit | None
    ) -> tuple[DebugInfo, Iterator[_Event]]:
        table = _table(debug, offset, attribute == "macro_info", own)
        return debug, merge(table.structure, table.by_name.get(wanted, ()))

    reading, imports = [opened(unit.debug, unit.top.value(attribute), unit)], 0
    while reading:
        debug, events = reading[-1]
        if (event := next(events, None)) is None:
            reading.pop()
        elif event.opcode not in (_IMPORT, _IMPORT_SUP):
            yield event
        elif (imports := imports + 1) > _MOST_TABLES:
            raise ValueError("its macros import one another")
        elif holder := debug if event.opcode == _IMPORT else debug.supplement:
            reading.append(opened(holder, int(event.operand), unit if debug.is_split else None))


@lru_cache(maxsize=4096)
def _table(debug: DebugInfo, offset: int, is_old: bool, unit: Unit | None) -> _Table:
    """Units share the tables that they import, which use no index of a unit's own."""
    cursor, width = Cursor(debug.section("macinfo" if is_old else "macro"), offset), 4
    if not is_old:
        flags = cursor.take(3)[2]
        if flags & _HAS_OWN_OPCODES:
            raise ValueError("its macros use a vendor's extension")
        width = 8 if flags & _HAS_WIDE_OFFSETS else 4
        cursor.at += width * bool(flags & _HAS_LINE_TABLE)
    table = _Table([], {})
    while opcode := cursor.fixed(1):
        at = cursor.at
        if opcode in (_IMPORT, _IMPORT_SUP):
            table.structure.append(_Event(at, opcode, 0, cursor.fixed(width)))
        elif opcode == _END_FILE:
            table.structure.append(_Event(at, opcode, 0, 0))
        elif opcode == _START_FILE:
            table.structure.append(_Event(at, opcode, cursor.unsigned(), cursor.unsigned()))
        else:
            line, text = cursor.unsigned(), _text(debug, unit, cursor, opcode, width)
            name = found[0] if (found := _NAME.match(text)) else b""
            table.by_name.setdefault(name, []).append(_Event(at, opcode, line, text))
    return table


def _text(debug: DebugInfo, unit: Unit | None, cursor: Cursor, opcode: int, width: int) -> bytes:
    if opcode in (_DEFINE, _UNDEFINE):
        return cursor.string()
    is_indexed = opcode in (_DEFINE_STRX, _UNDEFINE_STRX)
    if unit and (is_indexed or (debug.is_split and opcode in (_DEFINE_STRP, _UNDEFINE_STRP))):
        return unit.string(("strx", cursor.unsigned()))
    holder = debug.supplement if opcode in (_DEFINE_SUP, _UNDEFINE_SUP) else debug
    if holder is None or is_indexed or opcode > _UNDEFINE_STRX:
        raise ValueError(f"its macros have an entry of kind {opcode}")
    return c_string(holder.section("str"), cursor.fixed(width))
