"""The children that a thread waits for."""

from __future__ import annotations

import os
from contextlib import suppress

from tracer.linux import family, proc_mount, process_ids, procfs
from tracer.snapshot.calls import ActiveCall
from tracer.snapshot.memory import number_at
from tracer.snapshot.status import DISK_SLEEP
from tracer.snapshot.threads import Thread
from tracer.snapshot.waits import Wait, threads_of

_P_PID, _P_PGID, _P_PIDFD = 1, 2, 3
_CLONE_VFORK = 0x4000


def child_wait(thread: Thread, call: ActiveCall) -> Wait | None:
    """For wait4, waitpid and waitid."""
    if call.name == "waitid":
        kind, number = call.integer(0), call.integer(1)
    else:
        number = call.integer(0)
        kind, number = (_P_PID if number > 0 else 0 if number == -1 else _P_PGID), abs(number)
    if kind in (_P_PID, _P_PIDFD):
        child = process_ids.thread_meant(thread.tid, number, "pid" if kind == _P_PID else "pidfd")
        return _of([child], None, threads_of([child])) if child else None
    pid = thread.process.pid
    parent = int(procfs.status(pid).get("PPid", 0))
    children = sorted(filter(family.is_alive, set(procfs.relatives(pid)) - {parent}))
    if kind == _P_PGID:
        group = process_ids.thread_meant(thread.tid, number, "pgid") if number else _group(pid)
        children = [child for child in children if _group(child) == group]
    if not children:
        return Wait(kind="child", subject="any child", unknown="/proc shows none")
    # Another thread could make a child that ends.
    return _of(children, None, threads_of([pid, *children]))


def vfork_wait(thread: Thread, call: ActiveCall) -> Wait | None:
    """For vfork, clone and clone3."""
    flags = number_at(thread.read, call.arguments[0]) if call.name == "clone3" else call.integer(0)
    if thread.status.state != DISK_SLEEP or not (
        call.name == "vfork" or (flags or 0) & _CLONE_VFORK
    ):
        return None
    # They are listed in the order of their birth.
    listed = procfs.read_for_thread(thread.tid, "children").split()
    children = [proc_mount.own_id(int(child)) for child in listed]
    if not children:
        return Wait(kind="child", subject="its child", detail="vfork", unknown="/proc shows none")
    return _of(children[-1:], "vfork", threads_of(children[-1:]))


def _group(pid: int) -> int | None:
    with suppress(OSError):
        return os.getpgid(pid)
    return None


def _of(children: list[int], detail: str | None, needs: frozenset[int]) -> Wait:
    name = procfs.command(children[0]) if len(children) == 1 else None
    return Wait(
        kind="child", subject=name or "any child", holders=children, detail=detail, needs=[needs]
    )
