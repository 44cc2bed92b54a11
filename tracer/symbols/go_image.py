"""A Go program's data as it is once loaded, in which its tables are found without symbols."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import cached_property

from tracer.byte_search import occurrences
from tracer.symbols.elf import PF_W, PF_X, Elf

# The last is for a file without section headers: Go's linker begins the data with this.
_SECTIONS, _BUILD_INFO = (".go.buildinfo", ".gopclntab"), b"\xff Go buildinf:"
# Words of the runtime's `moduledata`. Go 1.20 has put two more before the last.
_NAMES, _TEXT, _FUNCTION_DATA = 1, 22, 38


def is_go(elf: Elf) -> bool:
    if elf.sections:
        return any(map(elf.section, _SECTIONS))
    size = len(_BUILD_INFO)
    written = (s for s in elf.loads if s.flags & PF_W)
    return any(s.file_size > size and elf.read(s.offset, size) == _BUILD_INFO for s in written)


class Image:
    def __init__(self, elf: Elf) -> None:
        self._elf = elf
        self.word, self.word_code = elf.word_size, "Q" if elf.word_size == 8 else "I"
        self.has_build_info = bool(elf.section(".go.buildinfo") or not elf.sections)

    def is_code(self, address: int) -> bool:
        return bool(self._elf.load_at(address).flags & PF_X)

    def rest_of(self, address: int) -> bytes:
        """Up to the end of its segment."""
        segment = self._elf.load_at(address)
        return self._elf.read_at(address, segment.address + segment.file_size - address)

    def find(self, needle: bytes, flags: int = 0) -> Iterator[int]:
        """Data comes before code, which is searched only because linkers put constants there."""
        for segment in reversed(self._elf.loads):
            if segment.flags & flags == flags:
                data = self._elf.read(segment.offset, segment.file_size)
                yield from (segment.address + at for at in occurrences(data, needle))

    def number(self, address: int, size: int) -> int:
        return int.from_bytes(self._elf.read_at(address, size), "little")

    def pointer(self, address: int) -> int:
        return self.number(address, self.word) or self._addends.get(address, 0)

    @cached_property
    def _addends(self) -> dict[int, int]:
        """Some linkers leave a pointer as 0 if the loader is to relocate it."""
        section = self._elf.section(".rela.dyn") or self._elf.section(".rela")
        data = self._elf.data(section) if section and self.word == 8 else b""
        return dict(struct.iter_unpack("<Q8xQ", data))

    def _pointers_to(self, address: int) -> Iterator[int]:
        yield from self.find(address.to_bytes(self.word, "little"), PF_W)
        yield from (place for place, addend in self._addends.items() if addend == address)

    def bases(self, table: int, names_offset: int, has_coverage: bool) -> tuple[int, int]:
        """What the table's offsets of code and of functions' data count from.

        Only `moduledata` has these. It begins with pointers to the table and to its names.
        """
        for start in self._pointers_to(table):
            if self.pointer(start + self.word * _NAMES) == table + names_offset:
                return (
                    self.pointer(start + self.word * _TEXT),
                    self.pointer(start + self.word * (_FUNCTION_DATA + 2 * has_coverage)),
                )
        raise ValueError("the runtime's description of the module is missing")
