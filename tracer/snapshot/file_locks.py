"""Who holds the lock that flock or fcntl waits for.

The pid in /proc/locks is of the process that took a lock, which may have ended since. The fdinfo of
each descriptor shows the locks that are held through it.
"""

from __future__ import annotations

import fcntl
import os
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from syscalls.abi import I386
from tracer.linux import proc_mount, procfs, tasks
from tracer.snapshot.calls import ActiveCall
from tracer.snapshot.open_files import File, OpenFiles, file_of, nobody_visible
from tracer.snapshot.threads import Thread
from tracer.snapshot.waits import Wait, threads_of

_F_SETLKW, _F_SETLKW64, _F_OFD_SETLKW = 7, 14, 38
_END = 1 << 63
_NAMES = {"FLOCK": "flock", "POSIX": "POSIX", "OFDLCK": "OFD"}
# A line of a lock that is held. One that is waited for has `->` after its number.
_HELD = re.compile(
    r"^(?:lock:\s)?\d+: (FLOCK|POSIX|OFDLCK) +\S+ +(READ|WRITE) +(-?\d+) "
    r"\w+:\w+:(\d+) (\d+) (\w+)$",
    re.MULTILINE,
)


class _Lock(NamedTuple):
    kind: str
    is_exclusive: bool
    first: int
    last: int
    pid: int = 0

    def conflicts_with(self, other: _Lock) -> bool:
        is_same_system = (self.kind == "FLOCK") == (other.kind == "FLOCK")
        overlaps = self.first <= other.last and other.first <= self.last
        return is_same_system and overlaps and (self.is_exclusive or other.is_exclusive)


def lock_wait(thread: Thread, call: ActiveCall, files: OpenFiles) -> Wait | None:
    fd = call.integer(0)
    wanted, file = _wanted(thread, call), file_of(thread.tid, fd)
    if not (wanted and file):
        return None
    pid, own = thread.process.pid, set(_locks_of(thread.tid, fd))
    # Each lock, with the processes that can release it.
    held: dict[_Lock, set[int]] = {}
    for opening in files.openings(file):
        for lock in filter(wanted.conflicts_with, _locks_of(opening.tid, opening.fd)):
            is_own = opening.pid == pid if lock.kind == "POSIX" else lock in own
            if not (is_own and lock.kind == wanted.kind):
                held.setdefault(lock, set()).add(opening.pid)
    holders = sorted(set[int]().union(*held.values())) or _takers(wanted, file, pid)
    return Wait(
        kind="file_lock",
        subject=os.fsdecode(procfs.link(thread.tid, f"fd/{fd}") or b"?"),
        holders=holders,
        detail=f"{_NAMES[wanted.kind]}, {'exclusive' if wanted.is_exclusive else 'shared'}",
        unknown=None if holders else nobody_visible("it locked"),
        needs=list(map(threads_of, held.values())),
    )


def _wanted(thread: Thread, call: ActiveCall) -> _Lock | None:
    command = call.integer(1)
    if call.name == "flock":
        return _Lock("FLOCK", bool(command & fcntl.LOCK_EX), 0, _END)
    if command not in (_F_SETLKW, _F_SETLKW64, _F_OFD_SETLKW):
        return None
    is_narrow = call.abi.word_size == 4 and command == _F_SETLKW
    layout = struct.Struct("<hhii" if is_narrow else "<hhqq" if call.abi is I386 else "<hh4xqq")
    if len(data := thread.read(call.arguments[2], layout.size)) < layout.size:
        return None
    mode, whence, start, length = layout.unpack(data)
    if whence == os.SEEK_CUR:
        start += int(procfs.fdinfo(thread.tid, call.integer(0)).get("pos", 0))
    elif whence == os.SEEK_END:
        start += _size(thread.tid, call.integer(0))
    first, last = (start + length, start - 1) if length < 0 else (start, start + length - 1)
    kind = "OFDLCK" if command == _F_OFD_SETLKW else "POSIX"
    return _Lock(kind, mode == fcntl.F_WRLCK, first, last if length else _END)


def _size(tid: int, fd: int) -> int:
    try:
        return os.stat(procfs.path(tid, f"fd/{fd}")).st_size
    except OSError:
        return 0


def _locks_of(tid: int, fd: int) -> Iterator[_Lock]:
    return (lock for lock, _ in _parsed(procfs.read(tid, f"fdinfo/{fd}")))


def _parsed(text: bytes) -> Iterator[tuple[_Lock, int]]:
    """Each with its file's inode."""
    for kind, mode, pid, inode, first, last in _HELD.findall(text.decode(errors="replace")):
        end = int(last) if last.isdecimal() else _END
        yield _Lock(kind, mode == "WRITE", int(first), end, int(pid)), int(inode)


def _takers(wanted: _Lock, file: File, own: int) -> list[int]:
    """For a holder whose descriptors are hidden from us."""
    locks = (lock for lock, inode in _parsed(procfs.read("", "locks")) if inode == file.inode)
    pids = {proc_mount.own_id(lock.pid) for lock in locks if wanted.conflicts_with(lock)}
    hidden = (pid for pid in pids if pid > 0 and pid != own and not procfs.descriptors(pid))
    return sorted(filter(tasks.exists, hidden))
