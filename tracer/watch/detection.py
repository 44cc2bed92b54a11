"""From a stop to a cause: which watched memory may have been used, and by whom.

The stop is a debug register's trap, a step, a signal or a system call. Each method
here ends by passing a `Cause` to `Tracker.observe`, which finds out what has changed.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from syscalls import effects
from tracer.arch import native
from tracer.arch.base import INEXACT, READ, WRITE, Span, Step
from tracer.engine.interface import Bpf, Holding, Instruments, Run
from tracer.engine.listeners import (
    CallListener,
    Interest,
    Need,
    RunListener,
    SignalListener,
    StepListener,
    ThreadListener,
)
from tracer.engine.tracees import AddressSpace, HitCopy, SystemCall, Thread
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.linux.signals import SignalInfo
from tracer.watch import races
from tracer.watch.model import HARDWARE, Cause, Region
from tracer.watch.pages.deaths import WORD_SIZE
from tracer.watch.tracking import Tracker

# A region up to this size is compared at every stop; larger ones get this share of the time.
_SMALL = 1 << 16
_SWEEP_SHARE = 0.02
_NEARBY = 1 << 16
# With more parts than this to compare, they too wait for their share of the time.
_FEW = 64
# A region, a part of it, and how that is used.
Part = tuple[Region, int, int, int]
# By the pc of a trap: the instruction that caused it, and its access.
_CULPRITS: Table[int, tuple[int | None, int]] = Table()


class Detection(RunListener, ThreadListener, CallListener, SignalListener, StepListener):
    interests = (Interest(Need.IF_STOPPED),)

    def __init__(
        self,
        run: Run,
        holding: Holding,
        instruments: Instruments,
        bpf: Bpf,
        tid_word: Callable[[Thread], int | None],
        low_overhead: bool,
    ) -> None:
        self.trackers: dict[AddressSpace, Tracker] = {}
        self._run = run
        self._holding = holding
        self._instruments = instruments
        self._bpf = bpf
        self._tid_word = tid_word
        self._low_overhead = low_overhead
        self._next_sweep = self._next_look = 0.0
        self._awaiting_check: set[AddressSpace] = set()
        # For a thread in the middle of a string instruction: the slots that it has hit so far.
        self._unfinished: dict[Thread, dict[Region, list[Span]]] = {}
        # What the instruction that a thread is about to step would store, were it alone.
        self.predicted: dict[Thread, Sequence[tuple[int, bytes]]] = {}
        # Where the kernel stores for each thread that is dying, or is leaving by execve.
        self.death_stores: dict[AddressSpace, dict[Thread, list[Span]]] = {}

    def slots_hit(
        self,
        region: Region,
        thread: Thread,
        slots: list[Span],
        trap_pc: int,
        copy: HitCopy | None,
    ) -> None:
        """A debug register has trapped after the access, so `trap_pc` is past the instruction."""
        space = thread.space
        if region.repeats and not copy and self._repeats(region, thread, trap_pc):
            return
        tracker = self.trackers[space]
        program = tracker.program
        pc, access = program.cache[_CULPRITS].get(trap_pc) or _culprit(
            program, thread, trap_pc, slots[0]
        )
        access = access if region.span.access & READ else WRITE
        cause = Cause(thread, "instruction", access, pc, racy=region.is_shared, trap_pc=trap_pc)
        if pc and (region.span.access & READ or region.watch.request.all_stores):
            cause = replace(cause, used=_used_part(region, thread, pc))
        if pc == trap_pc:
            self._finish_later(region, slots, cause, copy)
        elif copy:
            cause = replace(cause, racy=copy.is_racy or cause.racy)
            tracker.observe(region, region.start, region.end, cause, copy=copy)
        else:
            self._observe_trap(tracker, region, slots, cause)

    def _repeats(self, region: Region, thread: Thread, trap_pc: int) -> bool:
        """Report a change just as that instruction's last one, if nothing else can differ."""
        repeat, snapshot = region.repeats.get((thread, trap_pc)), region.snapshot
        if not (repeat and snapshot) or len(thread.space.threads) > 1 or region.is_shared:
            return False
        data = thread.space.read(region.start, len(snapshot))
        if len(data) < len(snapshot) or bytes(snapshot) == data:
            return False
        old, snapshot[:] = int.from_bytes(snapshot, "little"), data
        repeat(self._run.now, old, int.from_bytes(data, "little"))
        return True

    def _finish_later(
        self, region: Region, slots: list[Span], cause: Cause, copy: HitCopy | None
    ) -> None:
        """A `rep` instruction traps as it goes. It is one change, so first run it to its end."""
        if cause.thread not in self._unfinished:
            cause.thread.at_next_stop(partial(self._finish, cause))
        begun = self._unfinished.setdefault(cause.thread, {})
        if copy and region.snapshot is not None and region not in begun:
            region.snapshot[:] = copy.old.to_bytes(region.span.size, "little")
        begun.setdefault(region, []).extend(slots)

    def _finish(self, cause: Cause, thread: Thread) -> None:
        tracker = self.trackers[thread.space]
        try:
            if native().read_pc(thread.tid) == cause.pc:
                self._instruments.step_once(thread)
        finally:
            for region, slots in self._unfinished.pop(thread, {}).items():
                if region in tracker.placement.regions:
                    access = cause.access if region.span.access & READ else WRITE
                    own = replace(cause, access=access, racy=region.is_shared, trap_pc=None)
                    self._observe_trap(tracker, region, slots, own)

    def _observe_trap(
        self, tracker: Tracker, region: Region, slots: list[Span], cause: Cause
    ) -> None:
        thread, space = cause.thread, cause.thread.space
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
        if region.taken_over and region.taken_over.pop(thread, None) == thread.stops:
            # By now the snapshot is BPF's to move, and the memory has later stores.
            value = int.from_bytes(region.seen(region.start, region.end), "little")
            copy = HitCopy(thread, cause.trap_pc or 0, value, value, 0, True, has_stopped=True)
            tracker.observe(region, region.start, region.end, replace(cause, racy=True), copy=copy)
            return
        data = thread.space.read(start, end - start)
        trapped, running = races.possible_writers(self._holding, thread)
        was_merged = region.merged.pop(thread, None) == thread.stops
        if data == region.seen(start, end):
            # Nothing has changed, unless a known writer has just undone this store.
            running = [other for other in running if other in region.writers]
        region.writers.add(thread)
        for other in (*trapped, *running):
            region.merged[other] = other.stops
        cause = replace(cause, racy=bool(was_merged or trapped or running or cause.racy))
        tracker.observe(region, start, end, cause, data=data)

    def before_step(self, thread: Thread, step: Step) -> None:
        if tracker := self.trackers.get(thread.space):
            begun, parts = self._unfinished.get(thread, ()), overlaps(tracker, step.accesses)
            self.reconcile(tracker, thread, [part for part in parts if part[0] not in begun])

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None:
        tracker, predicted = self.trackers.get(thread.space), self.predicted.pop(thread, ())
        if tracker is None:
            return
        begun = self._unfinished.get(thread, {})
        # Another process is not held for the step, and can have stored just before or after it.
        is_racy = completed and any(
            thread.space.read(at, len(data)) != data for at, data in predicted
        )
        for region, start, end, access in overlaps(tracker, step.accesses):
            if region in begun:
                begun[region].append(Span(start, end - start, access))
                continue
            known = (access & READ if access & INEXACT else access) if completed else 0
            cause = Cause(thread, "instruction", known, step.pc, racy=is_racy and region.is_shared)
            tracker.observe(region, start, end, cause)

    def reconcile(self, tracker: Tracker, thread: Thread, parts: list[Part]) -> bool:
        """Before an instruction uses these parts: report what it is not to be blamed for."""
        changed = [part for part in parts if part[0].differs(part[1], part[2])]
        for region, start, end, _ in changed:
            self._reconcile(tracker, region, start, end, thread)
        return bool(changed)

    def after_signal_frame(self, thread: Thread) -> None:
        if tracker := self.trackers.get(thread.space):
            self._check(tracker, thread, Cause(thread, "kernel"), sweep=False)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if tracker := self.trackers.get(thread.space):
            self._check(tracker, thread)

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker and not call.is_late and not self._is_quiet(tracker, thread):
            self._check(tracker, thread)

    def _is_quiet(self, tracker: Tracker, thread: Thread) -> bool:
        """Whether a quick look at all that is watched shows that there is nothing to explain."""
        placement, space = tracker.placement, thread.space
        if len(placement.regions) != len(placement.unpaged) or self.death_stores.get(space):
            return False
        for region in placement.unpaged:
            size = region.span.size
            if size > _SMALL or bytearray(space.read(region.start, size)) != region.snapshot:
                return False
        return True

    def tick(self) -> None:
        began = time.monotonic()
        if began >= self._next_look:
            for space in list(self.trackers):
                self._look_for_unseen_changes(space)
            self._next_look = began + (time.monotonic() - began) / _SWEEP_SHARE

    def _look_for_unseen_changes(self, space: AddressSpace) -> None:
        """On open pages, and where no call stops, only the clock notices a change."""
        placement = self.trackers[space].placement
        parts = placement.exposed()
        if self._low_overhead:
            parts += [(r, r.start, r.end) for r in placement.unpaged if r.method == HARDWARE]
        if any(region.differs(start, end) for region, start, end in parts):
            if space not in self._awaiting_check:
                self._awaiting_check.add(space)
                space.at_next_stop(self.check_all)
            self._holding.interrupt_any(space)

    def space_ended(self, space: AddressSpace) -> None:
        self._awaiting_check.discard(space)
        self.death_stores.pop(space, None)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        tracker = self.trackers.get(thread.space)
        if tracker is None or self._is_quiet(tracker, thread):
            return
        if call.follows_change:
            # The change is older than the call, which would otherwise be blamed for any.
            self._check(tracker, thread)
        regions, spans = tracker.placement.regions, _stores(thread, call)
        if spans is None or call.name.startswith("mmap"):
            reached = list(regions)
        else:
            reached = regions.in_order([r for span in spans for r in regions.overlapping(*span)])
        for region in reached:
            if (
                spans is None
                and region.span.size <= _SMALL
                and not region.differs(region.start, region.end)
            ):
                continue
            if (span := _stored_by(thread, call, spans, region)) is None:
                continue
            if region.differs(*span) and (
                spans is not None or self._is_only_suspect(region, span, thread)
            ):
                cause = Cause(thread, "kernel", pc=call.pc, syscall=call.name)
                tracker.observe(region, *span, self._marking_races(region, cause))
        self._check(tracker, thread)

    def _is_only_suspect(self, region: Region, span: tuple[int, int], thread: Thread) -> bool:
        """For a call whose buffers are not known. Another thread is then the likelier cause."""
        if not self._is_settled(region, thread):
            return False
        return not any(is_known for is_known, _, _ in self._storing_calls(region, *span, thread))

    def _storing_calls(
        self, region: Region, start: int, end: int, thread: Thread
    ) -> Iterator[tuple[bool, Thread, SystemCall]]:
        """The unfinished calls that may store there, each with whether its buffers are known."""
        self._bpf.learn_calls(thread.space.threads.values())
        for other in thread.space.threads.values():
            if (other is not thread or thread.is_exiting) and (call := other.call):
                spans = _stores(other, call)
                span = _stored_by(other, call, spans, region)
                if span and span[0] < end and start < span[1]:
                    yield spans is not None, other, call

    def _marking_races(self, region: Region, cause: Cause) -> Cause:
        if not self._can_lag(region, cause.thread):
            return cause
        trapped, running = races.possible_writers(self._holding, cause.thread)
        region.merged.update((other, other.stops) for other in (*trapped, *running))
        return replace(cause, racy=bool(trapped or region.writers.intersection(running)))

    def thread_exiting(self, thread: Thread) -> None:
        if tracker := self.trackers.get(thread.space):
            is_last = all(other.is_exiting for other in thread.space.threads.values())
            self._next_sweep = 0.0 if is_last else self._next_sweep
            self._check(tracker, thread)

    def thread_left(self, thread: Thread) -> None:
        self._unfinished.pop(thread, None)
        self.predicted.pop(thread, None)
        if tracker := self.trackers.get(thread.space):
            for region in tracker.placement.unpaged:
                region.merged.pop(thread, None)
                region.writers.discard(thread)

    def check(self, thread: Thread) -> None:
        self._check(self.trackers[thread.space], thread)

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
        placement, sweep = tracker.placement, sweep and began >= self._next_sweep
        if sweep:
            parts = [(region, region.start, region.end) for region in placement.regions]
        else:
            exposed = placement.exposed()
            parts = [(region, region.start, region.end) for region in placement.unpaged]
            parts += exposed if len(exposed) <= _FEW or cause else []
        for region, start, end in parts:
            if sweep or end - start <= _SMALL:
                self._reconcile(tracker, region, start, end, thread, cause, may_wait=True)
        if sweep:
            self._next_sweep = began + (time.monotonic() - began) / _SWEEP_SHARE
        if dying := self.death_stores.get(thread.space):
            present = thread.space.threads.values()
            for over in [t for t in dying if t not in present or not (t.is_exiting or t.call)]:
                del dying[over]

    def _can_lag(self, region: Region, thread: Thread) -> bool:
        """Whether another thread's store can be in memory before its trap is reported."""
        return (
            region.method == HARDWARE
            and len(thread.space.threads) > 1
            and not native().traps_before_access
        )

    def _is_settled(self, region: Region, thread: Thread) -> bool:
        return not (self._can_lag(region, thread) and races.trap_is_coming(self._holding, thread))

    def _reconcile(
        self,
        tracker: Tracker,
        region: Region,
        start: int,
        end: int,
        thread: Thread,
        cause: Cause | None = None,
        may_wait: bool = False,
    ) -> None:
        """Report a change that no trap explains: as another thread's call, or else as `cause`.

        With `may_wait`, a call that is about to return reports it then, after its own record.
        """
        if not region.differs(start, end) or not self._is_settled(region, thread):
            return
        if suspects := list(self._storing_calls(region, start, end, thread)):
            _, other, call = max(suspects, key=lambda suspect: suspect[0])
            if may_wait and races.is_returning(self._holding, other):
                return
            cause = Cause(other, "kernel", pc=call.pc, syscall=call.name)
        for other, spans in self.death_stores.get(thread.space, {}).items():
            if any(
                r is region and r.differs(low, high) for r, low, high, _ in overlaps(tracker, spans)
            ):
                cause = Cause(other, "kernel")
        cause = cause or self._unseen_death(region, start, end)
        cause = cause or Cause(region.watch.thread or thread, "unknown")
        tracker.observe(region, start, end, replace(cause, stopped=thread))

    def _unseen_death(self, region: Region, start: int, end: int) -> Cause | None:
        """The kernel, if it has cleared the tid word of a thread that died without an exit stop."""
        for other in region.watch.space.threads.values():
            word = self._tid_word(other) or 0
            is_changed = start <= word < end and region.differs(word, min(end, word + WORD_SIZE))
            if is_changed and races.is_dying(other):
                return Cause(other, "kernel")
        return None


