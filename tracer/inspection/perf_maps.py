"""Follow /tmp/perf-PID.map, in which a runtime lists the code that it has generated.

Each line is `START SIZE name`, with the numbers in hex. Anyone can write to /tmp, so neither the
file nor its content is trusted.
"""

from __future__ import annotations

import os
import re
import stat
import time
from typing import IO

from tracer.linux import procfs, shortage

_LINE = rb"(?m)^(?:0[xX])?([0-9a-fA-F]{1,16})[ \t]+(?:0[xX])?([0-9a-fA-F]{1,16})[ \t]+(.{1,1024})"
_MOST_READ, _LONGEST_LINE, _COMPARED = 1 << 25, 1 << 16, 1 << 12
# An entry is listed under each block that it touches, in the finest grid where those are few.
_BLOCK_BITS, _MOST_BLOCKS, _MOST_LISTED = (12, 20, 32, 48, 64), 4, 1 << 20
_MOST_ANCESTORS = 8
# Field 22 of proc_pid_stat(5), in a list that begins with field 3.
_START_TIME_FIELD = 19
# File times lag by up to a timer tick, and some file systems keep only whole seconds.
_TICK, _COARSEST_FILE_TIME = 0.02, 2


class Entries:
    """Of those that cover an address, the latest counts."""

    def __init__(self) -> None:
        self._grids: dict[int, dict[int, list[tuple[int, int, int, bytes]]]] = {}
        self._count = 0

    def add(self, text: bytes) -> None:
        for first, length, name in map(re.Match.groups, re.finditer(_LINE, text)):
            start, size = int(first, 16), int(length, 16)
            if self._count >= _MOST_LISTED:
                self._grids, self._count = {}, 0
            for bits in _BLOCK_BITS:
                if size >> bits < _MOST_BLOCKS:
                    break
            grid = self._grids.setdefault(bits, {})
            entry = (self._count, start, start + size, name)
            for block in range(start >> bits, (start + size - 1 >> bits) + 1):
                grid.setdefault(block, []).append(entry)
                self._count += 1

    def name_at(self, address: int) -> bytes | None:
        latest, found = -1, None
        for bits, grid in self._grids.items():
            for number, start, end, name in reversed(grid.get(address >> bits, ())):
                if start <= address < end:
                    if number > latest:
                        latest, found = number, name
                    break
        return found


class _Reader:
    """Reads a file as it grows, and from its start again if it is written anew."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file = file
        self.entries = Entries()
        self._done, self._last_bytes = 0, b""
        self._seen = (0, 0)

    def _read(self, start: int, end: int) -> bytes:
        return os.pread(self.file.fileno(), end - start, start)

    def _skip_to(self, offset: int) -> None:
        self._last_bytes = self._read(max(0, offset - _COMPARED), offset)
        self._done = offset

    def pass_over(self, size: int, modified: int) -> None:
        self._skip_to(size)
        self._seen = (size, modified)

    def read_up_to(self, size: int, modified: int) -> None:
        is_intact = self._read(self._done - len(self._last_bytes), self._done) == self._last_bytes
        if is_intact and (size, modified) == self._seen:
            return
        if not is_intact or size <= self._seen[0]:
            self.entries, self._done, self._last_bytes = Entries(), 0, b""
        self._seen = (size, modified)
        if size - self._done > _MOST_READ:
            # The lines that are skipped could have replaced any before them.
            self.entries = Entries()
            self._skip_to(size - _MOST_READ)
        text = self._read(self._done, size)
        end = text.rfind(b"\n") + 1
        if len(text) - end > _LONGEST_LINE:
            end = len(text)
        is_mid_line = self._last_bytes[-1:] not in b"\n"
        self.entries.add(text[:end].partition(b"\n")[2] if is_mid_line else text[:end])
        self._done += end
        self._last_bytes = (self._last_bytes + text[max(0, end - _COMPARED) : end])[-_COMPARED:]


class PerfMap:
    """That of one address space. `refusal` says why a file that is there is not used."""

    def __init__(self) -> None:
        self.refusal: str | None = None
        self._path = ""
        self._reader: _Reader | None = None
        self._identity = (0, 0)
        # When the file was last written, if that was for an earlier process with the same id.
        self._stale_time: int | None = None
        # The maps of its ancestors, the nearest first, each with its size at the fork.
        self._inherited: list[tuple[_Reader, int]] = []

    def path(self, tid: int) -> str:
        """As the process sees it."""
        if not self._path and (status := procfs.status(tid)):
            self._path = f"/tmp/perf-{status.get('NStgid', status['Tgid']).split()[-1]}.map"
        return self._path

    def forked(self, tid: int | None) -> PerfMap:
        """The child has the code that was generated so far, but a file of its own for the rest."""
        child = PerfMap()
        child._inherited = self._inherited[:_MOST_ANCESTORS]
        if tid and (info := self._look(tid)):
            assert self._reader
            child._inherited.insert(0, (_Reader(self._reader.file), info.st_size))
        return child

    def update(self, tid: int) -> None:
        try:
            if (info := self._look(tid)) and self._reader:
                self._reader.read_up_to(info.st_size, info.st_mtime_ns)
            for reader, size in self._inherited:
                reader.read_up_to(size, 0)
        except OSError as error:
            self.refusal = f"it cannot be read ({error.strerror})"

    def name_at(self, address: int) -> str | None:
        """As of the last `update`."""
        for reader in (self._reader, *(reader for reader, _ in self._inherited)):
            if reader and (name := reader.entries.name_at(address)):
                return name.decode(errors="replace").strip() or None
        return None

    def _look(self, tid: int) -> os.stat_result | None:
        """The state of the file to read. One that has been deleted stays in use."""
        path = procfs.path(tid, "root") + self.path(tid)
        try:
            info = os.lstat(path)
            if (info.st_dev, info.st_ino) != self._identity:
                self._open(tid, path, info)
        except (FileNotFoundError, ProcessLookupError):
            pass
        except OSError as error:
            shortage.note(error)
            self.refusal = f"it cannot be read ({error.strerror})"
        if not self._reader:
            return None
        info = os.fstat(self._reader.file.fileno())
        if info.st_mtime_ns == self._stale_time:
            return None
        self.refusal = None
        return info

    def _open(self, tid: int, path: str, info: os.stat_result) -> None:
        self._reader, self._identity, self._stale_time = None, (0, 0), None
        self.refusal = _objection(tid, info)
        if self.refusal:
            return
        fd = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY)
        if not os.path.samestat(info, os.fstat(fd)):
            os.close(fd)
            return
        self._reader = _Reader(open(fd, "rb", buffering=0))  # noqa: SIM115
        self._identity = (info.st_dev, info.st_ino)
        if _is_older_than_process(tid, info):
            self.refusal, self._stale_time = "it is older than the process", info.st_mtime_ns
            self._reader.pass_over(info.st_size, info.st_mtime_ns)


def _objection(tid: int, info: os.stat_result) -> str | None:
    if not stat.S_ISREG(info.st_mode):
        return "it is not a regular file"
    if str(info.st_uid) not in ("0", *procfs.status(tid).get("Uid", "").split()):
        return "it belongs to another user"
    return "it has another name too" if info.st_nlink > 1 else None


def _is_older_than_process(tid: int, info: os.stat_result) -> bool:
    fields = procfs.stat(int(procfs.status(tid).get("Tgid", tid)))
    if not fields:
        return False
    started = int(fields[_START_TIME_FIELD]) / os.sysconf("SC_CLK_TCK")
    started += time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)
    return info.st_mtime < started - (_TICK if info.st_mtime_ns % 10**9 else _COARSEST_FILE_TIME)
