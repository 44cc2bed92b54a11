"""The programs on the sys_enter and sys_exit tracepoints.

The first notes the call in the thread's record. The second asks for a stop if the call is wanted,
or if watched memory is no longer as the loop last saw it. No program can stop a thread before
its call runs, so the loop hears of the entry late, from the record. With a ring, a wanted call
that has a capture plan goes there, and does not stop.
"""

from __future__ import annotations

import errno
from collections.abc import Mapping
from enum import Enum, auto

from tracer.arch import native
from tracer.bpf import records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R6, R9, Assembler, Helper, Label
from tracer.bpf.capture_program import capture_call, copy_at_entry
from tracer.bpf.clone_program import restart_untraced_clone
from tracer.bpf.comparison_program import compare_snapshots, find_reach
from tracer.bpf.ring import Ring
from tracer.bpf.shared import RECORD, TASK, Shared, add_news
from tracer.copies import Copies
from tracer.linux.seccomp import SO_LINGER, SOL_SOCKET
from tracer.linux.signals import FORCED
from tracer.terms import Term

# Where a program's context has the call's number at entry, and its result at exit. A raw
# tracepoint's context is its arguments, and a perf event's is the record that tracefs describes.
_NUMBER_AT, _RAW_RESULT_AT, _PERF_RESULT_AT = 8, 8, 16
_SMALLEST_PAGE = 4096
_SYS_SETSOCKOPT = 14
# Places on the program's stack. The buffer holds six 32-bit arguments.
_NUMBER = -16
_BUFFER = _NUMBER - 6 * 4


class Role(Enum):
    """A program's place among those of its tracepoint; `tracepoints.py` explains them."""

    ONLY = auto()
    FIRST = auto()
    STAND_IN = auto()


def entry_program(shared: Shared, role: Role, ring: Ring, copies: Copies) -> bytes:
    a, done, unchanged, changed = Assembler(), Label(), Label(), Label()
    _begin(a, shared, role, records.AT_ENTRY, done)
    a.load(R1, R6, _NUMBER_AT)
    a.store(FRAME, _NUMBER, R1)
    a.load(R1, RECORD, 8 * records.PHASE)
    with a.when(R1, "!=", records.IDLE):
        # The exit of its previous call was skipped, or the stop for it never came.
        add_news(a, records.HAS_LOST)
    a.move(R1, TASK)
    a.call(Helper.TASK_PT_REGS)
    _note_call(a, shared)
    if shared.has_loops:
        restart_untraced_clone(a, shared, done)
    with a.when(R9, "&", records.WANTED):
        _capture_arguments(a)
        _copy_more(a, shared, role, ring, copies)
        if copies.has_registers:
            _copy_registers(a)
    with a.when(R9, "&", records.MAY_STORE_ANYWHERE):
        compare_snapshots(a, shared, unchanged, changed)
        a.place(changed)
        a.store(RECORD, 8 * records.CHANGED_BEFORE, 1)
    a.place(unchanged)
    # The loop may read the record at any moment, so the phase changes last.
    a.move(R1, records.IN_CALL)
    a.exchange(RECORD, 8 * records.PHASE, R1)
    return _end(a, done)


