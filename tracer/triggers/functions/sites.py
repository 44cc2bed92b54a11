"""One function, or one inlined copy, in one address space: follow each of its calls to its end."""

from __future__ import annotations

from typing import NamedTuple

from msgspec.structs import replace

from tracer.arch.base import Registers
from tracer.engine.interface import Instruments, Run
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, Probe, Thread, ThreadState
from tracer.inspection.programs import Programs
from tracer.linux import wall_clock
from tracer.recording.log import Log
from tracer.triggers.frames.capturing import Capturing
from tracer.triggers.frames.ends import FrameEnds
from tracer.triggers.frames.stacks import OpenFrame
from tracer.triggers.functions.calls import Call
from tracer.triggers.functions.plans import Plan, unwound
from tracer.triggers.functions.reporting import Reporter
from tracer.triggers.state import TriggerState

# On a coroutine's stack, whose bounds are not known, a frame further off is another's.
_NEAR_FRAMES = 1 << 15


class Services(NamedTuple):
    run: Run
    instruments: Instruments
    programs: Programs
    log: Log
    ends: FrameEnds
    capturing: Capturing
    reporter: Reporter
    # For each thread in a prologue: the result's address, as the first instruction had it.
    result_addresses: dict[Thread, int]


class FunctionSite:
    """A `FrameOwner`. Where the plan has return instructions, it traps those itself."""

    def __init__(self, services: Services, state: TriggerState, plan: Plan) -> None:
        self.state = state
        self.plan = plan
        self._services = services
        self._run, self._ends, self._reporter = services.run, services.ends, services.reporter
        self._stacks = services.ends.stacks
        self._has_traps = self._may_capture = False
        self._open_calls = 0

    def _place_traps(self, thread: Thread) -> None:
        self._has_traps = True
        for pointer in self.plan.returns:
            self._services.instruments.add_trap(thread, pointer, self._at_return)
        # A trigger with a condition and actions logs only what it has stopped for.
        trigger = self.state.trigger
        logs_samples = trigger.kind == "func" and not (trigger.actions and trigger.condition)
        no_capture = thread.process.mode.no_hit_capture if logs_samples else None
        reason = self.plan.why_stops or no_capture
        self._may_capture = reason is None
        if reason:
            self.explain_capture(thread, reason)

    def remove_traps(self, space: AddressSpace) -> None:
        self._has_traps = False
        for pointer in self.plan.returns:
            self._services.instruments.remove_trap(space, pointer, self._at_return)

    # The entry

    def at_entry(self, thread: Thread) -> None:
        plan, registers = self.plan, thread.registers()
        if not self._has_traps:
            self._place_traps(thread)
        sample = plan.entry.take(registers.indexed(), thread)
        if plan.entry_frame:
            stack, top = plan.entry_frame.frame(self._stacks, thread, sample)
            pointer = plan.entry_frame.return_pointer(sample)
        else:
            top, pointer = unwound(self._services.programs.of(thread.space), registers)
            stack, top = self._stacks.find(thread, registers, top, plan.signature.is_go)
        call = Call(
            0.0, thread.process.pid, thread.tid, decoding=plan, entry=sample, return_pointer=pointer
        )
        if not plan.is_sampled:
            plan.read_arguments(self._services.programs.of(thread.space), thread, call)
            if (number := plan.signature.result.entry_register) is not None:
                call.result_address = self._services.result_addresses.pop(
                    thread, registers.by_dwarf_number()[number]
                )
        frame = OpenFrame(stack, top, pointer, self, call, plan.signature.is_inlined)
        self._open(thread, frame, self._run.now)
        if plan.awaits_return:
            self._ends.await_return(thread, frame)
        if self._may_capture:
            self._services.capturing.count_stop(thread, self)
        # What we have done here is no part of the call.
        call.time = now = wall_clock.now()
        call.seconds_stopped = thread.seconds_stopped_at(now)

    def _entry_sampled(self, thread: Thread, time: float, sample: bytes) -> None:
        plan = self.plan
        assert plan.entry_frame
        stack, top = plan.entry_frame.frame(self._stacks, thread, sample)
        pointer = plan.entry_frame.return_pointer(sample)
        call = Call(
            time,
            thread.process.pid,
            thread.tid,
            decoding=plan,
            entry=sample,
            return_pointer=pointer,
        )
        call.seconds_stopped = thread.seconds_stopped_at(time)
        stack.samples += 1
        self._open(thread, OpenFrame(stack, top, pointer, self, call), time)

    def _entry_stopped(self, thread: Thread, copy: ThreadState) -> None:
        sample = self.plan.entry.take(copy.registers().indexed(), thread)
        self._entry_sampled(thread, self._run.now, sample)

    def _open(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        call, stack = frame.item, frame.stack
        self._ends.enter(thread, frame, time)
        if len(stack) > 1 or stack.is_mixed:
            call.depth = self._depth_of(thread, frame)
        call.stops, call.samples = thread.stops, stack.samples
        self._open_calls += 1
        self._reporter.entered(self.state, call)

    def _depth_of(self, thread: Thread, frame: OpenFrame) -> int:
        name, stack = self.plan.signature.name, frame.stack
        around = (stack[index] for index in stack.around(frame))
        if stack.is_mixed:
            near = [other for other in around if other.top - frame.top <= _NEAR_FRAMES]
            around = (other for other in (*near, *self._stacks.known_own(thread)[::-1]))
        for other in around:
            site = other.owner
            if (
                other is not frame
                and isinstance(site, FunctionSite)
                and site.state.trigger.kind == "func"
            ):
                # Another trigger may have the very same call.
                is_same = (
                    other.top == frame.top
                    and site.state is not self.state
                    and site.plan.signature.name == name
                )
                return int(other.item.depth + (not is_same))
        return 0

    # The end

    def _at_return(self, thread: Thread, address: int) -> None:
        """The thread has yet to run the return instruction."""
        registers = thread.registers()
        sample = self.plan.exit.take(registers.indexed(), thread)
        if not (self.state.enabled or self._open_calls):
            self.remove_traps(thread.space)
        elif not self.plan.needs_caller:
            if frame := self._take(thread, self._run.now, sample):
                self._reporter.returned(self.state, self.plan, thread, frame.item, registers)
        elif self.plan.ends_with_thread:
            self._ends.step_out(
                thread, *self.plan.exit_frame.frame(self._stacks, thread, sample), self
            )
        elif (frame := self._take(thread, self._run.now, sample)) and self._reporter.needs_thread(
            self.state, self.plan, thread, frame.item
        ):
            frame.stack.add(frame)
            self._open_calls += 1
            self._ends.step_out(thread, frame.stack, frame.top, self)

    def _exit_sampled(self, thread: Thread, time: float, sample: bytes) -> None:
        if frame := self._take(thread, time, sample, is_sampled=True):
            self._reporter.sampled(self.state, self.plan, thread, frame.item)

    def _exit_stopped(self, thread: Thread, copy: ThreadState) -> None:
        """The thread has returned."""
        sample = self.plan.exit.take(copy.registers().indexed(), thread)
        if frame := self._take(thread, self._run.now, sample, is_sampled=True):
            self._reporter.returned(self.state, self.plan, thread, frame.item, thread.registers())

    def _take(
        self, thread: Thread, time: float, sample: bytes, is_sampled: bool = False
    ) -> OpenFrame | None:
        stack, top = self.plan.exit_frame.frame(self._stacks, thread, sample)
        stack.samples += is_sampled
        if frame := self._ends.take(thread, stack, top, self, time):
            frame.item.exit = sample
            self._close(thread, frame, time)
        return frame

    def _close(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        self._open_calls -= 1
        self._reporter.measure(thread, frame.item, time, frame.stack.samples)

    def returned(self, thread: Thread, frame: OpenFrame, registers: Registers) -> None:
        self._close(thread, frame, self._run.now)
        self._reporter.returned(self.state, self.plan, thread, frame.item, registers)

    def left(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        self._close(thread, frame, time)
        self._reporter.left(self.state, self.plan, thread, frame.item)

    def forked(self, child: Thread, frame: OpenFrame) -> OpenFrame | None:
        if frame.is_inlined:
            return None
        call = replace(
            frame.item, pid=child.process.pid, tid=child.tid, announced=False, is_entry_shown=False
        )
        call.stops = call.samples = 0
        # The child's own count begins at 0, and the parent's stops so far are part of this call.
        parent = self._run.threads.get(frame.item.tid)
        call.seconds_stopped = (
            call.seconds_stopped - parent.seconds_stopped_at(self._run.now) if parent else 0
        )
        return replace(frame, owner=FunctionSite(self._services, self.state, self.plan), item=call)

    # For `Capturing`

    def probes(self, thread: Thread) -> list[Probe]:
        plan, probes = self.plan, []
        if plan.may_sample_entry:
            probes.append(plan.entry.probe(plan.address, self._entry_sampled, self._entry_stopped))
        for address in plan.returns if plan.may_sample_exit else ():
            probes.append(
                plan.exit.probe(address, self._exit_sampled, self._exit_stopped, plan.stops_if)
            )
        return probes

    def explain_capture(self, thread: Thread, refusal: Reason | None) -> None:
        plan = self.plan
        if refusal:
            how = "each call stops at its entry and its return"
        elif plan.may_sample_entry and plan.may_sample_exit:
            how = "uprobes copy its calls, so they do not stop"
        else:
            stopping = "return" if plan.may_sample_entry else "entry"
            how, refusal = f"each call stops only at its {stopping}", plan.why_one_end_stops
        self._services.log.explain(
            thread, f"{self.state}: for {self.plan.signature.name}, {how}", refusal
        )
