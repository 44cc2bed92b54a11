"""ptrace requests and waiting. A tracee that has been killed raises ProcessLookupError.

Requests on the path of every stop call the C library directly, with buffers made once.
"""

from __future__ import annotations

import ctypes
import errno
import os
import struct
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from signal import SIGTRAP
from typing import Any

from tracer.linux.libc import bare_libc, last_error, libc

CONT, SINGLESTEP, SYSCALL, LISTEN = 7, 9, 24, 0x4208
_PEEKUSER, _POKEDATA, _POKEUSER, GETREGS, SETREGS, GETFPREGS, _DETACH = 3, 5, 6, 12, 13, 14, 17
_SETOPTIONS, _GETEVENTMSG, _GETSIGINFO, _SETSIGINFO = 0x4200, 0x4201, 0x4202, 0x4203
_GETREGSET, _SETREGSET = 0x4204, 0x4205
_SEIZE, _INTERRUPT, _PEEKSIGINFO, _GETSIGMASK, _SETSIGMASK = 0x4206, 0x4207, 0x4209, 0x420A, 0x420B
_GET_SYSCALL_INFO, _GET_RSEQ_CONFIGURATION = 0x420E, 0x420F
_SET_USER_DISPATCH, _GET_USER_DISPATCH = 0x4210, 0x4211

EVENT_FORK, EVENT_VFORK, EVENT_CLONE, EVENT_EXEC, EVENT_EXIT, EVENT_SECCOMP = 1, 2, 3, 4, 6, 7
EVENT_STOP = 128
O_TRACESYSGOOD = 1
O_TRACEEXIT, O_TRACESECCOMP = 1 << EVENT_EXIT, 1 << EVENT_SECCOMP
O_EXITKILL, O_SUSPEND_SECCOMP = 1 << 20, 1 << 21
O_FOLLOW_ALL = O_TRACESYSGOOD | sum(
    1 << event for event in (EVENT_FORK, EVENT_VFORK, EVENT_CLONE, EVENT_EXEC, EVENT_EXIT)
)
INFO_ENTRY, INFO_EXIT, INFO_SECCOMP = 1, 2, 3
SIGINFO_SIZE = 128
_MOST_PEEKED = 32
# Each is a struct ptrace_peeksiginfo_args, the second with PTRACE_PEEKSIGINFO_SHARED.
_OWN_SIGNALS = struct.pack("<QIi", 0, 0, _MOST_PEEKED)
_FIRST_SHARED_SIGNAL = struct.pack("<QIi", 0, 1, 1)
EXIT_EVENT_CODE = EVENT_EXIT << 8 | SIGTRAP

# Every tracee counts as a "clone" child, whatever made it. Unlike __WALL, this leaves out the
# children that we do not trace, such as the reader of the log.
_WCLONE = -0x80000000
_PEEK = _WCLONE | os.WEXITED | os.WNOHANG | os.WNOWAIT

# The loop calls these directly: at each stop, a wrapper would cost as much as the request.
raw_request = libc.ptrace
# For a request that never sleeps, and whose failure needs no errno.
bare_request = bare_libc.ptrace
_word = ctypes.c_ulong()
wait_status = ctypes.c_int()
raw_wait: Callable[[], int] = partial(libc.waitpid, -1, ctypes.byref(wait_status), _WCLONE)
_INFO_SIZE = 88
_info_buffer = ctypes.create_string_buffer(_INFO_SIZE)
_info_pointer = ctypes.byref(_info_buffer)
# Operation, architecture, pc, sp, number or result, six arguments, the filter's data.
_unpack_info = struct.Struct("<B3xIQQq6QI").unpack_from
raw_poll: Callable[[], int] = partial(
    libc.waitpid, -1, ctypes.byref(wait_status), _WCLONE | os.WNOHANG
)
_scratch = ctypes.create_string_buffer(SIGINFO_SIZE * _MOST_PEEKED)
_scratch_view = memoryview(_scratch).cast("B")
_scratch_words = _scratch_view.cast("i")
_word_result = libc["ptrace"]
_word_result.restype = ctypes.c_long


