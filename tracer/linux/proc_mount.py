"""Where /proc has the entries of a thread that we know by its id in our own pid namespace.

A /proc names processes by their ids in the namespace of whoever mounted it. That of an ancestor
namespace has all of ours under other numbers, which a pidfd reveals. Any other is of no use.
The program can mount another at any time, so each use looks at what is there now.
"""

from __future__ import annotations

import errno
import os
from functools import partial
from itertools import chain

from tracer.linux import shortage
from tracer.linux.libc import last_error, libc
from tracer.linux.tasks import exists, is_thread_of

# No path that begins with this can be opened.
_NOWHERE = "/dev/null/proc"
_PIDFD_OPEN, _PIDFD_THREAD = 434, os.O_EXCL
_PID_MAX_LIMIT = 1 << 22
_MOST_REMEMBERED = 4096
_READ_SIZE = 1 << 16
# By the target of /proc/self, which differs between namespaces and after a fork.
_depths: dict[str, int | None] = {}
# Where a pidfd cannot name a thread: its leader and its id in /proc. Each use checks them.
_threads: dict[int, tuple[int, str]] = {}


def depth() -> int | None:
    """How many pid namespaces ours is below that of /proc. None if /proc is of no use."""
    try:
        own = os.readlink("/proc/self")
    except OSError:
        return None
    if own not in _depths:
        ids = _listed_ids("self/status")
        if len(ids) > 1:
            _depths[own] = len(ids) - 1 if _entry_by_pidfd(os.getpid()) == own else None
        else:
            _depths[own] = 0 if own == str(os.getpid()) else None
    return _depths[own]


def problem() -> tuple[str, str] | None:
    """Why /proc is of no use, and the remedy."""
    if depth() is not None:
        return None
    # Every /proc has this link, even where it leads nowhere.
    if os.path.islink("/proc/self"):
        remedy = "mount this namespace's own, as `unshare --mount-proc` does"
        return "/proc belongs to another pid namespace", remedy
    return "/proc is not mounted", "mount it with `mount -t proc proc /proc`"


def folder(tid: int | str) -> str:
    """A thread's folder, or "self" or "sys". Nothing can be opened in it if there is none."""
    if isinstance(tid, str) or (levels := depth()) == 0:
        return f"/proc/{tid}"
    entry = levels and (_entry_by_pidfd(tid) or _entry_by_leader(tid, levels))
    return f"/proc/{entry}" if entry else _NOWHERE


def own_id(entry: int) -> int:
    """Our id for the thread that /proc calls `entry`. 0 if our namespace has none for it."""
    levels = depth()
    if not levels or entry <= 0:
        return 0 if levels is None else entry
    ids = _listed_ids(f"{entry}/status")[levels:]
    # A sibling of our namespace has ids at the same depth.
    return ids[0] if ids and folder(ids[0]) == f"/proc/{entry}" else 0


def content(path: str) -> bytes:
    """Empty if the file cannot be read."""
    try:
        # A file object would double the system calls.
        fd = os.open(path, os.O_RDONLY)
        try:
            return b"".join(iter(partial(os.read, fd, _READ_SIZE), b""))
        finally:
            os.close(fd)
    except OSError as error:
        shortage.note(error)
        return b""


def _listed_ids(name: str) -> list[int]:
    """A thread's id in each namespace, from that of /proc inwards."""
    listed = content(f"/proc/{name}").partition(b"\nNSpid:")[2].partition(b"\n")[0]
    return list(map(int, listed.split()))


def _entry_by_pidfd(tid: int) -> str | None:
    fd = libc.syscall(_PIDFD_OPEN, tid, _PIDFD_THREAD)
    if fd < 0 and last_error().errno == errno.EINVAL:
        # Before Linux 6.9, only a leader has a pidfd.
        fd = libc.syscall(_PIDFD_OPEN, tid, 0)
    if fd < 0:
        shortage.note(last_error())
        return None
    try:
        ids = _listed_ids(f"self/fdinfo/{fd}")
    finally:
        os.close(fd)
    return str(ids[0]) if ids and ids[0] > 0 else None


def _entry_by_leader(tid: int, levels: int) -> str | None:
    leader, entry = _threads.get(tid, (tid, ""))
    # A leader's id is a little below its thread's, unless the ids have wrapped around.
    for candidate in chain([leader], range(tid, 0, -1), range(tid, _PID_MAX_LIMIT)):
        if is_thread_of(leader := candidate, tid) or not exists(tid):
            break
    if not (process := _entry_by_pidfd(leader)):
        return None
    try:
        entries = os.listdir(f"/proc/{process}/task")
    except OSError:
        return None
    for each in sorted(entries, key=lambda each: each != entry):
        if _listed_ids(f"{process}/task/{each}/status")[levels : levels + 1] == [tid]:
            if len(_threads) >= _MOST_REMEMBERED:
                _threads.clear()
            _threads[tid] = leader, each
            return each
    return None
