"""From a hit to a record: count it, test the trigger's condition, make the event, and log it.

All of that reads a `ThreadState`: the stopped thread, or the copy that BPF made at the hit.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from tracer import events
from tracer.engine.interface import Run
from tracer.engine.tracees import HitCopy, NotCopied, RepeatHit, SlotListener, Thread, ThreadState
from tracer.expressions.display import display, display_of_bits
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand, Unreadable
from tracer.expressions.syntax import Node
from tracer.inspection.callers import may_have_caller, own_caller
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols.binary import SourcePlace
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.kernel_hits import KernelHits
from tracer.triggers.state import Firing, TriggerState
from tracer.triggers.unknown_names import explained
from tracer.watch.model import HARDWARE, Hit

_MOST_REMEMBERED = 256
_RACY_HITS_FOR_A_NOTE = 100
# In a remembered record: the instruction is the system's, so each hit has a caller of its own.
_TO_BE_FOUND = events.Frame("")


class Hits:
    """`act` logs the record of some firings and runs their actions."""

    def __init__(
        self,
        run: Run,
        in_kernel: KernelHits,
        log: Log,
        programs: Programs,
        with_stacks: bool,
        act: Callable[..., None],
    ) -> None:
        self.act = act
        self.on_signals: list[TriggerState] = []
        self._run = run
        self._in_kernel = in_kernel
        self._racy_hits = 0
        self._log = log
        self._programs = programs
        self.with_stacks = with_stacks

    def watch_hit(self, state: TriggerState, hit: Hit) -> None:
        cause = hit.cause
        thread = cause.stopped or cause.thread
        copy = hit.copy
        state.count(copy)
        scope, is_captured = None, bool(copy and not copy.has_stopped)
        if state.trigger.actions if is_captured else state.needs_scope or self.with_stacks:
            old, new = (hit.shown.old, hit.shown.new) if hit.shown else (hit.old, hit.new)
            if (
                state.wants_wholes
                and hit.path
                and not (hit.shown and hit.shown.path == hit.watch.request.text)
            ):
                old, new = _wholes(hit)
            scope = self._scope_if_true(state, thread, copy, old=old, new=new)
            if scope is None:
                self._in_kernel.false_watch_hit(state, hit)
                return
        state.hits += 1
        # All but the time and the values are the same each time that one instruction hits.
        origin = (cause, hit.address, hit.path, hit.is_read, hit.method)
        like = hit.watch.records.get(origin) or self._first_record(state, hit, thread, origin)
        event = replace(like, time=self._run.now, old=display(hit.old), new=display(hit.new))
        if event.caller:
            event.caller = self._caller(copy.state if copy else thread, cause.frame_pc or 0)
        event.freed = hit.freed
        if hit.shown:
            event.shown = {"old": hit.shown.old_text, "new": hit.shown.new_text}
            event.shown_path = (
                None if hit.shown.path == (hit.path or event.expr) else hit.shown.path
            )
        if scope:
            self.act(Firing(state, thread, scope, event, cause.frame_pc))
        else:
            self._log.emit(event)
        if cause.racy and hit.method == HARDWARE and len(thread.space.threads) > 1:
            self._count_racy(state, thread)
        is_plain = hit.old and hit.old.type.is_scalar and not (scope or hit.path)
        is_plain = is_plain and origin in hit.watch.records
        if is_captured:
            if copy and hit.old and is_plain:
                copy.repeat = self._repeating_watch(state, thread, like, hit.old)
        elif cause.by == "instruction" and self._in_kernel.may_capture(state, thread):
            with suppress(ProcessLookupError):
                self._in_kernel.true_watch_hit(state, hit, needs_caller=bool(like.caller))
        elif hit.old and is_plain and not (like.caller or state.counter):
            hit.repeat = self._repeating_watch(state, thread, like, hit.old)

    def _repeating_watch(
        self, state: TriggerState, thread: Thread, like: events.WatchEvent, value: Operand
    ) -> RepeatHit:
        """Logs the hits whose records differ from this one only in their time and values."""
        emit, shown, is_read = self._log.emit, display_of_bits(value), like.access == "read"
        is_counted_here = state.counter is None

        def repeat(time: float, old: int, new: int) -> None:
            state.hits += 1
            state.reached += is_counted_here
            emit(replace(like, time=time, old=shown(old), new=shown(old if is_read else new)))
            if like.racy:
                self._count_racy(state, thread, time)

        return repeat

    def _count_racy(self, state: TriggerState, thread: Thread, time: float | None = None) -> None:
        self._racy_hits += 1
        if self._racy_hits == _RACY_HITS_FOR_A_NOTE:
            self._log.note(
                thread,
                f"threads race on {state}, so racy records may have merged values; "
                "--exact gives each store its own",
                time=time,
            )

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
        record = events.WatchEvent(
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
            caller=_TO_BE_FOUND if cause.store and may_have_caller(program, cause.store) else None,
            path=hit.path,
            racy=cause.racy,
        )
        # A JIT reuses addresses, so a name in generated code holds for one hit only.
        if not cause.store or program.module_at(cause.store):
            records[origin] = record
        return record

    def break_hit(
        self,
        state: TriggerState,
        thread: Thread,
        address: int,
        copy: HitCopy | None,
        owner: SlotListener | None,
    ) -> None:
        state.count(copy)
        viewpoint = state.viewpoint(self._programs.of(thread.space), address)
        scope = self._scope_if_true(state, thread, copy, viewpoint)
        if scope is None:
            self._in_kernel.false_break_hit(state, thread, address, viewpoint, owner)
            return
        state.hits += 1
        place = viewpoint.places[0] if viewpoint else scope.program.place_at(address)
        event = self._break_event(state, thread, address, place)
        self.act(Firing(state, thread, scope, event))
        if not copy or copy.has_stopped:
            with suppress(ProcessLookupError):
                self._in_kernel.true_break_hit(state, thread, address, viewpoint, owner)
        elif not state.trigger.actions:
            copy.repeat = partial(self._repeat_break, state, event)

    def _break_event(
        self, state: TriggerState, thread: Thread, address: int, place: SourcePlace
    ) -> events.BreakEvent:
        return events.BreakEvent(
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

    def return_hit(self, state: TriggerState, thread: Thread, scope: Scope, call_pc: int) -> None:
        """Of a breakpoint on `:return`, whose condition holds."""
        state.hits += 1
        event = self._break_event(
            state, thread, scope.registers.pc, scope.program.place_at(call_pc)
        )
        self.act(Firing(state, thread, scope, event, call_pc))

    def _repeat_break(
        self, state: TriggerState, like: events.BreakEvent, time: float, *_: int
    ) -> None:
        state.hits += 1
        self._log.emit(replace(like, time=time))

    def signal_hit(self, thread: Thread, event: events.SignalEvent) -> bool:
        """True if a trigger has fired, and so has logged the signal."""
        firings = []
        for state in self.on_signals:
            if thread.signal in state.trigger.signals:
                state.count(None)
                if scope := self._scope_if_true(state, thread, None):
                    state.hits += 1
                    firings.append(Firing(state, thread, scope, event))
        if firings:
            self.act(*firings)
        return bool(firings)

    def _scope_if_true(
        self,
        state: TriggerState,
        thread: Thread,
        copy: HitCopy | None,
        viewpoint: Viewpoint | None = None,
        **values: Operand | int | None,
    ) -> Scope | None:
        program, seen = self._programs.of(thread.space), copy.state if copy else thread
        scope = Scope(program, seen, True, values | state.specials(thread), viewpoint=viewpoint)
        return (
            scope if (copy and not copy.has_stopped) or self.holds(state, thread, scope) else None
        )

    def holds(
        self, state: TriggerState, thread: Thread, scope: Scope, part: Node | None = None
    ) -> bool:
        """Whether its condition, or a `part` of that, is true or cannot be evaluated."""
        condition = part or state.trigger.condition
        try:
            return condition is None or Evaluator(scope).is_true(condition)
        except (Unreadable, NotCopied) as error:
            state.complain(self._log, thread, f"its condition counts as true, because {error}")
        except EvaluationError as error:
            if state.is_news(str(error)):
                reason = explained(error, scope)
                self._log.warn(thread, f"{state}: its condition counts as true, because {reason}")
        except ProcessLookupError:
            pass  # The thread has been killed, so its registers are gone. The hit still counts.
        return True


def _wholes(hit: Hit) -> tuple[Operand | None, Operand | None]:
    """The old and new value of all that is watched, where the hit has only a part."""
    new = hit.watch.current()
    if new is None or hit.old is None or hit.old.address is None or new.address is None:
        return hit.old, hit.new
    if region := hit.content:
        content = hit.watch.contents.get(region)
        if not (content and content.kind in ("items", "text") and len(content.owners) == 1):
            return None, new
        new = Operand(content.value.type, region.start, bytes(region.snapshot or b""))
    data, part = bytearray(new.data or b""), hit.old.data or b""
    offset = (hit.address or 0) - (new.address or 0)
    data[offset : offset + len(part)] = part
    return Operand(new.type, new.address, data), new
