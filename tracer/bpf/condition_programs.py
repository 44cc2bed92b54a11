"""The program on a perf breakpoint: count the hit, and test it. Capture a true one, or stop.

Whatever it cannot decide, it leaves to the loop: a hit at a pc that it has no condition for, memory
that is not resident, or a division by zero.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from syscalls.abi import Abi
from tracer import terms
from tracer.arch import native
from tracer.bpf import chunk_program as chunks
from tracer.bpf import entries, records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R6, Assembler, Helper, Label
from tracer.bpf.ring import Ring
from tracer.bpf.shared import RECORD, TASK, Shared
from tracer.bpf.term_compiler import NEW, NUMBER, OLD, REGISTERS, TermCompiler

# More places on the program's stack. _RIVAL_AT is the time of the last hit, if another thread's.
_FLAGS, _VERDICT, _NOW, _RIVAL_AT, _CODE = range(NUMBER - 8, NUMBER - 48, -8)
_NO_HIT, _HIT, _HIT_IF_RACING = range(3)
_ATTEMPTS = 4
# Two threads are racing if they hit within the first time of each other, or within the second if
# the later one finds no change. For the third time from then, a store that seems to change nothing
# may have been merged into another's, and so counts.
_RACE_NANOSECONDS, _MERGE_NANOSECONDS, _CONTENDED_NANOSECONDS = 100_000, 1_000_000, 100_000_000
# A hypervisor can suspend a CPU between a store and its program, for about this long at most.
_STALL_NANOSECONDS = 1_000_000_000


class Subject(NamedTuple):
    """Offsets of cells. A breakpoint has no snapshot; a watch's has 1, 2, 4 or 8 bytes."""

    own: int
    generation: int
    counter: int
    snapshot: int | None
    size: int
    # Whether an access that leaves the value as it was is a hit too.
    counts_unchanged: bool
    # Tells the loop whose hit it is.
    source: int


def condition_program(
    shared: Shared,
    ring: Ring,
    abi: Abi,
    subject: Subject,
    tests: Mapping[int | None, terms.Term],
    plans: Mapping[int, terms.HitPlan],
) -> bytes:
    """`tests` has the condition for each pc, and under None for any other.

    A true hit stops unless its pc has a plan. Raises OverflowError if a term is too large.
    """
    a, done, stop, is_true = Assembler(), Label(), Label(), Label()
    a.move(REGISTERS, R1)
    shared.find_thread(a, done)
    a.load(R1, RECORD, 8 * records.BREAKPOINT_RUNS)
    a.compute(R1, "+", 1)
    a.store(RECORD, 8 * records.BREAKPOINT_RUNS, R1)
    for place in (OLD, NEW, NUMBER, _FLAGS):
        a.store(FRAME, place, 0)
    a.store(FRAME, _VERDICT, _HIT)
    a.call(Helper.KTIME_GET_NS)
    a.store(FRAME, _NOW, R0)
    if subject.snapshot is not None:
        _take_new_value(a, shared, subject)
        _stop_if_midway(a, stop)

    a.map_value(R1, shared.block.fd, subject.own)
    a.load(R1, R1, 8 * records.GENERATION)
    a.jump_if(R1, "!=", subject.generation, stop)
    compiler, by_test = TermCompiler(a, abi, stop), {test: Label() for test in tests.values()}
    compiler.branch_by_pc({pc: by_test[test] for pc, test in tests.items() if pc is not None})
    a.jump(by_test[tests[None]] if None in tests else stop)
    for test, label in by_test.items():
        a.place(label)
        a.load(R1, FRAME, _VERDICT)
        a.jump_if(R1, "==", _NO_HIT, done)
        with a.when(R1, "==", _HIT):
            _count(a, shared, subject)
        compiler.term(test, 0)
        a.jump_if(R0, "==", 0, done)
        a.jump(is_true)

    a.place(is_true)
    if plans:
        by_plan = {plan: Label() for plan in plans.values()}
        chunks.leave_room_for_others(a, shared, ring, stop)
        compiler.branch_by_pc({pc: by_plan[plan] for pc, plan in plans.items()})
        a.jump(stop)
        for plan, label in by_plan.items():
            a.place(label)
            _capture(a, ring, compiler, subject, plan, stop)
            a.jump(done)

    a.place(stop)
    chunks.begin_entry_in_record(a, entries.HIT)
    _write_hit(a, subject, has_registers=True)
    shared.ask_for_stop(a)
    a.place(done)
    # Zero also keeps perf from doing anything with the event.
    a.exit(0)
    return a.assemble()


