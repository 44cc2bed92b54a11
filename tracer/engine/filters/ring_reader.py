"""Turn what the BPF programs have put into the ring into captured calls."""

from __future__ import annotations

import os
from collections.abc import Mapping

from syscalls.capture import Piece
from tracer.bpf.ring import HEADER, IS_BUSY, Ring
from tracer.bpf.shared import Shared
from tracer.engine.calls.capturing import Capturing
from tracer.engine.core.threads import Thread
from tracer.engine.tracees import CapturedCall

_NOTHING: dict[int, bytes] = {}


class RingReader:
    def __init__(self, shared: Shared, capturing: Capturing, threads: Mapping[int, Thread]) -> None:
        self.ring = Ring()
        self._shared = shared
        self._capturing = capturing
        self._threads = threads
        self._offered: set[int] = set()
        self._version = capturing.version
        # Kept when a plan is taken away, for the records that are still in the ring.
        self._shapes: dict[int, tuple[str, tuple[Piece, ...]]] = {}

    def review_plans(self) -> None:
        if self._version != self._capturing.version:
            self._version = self._capturing.version
            while self._offered:
                self.ring.set_plan(self._offered.pop(), None)

    def offer(self, number: int) -> None:
        """Have this call captured from now on, if it can be."""
        if number not in self._offered and (plan := self._capturing.plan(number)):
            self._offered.add(number)
            self._shapes[number] = (self._capturing.names[number], plan.pieces)
            self.ring.set_plan(number, plan)

    def drain(self) -> None:
        """Report every call that has returned by now."""
        ring = self.ring
        end = ring.produced[0]
        while ring.consumed[0] < end:
            calls, size = self._parse(ring.peek(end))
            ring.consumed[0] += size
            self._capturing.deliver(calls)
            if not size:
                # A program on another CPU is still writing the first record.
                os.sched_yield()

    def _parse(self, data: bytes) -> tuple[list[CapturedCall], int]:
        calls: list[CapturedCall] = []
        unpack, shapes, threads = HEADER.unpack_from, self._shapes, self._threads
        epoch, at, end, header_size = self._shared.epoch_time(0), 0, len(data), HEADER.size
        while at < end:
            fields = unpack(data, at)
            length, tid, number, entered, returned, cpu, result = fields[:7]
            if length & IS_BUSY:
                break
            name, pieces = shapes[number]
            arguments, before, after = fields[7:13], _NOTHING, _NOTHING
            if pieces:
                before, after, start, index = {}, {}, at + header_size, 13
                for piece in pieces:
                    if size := fields[index]:
                        copies = after if piece.at_exit else before
                        address = arguments[piece.argument]
                        # Two arguments can point to the same place.
                        if address not in copies or size > len(copies[address]):
                            copies[address] = data[start : start + size]
                        start += size
                    index += 1
            time, duration = epoch + entered / 1e9, (returned - entered) / 1e9
            calls.append(
                (threads[tid], name, arguments, result, time, duration, cpu / 1e9, before, after)
            )
            # The kernel's own 8 bytes, and its padding to a multiple of 8.
            at += length + 15 & ~7
        return calls, at
