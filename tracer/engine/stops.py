"""Wait status -> the kind of stop."""

from __future__ import annotations

from enum import IntEnum
from signal import SIGTRAP

from tracer.linux import ptrace

SYSCALL_STATUS = (SIGTRAP | 0x80) << 8 | 0x7F
TRAP_STATUS = SIGTRAP << 8 | 0x7F
PARKED_STATUS = ptrace.EVENT_STOP << 16 | SIGTRAP << 8 | 0x7F


class Stop(IntEnum):
    SYSCALL = 0
    SECCOMP = 1
    SIGNAL = 2
    # Stopped for us alone, between two instructions: a new thread, or one that we interrupted.
    PARKED = 3
    GROUP = 4
    SPAWN = 5
    EXEC = 6
    EXITING = 7
    ENDED = 8


_EVENTS = {
    0: Stop.SIGNAL,
    ptrace.EVENT_FORK: Stop.SPAWN,
    ptrace.EVENT_VFORK: Stop.SPAWN,
    ptrace.EVENT_CLONE: Stop.SPAWN,
    ptrace.EVENT_EXEC: Stop.EXEC,
    ptrace.EVENT_EXIT: Stop.EXITING,
    ptrace.EVENT_SECCOMP: Stop.SECCOMP,
    ptrace.EVENT_STOP: Stop.GROUP,
}
_WHOLE_STATUSES = {SYSCALL_STATUS: Stop.SYSCALL, PARKED_STATUS: Stop.PARKED}


def classify(status: int) -> Stop:
    if status & 0xFF != 0x7F:
        return Stop.ENDED
    whole = _WHOLE_STATUSES.get(status)
    return _EVENTS[status >> 16] if whole is None else whole


def stop_signal(status: int) -> int:
    return status >> 8 & 0xFF


def signal_status(signal: int) -> int:
    """The wait status of a thread that is about to be given this signal."""
    return signal << 8 | 0x7F
