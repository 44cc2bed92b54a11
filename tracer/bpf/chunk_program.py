"""The parts of a program that put an entry together in the CPU's scratch buffer, and send it.

R6 is that buffer, and the record's PACKED the length so far. Whatever cannot be copied sets the
record's IS_INCOMPLETE, so that the thread stops.
"""

from __future__ import annotations

from syscalls.capture import LARGEST_PIECE
from tracer.bpf import entries, records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R4, R6, Assembler, Helper, Label
from tracer.bpf.ring import LAST_START, SCRATCH_SIZE, Ring
from tracer.bpf.shared import RECORD, TASK, Shared, add_news

# A place on the stack, which is free between any two chunks.
_SPARE = -8
_NO_WAKEUP, _AVAIL_DATA = 1, 0
_ENTRIES_TO_BE_BUSY = 64


def begin_entry(a: Assembler, ring: Ring, tag: int, size: int, otherwise: Label) -> None:
    """Set R6, and begin an entry whose fixed part has this size."""
    a.store(FRAME, _SPARE, 0)
    a.address(R2, FRAME, _SPARE)
    a.map(R1, ring.scratch_fd)
    a.call(Helper.MAP_LOOKUP_ELEM)
    a.jump_if(R0, "==", 0, otherwise)
    a.move(R6, R0)
    write_tag(a, tag)
    a.store(RECORD, 8 * records.PACKED, size)


def begin_entry_in_record(a: Assembler, tag: int) -> None:
    """Set R6, for a thread that stops. Its record has room for a hit of each debug register."""
    add_news(a, records.HAS_HITS)
    a.load(R6, RECORD, 8 * records.HIT_COUNT)
    with a.when(R6, ">=", records.MOST_HITS):
        add_news(a, records.HAS_LOST)
        a.move(R6, records.MOST_HITS - 1)
    a.address(R1, R6, 1)
    a.store(RECORD, 8 * records.HIT_COUNT, R1)
    a.compute(R6, "*", 8 * records.HIT_WORDS)
    a.compute(R6, "+", RECORD)
    a.compute(R6, "+", 8 * records.HITS)
    write_tag(a, tag)


def write_tag(a: Assembler, tag: int) -> None:
    a.store(R6, 0, tag, 4)
    a.load(R1, RECORD, 8 * records.TID)
    a.store(R6, entries.TID_AT, R1, 4)


def send_entry(a: Assembler, ring: Ring, otherwise: Label, room: int = SCRATCH_SIZE) -> None:
    a.load(R3, RECORD, 8 * records.PACKED)
    a.jump_if(R3, ">", room, otherwise)
    a.map(R1, ring.fd)
    a.move(R2, R6)
    a.move(R4, _NO_WAKEUP)
    a.call(Helper.RINGBUF_OUTPUT)
    a.jump_if(R0, "!=", 0, otherwise)


def leave_room_for_others(a: Assembler, shared: Shared, ring: Ring, stop: Label) -> None:
    """A thread that never sleeps stops early, or all would wait behind it.

    The last eighth is kept for what is copied at the entry of a call, where no thread can stop.
    """
    a.map(R1, ring.fd)
    a.move(R2, _AVAIL_DATA)
    a.call(Helper.RINGBUF_QUERY)
    a.jump_if(R0, ">", ring.size * 7 // 8, stop)
    a.load(R1, TASK, shared.task["nvcsw"])
    a.load(R2, RECORD, 8 * records.SLEEPS)
    a.store(RECORD, 8 * records.SLEEPS, R1)
    a.load(R3, RECORD, 8 * records.CALLS_AWAKE)
    a.compute(R3, "+", 1)
    with a.when(R1, "!=", R2):
        a.move(R3, 0)
    a.store(RECORD, 8 * records.CALLS_AWAKE, R3)
    with a.when(R3, ">", _ENTRIES_TO_BE_BUSY):
        a.jump_if(R0, ">", ring.size * 5 // 8, stop)


def begin_chunk(a: Assembler, kind: int, is_full: Label) -> None:
    """R3 is its address or number. Leaves R1 pointing to room for LARGEST_PIECE bytes."""
    a.load(R1, RECORD, 8 * records.PACKED)
    a.jump_if(R1, ">", LAST_START, is_full)
    a.compute(R1, "+", R6)
    a.store(R1, 0, R3)
    a.store(R1, 12, kind, 4)
    a.compute(R1, "+", entries.CHUNK.size)


def end_chunk(a: Assembler) -> None:
    """R0 is its size."""
    a.load(R1, RECORD, 8 * records.PACKED)
    with a.when(R1, "<=", LAST_START):
        a.address(R2, R1, entries.CHUNK.size)
        a.compute(R2, "+", R0)
        a.store(RECORD, 8 * records.PACKED, R2)
        a.compute(R1, "+", R6)
        a.store(R1, 8, R0, 4)


def copy_chunk(a: Assembler, kind: int, helper: Helper = Helper.PROBE_READ_USER) -> None:
    """Copy R2 bytes from R3, or with a helper for strings at most that many. Nothing for a null."""
    failed, done = Label(), Label()
    a.jump_if(R2, "==", 0, done)
    a.jump_if(R3, "==", 0, done)
    a.jump_if(R2, ">", LARGEST_PIECE, failed)
    a.store(FRAME, _SPARE, R2)
    begin_chunk(a, kind, failed)
    a.call(helper)
    a.jump_if(R0, "s<", 0, failed)
    if helper in (Helper.PROBE_READ_USER, Helper.PROBE_READ_KERNEL):
        a.load(R0, FRAME, _SPARE)
    end_chunk(a)
    a.jump(done)
    a.place(failed)
    a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
    a.place(done)


def stop_if_incomplete(a: Assembler, stop: Label) -> None:
    a.load(R1, RECORD, 8 * records.IS_INCOMPLETE)
    a.jump_if(R1, "!=", 0, stop)
