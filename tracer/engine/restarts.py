"""Keep a call from failing with EINTR only because the thread is traced.

PTRACE_INTERRUPT wakes a blocked call. So does a signal that the program ignores, which the kernel
drops for an untraced thread but delivers to a tracee. The kernel then restarts most calls by
itself. The ones listed here fail with EINTR instead, so we restart them.
"""

from __future__ import annotations

import errno
import struct
import time
from collections.abc import Sequence
from signal import SIGSTOP

from syscalls.abi import ERESTARTNOHAND, RESTART_CODES, Abi
from tracer.arch.base import Registers
from tracer.engine import views
from tracer.engine.control import Control
from tracer.engine.handler import Handler
from tracer.engine.states import RUNNING
from tracer.engine.tracees import SystemCall, Thread, real_thread
from tracer.linux import procfs
from tracer.linux.signals import Dispositions, is_stop_request, signal_info, signal_set

# Call -> the argument with its timeout, whether that points to a timespec, the result at timeout.
TIMED_WAITS = {
    "epoll_wait": (3, False, 0),
    "epoll_pwait": (3, False, 0),
    "epoll_pwait2": (3, True, 0),
    "rt_sigtimedwait": (2, True, -errno.EAGAIN),
    "semtimedop": (3, True, -errno.EAGAIN),
    "io_getevents": (4, True, 0),
}
# These fail with EINTR only on a socket that has a timeout.
_RECEIVING = ("accept", "accept4", "read", "readv", "recvfrom", "recvmsg", "recvmmsg")
_SENDING = ("connect", "write", "writev", "sendto", "sendmsg", "sendmmsg")
_WAITS = frozenset((*TIMED_WAITS, "semop", "io_uring_enter"))
_RESTARTABLE = frozenset((*_WAITS, *_RECEIVING, *_SENDING))
_SOL_SOCKET = 1
# SO_RCVTIMEO and SO_SNDTIMEO, in their old and new forms.
_TIMEOUT_OPTIONS = (20, 21, 66, 67)


