"""The event loop: take a stop, tell the handlers, resume the thread."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from tracer.engine.calls.call_stops import Calls
from tracer.engine.core.clock import Clock
from tracer.engine.core.control import Control, has_our_signal_pending
from tracer.engine.core.states import (
    AT_ENTRY,
    AT_EXIT,
    EXITING,
    IN_CALL,
    IN_GROUP_STOP,
    IN_KERNEL,
    IN_USER_CODE,
    NEW,
    OUTSIDE_CALLS,
    PAUSED,
    RUNNING,
    STEPPING,
    STOPPED,
)
from tracer.engine.core.stops import FINAL_STOPS, Stop, classify, stop_signal
from tracer.engine.core.threads import Thread
from tracer.engine.interruptions.remainders import Remainders
from tracer.engine.interruptions.restarts import Restarts
from tracer.engine.interruptions.starvation import Starvation
from tracer.engine.interruptions.wakeups import Wakeups, is_ignored
from tracer.engine.life.lineage import Lineage
from tracer.errors import UsageError
from tracer.linux import ptrace, wall_clock
from tracer.linux.ptrace import CONT, LISTEN, SYSCALL, raw_wait, wait_status
from tracer.linux.signals import FAULT_SIGNALS, FORCED, is_stop_request, signal_info

if TYPE_CHECKING:
    from tracer.bpf.shared import Refusal
    from tracer.engine.calls.bursts import Bursts
    from tracer.engine.calls.capturing import Capturing
    from tracer.engine.filters.bpf_calls import BpfCalls
    from tracer.engine.traps.instrumentation import Instrumentation

STOPS_TO_BE_BUSY = 32
# waitpid favours the threads that were traced last. Each time that one has made this many stops,
# all that are ready are queued, so none is starved.
_STOPS_A_TURN = 8
_STEPS_A_TURN = 64
StopHandler = Callable[[Thread, int], None]


class Loop(Control):
    def __init__(self, follow: bool) -> None:
        super().__init__()
        self.clock = Clock()
        self.lineage = Lineage(self, follow)
        wakeups = Wakeups(self)
        self.hooks.add(wakeups)
        self.restarts = Restarts(self, wakeups)
        self.hooks.add(self.restarts)
        self._starvation = Starvation(self)
        self.hooks.add(self._starvation)
        self.remainders = Remainders(self, wakeups)
        self.hooks.add(self.remainders)
        self._calls = Calls(self, wakeups, self.restarts, self.remainders)
        self._stepping: deque[Thread] = deque()
        self._leaving = False
        self.bpf: BpfCalls | None = None
        self.capturing: Capturing | None = None
        self._bursts: Bursts | None = None
        # Whether a SIGSTOP from the kernel is a BPF program's, and so must be suppressed.
        self.expects_stop_requests = False
        # Every kind of stop has a handler, whatever state the thread was in.
        self.stop_handlers: dict[Stop, StopHandler] = {
            Stop.SYSCALL: self._calls.stopped,
            Stop.SECCOMP: self._calls.stopped,
            Stop.SIGNAL: self._signal_stop,
            Stop.EVENT_STOP: self._event_stop,
            Stop.GROUP: self._group_stop,
            Stop.SPAWN: self.lineage.spawned,
            Stop.EXEC: self._exec_stop,
            Stop.EXITING: self._exiting_stop,
            Stop.ENDED: self.lineage.ended,
        }
        self._by_status: dict[int, StopHandler] = {}

    @cached_property
    def instrumentation(self) -> Instrumentation:
        """What only watches and breakpoints need; a plain trace never loads it."""
        from tracer.engine.traps.instrumentation import Instrumentation

        return Instrumentation(self)

    def _start_capturing(self) -> Capturing:
        from tracer.engine.calls.capturing import Capturing

        self.capturing = self.capturing or Capturing(self)
        return self.capturing

    def allow_bursts(self) -> None:
        from tracer.engine.calls.bursts import Bursts

        self._bursts = Bursts(self, self._calls, self.clock, self._start_capturing())

    def load_bpf(self, captures: bool) -> Refusal | None:
        from tracer.bpf.shared import refusal
        from tracer.engine.filters.bpf_calls import BpfCalls

        capturing = self._start_capturing() if captures else None
        try:
            self.bpf = BpfCalls(self, self._calls, capturing)
        except OSError as error:
            return refusal(error)
        self.holding.reveal_call = self.bpf.reveal_call
        self.hooks.add(self.bpf.skipped)
        self.hooks.add(self.bpf)
        self.expects_stop_requests = True
        return None

    def run(self) -> None:
        """Handle stops until no tracee is left, or until `leave` is called."""
        self._leaving = False
        clock, queue, stepping, tid = self.clock, self.queue, self._stepping, 0
        while not self._leaving:
            if clock.due and not self._is_timing_call(tid):
                self._tick()
            elif queue:
                tid, status = queue.popleft()
                self.take_stop(tid, status)
            elif stepping:
                self._step_in_turn(stepping.popleft())
                self.collect()
            elif clock.sources and self.threads:
                self.hooks.idle()
                clock.serve_sources(block=not (queue or stepping))
                self.collect()
            elif (tid := self._wait(tid) if self._bursts else raw_wait()) > 0:
                self.take_stop(tid, wait_status.value)
            elif tid and ptrace.has_no_tracees():
                if not self.lineage.unclaimed:
                    return
                self.lineage.adopt_orphans()

    def _wait(self, last_tid: int) -> int:
        """As waitpid, but 0 after a burst that has left nothing to handle."""
        thread = self.threads.get(last_tid)
        if self._bursts and thread and thread.position is AT_EXIT and self._is_plain(thread):
            # A failed waitpid is repeated, because handling the calls has changed errno.
            return max(0, self._bursts.follow(thread))
        return int(raw_wait())

    def _is_plain(self, thread: Thread) -> bool:
        """Whether nothing is due at its next stops but to log its calls."""
        space, process = thread.space, thread.process
        return (
            thread.state is RUNNING
            and thread.request == SYSCALL
            and process.stops_at_calls
            and not (thread.call or thread.restart or thread.may_be_interrupted or thread.paused_by)
            and not (thread.callbacks or space.callbacks or space.instrumented or space.stops_for)
            and not (process.filtered or self._is_followed(thread))
            and not (self.bpf and not process.needs_entry_stops)
        )

    def leave(self) -> None:
        self._leaving = True

    def _is_timing_call(self, tid: int) -> bool:
        """Whether to put off one tick, whose work would inflate the duration of a running call."""
        thread = self.threads.get(tid)
        return self.clock.due == 1 and thread is not None and thread.position is AT_ENTRY

    def _tick(self) -> None:
        if absence := self.clock.absence(self.last_stop_at):
            self._mark_unattended(absence)
        self.clock.acknowledge(self.last_stop_at)
        set_back_by = wall_clock.follow_system_clock()
        self.now = wall_clock.now()
        if set_back_by:
            message = f"the system clock was set back by {set_back_by:.3f} s"
            self.hooks.warning(None, f"{message}; the log's times go on without that jump")
        if self.lineage.unclaimed:
            self.lineage.adopt_orphans()
        if self.bpf:
            self.bpf.look_around()
        self.hooks.tick()
        if self.clock.sources:
            self.clock.serve_sources(block=False)

    def _mark_unattended(self, seconds: float) -> None:
        self.collect()
        for thread in map(self.threads.get, {tid for tid, _ in self.queue}):
            if thread and thread.call and not thread.call.is_late:
                thread.call.unattended += seconds

    def drain(self) -> None:
        """Handle the stops in the queue, without waiting for more."""
        while self.queue:
            self.take_stop(*self.queue.popleft())

    def take_stop(self, tid: int, status: int) -> None:
        """The one place where a stop is handled. Afterwards the thread is never STOPPED."""
        thread = self.threads.get(tid) or self.lineage.unseized_leader(tid, status)
        if thread is None:
            self.lineage.unclaimed.setdefault(tid, []).append(status)
            return
        self.now = self.last_stop_at = wall_clock.now()
        thread.take_stop()
        try:
            if self._starvation.blocked:
                self._starvation.end_break(thread)
            if thread.position is NEW:
                self._first_stop(thread, status)
            elif self.bpf:
                self.bpf.catch_up(thread, status)
            (self._by_status.get(status) or self._handler_for(status))(thread, status)
            if thread.state is STOPPED:
                thread.stops += 1
                if not thread.stops % _STOPS_A_TURN:
                    self._end_turn(thread)
        except ProcessLookupError:
            pass  # SIGKILL can come at any time. waitpid reports the thread's death next.
        except UsageError:
            # The run ends here, and the program must not begin meanwhile.
            thread.paused_by.add(self)
            raise
        finally:
            self.resume(thread)

    def resume(self, thread: Thread) -> None:
        """The one place that decides whether a thread goes on, and with which request.

        It leaves alone a thread that is not STOPPED: one that has ended, or has stopped again.
        """
        space = thread.space
        if thread.callbacks or space.callbacks:
            self._run_callbacks(thread)
        if space.instrumented and thread.position not in IN_KERNEL and not thread.paused_by:
            self.instrumentation.prepare(thread)
        if thread.state is not STOPPED:
            return
        position = thread.position
        if thread.paused_by and position is not EXITING:
            thread.pause()
        elif position in IN_CALL:
            thread.resume(SYSCALL)
        elif position is IN_GROUP_STOP:
            thread.resume(LISTEN)
        elif space.instrumented and self.instrumentation.must_step(thread):
            thread.await_turn()
            self._stepping.append(thread)
        # A call that is suspended, or that we have restarted, must be seen to its end.
        elif space.stops_for or thread.call or self._is_followed(thread):
            thread.resume(SYSCALL)
        elif thread.process.stops_at_calls:
            bpf = None if thread.process.needs_entry_stops else self.bpf
            thread.resume(CONT if bpf and bpf.select(thread) else SYSCALL)
        elif not space.instrumented:
            thread.resume(CONT)
        elif self.bpf:
            thread.resume(CONT if self.bpf.select(thread) else SYSCALL)
        else:
            thread.has_hidden_calls = not thread.process.filter_follows_signals
            if thread.has_hidden_calls:
                self.instrumentation.forced.lose_sight(thread)
            thread.resume(CONT)

    def _is_followed(self, thread: Thread) -> bool:
        return (
            thread in self.restarts.followed
            or thread in self.remainders.unfinished
            or thread in self._starvation.blocked
        )

    def pause(self, threads: Iterable[Thread], holder: object) -> None:
        """Stop these threads, blocked ones too, and keep them so. Their stops are still handled."""
        paused = list(threads)
        for thread in paused:
            thread.paused_by.add(holder)
            if thread.state is STEPPING:
                self._stepping.remove(thread)
                thread.pause()
        self.stop_threads(paused)

    def unpause(self, threads: Iterable[Thread], holder: object | None) -> None:
        """Each goes on unless someone else has paused it too. None stands for every holder."""
        for thread in list(threads):
            thread.paused_by -= thread.paused_by if holder is None else {holder}
            if thread.state is PAUSED and not thread.paused_by:
                thread.wake()
                self.resume(thread)

    # Before a thread goes on

    def _run_callbacks(self, thread: Thread) -> None:
        """Callbacks wait through any stops until a thread is about to run its own code."""
        while thread.state is STOPPED and thread.position in OUTSIDE_CALLS and not thread.paused_by:
            shared = thread.space.callbacks if thread.process.followed else []
            callbacks = shared or thread.callbacks
            if not callbacks:
                return
            callback = callbacks.pop(0)
            try:
                callback(thread)
                if callbacks is shared and thread.state is STOPPED:
                    ptrace.check_alive(thread.tid)
            except ProcessLookupError:
                # It was killed halfway. A thread of another process may share its memory.
                callbacks.insert(0, callback)
                return

    def _step_in_turn(self, thread: Thread) -> None:
        # SIGKILL may have taken it out of its wait.
        if thread.state is STEPPING:
            thread.wake()
            self.instrumentation.step_many(thread, _STEPS_A_TURN)
            self.resume(thread)

    # The stops

    def _handler_for(self, status: int) -> StopHandler:
        handler = self._by_status[status] = self.stop_handlers[classify(status)]
        return handler

    def _first_stop(self, thread: Thread, status: int) -> None:
        """For a thread that we have seized this can be any stop, not only PTRACE_EVENT_STOP."""
        if classify(status) in FINAL_STOPS:
            return
        thread.position = IN_USER_CODE
        if len(thread.space.threads) == 1:
            thread.space.traps.clean_copy()
        self.hooks.thread_started(thread)

    def _end_turn(self, thread: Thread) -> None:
        if len(self.threads) > 1:
            self.collect()
        if not thread.stops % STOPS_TO_BE_BUSY and thread.state is STOPPED:
            self.hooks.busy(thread)

    def _signal_stop(self, thread: Thread, status: int) -> None:
        thread.position = IN_USER_CODE
        signal = thread.signal = status >> 8
        info = signal_info(thread.tid)
        may_be_ours = signal in FORCED and thread.space.instrumented
        if may_be_ours and self.instrumentation.claim(thread, info):
            return
        if self.expects_stop_requests and is_stop_request(info):
            thread.signal = 0
            return
        if self._starvation.holds_back(thread, info):
            if is_ignored(thread, signal):
                self._after_wakeup(thread)
            return
        if thread.space.instrumented and self.instrumentation.puts_off(thread, info):
            return
        if self.remainders.at_signal(thread, signal):
            thread.signal = 0
            return
        self._calls.finish_suspended(thread)
        self.restarts.after_unseen_exit(thread, signal)
        self.hooks.signal_arrived(thread, info)
        if info.code > 0 and FAULT_SIGNALS >> signal - 1 & 1:
            from tracer.engine.life.namespace_init import let_init_die

            let_init_die(self, self.lineage, thread, info)

    def _event_stop(self, thread: Thread, status: int) -> None:
        thread.position = IN_USER_CODE
        may_have_one = thread.space.instrumented or self.expects_stop_requests
        if may_have_one and has_our_signal_pending(thread.tid):
            self.defer(thread, self.run_to_stop(thread, CONT))
        else:
            # Our interrupt has woken it, or the notice of a SIGCONT, which every thread gets.
            thread.may_be_interrupted = False
            self._after_wakeup(thread)

    def _after_wakeup(self, thread: Thread) -> None:
        self.remainders.after_unseen_exit(thread)
        self.restarts.after_unseen_exit(thread)

    def _group_stop(self, thread: Thread, status: int) -> None:
        # PTRACE_INTERRUPT makes a thread that is in a group-stop report it again.
        is_repeated = thread.position is IN_GROUP_STOP
        thread.position, thread.may_be_interrupted = IN_GROUP_STOP, False
        if not is_repeated:
            self.hooks.group_stopped(thread, stop_signal(status))

    def _exec_stop(self, leader: Thread, status: int) -> None:
        caller = self.threads.get(ptrace.event_message(leader.tid), leader)
        try:
            if self.bpf and caller is not leader:
                self.bpf.catch_up(caller, status)
            self.lineage.executed(leader, caller)
        finally:
            # If another thread has called execve, it has replaced the leader.
            if (thread := self.threads.get(leader.tid, leader)) is not leader:
                self.resume(thread)

    def _exiting_stop(self, thread: Thread, status: int) -> None:
        thread.position = EXITING
        self.hooks.thread_exiting(thread)
        self.lineage.abandon_call(thread)
