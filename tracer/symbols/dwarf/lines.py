"""One unit's line table."""

from __future__ import annotations

import os
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.dwarf.forms import Format, Stored, form_name, read_form

_COPY, _ADVANCE_PC, _ADVANCE_LINE, _SET_FILE, _SET_COLUMN, _NEGATE_STATEMENT = range(1, 7)
_CONSTANT_ADD_PC, _FIXED_ADVANCE_PC, _SET_PROLOGUE_END = 8, 9, 10
_END_SEQUENCE, _SET_ADDRESS = 1, 2
# The length and the number of DW_LNE_set_discriminator, with an operand of one byte.
_SHORT_DISCRIMINATOR = b"\2\4"
_PATH, _FOLDER_INDEX = 1, 2
_ADDRESS = itemgetter(0)
# The fields of a `Row`. A table has many, and a plain tuple is quicker to make.
_Fields = tuple[int, int, int | None, bool, bool, int]


def source_path(build_folder: str, name: str) -> str:
    """`name` counts from the folder in which the compiler ran, unless both have been remapped.

    `-ffile-prefix-map=/work=.` makes `./build` and `./src/app.c` of two absolute paths.
    """
    root = build_folder.partition("/")[0]
    is_remapped = root not in ("", "..") and name.startswith(f"{root}/")
    is_whole = name == build_folder or (is_remapped and not name.startswith(f"{root}/../"))
    return os.path.normpath(name if is_whole else os.path.join(build_folder, name))


class Row(NamedTuple):
    """`line` is None in the row that ends a sequence, and 0 for code that has no line."""

    address: int
    file: int
    line: int | None
    is_statement: bool
    ends_prologue: bool
    column: int


