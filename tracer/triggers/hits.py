"""From a hit to a record: count it, test the trigger's condition, make the event, and log it."""

from __future__ import annotations

from collections.abc import Callable

from msgspec.structs import replace

from tracer import events
from tracer.engine.interface import Engine
from tracer.engine.views import Prefilter, Thread
from tracer.expressions.display import display
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols.binary import SourcePlace
from tracer.symbols.types import Type
from tracer.triggers.prefiltering import teach
from tracer.triggers.state import Firing, Live
from tracer.watch.model import Hit

_MOST_REMEMBERED = 256


class Hits:
    """`act` logs a firing's record and runs its actions. With `with_stacks`, every hit has one."""

    def __init__(self, engine: Engine, log: Log, programs: Programs, with_stacks: bool) -> None:
        self.act: Callable[[Firing], None] = lambda firing: log.emit(firing.event)
        self.on_signals: list[Live] = []
        self._engine = engine
        self._log = log
        self._programs = programs
        self._with_stacks = with_stacks

    def watch_hit(self, live: Live, hit: Hit) -> None:
        cause = hit.cause
        thread = cause.stopped or cause.thread
        if live.is_over and live.is_over(thread):
            return
        live.count(hit.number)
        scope = None
        if live.needs_scope or self._with_stacks:
            old, new = _wholes(hit) if live.wants_wholes and hit.path else (hit.old, hit.new)
            scope = self._scope_if_true(live, thread, old=old, new=new)
            if scope is None:
                self._teach_watch(live, hit)
                return
        live.hits += 1
        # All but the time and the values are the same each time that one instruction hits.
        origin = (cause, hit.address, hit.path, hit.is_read, hit.engine)
        like = hit.watch.records.get(origin) or self._first_record(live, hit, thread, origin)
        event = replace(like, time=self._engine.now, old=display(hit.old), new=display(hit.new))
        if scope:
            self.act(Firing(live, thread, scope, event, cause.store))
        else:
            self._log.emit(event)

    def _first_record(
        self, live: Live, hit: Hit, thread: Thread, origin: object
    ) -> events.WatchEvent:
        cause, records = hit.cause, hit.watch.records
        program = self._programs.of(thread.space)
        place = SourcePlace() if cause.store is None else program.place_at(cause.store)
        self._programs.tell_problems(thread)
        if len(records) >= _MOST_REMEMBERED:
            records.clear()
        record = records[origin] = events.WatchEvent(
            time=0,
            pid=cause.thread.process.pid,
            tid=cause.thread.tid,
            id=live.trigger.id,
            expr=live.trigger.text,
            access="read" if hit.is_read else "write",
            old=None,
            new=None,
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
        return record

    def break_hit(
        self, live: Live, thread: Thread, address: int, number: int, prefilter: Prefilter | None
    ) -> None:
        live.count(number)
        scope = self._scope_if_true(live, thread)
        if scope is None:
            if prefilter and prefilter.can_learn(address):
                self._teach(prefilter, live, thread, address)
            return
        live.hits += 1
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
        self.act(Firing(live, thread, scope, event))

    def signal_hit(self, thread: Thread, event: events.SignalEvent) -> bool:
        """True if a trigger has fired, and so has logged the signal."""
        fired = False
        for live in self.on_signals:
            if live.trigger.subject == thread.signal:
                live.count(0)
                if scope := self._scope_if_true(live, thread):
                    live.hits += 1
                    self.act(Firing(live, thread, scope, event))
                    fired = True
        return fired

    def _teach_watch(self, live: Live, hit: Hit) -> None:
        watch, thread, pc = hit.watch, hit.cause.thread, hit.cause.trap_pc
        listener = watch.target.listener if watch.target and live.counter else None
        prefilter = self._engine.prefilter(thread, listener) if listener else None
        if prefilter and pc and watch.value and prefilter.can_learn(pc):
            # Of a struct, `old` and `new` can be a different part at each hit.
            if hit.path and not live.wants_wholes:
                prefilter.learn(None, None)
            else:
                self._teach(prefilter, live, thread, pc, watch.value.type)

    def _teach(
        self, prefilter: Prefilter, live: Live, thread: Thread, pc: int, watched: Type | None = None
    ) -> None:
        scope = Scope(self._programs.of(thread.space), thread, with_frame=True)
        if live.trigger.condition and scope.registers.pc == pc:
            # x86 traps on stores too, and only the instruction tells them from reads.
            only_here = live.trigger.kind == "rwatch"
            teach(prefilter, live.trigger.condition, scope, pc, watched, only_here)

    def _scope_if_true(
        self, live: Live, thread: Thread, **values: Operand | int | None
    ) -> Scope | None:
        condition, program = live.trigger.condition, self._programs.of(thread.space)
        values.update(hits=live.reached, pid=thread.process.pid, tid=thread.tid)
        scope = Scope(program, thread, with_frame=True, specials=values)
        try:
            if condition and not Evaluator(scope).is_true(condition):
                return None
        except EvaluationError as error:
            live.complain(self._log, thread, f"its condition counts as true, because {error}")
        except ProcessLookupError:
            pass  # The thread has been killed, so its registers are gone. The hit still counts.
        return scope


def _wholes(hit: Hit) -> tuple[Operand | None, Operand | None]:
    """The old and new value of all that is watched, where the hit has only a part."""
    new = hit.watch.current()
    if new is None or hit.old is None or hit.old.address is None or new.address is None:
        return hit.old, hit.new
    data, part = bytearray(new.data or b""), hit.old.data or b""
    offset = (hit.address or 0) - new.address
    data[offset : offset + len(part)] = part
    return Operand(new.type, new.address, data), new
