"""From a call that has ended to a record: time it, test the trigger's condition, and log it."""

from __future__ import annotations

from functools import cache, partial

from tracer import events
from tracer.arch.base import Registers
from tracer.engine.interface import Run
from tracer.engine.tracees import Thread
from tracer.events import FunctionTotal
from tracer.expressions.operands import Operand
from tracer.inspection.programs import Programs
from tracer.recording.log import Log
from tracer.triggers.ended_calls import Absent, EndedCallScope, Finder, seconds
from tracer.triggers.functions.calls import Call
from tracer.triggers.functions.plans import Plan
from tracer.triggers.functions.signatures import named_results, untyped_result
from tracer.triggers.functions.testing import Tester, UnknownResult
from tracer.triggers.hits import Hits
from tracer.triggers.printing import Printed, briefly, unknown
from tracer.triggers.state import Firing, TriggerState

# What our clock cannot see of a stop, and the cost of a uprobe. A quicker call lowers them.
_SECONDS_A_STOP, _SECONDS_A_SAMPLE = 10e-6, 4e-6
_WORTH_A_NOTE = 0.01


class _CallFiring(Firing):
    call: Call

    def log(self, log: Log) -> None:
        log.output.function_finished(self.call)


class Reporter:
    """`totals` are kept if it is a dict. With `shows_entries`, the output hears of entries too."""

    def __init__(
        self,
        run: Run,
        log: Log,
        programs: Programs,
        hits: Hits,
        totals: dict[str, FunctionTotal] | None,
        shows_entries: bool,
    ) -> None:
        self.totals = totals
        self._run = run
        self._log = log
        self._output = log.output
        self._programs = programs
        self._hits = hits
        self._tester = Tester(log, hits)
        self._shows_entries = shows_entries
        self._a_stop, self._a_sample = _SECONDS_A_STOP, _SECONDS_A_SAMPLE
        self._has_told_of_overhead = False

    def entered(self, state: TriggerState, call: Call) -> None:
        trigger = state.trigger
        if self._shows_entries and trigger.condition is None and trigger.kind == "func":
            call.announced = True
            self._output.function_entered(call)

    def measure(self, thread: Thread, call: Call, time: float, samples: int) -> None:
        call.duration = duration = max(time - call.time, 0.0)
        if call.tid != thread.tid:
            # A goroutine or a fiber has moved, so the first thread's stops are not its own.
            call.tid, call.overhead = thread.tid, min(duration, self._a_stop)
            return
        stopped = thread.seconds_stopped_at(time) - call.seconds_stopped
        # Without uprobes, each sample is a stop too.
        stops = thread.stops - call.stops
        samples = max(samples - call.samples - stops, 0)
        unseen = stops * self._a_stop + samples * self._a_sample
        if unseen > duration - stopped > 0 and not (stops and samples):
            unseen = duration - stopped
            self._a_stop, self._a_sample = (
                (unseen / stops, self._a_sample) if stops else (self._a_stop, unseen / samples)
            )
        call.overhead = min(max(stopped, 0.0) + unseen, duration)

    # With a sample of the return

    def needs_thread(self, state: TriggerState, plan: Plan, thread: Thread, call: Call) -> bool:
        """True if its actions are to run. Otherwise it is dealt with."""
        if not state.trigger.actions:
            self.sampled(state, plan, thread, call)
            return False
        state.reached += 1
        is_true = self._holds(state, plan, thread, call)
        state.reached -= is_true
        return is_true

    def sampled(self, state: TriggerState, plan: Plan, thread: Thread, call: Call) -> None:
        """The thread may have gone on. BPF has stopped it if any action was to run."""
        state.reached += 1
        if not state.trigger.actions and (
            state.trigger.condition is None or self._holds(state, plan, thread, call)
        ):
            if why := plan.why_no_result(thread, call):
                call.exit, call.result = None, unknown("?", why)
            self._finish(state, thread, call)

    def _holds(self, state: TriggerState, plan: Plan, thread: Thread, call: Call) -> bool:
        result = self._checked(plan, thread, call, partial(plan.sampled_result, call))
        scope = self._scope(state, plan, thread, call, result, False)
        return self._tester.holds(state, plan, thread, scope)

    # With the thread

    def returned(
        self, state: TriggerState, plan: Plan, thread: Thread, call: Call, registers: Registers
    ) -> None:
        state.reached += not state.trigger.site
        convention, trigger = plan.signature.result, state.trigger
        read = partial(convention.read, registers, thread.peek, call.result_address)
        result = cache(self._checked(plan, thread, call, read))
        scope = self._scope(state, plan, thread, call, result, True)
        if not (call.announced or state.enabled):
            return
        if trigger.site:
            state.on_return(thread, scope)
        elif self._tester.holds(state, plan, thread, scope):
            # In the call instruction, whose line is the one that the caller is at.
            pc = registers.pc - (not plan.signature.is_inlined)
            if trigger.kind == "func":
                self._log_returned(state, plan, thread, call, scope, result, pc)
            else:
                self._hits.return_hit(state, thread, scope, pc)

    def _log_returned(
        self,
        state: TriggerState,
        plan: Plan,
        thread: Thread,
        call: Call,
        scope: EndedCallScope,
        result: Finder,
        pc: int,
    ) -> None:
        call.exit = None
        if why := plan.why_no_result(thread, call):
            call.result = unknown("?", why)
        elif plan.signature.is_untyped:
            call.result = Printed(untyped_result(result()))
        elif not plan.signature.result.is_void:
            call.result = briefly(scope, result, plan.longest)
        if not (state.enabled and (state.trigger.actions or self._hits.with_stacks)):
            self._finish(state, thread, call)
            return
        self._count(state, thread, call)
        call.record = call.event()
        acting = _CallFiring(state, thread, scope, call.record, pc)
        acting.call = call
        self._hits.act(acting)

    def left(self, state: TriggerState, plan: Plan, thread: Thread, call: Call) -> None:
        """Without a return there is no result, so a condition that needs one does not hold."""
        trigger, call.exit = state.trigger, None
        if trigger.kind != "func":
            return
        state.reached += 1
        call.returned, call.detached = False, thread.is_detached
        if trigger.condition:
            scope = self._scope(state, plan, thread, call, _no_result, False)
            if not self._tester.holds(state, plan, thread, scope, has_returned=False):
                return
        self._finish(state, thread, call)

    def _checked(self, plan: Plan, thread: Thread, call: Call, read: Finder) -> Finder:
        def result() -> Operand:
            if why := plan.why_no_result(thread, call):
                raise UnknownResult(f"the result of {plan.signature.name} is unknown: {why}")
            if plan.signature.result.is_void:
                raise Absent(f"{plan.signature.name} returns nothing")
            return read()

        return result

    def _scope(
        self,
        state: TriggerState,
        plan: Plan,
        thread: Thread,
        call: Call,
        result: Finder,
        with_frame: bool,
    ) -> EndedCallScope:
        program, words = (
            self._programs.of(thread.space),
            {"ret": result, "duration": seconds(call.duration)},
        )
        arguments, specials = plan.arguments_of(call), state.specials(thread)
        scope = EndedCallScope(
            program, thread, with_frame, specials, arguments, words, call.earlier
        )
        scope.sees_frame_names = state.trigger.kind != "func"
        words |= named_results(scope, plan.signature.result, result)
        return scope

    def _finish(self, state: TriggerState, thread: Thread, call: Call) -> None:
        if state.enabled or call.announced:
            self._output.function_finished(call)
            self._count(state, thread, call)

    def _count(self, state: TriggerState, thread: Thread, call: Call) -> None:
        state.hits += 1
        if self.totals is not None:
            name = call.decoding.signature.name
            row = self.totals.get(name) or self.totals.setdefault(name, events.FunctionTotal(name))
            row.calls += 1
            row.seconds += call.duration
            row.overhead += call.overhead
            row.longest = max(row.longest, call.duration)
        if (
            call.overhead > _WORTH_A_NOTE
            and 2 * call.overhead > call.duration
            and not self._has_told_of_overhead
        ):
            self._has_told_of_overhead = True
            name = call.decoding.signature.name
            share = f"{call.overhead:.3f} s of the {call.duration:.3f} s that {name} took"
            self._log.note(
                thread,
                f"tracing has added {share}; --json and -c give that overhead for every call",
            )


def _no_result() -> Operand:
    raise Absent("it has not returned")