def _extent(slots: list[Span]) -> tuple[int, int]:
    return min(slots).address, max(slot.address + slot.size for slot in slots)


def _used_part(region: Region, thread: Thread, pc: int) -> tuple[int, int] | None:
    """An access that changes nothing shows its member only in the instruction's operands."""
    value, space = region.watch.value, thread.space
    if value is None or value.type.is_scalar:
        return None
    spans = space.instructions.trapped_bytes(thread.tid, pc, space.read)
    inside = [span for span in spans if span.overlaps(region.start, region.end)]
    return _extent(inside) if inside else None


def _culprit(program: Program, thread: Thread, pc: int, slot: Span) -> tuple[int | None, int]:
    """The instruction behind a trap at `pc`, and its access. Decoded once for each pc."""
    space, start = thread.space, program.function_start(pc - 1)
    culprit, access, is_fixed = space.instructions.trapped_access(
        thread.tid, pc, start, space.read, slot
    )
    if is_fixed and program.module_at(pc):
        program.cache[_CULPRITS][pc] = (culprit or None, access)
    return culprit or None, access


def is_culprit_known(program: Program, trap_pc: int) -> bool:
    """Whether the instruction behind a trap there is the same whatever the registers are."""
    return trap_pc in program.cache[_CULPRITS]


