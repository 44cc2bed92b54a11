"""Say which calls BPF is to capture, and report those that it has."""

from __future__ import annotations

from syscalls.capture import Capture, Plan
from tracer.bpf import records
from tracer.bpf.entries import BYTES_AT, CALL_BODY, HEAD, chunks_in
from tracer.bpf.ring import REQUEST_ROWS, Ring
from tracer.engine.calls.call_copies import add_chunks, add_memory
from tracer.engine.core.control import Control
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.listeners import Need
from tracer.engine.tracees import RepeatCall

# So that `repeats` stays within a few MiB.
_MOST_REPEATS, _LARGEST_REPEAT = 1024, 1024


class CapturedCalls:
    """Programs make the same call again and again, so each is decoded once if its listener agrees.

    `repeats` has what to do for the next, by the bytes of its entry after the head.
    """

    def __init__(self, control: Control, ring: Ring) -> None:
        self.repeats: dict[bytes, RepeatCall] = {}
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
        while self._offered:
            self._ring.withdraw_plan(self._offered.pop())

    def report(
        self, thread: Thread, body: bytes, time: float, duration: float, cpu_time: float
    ) -> None:
        """`body` is the entry without its head."""
        fields = CALL_BODY.unpack_from(body)
        row, has_entry_chunks, pc, result = fields[:4]
        number, name, _, plan = self._shapes[row]
        arguments, before, after = fields[4:10], Capture({}, {}), Capture({}, {})
        at, index = BYTES_AT - HEAD.size, 10
        for piece in plan.pieces:
            if size := fields[index]:
                copy = after if piece.at_exit else before
                add_memory(copy, arguments[piece.argument], body[at : at + size])
                at += size
            index += 1
        call = SystemCall(
            self._abi, number, name, arguments, pc, 0, time, before, True, True, duration, cpu_time
        )
        chunks = self.entry_chunks.pop(thread.tid) + body[at:] if has_entry_chunks else body[at:]
        if chunks:
            call.command = add_chunks(chunks_in(chunks), self._abi.word_size, before, after)
        audience = self._hooks.audiences[name]
        if entered := audience.capture_entered:
            entered(thread, call)
        before.pieces, before.descriptors, call.result = after.pieces, after.descriptors, result
        if exited := audience.capture_exited:
            exited(thread, call)
        if before.has_missed:
            self._refused.add(row)
            self._ring.withdraw_plan(row)
        elif call.repeat and audience.has_one_reader and not has_entry_chunks:
            if len(self.repeats) >= _MOST_REPEATS:
                self.repeats.clear()
            if len(body) <= _LARGEST_REPEAT:
                self.repeats[body] = call.repeat
