"""A code object's `co_linetable`, in the format of Python 3.11 and later."""

from __future__ import annotations

import re

_ONE_LINE_FORMS, _NO_COLUMNS, _LONG_FORM, _NO_LOCATION = 10, 13, 14, 15
# Only an entry's first byte has its top bit set. A change of line is the first number after it.
_ENTRY = re.compile(rb"([\x80-\xff])([\x40-\x7f]{0,5}[\x00-\x3f])?")


def line_at(table: bytes, first_line: int, index: int) -> int | None:
    """The line of the code unit with this index. None for code that stands for no line."""
    line = first_line
    for entry in _ENTRY.finditer(table):
        form, units = entry[1][0] >> 3 & 15, (entry[1][0] & 7) + 1
        if form in (_NO_COLUMNS, _LONG_FORM):
            line += _signed(entry[2] or b"")
        elif _ONE_LINE_FORMS <= form < _NO_COLUMNS:
            line += form - _ONE_LINE_FORMS
        index -= units
        if index < 0:
            return None if form == _NO_LOCATION else line
    return None


def _signed(chunks: bytes) -> int:
    """Six bits in each byte, the lowest first. The lowest bit of all is the sign."""
    value = sum((chunk & 63) << 6 * place for place, chunk in enumerate(chunks))
    return -(value >> 1) if value & 1 else value >> 1