def _take_new_value(a: Assembler, shared: Shared, subject: Subject) -> None:
    """Move the snapshot on from the old value to the new one. R6 is its cell."""
    assert subject.snapshot is not None
    value, settled = 8 * records.SNAPSHOT_BYTES, Label()
    runtime = sum(map(shared.types.offset, ("task_struct.se", "sched_entity.sum_exec_runtime")))
    a.map_value(R6, shared.block.fd, subject.snapshot)
    # Announce this store first, so that a thread whose change we take over is sure to see us.
    a.load(R3, FRAME, _NOW)
    a.exchange(R6, 8 * records.LAST_WRITTEN_AT, R3)
    a.load(R2, RECORD, 8 * records.TID)
    a.move(R1, R2)
    a.exchange(R6, 8 * records.LAST_WRITER, R1)
    with a.when(R1, "==", R2):
        a.move(R3, 0)
    a.store(FRAME, _RIVAL_AT, R3)
    _note_race_within(a, _RACE_NANOSECONDS)
    # The snapshot is read before the memory, so that a racing thread can never take it backwards.
    for _ in range(_ATTEMPTS):
        a.load(R1, R6, value)
        a.store(FRAME, OLD, R1)
        a.address(R1, FRAME, NEW)
        a.move(R2, subject.size)
        a.load(R3, R6, 8 * records.SNAPSHOT_ADDRESS)
        a.call(Helper.PROBE_READ_USER)
        # The thread has just used this memory, so only a racing munmap makes the read fail.
        with a.when(R0, "==", 0):
            a.load(R0, FRAME, OLD)
            a.load(R1, FRAME, NEW)
            a.compare_exchange(R6, value, R1)
            a.load(R1, FRAME, OLD)
            a.jump_if(R0, "==", R1, settled)
    # Other threads have taken the snapshot past this store.
    a.load(R1, R6, value)
    a.store(FRAME, OLD, R1)
    a.store(FRAME, NEW, R1)
    a.place(settled)

    a.load(R1, FRAME, OLD)
    a.load(R2, FRAME, NEW)
    with a.when(R1, "==", R2):
        a.store(FRAME, _FLAGS, entries.IS_UNCHANGED)
        _note_race_within(a, _MERGE_NANOSECONDS)
        # Without a tick since the thread's last hit, a longer time means that its CPU stood still.
        a.load(R1, TASK, runtime)
        a.load(R2, RECORD, 8 * records.RUNTIME_AT_HIT)
        with a.when(R1, "==", R2):
            _note_race_within(a, _STALL_NANOSECONDS)
    a.load(R1, TASK, runtime)
    a.store(RECORD, 8 * records.RUNTIME_AT_HIT, R1)
    a.load(R0, FRAME, _NOW)
    a.load(R1, R6, 8 * records.LAST_WRITER)
    a.load(R2, RECORD, 8 * records.TID)
    with a.when(R1, "!=", R2):
        a.move(R3, R0)
        _note_race(a)
    a.load(R1, R6, 8 * records.CONTENDED_AT)
    a.compute(R1, "+", _CONTENDED_NANOSECONDS)
    a.load(R2, FRAME, _FLAGS)
    with a.when(R0, "<", R1):
        a.compute(R2, "|", entries.IS_RACY)
        a.store(FRAME, _FLAGS, R2)
    if not subject.counts_unchanged:
        _judge_unchanged(a, shared)


def _judge_unchanged(a: Assembler, shared: Shared) -> None:
    """A store that changes nothing is no hit, unless a racing one has undone it. R2 has its flags.

    At the start of a race, the other thread may be yet to announce its store. So among threads,
    the first such store after a change is left to the loop, which sees it later.
    """
    a.load(R3, R6, 8 * records.LAST_FLAGS)
    a.store(R6, 8 * records.LAST_FLAGS, R2)
    with a.when(R2, "==", entries.IS_UNCHANGED):
        a.store(FRAME, _VERDICT, _NO_HIT)
        with a.when(R3, "!=", entries.IS_UNCHANGED):
            a.load(R1, TASK, shared.types.offset("task_struct.signal"))
            a.load(R1, R1, shared.types.offset("signal_struct.nr_threads"), 4)
            with a.when(R1, ">", 1):
                a.store(FRAME, _VERDICT, _HIT_IF_RACING)


