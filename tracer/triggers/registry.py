"""All the triggers of a run: number them, arm them, and switch them on and off."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tracer.arch.base import READ, WRITE
from tracer.engine.interface import Engine
from tracer.engine.views import Counting, Thread
from tracer.expressions.operands import Operand
from tracer.expressions.syntax import Node
from tracer.inspection.programs import Programs
from tracer.triggers.breakpoints import Breakpoint, Breakpoints, Locator, locator
from tracer.triggers.grammar import Location, Trigger
from tracer.triggers.hits import Hits
from tracer.triggers.kernel_conditions import may_be_lowered
from tracer.triggers.state import Live
from tracer.watch.model import Hit, Request
from tracer.watch.watches import Watches

ACCESS = {"watch": WRITE, "rwatch": READ, "awatch": READ | WRITE}
_MOST_LISTED = 10_000


class Registry:
    def __init__(
        self,
        engine: Engine,
        hits: Hits,
        programs: Programs,
        watches: Watches,
        breakpoints: Breakpoints,
        all_stores: bool,
    ) -> None:
        self.numbered: dict[int, Live] = {}
        self.watches = watches
        self.breakpoints = breakpoints
        self.programs = programs
        self._engine = engine
        self._hits = hits
        self._all_stores = all_stores
        self._last_id = 0
        # Gets each watch from the command line, before it is listed.
        self.equip: Callable[[Live], None] = lambda live: None

    def next_id(self) -> int:
        return self._last_id + 1

    def add(self, trigger: Trigger, enabled: bool = True) -> Live:
        """A trigger from the command line, to be armed wherever it can be."""
        subject = trigger.subject
        if isinstance(subject, int):
            live = Live(trigger)
            self._hits.on_signals.append(live)
            return live
        if isinstance(subject, Location):
            live = self.new_breakpoint(trigger, locator(subject), subject.function)
        else:
            live = self._register(trigger) if trigger.site else self.new_watch(trigger, subject)
            self.equip(live)
        self._list(live, enabled)
        return live

    def _register(self, trigger: Trigger) -> Live:
        live = self.numbered[trigger.id] = Live(trigger)
        self._last_id = max(self._last_id, trigger.id)
        if trigger.condition and may_be_lowered(trigger.condition):
            live.counter = self._engine.hit_counter()
        return live

    def new_watch(self, trigger: Trigger, subject: Node | Operand) -> Live:
        live = self._register(trigger)
        live.request = self.request_for(live, subject)
        return live

    def request_for(self, live: Live, subject: Node | Operand) -> Request:
        trigger = live.trigger
        request = Request(
            trigger.id, trigger.text, subject, ACCESS[trigger.kind], self.reporter(live)
        )
        request.all_stores, request.counter = self._all_stores, live.counter
        request.told = live.told
        return request

    def reporter(self, live: Live) -> Callable[[Hit], None]:
        return partial(self._hits.watch_hit, live)

    def new_breakpoint(self, trigger: Trigger, locate: Locator, name: str | None = None) -> Live:
        live = self._register(trigger)
        on_hit = partial(self._hits.break_hit, live)
        live.breakpoint = Breakpoint(str(live), locate, on_hit, trigger.kind == "hbreak", name=name)
        live.breakpoint.counting = Counting(live.counter) if live.counter else None
        return live

    def _list(self, live: Live, enabled: bool) -> None:
        live.enabled = enabled
        if request := live.request:
            request.is_live = enabled
            others = [other for other in self.watches.requests if other is not request]
            is_global = not isinstance(request.subject, Operand)
            self.watches.requests = [*others, request] if enabled and is_global else others
        if breakpoint := live.breakpoint:
            rest = [other for other in self.breakpoints.everywhere if other is not breakpoint]
            self.breakpoints.everywhere = [*rest, breakpoint] if enabled else rest

    def enable(self, live: Live, thread: Thread | None) -> None:
        """`thread` is stopped. Other processes are armed as soon as one of their threads is."""
        if live.enabled or live.ended:
            return
        self._list(live, True)
        spaces = {other.space for other in self._engine.threads.values()}
        for space in filter(self.programs.is_loaded, spaces):
            if thread and space is thread.space:
                self._arm(live, thread)
            else:
                self._engine.at_next_stop_in(space, partial(self._arm, live))
                self._engine.hold(t for t in space.threads.values() if not t.in_kernel)

    def _arm(self, live: Live, thread: Thread) -> None:
        if live.enabled and live.breakpoint:
            self.breakpoints.refresh(thread, live.breakpoint)
        if live.enabled and live.request:
            self.watches.refresh(thread, live.request)

    def disable(self, live: Live) -> None:
        self._list(live, False)
        live.on_disable()
        if live.request:
            self.watches.disarm(live.request)
        if live.breakpoint:
            self.breakpoints.remove(live.breakpoint)

    def end(self, live: Live) -> None:
        self.disable(live)
        live.ended = True
        if len(self.numbered) > _MOST_LISTED:
            self.numbered.pop(live.trigger.id, None)
