"""All the triggers of a run: arm them, switch them, and turn their hits into records."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from time import time

from msgspec.structs import replace

from tracer import events
from tracer.arch.base import READ, WRITE
from tracer.engine.handler import Handler
from tracer.engine.loop import Engine
from tracer.engine.tracees import AddressSpace, Thread
from tracer.expressions.display import display, scalar_display
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand
from tracer.expressions.syntax import Node
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols.binary import SourcePlace
from tracer.triggers.breakpoints import Breakpoint, Breakpoints, Locator, locator
from tracer.triggers.grammar import Location, Trigger
from tracer.triggers.state import Firing, Live
from tracer.watch.model import Hit, Request
from tracer.watch.repeats import Repeat
from tracer.watch.watches import Watches

ACCESS = {"watch": WRITE, "rwatch": READ, "awatch": READ | WRITE}
_MOST_LISTED = 10_000


class Registry(Handler):
    """`respond` logs a firing's record and runs its actions."""

    def __init__(
        self,
        engine: Engine,
        log: Log,
        programs: Programs,
        watches: Watches,
        breakpoints: Breakpoints,
        all_stores: bool,
    ) -> None:
        self.numbered: dict[int, Live] = {}
        self.respond: Callable[[Firing], None] = lambda firing: log.emit(firing.event)
        self.watches = watches
        self.breakpoints = breakpoints
        self.programs = programs
        self._engine = engine
        self._log = log
        self._all_stores = all_stores
        self._on_signals: list[Live] = []
        self._last_id = 0
        # Triggers that were enabled from another address space than these.
        self._owed: dict[AddressSpace, list[Live]] = {}

    def next_id(self) -> int:
        return self._last_id + 1

    def add(self, trigger: Trigger, enabled: bool = True) -> Live:
        """A trigger from the command line, to be armed wherever it can be."""
        subject = trigger.subject
        if isinstance(subject, int):
            live = Live(trigger)
            self._on_signals.append(live)
            return live
        if isinstance(subject, Location):
            live = self.new_breakpoint(trigger, locator(subject), subject.function)
        else:
            live = self.new_watch(trigger, subject)
        self._list(live, enabled)
        return live

    def _register(self, trigger: Trigger) -> Live:
        live = self.numbered[trigger.id] = Live(trigger)
        self._last_id = max(self._last_id, trigger.id)
        return live

    def new_watch(self, trigger: Trigger, subject: Node | Operand) -> Live:
        live = self._register(trigger)
        on_hit = partial(self._watch_hit, live)
        live.request = Request(trigger.id, trigger.text, subject, ACCESS[trigger.kind], on_hit)
        live.request.all_stores = self._all_stores
        return live

    def new_breakpoint(self, trigger: Trigger, locate: Locator, name: str | None = None) -> Live:
        live = self._register(trigger)
        on_hit = partial(self._break_hit, live)
        live.breakpoint = Breakpoint(str(live), locate, on_hit, trigger.kind == "hbreak", name=name)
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
                self._owed.setdefault(space, []).append(live)
                self._engine.stop_threads(t for t in space.threads.values() if not t.in_kernel)

    def _arm(self, live: Live, thread: Thread) -> None:
        if live.enabled and live.request:
            self.watches.refresh(thread, live.request)
        if live.enabled and live.breakpoint:
            self.breakpoints.refresh(thread, live.breakpoint)

    def before_running(self, thread: Thread) -> None:
        for live in self._owed.pop(thread.space, ()) if self._owed else ():
            self._arm(live, thread)

    def space_ended(self, space: AddressSpace) -> None:
        self._owed.pop(space, None)

    def disable(self, live: Live) -> None:
        self._list(live, False)
        if live.request:
            self.watches.disarm(live.request)
        if live.breakpoint:
            self.breakpoints.remove(live.breakpoint)

    def end(self, live: Live) -> None:
        self.disable(live)
        live.ended = True
        if len(self.numbered) > _MOST_LISTED:
            self.numbered.pop(live.trigger.id, None)

    def _passes(self, live: Live, thread: Thread, **values: Operand | int | None) -> Scope | None:
        """Count the hit; give its scope if the condition holds."""
        live.reached += 1
        condition, program = live.trigger.condition, self.programs.of(thread.space)
        values.update(hits=live.reached, pid=thread.process.pid, tid=thread.tid)
        scope = Scope(program, thread, with_frame=True, specials=values)
        try:
            if condition and not Evaluator(scope).is_true(condition):
                return None
        except EvaluationError as error:
            self.complain(live, thread, f"its condition counts as true, because {error}")
        except ProcessLookupError:
            pass  # Its registers are out of reach, and the hit must not be lost.
        live.hits += 1
        return scope

    def complain(self, live: Live, thread: Thread, problem: str) -> None:
        """A problem that repeats at every hit is a warning once, and then a plain note."""
        level = "info" if problem in live.told or len(live.told) > 16 else "warning"
        if level == "warning":
            live.told.add(problem)
        self._log.note(thread, f"{live}: {problem}", level)

    def _watch_hit(self, live: Live, hit: Hit) -> None:
        cause = hit.cause
        thread = cause.stopped or cause.thread
        if live.is_over and live.is_over(thread):
            return
        old, new = _wholes(hit) if live.wants_wholes and hit.path else (hit.old, hit.new)
        scope = self._passes(live, thread, old=old, new=new)
        if scope is None:
            return
        is_store = cause.by == "instruction" and cause.pc is not None
        place = scope.program.place_at(cause.pc or 0) if is_store else SourcePlace()
        event = events.WatchEvent(
            time=self._engine.now,
            pid=cause.thread.process.pid,
            tid=cause.thread.tid,
            id=live.trigger.id,
            expr=live.trigger.text,
            access="read" if hit.is_read else "write",
            old=display(hit.old),
            new=display(hit.new),
            by=cause.by,
            address=None if hit.address is None else hex(hit.address),
            engine=hit.engine or None,
            syscall=cause.syscall,
            pc=None if cause.pc is None else hex(cause.pc),
            function=place.function,
            file=place.file,
            line=place.line,
            path=hit.path,
            racy=cause.racy,
        )
        self.respond(Firing(live, thread, scope, event, cause.pc if is_store else None))
        is_plain = not (
            live.trigger.condition or live.trigger.actions or live.is_over or event.stack
        )
        if is_plain and hit.new and hit.new.type.is_scalar and not hit.new.bits and not hit.path:
            hit.watch.repeat = (
                self._repeater(live, event, hit.new) if live.trigger.kind == "watch" else None
            )

    def _repeater(self, live: Live, event: events.WatchEvent, like: Operand) -> Repeat:
        show, emit = scalar_display(like), self._log.emit

        def repeat(old: bytearray, new: bytearray) -> None:
            live.reached += 1
            live.hits += 1
            emit(replace(event, time=time(), old=show(old), new=show(new)))

        return repeat

    def _break_hit(self, live: Live, thread: Thread, address: int) -> None:
        scope = self._passes(live, thread)
        if scope is None:
            return
        place = scope.program.place_at(address)
        event = events.BreakEvent(
            time=self._engine.now,
            pid=thread.process.pid,
            tid=thread.tid,
            id=live.trigger.id,
            location=live.trigger.text,
            pc=hex(address),
            function=place.function,
            file=place.file,
            line=place.line,
        )
        if live.trigger.kind == "tbreak":
            self.end(live)
        self.respond(Firing(live, thread, scope, event))

    def on_signal(self, thread: Thread, event: events.SignalEvent) -> bool:
        fired = False
        for live in self._on_signals:
            if live.trigger.subject == thread.signal and (scope := self._passes(live, thread)):
                self.respond(Firing(live, thread, scope, event))
                fired = True
        return fired


def _wholes(hit: Hit) -> tuple[Operand | None, Operand | None]:
    """The old and new value of all that is watched, where the hit has only a part."""
    new = hit.watch.current()
    if new is None or hit.old is None or hit.old.address is None or new.address is None:
        return hit.old, hit.new
    data, part = bytearray(new.data or b""), hit.old.data or b""
    offset = (hit.address or 0) - new.address
    data[offset : offset + len(part)] = part
    return Operand(new.type, new.address, data), new
