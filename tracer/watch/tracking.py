"""Keep the watches of one address space up to date, and turn what changed into hits."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from tracer.arch.base import READ, WRITE, Span
from tracer.engine.tracees import Thread
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.narrowing import changed_bits, narrow
from tracer.expressions.operands import EvaluationError, Operand, Unreadable, to_number
from tracer.expressions.syntax import Node
from tracer.inspection.modules import Program
from tracer.inspection.scope import MAX_REGION, Scope
from tracer.symbols.types import Kind
from tracer.watch.model import Cause, Hit, Region, Watch
from tracer.watch.placement import Placement

_MOST_SOURCES = 256


class Reading:
    """One evaluation of a watch: its value or place, and the memory that led there."""

    def __init__(self, program: Program, thread: Thread, subject: Node | Operand) -> None:
        scope = Scope(program, thread)
        evaluator = Evaluator(scope)
        self.value: Operand | None = None
        if isinstance(subject, Operand):
            self.value = subject
        else:
            with suppress(Unreadable):
                self.value = evaluator.evaluate(subject)
                if self.value.pieces is not None:
                    self.value = Operand(self.value.type, data=evaluator.data(self.value))
        self._recheck = (program, thread, subject)
        self.sources = list(dict.fromkeys(scope.reads))
        self.is_thread_local = scope.is_thread_local
        self.is_missing = scope.lacks_thread_block

    def check(self, access: int) -> None:
        """Refuse what cannot be watched."""
        value = self.value
        if len(self.sources) > _MOST_SOURCES:
            raise EvaluationError(f"it depends on more than {_MOST_SOURCES} places in memory")
        if value is None:
            if not self.sources and not self.is_thread_local:
                raise EvaluationError("it can never have a value")
            self._check_beyond_null()
            return
        if value.type.kind is Kind.FUNCTION:
            raise EvaluationError("it is a function, not a variable; use --break")
        if value.address is None and not self.sources:
            raise EvaluationError("it is a constant or was optimised out, so it never changes")
        if value.address is None and access & READ:
            raise EvaluationError("it is computed, so it is never read; use --watch")
        if not value.size:
            raise EvaluationError("its size is not known; give a length, as in buf[0]@16")
        if value.size > MAX_REGION:
            raise EvaluationError(
                f"its {value.size} bytes exceed the limit of {MAX_REGION >> 20} MiB; watch a slice"
            )

    def _check_beyond_null(self) -> None:
        """A misspelt member must not hide behind a pointer that leads nowhere yet."""
        program, thread, subject = self._recheck
        scope = Scope(program, thread)
        scope.pretends = True
        if not isinstance(subject, Operand):
            with suppress(Unreadable):
                Evaluator(scope).evaluate(subject)


class Tracker:
    def __init__(
        self,
        program: Program,
        placement: Placement,
        on_slots: Callable[[Region, Thread, list[Span]], None],
        warn: Callable[[Thread, str], None],
    ) -> None:
        self._warn = warn
        self.watches: list[Watch] = []
        self.placement = placement
        self.program = program
        self._on_slots = on_slots

    def apply(self, thread: Thread, watch: Watch, reading: Reading) -> None:
        """Place the regions that a reading needs, keeping those that stay."""
        value = reading.value
        in_memory = value is not None and value.address is not None and 0 < value.size <= MAX_REGION
        spans = [Span(address, size, WRITE) for address, size in reading.sources[:_MOST_SOURCES]]
        wanted = (
            Span(value.address or 0, value.size, watch.request.access)
            if value and in_memory
            else None
        )
        sources = {region.span: region for region in watch.sources}
        target = watch.target if watch.target and watch.target.span == wanted else None
        for region in watch.regions:
            if region is not target and (region is watch.target or region.span not in spans):
                self.placement.remove(region)
        watch.is_missing = reading.is_missing
        watch.value = value if in_memory or (value and value.data is not None) else None
        watch.target, watch.sources = target, [sources[span] for span in spans if span in sources]
        for span in spans:
            if span not in sources:
                watch.sources.append(self._place(thread, watch, span))
        if wanted and not target:
            watch.target = self._place(thread, watch, wanted)

    def _place(self, thread: Thread, watch: Watch, span: Span) -> Region:
        region = Region(watch, span, self._on_slots)
        self.placement.add(thread, region)
        # Only now are the other threads held.
        region.snapshot = region.read_whole()
        return region

    def end(self, watch: Watch) -> None:
        for region in watch.regions:
            self.placement.remove(region)
        watch.target, watch.sources = None, []
        self.watches.remove(watch)

    def differs(self, region: Region, start: int, end: int) -> bool:
        if region.snapshot is None:
            return len(region.watch.space.read(region.end - 1, 1)) == 1 and bool(
                region.read_whole()
            )
        return region.watch.space.read(start, end - start) != self.seen(region, start, end)

    def seen(self, region: Region, start: int, end: int) -> bytes:
        return bytes(memoryview(region.snapshot or b"")[start - region.start : end - region.start])

    def observe(
        self, region: Region, start: int, end: int, cause: Cause, data: bytes | None = None
    ) -> None:
        """The memory from `start` to `end` may have changed, or is known to have been used."""
        watch = region.watch
        if region is not watch.target:
            if region in watch.sources and (self.differs(region, start, end) or cause.racy):
                self.follow(watch, cause, region)
            return
        offset, snapshot = start - region.start, region.snapshot
        data = watch.space.read(start, end - start) if data is None else data
        if snapshot is None or len(data) < end - start:
            old, region.snapshot = watch.current(), region.read_whole()
            self._report_values(watch, cause, old, watch.current(), region.engine)
            return
        whole, before = watch.value, self.seen(region, start, end)
        is_changed = before != data
        if whole is None or not (is_changed or self._reports_unchanged(watch, cause)):
            return
        path, part = None, whole
        if not whole.type.is_scalar:
            first, last = changed_bits(before, data) or (0, 8 * len(data))
            part, path = narrow(whole, watch.request.text, 8 * offset + first, 8 * offset + last)
        at = (part.address or 0) - region.start
        within = slice(at, at + part.size)
        old = Operand(part.type, part.address, snapshot[within], part.bits)
        snapshot[offset : offset + len(data)] = data
        new = Operand(part.type, part.address, snapshot[within], part.bits)
        request = watch.request
        is_read = not request.access & WRITE or (not is_changed and cause.access == READ)
        if is_read and not cause.access & READ:
            return
        if _same(old, new) and not self._reports_unchanged(watch, cause):
            return
        new = old if is_read else new
        request.on_hit(Hit(watch, cause, is_read, old, new, old.address, path, region.engine))

    def _reports_unchanged(self, watch: Watch, cause: Cause) -> bool:
        request = watch.request
        if request.access & READ:
            return bool(cause.access & request.access)
        return bool(cause.access & WRITE) and (request.all_stores or cause.racy)

    def follow(self, watch: Watch, cause: Cause, moved_by: Region | None = None) -> None:
        """Evaluate again, because something on the way to the value has changed."""
        old, engine = watch.current(), moved_by.engine if moved_by else ""
        for region in watch.sources:
            region.snapshot = region.read_whole()
        thread = cause.stopped or cause.thread
        try:
            reading = Reading(self.program, watch.thread or thread, watch.request.subject)
        except EvaluationError as error:
            if str(error) not in watch.request.told:
                watch.request.told.add(str(error))
                self._warn(thread, f"{watch.request} cannot be followed from here: {error}")
            return
        target, was_missing = watch.target, watch.is_missing
        self.apply(thread, watch, reading)
        if was_missing:
            return
        if watch.target is None or watch.target is not target:
            self._report_values(watch, cause, old, watch.current(), engine)

    def _report_values(
        self, watch: Watch, cause: Cause, old: Operand | None, new: Operand | None, engine: str
    ) -> None:
        request, path = watch.request, None
        is_unloaded = new is None and self.program.is_unloading
        if not request.access & WRITE or _same(old, new) or is_unloaded:
            return
        if old and new and old.size == new.size and old.type.kind is new.type.kind:
            bits = changed_bits(bytes(old.data or b""), bytes(new.data or b"")) or (0, 1)
            old, (new, path) = narrow(old, "", *bits)[0], narrow(new, request.text, *bits)
        address = new.address if new else old.address if old else None
        request.on_hit(Hit(watch, cause, False, old, new, address, path, engine))


def _same(old: Operand | None, new: Operand | None) -> bool:
    if old is None or new is None:
        return old is new
    if old.bits and new.bits:
        return to_number(old, old.data or b"") == to_number(new, new.data or b"")
    return old.data == new.data
