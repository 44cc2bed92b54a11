"""Find the one mapping that has an address, without parsing all of /proc/PID/maps."""

from __future__ import annotations

import errno
import fcntl
import os
import struct
from bisect import bisect_right
from typing import NamedTuple

from tracer.linux import procfs, shortage

# `struct procmap_query` of Linux 6.11, up to its inode. The kernel takes the rest for zero.
_QUERY = struct.Struct("=9Q")
_PROCMAP_QUERY, _VMA_EXECUTABLE = 0xC0686611, 4


class Found(NamedTuple):
    start: int
    end: int
    is_executable: bool
    inode: int


class MappingQuery:
    """`is_quick` turns false once the kernel is found to lack PROCMAP_QUERY."""

    def __init__(self) -> None:
        self.is_quick = True

    def at(self, tid: int, address: int) -> Found | None:
        if not 0 <= address < 1 << 64:
            return None
        if self.is_quick:
            try:
                return _by_ioctl(tid, address)
            except OSError as error:
                shortage.note(error)
                if error.errno in (errno.ENOENT, errno.ESRCH):
                    return None
                self.is_quick = error.errno != errno.ENOTTY
        return _by_text(tid, address)


def _by_ioctl(tid: int, address: int) -> Found:
    fd = os.open(procfs.path(tid, "maps"), os.O_RDONLY)
    try:
        answer = fcntl.ioctl(fd, _PROCMAP_QUERY, _QUERY.pack(_QUERY.size, 0, address, *[0] * 6))
    finally:
        os.close(fd)
    start, end, flags, _, _, inode = _QUERY.unpack(answer)[3:]
    return Found(start, end, bool(flags & _VMA_EXECUTABLE), inode)


def _by_text(tid: int, address: int) -> Found | None:
    lines = procfs.read(tid, "maps").split(b"\n")[:-1]
    after = bisect_right(lines, address, key=lambda line: int(line.partition(b"-")[0], 16))
    if not after:
        return None
    span, permissions, _, _, inode = lines[after - 1].split()[:5]
    start, end = (int(bound, 16) for bound in span.split(b"-"))
    return Found(start, end, b"x" in permissions, int(inode)) if address < end else None