def has_no_tracees() -> bool:
    """Why `raw_wait` has failed: no tracee is left, or else a signal came first."""
    if ctypes.get_errno() not in (errno.ECHILD, errno.EINTR):
        raise last_error()
    return ctypes.get_errno() == errno.ECHILD


def wait() -> tuple[int, int] | None:
    """The next tid and wait status; None if a signal came first. Raises ChildProcessError."""
    tid = raw_wait()
    if tid > 0:
        return tid, wait_status.value
    if has_no_tracees():
        raise last_error()
    return None


def poll() -> tuple[int, int] | None:
    tid = raw_poll()
    return (tid, wait_status.value) if tid > 0 else None


def is_tracee(tid: int) -> bool:
    """Whether we trace it, or did until it ended and have yet to reap it."""
    try:
        os.waitid(os.P_PID, tid, _PEEK)
    except ChildProcessError:
        return False
    return True


def has_report(tid: int) -> bool:
    """Whether waitpid has a stop of this tracee to give, or its end."""
    with suppress(ChildProcessError):
        return os.waitid(os.P_PID, tid, _PEEK) is not None
    return False


def stop_status(tid: int) -> int | None:
    """The event and the signal of a tracee's stop, which stays to be reported. None if it runs.

    Unlike waitpid, this leaves the signal to be delivered if we die.
    """
    try:
        found = os.waitid(os.P_PID, tid, _PEEK)
    except ChildProcessError:
        raise ProcessLookupError from None
    if found and found.si_code != os.CLD_TRAPPED:
        raise ProcessLookupError
    return found.si_status if found else None


def reap_if_ended(tid: int) -> None:
    """A stop stays to be reported."""
    with suppress(ChildProcessError):
        found = os.waitid(os.P_PID, tid, _PEEK)
        if found and found.si_code in (os.CLD_EXITED, os.CLD_KILLED, os.CLD_DUMPED):
            os.waitpid(tid, _WCLONE | os.WNOHANG)


def is_callable() -> bool:
    """False if a seccomp filter denies the call: the kernel itself would find no process 0."""
    return raw_request(_SEIZE, 0, 0, 0) < 0 and ctypes.get_errno() == errno.ESRCH


def syscall_info(tid: int) -> tuple[int, ...]:
    if bare_request(_GET_SYSCALL_INFO, tid, _INFO_SIZE, _info_pointer) < 0:
        _request(_GET_SYSCALL_INFO, tid, _INFO_SIZE, _info_pointer)
    return _unpack_info(_info_buffer)


def _request(request: int, tid: int, address: Any = 0, data: Any = 0) -> int:
    result: int = raw_request(request, tid, address, data)
    if result < 0:
        raise last_error()
    return result


def fetch(request: int, tid: int, size: int, address: Any = 0) -> bytes:
    if address or bare_request(request, tid, None, _scratch) < 0:
        _request(request, tid, address, _scratch)
    return _scratch_view[:size].tobytes()


def send(request: int, tid: int, data: bytes) -> None:
    _request(request, tid, 0, data)


def seize(tid: int, options: int) -> None:
    _request(_SEIZE, tid, 0, options)


def set_options(tid: int, options: int) -> None:
    _request(_SETOPTIONS, tid, 0, options)


def interrupt(tid: int) -> None:
    _request(_INTERRUPT, tid)


def resume_to_call(tid: int) -> None:
    _request(SYSCALL, tid)


def detach(tid: int, signal: int = 0) -> None:
    _request(_DETACH, tid, 0, signal)


def event_message(tid: int) -> int:
    message = fetch(_GETEVENTMSG, tid, 8)
    check_alive(tid)
    return int.from_bytes(message, "little")


def check_alive(tid: int) -> None:
    """Raise ProcessLookupError if the thread has been killed since its stop was reported."""
    signal_info(tid)


def signal_info(tid: int) -> bytes:
    if raw_request(_GETSIGINFO, tid, 0, _scratch) < 0:
        raise last_error()
    info = _scratch_view[:SIGINFO_SIZE].tobytes()
    if _scratch_words[2] == EXIT_EVENT_CODE:
        # SIGKILL has moved it on to PTRACE_EVENT_EXIT, and requests now describe that stop.
        raise ProcessLookupError
    return info


