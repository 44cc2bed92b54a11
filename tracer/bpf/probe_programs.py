"""The program on a uprobe: put a sample of the thread into the ring, or else ask for a stop."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from syscalls.abi import Abi
from tracer import terms
from tracer.bpf import chunk_program as chunks
from tracer.bpf import entries, records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R6, Assembler, Helper, Label
from tracer.bpf.ring import Ring
from tracer.bpf.shared import RECORD, Shared
from tracer.bpf.syscall import SharedArray
from tracer.bpf.term_compiler import NEW, OLD, REGISTERS, TermCompiler

# The program can be preempted, so a buffer of the CPU's would not be its own. It uses the part of
# the thread's record that is needed only during a system call.
LARGEST_SAMPLE = records.RECORD_SIZE - records.CAPTURED_BYTES - entries.HEAD.size
_TIME, _SOURCE = OLD, NEW
_INDEX_BITS = 20
# The first gives each 16 bytes of a small heap a counter of its own.
_MULTIPLIERS = (1 << 64 - _INDEX_BITS - 4, 0x9E3779B97F4A7C15)


class ListedValues:
    """A counting Bloom filter. Changing a hash map can make the kernel skip our programs."""

    def __init__(self) -> None:
        self.array = SharedArray(2 << _INDEX_BITS, 1)
        self._counters = self.array.memory.cast("H")

    def count(self, value: int, change: int) -> None:
        for multiplier in _MULTIPLIERS:
            index = value * multiplier % (1 << 64) >> 64 - _INDEX_BITS
            self._counters[index] = self._counters[index] + change & 0xFFFF


class Task(NamedTuple):
    """What to do at one uprobe. `source` tells the loop whose it is."""

    source: int
    parts: tuple[terms.Sampled | terms.SampledText, ...]
    stops_if: terms.Term | None


class _Compiler(TermCompiler):
    listed: ListedValues

    def term(self, term: terms.Term, depth: int) -> None:
        if not isinstance(term, terms.Listed):
            super().term(term, depth)
            return
        a = self._a
        self.term(term.value, depth)
        a.move(R3, R0)
        a.move(R0, 1)
        for multiplier in _MULTIPLIERS:
            a.move(R1, multiplier)
            a.compute(R1, "*", R3)
            a.compute(R1, ">>", 64 - _INDEX_BITS)
            a.compute(R1, "*", 2)
            a.map_value(R2, self.listed.array.fd)
            a.compute(R2, "+", R1)
            a.load(R1, R2, 0, 2)
            with a.when(R1, "==", 0):
                a.move(R0, 0)


def probe_program(
    shared: Shared, ring: Ring, listed: ListedValues, abi: Abi, tasks: Mapping[int, Task]
) -> bytes:
    """`tasks` are by address. Raises OverflowError if a term is too large."""
    a, done, stop, send = Assembler(), Label(), Label(), Label()
    compiler, labels = _Compiler(a, abi, stop), {address: Label() for address in tasks}
    compiler.listed = listed
    a.move(REGISTERS, R1)
    shared.find_thread(a, done)
    a.call(Helper.KTIME_GET_NS)
    a.store(FRAME, _TIME, R0)
    a.address(R6, RECORD, records.CAPTURED_BYTES)
    compiler.branch_by_pc(labels)
    a.jump(done)
    for address, task in tasks.items():
        a.place(labels[address])
        a.store(FRAME, _SOURCE, task.source)
        if task.stops_if:
            compiler.term(task.stops_if, 0)
            a.jump_if(R0, "!=", 0, stop)
        _take_sample(a, compiler, abi, task, stop)
        a.jump(send)

    a.place(send)
    chunks.leave_room_for_others(a, shared, ring, stop)
    chunks.write_tag(a, entries.SAMPLE)
    _write_head(a)
    chunks.send_entry(a, ring, stop, entries.HEAD.size + LARGEST_SAMPLE)
    a.jump(done)

    a.place(stop)
    chunks.begin_entry_in_record(a, entries.SAMPLE)
    _write_head(a)
    for index, field in enumerate(range(entries.HIT_REGISTERS, records.HIT_WORDS)):
        a.load(R1, REGISTERS, 8 * index)
        a.store(R6, 8 * field, R1)
    shared.ask_for_stop(a)
    a.place(done)
    a.exit(0)
    return a.assemble()


def _write_head(a: Assembler) -> None:
    for field, place in ((entries.SAMPLE_TIME, _TIME), (entries.SAMPLE_SOURCE, _SOURCE)):
        a.load(R1, FRAME, place)
        a.store(R6, 8 * field, R1)


def _take_sample(a: Assembler, compiler: TermCompiler, abi: Abi, task: Task, stop: Label) -> None:
    at = entries.HEAD.size
    for part in task.parts:
        if isinstance(part, terms.SampledText):
            a.load(R3, R6, entries.HEAD.size + part.pointer_at, abi.word_size)
            a.store(R6, at, R3)
            with a.when(R3, "!=", 0):
                a.address(R1, R6, at + 8)
                a.move(R2, part.size)
                a.call(Helper.PROBE_READ_USER_STR)
                a.jump_if(R0, "s<", 0, stop)
        else:
            compiler.term(terms.Register(part.register), 0)
            if part.offset is None:
                a.store(R6, at, R0)
            else:
                a.address(R3, R0, part.offset)
                a.address(R1, R6, at)
                a.move(R2, part.size)
                a.call(Helper.PROBE_READ_USER)
                a.jump_if(R0, "!=", 0, stop)
        at += terms.room_for(part)
    a.store(RECORD, 8 * records.PACKED, at)
