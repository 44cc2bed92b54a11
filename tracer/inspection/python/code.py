"""Code objects. They are in the program's memory, so each pointer and length is checked."""

from __future__ import annotations

from tracer.arch.base import Reader
from tracer.inspection.python.layouts import Layout
from tracer.inspection.python.line_tables import line_at

_CODE_UNIT = 2
_LONGEST_NAME, _LARGEST_LINE_TABLE, _MOST_COPIES = 4096, 4 << 20, 1 << 14
_MOST_COMPARED = 4096
_CODECS = {1: "latin-1", 2: "utf-16-le", 4: "utf-32-le"}


class Damaged(Exception):
    """The interpreter's memory is not as its version has it.

    The message has no address, so that each kind of damage is told of once.
    """


def read_whole(read: Reader, address: int, size: int) -> bytes:
    data = read(address, size)
    if len(data) < size:
        raise Damaged("a pointer leads to no memory")
    return data


def read_word(layout: Layout, read: Reader, address: int) -> int:
    return int.from_bytes(read_whole(read, address, layout.word), "little")


def has_type(layout: Layout, read: Reader, instance: int, name: bytes) -> bool:
    """By its `tp_name`, as a copy relocation can move the type itself."""
    kind = read_word(layout, read, instance + layout.object_type)
    return read(read_word(layout, read, kind + layout.type_name), len(name) + 1) == name + b"\0"


def _number(data: bytes, offset: int, size: int) -> int:
    return int.from_bytes(data[offset : offset + size], "little")


class Code:
    """`identity` has bytes by their address. While they are there, so is this code object."""

    def __init__(self, layout: Layout, address: int, read: Reader) -> None:
        self._layout = layout
        word, header = layout.word, read_whole(read, address, layout.bytecode)
        if not has_type(layout, read, address, b"code"):
            raise Damaged("a frame has no code object")
        fixed = slice(layout.first_line, layout.line_table + word)
        self.identity = {address + fixed.start: header[fixed]}
        self.name = self._string(read, _number(header, layout.name, word))
        self.file = self._string(read, _number(header, layout.file_name, word))
        self._table = self._bytes(read, _number(header, layout.line_table, word))
        self._first_line = _number(header, layout.first_line, 4)
        self.first_traceable = _number(header, layout.first_traceable, 4)
        self._address = address
        self._size = _number(header, layout.object_size, word) * _CODE_UNIT
        self._lines: dict[int, int | None] = {}

    def _contents(self, read: Reader, address: int, size: int) -> bytes:
        """With the zero byte that ends them, so that a longer string is told from them."""
        data = read_whole(read, address, size + 1)
        if not self._layout.has_code_versions:
            self.identity[address] = data[:_MOST_COMPARED]
        return data[:size]

    def _string(self, read: Reader, address: int) -> str:
        layout = self._layout
        header = read_whole(read, address, layout.ascii_data)
        state = _number(header, layout.string_state, 4) >> layout.string_kind_shift
        width, is_compact, is_ascii = state & 7, state & 8, state & 16
        if width not in _CODECS:
            raise Damaged("a name is not a string")
        if not is_compact:
            start = read_word(layout, read, address + layout.compact_data)
        else:
            start = address + (layout.ascii_data if is_ascii else layout.compact_data)
        length = min(_number(header, layout.string_length, layout.word), _LONGEST_NAME)
        return self._contents(read, start, length * width).decode(_CODECS[width], "replace")

    def _bytes(self, read: Reader, address: int) -> bytes:
        size = read_word(self._layout, read, address + self._layout.object_size)
        start = address + self._layout.bytes_data
        return self._contents(read, start, min(size, _LARGEST_LINE_TABLE))

    def index_of(self, instruction: int, read: Reader) -> int:
        """Which code unit a frame points at. Before 3.13, one that has not begun is at -1."""
        offset = instruction - self._address - self._layout.bytecode
        if -_CODE_UNIT <= offset < self._size:
            return offset // _CODE_UNIT
        for start in self._copies(read):
            if start <= instruction < start + self._size:
                return (instruction - start) // _CODE_UNIT
        raise Damaged("a frame is outside its code")

    def _copies(self, read: Reader) -> list[int]:
        layout, word = self._layout, self._layout.word
        if layout.bytecode_copies is None:
            return []
        array = read_word(layout, read, self._address + layout.bytecode_copies)
        entries = read(array + word, min(read_word(layout, read, array), _MOST_COPIES) * word)
        return [_number(entries, at, word) for at in range(0, len(entries), word)]

    def line(self, index: int) -> int | None:
        if index not in self._lines:
            first = self._first_line
            self._lines[index] = first if index < 0 else line_at(self._table, first, index)
        return self._lines[index]
