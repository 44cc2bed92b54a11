"""The program on a perf breakpoint: count the hit, and ask for a stop unless it is a false one.

Whatever it cannot decide, it leaves to the loop: a hit at a pc that it has no condition for, memory
that is not resident, or a division by zero.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from syscalls.abi import Abi
from tracer import terms
from tracer.arch import native
from tracer.bpf import entries, records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R6, R9, Assembler, Helper, Label
from tracer.bpf.shared import RECORD, Shared, add_news

# Places on the program's stack. Operands that wait for another lie below them.
_OLD, _NEW, _NUMBER, _IS_RACY, _COUNTS, _NOW, _LOADED = range(-16, -72, -8)
_INPUTS = {"old": _OLD, "new": _NEW, "hits": _NUMBER}
_IDS = {"pid": records.PID, "tid": records.TID}
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_DEEPEST = 48
_ATTEMPTS = 4
# Two threads that store within the first time of each other are racing. For the second time from
# then, a store that seems to change nothing may have been merged into another's, and so counts.
_RACE_NANOSECONDS, _CONTENDED_NANOSECONDS = 1_000_000, 100_000_000


class Subject(NamedTuple):
    """Offsets of cells. A breakpoint has no snapshot; a watch's has 1, 2, 4 or 8 bytes."""

    own: int
    generation: int
    counter: int
    snapshot: int | None
    size: int
    # Whether an access that leaves the value as it was is a hit too.
    counts_unchanged: bool


def condition_program(
    shared: Shared, abi: Abi, subject: Subject, source: int, tests: Mapping[int | None, terms.Term]
) -> bytes:
    """`tests` has the condition for each pc, and under None for any other. R6 is the registers.

    `source` tells the loop whose hit it is. Raises OverflowError if a condition is too large.
    """
    a, done, stop = Assembler(), Label(), Label()
    a.move(R6, R1)
    shared.find_thread(a, done)
    a.load(R1, RECORD, 8 * records.BREAKPOINT_RUNS)
    a.compute(R1, "+", 1)
    a.store(RECORD, 8 * records.BREAKPOINT_RUNS, R1)
    for place in (_OLD, _NEW, _NUMBER, _IS_RACY):
        a.store(FRAME, place, 0)
    a.store(FRAME, _COUNTS, 1)
    if subject.snapshot is not None:
        _take_new_value(a, shared, subject)
        _stop_if_midway(a, stop)

    labels = {test: Label() for test in tests.values()}
    a.map_value(R1, shared.block.fd, subject.own)
    a.load(R1, R1, 8 * records.GENERATION)
    a.jump_if(R1, "!=", subject.generation, stop)
    a.load(R1, R6, native().kernel_registers[0].pc)
    for pc, test in tests.items():
        if pc is not None:
            a.move(R2, pc)
            a.jump_if(R1, "==", R2, labels[test])
    a.jump(labels[tests[None]] if None in tests else stop)
    for test, label in labels.items():
        a.place(label)
        a.load(R1, FRAME, _COUNTS)
        a.jump_if(R1, "==", 0, done)
        _count(a, shared, subject)
        _Compiler(a, abi, stop).term(test, 0)
        a.jump_if(R0, "==", 0, done)
        a.jump(stop)

    a.place(stop)
    _note_hit(a, source)
    shared.ask_for_stop(a)
    a.place(done)
    # Zero also keeps perf from doing anything with the event.
    a.exit(0)
    return a.assemble()