def signal_code(tid: int) -> int | None:
    return None if bare_request(_GETSIGINFO, tid, None, _scratch) else _scratch_words[2]


def set_signal_info(tid: int, info: bytes) -> None:
    send(_SETSIGINFO, tid, info)


def pending_signals(tid: int) -> list[bytes]:
    """The siginfo of the first signals that are queued for this thread alone."""
    size = SIGINFO_SIZE * _request(_PEEKSIGINFO, tid, _OWN_SIGNALS, _scratch)
    return [_scratch_view[at : at + SIGINFO_SIZE].tobytes() for at in range(0, size, SIGINFO_SIZE)]


def has_shared_signal(tid: int) -> bool:
    """Whether a signal is queued for the thread's whole process."""
    return _request(_PEEKSIGINFO, tid, _FIRST_SHARED_SIGNAL, _scratch) > 0


def signal_mask(tid: int) -> int:
    return int.from_bytes(fetch(_GETSIGMASK, tid, 8, address=8), "little")


def set_signal_mask(tid: int, mask: int) -> None:
    _request(_SETSIGMASK, tid, 8, mask.to_bytes(8, "little"))


def _optional(request: int, tid: int, size: int) -> bytes | None:
    """The answer to a request that takes its struct's size. None if the kernel lacks it."""
    try:
        return fetch(request, tid, size, size)
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        return None


def rseq_address(tid: int) -> int | None:
    """0 if no area is registered. None before Linux 5.13, which cannot tell."""
    answer = _optional(_GET_RSEQ_CONFIGURATION, tid, 24)
    return None if answer is None else int.from_bytes(answer[:8], "little")


def user_dispatch(tid: int) -> bytes | None:
    """The thread's syscall user dispatch, which is zeros if it is off. None before Linux 6.4."""
    return _optional(_GET_USER_DISPATCH, tid, 32)


def set_user_dispatch(tid: int, configuration: bytes) -> None:
    _request(_SET_USER_DISPATCH, tid, len(configuration), configuration)


def poke_data(tid: int, address: int, word: bytes) -> None:
    value = ctypes.c_ulong(int.from_bytes(word, "little"))
    _request(_POKEDATA, tid, ctypes.c_ulong(address), value)


def register_set(tid: int, note: int, size: int) -> bytes:
    buffer = ctypes.create_string_buffer(size)
    vector = (ctypes.c_size_t * 2)(ctypes.addressof(buffer), size)
    _request(_GETREGSET, tid, note, vector)
    return buffer.raw[: vector[1]]


def optional_register_set(tid: int, note: int, size: int) -> bytes:
    """Empty if the CPU or the kernel lacks it."""
    try:
        return register_set(tid, note, size)
    except ProcessLookupError:
        raise
    except OSError:
        return b""


def set_register_set(tid: int, note: int, data: bytes) -> None:
    buffer = ctypes.create_string_buffer(data, len(data))
    _request(_SETREGSET, tid, note, (ctypes.c_size_t * 2)(ctypes.addressof(buffer), len(data)))


def peek_user(tid: int, offset: int) -> int:
    """PTRACE_PEEKUSER returns the word itself, so a word of all ones counts as a failure."""
    word: int = _word_result(_PEEKUSER, tid, offset, 0)
    if word == -1:
        raise last_error()
    return word


def poke_register(tid: int, offset: int, word: int) -> None:
    _word.value = word
    if bare_request(_POKEUSER, tid, offset, _word) < 0:
        _request(_POKEUSER, tid, offset, _word)


def poke_user(tid: int, offset: int, word: int) -> None:
    # python-ptrace is slow to import, so it comes in only when a debug register is set.
    from ptrace.binding.func import PtraceError, ptrace_pokeuser

    try:
        ptrace_pokeuser(tid, offset, word)
    except PtraceError as error:
        raise OSError(error.errno, os.strerror(error.errno)) from None
