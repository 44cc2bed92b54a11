"""Keep a call from failing with EINTR only because the thread is traced.

The kernel restarts most calls that are woken by itself. We restart the others, and see to it that
the timeouts in `waits.py` do not begin anew.
"""

from __future__ import annotations

import errno
import time
from collections.abc import Sequence
from signal import SIGSTOP

from msgspec import Struct

from syscalls import facts
from syscalls.abi import ERESTARTNOHAND, RESTART_CODES
from tracer.arch.base import Registers
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import CallListener, SignalListener, ThreadListener
from tracer.engine.core.states import AT_EXIT
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.interruptions import waits
from tracer.engine.interruptions.wakeups import Wakeups, is_ignored
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.engine.listeners import Interest, Need, RunListener
from tracer.engine.modes import Reason
from tracer.linux import procfs
from tracer.linux.seccomp import SOL_SOCKET
from tracer.linux.signals import Dispositions, is_stop_request, signal_info, signal_set

# SO_RCVTIMEO and SO_SNDTIMEO, in their old and new forms.
_TIMEOUT_OPTIONS = (20, 21, 66, 67)
_RESUMED = facts.calls_with(facts.RESUMES_UNLESS_HANDLED) - {"restart_syscall"}
_SOCKET_TIMEOUT = Reason(
    "a socket has a timeout, and this CPU must see a call's entry to restart it"
)


class _Restart(Struct, frozen=True):
    """`began` is when the call was first made, and `has_failed` whether we have undone an EINTR."""

    arguments: Sequence[int] = ()
    began: float = 0.0
    deadline: float | None = None
    has_failed: bool = False
    # Whether it is no wait that we know, and so may lose its work or its timeout each time.
    starts_over: bool = False
    result_at_timeout: int = 0