def _take_new_value(a: Assembler, shared: Shared, subject: Subject) -> None:
    """Move the snapshot on from the old value to the new one. R9 is its cell."""
    assert subject.snapshot is not None
    value, settled = 8 * records.SNAPSHOT_BYTES, Label()
    a.map_value(R9, shared.block.fd, subject.snapshot)
    # Announce this store first, so that a thread whose change we take over is sure to see us.
    a.call(Helper.KTIME_GET_NS)
    a.store(FRAME, _NOW, R0)
    a.move(R3, R0)
    a.exchange(R9, 8 * records.LAST_WRITTEN_AT, R3)
    a.load(R2, RECORD, 8 * records.TID)
    a.move(R1, R2)
    a.exchange(R9, 8 * records.LAST_WRITER, R1)
    a.compute(R3, "+", _RACE_NANOSECONDS)
    with a.when(R1, "!=", R2), a.when(R0, "<", R3):
        a.store(R9, 8 * records.CONTENDED_AT, R0)
    # The snapshot is read before the memory, so that a racing thread can never take it backwards.
    for _ in range(_ATTEMPTS):
        a.load(R1, R9, value)
        a.store(FRAME, _OLD, R1)
        a.address(R1, FRAME, _NEW)
        a.move(R2, subject.size)
        a.load(R3, R9, 8 * records.SNAPSHOT_ADDRESS)
        a.call(Helper.PROBE_READ_USER)
        # The thread has just used this memory, so only a racing munmap makes the read fail.
        with a.when(R0, "==", 0):
            a.load(R0, FRAME, _OLD)
            a.load(R1, FRAME, _NEW)
            a.compare_exchange(R9, value, R1)
            a.load(R1, FRAME, _OLD)
            a.jump_if(R0, "==", R1, settled)
    # Other threads have taken the snapshot past this store.
    a.load(R1, R9, value)
    a.store(FRAME, _OLD, R1)
    a.store(FRAME, _NEW, R1)
    a.place(settled)

    a.load(R0, FRAME, _NOW)
    a.load(R1, R9, 8 * records.LAST_WRITER)
    a.load(R2, RECORD, 8 * records.TID)
    with a.when(R1, "!=", R2):
        a.store(R9, 8 * records.CONTENDED_AT, R0)
    a.load(R1, R9, 8 * records.CONTENDED_AT)
    a.compute(R1, "+", _CONTENDED_NANOSECONDS)
    with a.when(R0, "<", R1):
        a.store(FRAME, _IS_RACY, 1)
    a.load(R1, FRAME, _OLD)
    a.load(R3, FRAME, _NEW)
    if not subject.counts_unchanged:
        with a.when(R1, "==", R3):
            a.load(R1, FRAME, _IS_RACY)
            a.store(FRAME, _COUNTS, R1)


def _stop_if_midway(a: Assembler, stop: Label) -> None:
    """In the middle of a string instruction, the value is not yet the one to test."""
    a.store(FRAME, _LOADED, 0)
    a.address(R1, FRAME, _LOADED)
    a.move(R2, 4)
    a.load(R3, R6, native().kernel_registers[0].pc)
    a.call(Helper.PROBE_READ_USER)
    for mask, value in native().interruptible:
        a.load(R1, FRAME, _LOADED)
        a.compute(R1, "&", mask)
        a.jump_if(R1, "==", value, stop)


def _count(a: Assembler, shared: Shared, subject: Subject) -> None:
    a.map_value(R2, shared.block.fd, subject.counter)
    a.move(R1, 1)
    a.fetch_add(R2, 8 * records.COUNTED_IN_KERNEL, R1)
    a.load(R3, R2, 8 * records.COUNTED_BY_LOOP)
    a.compute(R1, "+", R3)
    a.compute(R1, "+", 1)
    a.store(FRAME, _NUMBER, R1)


def _note_hit(a: Assembler, source: int) -> None:
    """Copy the hit to the record, which has room for one of each debug register."""
    add_news(a, records.HAS_HITS)
    a.call(Helper.KTIME_GET_NS)
    a.load(R2, RECORD, 8 * records.HIT_COUNT)
    with a.when(R2, ">=", records.MOST_HITS):
        add_news(a, records.HAS_LOST)
        a.move(R2, records.MOST_HITS - 1)
    a.address(R1, R2, 1)
    a.store(RECORD, 8 * records.HIT_COUNT, R1)
    a.compute(R2, "*", 8 * records.HIT_WORDS)
    a.compute(R2, "+", RECORD)
    a.compute(R2, "+", 8 * records.HITS)
    a.store(R2, 0, entries.HIT)
    a.move(R1, source)
    a.store(R2, 8 * entries.HIT_SOURCE, R1)
    a.store(R2, 8 * entries.HIT_TIME, R0)
    registers = range(entries.HIT_REGISTERS, records.HIT_WORDS)
    for field, base, offset in (
        (entries.HIT_TID, RECORD, 8 * records.TID),
        (entries.HIT_PC, R6, native().kernel_registers[0].pc),
        (entries.HIT_OLD, FRAME, _OLD),
        (entries.HIT_NEW, FRAME, _NEW),
        (entries.HIT_NUMBER, FRAME, _NUMBER),
        (entries.HIT_IS_RACY, FRAME, _IS_RACY),
        *((field, R6, 8 * index) for index, field in enumerate(registers)),
    ):
        a.load(R1, base, offset)
        a.store(R2, 8 * field, R1)


