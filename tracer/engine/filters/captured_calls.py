"""Say which calls BPF is to capture, and report those that it has."""

from __future__ import annotations

from syscalls.capture import Capture, Plan
from tracer.bpf import records
from tracer.bpf.entries import BYTES_AT, CALL_BODY, HEAD
from tracer.bpf.ring import REQUEST_ROWS, Ring
from tracer.engine.calls.call_copies import add_chunks
from tracer.engine.core.control import Control
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.listeners import Need
from tracer.engine.tracees import RepeatCall

# So that `repeats` stays within a few MiB.
_MOST_REPEATS, _LARGEST_REPEAT = 1024, 1024
_unpack_body, _BYTES_AT = CALL_BODY.unpack_from, BYTES_AT - HEAD.size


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
        audience = self._hooks.audiences[name]
        if entered := audience.capture_entered:
            entered(thread, call)
        memory.pieces, memory.descriptors, call.result = after, at_exit.descriptors, result
        if exited := audience.capture_exited:
            exited(thread, call)
        if memory.has_missed:
            self._refused.add(row)
            self._ring.withdraw_plan(row)
        elif call.repeat and audience.has_one_reader and not has_entry_chunks:
            if len(self.repeats) >= _MOST_REPEATS:
                self.repeats.clear()
            if len(body) <= _LARGEST_REPEAT:
                self.repeats[body] = call.repeat
