"""Hold back a change that takes several stores, and have it reported once, when it is whole."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from tracer.arch.base import READ
from tracer.engine.interface import Instruments
from tracer.engine.tracees import Thread
from tracer.expressions.narrowing import changed_bits
from tracer.expressions.operands import Operand
from tracer.inspection.modules import Program
from tracer.inspection.stacks import StackFrame
from tracer.recording.log import Log
from tracer.symbols.dwarf.locations import Unavailable
from tracer.watch import freeing, unfinished
from tracer.watch.model import Cause, Region, Unfinished, Watch


class LongChanges:
    """`report` compares a watch's snapshots with the bytes given, or else with memory."""

    def __init__(
        self,
        program: Program,
        instruments: Instruments,
        log: Log,
        report: Callable[[Watch, Cause, dict[Region, bytearray] | None], None],
    ) -> None:
        # The watch whose change is being reported.
        self.finishing: Watch | None = None
        self._program = program
        self._instruments = instruments
        self._log = log
        self._report = report

    def begins_in(
        self,
        region: Region,
        value: Operand,
        start: int,
        data: bytes | bytearray,
        cause: Cause,
        is_entry: bool,
    ) -> bool:
        """`value` fills the region, in which `data` has been stored at `start`."""
        if not self._may_wait(region.watch, cause):
            return False
        first, end = changed_bits(region.seen(start, start + len(data)), bytes(data)) or (0, 1)
        parts = self._parts(value, start - region.start, (first, end))
        change = None
        with suppress(ProcessLookupError):
            if is_entry or unfinished.is_container(parts):
                change = unfinished.in_library(self._program, cause)
            if parts and not change:
                wholes = tuple(_spans(parts))
                stored = range(start + first // 8, start + (end + 7) // 8)
                change = unfinished.with_more_stores(self._program, cause, wholes, (stored,))
        if change:
            _keep(change, region, start, start + len(data))
        return self._wait_for(region.watch, change)

    def begins_on_the_way(self, watch: Watch, cause: Cause) -> bool:
        """For a store to what leads to an item of a container."""
        change = None
        with suppress(ProcessLookupError):
            if watch.is_searched and self._may_wait(watch, cause):
                change = unfinished.in_library(self._program, cause)
            if not change and self._may_wait(watch, cause):
                wholes = tuple(range(source.start, source.end) for source in watch.sources)
                change = unfinished.with_more_stores(self._program, cause, wholes, ())
        return self._wait_for(watch, change)

    def _may_wait(self, watch: Watch, cause: Cause) -> bool:
        """A watch on reads reports each access."""
        is_plain = cause.store is not None and not watch.request.access & READ
        return is_plain and watch is not self.finishing

    def _wait_for(self, watch: Watch, change: Unfinished | None) -> bool:
        watch.unfinished = change
        if change and change.exits:
            change.on_exit = partial(self._left_library, watch, change)
            for pointer in change.exits:
                self._instruments.add_trap(change.thread, pointer, change.on_exit)
        return change is not None

    def continues(
        self, region: Region, start: int, end: int, change: Unfinished, cause: Cause
    ) -> bool:
        """False if what has been observed is no part of the change, which is then over."""
        if change.exits:
            return self._continues_in_library(region, start, end, change, cause)
        # A signal can come between the stores, and Go's can move the goroutine to another thread.
        if cause.by == "instruction":
            module = self._program.module_at(cause.pc or 0)
            is_goroutine = module is not None and module.binary.has_go_runtime
            change.is_racy |= cause.thread is not change.thread and not is_goroutine
            change.last, change.thread, more = cause, cause.thread, None
            with suppress(ProcessLookupError):
                wholes = (*change.wholes, *self._begun_beside(region, change, start, end))
                more = unfinished.with_more_stores(self._program, cause, wholes, change.stored)
            if more:
                change.wholes, change.stored = more.wholes, more.stored
            else:
                self.finish(region.watch, cause.thread)
        return True

    def _begun_beside(
        self, region: Region, change: Unfinished, start: int, end: int
    ) -> list[range]:
        """The stores to a struct's members can be mixed, so this one may have begun another."""
        watch, before = region.watch, change.latest.get(region) or region.snapshot
        value = watch.contents[region].value if region in watch.contents else watch.value
        if not (before and value and region not in watch.sources):
            return []
        first, data = start - region.start, watch.space.read(start, end - start)
        bits = changed_bits(bytes(before[first : first + len(data)]), data)
        _keep(change, region, start, end)
        return _spans(self._parts(value, first, bits)) if bits else []

    def _parts(self, value: Operand, offset: int, bits: tuple[int, int]) -> list[Operand]:
        word = self._program.space.abi.word_size
        return unfinished.torn_parts(value, 8 * offset + bits[0], 8 * offset + bits[1], word)

    def _continues_in_library(
        self, region: Region, start: int, end: int, change: Unfinished, cause: Cause
    ) -> bool:
        watch, thread = region.watch, cause.stopped or cause.thread
        # Before each store to a closed page, the change so far is seen again as unexplained.
        if thread is not change.thread or (cause.by == "unknown" and not thread.call):
            if cause.by != "unknown":
                change.is_racy = True
                _keep(change, region, start, end)
            return True
        with suppress(ProcessLookupError):
            if not unfinished.is_same_call(self._program, cause, change):
                self.finish(watch, thread, is_overtaken=cause.by != "unknown")
                return False
            is_storage = cause.store is not None and region in watch.contents
            if is_storage and freeing.is_freed(
                self._program, self._log, watch, cause, watch.current()
            ):
                region.refresh()
                change.latest.pop(region, None)
            elif cause.by != "unknown":
                change.last = cause if cause.store else change.last
                _keep(change, region, start, end)
        return True

    def _left_library(self, watch: Watch, change: Unfinished, thread: Thread, address: int) -> None:
        if watch.unfinished is change and thread is change.thread:
            with suppress(Unavailable):
                frame = StackFrame.innermost(self._program, thread.registers())
                if frame.call_frame_address() < change.call[0]:
                    return
            self.finish(watch, thread)

    def forget(self, watch: Watch) -> None:
        change, watch.unfinished = watch.unfinished, None
        for pointer in change.exits if change else ():
            if change and change.on_exit:
                self._instruments.remove_trap(watch.space, pointer, change.on_exit)

    def finish(self, watch: Watch, thread: Thread, is_overtaken: bool = False) -> None:
        """Report all the stores of the watch's unfinished change as one. `thread` is stopped.

        If it `is_overtaken`, memory already has a store that belongs to the next change.
        """
        if (change := watch.unfinished) is None:
            return
        self.forget(watch)
        cause = replace(
            change.last,
            trap_pc=None,
            own_pc=change.own_pc,
            own_frame=change.call[0],
            racy=change.last.racy or change.is_racy or is_overtaken,
            stopped=None if thread is change.thread else thread,
        )
        self.finishing = watch
        try:
            self._report(watch, cause, change.latest if is_overtaken else None)
        finally:
            self.finishing = None


def _spans(parts: list[Operand]) -> list[range]:
    return [range(part.address or 0, (part.address or 0) + part.size) for part in parts]


def _keep(change: Unfinished, region: Region, start: int, end: int) -> None:
    data = region.watch.space.read(start, end - start)
    if region.snapshot is not None and len(data) == end - start:
        if region not in change.latest:
            change.latest[region] = bytearray(region.snapshot)
        change.latest[region][start - region.start : end - region.start] = data
