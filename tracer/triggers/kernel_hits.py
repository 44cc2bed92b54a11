"""After a hit that has stopped: keep the next one there from stopping, or say why it must.

BPF lets a false hit pass once it has the condition's test, and captures a true one once it has a
plan of what to copy.
"""

from __future__ import annotations

from typing import NamedTuple

from tracer.engine.interface import Bpf, Instruments, Run
from tracer.engine.modes import Reason
from tracer.engine.tracees import BpfCondition, Counting, HitCounter, SlotListener, Thread
from tracer.expressions.lowering import NotLowerable
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.recording.waste import Waste
from tracer.symbols.types import Type
from tracer.symbols.viewpoints import Viewpoint
from tracer.terms import Constant
from tracer.triggers.kernel_conditions import hit_plan, kernel_test
from tracer.triggers.state import TriggerState
from tracer.watch.detection import is_culprit_known
from tracer.watch.model import FORCED, HARDWARE, Hit
from tracer.watch.watches import Watches

_STOPS_A_CHECK = 500
_MOST_PLACES = 4096
_BY_TRAP = Reason("a trap instruction cannot run BPF", "use --hbreak")
_NO_REGISTER = Reason("only a debug register can run BPF")
_NOT_ONE_REGISTER = Reason("BPF takes only whole bytes that fit one debug register and stay put")
_NONE_LEFT = Reason("the thread has no debug register left for BPF", "watch fewer")
_IN_PARTS = Reason("old and new are parts of a struct or a container, which BPF cannot tell apart")
_NEEDS_THREAD = Reason("its record needs more of the thread than BPF can copy")
_REFUSED = Reason("the kernel refuses its BPF program")
TRAPS_FIRST = Reason("BPF cannot see a hit on this CPU, which traps before an access")


class _Place(NamedTuple):
    """Where a thread has stopped for a hit. `watched` is the type of a watch's `old` and `new`."""

    thread: Thread
    pc: int
    watched: Type | None = None
    viewpoint: Viewpoint | None = None


