"""What /proc shows of a thread, which is not disturbed by that."""

from __future__ import annotations

import re
from typing import NamedTuple

from tracer.linux import procfs

RUNNING, SLEEPING, DISK_SLEEP, STOPPED = "running", "sleeping", "disk sleep", "stopped"
TRACING_STOP, ZOMBIE = "tracing stop", "zombie"
_STATE = re.compile(rb"\nState:\t. \((.*)\)")
_SWITCHES = re.compile(rb"\nvoluntary_ctxt_switches:\t(\d+)")


class Sleep(NamedTuple):
    """/proc/TID/syscall. `call` has the number and six arguments, or is empty outside a call."""

    call: tuple[int, ...]
    sp: int
    pc: int


class Status(NamedTuple):
    """Two equal ones with a `sleep` show that the thread has slept all the time in between."""

    state: str
    # How often it has gone to sleep.
    switches: int
    sleep: Sleep | None


def status_of(tid: int) -> Status | None:
    """None if it is gone."""
    text = procfs.read(tid, "status")
    state, switches = _STATE.search(text), _SWITCHES.search(text)
    if not (state and switches) or state[1] == b"dead":
        return None
    word = state[1].decode()
    sleep = None if word in (RUNNING, ZOMBIE) else sleep_of(tid)
    return Status(word if sleep or word == ZOMBIE else RUNNING, int(switches[1]), sleep)


def sleep_of(tid: int) -> Sleep | None:
    """None if it runs, or has given up its memory."""
    words = procfs.read(tid, "syscall").split()
    if len(words) < 3:
        return None
    *call, sp, pc = (int(word, 0) for word in words)
    return Sleep(tuple(call) if call[0] >= 0 else (), sp, pc) if pc else None


def cpu_seconds(tid: int) -> float:
    """0 on a kernel without CONFIG_SCHED_INFO."""
    return int(procfs.read(tid, "schedstat").partition(b" ")[0] or 0) / 1e9


def cpu_ticks(tid: int) -> tuple[int, int]:
    """utime and stime."""
    user, system = procfs.stat(tid)[11:13] or (b"0", b"0")
    return int(user), int(system)
