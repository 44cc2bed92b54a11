"""Keep a call from failing with EINTR only because the thread is traced.

Our interrupts wake a blocked call, and so do signals that an untraced program would never have
been sent because it ignores them. The kernel restarts most calls; these few it does not.
"""

from __future__ import annotations

import errno
import struct
import time
from collections.abc import Sequence

from syscalls.abi import ERESTARTNOHAND, Abi
from tracer.engine.control import Control
from tracer.engine.handler import Handler
from tracer.engine.tracees import SystemCall, Thread
from tracer.linux import procfs
from tracer.linux.signals import Dispositions, signal_set

# Call -> the argument with its timeout, whether that points to a timespec, the result at timeout.
_TIMED = {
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
_WAITS = frozenset((*_TIMED, "semop", "io_uring_enter"))
_RESTARTABLE = frozenset((*_WAITS, *_RECEIVING, *_SENDING))
_SOL_SOCKET = 1
# SO_RCVTIMEO and SO_SNDTIMEO, in their old and new forms.
_TIMEOUT_OPTIONS = (20, 21, 66, 67)


class Restarts(Handler):
    """A restart begins its timeout anew, so we end the call ourselves when its time is up."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._deadlines: dict[Thread, tuple[float, Sequence[int]]] = {}
        # The calls that no filter may let pass, because they could not be restarted unseen.
        self.must_see = (
            _WAITS | {"setsockopt"} if control.arch.loses_call_arguments else frozenset()
        )

    def wants_call(self, name: str) -> bool:
        return name == "setsockopt" and name in self.must_see

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        """Once a socket has a timeout, any read or write may be one that needs a restart."""
        level, option = (argument & 0xFFFFFFFF for argument in call.arguments[1:3])
        if level != _SOL_SOCKET or option not in _TIMEOUT_OPTIONS or thread.process.stops_at_calls:
            return
        thread.process.stops_at_calls = True
        threads = thread.space.threads.values()
        for other in threads:
            other.leave_fast_paths()
        self._control.collect()
        self._control.stop_threads(t for t in threads if not (t.in_kernel or _is_transferring(t)))

    def at_exit(self, thread: Thread, call: SystemCall) -> int:
        """The result to put in place of EINTR, at the exit stop."""
        if call.name not in _RESTARTABLE:
            return -errno.EINTR
        signals = Dispositions(thread.tid)
        # The call's own mask may be in force, which /proc shows.
        if signals.pending & ~signals.blocked & ~signals.ignored:
            return -errno.EINTR
        registers = self._control.arch.registers(thread.tid)
        registers.result = self._outcome(thread, call.abi, call.name, call.arguments, call.time)
        registers.store()
        return registers.result

    def after_unseen_exit(self, thread: Thread, signal: int = 0) -> None:
        """At our interrupt or at a signal, in case the call itself was not stopped at."""
        slept_in = self._control.slept_in.pop(thread.tid, None)
        registers = self._control.arch.registers(thread.tid)
        rewound = thread.restart if thread.restart and thread.restart[1] == -errno.EINTR else None
        if registers.result != -errno.EINTR and not rewound:
            return
        if signal and not Dispositions(thread.tid).ignored & signal_set(signal):
            # This one would have failed the call untraced too.
            if rewound and registers.undo_restart(*rewound):
                registers.store()
            return
        call = registers.failed_call(slept_in) if registers.result == -errno.EINTR else None
        name = registers.abi.call_names.get(call[0], "") if call else ""
        if call is None or name not in _RESTARTABLE:
            return
        outcome = self._outcome(thread, registers.abi, name, call[1:], time.time())
        if outcome == -ERESTARTNOHAND:
            thread.restart, thread.call_restarted = (registers.pc, -errno.EINTR), True
            registers.restart_unless_handled(call[0], call[1:])
        else:
            registers.result = outcome
        registers.store()

    def _outcome(
        self, thread: Thread, abi: Abi, name: str, arguments: Sequence[int], began: float
    ) -> int:
        timeout = _timeout(thread, abi, name, arguments)
        if timeout is not None:
            deadline, same = self._deadlines.get(thread, (0.0, ()))
            if tuple(same) != tuple(arguments):
                deadline = began + timeout
            if time.time() >= deadline:
                self.forget(thread)
                return (
                    _TIMED[name][2]
                    if name in _TIMED
                    else -(errno.EINPROGRESS if name == "connect" else errno.EAGAIN)
                )
            self._deadlines[thread] = (deadline, arguments)
            thread.call_restarted = True
        return -ERESTARTNOHAND

    def forget(self, thread: Thread) -> None:
        thread.call_restarted = False
        self._deadlines.pop(thread, None)

    def tick(self) -> None:
        for thread, (deadline, _) in list(self._deadlines.items()):
            if self._control.threads.get(thread.tid) is not thread:
                self.forget(thread)
            elif thread.running and time.time() >= deadline:
                self._control.interrupt(thread)


def _is_transferring(thread: Thread) -> bool:
    """An interrupt could then cut its call short."""
    call = procfs.blocked_call(thread.tid)
    return bool(call and thread.space.abi.call_names.get(call[0]) in (*_RECEIVING, *_SENDING))


def _timeout(thread: Thread, abi: Abi, name: str, arguments: Sequence[int]) -> float | None:
    if name in _RECEIVING or name in _SENDING:
        from tracer.linux.descriptors import socket_timeout

        return socket_timeout(thread.process.pid, arguments[0], name in _RECEIVING)
    if name not in _TIMED:
        return None
    index, is_pointer, _ = _TIMED[name]
    if not is_pointer:
        milliseconds = arguments[index] & 0xFFFFFFFF
        return None if milliseconds >> 31 else milliseconds / 1000
    layout = struct.Struct("<qq" if abi.word_size == 8 else "<ii")
    data = thread.read(arguments[index], layout.size)
    if len(data) < layout.size:
        return None
    seconds, nanoseconds = layout.unpack(data)
    return float(seconds + nanoseconds / 1e9)
