"""After a hit whose condition was false: keep the next one from stopping, or say why it must."""

from __future__ import annotations

from tracer.engine.interface import Bpf, Run
from tracer.engine.modes import Reason
from tracer.engine.tracees import BpfCondition, Thread
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.recording.waste import Waste
from tracer.symbols.types import Type
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.kernel_conditions import kernel_test
from tracer.triggers.state import TriggerState
from tracer.watch.model import FORCED, HARDWARE, Hit

_STOPS_A_CHECK = 500
_BY_TRAP = Reason("a trap instruction cannot run BPF", "use --hbreak")
_NO_REGISTER = Reason("only a debug register can run BPF")
_NOT_ONE_REGISTER = Reason("BPF tests only whole bytes that fit one debug register and stay put")
_IN_PARTS = Reason("old and new are parts of a struct or a container, which BPF cannot tell apart")


class FalseHits:
    def __init__(self, run: Run, bpf: Bpf, log: Log, programs: Programs) -> None:
        self._run = run
        self._bpf = bpf
        self._log = log
        self._programs = programs
        self._waste: dict[TriggerState, Waste] = {}

    def of_watch(self, state: TriggerState, hit: Hit) -> None:
        watch, thread, pc = hit.watch, hit.cause.thread, hit.cause.trap_pc
        listener = watch.target.listener if watch.target and state.counter else None
        condition = self._bpf.condition(thread, listener) if listener else None
        if condition and pc and watch.value and condition.can_learn(pc):
            # A container's item is not itself while `free` stores there.
            if (hit.path and not state.wants_wholes) or hit.shown or watch.is_contained:
                condition.learn(None, None)
                state.obstacle = _IN_PARTS
            else:
                self._teach(condition, state, thread, pc, watch.value.type)
        if hit.cause.by == "instruction":
            lack = _NOT_ONE_REGISTER if hit.method == HARDWARE else _NO_REGISTER
            lack = FORCED if watch.target and watch.target.is_forced else lack
            self._count(state, thread, state.obstacle or (None if condition else lack))

    def of_breakpoint(
        self,
        state: TriggerState,
        thread: Thread,
        address: int,
        viewpoint: Viewpoint | None,
        condition: BpfCondition | None,
    ) -> None:
        if condition and condition.can_learn(address):
            self._teach(condition, state, thread, address, viewpoint=viewpoint)
        self._count(state, thread, state.obstacle or (None if condition else _BY_TRAP))

    def _teach(
        self,
        condition: BpfCondition,
        state: TriggerState,
        thread: Thread,
        pc: int,
        watched: Type | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> None:
        scope = Scope(self._programs.of(thread.space), thread, with_frame=True, viewpoint=viewpoint)
        if state.trigger.condition and scope.registers.pc == pc:
            only_reads = state.trigger.kind == "rwatch"
            test = kernel_test(state.trigger.condition, scope, watched, only_reads)
            if condition.learn(None if test.holds_at_any_pc else pc, test.term):
                self._log.explain(thread, f"{state}: BPF tests its condition, so false hits pass")
            else:
                state.obstacle = Reason(test.obstacle or "the kernel refuses its BPF program")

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
