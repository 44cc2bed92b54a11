"""The event loop: take a stop, tell the handlers, resume the thread."""

from __future__ import annotations

import errno
import time
from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from signal import SIGCONT
from typing import TYPE_CHECKING

from syscalls.abi import RESTART_CODES
from tracer.engine import breakpoints
from tracer.engine.clock import Clock
from tracer.engine.control import Control, has_fault_pending
from tracer.engine.fast_path import run_ordinary_stops
from tracer.engine.lineage import Lineage
from tracer.engine.restarts import Restarts
from tracer.engine.stops import SYSCALL_STATUS, TRAP_STATUS, Stop, classify, stop_signal
from tracer.engine.tracees import (
    AT_ENTRY,
    AT_EXIT,
    BETWEEN_INSTRUCTIONS,
    HELD,
    IN_CALL,
    SystemCall,
    Thread,
)
from tracer.linux import ptrace
from tracer.linux.seccomp import FILTER_MARK
from tracer.linux.signals import FORCED, signal_info

if TYPE_CHECKING:
    from tracer.engine.instrumentation import Instrumentation

_STOPS_TO_BE_BUSY = 32
_EINTR = -errno.EINTR


class Engine(Control):
    def __init__(self, follow: bool = True) -> None:
        super().__init__()
        self.clock = Clock()
        self.lineage = Lineage(self, follow)
        self.restarts = Restarts(self)
        self.hooks.add(self.restarts)
        # Threads that we single-step in turns, in place of resuming them.
        self.stepped: deque[Thread] = deque()
        self.now = time.time()
        self._abis = {abi.audit_arch: abi for abi in self.arch.abis}
        self._leaving = False
        self._handle_by_kind: dict[Stop, Callable[[Thread, int], None]] = {
            Stop.SECCOMP: self._syscall_stop,
            Stop.SIGNAL: self._signal_stop,
            Stop.PARKED: self._parked_stop,
            Stop.GROUP: self._group_stop,
            Stop.SPAWN: lambda thread, status: self.lineage.spawned(thread, status >> 16),
            Stop.EXITING: self._exiting_stop,
        }

    @cached_property
    def instrumentation(self) -> Instrumentation:
        """What only watches and breakpoints need; a plain trace never loads it."""
        from tracer.engine.instrumentation import Instrumentation

        return Instrumentation(self)

    def run(self) -> None:
        """Handle stops until no tracee is left, or until `leave` is called."""
        self._leaving = False
        clock, queue = self.clock, self.queue
        while not self._leaving:
            if clock.due:
                self._tick()
            elif queue:
                self.handle(*queue.popleft())
            elif self.stepped:
                self.instrumentation.step_in_turn()
                self.collect()
            elif clock.sources and self.threads:
                self.hooks.idle()
                clock.serve_sources(block=not (queue or self.stepped))
                self.collect()
            elif not self._await_stop():
                return

    def _await_stop(self) -> bool:
        """False if no tracee is left."""
        self.is_unsettled = False
        try:
            stop = run_ordinary_stops(self)
        except ChildProcessError:
            if not self.lineage.unclaimed:
                return False
            self.lineage.adopt_orphans()
            return True
        if stop and len(self.threads) == 1:
            self.handle(*stop)
            return True
        if stop:
            self.enqueue(*stop)
        if len(self.threads) > 1:
            self.collect()
        return True

    def leave(self) -> None:
        self._leaving = self.is_unsettled = True

    def _tick(self) -> None:
        self.clock.acknowledge(last_stop=self.now)
        if self.lineage.unclaimed:
            self.lineage.adopt_orphans()
        self.hooks.tick()
        if self.clock.sources:
            self.clock.serve_sources(block=False)

    def handle(self, tid: int, status: int) -> None:
        thread = self.threads.get(tid)
        if thread is None:
            self.lineage.unclaimed.setdefault(tid, []).append(status)
            return
        self.now = time.time()
        thread.running = thread.waiting = thread.group_stopped = False
        try:
            if status == SYSCALL_STATUS and thread.started:
                self._syscall_stop(thread, status)
            elif status == TRAP_STATUS and thread.started:
                self._signal_stop(thread, status)
            else:
                thread = self._other_stop(thread, status)
            if thread and not thread.running:
                thread.stops += 1
                self.notice_if_busy(thread)
        except ProcessLookupError:
            pass  # SIGKILL can come at any time; the thread's end follows.
        finally:
            if thread and not thread.running:
                self.resume(thread)

    def notice_if_busy(self, thread: Thread) -> None:
        if thread.stops >= thread.busy_at:
            thread.busy_at = thread.stops + _STOPS_TO_BE_BUSY
            self.hooks.busy(thread)

    def _other_stop(self, thread: Thread, status: int) -> Thread | None:
        """Gives the thread that is now stopped, if there is one."""
        stop = classify(status)
        if stop is Stop.ENDED:
            thread.running = True
            self.lineage.ended(thread, status)
            return None
        if stop is Stop.EXEC:
            return self.lineage.executed(thread)
        if not thread.started and stop is not Stop.EXITING:
            thread.started = True
            if thread.space.retired_traps and len(thread.space.threads) == 1:
                breakpoints.clean_copy(thread.space)
            self.hooks.thread_started(thread)
        self._handle_by_kind.get(stop, self._syscall_stop)(thread, status)
        return thread

    def resume(self, thread: Thread) -> None:
        """Where a thread goes on. Only `run_ordinary_stops` has a short cut, by leave of this."""
        offered, thread.offered_short_cut = thread.offered_short_cut, None
        thread.ordinary_request, thread.short_cut = 0, None
        if thread.paused and not thread.exiting:
            thread.waiting = True
            return
        space = thread.space
        is_special = thread.call_suspended or thread.call_restarted
        every_call = thread.process.stops_at_calls or space.stops_at_calls or is_special
        request = ptrace.SYSCALL if every_call else ptrace.CONT
        if space.instrumented:
            if not thread.in_kernel and not self.instrumentation.ready(thread):
                return
            request = ptrace.SYSCALL if space.stops_at_calls else request
            thread.short_cut, thread.short_cut_request = offered, request
        elif not (is_special or thread.interrupted or thread.just_executed):
            thread.ordinary_request = request
        if thread.group_stopped:
            request = ptrace.LISTEN
        elif thread.position in IN_CALL:
            request = ptrace.SYSCALL
        thread.running = True
        ptrace.raw_request(request, thread.tid, 0, thread.signal)
        thread.signal = 0

    def pause(self, threads: Iterable[Thread]) -> None:
        """Stop these threads, blocked ones too, and keep them so. Their stops are still handled."""
        paused = list(threads)
        for thread in paused:
            thread.paused |= HELD
            thread.leave_fast_paths()
            if thread in self.stepped:
                self.stepped.remove(thread)
                thread.waiting = True
        self.collect()
        self.stop_threads(paused)

    def unpause(self, threads: Iterable[Thread], reasons: int = HELD) -> None:
        for thread in list(threads):
            thread.paused &= ~reasons
            if thread.waiting:
                thread.waiting = False
                self.resume(thread)

    def _syscall_stop(self, thread: Thread, status: int) -> None:
        info = ptrace.syscall_info(thread.tid)
        operation = info[0]
        if operation == ptrace.INFO_EXIT:
            self._call_exit(thread, info[4])
            return
        if operation == ptrace.INFO_SECCOMP:
            if info[11] != FILTER_MARK:
                self._fail_unhandled(thread)
            if thread.position == AT_ENTRY:
                return
        elif operation != ptrace.INFO_ENTRY:
            return
        abi = self._abis.get(info[1])
        if abi is None:
            return
        number, arguments = info[4], info[5:11]
        if abi.word_size == 4:
            arguments = tuple(argument & 0xFFFFFFFF for argument in arguments)
        name = abi.call_names.get(number) or f"syscall_{number & abi.word_mask:#x}"
        entered, exited = self.hooks.for_call(name)
        if abi is self.arch.abis[0] and number in abi.call_names:
            self.hooks.routes[number] = (name, entered, exited)
        call = SystemCall(abi, number, name, arguments, info[2], info[3], self.now, exited)
        if (thread.interrupted or thread.paused) and not thread.process.has_own_filter:
            # Our interrupt would cut the call short. A filter of its own may forbid the detour.
            self.rewind(thread, call)
            return
        thread.position, thread.restart = AT_ENTRY, None
        if thread.call_suspended:
            if thread.call and thread.call.sp == call.sp and thread.call.pc == call.pc:
                thread.call_suspended = False
                self.hooks.call_resumed(thread, thread.call)
                return
            self._finish_call(thread)
        thread.call = call
        if entered:
            entered(thread, call)

    def _fail_unhandled(self, thread: Thread) -> None:
        """The program's own filter asks for a tracer; untraced, the call fails with ENOSYS."""
        self.arch.cancel_call(thread.tid)
        registers = self.arch.registers(thread.tid)
        registers.result = -errno.ENOSYS
        registers.store()

    def _call_exit(self, thread: Thread, result: int) -> None:
        thread.position = AT_EXIT
        call = thread.call
        if call:
            if result < 0:
                if result == _EINTR and not call.cancelled:
                    result = self.restarts.at_exit(thread, call)
                if -result in RESTART_CODES:
                    thread.restart = (call.pc, result)
                    if thread.interrupted:
                        call.result, thread.call_suspended = result, True
                        self.hooks.call_suspended(thread, call)
                        return
            call.result = result
            if thread.call_restarted and -result not in RESTART_CODES:
                self.restarts.forget(thread)
            self._finish_call(thread)
        if thread.just_executed:
            thread.just_executed = False
            self.hooks.program_started(thread, False)

    def _finish_call(self, thread: Thread) -> None:
        call, thread.call, thread.call_suspended = thread.call, None, False
        # Handlers may have come or gone since its entry.
        if call and (exited := self.hooks.for_call(call.name)[1]):
            exited(thread, call)

    def _signal_stop(self, thread: Thread, status: int) -> None:
        thread.position = BETWEEN_INSTRUCTIONS
        thread.group_stop_told = False
        signal = thread.signal = stop_signal(status)
        info = signal_info(thread.tid)
        may_be_ours = signal in FORCED and thread.space.instrumented
        if may_be_ours and self.instrumentation.claim(thread, info):
            return
        if thread.call_suspended:
            self._finish_call(thread)
        # After SIGCONT, an untraced call fails with EINTR too.
        if signal != SIGCONT:
            self.restarts.after_unseen_exit(thread, signal)
        self.hooks.signal_arrived(thread, info)

    def _parked_stop(self, thread: Thread, status: int) -> None:
        if thread.space.instrumented and has_fault_pending(thread.tid):
            self.defer(thread, self.run_to_stop(thread, ptrace.CONT))
            return
        if thread.interrupted:
            self.restarts.after_unseen_exit(thread)
        thread.position, thread.interrupted = BETWEEN_INSTRUCTIONS, False
        thread.group_stop_told = False
        if thread.just_attached:
            thread.just_attached = False
            self.hooks.program_started(thread, True)

    def _group_stop(self, thread: Thread, status: int) -> None:
        # Interrupting a stopped thread makes it report the same stop again.
        if not thread.group_stop_told:
            thread.group_stop_told = True
            self.hooks.group_stopped(thread, stop_signal(status))
        thread.position, thread.interrupted = BETWEEN_INSTRUCTIONS, False
        thread.group_stopped = True

    def _exiting_stop(self, thread: Thread, status: int) -> None:
        thread.exiting = True
        self.hooks.thread_exiting(thread)
        self.lineage.abandon_call(thread)
