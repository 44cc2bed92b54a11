"""All the triggers of a run: number them, arm them, and switch them on and off."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

from tracer.arch.base import READ, WRITE
from tracer.engine.interface import Bpf, Holding, Run
from tracer.engine.modes import Reason
from tracer.engine.tracees import Counting, Thread
from tracer.expressions.operands import Operand
from tracer.expressions.syntax import Node
from tracer.inspection.programs import Programs
from tracer.triggers.breakpoints import Breakpoints
from tracer.triggers.grammar import Location, Trigger
from tracer.triggers.hits import Hits
from tracer.triggers.kernel_conditions import obstacle_in
from tracer.triggers.kernel_hits import TRAPS_FIRST
from tracer.triggers.locations import Locator, locator
from tracer.triggers.sites import Breakpoint
from tracer.triggers.state import TriggerState
from tracer.watch.model import Hit, Request
from tracer.watch.watches import Watches

ACCESS = {"watch": WRITE, "rwatch": READ, "awatch": READ | WRITE}
_MOST_LISTED = 10_000
_HALF_THE_REGISTERS = 2
_FOLLOWS_BLOCK = Reason("only pytrace can tell the allocator's own stores from the program's")


def _registers_for(trigger: Trigger) -> int:
    """A guess. An expression may lead through a pointer, which is watched as well."""
    if trigger.kind in ACCESS:
        return 1 if trigger.text.isidentifier() else 2
    return int(trigger.kind == "hbreak")


class Registry:
    def __init__(
        self,
        run: Run,
        holding: Holding,
        bpf: Bpf,
        hits: Hits,
        programs: Programs,
        watches: Watches,
        breakpoints: Breakpoints,
        all_stores: bool,
    ) -> None:
        self.numbered: dict[int, TriggerState] = {}
        self.on_calls: list[TriggerState] = []
        self.watches = watches
        self.breakpoints = breakpoints
        self.programs = programs
        self._run = run
        self._holding = holding
        self._bpf = bpf
        self._hits = hits
        self._all_stores = all_stores
        self._last_id = 0
        self._starts_with_bpf = False

    def next_id(self) -> int:
        return self._last_id + 1

    def foresee_capture(self, triggers: Sequence[Trigger]) -> None:
        """A thread keeps each debug register that ptrace has used, so BPF needs a second one.

        Where the triggers take more than half of them, BPF has the registers from the start.
        """
        are_many = sum(map(_registers_for, triggers)) > _HALF_THE_REGISTERS
        self._starts_with_bpf = are_many and self._bpf.may_capture_hits

    def add(
        self, trigger: Trigger, enabled: bool, equip: Callable[[TriggerState], None]
    ) -> TriggerState:
        """A trigger from the command line. `equip` gives it any further breakpoint."""
        subject = trigger.subject
        if subject is None:
            state = TriggerState(trigger)
            (self._hits.on_signals if trigger.signals else self.on_calls).append(state)
            return state
        if trigger.site or trigger.follows_calls:
            equip(state := self._register(trigger))
        elif isinstance(subject, Location):
            state = self.new_breakpoint(trigger, locator(subject), subject)
        else:
            equip(state := self.new_watch(trigger, subject))
        self._list(state, enabled)
        return state

    def _register(self, trigger: Trigger) -> TriggerState:
        state = self.numbered[trigger.id] = TriggerState(trigger)
        self._last_id = max(self._last_id, trigger.id)
        if trigger.follows_calls and not trigger.site:
            return state
        if trigger.lifetime:
            state.obstacle = _FOLLOWS_BLOCK
            return state
        if trigger.condition and (obstacle := obstacle_in(trigger.condition)):
            state.obstacle = Reason(obstacle)
        elif trigger.condition:
            state.counter = self._bpf.hit_counter(0)
            state.obstacle = None if state.counter else self._bpf.absence or TRAPS_FIRST
        elif self._starts_with_bpf and not state.hit_stop:
            state.counter = self._bpf.hit_counter(0)
        return state

    def new_watch(self, trigger: Trigger, subject: Node | Operand) -> TriggerState:
        state = self._register(trigger)
        state.request = self.request_for(state, subject)
        return state

    def request_for(self, state: TriggerState, subject: Node | Operand) -> Request:
        trigger = state.trigger
        request = Request(
            trigger.id, trigger.text, subject, ACCESS[trigger.kind], self.reporter(state)
        )
        request.all_stores, request.counter = self._all_stores, state.counter
        request.told = state.told
        return request

    def reporter(self, state: TriggerState) -> Callable[[Hit], None]:
        return partial(self._hits.watch_hit, state)

    def new_breakpoint(
        self, trigger: Trigger, locate: Locator, location: Location | None = None
    ) -> TriggerState:
        state = self._register(trigger)
        on_hit = partial(self._hits.break_hit, state)
        state.breakpoint = Breakpoint(
            str(state), locate, on_hit, trigger.kind == "hbreak", location=location
        )
        state.breakpoint.counting = Counting(state.counter) if state.counter else None
        return state

    def _list(self, state: TriggerState, enabled: bool) -> None:
        state.enabled = enabled
        if request := state.request:
            request.is_live = enabled
            others = [other for other in self.watches.requests if other is not request]
            is_global = not isinstance(request.subject, Operand)
            self.watches.requests = [*others, request] if enabled and is_global else others
        if breakpoint := state.breakpoint:
            rest = [other for other in self.breakpoints.everywhere if other is not breakpoint]
            self.breakpoints.everywhere = [*rest, breakpoint] if enabled else rest

    def enable(self, state: TriggerState, thread: Thread | None) -> None:
        """`thread` is stopped. Other processes are armed as soon as one of their threads is."""
        if state.enabled or state.ended:
            return
        self._list(state, True)
        spaces = {other.space for other in self._run.threads.values()}
        for space in filter(self.programs.is_loaded, spaces):
            if thread and space is thread.space:
                self._arm(state, thread)
            else:
                space.at_next_stop(partial(self._arm, state))
                self._holding.hold(t for t in space.threads.values() if not t.in_kernel)

    def _arm(self, state: TriggerState, thread: Thread) -> None:
        if state.enabled and state.breakpoint:
            self.breakpoints.refresh(thread, state.breakpoint)
        if state.enabled and state.request:
            self.watches.refresh(thread, state.request)

    def disable(self, state: TriggerState) -> None:
        self._list(state, False)
        state.on_disable()
        if state.request:
            self.watches.disarm(state.request)
        if state.breakpoint:
            self.breakpoints.remove(state.breakpoint)

    def end(self, state: TriggerState) -> None:
        self.disable(state)
        state.ended = True
        if len(self.numbered) > _MOST_LISTED:
            self.numbered.pop(state.trigger.id, None)
