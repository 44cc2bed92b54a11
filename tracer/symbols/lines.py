"""One unit's line table."""

from __future__ import annotations

import os
from bisect import bisect_left, bisect_right
from functools import cached_property
from typing import Any, NamedTuple


class Row(NamedTuple):
    """`line` is None in the row that ends a sequence."""

    address: int
    file: int
    line: int | None
    is_statement: bool
    ends_prologue: bool


class LineTable:
    def __init__(self, program: Any, build_folder: str) -> None:
        self._program = program
        self._build_folder = build_folder

    @cached_property
    def files(self) -> dict[int, str]:
        if self._program is None:
            return {}
        first = 0 if self._program["version"] >= 5 else 1
        folders = dict(enumerate(map(_text, self._program["include_directory"]), first))
        return {
            number: os.path.normpath(
                os.path.join(
                    self._build_folder, folders.get(entry.dir_index, ""), _text(entry.name)
                )
            )
            for number, entry in enumerate(self._program["file_entry"], first)
        }

    def file(self, number: int | None) -> str | None:
        return self.files.get(number) if number is not None else None

    @cached_property
    def rows(self) -> list[Row]:
        sequences: list[list[Row]] = [[]]
        for entry in self._program.get_entries() if self._program else ():
            state = entry.state
            if state is not None:
                line = None if state.end_sequence else state.line
                row = Row(state.address, state.file, line, bool(state.is_stmt), state.prologue_end)
                sequences[-1].append(row)
                if state.end_sequence:
                    sequences.append([])
        # Code that the linker has discarded keeps its sequence, at address zero.
        kept = sorted((s for s in sequences if s and s[0].address), key=lambda s: s[0].address)
        return [row for sequence in kept for row in sequence]

    def at(self, pc: int) -> tuple[str | None, int | None]:
        rows = self.rows
        position = bisect_right(rows, pc, key=_address) - 1
        # Line 0 marks code with no source line. The previous row is the best guess.
        while position > 0 and rows[position].line == 0:
            position -= 1
        if position < 0 or not rows[position].line:
            return None, None
        return self.file(rows[position].file), rows[position].line

    def between(self, start: int, end: int) -> list[Row]:
        first, last = (bisect_left(self.rows, bound, key=_address) for bound in (start, end))
        return [row for row in self.rows[first:last] if row.line is not None]


def _address(row: Row) -> int:
    return row.address


def _text(name: bytes) -> str:
    return name[:4096].decode(errors="replace")