def exit_program(
    shared: Shared, role: Role, ring: Ring | None, copies: Copies, tests: Mapping[str, Term]
) -> bytes:
    """Without a `ring`, every wanted call stops."""
    if role is Role.STAND_IN:
        # It seldom acts, and if preempted it would share the CPU's scratch buffer with the first.
        ring = None
    a, done, stop, unchanged, timed = Assembler(), Label(), Label(), Label(), Label()
    _begin(a, shared, role, records.AT_EXIT, done)
    a.load(R1, R6, _PERF_RESULT_AT if role is Role.FIRST else _RAW_RESULT_AT)
    a.store(RECORD, 8 * records.RESULT, R1)
    # The loop sets STOP_AT_EXIT and then reads the phase; we do the reverse, with a barrier
    # between. So if it has seen IN_CALL, we see its request.
    a.move(R1, records.IDLE)
    a.exchange(RECORD, 8 * records.PHASE, R1)
    with a.when(R1, "!=", records.IN_CALL):
        with a.when(R1, "==", records.RETURNED):
            add_news(a, records.HAS_LOST)
        # The entry program is not attached, or a seccomp filter has denied the call.
        a.move(R1, TASK)
        a.call(Helper.TASK_PT_REGS)
        a.load(R1, R0, native().kernel_registers[0].number, 4)
        a.move(R2, 0xFFFFFFFF)
        with a.when(R1, "==", R2):
            # sigreturn has replaced the registers, and left -1 as its number.
            _note_mask(a, shared)
            a.jump(done)
        a.store(FRAME, _NUMBER, R1)
        _note_call(a, shared)
        for index in range(6):
            a.store(RECORD, 8 * (records.CAPTURED_AT + index), 0)
        a.store(RECORD, 8 * records.IS_INCOMPLETE, int(copies != Copies()))
    a.load(R9, RECORD, 8 * records.CALL_FLAGS)
    a.load(R1, RECORD, 8 * records.CALLS_SINCE_WAIT)
    a.compute(R1, "+", 1)
    with a.when(R9, "&", records.IS_TIMED):
        a.move(R1, 0)
    a.store(RECORD, 8 * records.CALLS_SINCE_WAIT, R1)
    with a.when(R9, "&", records.SETS_MASK):
        _note_mask(a, shared)
    if tests:
        from tracer.bpf.call_test_program import test_call

        test_call(a, tests, stop)
    if not ring:
        a.jump_if(R9, "&", records.WANTED, stop)
    with a.when(R9, "&", records.SETS_ACTION):
        a.load(R1, RECORD, 8 * records.ARGUMENTS, 4)
        for forced in FORCED:
            a.jump_if(R1, "==", forced, stop)
    with a.when(R9, "&", records.SETS_OPTION | records.MAY_CARRY_SETSOCKOPT):
        _stop_at_linger(a, stop)
    a.load(R1, RECORD, 8 * records.MODE)
    a.jump_if(R1, "==", records.STOP_AT_EXIT, stop)
    # The loop may have to restart it, if only being traced has made it fail.
    a.load(R1, RECORD, 8 * records.RESULT)
    a.jump_if(R1, "==", -errno.EINTR, stop)
    a.load(R1, RECORD, 8 * records.CHANGED_BEFORE)
    a.jump_if(R1, "!=", 0, stop)
    a.load(R1, RECORD, 8 * records.CELL_COUNT)
    a.jump_if(R1, "==", 0, unchanged)
    find_reach(a, shared)
    compare_snapshots(a, shared, unchanged, stop, at_exit=True)
    a.place(unchanged)
    if ring:
        with a.when(R9, "&", records.WANTED):
            _note_times(a, shared)
            capture_call(a, shared, ring, copies, timed)
            a.jump(done)
    a.load(R1, RECORD, 8 * records.UNWANTED_CALLS)
    a.compute(R1, "+", 1)
    a.store(RECORD, 8 * records.UNWANTED_CALLS, R1)
    a.jump(done)
    a.place(stop)
    _note_times(a, shared)
    a.place(timed)
    a.store(RECORD, 8 * records.PHASE, records.RETURNED)
    shared.ask_for_stop(a)
    return _end(a, done)


def _copy_more(a: Assembler, shared: Shared, role: Role, ring: Ring, copies: Copies) -> None:
    """At the entry of a wanted call: copy what lies beyond the buffers in its arguments."""
    done = Label()
    if not (copies.fd_detail or copies.has_command):
        if not copies.most_items:
            return
        a.move(R1, R9)
        a.compute(R1, "&", records.HAS_IOVECS | records.HAS_MESSAGE)
        a.jump_if(R1, "==", 0, done)
    if role is Role.STAND_IN:
        # Like its twin at the exit, it must not use the scratch buffer.
        a.store(RECORD, 8 * records.ENTRY_CHUNKS_SIZE, records.CHUNKS_LOST)
    else:
        copy_at_entry(a, shared, ring, copies)
        a.load(R9, RECORD, 8 * records.CALL_FLAGS)
    a.place(done)


