"""Choose each region's engine: the fastest that can do the job."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from tracer.arch.base import READ, Span
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, CaughtHit, Counting, Thread
from tracer.errors import UsageError
from tracer.linux.memory import PAGE_SIZE
from tracer.watch.kernel_areas import KernelAreas
from tracer.watch.kernel_stores import KernelStores
from tracer.watch.model import HARDWARE, PAGE, STEP, Region
from tracer.watch.pages import PageGuard

_COST = {
    PAGE: "page protection, which slows stores to its pages",
    STEP: "single-stepping, which is very slow",
}
# Loading a prefilter takes milliseconds, so a watch that moves this often goes without.
_FREE_PREFILTERS, _SECONDS_A_PREFILTER = 8, 0.25


class Placement:
    """The regions of one address space. `wanted` is the engine that the user chose, or auto."""

    def __init__(
        self,
        engine: Engine,
        space: AddressSpace,
        kernel_areas: KernelAreas,
        kernel_stores: KernelStores,
        wanted: str,
        exact: bool,
        note: Callable[[Thread, str], None],
        on_slots: Callable[[Region, Thread, list[Span], int, CaughtHit | None], None],
    ) -> None:
        self.regions: list[Region] = []
        self.pages = PageGuard(engine, space, kernel_areas, self._step_instead, note)
        # Whether to refuse, in place of taking another engine than the one asked for.
        self.strict = False
        self._engine = engine
        self._space = space
        self._wanted = wanted
        self._exact = exact
        self._note = note
        self._on_slots = on_slots
        self._kernel_stores = kernel_stores

    def _need_for_order(self, thread: Thread, region: Region) -> str | None:
        """Why this region needs stores seen in order, which a trap after the store cannot give."""
        if len(self._space.threads) == 1 or self._engine.arch.traps_before_access:
            return None
        if self._exact and not region.watch.thread:
            return "--exact must stop a thread before its store"
        value = region.watch.value
        if value and value.address is None and self._wanted != HARDWARE and not region.watch.thread:
            return "racing threads could hide a change of a computed value"
        return None

    def add(self, thread: Thread, region: Region, is_target: bool) -> None:
        self.regions.append(region)
        if self._wanted in (PAGE, STEP):
            self._assign(thread, region, self._wanted)
        elif need := self._need_for_order(thread, region):
            self._fall_back(thread, region, PAGE, need)
        elif self._add_to_hardware(thread, region, is_target):
            region.engine = HARDWARE
            self._kernel_stores.add(thread, region)
        else:
            reason = f"{region.span.size} more bytes do not fit in the debug registers"
            if self.strict and self._wanted == HARDWARE:
                raise UsageError(
                    f"{region.watch.request}: {reason}, which are few and cover at most 8 aligned "
                    "bytes each; leave out --watch-engine hardware"
                )
            # A null pointer leads into the first page. That is never mapped, so it needs no note.
            self._fall_back(thread, region, PAGE, reason if region.end > PAGE_SIZE else None)

    def _add_to_hardware(self, thread: Thread, region: Region, is_target: bool) -> bool:
        owner = region.watch.thread
        if owner and owner is not thread and not owner.is_stopped:
            return False
        self._kernel_stores.mirror(owner or thread, region)
        listener, counting = (
            partial(self._on_slots, region),
            _counting(region) if is_target else None,
        )
        if self._engine.add_slots(owner or thread, region.span, listener, bool(owner), counting):
            region.listener = listener
        return region.listener is not None

    def _fall_back(self, thread: Thread, region: Region, engine: str, reason: str | None) -> None:
        self._assign(thread, region, engine)
        request = region.watch.request
        if reason and engine not in request.told:
            request.told.add(engine)
            self._note(thread, f"{request} uses {_COST[engine]}: {reason}")

    def _assign(self, thread: Thread, region: Region, engine: str) -> None:
        self._engine.instrument(thread, may_spare=False)
        self._unassign(region)
        region.engine = engine
        self._engine.stop_at_every_call(self._space, region, region.end > PAGE_SIZE)
        if engine == PAGE:
            self.pages.add(region)
        else:
            self._engine.step_space(self._space, region, True)

    def _unassign(self, region: Region) -> None:
        if region.listener:
            self._engine.remove_slots(self._space, region.listener, only=region.watch.thread)
            region.listener = None
        elif region.engine == PAGE:
            self.pages.remove(region)
        self._kernel_stores.remove(region)
        self._engine.step_space(self._space, region, False)

    def _step_instead(self, thread: Thread, region: Region, reason: str) -> None:
        self._fall_back(thread, region, STEP, reason)

    def remove(self, region: Region) -> None:
        self._unassign(region)
        self.regions.remove(region)

    def thread_added(self, thread: Thread) -> None:
        for region in self.regions:
            if region.engine == HARDWARE and (need := self._need_for_order(thread, region)):
                self._fall_back(thread, region, PAGE, need)


def _counting(region: Region) -> Counting | None:
    """What a prefilter for the watch's target needs, if it is to have one."""
    watch, now = region.watch, time.monotonic()
    request, value = watch.request, watch.value
    has_rested, watch.placed_at = now - watch.placed_at > _SECONDS_A_PREFILTER, now
    if request.counter is None or region.mirror is None or region.snapshot is None:
        return None
    if value is None or value.bits or not (has_rested or watch.prefilters < _FREE_PREFILTERS):
        return None
    watch.prefilters += 1
    return Counting(
        request.counter, region.mirror, bool(request.all_stores or request.access & READ)
    )