class KernelHits:
    def __init__(
        self,
        run: Run,
        instruments: Instruments,
        bpf: Bpf,
        log: Log,
        programs: Programs,
        watches: Watches,
    ) -> None:
        self._run = run
        self._instruments = instruments
        self._bpf = bpf
        self._log = log
        self._programs = programs
        self._watches = watches
        self._waste: dict[TriggerState, Waste] = {}
        # The true hits that have stopped of late, by the hash of their register's owner and pc.
        # The owner itself would keep a process that has ended in memory.
        self._true_stops: dict[int, int] = {}

    # False hits

    def false_watch_hit(self, state: TriggerState, hit: Hit) -> None:
        watch, thread, pc = hit.watch, hit.cause.thread, hit.cause.trap_pc
        listener = watch.target.listener if watch.target and state.counter else None
        condition = self._bpf.condition(thread, listener) if listener else None
        if condition and pc and watch.value:
            self._teach_test(condition, state, _Place(thread, pc, watch.value.type), hit)
        if hit.cause.by == "instruction":
            self._count(state, thread, state.obstacle or (None if condition else _lack_of(hit)))

    def false_break_hit(
        self,
        state: TriggerState,
        thread: Thread,
        address: int,
        viewpoint: Viewpoint | None,
        owner: SlotListener | None,
    ) -> None:
        condition = self._bpf.condition(thread, owner) if owner else None
        if condition:
            self._teach_test(condition, state, _Place(thread, address, None, viewpoint))
        self._count(state, thread, state.obstacle or (None if condition else _BY_TRAP))

    def _teach_test(
        self, condition: BpfCondition, state: TriggerState, place: _Place, hit: Hit | None = None
    ) -> None:
        if not condition.can_learn(place.pc):
            return
        if state.trigger.condition is None:
            condition.learn(place.pc, Constant(1))
        # A container's item is not itself while `free` stores there.
        elif hit and ((hit.path and not state.wants_wholes) or hit.shown or hit.watch.is_contained):
            condition.learn(None, None)
            state.obstacle = _IN_PARTS
        elif scope := self._scope_at(place):
            only_reads = state.trigger.kind == "rwatch"
            test = kernel_test(state.trigger.condition, scope, place.watched, only_reads)
            if condition.learn(None if test.holds_at_any_pc else place.pc, test.term):
                self._log.explain(
                    place.thread, f"{state}: BPF tests its condition, so false hits pass"
                )
            else:
                state.obstacle = Reason(test.obstacle) if test.obstacle else _REFUSED

    def _scope_at(self, place: _Place) -> Scope | None:
        """None if the thread has been moved on, as by a step."""
        program = self._programs.of(place.thread.space)
        scope = Scope(program, place.thread, with_frame=True, viewpoint=place.viewpoint)
        return scope if scope.registers.pc == place.pc else None

    def _count(self, state: TriggerState, thread: Thread, reason: Reason | None) -> None:
        if reason is None:
            return
        state.false_stops += 1
        if self._log.explains:
            self._log.explain(thread, f"{state}: each hit stops to test its condition", reason)
        if not state.false_stops % _STOPS_A_CHECK:
            if state not in self._waste:
                self._waste[state] = Waste(self._log, f"hits of {state} whose condition is false")
            # A hit can take a second stop, for its step.
            total = sum(self._run.stop_counts.values()) // 2
            self._waste[state].check(thread, state.false_stops, total, reason)

    # True hits

    def true_watch_hit(self, state: TriggerState, hit: Hit, needs_caller: bool) -> None:
        watch, thread, pc = hit.watch, hit.cause.thread, hit.cause.trap_pc
        region, value = watch.target, watch.value
        if not (region and region.listener and pc and value and hit.method == HARDWARE):
            self._explain(state, thread, _lack_of(hit))
        elif self._is_frequent(region.listener, pc):
            needs_thread = hit.needs_thread or needs_caller or (state.wants_wholes and hit.path)
            if needs_thread or not is_culprit_known(self._programs.of(thread.space), pc):
                self._explain(state, thread, _NEEDS_THREAD)
                return
            if counter := self._counter(state):
                if not self._bpf.condition(thread, region.listener):
                    placement = self._watches.tracker(thread.space).placement
                    placement.add_condition(thread, region, counter)
                self._teach_plan(region.listener, state, _Place(thread, pc, value.type), hit)

    def true_break_hit(
        self,
        state: TriggerState,
        thread: Thread,
        address: int,
        viewpoint: Viewpoint | None,
        owner: SlotListener | None,
    ) -> None:
        if not self.may_capture(state, thread):
            return
        if owner is None:
            self._explain(state, thread, _BY_TRAP)
        elif self._is_frequent(owner, address) and (counter := self._counter(state)):
            if not self._bpf.condition(thread, owner):
                self._instruments.add_condition(thread, owner, Counting(counter))
            self._teach_plan(owner, state, _Place(thread, address, None, viewpoint))

    def may_capture(self, state: TriggerState, thread: Thread) -> bool:
        """False if all the trigger's hits must stop, which `--explain` then tells of."""
        reason = state.hit_stop or thread.process.mode.no_hit_capture or self._bpf.absence
        if reason := reason or state.obstacle:
            self._explain(state, thread, reason)
        return reason is None

    def _is_frequent(self, owner: SlotListener, pc: int) -> bool:
        """Whether enough hits have stopped there, since it last was so, to pay for a program."""
        place = hash((owner, pc))
        stops = self._true_stops.pop(place, 0) + 1
        if stops > self._bpf.hits_before_capture:
            return True
        if len(self._true_stops) >= _MOST_PLACES:
            self._true_stops.clear()
        self._true_stops[place] = stops
        return False

    def _counter(self, state: TriggerState) -> HitCounter | None:
        state.counter = state.counter or self._bpf.hit_counter(state.reached)
        if state.counter is None:
            state.hit_stop = TRAPS_FIRST
        return state.counter

    def _teach_plan(
        self, owner: SlotListener, state: TriggerState, place: _Place, hit: Hit | None = None
    ) -> None:
        condition = self._bpf.condition(place.thread, owner)
        if condition is None or condition.is_refused_for(place.thread.tid):
            self._explain(state, place.thread, _NONE_LEFT if condition else _NOT_ONE_REGISTER)
            return
        self._teach_test(condition, state, place, hit)
        if state.obstacle or not (scope := self._scope_at(place)):
            return
        printed = [action.expression for action in state.trigger.actions if action.expression]
        try:
            plan = hit_plan(printed, scope, place.watched, state.trigger.kind == "rwatch")
        except NotLowerable as refusal:
            reason = Reason(f"BPF cannot copy what it prints: {refusal}")
            self._explain(state, place.thread, reason)
            return
        if condition.capture(place.pc, plan):
            self._log.explain(place.thread, f"{state}: BPF captures its hits, so they do not stop")
        else:
            self._explain(state, place.thread, _REFUSED)

    def _explain(self, state: TriggerState, thread: Thread, reason: Reason) -> None:
        if self._log.explains:
            self._log.explain(thread, f"{state}: each logged hit stops", reason)


def _lack_of(hit: Hit) -> Reason:
    """Why the watch has no BPF condition."""
    target = hit.watch.target
    if target and target.is_forced:
        return FORCED
    return _NOT_ONE_REGISTER if hit.method == HARDWARE else _NO_REGISTER
