"""Keep the watches of one address space up to date, and turn what changed into hits."""

from __future__ import annotations

from tracer.arch.base import READ, WRITE, Span
from tracer.engine.interface import Instruments
from tracer.engine.tracees import HitCopy, Thread
from tracer.expressions.narrowing import changed_bits, narrow
from tracer.expressions.operands import (
    EvaluationError,
    Inconsistent,
    Operand,
    to_number,
)
from tracer.expressions.showing import has_views
from tracer.inspection.callers import is_system_code
from tracer.inspection.modules import Program
from tracer.inspection.scope import MAX_REGION, Scope
from tracer.recording.log import Log
from tracer.watch import appearances, freeing, unfinished
from tracer.watch.content_tracking import ContentTracker
from tracer.watch.long_changes import LongChanges
from tracer.watch.model import (
    Cause,
    Hit,
    Region,
    Request,
    Watch,
    with_bytes,
)
from tracer.watch.neighbours import Neighbours
from tracer.watch.placement import Placement
from tracer.watch.reading import MOST_SOURCES, Reading

_MOST_REPEATS = 256
# A library call that changes more parts than this has one record for the rest.
_MOST_PARTS = 16
_WHOLE = slice(None)
_TOO_MANY_SOURCES = (
    f"now depends on more than {MOST_SOURCES} places, and misses changes to the rest"
)


