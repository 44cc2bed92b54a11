"""Choose each region's method: the fastest that can do the job."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from signal import SIGSTOP, SIGTRAP
from typing import NamedTuple

from tracer.arch import native
from tracer.arch.base import READ, WRITE, Span
from tracer.engine.interface import Engine
from tracer.engine.modes import Reason
from tracer.engine.tracees import (
    MOST_SLOT_BYTES,
    AddressSpace,
    Counting,
    HitCopy,
    HitCounter,
    Thread,
)
from tracer.errors import UsageError
from tracer.linux.memory import PAGE_SIZE
from tracer.recording.log import Log
from tracer.watch.kernel_stores import KernelStores
from tracer.watch.model import FORCED, HARDWARE, PAGE, STEP, Region
from tracer.watch.pages.guard import Listeners, PageGuard
from tracer.watch.pages.kernel_areas import KernelAreas
from tracer.watch.pages.runs import Range, page_down
from tracer.watch.region_index import RegionIndex
from tracer.watch.shared_memory import SharedMemory

# Loading a BPF condition takes milliseconds, so a watch that moves this often goes without.
_FREE_BPF_CONDITIONS, _SECONDS_A_BPF_CONDITION = 8, 0.25
_HOW = {
    HARDWARE: "uses debug registers, so only its own accesses trap",
    PAGE: "uses page protection, so each access to its pages stops",
    STEP: "single-steps every thread",
}


class Context(NamedTuple):
    """What all address spaces have in common. `wanted` is the user's choice of method."""

    engine: Engine
    log: Log
    kernel_areas: KernelAreas
    kernel_stores: KernelStores
    shared: SharedMemory
    guards: dict[AddressSpace, PageGuard]
    wanted: str
    exact: bool
    on_slots: Callable[[Region, Thread, list[Span], int, HitCopy | None], None]
    # Reports the changes that no trap or fault has told of.
    compare: Callable[[Thread], None]


