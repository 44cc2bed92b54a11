"""The calls that a signal without a handler disturbs, and how long each is willing to wait.

The kernel restarts most calls by itself, with what is left of their timeout. These fail with EINTR,
are restarted with the whole timeout again, or return what they have so far.
"""

from __future__ import annotations

import errno
import struct
from collections.abc import Sequence

from msgspec import Struct

from tracer.engine.interruptions.woken_calls import WokenCall

# How a timeout is given: in milliseconds, or by a pointer to a struct of two longs or two int64s.
_MILLISECONDS, _TIMEVAL, _TIMESPEC, _TIMESPEC64 = range(4)
_SELECTS = ("select", "_newselect", "pselect6", "pselect6_time64")
# Call -> the argument with its timeout, the form of that, and the result once it is over.
TIMED_WAITS = {
    "epoll_wait": (3, _MILLISECONDS, 0),
    "epoll_pwait": (3, _MILLISECONDS, 0),
    "epoll_pwait2": (3, _TIMESPEC64, 0),
    "rt_sigtimedwait": (2, _TIMESPEC, -errno.EAGAIN),
    "rt_sigtimedwait_time64": (2, _TIMESPEC64, -errno.EAGAIN),
    "semtimedop": (3, _TIMESPEC, -errno.EAGAIN),
    "semtimedop_time64": (3, _TIMESPEC64, -errno.EAGAIN),
    "io_getevents": (4, _TIMESPEC, 0),
    "io_pgetevents": (4, _TIMESPEC, 0),
    "io_pgetevents_time64": (4, _TIMESPEC64, 0),
}
# These fail with EINTR only if the kernel cannot write the time that is left back.
WRITING_BACK = {
    "select": (4, _TIMEVAL, 0),
    "_newselect": (4, _TIMEVAL, 0),
    "pselect6": (4, _TIMESPEC, 0),
    "pselect6_time64": (4, _TIMESPEC64, 0),
    "ppoll": (2, _TIMESPEC, 0),
    "ppoll_time64": (2, _TIMESPEC64, 0),
}
MSG_WAITALL = 0x100
READING = ("read", "readv", "preadv2")
RECEIVING = frozenset((*READING, "recv", "recvfrom", "recvmsg"))
SENDING = frozenset(("write", "writev", "pwritev2", "send", "sendto", "sendmsg", "sendmmsg"))
FILE_SENDING = ("sendfile", "sendfile64")
BATCH_RECEIVING = ("recvmmsg", "recvmmsg_time64")
EVENT_WAITS = ("io_getevents", "io_pgetevents", "io_pgetevents_time64")
# These wait as long as their socket says: its argument, and whether it receives.
TRANSFERS = {
    **dict.fromkeys((*RECEIVING, *BATCH_RECEIVING, "accept", "accept4"), ((0, True),)),
    **dict.fromkeys((*SENDING, "connect"), ((0, False),)),
    **dict.fromkeys(FILE_SENDING, ((0, False), (1, True))),
    "splice": ((0, True), (2, False)),
}
WAITS = frozenset((*TIMED_WAITS, "semop", "io_uring_enter"))
# A terminal's read has a timeout under VTIME.
TIMED_ANEW = frozenset(("io_pgetevents", "io_pgetevents_time64", *READING))
# `close` has freed its descriptor before it fails, and the others give any value as their result.
NEVER_REPEATED = frozenset(("close", "rt_sigreturn", "sigreturn", "ssetmask", "restart_syscall"))
# tee and vmsplice are not among these, because they wait only before their first byte.
CAN_BE_CUT_SHORT = frozenset(
    (
        *(*RECEIVING, *SENDING, *FILE_SENDING, *BATCH_RECEIVING, *EVENT_WAITS),
        *("pread64", "preadv", "pwrite64", "pwritev", "getrandom", "getdents", "getdents64"),
        *("splice", "copy_file_range", "io_uring_enter", "socketcall", "bpf"),
    )
)
_SECCOMP_IOCTL_NOTIF_RECV = 0xC0502100
_IORING_ENTER_EXT_ARG, _IORING_ENTER_ABS_TIMER, _IORING_ENTER_EXT_ARG_REG = 8, 32, 64
_MOST_SELECTED = 1 << 20


class Wait(Struct, frozen=True):
    """Without `seconds`, it has no timeout that could begin anew."""

    seconds: float | None = None
    result_at_timeout: int = 0
    # The memory that the kernel clears at the timeout.
    cleared: Sequence[tuple[int, int]] = ()


def wait_of(call: WokenCall) -> Wait | None:
    """None for a call that may have other reasons than a signal to fail with EINTR."""
    name, raw = call.name, call.arguments
    if name in TRANSFERS:
        return _transfer(call)
    if name == "io_uring_enter":
        return _ring_wait(call)
    if timed := TIMED_WAITS.get(name) or WRITING_BACK.get(name):
        bits, word = min(raw[0] & 0xFFFFFFFF, _MOST_SELECTED), call.abi.word_size
        sets = [(at, -(-bits // (8 * word)) * word) for at in raw[1:4] if at]
        return Wait(_seconds(call, raw[timed[0]], timed[1]), timed[2], sets * (name in _SELECTS))
    is_notification = name == "ioctl" and raw[1] & 0xFFFFFFFF == _SECCOMP_IOCTL_NOTIF_RECV
    return Wait() if name == "semop" or is_notification else None


def renewed_wait(call: WokenCall) -> Wait | None:
    """For a call in TIMED_ANEW that the kernel is about to restart. None if it has no timeout."""
    wait = Wait(call.descriptor(0).first_byte_timeout()) if call.name in READING else wait_of(call)
    return wait if wait and wait.seconds is not None else None


def _transfer(call: WokenCall) -> Wait | None:
    files = [(call.descriptor(index), receives) for index, receives in TRANSFERS[call.name]]
    for file, receives in files:
        if seconds := file.socket_timeout(receives):
            is_pending = call.name == "connect" and not file.is_unix_socket()
            return Wait(seconds, -errno.EINPROGRESS if is_pending else -errno.EAGAIN)
    return Wait() if any(file.is_socket or not file.mode for file, _ in files) else None


def _ring_wait(call: WokenCall) -> Wait:
    forms = _IORING_ENTER_EXT_ARG | _IORING_ENTER_ABS_TIMER | _IORING_ENTER_EXT_ARG_REG
    if call.arguments[3] & forms != _IORING_ENTER_EXT_ARG:
        return Wait()
    # The last member of struct io_uring_getevents_arg points to the timeout.
    pointer = int.from_bytes(call.thread.read(call.arguments[4] + 16, 8), "little")
    return Wait(_seconds(call, pointer, _TIMESPEC64), -errno.ETIME)


def _seconds(call: WokenCall, given: int, form: int) -> float | None:
    if form == _MILLISECONDS:
        return None if given & 0x80000000 else (given & 0xFFFFFFFF) / 1000
    # A 32-bit program may leave anything in the upper half of a 64-bit tv_nsec.
    layout = struct.Struct("<qi4x" if call.abi.word_size == 8 or form == _TIMESPEC64 else "<ii")
    data = call.thread.read(given, layout.size) if given else b""
    if len(data) < layout.size:
        return None
    seconds, fraction = layout.unpack(data)
    return float(seconds + fraction / (1e6 if form == _TIMEVAL else 1e9))
