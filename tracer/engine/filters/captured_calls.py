"""Say which calls BPF is to capture, and report those that it has."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from msgspec import Struct

from syscalls.capture import Capture, Plan
from tracer.bpf import records
from tracer.bpf.entries import BYTES_AT, CALL_BODY, HEAD
from tracer.bpf.ring import REQUEST_ROWS, Ring
from tracer.engine.calls.call_copies import add_chunks
from tracer.engine.core.control import Control
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.listeners import Need
from tracer.engine.tracees import KeepCall, RepeatCall

# So that `repeats` stays within a few MiB.
_MOST_REPEATS, _LARGEST_REPEAT = 1024, 1024
_unpack_body, _BYTES_AT = CALL_BODY.unpack_from, BYTES_AT - HEAD.size
# An entry's row, and whether its chunks are an entry of their own.
_unpack_row, ROW_SIZE = struct.Struct("<II").unpack_from, 8


class CapturedCalls:
    """Programs make the same call again and again, so each is decoded once if its listener agrees.

    `repeats` has what to do for the next, by the bytes of its entry after the head.
    """

    def __init__(self, control: Control, ring: Ring) -> None:
        self.repeats: dict[bytes, RepeatCall] = {}
        # Who takes the calls undecoded, by the first `ROW_SIZE` bytes of that.
        self.keepers: dict[bytes, KeepCall] = {}
        # By tid: the chunks from the entry of its call, if they were too large for its record.
        self.entry_chunks: dict[int, bytes] = {}
        self._ring = ring
        self._hooks = control.hooks
        self._abi = control.arch.abis[0]
        # The rows whose plan has been asked for, and those whose plan has fallen short.
        self._offered: set[int] = set()
        self._refused: set[int] = set()
        # By row: the call's number and name, its request and its plan. Kept when the plan is
        # withdrawn, for the entries that are still in the ring.
        self._shapes: dict[int, tuple[int, str, int | None, Plan]] = {}

    def offer(self, call: SystemCall) -> None:
        """Have such calls captured from now on, if a copy will do for every listener."""
        name, request, row = call.name, None, call.number
        if call.abi is not self._abi or name not in self._abi.call_numbers:
            return
        if name == "ioctl":
            request = call.arguments[1] & 0xFFFFFFFF
            row = records.CALL_NUMBERS + request % REQUEST_ROWS
        if row in self._offered or (row in self._shapes and self._shapes[row][2] != request):
            return
        self._offered.add(row)
        interests = self._hooks.audiences[name].interests
        if row in self._refused or any(i.need in (Need.NO_CAPTURE, Need.STOP) for i in interests):
            return
        # An entry is laid out by one plan, so it can serve only listeners that agree on that.
        copying = (interest for interest in interests if interest.need is Need.COPY)
        plans = {each.plan(name, request) if each.plan else None for each in copying}
        if len(plans) == 1 and (plan := plans.pop()):
            self._shapes[row] = (call.number, name, request, plan)
            self._ring.set_plan(row, plan, request or 0)

    def withdraw_plans(self) -> None:
        self.repeats.clear()
        self.keepers.clear()
        while self._offered:
            self._ring.withdraw_plan(self._offered.pop())

    def unpack(
        self, thread: Thread, body: bytes, time: float, duration: float, cpu_time: float
    ) -> tuple[SystemCall, Capture, Capture, int]:
        """The call at its entry; its memory; that at its exit; and its result.

        `body` is the entry without its head.
        """
        fields = _unpack_body(body)
        row, has_entry_chunks, pc, result = fields[:4]
        number, name, _, plan = self._shapes[row]
        arguments, at, index = fields[4:10], _BYTES_AT, 10
        before: dict[int, bytes] = {}
        after: dict[int, bytes] = {}
        for piece in plan.pieces:
            if size := fields[index]:
                copies, address = after if piece.at_exit else before, arguments[piece.argument]
                # Two arguments can point to the same place.
                if address not in copies or size > len(copies[address]):
                    copies[address] = body[at : at + size]
                at += size
            index += 1
        memory, at_exit = Capture(before, {}, thread=thread), Capture(after, {})
        call = SystemCall(
            self._abi, number, name, arguments, pc, 0, time, memory, True, True, duration, cpu_time
        )
        if at < len(body) or has_entry_chunks:
            chunks = (
                self.entry_chunks.pop(thread.tid) + body[at:] if has_entry_chunks else body[at:]
            )
            call.command = add_chunks(chunks, self._abi.word_size, memory, at_exit)
        return call, memory, at_exit, result

    def report(
        self, thread: Thread, body: bytes, time: float, duration: float, cpu_time: float
    ) -> None:
        call, memory, at_exit, result = self.unpack(thread, body, time, duration, cpu_time)
        audience = self._hooks.audiences[call.name]
        if entered := audience.capture_entered:
            entered(thread, call)
        memory.pieces, memory.descriptors, call.result = at_exit.pieces, at_exit.descriptors, result
        if exited := audience.capture_exited:
            exited(thread, call)
        row, has_entry_chunks = _unpack_row(body)
        if memory.has_missed:
            self._refused.add(row)
            self._ring.withdraw_plan(row)
        elif has_entry_chunks or not audience.has_one_reader:
            return
        elif call.keep:
            self.keepers[body[:ROW_SIZE]] = call.keep
        elif call.repeat:
            if len(self.repeats) >= _MOST_REPEATS:
                self.repeats.clear()
            if len(body) <= _LARGEST_REPEAT:
                self.repeats[body] = call.repeat


class KeptCall(Struct, gc=False):
    """Implements `KeptCall` of `tracees.py`."""

    calls: CapturedCalls
    thread: Thread
    tid: int
    time: float
    entry: bytes

    def stages(self) -> Iterator[SystemCall]:
        *_, began, ended, cpu_time = HEAD.unpack_from(self.entry)
        times = self.time, (ended - began) / 1e9, cpu_time / 1e9
        call, memory, at_exit, result = self.calls.unpack(
            self.thread, self.entry[HEAD.size :], *times
        )
        yield call
        memory.pieces, memory.descriptors, call.result = at_exit.pieces, at_exit.descriptors, result
        yield call