class Restarts(RunListener, ThreadListener, CallListener, SignalListener):
    """Restarts woken calls. That begins their timeout anew, so it ends them when time is up."""

    def __init__(
        self, control: Control, holding: Holding, choice: Choice, wakeups: Wakeups
    ) -> None:
        self._holding = holding
        self._choice = choice
        self._control = control
        self._wakeups = wakeups
        # Threads whose call we have restarted. They stop at every call until that one is over.
        self.followed: dict[Thread, _Restart] = {}
        # Where the result overwrites the first argument, these calls can be restarted only if
        # their entry was seen, so no filter may let them pass.
        self.must_see = frozenset[str]()
        if control.arch.loses_call_arguments:
            self.must_see = waits.WAITS | {"setsockopt", "socketcall"}
            self.interests = (
                Interest(Need.NO_CAPTURE, {"setsockopt"}),
                Interest(Need.IF_STOPPED, self.must_see),
            )

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        """Observe every call once a socket has a timeout, as any read may need a restart."""
        level, option = (argument & 0xFFFFFFFF for argument in call.arguments[1:3])
        is_timeout = (
            call.name == "setsockopt" and level == SOL_SOCKET and option in _TIMEOUT_OPTIONS
        )
        if is_timeout and not (thread.process.stops_at_calls or call.is_late):
            self._choice.add_need(thread.process, filter_problem=_SOCKET_TIMEOUT)
            threads = thread.space.threads.values()
            self._holding.stop_threads(
                t for t in threads if not (t.in_kernel or _is_transferring(t))
            )

    def at_exit(self, thread: Thread, call: SystemCall, result: int) -> int:
        """At the syscall-exit-stop of an interrupted call: set the result that is to be seen."""
        if result == -errno.EINTR:
            return self._after_failure(thread, call, Dispositions(thread.tid))
        if call.name not in waits.TIMED_ANEW:
            return result
        signals = Dispositions(thread.tid)
        woken = self._wakeups.call(thread, call.abi, call.name, call.arguments)
        wait = None if signals.due & ~signals.ignored else waits.renewed_wait(woken)
        # The kernel's own restart code stays: it says what a handler's SA_RESTART is to do.
        if wait is None or self._goes_on(woken, wait, call.began, has_failed=False):
            return result
        registers = thread.registers()
        registers.undo_restart(call.pc, result)
        registers.result = wait.result_at_timeout
        registers.store()
        return wait.result_at_timeout

    def after_late_exit(self, thread: Thread, call: SystemCall, signal: int) -> int:
        """Give the result of a late call that has failed with EINTR. This stop is for `signal`."""
        signals = Dispositions(thread.tid)
        signals.due |= signal_set(signal) if signal else 0
        # SIGSTOP is BPF's request for this stop, or else it is about to stop the whole process.
        if signal != SIGSTOP or is_stop_request(signal_info(thread.tid)):
            signals.due &= ~signal_set(SIGSTOP)
        if self._control.arch.read_pc(thread.tid) != call.pc:
            return -errno.EINTR
        return self._after_failure(thread, call, signals)

    def _after_failure(self, thread: Thread, call: SystemCall, signals: Dispositions) -> int:
        if call.name in waits.NEVER_REPEATED or signals.due & ~signals.ignored:
            return -errno.EINTR
        woken = self._wakeups.call(thread, call.abi, call.name, call.arguments)
        wait = waits.wait_of(woken)
        # A driver, or the program's own filter, may answer EINTR with no signal behind it.
        if wait is None or thread.has_own_filter():
            wakeups = self._wakeups
            if not (
                thread.may_be_interrupted or wakeups.has_ignored_signal(thread, signals, call.began)
            ):
                return -errno.EINTR
            if thread.position is AT_EXIT:
                # The kernel acts on a restart code only if the thread has something pending.
                self._control.interrupt(thread)
        return self._redo(woken, wait, (call.number, *call.arguments), call.began)

    def after_unseen_exit(self, thread: Thread, signal: int = 0) -> None:
        """At a signal or event stop: restart a call that was woken, and had no exit stop."""
        slept_in = self._control.slept_in.pop(thread, None)
        registers = thread.registers()
        _note_interrupted(thread, registers)
        has_failed = registers.result == -errno.EINTR
        if signal and (has_failed or thread in self.followed) and not is_ignored(thread, signal):
            self._let_fail(thread, registers)
        elif not has_failed:
            if signal and self._may_be_timed_anew(registers):
                self.followed.setdefault(thread, _Restart())
        elif call := registers.failed_call(slept_in):
            woken = self._wakeups.unseen_call(thread, registers, call)
            if woken and woken.name not in waits.NEVER_REPEATED:
                self._redo(woken, waits.wait_of(woken), call, time.monotonic())

    def group_stopped(self, thread: Thread, signal: int) -> None:
        self._control.slept_in.pop(thread, None)
        registers = thread.registers()
        _note_interrupted(thread, registers)
        self._let_fail(thread, registers)

    def _let_fail(self, thread: Thread, registers: Registers) -> None:
        """Undo our restart, because a handler or a group-stop ends an untraced call too."""
        restart = self.followed.pop(thread, None)
        if restart and restart.has_failed and thread.restart:
            is_undone = registers.undo_restart(*thread.restart)
            if is_undone or registers.result == -ERESTARTNOHAND:
                registers.result, thread.restart = -errno.EINTR, None
        if not registers.will_restart():
            # Or an ignored signal that follows, such as the SIGCONT, would revive the call.
            registers.forget_call()
            registers.store()

    def _may_be_timed_anew(self, registers: Registers) -> bool:
        """Whether the kernel is about to restart a call whose next entry we should see."""
        if self._control.arch.loses_call_arguments:
            return True
        call = registers.current_call() if registers.will_restart() else None
        return call is not None and registers.abi.call_names.get(call[0]) in waits.TIMED_ANEW

    def _redo(
        self, woken: WokenCall, wait: waits.Wait | None, call: Sequence[int], began: float
    ) -> int:
        """Restart a call that has failed with EINTR, or time it out. Gives its new result."""
        thread, outcome = woken.thread, -ERESTARTNOHAND
        registers = thread.registers()
        if wait is None:
            self.followed[thread] = _Restart(tuple(call[1:]), has_failed=True, starts_over=True)
        if wait and not self._goes_on(woken, wait, began, has_failed=True):
            outcome = registers.result = wait.result_at_timeout
        elif thread.position is AT_EXIT:
            registers.result = outcome
        else:
            thread.restart = (registers.pc, -errno.EINTR)
            registers.restart_unless_handled(call[0], call[1:])
        registers.store()
        return outcome

    def _goes_on(self, woken: WokenCall, wait: waits.Wait, began: float, has_failed: bool) -> bool:
        """Note a call that is to be restarted, with its deadline. False if its time is up."""
        earlier = self.followed.pop(woken.thread, None)
        if earlier and earlier.arguments == woken.arguments:
            began = earlier.began
        deadline = None if wait.seconds is None else began + wait.seconds
        if deadline is not None and time.monotonic() >= deadline:
            for address, size in wait.cleared:
                woken.thread.space.write(address, bytes(size))
            return False
        self.followed[woken.thread] = _Restart(
            woken.arguments, began, deadline, has_failed, False, wait.result_at_timeout
        )
        return True

    def starts_over(self, thread: Thread, call: SystemCall) -> bool:
        restart = self.followed.get(thread)
        return restart is not None and restart.starts_over and restart.arguments == call.arguments

    def call_finished(self, thread: Thread, call: SystemCall) -> None:
        if -(call.result or 0) in RESTART_CODES or not (restart := self.followed.pop(thread, None)):
            return
        # To the kernel, a connect that we have restarted is the second one.
        if (call.result, restart.result_at_timeout) == (-errno.EALREADY, -errno.EINPROGRESS):
            call.result = restart.result_at_timeout
            self._control.set_result(thread, call.result)

    def thread_left(self, thread: Thread) -> None:
        self.followed.pop(thread, None)
        self._control.slept_in.pop(thread, None)

    def tick(self) -> None:
        for thread, restart in self.followed.items():
            self._wakeups.wake_if_late(thread, restart.deadline)


def _note_interrupted(thread: Thread, registers: Registers) -> None:
    """Keep the call's name, which no register has once `restart_syscall` has taken over."""
    call = registers.next_call() or registers.current_call()
    if call and (name := registers.abi.call_names.get(call[0])) in _RESUMED:
        thread.interrupted_name = name


def _is_transferring(thread: Thread) -> bool:
    """Whether it sleeps in a call on a socket, which a restart would put under the new timeout."""
    call = procfs.blocked_call(thread.tid)
    return bool(call and thread.space.abi.call_names.get(call[0]) in waits.TRANSFERS)
