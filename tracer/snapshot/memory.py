"""A process's memory as it is now, and copies of it as it was."""

from __future__ import annotations

from syscalls.abi import Abi
from tracer.arch.base import Reader
from tracer.linux.memory import PAGE_SIZE, MemoryFile

_LARGEST_READ = 1 << 26


class LiveMemory:
    """As much of an `AddressSpace` as it takes to read a program. Raises OSError."""

    def __init__(self, tid: int, abi: Abi) -> None:
        self.tid = tid
        self.abi = abi
        self._file = MemoryFile(tid)
        self.is_gone = self._file.is_gone

    def read(self, address: int, size: int) -> bytes:
        return self._file.read(address & self.abi.address_mask, size)


class Pages:
    """Reads each page once, and so gives it later as it was then."""

    def __init__(self, read: Reader) -> None:
        self._read = read
        self._pages: dict[int, bytes | memoryview] = {}

    def keep(self, start: int, end: int) -> None:
        """Copy these bytes now, with one call."""
        start &= -PAGE_SIZE
        data = memoryview(self._read(start, end - start + PAGE_SIZE - 1 & -PAGE_SIZE))
        for offset in range(0, len(data), PAGE_SIZE):
            self._pages.setdefault(start + offset, data[offset : offset + PAGE_SIZE])

    def read(self, address: int, size: int) -> bytes:
        parts, end = [], address + min(size, _LARGEST_READ)
        while address < end:
            start = address & -PAGE_SIZE
            page = self._pages.get(start)
            if page is None:
                page = self._pages[start] = self._read(start, PAGE_SIZE)
            if not page:
                break
            parts.append(page[address - start : end - start])
            address = start + PAGE_SIZE
        return b"".join(parts)


def number_at(read: Reader, address: int, size: int = 4) -> int | None:
    data = read(address, size)
    return int.from_bytes(data, "little") if len(data) == size else None
