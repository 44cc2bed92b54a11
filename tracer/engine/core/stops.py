"""Wait status -> the kind of stop, as ptrace(2) names them."""

from __future__ import annotations

from enum import Enum, auto
from signal import SIGTRAP

from tracer.linux import ptrace


class Stop(Enum):
    # A syscall-enter-stop or a syscall-exit-stop.
    SYSCALL = auto()
    SECCOMP = auto()
    # A signal-delivery-stop.
    SIGNAL = auto()
    # PTRACE_EVENT_STOP with SIGTRAP: a new thread, the answer to PTRACE_INTERRUPT, or the
    # kernel's notice of a SIGCONT. The thread is between two instructions.
    EVENT_STOP = auto()
    # PTRACE_EVENT_STOP with a stopping signal.
    GROUP = auto()
    # PTRACE_EVENT_CLONE, PTRACE_EVENT_FORK or PTRACE_EVENT_VFORK.
    SPAWN = auto()
    EXEC = auto()
    EXITING = auto()
    # No stop at all: the thread is dead.
    ENDED = auto()


# The causes by which stops are counted. Calls that nobody wanted count under a `Reason` instead.
FOR_CALLS = "system calls"
FOR_SIGNALS = "signals"
FOR_LIFE = "threads and programs that start or end"
FOR_INTERRUPTS = "new threads and pytrace's interrupts"
FOR_TRAPS = "trap instructions"
FOR_SAMPLES = "trap instructions, only to copy a few values"
FOR_SLOTS = "debug registers"
FOR_FAULTS = "protected pages"
FOR_STEPS = "single steps and injected calls"


def signal_status(signal: int) -> int:
    """The wait status of this signal's signal-delivery-stop."""
    return signal << 8 | 0x7F


def stop_signal(status: int) -> int:
    return status >> 8 & 0xFF


SYSCALL_STATUS = signal_status(SIGTRAP | 0x80)
SIGTRAP_STATUS = signal_status(SIGTRAP)
EVENT_STOP_STATUS = ptrace.EVENT_STOP << 16 | signal_status(SIGTRAP)
# After one of these the thread never returns to the code that it was running.
FINAL_STOPS = (Stop.EXITING, Stop.ENDED, Stop.EXEC)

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
_WHOLE_STATUSES = {SYSCALL_STATUS: Stop.SYSCALL, EVENT_STOP_STATUS: Stop.EVENT_STOP}


def classify(status: int) -> Stop:
    if status & 0xFF != 0x7F:
        return Stop.ENDED
    return _WHOLE_STATUSES.get(status) or _EVENTS[status >> 16]
