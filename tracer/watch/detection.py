"""From a stop to a cause: which watched memory may have been used, and by whom.

The stop is a debug register's trap, a page fault, a step, a signal or a system call. Each method
here ends by passing a `Cause` to `Tracker.observe`, which finds out what has changed.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial

from msgspec.structs import replace

from syscalls import effects
from tracer.arch.base import INEXACT, READ, WRITE, Span, Step
from tracer.engine.handler import Handler
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, CaughtHit, SystemCall, Thread
from tracer.inspection.modules import Program
from tracer.linux import procfs
from tracer.linux.signals import SEGV_ACCERR, Dispositions, SignalInfo, signal_set
from tracer.watch import races
from tracer.watch.model import HARDWARE, Cause, Region
from tracer.watch.tracking import Tracker

# A region up to this size is compared at every stop; larger ones get this share of the time.
_SMALL = 1 << 16
_SWEEP_SHARE = 0.02
_NEARBY = 1 << 16


class Detection(Handler):
    def __init__(self, engine: Engine, low_overhead: bool) -> None:
        self.trackers: dict[AddressSpace, Tracker] = {}
        self._engine = engine
        self._low_overhead = low_overhead
        self._next_sweep = 0.0
        self._awaiting_check: set[AddressSpace] = set()

    def slots_hit(
        self,
        region: Region,
        thread: Thread,
        slots: list[Span],
        trap_pc: int,
        caught: CaughtHit | None,
    ) -> None:
        """A debug register has trapped after the access, so `trap_pc` is past the instruction."""
        space = thread.space
        tracker = self.trackers[space]
        program = tracker.program
        pc, access = program.cache.get(("trap", trap_pc)) or _culprit(
            program, thread, trap_pc, slots[0]
        )
        access = access if region.span.access & READ else WRITE
        cause = Cause(thread, "instruction", access, pc, trap_pc=trap_pc)
        if caught:
            cause = replace(cause, racy=caught.is_racy)
            tracker.observe(region, region.start, region.end, cause, caught=caught)
            return
        if len(space.threads) == 1 or region.watch.thread:
            data = bytearray(space.read(region.start, region.span.size))
            if data != region.snapshot:
                tracker.observe(region, region.start, region.end, cause, data)
            else:
                tracker.observe(region, *_extent(slots), cause)
            return
        low, high = _extent(slots)
        if cause.access == READ:
            # What another thread has stored meanwhile is for its own trap to report.
            self._reconcile(tracker, region, low, high, thread)
            tracker.observe(region, low, high, cause, data=region.seen(low, high))
        else:
            value = region.watch.value
            if region is not region.watch.target or (value and value.type.is_scalar):
                low, high = region.start, region.end
            self._observe_among_threads(tracker, region, low, high, cause)

    def _observe_among_threads(
        self, tracker: Tracker, region: Region, start: int, end: int, cause: Cause
    ) -> None:
        thread = cause.thread
        data = thread.space.read(start, end - start)
        trapped, running = races.possible_writers(self._engine, thread)
        was_merged = region.merged.pop(thread, None) == thread.stops
        if data == region.seen(start, end):
            # Nothing has changed, unless a known writer has just undone this store.
            running = [other for other in running if other in region.writers]
        region.writers.add(thread)
        for other in (*trapped, *running):
            region.merged[other] = other.stops
        cause = replace(cause, racy=bool(was_merged or trapped or running))
        tracker.observe(region, start, end, cause, data=data)

    def claim_fault(self, thread: Thread, info: SignalInfo) -> Callable[[], object] | None:
        tracker = self.trackers.get(thread.space)
        if info.code != SEGV_ACCERR or not tracker:
            return None
        address = info.address & thread.space.abi.address_mask
        if not tracker.placement.pages.explains(thread, address):
            return None
        return partial(self._engine.step_once, thread, address)

    def before_step(self, thread: Thread, step: Step) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker is None or (step.accesses is not None and not step.accesses):
            return
        for region, start, end, _ in list(_overlaps(tracker, thread, step)):
            self._reconcile(tracker, region, start, end, thread)
        if thread.space.has_protected_pages:
            pages = tracker.placement.pages
            if step.accesses is None:
                pages.open(thread)
            else:
                uses = [
                    (s.address, s.address + s.size, bool(s.access & WRITE)) for s in step.accesses
                ]
                pages.open(thread, uses)

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker is None:
            return
        tracker.placement.pages.step_ended(thread)
        for region, start, end, access in list(_overlaps(tracker, thread, step)):
            known = (access & READ if access & INEXACT else access) if completed else 0
            tracker.observe(region, start, end, Cause(thread, "instruction", known, step.pc))

    def before_running(self, thread: Thread) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker and tracker.placement.pages.is_active:
            tracker.placement.pages.settle(thread)

    def before_signal_frame(self, thread: Thread) -> None:
        tracker = self.trackers.get(thread.space)
        is_guarded = thread.space.has_protected_pages
        if tracker and is_guarded and Dispositions(thread.tid).caught & signal_set(thread.signal):
            tracker.placement.pages.open(thread)

    def after_signal_frame(self, thread: Thread) -> None:
        if tracker := self.trackers.get(thread.space):
            self._check(tracker, thread, Cause(thread, "kernel"), sweep=False)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if tracker := self.trackers.get(thread.space):
            self._check(tracker, thread)

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker and not call.is_late:
            self._check(tracker, thread)
            if tracker.placement.pages.is_active:
                tracker.placement.pages.call_entered(thread, call)

    def call_suspended(self, thread: Thread, call: SystemCall) -> None:
        if tracker := self.trackers.get(thread.space):
            tracker.placement.pages.call_left(thread, None)

    def call_resumed(self, thread: Thread, call: SystemCall) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker and tracker.placement.pages.is_active:
            tracker.placement.pages.call_entered(thread, call)

    def tick(self) -> None:
        for tracker in list(self.trackers.values()):
            tracker.placement.pages.wake_sleepers()
        if self._low_overhead:
            for space in self.trackers:
                self._look_for_unseen_changes(space)

    def _look_for_unseen_changes(self, space: AddressSpace) -> None:
        """No call stops, so only the clock notices what the kernel has stored."""
        regions = self.trackers[space].placement.regions
        if any(r.engine == HARDWARE and r.differs(r.start, r.end) for r in regions):
            if space not in self._awaiting_check:
                self._awaiting_check.add(space)
                self._engine.at_next_stop_in(space, self.check_all)
            self._engine.stop_any(space)

    def space_ended(self, space: AddressSpace) -> None:
        self._awaiting_check.discard(space)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker is None:
            return
        tracker.placement.pages.call_left(thread, call)
        if call.follows_change:
            # The change is older than the call, which would otherwise be blamed for any.
            self._check(tracker, thread)
        for region in tracker.placement.regions.copy():
            is_small = region.span.size <= _SMALL
            if is_small and not region.differs(region.start, region.end):
                continue
            if (span := _stored_by(thread, call, region)) is None:
                continue
            # If we do not know the call's buffers, another thread's store is the likelier cause,
            # so first make sure that no trap is on its way.
            is_likely = call.name in effects.direct_buffers(call.abi)
            if region.differs(*span) and (is_likely or self._is_settled(region, thread)):
                cause = Cause(thread, "kernel", pc=call.pc, syscall=call.name)
                tracker.observe(region, *span, self._marking_races(region, cause))
        self._check(tracker, thread)

    def _marking_races(self, region: Region, cause: Cause) -> Cause:
        if not self._can_lag(region, cause.thread):
            return cause
        trapped, running = races.possible_writers(self._engine, cause.thread)
        region.merged.update((other, other.stops) for other in (*trapped, *running))
        return replace(cause, racy=bool(trapped or region.writers.intersection(running)))

    def thread_exiting(self, thread: Thread) -> None:
        if tracker := self.trackers.get(thread.space):
            is_last = all(other.is_exiting for other in thread.space.threads.values())
            self._next_sweep = 0.0 if is_last else self._next_sweep
            self._check(tracker, thread)

    def thread_left(self, thread: Thread) -> None:
        if tracker := self.trackers.get(thread.space):
            tracker.placement.pages.call_left(thread, None)
            for region in tracker.placement.regions:
                region.merged.pop(thread, None)
                region.writers.discard(thread)

    def check_all(self, thread: Thread) -> None:
        self._awaiting_check.discard(thread.space)
        self._next_sweep = 0.0
        if tracker := self.trackers.get(thread.space):
            self._check(tracker, thread)

    def _check(
        self, tracker: Tracker, thread: Thread, cause: Cause | None = None, sweep: bool = True
    ) -> None:
        """Look for changes that no trap has told of."""
        began = time.monotonic()
        sweep = sweep and began >= self._next_sweep
        for region in tracker.placement.regions.copy():
            if sweep or region.span.size <= _SMALL:
                self._reconcile(tracker, region, region.start, region.end, thread, cause)
        if sweep:
            self._next_sweep = began + (time.monotonic() - began) / _SWEEP_SHARE

    def _can_lag(self, region: Region, thread: Thread) -> bool:
        """Whether another thread's store can be in memory before its trap is reported."""
        return (
            region.engine == HARDWARE
            and len(thread.space.threads) > 1
            and not self._engine.arch.traps_before_access
        )

    def _is_settled(self, region: Region, thread: Thread) -> bool:
        return not (self._can_lag(region, thread) and races.trap_is_coming(self._engine, thread))

    def _reconcile(
        self,
        tracker: Tracker,
        region: Region,
        start: int,
        end: int,
        thread: Thread,
        cause: Cause | None = None,
    ) -> None:
        """Report a change that no trap explains: as another thread's call, or else as `cause`."""
        if not region.differs(start, end) or not self._is_settled(region, thread):
            return
        self._engine.reveal_calls(thread.space)
        for other in thread.space.threads.values():
            call = other.call if other is not thread else None
            span = _stored_by(other, call, region) if call else None
            if call and span and span[0] < end and start < span[1]:
                cause = Cause(other, "kernel", pc=call.pc, syscall=call.name)
                break
        cause = cause or Cause(thread, "unknown")
        tracker.observe(region, start, end, replace(cause, stopped=thread))