def overlaps(tracker: Tracker, accesses: Sequence[Span] | None) -> list[Part]:
    """The parts of regions that an instruction uses. With None, it may use any."""
    regions = tracker.placement.regions
    if accesses is None:
        return [(region, region.start, region.end, 0) for region in regions]
    parts: dict[Region, Part] = {}
    for address, size, access in accesses:
        for region in regions.overlapping(address, address + size):
            start, end = max(region.start, address), min(region.end, address + size)
            _, low, high, earlier = parts.get(region) or (region, start, end, 0)
            parts[region] = (region, min(start, low), max(end, high), access | earlier)
    return list(parts.values())


def _stores(thread: Thread, call: SystemCall) -> list[tuple[int, int]] | None:
    result = None if call.is_suspended else call.result
    return effects.stores(call.abi, call.name, call.arguments, thread.space.read, result)


def _stored_by(
    thread: Thread, call: SystemCall, spans: list[tuple[int, int]] | None, region: Region
) -> tuple[int, int] | None:
    """The part of a region that a call with these stores may have changed."""
    if call.name.startswith("mmap") and region.snapshot is None:
        spans = None
    if spans is None:
        is_near = any(region.start - _NEARBY < value < region.end for value in call.arguments)
        # In shared memory, another process is a likelier cause than a call with no pointer to it.
        is_likely = is_near or not region.is_shared
        return (region.start, region.end) if is_likely else None
    spans = [(start, end) for start, end in spans if start < region.end and region.start < end]
    if not spans:
        return None
    return max(region.start, min(spans)[0]), min(region.end, max(end for _, end in spans))
