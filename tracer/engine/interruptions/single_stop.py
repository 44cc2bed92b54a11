"""Stop a thread once, outside the loop, without changing the outcome of its call.

The loop hides an interrupt by following the call to its end, which may never come. So a sleeping
thread is stopped only if `restarts_unchanged`. A running one may be entering any call just then,
and `Interrupted` makes up for that.
"""

from __future__ import annotations

import errno
import time
from collections.abc import Sequence
from signal import SIGTRAP

from syscalls import facts
from syscalls.abi import RESTART_CODES, Abi
from syscalls.facts import calls_with, calls_with_any
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.interruptions import waits
from tracer.engine.interruptions.parts import Part, Rest, Returned
from tracer.engine.interruptions.remainders import may_be_short, rest_of, scratch_address
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.linux import procfs, ptrace
from tracer.linux.blocking import Descriptor, Stream
from tracer.linux.signals import Dispositions, signal_set

# What the thread must be seized with.
OPTIONS = ptrace.O_TRACESYSGOOD
INTERRUPT_STOP = ptrace.EVENT_STOP << 8 | SIGTRAP
_CALL_STOP = SIGTRAP | 0x80
# An interrupted flock is passed on to a FUSE or NFS server, which may fail it.
_RESTARTED = calls_with_any(
    facts.RESTARTS, facts.RESTARTS_UNLESS_HANDLED, facts.RESUMES_UNLESS_HANDLED
) - {"flock", *waits.CAN_BE_CUT_SHORT}
_RESUMED = calls_with(facts.RESUMES_UNLESS_HANDLED)
_READS = calls_with(facts.Receives, facts.SOCKET_TIMEOUT) - calls_with_any(
    facts.MMSGHDRS, facts.BETWEEN_FILES, facts.CONNECTION
)
_MESSAGE_FLAGS = facts.by_call(facts.MessageFlags)
_FUTEX_WAIT_REQUEUE_PI = 11
_PAUSE = 0.00005


def restarts_unchanged(tid: int, name: str, arguments: Sequence[int]) -> bool:
    """Whether the kernel carries this sleeping call on after a stop, with its work and deadline."""
    is_futex = facts.plain_name(name) == "futex"
    # The program's own filter may kill it for restart_syscall, which it never makes otherwise.
    if name in _RESUMED and (arguments[3] or not is_futex) and _has_filter(tid):
        return False
    if is_futex:
        return arguments[1] & 0x7F != _FUTEX_WAIT_REQUEUE_PI
    if name not in _READS:
        return name in _RESTARTED
    if name in _MESSAGE_FLAGS and arguments[_MESSAGE_FLAGS[name].argument] & facts.MSG_WAITALL:
        return False
    # Any other file may be on a file system that hangs, also for stat.
    target = procfs.link(tid, f"fd/{arguments[0] & 0x7FFFFFFF}") or b""
    if target.startswith(b"socket:["):
        return Descriptor(tid, arguments[0]).stream(receiving=True) == Stream(1, None, True)
    return target.startswith(b"pipe:[")


def can_be_undone(name: str) -> bool:
    """Whether `Interrupted` can always make up for a stop just as this call begins."""
    return not native().loses_call_arguments and name not in waits.CAN_BE_CUT_SHORT


def _has_filter(tid: int) -> bool:
    return procfs.status(tid).get("Seccomp", "0") != "0"


def stop_signal(status: int) -> int:
    """The signal to detach with, after a stop with this `ptrace.stop_status`."""
    return 0 if status >> 8 or status == _CALL_STOP else status


class Interrupted:
    """A thread at the stop of our interrupt. `slept_in` is its call just before, if it slept."""

    def __init__(self, tid: int, registers: Registers, slept_in: tuple[int, ...] | None) -> None:
        self._tid = tid
        self._registers = registers.copy()
        self._rest: Rest | None = None
        self._part: Part | None = None
        self._name = ""
        has_ended = not registers.will_restart() and (
            registers.result == -errno.EINTR or registers.result >= 0
        )
        self._call = registers.failed_call(slept_in) if has_ended else None

    def undo(self, status: int) -> bool:
        """Restart a call that has failed with EINTR. True if it is left to `finish` instead."""
        registers, call = self._registers, self._call
        name = registers.abi.call_names.get(call[0], "") if call else ""
        if not call or name in waits.NEVER_REPEATED:
            return False
        if registers.result == -errno.EINTR:
            registers.restart_unless_handled(call[0], call[1:])
            registers.store()
        elif may_be_short(name, registers.result) and not self._is_for_signal(status):
            woken = WokenCall(
                _outside_loop(self._tid, registers.abi), registers.abi, name, call[1:]
            )
            self._name = name
            self._rest = rest_of(woken, registers.result, scratch_address(registers.sp), 0)
        self._part = next(self._rest.parts, None) if self._rest else None
        return self._part is not None

    def finish(self, seconds: float) -> str | None:
        """Make the rest of the call, for so long at most. Gives its name if it stays short."""
        assert self._rest and self._part
        part, deadline = self._part, time.monotonic() + seconds
        has_filter = _has_filter(self._tid)
        result, outcome = part.so_far, self._name
        while not (part.scratch or (has_filter and part.name != self._name)):
            returned = self._make(part, deadline)
            if returned is None:
                # The signal would have ended the call too.
                outcome = ""
                break
            if -returned not in (errno.EINTR, *RESTART_CODES):
                try:
                    part = self._rest.parts.send(Returned(returned))
                except StopIteration as end:
                    result, outcome = end.value, ""
                    break
                result = part.so_far
            if time.monotonic() > deadline:
                break
        self._registers.result = result
        self._registers.forget_call()
        self._registers.store()
        return outcome or None

    def _make(self, part: Part, deadline: float) -> int | None:
        """The part's result. None if the thread has stopped for a signal before it."""
        registers = self._registers.copy()
        abi = registers.abi
        registers.rewind_call(abi.call_numbers[part.name], part.arguments)
        for index, argument in enumerate(part.arguments):
            registers.set_argument(abi, index, argument)
        registers.store()
        while (status := self._run(None)) != _CALL_STOP:
            if self._is_for_signal(status):
                return None
        self._run(deadline)
        return ptrace.syscall_info(self._tid)[4]

    def _is_for_signal(self, status: int) -> bool:
        """Whether the stop is for one that the program acts on."""
        signal = stop_signal(status)
        is_ignored = signal and Dispositions(self._tid).ignored & signal_set(signal)
        return status != INTERRUPT_STOP and not is_ignored

    def _run(self, deadline: float | None) -> int:
        ptrace.resume_to_call(self._tid)
        while (status := ptrace.stop_status(self._tid)) is None:
            if deadline and time.monotonic() > deadline:
                deadline = None
                ptrace.interrupt(self._tid)
            time.sleep(_PAUSE)
        return status


def _outside_loop(tid: int, abi: Abi) -> Thread:
    space = AddressSpace(abi)
    thread = space.threads[tid] = Thread(tid, Process(tid), space)
    return thread
