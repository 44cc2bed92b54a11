"""Keep regions on what the watched containers hold elsewhere, and turn their changes into hits."""

from __future__ import annotations

from tracer.arch.base import WRITE, Span
from tracer.engine.tracees import Thread
from tracer.expressions.narrowing import changed_bits, narrow
from tracer.expressions.operands import EvaluationError, Operand, from_number
from tracer.expressions.showing import has_views
from tracer.expressions.values import Values
from tracer.expressions.views import Linked
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols import types
from tracer.watch import appearances, freeing
from tracer.watch.contents import MOST_CONTENTS, Listing
from tracer.watch.long_changes import LongChanges
from tracer.watch.model import Cause, Content, Hit, Region, ShownChange, Watch, with_bytes
from tracer.watch.placement import Placement

_TOO_MANY = (
    f"covers only the first {MOST_CONTENTS} entries and inner containers, and misses stores to the "
    "values of the rest; watch one by its key or index"
)


class ContentTracker:
    def __init__(
        self, program: Program, placement: Placement, log: Log, long_changes: LongChanges
    ) -> None:
        self._program = program
        self._placement = placement
        self._log = log
        self._long_changes = long_changes

    def follow(self, thread: Thread, watch: Watch, shown: ShownChange | None = None) -> None:
        """If a finished change is `shown`, that has all that has happened in its contents."""
        covered = shown.path if shown and watch is self._long_changes.finishing else None
        whole, scope, found = watch.current(), Scope(self._program, thread), list[Content]()
        if whole and watch.request.access & WRITE:
            listing = Listing(scope, whole, watch.request.text)
            found, watch.changing = listing.found, listing.changing
            if listing.is_cut:
                watch.request.warn_once(self._log, thread, _TOO_MANY)
        wanted = {Span(each.value.address or 0, each.value.size, WRITE): each for each in found}
        before, watch.contents, fresh = watch.contents, {}, list[Content]()
        kept = {region.span: region for region in before if region.span in wanted}
        for region in before.keys() - kept.values():
            self._placement.remove(region)
        for span, content in wanted.items():
            region = kept.get(span) or Region(watch, span)
            watch.contents[region] = content
            if region not in before:
                self._placement.add(thread, region, False)
            if (
                region not in before
                or before[region].path != content.path
                or any(path == covered for path, _ in content.owners)
            ):
                region.refresh()
                fresh.append(content)
        if watch.appearances:
            appearances.remember_contents(scope, watch, fresh)

    def observe(
        self, region: Region, start: int, end: int, cause: Cause, data: bytes | bytearray | None
    ) -> None:
        watch, snapshot, content = region.watch, region.snapshot, region.watch.contents[region]
        if content.kind == "header":
            self._observe_header(region, content, cause)
            return
        data = watch.space.read(start, end - start) if data is None else data
        if snapshot is None or len(data) < end - start:
            region.refresh()
            return
        bits, offset = changed_bits(region.seen(start, end), bytes(data)), start - region.start
        is_moving = any(path in watch.changing for path, _ in content.owners)
        if (
            bits is None
            or is_moving
            or freeing.is_freed(self._program, self._log, watch, cause, watch.current())
        ):
            snapshot[offset : offset + len(data)] = data
            return
        if self._long_changes.begins_in(
            region, content.value, start, data, cause, content.kind != "items"
        ):
            return
        bits = 8 * offset + bits[0], 8 * offset + bits[1]
        part, path = narrow(content.value, content.path, *bits)
        span = (part.address or 0, (part.address or 0) + part.size)
        is_shown = content.kind != "text" and appearances.is_shown(content.value.type)
        before = with_bytes(content.value, snapshot) if is_shown else None
        old = Operand(part.type, part.address, region.seen(*span), part.bits)
        snapshot[offset : offset + len(data)] = data
        new = Operand(part.type, part.address, region.seen(*span), part.bits)
        hit = Hit(watch, cause, False, old, new, old.address, path or content.path, region.method)
        thread, hit.content = cause.stopped or cause.thread, region
        if before:
            hit.shown = appearances.shown_change(
                self._program, hit, before, with_bytes(before, snapshot), content.path, bits
            )
        of_owner = appearances.of_owners(Scope(self._program, thread), watch, content)
        hit.shown = of_owner if content.kind == "text" else hit.shown
        if hit.shown and has_views(content.value.type):
            self.follow(thread, watch, hit.shown)
        watch.request.on_hit(hit)

    def _observe_header(self, region: Region, content: Content, cause: Cause) -> None:
        """A Go map's, or a channel's. The snapshot stays while the runtime is changing the map."""
        watch, thread, (path, owner) = (
            region.watch,
            cause.stopped or cause.thread,
            content.owners[-1],
        )
        scope = Scope(self._program, thread)
        try:
            view = Values(scope).view(owner)
            if isinstance(view, Linked) and view.check:
                view.check()
        except EvaluationError:
            watch.changing.add(path)
            return
        watch.changing.discard(path)
        if not (isinstance(view, Linked) and region.differs(region.start, region.end)):
            return
        region.refresh()
        self.follow(thread, watch)
        if view.count != content.entries:
            old, new = (
                from_number(types.integer(8), n or 0) for n in (content.entries, view.count)
            )
            hit = Hit(watch, cause, False, old, new, region.start, content.path, region.method)
            hit.content, hit.shown = region, appearances.of_owners(scope, watch, content)
            watch.request.on_hit(hit)
