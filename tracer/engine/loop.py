"""The event loop: take a stop, tell the listeners, resume the thread."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from time import monotonic
from typing import TYPE_CHECKING

from tracer.engine.calls.call_stops import Calls
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control, has_our_signal_pending
from tracer.engine.core.holding import Holding
from tracer.engine.core.states import (
    AT_ENTRY,
    EXITING,
    IN_CALL,
    IN_GROUP_STOP,
    IN_KERNEL,
    IN_USER_CODE,
    NEW,
    OUTSIDE_CALLS,
    RUNNING,
    STEPPING,
    STOPPED,
)
from tracer.engine.core.stops import (
    FINAL_STOPS,
    FOR_INTERRUPTS,
    FOR_LIFE,
    FOR_SIGNALS,
    SIGTRAP_STATUS,
    Stop,
    classify,
    stop_signal,
)
from tracer.engine.core.threads import Thread
from tracer.engine.core.waiting import Waiting
from tracer.engine.filters.bpf import Bpf
from tracer.engine.filters.own_filters import OwnFilters
from tracer.engine.interruptions.lingering import Lingering
from tracer.engine.interruptions.remainders import Remainders
from tracer.engine.interruptions.restarts import Restarts
from tracer.engine.interruptions.starvation import Starvation
from tracer.engine.interruptions.wakeups import Wakeups, is_ignored
from tracer.engine.life.lineage import Lineage
from tracer.engine.listeners import STOPS_TO_BE_BUSY
from tracer.engine.modes import Abilities, Mechanism, Needs
from tracer.errors import UsageError
from tracer.linux import ptrace, wall_clock
from tracer.linux.ptrace import CONT, LISTEN, SYSCALL, wait_status
from tracer.linux.signals import FAULT_SIGNALS, FORCED, is_stop_request, signal_info

if TYPE_CHECKING:
    from tracer.engine.core.injection import Injection
    from tracer.engine.traps.instrumentation import Instrumentation
    from tracer.engine.traps.placing import Placing

# waitpid favours the threads that were traced last. Each time that one has made this many stops,
# all that are ready are queued, so none is starved.
_STOPS_A_TURN = 8
_STEPS_A_TURN = 64
StopHandler = Callable[[Thread, int], None]
_BY_PTRACE, _BY_BPF = Mechanism.PTRACE, Mechanism.BPF


class Loop:
    """Makes the engine's parts, and implements `Engine` of `interface.py` with them.

    With `is_repairing`, the tracees may have stop requests pending from another pytrace's BPF.
    """

    def __init__(
        self, needs: Needs, abilities: Abilities, follow: bool, is_repairing: bool = False
    ) -> None:
        self.run = self.calls = control = Control()
        self.choice = choice = Choice(control, needs, abilities)
        self.holding = holding = Holding(control, choice, self.resume)
        self.lineage = Lineage(control, follow)
        wakeups = Wakeups(control)
        self.restarts = Restarts(control, holding, choice, wakeups)
        self.remainders = Remainders(control, wakeups)
        self._starvation = Starvation(control)
        lingering = Lingering(control, holding, wakeups)
        self._calls = Calls(control, wakeups, self.restarts, self.remainders, lingering)
        hiding = (wakeups, self.restarts, self._starvation, self.remainders, lingering)
        for listener in (holding, *hiding, OwnFilters(control, holding, choice)):
            control.hooks.add(listener)
        self.bpf = Bpf(control, holding, choice, self._calls)
        self._hooks, self._counts = control.hooks, control.stop_counts
        self._is_repairing = is_repairing
        self._leaving = False
        self._last_entry_at = 0.0
        self._waiting = Waiting()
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
        """The handling of our own traps. It is made on first use, to keep start-up short."""
        from tracer.engine.traps.instrumentation import Instrumentation

        return Instrumentation(self.run, self.holding)

    @cached_property
    def instruments(self) -> Placing:
        from tracer.engine.traps.placing import Placing

        make_condition = partial(self.bpf.make_condition, self.instrumentation.condition_hit)
        return Placing(self.run, self.holding, self.instrumentation, make_condition)

    @cached_property
    def injection(self) -> Injection:
        from tracer.engine.core.injection import Injection

        return Injection(self.run, self.choice)

    @property
    def expects_stop_requests(self) -> bool:
        """Whether a SIGSTOP from the kernel is a BPF program's, and so must be suppressed."""
        return self._is_repairing or self.bpf.programs is not None

    def handle_stops(self) -> None:
        """Wait for stops and handle them, until no tracee is left or `leave` is called."""
        self._leaving, control, tid = False, self.run, 0
        clock, queue, stepping = control.clock, control.queue, control.stepping
        waiting = self._waiting
        while not self._leaving:
            if clock.due and not self._is_timing_call(tid):
                self._tick()
            elif queue:
                tid, status = queue.popleft()
                self.take_stop(tid, status)
            elif stepping:
                self._step_in_turn(stepping.popleft())
                control.collect()
            elif (programs := self.bpf.programs) and programs.entries.drain():
                # The threads that have made these entries run on meanwhile.
                self._last_entry_at = control.now
                control.collect()
            elif clock.sources and control.threads:
                self._hooks.idle()
                clock.serve_sources(block=not (queue or stepping))
                control.collect()
            elif (tid := waiting.wait()) > 0:
                if control.takes_samples and wait_status.value == SIGTRAP_STATUS:
                    self._take_samples(tid)
                else:
                    self.take_stop(tid, wait_status.value)
            elif ptrace.has_no_tracees():
                if not self.lineage.unclaimed:
                    return
                self.lineage.adopt_orphans()

    def _take_samples(self, tid: int) -> None:
        """For as long as one stop after another needs only a sample. The next is queued."""
        control, programs, sampling = self.run, self.bpf.programs, self.instrumentation.sampling
        while (
            wait_status.value == SIGTRAP_STATUS
            and (thread := control.threads.get(tid))
            and not (programs and programs.has_news(thread))
            and sampling.take(thread)
        ):
            tid = 0 if control.clock.due else self._waiting.wait()
        if tid > 0:
            control.enqueue(tid, wait_status.value)
        sampling.report()

    def leave(self) -> None:
        self._leaving = True

    def _is_timing_call(self, tid: int) -> bool:
        """Whether to put off one tick, whose work would inflate the duration of a running call."""
        thread = self.run.threads.get(tid)
        return self.run.clock.due == 1 and thread is not None and thread.position is AT_ENTRY

    def _tick(self) -> None:
        if absence := self.run.clock.absence(self.run.last_stop_at):
            self._mark_unattended(absence)
        self.run.clock.acknowledge(max(self.run.last_stop_at, self._last_entry_at))
        set_back_by = wall_clock.follow_system_clock()
        self.run.now = wall_clock.now()
        if set_back_by:
            message = f"the system clock was set back by {set_back_by:.3f} s"
            self._hooks.warning(None, f"{message}; the log's times go on without that jump")
        if self.lineage.unclaimed:
            self.lineage.adopt_orphans()
        if self.bpf.programs:
            self.bpf.programs.tend()
        self._hooks.tick()
        self._waiting.review(sum(self._counts.values()))
        if self.run.clock.sources:
            self.run.clock.serve_sources(block=False)

    def _mark_unattended(self, seconds: float) -> None:
        self.run.collect()
        for thread in map(self.run.threads.get, {tid for tid, _ in self.run.queue}):
            if thread and thread.call and not thread.call.is_late:
                thread.call.unattended += seconds

    def drain(self) -> None:
        """Handle the stops in the queue, without waiting for more."""
        while self.run.queue:
            self.take_stop(*self.run.queue.popleft())

    def take_stop(self, tid: int, status: int) -> None:
        """The one place where a stop is handled. Afterwards the thread is never STOPPED."""
        thread = self.run.threads.get(tid) or self.lineage.unseized_leader(tid, status)
        if thread is None:
            self.lineage.unclaimed.setdefault(tid, []).append(status)
            return
        now = monotonic()
        self.run.now = self.run.last_stop_at = now + wall_clock.offset
        if thread.state is RUNNING:
            thread.counted_until = now
        thread.take_stop()
        try:
            # The siginfo of a SIGTRAP mostly shows that it is past its detour.
            if thread.detour and status != SIGTRAP_STATUS:
                thread.leave_detour()
            if self._starvation.blocked:
                self._starvation.unblock(thread)
            if thread.position is NEW:
                self._first_stop(thread, status)
            elif programs := self.bpf.programs:
                programs.before_stop(thread, status)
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
        if (suspension := self.bpf.suspension) and suspension.is_in_use:
            suspension.follow_mode(thread)
        position = thread.position
        if thread.paused_by and position is not EXITING:
            thread.pause()
        elif position in IN_CALL:
            thread.resume(SYSCALL)
        elif position is IN_GROUP_STOP:
            thread.resume(LISTEN)
        elif space.instrumented and self.instrumentation.must_step(thread):
            thread.await_turn()
            self.run.stepping.append(thread)
        elif (mechanism := thread.process.mode.calls) is _BY_PTRACE or self._must_stop(thread):
            thread.resume(SYSCALL)
        elif (programs := self.bpf.programs) and (mechanism is _BY_BPF or space.instrumented):
            thread.resume(CONT if programs.select(thread) else SYSCALL)
        else:
            thread.has_hidden_calls = False
            if space.instrumented and not thread.process.filter_follows_signals:
                self.instrumentation.forced.forget_mask(thread)
            thread.resume(CONT)

    def _must_stop(self, thread: Thread) -> bool:
        """Whether the thread must stop at its next call, whatever its mode.

        A call that is suspended, or that we have restarted or cut short, must be seen to its end.
        """
        return (
            bool(thread.space.stops_for or thread.call)
            or thread in self.restarts.followed
            or thread in self.remainders.unfinished
            or thread in self._starvation.blocked
        )

    # Before a thread goes on

    def _run_callbacks(self, thread: Thread) -> None:
        """Run the thread's callbacks and its space's, if it is about to run its own code."""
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
        """Announce a thread at its first stop. For a seized thread that can be any kind of stop."""
        if classify(status) in FINAL_STOPS:
            return
        thread.position = IN_USER_CODE
        if len(thread.space.threads) == 1:
            thread.space.traps.clean_copy()
        self._hooks.thread_started(thread)

    def _end_turn(self, thread: Thread) -> None:
        if len(self.run.threads) > 1:
            self.run.collect()
        if not thread.stops % STOPS_TO_BE_BUSY and thread.state is STOPPED:
            self._hooks.busy(thread)

    def _signal_stop(self, thread: Thread, status: int) -> None:
        thread.position = IN_USER_CODE
        signal = thread.signal = status >> 8
        info = signal_info(thread.tid)
        may_be_ours = signal in FORCED and thread.space.instrumented
        if may_be_ours and (cause := self.instrumentation.claim(thread, info)):
            self._counts[cause] += 1
            return
        if self.expects_stop_requests and is_stop_request(info):
            self._counts[self.bpf.programs.stop_cause if self.bpf.programs else FOR_SIGNALS] += 1
            thread.signal = 0
            return
        self._counts[FOR_SIGNALS] += 1
        if thread.was_turned_back and self.instrumentation.faults_again(thread, info):
            return
        if self._starvation.blocks(thread, info):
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
        self._hooks.signal_arrived(thread, info)
        if info.code > 0 and FAULT_SIGNALS >> signal - 1 & 1:
            from tracer.engine.life.namespace_init import let_init_die

            let_init_die(self.run, self.lineage, thread, info)

    def _event_stop(self, thread: Thread, status: int) -> None:
        thread.position = IN_USER_CODE
        self._counts[FOR_INTERRUPTS] += 1
        may_have_one = thread.space.instrumented or self.expects_stop_requests
        if may_have_one and has_our_signal_pending(thread.tid):
            self.run.defer(thread, self.run.run_to_stop(thread, CONT))
        elif thread.stops or thread.may_be_interrupted:
            # It is no new thread: our interrupt has woken it, or the notice of a SIGCONT.
            thread.may_be_interrupted = False
            self._after_wakeup(thread)

    def _after_wakeup(self, thread: Thread) -> None:
        self.remainders.after_unseen_exit(thread)
        self.restarts.after_unseen_exit(thread)

    def _group_stop(self, thread: Thread, status: int) -> None:
        # PTRACE_INTERRUPT makes a thread that is in a group-stop report it again.
        is_repeated = thread.position is IN_GROUP_STOP
        thread.position, thread.may_be_interrupted = IN_GROUP_STOP, False
        self._counts[FOR_SIGNALS] += 1
        if not is_repeated:
            self._hooks.group_stopped(thread, stop_signal(status))

    def _exec_stop(self, leader: Thread, status: int) -> None:
        self._counts[FOR_LIFE] += 1
        caller = self.run.threads.get(ptrace.event_message(leader.tid), leader)
        try:
            if self.bpf.programs and caller is not leader:
                self.bpf.programs.before_stop(caller, status)
            self.lineage.executed(leader, caller)
        finally:
            # If another thread has called execve, it has replaced the leader.
            if (thread := self.run.threads.get(leader.tid, leader)) is not leader:
                self.resume(thread)

    def _exiting_stop(self, thread: Thread, status: int) -> None:
        thread.position = EXITING
        self._counts[FOR_LIFE] += 1
        self._hooks.thread_exiting(thread)
        self.lineage.abandon_call(thread)
