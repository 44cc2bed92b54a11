"""Make sure that a call stops if it may store to watched memory.

The kernel's own stores never trap. With BPF, memory under a debug register is compared with its
snapshot at each call's exit. A closed page needs a stop before the call, which BPF cannot give. For
the rest every call stops, until a launched command has a seccomp filter that picks the calls whose
buffers can reach the memory.
"""

from __future__ import annotations

from itertools import pairwise

from msgspec import Struct

from syscalls import effects
from syscalls.buffers import direct_buffers
from tracer.arch.base import READ
from tracer.engine.interface import Bpf, Holding, Injection
from tracer.engine.listeners import CallListener, Interest, Need, ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, Process, SystemCall, Thread
from tracer.linux import procfs, seccomp
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.seccomp import Extent
from tracer.linux.signals import FOLLOWED_CALLS
from tracer.recording.log import Log
from tracer.watch.model import FORCED, PAGE, Region
from tracer.watch.pages.deaths import death_calls
from tracer.watch.pages.needs import LIMIT_CALLS
from tracer.watch.pages.runs import merged, pages_of

# A filter cannot be removed, so the watches must first stay put for this many calls. The wait
# doubles with each filter.
_CALLS_BEFORE_FILTER = 16
_MOST_SPANS = 4
# A watch that keeps moving gets filters for whole mappings, and in the end one for all memory.
_EXACT_FILTERS, _MAPPING_FILTERS = 3, 6
_HEAP_GROWTH = 16 << 20
_ON_PAGES = Reason(
    "a call must stop before it uses a protected page",
    "watch less, so that debug registers will do",
)
_MAY_STORE = Reason("a call may store to watched memory", "give --low-overhead")
_NO_FILTER_YET = Reason("no seccomp filter covers that memory yet")
_UNCLEAR = Reason("a seccomp filter cannot rule that out")
_BY_BPF = "BPF compares its bytes after each call, and stops those that have changed them"
_BY_FILTER = "a seccomp filter now stops only the calls that may reach it"
_AT_TIMES = "its bytes are compared only at stops and on a timer, as --low-overhead asks"
_EVERYWHERE = Extent(0, 1 << 64)


class _Filters(Struct, frozen=True):
    """What a process's filters cover. Children inherit them."""

    count: int = 0
    # Each with whether the calls that only read it stop too.
    extents: tuple[tuple[Extent, bool], ...] = ()

    def cover(self, region: Region) -> bool:
        # No buffer says where mmap will put a new mapping.
        return region.snapshot is not None and any(
            extent.contains(*_reach(region)) and has_reads >= _refuses_reads(region)
            for extent, has_reads in self.extents
        )


