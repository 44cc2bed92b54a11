"""Who has a file open, among the processes that /proc lets us see."""

from __future__ import annotations

import ctypes
import os
import struct
from functools import cached_property
from typing import NamedTuple

from tracer.arch import native
from tracer.linux import family, procfs
from tracer.linux.libc import libc

_AT_FDCWD, _AT_STATX_DONT_SYNC, _STATX_TYPE_AND_INO = -100, 0x4000, 0x101
# stx_mode, stx_ino, stx_dev_major and stx_dev_minor.
_STATX = struct.Struct("<28xH2xQ96xII112x")
_statx_buffer = ctypes.create_string_buffer(_STATX.size)


class File(NamedTuple):
    """`type` is the S_IFMT part of its mode."""

    type: int
    inode: int
    major: int
    minor: int


class Opening(NamedTuple):
    """`tid` is a thread of the process that can be asked about `fd`."""

    pid: int
    tid: int
    fd: int


def file_of(tid: int, fd: int) -> File | None:
    return file_at(procfs.path(tid, f"fd/{fd}"))


def file_at(path: str) -> File | None:
    """Unlike stat, this asks no FUSE or NFS server, which may be what hangs."""
    number, flags = native().abis[0].call_numbers["statx"], _AT_STATX_DONT_SYNC
    if libc.syscall(
        number, _AT_FDCWD, os.fsencode(path), flags, _STATX_TYPE_AND_INO, _statx_buffer
    ):
        return None
    mode, *rest = _STATX.unpack(_statx_buffer.raw)
    return File(mode & 0o170000, *rest)


class OpenFiles:
    """All descriptors are listed once, when the first is asked for."""

    def openings(self, file: File) -> list[Opening]:
        return self._by_file.get(file, [])

    @cached_property
    def _by_file(self) -> dict[File, list[Opening]]:
        found: dict[File, list[Opening]] = {}
        # We may have inherited a descriptor, but are about to end.
        for pid in sorted(set(procfs.process_ids()) - set(family.own_processes())):
            tid = pid if (fds := procfs.descriptors(pid)) else procfs.live_thread(pid)
            folder = procfs.path(tid, "fd")
            for fd in fds or procfs.descriptors(tid):
                if file := file_at(f"{folder}/{fd}"):
                    found.setdefault(file, []).append(Opening(pid, tid, int(fd)))
        return found


def nobody_visible(what: str) -> str:
    others = "" if os.geteuid() == 0 else "; root can see those of other users"
    return f"no process that pytrace can see has {what}{others}"
