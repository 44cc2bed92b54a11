"""Signal numbers, sets and the part of siginfo that the engine acts on."""

from __future__ import annotations

import re
import signal
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from signal import (
    SIGBUS,
    SIGCHLD,
    SIGCONT,
    SIGFPE,
    SIGILL,
    SIGKILL,
    SIGSEGV,
    SIGSTOP,
    SIGSYS,
    SIGTRAP,
    SIGURG,
    SIGWINCH,
)

from msgspec import Struct

from syscalls.abi import Abi
from syscalls.facts import SETS_SIGNAL_ACTION, SETS_SIGNAL_MASK, calls_with
from tracer.linux import procfs, ptrace
from tracer.linux.libc import libc

SI_KERNEL, SI_TIMER = 0x80, -2
TRAP_BRKPT, TRAP_TRACE, TRAP_HWBKPT = 1, 2, 4
SEGV_ACCERR = 2
# Not compiled here, because few runs need it.
_SETS = rb"\nSigPnd:(.*)\nShdPnd:(.*)\nSigBlk:(.*)\nSigIgn:(.*)\nSigCgt:(.*)"
_IS_INIT = b"\t1\nNSpid:"
_unpack_head = struct.Struct("<i4xi4xQ").unpack_from


def signal_set(*signals: int) -> int:
    return sum(1 << signal - 1 for signal in signals)


# Those that our traps and page protection raise.
FORCED = (SIGTRAP, SIGSEGV)
# The calls that change a thread's mask or a signal's action, which forcing a signal resets.
MASK_CALLS = calls_with(SETS_SIGNAL_MASK)
FOLLOWED_CALLS = MASK_CALLS | calls_with(SETS_SIGNAL_ACTION)
ALL_SIGNALS = (1 << 64) - 1
FAULT_SIGNALS = signal_set(SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS)
_NEVER_REQUEUED = FAULT_SIGNALS | signal_set(SIGSTOP)
_FIRST_REALTIME = 32
_IGNORED_BY_DEFAULT = signal_set(SIGCHLD, SIGCONT, SIGURG, SIGWINCH)
# The first process of a pid namespace gets no other signal that it has no handler for.
_IGNORED_BY_INIT = ALL_SIGNALS & ~signal_set(SIGKILL, SIGSTOP)


class SignalInfo(Struct):
    """`address` is that of a fault; `sender` is the pid of a `kill`."""

    raw: bytes
    number: int
    code: int
    address: int

    @property
    def sender(self) -> int | None:
        return self.address & 0xFFFFFFFF if self.code <= 0 else None

    @property
    def has_overrun(self) -> bool:
        """Whether it is a timer's, which has expired again meanwhile."""
        # si_overrun is where the upper half of an address would be.
        return self.code == SI_TIMER and self.address >> 32 > 0

    @property
    def is_queued(self) -> bool:
        """Whether more of its number can wait behind it. A timer's never do."""
        return self.number >= _FIRST_REALTIME and self.code != SI_TIMER

    @property
    def can_be_requeued(self) -> bool:
        """Whether it is harmless to block it at its delivery stop, which makes it pending again."""
        return not (self.is_queued or signal_set(self.number) & _NEVER_REQUEUED)


def parse_signal_info(raw: bytes) -> SignalInfo:
    return SignalInfo(raw, *_unpack_head(raw))


def signal_info(tid: int) -> SignalInfo:
    raw = ptrace.signal_info(tid)
    return SignalInfo(raw, *_unpack_head(raw))


def is_stop_request(info: SignalInfo) -> bool:
    """Whether a BPF program of ours has sent it. No other SIGSTOP comes from the kernel itself."""
    return info.number == SIGSTOP and info.code == SI_KERNEL


def send_to_thread(own_abi: Abi, pid: int, tid: int, signal: int) -> None:
    libc.syscall(own_abi.call_numbers["tgkill"], pid, tid, signal)


class Dispositions:
    """A thread's signal sets, as /proc has them."""

    def __init__(self, tid: int) -> None:
        status = procfs.read(tid, "status")
        found = re.search(_SETS, status)
        own, shared, self.blocked, self.set_to_ignore, self.caught = (
            int(digits, 16) for digits in (found.groups() if found else [b"0"] * 5)
        )
        self.pending: int = own | shared
        # /proc shows the mask in force, which may be a call's own, as in epoll_pwait.
        self.due: int = self.pending & ~self.blocked
        by_default = _IGNORED_BY_INIT if _IS_INIT in status else _IGNORED_BY_DEFAULT
        # Where /proc does not say, any signal may have a handler.
        self.ignored: int = self.set_to_ignore | (by_default & ~self.caught if found else 0)


@contextmanager
def all_blocked() -> Iterator[None]:
    """A thread that is started meanwhile inherits this mask, and so takes none of our signals."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