class KernelStores(ThreadListener, CallListener):
    """With `low_overhead`, no call stops for a debug register."""

    interests = (Interest(Need.IF_STOPPED),)

    def __init__(
        self, holding: Holding, injection: Injection, bpf: Bpf, log: Log, low_overhead: bool
    ) -> None:
        self._holding = holding
        self._injection = injection
        self._bpf = bpf
        self._log = log
        self._low_overhead = low_overhead
        # The regions for which every call stops, and how many calls have since the last was added.
        self._uncovered: dict[AddressSpace, set[Region]] = {}
        self._calls: dict[AddressSpace, int] = {}
        self._filters: dict[Process, _Filters] = {}

    def share_snapshot(self, thread: Thread, region: Region) -> None:
        """Move the region's snapshot to where BPF can see it, if it can be."""
        is_private = region.watch.thread is not None
        stops_calls = not self._low_overhead and region.end > PAGE_SIZE
        region.share_snapshot(
            self._bpf.share_snapshot(thread, region.span, is_private, stops_calls, region.is_shared)
        )

    def add(self, thread: Thread, region: Region) -> None:
        space = thread.space
        # A null pointer leads into the first page, which is never mapped.
        is_seen = region.method != PAGE and (self._low_overhead or region.shared_snapshot)
        if is_seen:
            self._explain(thread, region, _AT_TIMES if self._low_overhead else _BY_BPF)
        if is_seen or region.end <= PAGE_SIZE:
            return
        if not self._filters.get(thread.process, _Filters()).cover(region):
            if not region.watch.thread:
                self._holding.hold_others(thread)
            self._uncovered.setdefault(space, set()).add(region)
            self._calls[space] = 0
            no_filter = thread.process.mode.no_filter or _NO_FILTER_YET
            reason = self._why_calls_stop(region) & no_filter
            space.stop_at_every_call(region, reason)
            self._explain(thread, region, "every call stops", reason)

    def _explain(self, thread: Thread, region: Region, how: str, why: Reason | None = None) -> None:
        if self._log.explains:
            self._log.explain(
                thread, f"{region.watch.request}: for the kernel's stores, {how}", why
            )

    def _why_calls_stop(self, region: Region) -> Reason:
        """Why BPF does not pick the calls that matter to it."""
        if region.method == PAGE:
            return FORCED if region.is_forced else _ON_PAGES
        return _MAY_STORE & self._bpf.absence if self._bpf.absence else _MAY_STORE

    def remove(self, region: Region) -> None:
        self._uncovered.get(region.watch.space, set()).discard(region)
        region.watch.space.stop_at_every_call(region, None)

    def is_filtered(self, space: AddressSpace) -> bool:
        return not self._uncovered.get(space)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        space, process = thread.space, thread.process
        regions = self._uncovered.get(space)
        if not (regions and process.mode.may_add_filters) or call.is_late:
            return
        filters = self._filters.get(process, _Filters())
        self._calls[space] += 1
        if self._calls[space] % (_CALLS_BEFORE_FILTER << filters.count) or thread.is_paused:
            return
        is_shared = any(other.process is not process for other in space.threads.values())
        if is_shared or any(r.snapshot is None for r in regions) or thread.has_own_filter():
            return
        extents, has_reads = (
            _extents(thread, regions, filters.count),
            any(map(_refuses_reads, regions)),
        )
        reason = self._why_calls_stop(min(regions, key=lambda region: region.method != PAGE))
        if self._add_filter(thread, filters, extents, has_reads, reason & _UNCLEAR):
            for region in self._uncovered.pop(space):
                space.stop_at_every_call(region, None)
                self._explain(thread, region, _BY_FILTER)

    def _add_filter(
        self,
        thread: Thread,
        earlier: _Filters,
        extents: list[Extent],
        has_reads: bool,
        reason: Reason,
    ) -> bool:
        abi, is_everywhere = thread.space.abi, extents == [_EVERYWHERE]
        always = {
            *LIMIT_CALLS,
            *death_calls(abi),
            *(FOLLOWED_CALLS if self._bpf.absence else ()),
        }
        buffers: dict[str, list[seccomp.BufferShape]] = {
            name: [buffer[1:5] for buffer in shapes if buffer.written or has_reads]
            for name, shapes in direct_buffers(abi).items()
            if name not in always
        }
        if not has_reads:
            buffers |= {name: [] for name in effects.ONLY_READING}
        if is_everywhere:
            # A call that is not listed always stops.
            buffers = {name: shapes for name, shapes in buffers.items() if not shapes}
        added = self._injection.add_filter(
            thread, seccomp.overlap_filter(abi, buffers, extents), reason
        )
        if added:
            covered = (*earlier.extents, *((extent, has_reads) for extent in extents))
            self._filters[thread.process] = _Filters(earlier.count + 1, covered)
        return added

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if parent.process in self._filters:
            self._filters.setdefault(child.process, self._filters[parent.process])

    def thread_ended(self, thread: Thread, status: int) -> None:
        if thread.tid == thread.process.pid:
            self._filters.pop(thread.process, None)

    def space_ended(self, space: AddressSpace) -> None:
        self._uncovered.pop(space, None)
        self._calls.pop(space, None)


def _reach(region: Region) -> tuple[int, int]:
    return (
        pages_of(region.start, region.end) if region.method == PAGE else (region.start, region.end)
    )


def _refuses_reads(region: Region) -> bool:
    return region.method == PAGE and bool(region.span.access & READ)


def _extent(region: Region) -> Extent:
    """Each new thread has a thread-local at the same offset in a page, so one filter fits all."""
    owner = region.watch.thread
    if owner and owner.tid != owner.process.pid and region.method != PAGE:
        offset = region.start % PAGE_SIZE
        return Extent(offset, offset + region.span.size, PAGE_SIZE)
    return Extent(*_reach(region))


def _joined(extents: set[Extent]) -> list[Extent]:
    """As few as a filter can test, by filling the smallest gaps between them."""
    periodic, plain = (
        [e for e in extents if e.period],
        merged(e[:2] for e in extents if not e.period),
    )
    between = sorted(pairwise(plain), key=lambda pair: pair[1][0] - pair[0][1])
    surplus = max(0, len(periodic) + len(plain) - _MOST_SPANS)
    filling = [(lower[1], upper[0]) for lower, upper in between[:surplus]]
    return [*sorted(periodic), *(Extent(*span) for span in merged([*plain, *filling]))]


def _extents(thread: Thread, regions: set[Region], filter_count: int) -> list[Extent]:
    """The memory for one more filter to cover."""
    extents = set(map(_extent, regions))
    if filter_count >= _EXACT_FILTERS:
        extents = {
            Extent(mapping.start, mapping.end + _HEAP_GROWTH * (mapping.path == "[heap]"))
            for mapping in procfs.mappings(thread.tid)
            if any(r.start < mapping.end and mapping.start < r.end for r in regions)
        }
    joined = _joined(extents)
    is_narrow = all(end - start <= seccomp.WIDEST_SPAN for start, end, _ in joined)
    if filter_count < _MAPPING_FILTERS and len(joined) <= _MOST_SPANS and is_narrow:
        return joined
    return [_EVERYWHERE]