class Restarts(Handler):
    """A restart begins its timeout anew, so we end the call ourselves when its time is up."""

    def __init__(self, control: Control) -> None:
        self._control = control
        # Threads whose call we have restarted. They stop at every call until that one is over.
        self.followed: set[Thread] = set()
        self._deadlines: dict[Thread, tuple[float, Sequence[int]]] = {}
        # Where the result overwrites the first argument, these calls can be restarted only if
        # their entry was seen, so no filter may let them pass.
        self.must_see = (
            _WAITS | {"setsockopt"} if control.arch.loses_call_arguments else frozenset()
        )

    def wants_call(self, name: str) -> bool:
        return name == "setsockopt" and name in self.must_see

    def call_entered(self, thread: views.Thread, call: views.SystemCall) -> None:
        """Once a socket has a timeout, any read or write may be one that needs a restart."""
        level, option = (argument & 0xFFFFFFFF for argument in call.arguments[1:3])
        if level != _SOL_SOCKET or option not in _TIMEOUT_OPTIONS or thread.process.stops_at_calls:
            return
        if call.is_late:
            return
        caller = real_thread(thread)
        caller.process.stops_at_calls = True
        threads = caller.space.threads.values()
        self._control.stop_threads(t for t in threads if not (t.in_kernel or _is_transferring(t)))

    def at_exit(self, thread: Thread, call: SystemCall) -> int:
        """At a syscall-exit-stop with EINTR: set the result that the program is to see."""
        if call.name not in _RESTARTABLE:
            return -errno.EINTR
        signals = Dispositions(thread.tid)
        # /proc shows the mask in force, which may be the call's own, as in epoll_pwait.
        if signals.pending & ~signals.blocked & ~signals.ignored:
            return -errno.EINTR
        registers = self._control.arch.registers(thread.tid)
        registers.result = self._outcome(thread, call.abi, call.name, call.arguments, call.time)
        registers.store()
        return registers.result

    def after_late_exit(self, thread: Thread, call: SystemCall, signal: int) -> int:
        """The same for a call that BPF has seen. The thread may have stopped for a `signal`."""
        if call.name not in _RESTARTABLE:
            return -errno.EINTR
        signals = Dispositions(thread.tid)
        pending = signals.pending & ~signals.blocked | (signal_set(signal) if signal else 0)
        # SIGSTOP is BPF's request for this stop, or else it is about to stop the whole process.
        is_ours = signal != SIGSTOP or is_stop_request(signal_info(thread.tid))
        if pending & ~signals.ignored & ~(signal_set(SIGSTOP) if is_ours else 0):
            return -errno.EINTR
        registers = self._control.arch.registers(thread.tid)
        if registers.pc != call.pc:
            return -errno.EINTR
        return self._redo(
            thread, registers, call.abi, call.name, (call.number, *call.arguments), call.time
        )

    def after_unseen_exit(self, thread: Thread, signal: int = 0) -> None:
        """`at_exit` for a call with no syscall-exit-stop, at the next signal or event stop."""
        slept_in = self._control.slept_in.pop(thread, None)
        registers = self._control.arch.registers(thread.tid)
        rewound = thread.restart if thread.restart and thread.restart[1] == -errno.EINTR else None
        if registers.result != -errno.EINTR and not rewound:
            return
        if signal and not Dispositions(thread.tid).ignored & signal_set(signal):
            # This signal would have failed the call in an untraced thread too.
            if rewound and registers.undo_restart(*rewound):
                registers.store()
            return
        call = registers.failed_call(slept_in) if registers.result == -errno.EINTR else None
        name = registers.abi.call_names.get(call[0], "") if call else ""
        if call is None or name not in _RESTARTABLE:
            return
        self._redo(thread, registers, registers.abi, name, call, time.time())

    def _redo(
        self,
        thread: Thread,
        registers: Registers,
        abi: Abi,
        name: str,
        call: Sequence[int],
        began: float,
    ) -> int:
        """Past the syscall-exit-stop: restart the call, or time it out. Gives its new result."""
        outcome = self._outcome(thread, abi, name, call[1:], began)
        if outcome == -ERESTARTNOHAND:
            thread.restart = (registers.pc, -errno.EINTR)
            self.followed.add(thread)
            registers.restart_unless_handled(call[0], call[1:])
        else:
            registers.result = outcome
        registers.store()
        return outcome

    def _outcome(
        self, thread: Thread, abi: Abi, name: str, arguments: Sequence[int], began: float
    ) -> int:
        timeout = _timeout(thread, abi, name, arguments)
        if timeout is not None:
            deadline, same = self._deadlines.get(thread, (0.0, ()))
            if tuple(same) != tuple(arguments):
                deadline = began + timeout
            if time.time() >= deadline:
                self._forget(thread)
                return (
                    TIMED_WAITS[name][2]
                    if name in TIMED_WAITS
                    else -(errno.EINPROGRESS if name == "connect" else errno.EAGAIN)
                )
            self._deadlines[thread] = (deadline, arguments)
            self.followed.add(thread)
        return -ERESTARTNOHAND

    def call_finished(self, thread: Thread, call: SystemCall) -> None:
        if -(call.result or 0) not in RESTART_CODES:
            self._forget(thread)

    def thread_left(self, thread: views.Thread) -> None:
        self._forget(real_thread(thread))
        self._control.slept_in.pop(real_thread(thread), None)

    def _forget(self, thread: Thread) -> None:
        self.followed.discard(thread)
        self._deadlines.pop(thread, None)

    def tick(self) -> None:
        for thread, (deadline, _) in self._deadlines.items():
            if thread.state is RUNNING and time.time() >= deadline:
                self._control.interrupt(thread)


def _is_transferring(thread: Thread) -> bool:
    """Whether it sleeps in a read or write, which an interrupt could make return early."""
    call = procfs.blocked_call(thread.tid)
    return bool(call and thread.space.abi.call_names.get(call[0]) in (*_RECEIVING, *_SENDING))


def _timeout(thread: Thread, abi: Abi, name: str, arguments: Sequence[int]) -> float | None:
    if name in _RECEIVING or name in _SENDING:
        from tracer.linux.descriptors import socket_timeout

        return socket_timeout(thread.process.pid, arguments[0], name in _RECEIVING)
    if name not in TIMED_WAITS:
        return None
    index, is_pointer, _ = TIMED_WAITS[name]
    if not is_pointer:
        milliseconds = arguments[index] & 0xFFFFFFFF
        return None if milliseconds >> 31 else milliseconds / 1000
    layout = struct.Struct("<qq" if abi.word_size == 8 else "<ii")
    data = thread.read(arguments[index], layout.size)
    if len(data) < layout.size:
        return None
    seconds, nanoseconds = layout.unpack(data)
    return float(seconds + nanoseconds / 1e9)
