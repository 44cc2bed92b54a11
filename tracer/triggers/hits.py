"""From a hit to a record: count it, test the trigger's condition, make the event, and log it.

All of that reads a `ThreadState`: the stopped thread, or the copy that BPF made at the hit.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from tracer import events
from tracer.engine.interface import Bpf, Run
from tracer.engine.tracees import BpfCondition, HitCopy, NotCopied, Thread, ThreadState
from tracer.expressions.display import display
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand, Unreadable
from tracer.inspection.callers import is_system_code, own_caller
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols.binary import SourcePlace
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.false_hits import FalseHits
from tracer.triggers.state import Firing, TriggerState
from tracer.triggers.unknown_names import explained
from tracer.watch.model import Hit

_MOST_REMEMBERED = 256
# In a remembered record: the instruction is the system's, so each hit has a caller of its own.
_TO_BE_FOUND = events.Frame("")


class Hits:
    """`act` logs a firing's record and runs its actions. With `with_stacks`, every hit has one."""

    def __init__(
        self,
        run: Run,
        bpf: Bpf,
        log: Log,
        programs: Programs,
        with_stacks: bool,
        act: Callable[[Firing], None],
    ) -> None:
        self._act = act
        self.on_signals: list[TriggerState] = []
        self._run = run
        self._false_hits = FalseHits(run, bpf, log, programs)
        self._log = log
        self._programs = programs
        self._with_stacks = with_stacks

    def watch_hit(self, state: TriggerState, hit: Hit) -> None:
        cause = hit.cause
        thread = cause.stopped or cause.thread
        seen = hit.copy.state if hit.copy else thread
        state.count(hit.copy)
        scope = None
        if state.needs_scope or self._with_stacks:
            old, new = (hit.shown.old, hit.shown.new) if hit.shown else (hit.old, hit.new)
            if (
                state.wants_wholes
                and hit.path
                and not (hit.shown and hit.shown.path == hit.watch.request.text)
            ):
                old, new = _wholes(hit)
            scope = self._scope_if_true(state, thread, seen, old=old, new=new)
            if scope is None:
                self._false_hits.of_watch(state, hit)
                return
        state.hits += 1
        # All but the time and the values are the same each time that one instruction hits.
        origin = (cause, hit.address, hit.path, hit.is_read, hit.method)
        like = hit.watch.records.get(origin) or self._first_record(state, hit, thread, origin)
        event = replace(like, time=self._run.now, old=display(hit.old), new=display(hit.new))
        if event.caller:
            event.caller = self._caller(seen, cause.store or 0)
        if hit.shown:
            event.shown = {"old": hit.shown.old_text, "new": hit.shown.new_text}
            event.shown_path = (
                None if hit.shown.path == (hit.path or event.expr) else hit.shown.path
            )
        if scope:
            self._act(Firing(state, thread, scope, event, cause.store))
        else:
            self._log.emit(event)

    def _caller(self, thread: ThreadState, store: int) -> events.Frame | None:
        with suppress(ProcessLookupError, NotCopied):
            return own_caller(self._programs.of(thread.space), thread, store)
        return None

    def _first_record(
        self, state: TriggerState, hit: Hit, thread: Thread, origin: object
    ) -> events.WatchEvent:
        cause, records = hit.cause, hit.watch.records
        program = self._programs.of(thread.space)
        place = SourcePlace() if cause.store is None else program.place_at(cause.store)
        module = program.module_at(cause.store) if cause.store and not place.function else None
        self._programs.tell_problems(thread)
        if len(records) >= _MOST_REMEMBERED:
            records.clear()
        record = records[origin] = events.WatchEvent(
            time=0,
            pid=cause.thread.process.pid,
            tid=cause.thread.tid,
            id=state.trigger.id,
            expr=state.trigger.text,
            access="read" if hit.is_read else "write",
            old=None,
            new=None,
            by=cause.by,
            address=None if hit.address is None else hex(hit.address),
            engine=hit.method or None,
            syscall=cause.syscall,
            pc=None if cause.pc is None else hex(cause.pc),
            function=place.function,
            file=place.file,
            line=place.line,
            module=module.path if module else None,
            caller=_TO_BE_FOUND if cause.store and is_system_code(program, cause.store) else None,
            path=hit.path,
            racy=cause.racy,
        )
        return record

    def break_hit(
        self,
        state: TriggerState,
        thread: Thread,
        address: int,
        copy: HitCopy | None,
        bpf_condition: BpfCondition | None,
    ) -> None:
        seen = copy.state if copy else thread
        state.count(copy)
        viewpoint = state.viewpoint(self._programs.of(thread.space), address)
        scope = self._scope_if_true(state, thread, seen, viewpoint)
        if scope is None:
            self._false_hits.of_breakpoint(state, thread, address, viewpoint, bpf_condition)
            return
        state.hits += 1
        place = viewpoint.places[0] if viewpoint else scope.program.place_at(address)
        event = events.BreakEvent(
            time=self._run.now,
            pid=thread.process.pid,
            tid=thread.tid,
            id=state.trigger.id,
            location=state.trigger.text,
            pc=hex(address),
            function=place.function,
            file=place.file,
            line=place.line,
        )
        self._act(Firing(state, thread, scope, event))

    def signal_hit(self, thread: Thread, event: events.SignalEvent) -> bool:
        """True if a trigger has fired, and so has logged the signal."""
        fired = False
        for state in self.on_signals:
            if state.trigger.subject == thread.signal:
                state.count(None)
                if scope := self._scope_if_true(state, thread, thread):
                    state.hits += 1
                    self._act(Firing(state, thread, scope, event))
                    fired = True
        return fired

    def _scope_if_true(
        self,
        state: TriggerState,
        thread: Thread,
        seen: ThreadState,
        viewpoint: Viewpoint | None = None,
        **values: Operand | int | None,
    ) -> Scope | None:
        condition, program = state.trigger.condition, self._programs.of(thread.space)
        values.update(hits=state.reached, pid=thread.process.pid, tid=thread.tid)
        scope = Scope(program, seen, with_frame=True, specials=values, viewpoint=viewpoint)
        try:
            if condition and not Evaluator(scope).is_true(condition):
                return None
        except (Unreadable, NotCopied) as error:
            state.complain(self._log, thread, f"its condition counts as true, because {error}")
        except EvaluationError as error:
            if state.is_news(str(error)):
                reason = explained(error, scope)
                self._log.warn(thread, f"{state}: its condition counts as true, because {reason}")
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
    if not 0 <= offset < len(data) and hit.watch.items and hit.watch.contents:
        new = Operand(
            hit.watch.items.type,
            hit.watch.contents.start,
            bytes(hit.watch.contents.snapshot or b""),
        )
        data, offset = bytearray(new.data or b""), (hit.address or 0) - hit.watch.contents.start
    data[offset : offset + len(part)] = part
    return Operand(new.type, new.address, data), new