class Tracker:
    def __init__(
        self,
        program: Program,
        placement: Placement,
        instruments: Instruments,
        log: Log,
    ) -> None:
        self.long_changes = LongChanges(program, instruments, log, self._report_finished)
        self._contents = ContentTracker(program, placement, log, self.long_changes)
        self._word = program.space.abi.word_size
        self._log = log
        self.neighbours = Neighbours(program, placement, log.note)
        self.by_request: dict[Request, list[Watch]] = {}
        self.placement = placement
        self.program = program

    @property
    def watches(self) -> list[Watch]:
        return [watch for watches in self.by_request.values() for watch in watches]

    def apply(self, thread: Thread, watch: Watch, reading: Reading) -> None:
        """Place the regions that a reading needs, keeping those that stay."""
        value = reading.value
        in_memory = value is not None and value.address is not None and 0 < value.size <= MAX_REGION
        if len(reading.sources) > MOST_SOURCES and reading.value:
            watch.request.warn_once(self._log, thread, _TOO_MANY_SOURCES)
        spans = [Span(address, size, WRITE) for address, size in reading.sources[:MOST_SOURCES]]
        wanted = (
            Span(value.address or 0, value.size, watch.request.access)
            if value and in_memory
            else None
        )
        sources = {region.span: region for region in watch.sources}
        target = watch.target if watch.target and watch.target.span == wanted else None
        for region in watch.regions:
            is_kept = region in watch.contents or (region in watch.sources and region.span in spans)
            if region is not target and not is_kept:
                self.placement.remove(region)
        watch.is_missing, watch.is_contained = reading.is_missing, reading.is_contained
        watch.is_searched = reading.is_searched
        watch.may_tear = value is not None and unfinished.may_tear(value.type, self._word)
        watch.value = value if in_memory or (value and value.data is not None) else None
        watch.target, watch.sources = target, [sources[span] for span in spans if span in sources]
        for span in spans:
            if span not in sources:
                watch.sources.append(self._place(thread, watch, span))
        if wanted and not target:
            watch.target = self._place(thread, watch, wanted, is_target=True)
        if watch.contents or (value and has_views(value.type) and not watch.request.is_unbuilt):
            self._contents.follow(thread, watch)

    def begin(self, thread: Thread, watch: Watch, reading: Reading) -> None:
        self.by_request.setdefault(watch.request, []).append(watch)
        self.apply(thread, watch, reading)
        appearances.remember(Scope(self.program, thread), watch)

    def _place(self, thread: Thread, watch: Watch, span: Span, is_target: bool = False) -> Region:
        region = Region(watch, span)
        self.placement.add(thread, region, is_target)
        # Placing it has held the other threads, which may have stored here until then.
        region.refresh()
        return region

    def end(self, watch: Watch) -> None:
        self.long_changes.forget(watch)
        for region in watch.regions:
            self.placement.remove(region)
        watch.target, watch.contents, watch.sources = None, {}, []
        self.by_request[watch.request].remove(watch)
        if not self.by_request[watch.request]:
            del self.by_request[watch.request]

    def observe(
        self,
        region: Region,
        start: int,
        end: int,
        cause: Cause,
        data: bytes | bytearray | None = None,
        copy: HitCopy | None = None,
    ) -> None:
        """The memory from `start` to `end` may have changed, or is known to have been used.

        With a `copy`, both values are known, and BPF has updated the snapshot already.
        """
        watch = region.watch
        if watch.unfinished and self.long_changes.continues(
            region, start, end, watch.unfinished, cause
        ):
            return
        if region is not watch.target:
            if region in watch.contents:
                self._contents.observe(region, start, end, cause, data)
            elif region in watch.sources and (region.differs(start, end) or cause.racy):
                self._observe_source(region, cause)
            return
        offset, snapshot = start - region.start, region.snapshot
        if copy:
            snapshot = bytearray(copy.old.to_bytes(end - start, "little"))
            data = copy.new.to_bytes(end - start, "little")
        data = watch.space.read(start, end - start) if data is None else data
        if snapshot is None or len(data) < end - start:
            old = watch.current()
            region.refresh()
            self._report_values(watch, cause, old, watch.current(), region.method)
            return
        request, part, stored = watch.request, watch.value, slice(offset, end - region.start)
        is_changed = snapshot[stored] != data
        if request.is_unbuilt and cause.store and not is_changed:
            # An earlier call has left the very same bytes, which now lead somewhere again.
            self._contents.follow(cause.thread, watch)
        if part is None or not (is_changed or self._reports_unchanged(watch, cause)):
            return
        if watch.is_contained and freeing.is_freed(
            self.program, self._log, watch, cause, with_bytes(part, snapshot)
        ):
            snapshot[stored] = data
            return
        may_go_on = is_changed and (watch.may_tear or watch.is_searched)
        if may_go_on and self.long_changes.begins_in(
            region, part, start, data, cause, watch.is_searched
        ):
            return
        watch.held, path, within, bits = None, None, _WHOLE, None
        before = with_bytes(part, snapshot) if appearances.is_shown(part.type) else None
        if not part.type.is_scalar:
            low, high = cause.used or (start, end)
            used = 8 * (max(low, start) - start), 8 * (min(high, end) - start)
            first, last = changed_bits(bytes(snapshot[stored]), bytes(data)) or used
            bits = 8 * offset + first, 8 * offset + last
            part, path = narrow(part, request.text, *bits)
            at = (part.address or 0) - region.start
            within = slice(at, at + part.size)
        old = Operand(part.type, part.address, bytes(snapshot[within]), part.bits)
        snapshot[stored] = data
        if region.is_shared and cause.by != "unknown":
            self.placement.shared.reported(region, start, end)
        new = Operand(part.type, part.address, bytes(snapshot[within]), part.bits)
        is_read = not request.access & WRITE or (not is_changed and cause.access == READ)
        if is_read and not cause.access & READ:
            return
        # A bit-field shares its bytes with others, whose change is none of its own.
        is_same = _same(old, new) if part.bits else not is_changed
        if is_same and not self._reports_unchanged(watch, cause):
            return
        new = old if is_read else new
        hit = Hit(watch, cause, is_read, old, new, old.address, path, region.method, copy)
        # Only the instruction's operands show the member in an access that changes nothing.
        may_leave_as_is = request.all_stores or request.access & READ
        hit.needs_thread = bool(
            before
            or watch.may_tear
            or watch.is_contained
            or region.is_shared
            or (bits and may_leave_as_is)
        )
        if before:
            after = before if is_read else with_bytes(before, snapshot)
            hit.shown = appearances.shown_change(
                self.program, hit, before, after, request.text, bits
            )
            request.is_unbuilt = False
            self._contents.follow(cause.stopped or cause.thread, watch, hit.shown)
        request.on_hit(hit)
        is_plain = is_changed and not (part.bits or hit.needs_thread or cause.racy)
        if hit.repeat and cause.trap_pc and is_plain and len(region.repeats) < _MOST_REPEATS:
            region.repeats[cause.thread, cause.trap_pc] = hit.repeat

    def _observe_source(self, region: Region, cause: Cause) -> None:
        watch = region.watch
        is_in_container = watch.is_contained or watch.is_searched
        if not (is_in_container and self.long_changes.begins_on_the_way(watch, cause)):
            self.follow(watch, cause, region)

    def _report_finished(
        self, watch: Watch, cause: Cause, latest: dict[Region, bytearray] | None
    ) -> None:
        moved = next((each for each in watch.sources if each.differs(each.start, each.end)), None)
        if moved or watch.is_searched:
            self.follow(watch, cause, moved)
        values = {watch.target: watch.value} | {r: each.value for r, each in watch.contents.items()}
        for region, value in values.items():
            if region and value and region in self.placement.regions:
                data = region.read_whole() if latest is None else latest.get(region)
                if data is not None:
                    self._report_parts(region, value, cause, data)
        if watch.request.is_unbuilt and watch.target:
            watch.request.is_unbuilt = False
            self._contents.follow(cause.stopped or cause.thread, watch)

    def _report_parts(self, region: Region, value: Operand, cause: Cause, data: bytearray) -> None:
        """Each string or container that has changed gets a record, which has its old text."""
        start = region.start
        for count in range(_MOST_PARTS, -1, -1):
            rest = bytes(data[start - region.start :])
            bits = region in self.placement.regions and changed_bits(
                region.seen(start, region.end), rest
            )
            if not bits:
                return
            first = 8 * (start - region.start) + bits[0]
            parts = unfinished.torn_parts(value, first, first + 1, self._word) if count else []
            end = (parts[0].address or 0) + parts[0].size if parts else region.end
            self.observe(region, start, end, cause, rest[: end - start])
            start = end

    def _reports_unchanged(self, watch: Watch, cause: Cause) -> bool:
        request = watch.request
        if request.access & READ:
            return bool(cause.access & request.access)
        return bool(cause.access & WRITE) and (request.all_stores or cause.racy)

    def follow(self, watch: Watch, cause: Cause, moved_by: Region | None = None) -> None:
        """Evaluate again, because something on the way to the value has changed."""
        old, method = watch.held or watch.current(), moved_by.method if moved_by else ""
        for region in watch.sources:
            region.refresh()
        thread = cause.stopped or cause.thread
        try:
            reading = Reading(self.program, watch.thread or thread, watch.request.subject)
        except EvaluationError as error:
            watch.request.warn_once(self._log, thread, f"cannot be followed from here: {error}")
            return
        target, was_missing = watch.target, watch.is_missing
        self.apply(thread, watch, reading)
        is_by_library = cause.store is not None and is_system_code(self.program, cause.store)
        if isinstance(reading.problem, Inconsistent) and (is_by_library or watch.held):
            # The container is in the middle of its change, and the value holds until that is done.
            watch.held = old
        elif not was_missing and (watch.target is None or watch.target is not target):
            watch.held = None
            self._report_values(watch, cause, old, watch.current(), method)

    def _report_values(
        self, watch: Watch, cause: Cause, old: Operand | None, new: Operand | None, method: str
    ) -> None:
        request, path = watch.request, None
        is_unloaded = new is None and (self.program.is_unloading or watch.space.is_gone())
        if not request.access & WRITE or _same(old, new) or is_unloaded:
            return
        wholes = (old, new)
        if old and new and old.size == new.size and old.type.kind is new.type.kind:
            bits = changed_bits(bytes(old.data or b""), bytes(new.data or b"")) or (0, 1)
            old, (new, path) = narrow(old, "", *bits)[0], narrow(new, request.text, *bits)
        address = new.address if new else old.address if old else None
        hit = Hit(watch, cause, False, old, new, address, path, method)
        if any(whole and appearances.is_shown(whole.type) for whole in wholes):
            hit.shown = appearances.shown_change(self.program, hit, *wholes, request.text)
        request.on_hit(hit)


def _same(old: Operand | None, new: Operand | None) -> bool:
    if old is None or new is None:
        return old is new
    if old.bits and new.bits:
        return to_number(old, old.data or b"") == to_number(new, new.data or b"")
    return old.data == new.data
