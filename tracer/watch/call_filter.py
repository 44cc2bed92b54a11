"""Stop making every call stop, once a seccomp filter can pick those that matter to the watches."""

from __future__ import annotations

from collections import Counter

from syscalls import effects
from tracer.engine.handler import Handler
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, Process, SystemCall, Thread
from tracer.linux import seccomp
from tracer.linux.signals import FOLLOWED_CALLS
from tracer.watch.model import HARDWARE
from tracer.watch.tracking import Tracker

# A filter cannot be removed and slows every call a little, so only a busy program gets one.
_CALLS_BEFORE_FILTER = 256
_MOST_FILTERS, _MOST_SPANS = 4, 4


class CallFilters(Handler):
    def __init__(self, engine: Engine, trackers: dict[AddressSpace, Tracker]) -> None:
        self._engine = engine
        self._trackers = trackers
        self._calls: Counter[AddressSpace] = Counter()
        # The memory that each of a process's filters covers. Children inherit them.
        self._filters: dict[Process, tuple[list[tuple[int, int]], ...]] = {}

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        space, process = thread.space, thread.process
        if not space.stops_at_calls or process.stops_at_calls or process.has_own_filter:
            return
        self._calls[space] += 1
        if self._calls[space] % _CALLS_BEFORE_FILTER or thread.is_paused:
            return
        spans = self._steady_spans(space)
        if spans is None or any(t.process is not process for t in space.threads.values()):
            return
        filters = self._filters.get(process, ())
        covered = [span for earlier in filters for span in earlier]
        missing = [span for span in spans if span not in covered]
        if (missing or not filters) and not self._inject(thread, missing):
            return
        self._engine.stop_at_every_call(space, False)

    def _steady_spans(self, space: AddressSpace) -> list[tuple[int, int]] | None:
        """The watched memory, if nothing in this space needs to see every call."""
        tracker = self._trackers.get(space)
        watches = tracker.watches if tracker else []
        regions = tracker.placement.regions if tracker else []
        if space.is_stepped or space.has_protected_pages:
            return None
        if any(r.engine != HARDWARE or r.snapshot is None for r in regions):
            return None
        if any(watch.thread or (watch.sources and watch.target) for watch in watches):
            return None
        # Holding must not interrupt threads that are in a call, so it must know which they are.
        if len(space.threads) > 1 and space.holds_threads_at_hits:
            return None
        return sorted({(region.start, region.end) for region in regions})

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        space = parent.space
        if child.space is space and space.instrumented and space.holds_threads_at_hits:
            self._engine.stop_at_every_call(space, True)
        if parent.process in self._filters:
            self._filters.setdefault(child.process, self._filters[parent.process])

    def thread_ended(self, thread: Thread, status: int) -> None:
        if thread.tid == thread.process.pid:
            self._filters.pop(thread.process, None)

    def _inject(self, thread: Thread, spans: list[tuple[int, int]]) -> bool:
        process, abi = thread.process, thread.space.abi
        filters = self._filters.get(process, ())
        if len(filters) >= _MOST_FILTERS or len(spans) > _MOST_SPANS:
            return False
        buffers = {
            name: [buffer[1:] for buffer in shapes if buffer.written] if spans else []
            for name, shapes in effects.direct_buffers(abi).items()
            if name not in FOLLOWED_CALLS
        }
        if added := self._engine.add_filter(thread, seccomp.overlap_filter(abi, buffers, spans)):
            self._filters[process] = (*filters, spans)
        return added

    def space_ended(self, space: AddressSpace) -> None:
        self._calls.pop(space, None)
