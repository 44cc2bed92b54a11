"""Find how long an interrupted call was willing to wait, and what it returns when that is over.

A signal wakes a traced thread even if the program ignores it. The kernel restarts most calls with
what is left of their timeout, but some fail with EINTR or begin their whole timeout again.
"""

from __future__ import annotations

import errno
import struct
from collections.abc import Sequence

from msgspec import Struct

from syscalls import facts
from syscalls.facts import calls_with, calls_with_any
from syscalls.subcalls import with_multiplexers
from tracer.engine.interruptions.woken_calls import WokenCall

_TIMEOUTS = facts.by_call(facts.Timeout)
WAITS = facts.timed_waits() | calls_with(facts.NEVER_RESTARTS)
TRANSFERS = facts.socket_arguments()
# The descriptor of these may be a terminal, whose read has a timeout under VTIME.
_READING = calls_with(facts.Receives, facts.SOCKET_TIMEOUT) - calls_with_any(
    facts.MessageFlags, facts.BETWEEN_FILES, facts.CONNECTION
)
# The kernel restarts these by itself, with their whole timeout.
TIMED_ANEW = (facts.timed_waits() - calls_with(facts.NEVER_RESTARTS)) | _READING
NEVER_REPEATED = calls_with_any(facts.NOT_REPEATABLE, facts.RETURNS_ANY_BITS, facts.CANNOT_FAIL)
# bpf counts too: its verifier gives up with EAGAIN when a signal is pending.
CAN_BE_CUT_SHORT = with_multiplexers(calls_with(facts.CAN_BE_CUT_SHORT)) | {"bpf"}
_SECCOMP_IOCTL_NOTIF_RECV = 0xC0502100
_IORING_ENTER_EXT_ARG, _IORING_ENTER_ABS_TIMER, _IORING_ENTER_EXT_ARG_REG = 8, 32, 64
_MOST_SELECTED = 1 << 20


class Wait(Struct, frozen=True):
    """A call's timeout. `seconds` is None if it waits for ever, or until an absolute time."""

    seconds: float | None = None
    result_at_timeout: int = 0
    # The memory that the kernel clears at the timeout.
    cleared: Sequence[tuple[int, int]] = ()


def wait_of(call: WokenCall) -> Wait | None:
    """The wait that a signal has ended. None if the call can fail with EINTR for other reasons."""
    name, raw = call.name, call.arguments
    if name in TRANSFERS:
        return _transfer(call)
    if name == "io_uring_enter":
        return _ring_wait(call)
    if timeout := _TIMEOUTS.get(name):
        bits, word = min(raw[0] & 0xFFFFFFFF, _MOST_SELECTED), call.abi.word_size
        sets = [(at, -(-bits // (8 * word)) * word) for at in raw[1:4] if at]
        cleared = sets if name in calls_with(facts.DESCRIPTOR_SETS) else ()
        return Wait(_seconds(call, raw[timeout.argument], timeout.form), -timeout.error, cleared)
    is_notification = name == "ioctl" and raw[1] & 0xFFFFFFFF == _SECCOMP_IOCTL_NOTIF_RECV
    return Wait() if name in WAITS or is_notification else None


def renewed_wait(call: WokenCall) -> Wait | None:
    """The timeout that begins anew when the kernel restarts a call in TIMED_ANEW, if it has one."""
    wait = Wait(call.descriptor(0).first_byte_timeout()) if call.name in _READING else wait_of(call)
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
    return Wait(_seconds(call, pointer, facts.TIMESPEC64), -errno.ETIME)


def _seconds(call: WokenCall, given: int, form: str) -> float | None:
    if form == facts.MILLISECONDS:
        return None if given & 0x80000000 else (given & 0xFFFFFFFF) / 1000
    is_wide = call.abi.word_size == 8 or form == facts.TIMESPEC64 or call.name.endswith("_time64")
    # A 32-bit program may leave anything in the upper half of a 64-bit tv_nsec.
    layout = struct.Struct("<qi4x" if is_wide else "<ii")
    data = call.thread.read(given, layout.size) if given else b""
    if len(data) < layout.size:
        return None
    seconds, fraction = layout.unpack(data)
    return float(seconds + fraction / (1e6 if form == facts.TIMEVAL else 1e9))