def _copy_registers(a: Assembler) -> None:
    a.move(R1, TASK)
    a.call(Helper.TASK_PT_REGS)
    for index in range(native().general_registers):
        a.load(R1, R0, 8 * index)
        a.store(RECORD, 8 * (records.ENTRY_REGISTERS + index), R1)


def _begin(a: Assembler, shared: Shared, role: Role, tracepoint: int, done: Label) -> None:
    """R6 is the context."""
    a.move(R6, R1)
    shared.find_thread(a, done)
    a.load(R1, RECORD, 8 * records.MODE)
    a.jump_if(R1, "==", records.OFF, done)
    if role is Role.FIRST:
        a.store(RECORD, 8 * records.HANDLED, tracepoint)
    elif role is Role.STAND_IN:
        a.load(R1, RECORD, 8 * records.HANDLED)
        a.store(RECORD, 8 * records.HANDLED, 0)
        a.jump_if(R1, "==", tracepoint, done)


def _end(a: Assembler, done: Label) -> bytes:
    a.place(done)
    # Zero would keep the call from everyone else who records this tracepoint with perf.
    a.exit(1)
    return a.assemble()


def _stop_at_linger(a: Assembler, stop: Label) -> None:
    for register, index in ((R1, 0), (R2, 1), (R3, 2)):
        a.load(register, RECORD, 8 * (records.ARGUMENTS + index), 4)
    with a.when(R9, "&", records.MAY_CARRY_SETSOCKOPT):
        a.jump_if(R1, "==", _SYS_SETSOCKOPT, stop)
    with a.when(R2, "==", SOL_SOCKET):
        a.jump_if(R3, "==", SO_LINGER, stop)


def _count_switches(a: Assembler, shared: Shared) -> None:
    """Into R1."""
    a.load(R1, TASK, shared.task["nvcsw"])
    a.load(R2, TASK, shared.task["nivcsw"])
    a.compute(R1, "+", R2)


def _note_times(a: Assembler, shared: Shared) -> None:
    """A call that has kept its CPU ran all the time. For another, only the ticks tell."""
    a.call(Helper.KTIME_GET_NS)
    a.store(RECORD, 8 * records.RETURNED_AT, R0)
    a.load(R1, RECORD, 8 * records.ENTERED_AT)
    a.compute(R0, "-", R1)
    _count_switches(a, shared)
    a.load(R2, RECORD, 8 * records.SWITCHES)
    with a.when(R1, "!=", R2):
        a.load(R0, TASK, shared.task["stime"])
        a.load(R1, RECORD, 8 * records.CPU_TIME)
        a.compute(R0, "-", R1)
    a.store(RECORD, 8 * records.CPU_TIME, R0)


def _note_mask(a: Assembler, shared: Shared) -> None:
    a.load(R1, TASK, shared.task["blocked"])
    a.store(RECORD, 8 * records.SIGNAL_MASK, R1)
    add_news(a, records.HAS_MASK)