class LineTable:
    def __init__(
        self, program: bytes, format: Format, build_folder: str, string: Callable[[Stored], bytes]
    ) -> None:
        self._program, self._build_folder, self._string = program, build_folder, string
        if not program:
            return
        cursor = Cursor(program)
        width, version = cursor.length()[1], cursor.fixed(2)
        self._format = Format(version, format.address_size, width)
        cursor.at += 2 * (version >= 5)
        self._code_start = cursor.fixed(width) + cursor.at
        self._instruction_size = cursor.fixed(1)
        cursor.at += version >= 4
        self._starts_as_statement, self._line_base = bool(cursor.fixed(1)), cursor.fixed(1, True)
        self._line_range, self._opcode_base = cursor.fixed(1), cursor.fixed(1)
        self._operand_counts = cursor.take(self._opcode_base - 1)
        self._tables_start = cursor.at

    @cached_property
    def _paths(self) -> dict[int, tuple[Stored, Stored]]:
        """By number, each file's folder and name."""
        if not self._program:
            return {}
        cursor, nothing = Cursor(self._program, self._tables_start), ("string", b"")
        if self._format.version >= 5:
            folders = [entry[_PATH] for entry in self._table(cursor)]
            return {
                number: (folders[int(entry.get(_FOLDER_INDEX, ("", 0))[1])], entry[_PATH])
                for number, entry in enumerate(self._table(cursor))
            }
        folders, paths = [nothing, *(("string", name) for name in iter(cursor.string, b""))], {}
        for number, name in enumerate(iter(cursor.string, b""), 1):
            folder, _, _ = cursor.unsigned(), cursor.unsigned(), cursor.unsigned()
            paths[number] = (folders[folder], ("string", name))
        return dict(paths)

    def _table(self, cursor: Cursor) -> list[dict[int, Stored]]:
        columns = [
            (cursor.unsigned(), form_name(cursor.unsigned())) for _ in range(cursor.fixed(1))
        ]
        steps = [(kind, form, self._format.step(form)) for kind, form in columns]
        return [
            {kind: (form, read_form(cursor, form, step)) for kind, form, step in steps}
            for _ in range(min(cursor.unsigned(), len(self._program)))
        ]

    def file(self, number: int | None) -> str | None:
        if number is None or number not in self._paths:
            return None
        folder, name = (
            self._string(s)[:4096].decode(errors="replace") for s in self._paths[number]
        )
        # In DWARF 5, the compiler's folder is itself the first in the table.
        is_build_folder = folder == self._build_folder
        return source_path(
            self._build_folder, name if is_build_folder else os.path.join(folder, name)
        )

    @property
    def files(self) -> dict[int, str]:
        return {number: self.file(number) or "" for number in self._paths}

    @cached_property
    def rows(self) -> list[_Fields]:
        cursor, sequences = Cursor(self._program, self._code_start if self._program else 0), []
        while cursor.at < len(self._program):
            sequences.append(self._sequence(cursor))
        # Code that the linker has discarded keeps its sequence, at address zero.
        kept = sorted((s for s in sequences if s and s[0][0]), key=lambda s: s[0][0])
        return [row for sequence in kept for row in sequence]

    def _sequence(self, cursor: Cursor) -> list[_Fields]:
        """It runs for every byte of a table, so the frequent opcodes come first."""
        data, at, rows = self._program, cursor.at, list[_Fields]()
        base, unit, span, lowest = (
            self._opcode_base,
            self._instruction_size,
            self._line_range,
            self._line_base,
        )
        address, file, line, is_statement, ends_prologue = 0, 1, 1, self._starts_as_statement, False
        column = 0
        while at < len(data):
            opcode = data[at]
            at += 1
            if opcode >= base:
                address += (opcode - base) // span * unit
                line += lowest + (opcode - base) % span
            elif opcode == _SET_COLUMN and data[at] < 128:
                column = data[at]
                at += 1
                continue
            elif opcode == _NEGATE_STATEMENT:
                is_statement = not is_statement
                continue
            elif opcode == _ADVANCE_LINE and data[at] < 128:
                line += (data[at] ^ 64) - 64
                at += 1
                continue
            elif opcode == _SET_FILE and data[at] < 128:
                file = data[at]
                at += 1
                continue
            elif opcode == _ADVANCE_LINE and data[at + 1] < 128:
                line += ((data[at] & 127 | data[at + 1] << 7) ^ 8192) - 8192
                at += 2
                continue
            elif not opcode and data[at : at + 2] == _SHORT_DISCRIMINATOR:
                at += 3
                continue
            elif opcode != _COPY:
                cursor.at = at
                if opcode == _ADVANCE_LINE:
                    line += cursor.signed()
                elif opcode == _SET_COLUMN:
                    column = cursor.unsigned()
                elif opcode == _SET_FILE:
                    file = cursor.unsigned()
                elif opcode == _ADVANCE_PC:
                    address += cursor.unsigned() * unit
                elif opcode == _CONSTANT_ADD_PC:
                    address += (255 - base) // span * unit
                elif opcode == _FIXED_ADVANCE_PC:
                    address += cursor.fixed(2)
                elif opcode:
                    ends_prologue |= opcode == _SET_PROLOGUE_END
                    for _ in range(self._operand_counts[opcode - 1]):
                        cursor.unsigned()
                elif (extended := cursor.block())[0] == _SET_ADDRESS:
                    address = int.from_bytes(extended[1:], "little")
                elif extended[0] == _END_SEQUENCE:
                    return [*rows, (address, file, None, False, False, 0)]
                at = cursor.at
                continue
            rows.append((address, file, line, is_statement, ends_prologue, column))
            ends_prologue = False
        cursor.at = at
        return rows

    def at(self, pc: int) -> tuple[str | None, int | None]:
        """Code that the compiler has merged from several lines has none."""
        position = bisect_right(self.rows, pc, key=_ADDRESS)
        file, line = self.rows[position - 1][1:3] if position else (0, None)
        return (self.file(file), line) if line else (None, None)

    def row_start(self, pc: int) -> int | None:
        position = bisect_right(self.rows, pc, key=_ADDRESS)
        return self.rows[position - 1][0] if position else None

    def between(self, start: int, end: int) -> list[Row]:
        first, last = (bisect_left(self.rows, bound, key=_ADDRESS) for bound in (start, end))
        return [Row(*row) for row in self.rows[first:last] if row[2] is not None]
