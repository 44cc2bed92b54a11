"""Report the entries that the BPF programs have put into the ring, and say which calls go there."""

from __future__ import annotations

import os
from collections.abc import Mapping

from syscalls.capture import Capture, Piece
from tracer.bpf.ring import CALL, CALL_HEADER, HEADER, IS_BUSY, Ring
from tracer.bpf.shared import Shared
from tracer.engine.core.control import Control
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.listeners import Need

_Copies = dict[int, bytes]
_NOTHING: _Copies = {}


class RingReader:
    def __init__(self, control: Control, shared: Shared, threads: Mapping[int, Thread]) -> None:
        self.ring = Ring()
        self._hooks = control.hooks
        self._abi = control.arch.abis[0]
        self._shared = shared
        self._threads = threads
        self._readers = {CALL: self._report_call}
        # The calls whose plan has been asked for, and those whose plan has fallen short.
        self._offered: set[int] = set()
        self._refused: set[int] = set()
        # Kept when a plan is withdrawn, for the entries that are still in the ring.
        self._shapes: dict[int, tuple[str, tuple[Piece, ...]]] = {}

    def offer(self, number: int) -> None:
        """Have this native call captured from now on, if a copy will do for every listener."""
        if number in self._offered or not (name := self._abi.call_names.get(number)):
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
            self._shapes[number] = (name, plan.pieces)
            self.ring.set_plan(number, plan)

    def withdraw_plans(self) -> None:
        while self._offered:
            self.ring.set_plan(self._offered.pop(), None)

    def drain(self) -> None:
        """Report every entry that was begun by now."""
        ring, readers, unpack = self.ring, self._readers, HEADER.unpack_from
        end = ring.produced[0]
        while ring.consumed[0] < end:
            data, at = ring.peek(end), 0
            try:
                while at < len(data):
                    length, tag = unpack(data, at)
                    if length & IS_BUSY:
                        # A program on another CPU is still writing it.
                        os.sched_yield()
                        break
                    # The kernel's own 8 bytes, and its padding to a multiple of 8.
                    start, at = at, at + (length + 15 & ~7)
                    readers[tag](data, start)
            finally:
                ring.consumed[0] += at

    def _report_call(self, data: bytes, at: int) -> None:
        fields = CALL_HEADER.unpack_from(data, at)
        tid, number, pc, sp, entered, returned, cpu, result = fields[:8]
        name, pieces = self._shapes[number]
        arguments, before, after = fields[8:14], _NOTHING, _NOTHING
        if pieces:
            before, after, start, index = {}, {}, at + CALL_HEADER.size, 14
            for piece in pieces:
                if size := fields[index]:
                    copies = after if piece.at_exit else before
                    address = arguments[piece.argument]
                    # Two arguments can point to the same place.
                    if address not in copies or size > len(copies[address]):
                        copies[address] = data[start : start + size]
                    start += size
                index += 1
        thread, audience, memory = self._threads[tid], self._hooks.audiences[name], Capture(before)
        time = self._shared.epoch_time(entered)
        call = SystemCall(self._abi, number, name, arguments, pc, sp, time, memory, True, True)
        if audience.capture_entered:
            audience.capture_entered(thread, call)
        memory.pieces, call.result = after, result
        call.duration, call.cpu_time = (returned - entered) / 1e9, cpu / 1e9
        if audience.capture_exited:
            audience.capture_exited(thread, call)
        if memory.has_missed:
            self._refused.add(number)
            self.ring.set_plan(number, None)