def _note_call(a: Assembler, shared: Shared) -> None:
    """Copy the call from the pt_regs in R0 to the record, and leave its flags in R9."""
    arch = native()
    for word in (records.CHANGED_BEFORE, records.IS_INCOMPLETE, records.ENTRY_CHUNKS_SIZE):
        a.store(RECORD, 8 * word, 0)

    def copy_registers(abi_index: int) -> None:
        registers = arch.kernel_registers[abi_index]
        arguments = enumerate(registers.arguments, records.ARGUMENTS)
        for field, offset in ((records.PC, registers.pc), (records.SP, registers.sp), *arguments):
            a.load(R1, R0, offset, arch.abis[abi_index].word_size)
            a.store(RECORD, 8 * field, R1)
        a.move(R2, abi_index)

    copy_registers(0)
    if arch.compat_call_flag:
        member, bit = arch.compat_call_flag
        thread_info = shared.types.offset("task_struct.thread_info")
        a.load(R1, TASK, thread_info + shared.types.offset(f"thread_info.{member}"), 4)
        with a.when(R1, "&", bit):
            copy_registers(1)
    a.store(RECORD, 8 * records.ABI_INDEX, R2)
    a.load(R1, FRAME, _NUMBER)
    a.store(RECORD, 8 * records.NUMBER, R1)
    with a.when(R1, ">=", records.CALL_NUMBERS):
        a.move(R1, records.CALL_NUMBERS - 1)
    a.compute(R2, "*", records.CALL_NUMBERS)
    a.compute(R1, "+", R2)
    a.compute(R1, "*", records.CALL_FLAGS_SIZE)
    a.map_value(R2, shared.block.fd)
    a.compute(R2, "+", R1)
    a.load(R9, R2, 0, records.CALL_FLAGS_SIZE)
    a.store(RECORD, 8 * records.CALL_FLAGS, R9)
    a.call(Helper.JIFFIES64)
    with a.when(R9, "&", records.WANTED):
        _count_switches(a, shared)
        a.store(RECORD, 8 * records.SWITCHES, R1)
        a.load(R1, TASK, shared.task["stime"])
        a.store(RECORD, 8 * records.CPU_TIME, R1)
        a.call(Helper.KTIME_GET_NS)
    a.store(RECORD, 8 * records.ENTERED_AT, R0)


def _capture_arguments(a: Assembler) -> None:
    """Copy the start of each buffer, which the call or another thread may overwrite."""
    for index in range(6):
        a.load(R1, RECORD, 8 * (records.ARGUMENTS + index))
        a.store(RECORD, 8 * (records.CAPTURED_AT + index), R1)
    for argument, bit in enumerate((records.BLOCK_IN_FIRST, records.BLOCK_IN_SECOND)):
        with a.when(R9, "&", bit):
            _read_to_stack(a, argument, 6 * 4)
            for index in range(6):
                a.load(R1, FRAME, _BUFFER + 4 * index, 4)
                a.store(RECORD, 8 * (records.CAPTURED_AT + index), R1)
    for argument, bit in enumerate((records.ARGV_IN_SECOND, records.ARGV_IN_THIRD), 1):
        with a.when(R9, "&", bit):
            _read_to_stack(a, argument, 8)
            a.load(R1, FRAME, _BUFFER)
            a.load(R2, RECORD, 8 * records.ABI_INDEX)
            with a.when(R2, "!=", 0):
                a.load(R1, FRAME, _BUFFER, 4)
            a.store(RECORD, 8 * (records.CAPTURED_AT + 5), R1)
    for index in range(6):
        _capture(a, index)


def _read_to_stack(a: Assembler, argument: int, size: int) -> None:
    """A read that fails leaves zeros."""
    a.address(R1, FRAME, _BUFFER)
    a.move(R2, size)
    a.load(R3, RECORD, 8 * (records.ARGUMENTS + argument))
    a.call(Helper.PROBE_READ_USER)


def _capture(a: Assembler, index: int) -> None:
    address, size = 8 * (records.CAPTURED_AT + index), 8 * (records.CAPTURED_SIZES + index)
    wanted, done = Label(), Label()

    def read() -> None:
        a.store(RECORD, size, R2)
        a.address(R1, RECORD, records.CAPTURED_BYTES + index * records.CAPTURE_SIZE)
        a.load(R3, RECORD, address)
        a.call(Helper.PROBE_READ_USER)
        a.jump_if(R0, "==", 0, done)

    a.jump_if(R9, "&", 1 << index, wanted)
    a.store(RECORD, address, 0)
    a.jump(done)
    a.place(wanted)
    a.move(R2, records.CAPTURE_SIZE)
    read()
    # A read fails as a whole, so try again as far as the end of the page.
    a.load(R1, RECORD, address)
    a.compute(R1, "&", _SMALLEST_PAGE - 1)
    a.move(R2, _SMALLEST_PAGE)
    a.compute(R2, "-", R1)
    with a.when(R2, "<", records.CAPTURE_SIZE):
        read()
    a.store(RECORD, size, 0)
    a.place(done)
