"""Turn the entries that BPF programs write into calls and hits, and say which calls to capture."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from syscalls.capture import Capture
from tracer.arch.base import EXECUTE, Span
from tracer.bpf.entries import BYTES_AT, CALL_LAYOUT, HIT, HIT_LAYOUT
from tracer.bpf.ring import Ring
from tracer.bpf.shared import Shared
from tracer.engine.core.control import Control
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.filters.thread_copy import ThreadCopy
from tracer.engine.listeners import Need
from tracer.engine.tracees import HitCopy

_Copies = dict[int, bytes]
_NOTHING: _Copies = {}


class EntryReader:
    def __init__(
        self, control: Control, shared: Shared, ring: Ring | None, threads: Mapping[int, Thread]
    ) -> None:
        # The debug register of each BPF condition and who hears of its hits, by its source number.
        self.conditions: dict[int, tuple[Span, Callable[[Thread, Span, HitCopy], None]]] = {}
        self._ring = ring
        self._control = control
        self._hooks = control.hooks
        self._abi = control.arch.abis[0]
        self._shared = shared
        self._threads = threads
        # The calls whose plan has been asked for, and those whose plan has fallen short.
        self._offered: set[int] = set()
        self._refused: set[int] = set()
        # Kept when a plan is withdrawn, for the entries that are still in the ring.
        self._shapes: dict[int, tuple[str, list[tuple[int, bool]]]] = {}

    def offer(self, number: int) -> None:
        """Have this native call captured from now on, if a copy will do for every listener."""
        if (
            not self._ring
            or number in self._offered
            or not (name := self._abi.call_names.get(number))
        ):
            return
        self._offered.add(number)
        interests = self._hooks.audiences[name].interests
        if number in self._refused or any(
            i.need in (Need.NO_CAPTURE, Need.STOP) for i in interests
        ):
            return
        # An entry is laid out by one plan, so it can serve only listeners that agree on that.
        plans = {i.plan(name) if i.plan else None for i in interests if i.need is Need.COPY}
        if len(plans) == 1 and (plan := plans.pop()):
            self._shapes[number] = (name, [(each.argument, each.at_exit) for each in plan.pieces])
            self._ring.set_plan(number, plan)

    def withdraw_plans(self) -> None:
        while self._ring and self._offered:
            self._ring.set_plan(self._offered.pop(), None)

    def drain(self) -> None:
        """Report every entry that was begun in the ring by now."""
        ring = self._ring
        end = ring.produced[0] if ring else 0
        while ring and ring.consumed[0] < end:
            self._report(*ring.take(end), has_stopped=False)

    def report_at_stop(self, entry: bytes) -> None:
        """Report an entry from the record of a thread that has stopped for it."""
        self._report(entry, [0], has_stopped=True)

    def _report(self, data: bytes, starts: list[int], has_stopped: bool) -> None:
        """Report each entry by its tag. Calls are handled in line, for speed."""
        abi, shapes, threads, audiences = (
            self._abi,
            self._shapes,
            self._threads,
            self._hooks.audiences,
        )
        unpack, epoch, memory = CALL_LAYOUT.unpack_from, self._shared.epoch_time(0), Capture({})
        for at in starts:
            # A tag fits its first byte.
            if data[at] == HIT:
                self._report_hit(data, at, has_stopped)
                continue
            fields = unpack(data, at)
            tid, number, pc, sp, entered, returned, cpu, result = fields[:8]
            name, pieces = shapes[number]
            arguments, before, after = fields[8:14], _NOTHING, _NOTHING
            if pieces:
                before, after, start, index = {}, {}, at + BYTES_AT, 14
                for argument, at_exit in pieces:
                    if size := fields[index]:
                        copies, address = after if at_exit else before, arguments[argument]
                        # Two arguments can point to the same place.
                        if address not in copies or size > len(copies[address]):
                            copies[address] = data[start : start + size]
                        start += size
                    index += 1
            thread, audience, memory.pieces = threads[tid], audiences[name], before
            time, duration = epoch + entered / 1e9, (returned - entered) / 1e9
            call = SystemCall(
                abi, number, name, arguments, pc, sp, time, memory, True, True, duration, cpu / 1e9
            )
            if report := audience.capture_entered:
                report(thread, call)
            memory.pieces, call.result = after, result
            if report := audience.capture_exited:
                report(thread, call)
            if memory.has_missed and self._ring:
                memory.has_missed = False
                self._refused.add(number)
                self._ring.set_plan(number, None)

    def _report_hit(self, data: bytes, at: int, has_stopped: bool) -> None:
        tid, source, time, pc, old, new, number, is_racy, pt_regs = HIT_LAYOUT.unpack_from(data, at)
        if source not in self.conditions:
            return
        thread, (slot, listener) = self._threads[tid], self.conditions[source]
        memory = {} if slot.access == EXECUTE else {slot.address: new.to_bytes(slot.size, "little")}
        state = ThreadCopy(thread, pt_regs, memory, has_stopped)
        with self._control.at_time(self._shared.epoch_time(time)):
            listener(thread, slot, HitCopy(state, pc, old, new, number, bool(is_racy)))