def _extent(slots: list[Span]) -> tuple[int, int]:
    return min(slots).address, sum(max(slots)[:2])


def _culprit(program: Program, thread: Thread, pc: int, slot: Span) -> tuple[int | None, int]:
    """The instruction behind a trap at `pc`, and its access. Decoded once for each pc."""
    space, start = thread.space, program.function_start(pc - 1)
    culprit, access, is_fixed = space.instructions.trapped_access(
        thread.tid, pc, start, space.read, slot
    )
    if is_fixed and program.module_at(pc):
        program.cache["trap", pc] = (culprit or None, access)
    return culprit or None, access


def _overlaps(
    tracker: Tracker, thread: Thread, step: Step
) -> Iterator[tuple[Region, int, int, int]]:
    """Each region that a step uses, the part of it, and how."""
    for region in tracker.placement.regions:
        if step.accesses is None:
            yield region, region.start, region.end, 0
            continue
        spans = [span for span in step.accesses if span.overlaps(region.start, region.end)]
        if spans:
            start = max(region.start, min(span.address for span in spans))
            end = min(region.end, max(span.address + span.size for span in spans))
            yield region, start, end, spans[0].access | spans[-1].access


def _stored_by(thread: Thread, call: SystemCall, region: Region) -> tuple[int, int] | None:
    """The part of a region that a call may have changed."""
    spans = effects.stores(call.abi, call.name, call.arguments, thread.space.read)
    if call.name.startswith("mmap") and region.snapshot is None:
        spans = None
    if spans is None:
        is_near = any(region.start - _NEARBY < value < region.end for value in call.arguments)
        # In shared memory, another process is a likelier cause than a call with no pointer to it.
        is_likely = is_near or not procfs.is_shared(thread.tid, region.start, region.end)
        return (region.start, region.end) if is_likely else None
    spans = [(start, end) for start, end in spans if start < region.end and region.start < end]
    if not spans:
        return None
    return max(region.start, min(spans)[0]), min(region.end, max(end for _, end in spans))