class Placement:
    """The regions of one address space."""

    def __init__(self, space: AddressSpace, context: Context) -> None:
        self.regions = RegionIndex()
        # Those that are not under page protection.
        self.unpaged: list[Region] = []
        # Whether to refuse, in place of taking another method than the one asked for.
        self.strict = False
        self._space = space
        self._context = context
        self._engine = context.engine
        self._wanted = context.wanted
        self._kernel_stores = context.kernel_stores
        self.shared = context.shared

    @cached_property
    def pages(self) -> PageGuard:
        space, context = self._space, self._context
        is_filtered = partial(self._kernel_stores.is_filtered, space)
        listeners = Listeners(self._left_open, context.compare, is_filtered, context.log.warn)
        context.guards[space] = PageGuard(self._engine, space, context.kernel_areas, listeners)
        return context.guards[space]

    def on_pages(self, start: int, end: int) -> list[Region]:
        return [r for r in self.regions.overlapping(start, end) if r.method == PAGE]

    def exposed(self) -> list[tuple[Region, int, int]]:
        """The parts of the regions under page protection that can change without a fault."""
        if len(self.regions) == len(self.unpaged):
            return []
        return [
            (region, max(start, region.start), min(end, region.end))
            for start, end in self.pages.exposed()
            for region in self.on_pages(start, end)
        ]

    def _need_for_order(self, thread: Thread, region: Region) -> str | None:
        """Why this region needs stores seen in order, which a trap after the store cannot give."""
        if native().traps_before_access or region.shuns_pages:
            return None
        if region.is_shared and region.span.access & WRITE and self._wanted != HARDWARE:
            return "it is in shared memory, where another process's change could pass for a store's"
        if len(self._space.threads) == 1:
            return None
        if self._context.exact and not region.watch.thread:
            return "--exact must stop a thread before its store"
        value = region.watch.value
        if value and value.address is None and self._wanted != HARDWARE and not region.watch.thread:
            return "racing threads could hide a change of a computed value"
        return None

    def add(self, thread: Thread, region: Region, is_target: bool) -> None:
        self.regions.add(region)
        self.shared.adopt(thread, region)
        if self._wanted in (PAGE, STEP):
            region.is_forced = True
            self._assign(thread, region, self._wanted)
            self._explain(thread, region, FORCED)
        elif need := self._need_for_order(thread, region):
            self._fall_back(thread, region, need)
        elif not self._move_to_hardware(thread, region, is_target):
            reason = f"{region.span.size} more bytes do not fit in the debug registers"
            if self.strict and self._wanted == HARDWARE and region not in region.watch.contents:
                raise UsageError(
                    f"{region.watch.request}: {reason}, which are few and cover at most 8 aligned "
                    "bytes each; leave out --watch-engine hardware"
                )
            # A null pointer leads into the first page. That is never mapped, so it needs no note.
            self._fall_back(thread, region, reason if region.end > PAGE_SIZE else None)

    def _move_to_hardware(self, thread: Thread, region: Region, is_target: bool) -> bool:
        owner = region.watch.thread
        if region.span.size > MOST_SLOT_BYTES or (
            owner and owner is not thread and not owner.is_stopped
        ):
            return False
        self._kernel_stores.share_snapshot(owner or thread, region)
        listener = partial(self._context.on_slots, region)
        counting = _counting(region, region.watch.request.counter) if is_target else None
        if not self._engine.instruments.add_slots(
            owner or thread, region.span, listener, bool(owner), counting
        ):
            region.share_snapshot(None)
            return False
        self._unassign(region)
        region.method, region.listener = HARDWARE, listener
        self.unpaged.append(region)
        self._explain(thread, region, None)
        self._kernel_stores.add(thread, region)
        return True

    def add_condition(self, thread: Thread, region: Region, counter: HitCounter) -> None:
        """Have BPF take the snapshot over, unless another thread has a store yet to report."""
        holding = self._engine.holding
        if not region.watch.thread:
            holding.hold_others(thread)
        if region.differs(region.start, region.end) or not region.listener:
            return
        counting = _counting(region, counter)
        if counting and self._engine.instruments.add_condition(thread, region.listener, counting):
            queued, threads = holding.queued_stops(), self._space.threads.values()
            region.taken_over = {t: t.stops for t in threads if queued.get(t.tid) == SIGTRAP}

    def _explain(self, thread: Thread, region: Region, reason: Reason | None) -> None:
        if self._context.log.explains:
            self._context.log.explain(
                thread, f"{region.watch.request} {_HOW[region.method]}", reason
            )

    def _fall_back(self, thread: Thread, region: Region, reason: str | None) -> None:
        self._assign(thread, region, PAGE)
        if reason:
            self._explain(thread, region, Reason(reason))
            cost = "uses page protection, which slows stores to its pages"
            self._tell_once(thread, region, PAGE, f"{cost}: {reason}")

    def _tell_once(self, thread: Thread, region: Region, topic: str, text: str) -> None:
        request = region.watch.request
        if topic not in request.told:
            request.told.add(topic)
            self._context.log.note(thread, f"{request} {text}")

    def _assign(self, thread: Thread, region: Region, method: str) -> None:
        self._engine.instruments.instrument(thread)
        self._unassign(region)
        region.share_snapshot(None)
        region.method = method
        if method == PAGE:
            self.pages.add(region.span)
            self._kernel_stores.add(thread, region)
        else:
            self.unpaged.append(region)
            self._space.stop_at_every_call(region, FORCED if region.end > PAGE_SIZE else None)
            self._space.single_step(region, True)

    def _unassign(self, region: Region) -> None:
        if region.listener:
            self._engine.instruments.remove_slots(
                self._space, region.listener, only=region.watch.thread
            )
            region.listener = None
        if region.method == PAGE:
            self.pages.remove(region.span)
        elif region.method:
            self.unpaged.remove(region)
        region.method = ""
        self._kernel_stores.remove(region)
        self._space.single_step(region, False)

    def remove(self, region: Region) -> None:
        method = region.method
        self._unassign(region)
        region.share_snapshot(None)
        # A hit that is being reported may still name it.
        region.method = method
        self.regions.remove(region)
        self.shared.remove(region)

    def keep_order(self, thread: Thread) -> None:
        """A thread has been added, or memory has become shared."""
        for region in self.unpaged.copy():
            if region.method == HARDWARE and (need := self._need_for_order(thread, region)):
                self._fall_back(thread, region, need)

    def _left_open(self, thread: Thread, pages: Range, reason: str, is_for_good: bool) -> None:
        for region in self.on_pages(*pages):
            is_target = region is region.watch.target
            if is_for_good and self._move_to_hardware(thread, region, is_target):
                region.shuns_pages = True
                text = f"uses debug registers, where racing stores can merge: {reason}"
                self._tell_once(thread, region, HARDWARE, text)
                continue
            when = "" if is_for_good else " for now"
            missed = "a read" if region.span.access & READ else "a change that is undone at once"
            self._tell_once(
                thread,
                region,
                f"open{when}",
                f"has pages that are left open{when}, because {reason}; their bytes are compared "
                f"at stops and on a timer, so a store is by: unknown, and {missed} is missed",
            )

    def relieve(self, thread: Thread, page: int, busyness: Mapping[int, int]) -> None:
        """Give the regions of a busy page debug registers, if need be those of quieter pages."""
        movers = self.on_pages(page, page + PAGE_SIZE)
        is_small = sum(region.span.size for region in movers) <= MOST_SLOT_BYTES
        if (
            self._wanted == PAGE
            or not is_small
            or any(self._need_for_order(thread, r) for r in movers)
        ):
            return
        self._engine.holding.hold_others(thread)
        # A hit that is on its way would be lost with its register.
        queued = self._engine.holding.queued_stops()
        if any(queued.get(tid) in (SIGTRAP, SIGSTOP) for tid in self._space.threads):
            return

        def stores_beside(region: Region) -> int:
            return busyness.get(page_down(region.start), 0)

        quieter = [
            r for r in self.unpaged if not r.watch.thread and 2 * stores_beside(r) < busyness[page]
        ]
        quieter.sort(key=stores_beside, reverse=True)
        moved, evicted = list[Region](), list[Region]()
        for region in movers:
            while not self._move_to_hardware(thread, region, region is region.watch.target):
                if not quieter:
                    self._swap_back(thread, moved, evicted)
                    return
                if self.pages.can_close(thread, (victim := quieter.pop()).span):
                    self._assign(thread, victim, PAGE)
                    evicted.append(victim)
            moved.append(region)
        for region in evicted:
            self._fall_back(thread, region, "a watch on a busier page has its debug register now")

    def _swap_back(self, thread: Thread, moved: list[Region], evicted: list[Region]) -> None:
        for region in moved:
            self._assign(thread, region, PAGE)
        for region in evicted:
            self._move_to_hardware(thread, region, region is region.watch.target)


def _counting(region: Region, counter: HitCounter | None) -> Counting | None:
    """What a BPF condition for the watch's target needs, if it is to have one."""
    watch, now = region.watch, time.monotonic()
    request, value = watch.request, watch.value
    has_rested, watch.placed_at = now - watch.placed_at > _SECONDS_A_BPF_CONDITION, now
    if counter is None or region.shared_snapshot is None or region.snapshot is None:
        return None
    if (
        value is None
        or value.bits
        or watch.may_tear
        or not (has_rested or watch.bpf_conditions < _FREE_BPF_CONDITIONS)
    ):
        return None
    watch.bpf_conditions += 1
    return Counting(
        counter, region.shared_snapshot, bool(request.all_stores or request.access & READ)
    )