class _Compiler:
    """Each term leaves its value in R0, or jumps to `unknown`."""

    def __init__(self, a: Assembler, abi: Abi, unknown: Label) -> None:
        self._a = a
        self._abi = abi
        self._unknown = unknown

    def term(self, term: terms.Term, depth: int) -> None:
        a = self._a
        match term:
            case terms.Constant(value):
                a.move(R0, value)
            case terms.Input(name) if name in _IDS:
                a.load(R0, RECORD, 8 * _IDS[name])
            case terms.Input(name):
                a.load(R0, FRAME, _INPUTS[name])
            case terms.Register(number):
                arch = native()
                a.load(R0, R6, arch.kernel_registers[arch.abis.index(self._abi)].by_dwarf[number])
            case terms.Load(address, size):
                self.term(address, depth)
                a.move(R3, R0)
                a.store(FRAME, _LOADED, 0)
                a.address(R1, FRAME, _LOADED)
                a.move(R2, size)
                a.call(Helper.PROBE_READ_USER)
                a.jump_if(R0, "!=", 0, self._unknown)
                a.load(R0, FRAME, _LOADED)
            case terms.Narrow(operand, bits, is_signed):
                self.term(operand, depth)
                a.compute(R0, "<<", 64 - bits)
                a.compute(R0, "s>>" if is_signed else ">>", 64 - bits)
            case terms.Operation(operator, left, right, is_signed):
                if depth >= _DEEPEST:
                    raise OverflowError
                waiting = _LOADED - 8 * (depth + 1)
                self.term(left, depth)
                a.store(FRAME, waiting, R0)
                self.term(right, depth + 1)
                a.move(R1, R0)
                a.load(R0, FRAME, waiting)
                self._operate(operator, is_signed)
            case terms.Choice(condition, if_true, if_false):
                otherwise, end = Label(), Label()
                self.term(condition, depth)
                a.jump_if(R0, "==", 0, otherwise)
                self.term(if_true, depth)
                a.jump(end)
                a.place(otherwise)
                self.term(if_false, depth)
                a.place(end)

    def _operate(self, operator: str, is_signed: bool) -> None:
        """R0 = R0 OPERATOR R1"""
        a, sign = self._a, "s" * is_signed
        if operator in _COMPARISONS:
            a.move(R2, R0)
            a.move(R0, 0)
            with a.when(R2, operator if operator in ("==", "!=") else sign + operator, R1):
                a.move(R0, 1)
        elif operator in ("<<", ">>"):
            a.jump_if(R1, ">", 63, self._unknown)
            a.compute(R0, operator if operator == "<<" else sign + operator, R1)
        elif operator in ("/", "%"):
            a.jump_if(R1, "==", 0, self._unknown)
            self._divide(operator, is_signed)
        else:
            a.compute(R0, operator, R1)

    def _divide(self, operator: str, is_signed: bool) -> None:
        """Signed division came only with Linux 6.6, so divide the magnitudes."""
        a = self._a
        if not is_signed:
            a.compute(R0, operator, R1)
            return
        # A sign is 0 or all ones, so (x ^ sign) - sign negates x if the sign is set.
        for value, sign in ((R0, R2), (R1, R3)):
            a.move(sign, value)
            a.compute(sign, "s>>", 63)
            a.compute(value, "^", sign)
            a.compute(value, "-", sign)
        a.compute(R0, operator, R1)
        if operator == "/":
            a.compute(R2, "^", R3)
        a.compute(R0, "^", R2)
        a.compute(R0, "-", R2)