def _note_race_within(a: Assembler, nanoseconds: int) -> None:
    """If another thread has hit that shortly before. Its hit may have taken this store's value."""
    a.load(R0, FRAME, _NOW)
    a.load(R3, FRAME, _RIVAL_AT)
    a.address(R1, R3, nanoseconds)
    with a.when(R0, "<", R1):
        _note_race(a)


def _note_race(a: Assembler) -> None:
    """R0 is the time now, and R3 that of the earlier of the two hits."""
    a.load(R1, R6, 8 * records.CONTENDED_AT)
    a.compute(R1, "+", _CONTENDED_NANOSECONDS)
    with a.when(R3, ">=", R1):
        a.store(R6, 8 * records.RACE_BEGAN_AT, R3)
    a.store(R6, 8 * records.CONTENDED_AT, R0)


def _stop_if_midway(a: Assembler, stop: Label) -> None:
    """In the middle of a string instruction, the value is not yet the one to test."""
    a.store(FRAME, _CODE, 0)
    a.address(R1, FRAME, _CODE)
    a.move(R2, 4)
    a.load(R3, REGISTERS, native().kernel_registers[0].pc)
    a.call(Helper.PROBE_READ_USER)
    for mask, value in native().interruptible:
        a.load(R1, FRAME, _CODE)
        a.compute(R1, "&", mask)
        a.jump_if(R1, "==", value, stop)


def _count(a: Assembler, shared: Shared, subject: Subject) -> None:
    a.map_value(R2, shared.block.fd, subject.counter)
    a.move(R1, 1)
    a.fetch_add(R2, 8 * records.COUNTED_IN_KERNEL, R1)
    a.load(R3, R2, 8 * records.COUNTED_BY_LOOP)
    a.compute(R1, "+", R3)
    a.compute(R1, "+", 1)
    a.store(FRAME, NUMBER, R1)


def _capture(
    a: Assembler,
    ring: Ring,
    compiler: TermCompiler,
    subject: Subject,
    plan: terms.HitPlan,
    stop: Label,
) -> None:
    """Go to `stop` unless the whole hit is in the ring."""
    size = entries.HIT_CHUNKS_AT if plan.has_registers else 8 * entries.HIT_REGISTERS
    chunks.begin_entry(a, ring, entries.HIT, size, stop)
    _write_hit(a, subject, plan.has_registers)
    a.store(RECORD, 8 * records.IS_INCOMPLETE, 0)
    for memory in plan.memory:
        compiler.term(memory.address, 0)
        a.move(R3, R0)
        a.move(R2, memory.size)
        if memory.is_string:
            chunks.copy_chunk(a, entries.STRING, Helper.PROBE_READ_USER_STR)
        else:
            chunks.copy_chunk(a, entries.MEMORY)
        chunks.stop_if_incomplete(a, stop)
    chunks.send_entry(a, ring, stop)


def _write_hit(a: Assembler, subject: Subject, has_registers: bool) -> None:
    """To the entry at R6."""
    a.store(R6, 8 * entries.HIT_SOURCE, subject.source, 4)
    a.load(R1, FRAME, _FLAGS)
    a.store(R6, entries.HIT_FLAGS_AT, R1, 4)
    registers = range(entries.HIT_REGISTERS, records.HIT_WORDS) if has_registers else ()
    for field, base, offset in (
        (entries.HIT_TIME, FRAME, _NOW),
        (entries.HIT_OLD, FRAME, OLD),
        (entries.HIT_NEW, FRAME, NEW),
        (entries.HIT_NUMBER, FRAME, NUMBER),
        (entries.HIT_PC, REGISTERS, native().kernel_registers[0].pc),
        *((field, REGISTERS, 8 * index) for index, field in enumerate(registers)),
    ):
        a.load(R1, base, offset)
        a.store(R6, 8 * field, R1)
