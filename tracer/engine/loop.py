"""The event loop: take a stop, tell the handlers, resume the thread."""

from __future__ import annotations

import errno
import time
from collections import deque
from collections.abc import Callable, Iterable
from signal import SIGCONT, SIGSEGV, SIGTRAP
from typing import TYPE_CHECKING

from syscalls.abi import RESTART_CODES
from tracer.engine import breakpoints
from tracer.engine.clock import Clock
from tracer.engine.control import Control, has_fault_pending
from tracer.engine.lineage import Lineage
from tracer.engine.restarts import Restarts
from tracer.engine.stops import SYSCALL_STATUS, Stop, classify, stop_signal
from tracer.engine.tracees import (
    AT_ENTRY,
    AT_EXIT,
    BETWEEN_INSTRUCTIONS,
    HELD,
    INSIDE_CALL,
    SystemCall,
    Thread,
)
from tracer.linux import ptrace
from tracer.linux.seccomp import FILTER_MARK
from tracer.linux.signals import SignalInfo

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
        self._instrumentation: Instrumentation | None = None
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

    @property
    def instrumentation(self) -> Instrumentation:
        """What only watches and breakpoints need; a plain trace never loads it."""
        if self._instrumentation is None:
            from tracer.engine.instrumentation import Instrumentation

            self._instrumentation = Instrumentation(self)
        return self._instrumentation

    def run(self) -> None:
        """Handle stops until no tracee is left, or until `leave` is called."""
        self._leaving = False
        clock, queue, threads, wait = self.clock, self.queue, self.threads, ptrace.wait
        while not self._leaving:
            if clock.due:
                self._tick()
            elif queue:
                self.handle(*queue.popleft())
            elif self.stepped:
                self.instrumentation.step_in_turn()
                self.collect()
            elif clock.sources and threads:
                self.hooks.idle()
                clock.serve_sources(block=not (queue or self.stepped))
                self.collect()
            else:
                try:
                    stop = wait()
                except ChildProcessError:
                    if not self.lineage.unclaimed:
                        return
                    self.lineage.adopt_orphans()
                    continue
                if stop is None:
                    continue
                if len(threads) > 1:
                    self.enqueue(*stop)
                    self.collect()
                else:
                    self.handle(*stop)

    def leave(self) -> None:
        self._leaving = True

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
            else:
                thread = self._other_stop(thread, status)
            if thread:
                thread.stops += 1
                if not thread.stops % _STOPS_TO_BE_BUSY:
                    self.hooks.busy(thread)
        except ProcessLookupError:
            pass  # SIGKILL can come at any time; the thread's end follows.
        finally:
            if thread and not thread.running:
                self.resume(thread)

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
        """The one place where a thread goes on."""
        if thread.paused and not thread.exiting:
            thread.waiting = True
            return
        space = thread.space
        if space.instrumented and not thread.in_kernel and not self.instrumentation.ready(thread):
            return
        if thread.group_stopped:
            request = ptrace.LISTEN
        elif (
            thread.process.stops_at_calls
            or space.stops_at_calls
            or thread.position == AT_ENTRY
            or thread.position == INSIDE_CALL
            or thread.call_suspended
            or thread.has_deadline
        ):
            request = ptrace.SYSCALL
        else:
            request = ptrace.CONT
        thread.running = True
        ptrace.resume(request, thread.tid, thread.signal)
        thread.signal = 0

    def pause(self, threads: Iterable[Thread]) -> None:
        """Stop these threads, blocked ones too, and keep them so. Their stops are still handled."""
        paused = list(threads)
        for thread in paused:
            thread.paused |= HELD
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
        call = SystemCall(abi, number, name, arguments, info[2], info[3], self.now)
        if (thread.interrupted or thread.paused) and not thread.process.has_own_filter:
            # Our interrupt would cut the call short. A filter of its own may forbid the detour.
            self.rewind(thread, call)
            return
        thread.position, thread.restart = AT_ENTRY, None
        if thread.call_suspended:
            if thread.call and thread.call.sp == call.sp and thread.call.pc == call.pc:
                thread.call_suspended = False
                return
            self._finish_call(thread)
        thread.call = call
        self.hooks.call_entered(thread, call)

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
                        return
            call.result = result
            if thread.has_deadline and -result not in RESTART_CODES:
                self.restarts.forget(thread)
            thread.call = None
            self.hooks.call_exited(thread, call)
        if thread.just_executed:
            thread.just_executed = False
            self.hooks.program_started(thread, False)

    def _finish_call(self, thread: Thread) -> None:
        """A suspended call will not simply go on: log it as interrupted."""
        call, thread.call, thread.call_suspended = thread.call, None, False
        if call:
            self.hooks.call_exited(thread, call)

    def _signal_stop(self, thread: Thread, status: int) -> None:
        unseen_exit = thread.position != AT_EXIT
        thread.position = BETWEEN_INSTRUCTIONS
        signal = thread.signal = stop_signal(status)
        info = SignalInfo(ptrace.signal_info(thread.tid))
        ours = signal in (SIGTRAP, SIGSEGV) and thread.space.instrumented
        if ours and self.instrumentation.claim(thread, info):
            return
        if thread.call_suspended:
            self._finish_call(thread)
        # After SIGCONT, an untraced call fails with EINTR too.
        if unseen_exit and signal != SIGCONT:
            self.restarts.after_unseen_exit(thread, signal)
        self.hooks.signal_arrived(thread, info)

    def _parked_stop(self, thread: Thread, status: int) -> None:
        if thread.space.instrumented and has_fault_pending(thread.tid):
            self.defer(thread, self.run_to_stop(thread, ptrace.CONT))
            return
        if thread.interrupted and thread.position != AT_EXIT:
            self.restarts.after_unseen_exit(thread)
        thread.position, thread.interrupted = BETWEEN_INSTRUCTIONS, False
        if thread.just_attached:
            thread.just_attached = False
            self.hooks.program_started(thread, True)

    def _group_stop(self, thread: Thread, status: int) -> None:
        if not thread.interrupted or not thread.stops:
            self.hooks.group_stopped(thread, stop_signal(status))
        thread.position, thread.interrupted = BETWEEN_INSTRUCTIONS, False
        thread.group_stopped = True

    def _exiting_stop(self, thread: Thread, status: int) -> None:
        thread.exiting = True
        self.hooks.thread_exiting(thread)
        self.lineage.abandon_call(thread)
