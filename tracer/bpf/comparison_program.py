"""The part of the call programs that finds out whether watched memory has changed."""

from __future__ import annotations

from tracer.arch import native
from tracer.bpf import records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R4, R5, R6, R9, Assembler, Helper, Label
from tracer.bpf.shared import RECORD, TASK, Shared

# Places on the program's stack, which nothing else needs by now. R9 has the call's flags.
_INDEX, _LOW, _HIGH = range(-24, -48, -8)
_BUFFER = _HIGH - records.LARGEST_SNAPSHOT


def find_reach(a: Assembler, shared: Shared) -> None:
    """Leave in _LOW and _HIGH the memory that is worth comparing after this call.

    Reading the program's memory costs half as much as a cheap call. So all of it is compared only
    once a jiffy and after a context switch, and otherwise only what the call's buffers can reach.
    """
    everywhere, found = Label(), Label()
    a.call(Helper.JIFFIES64)
    for member in ("nvcsw", "nivcsw"):
        a.load(R1, TASK, shared.task[member])
        a.compute(R0, "+", R1)
    a.load(R1, RECORD, 8 * records.COMPARED_AT)
    a.store(RECORD, 8 * records.COMPARED_AT, R0)
    a.jump_if(R0, "!=", R1, everywhere)
    a.move(R1, R9)
    a.compute(R1, "&", records.HAS_DIRECT_BUFFERS)
    a.jump_if(R1, "==", 0, everywhere)
    # R2 and R3 are the lowest and the highest buffer, and R4 is the count of items.
    a.move(R2, -1)
    a.move(R3, 0)
    a.move(R4, 0)
    a.move(R0, R9)
    a.compute(R0, ">>", records.COUNT_IN)
    a.compute(R0, "&", 0b111)
    a.move(R5, native().abis[0].address_mask)
    for index in range(6):
        with a.when(R0, "==", index + 1):
            a.load(R4, RECORD, 8 * (records.ARGUMENTS + index))
        with a.when(R9, "&", 1 << records.STORES_AT + index):
            a.load(R1, RECORD, 8 * (records.ARGUMENTS + index))
            a.compute(R1, "&", R5)
            with a.when(R1, "!=", 0):
                with a.when(R1, "<", R2):
                    a.move(R2, R1)
                with a.when(R1, ">", R3):
                    a.move(R3, R1)
    a.jump_if(R4, ">", 1 << 30, everywhere)
    a.compute(R4, "*", records.LARGEST_ITEM)
    a.compute(R3, "+", R4)
    a.compute(R3, "+", records.LARGEST_STRUCT)
    a.jump(found)
    a.place(everywhere)
    a.move(R2, 0)
    a.move(R3, -1)
    a.place(found)
    a.store(FRAME, _LOW, R2)
    a.store(FRAME, _HIGH, R3)


def compare_snapshots(
    a: Assembler, shared: Shared, unchanged: Label, changed: Label, at_exit: bool = False
) -> None:
    """Go to `changed` if any of the thread's snapshots may differ from its memory. R6 is the cell.

    A program cannot fault a page in, so memory that it cannot read counts as changed.
    """
    next_cell = Label()
    a.store(FRAME, _INDEX, 0)
    a.place(next_cell)
    a.load(R1, FRAME, _INDEX)
    a.load(R2, RECORD, 8 * records.CELL_COUNT)
    a.jump_if(R1, ">=", R2, unchanged)
    a.jump_if(R1, ">=", records.MOST_CELLS_A_THREAD, unchanged)
    a.address(R2, R1, 1)
    a.store(FRAME, _INDEX, R2)
    a.compute(R1, "*", 8)
    a.compute(R1, "+", RECORD)
    a.load(R1, R1, 8 * records.CELL_OFFSETS)
    a.jump_if(R1, ">", records.BLOCK_SIZE - records.CELL_SIZE, changed)
    a.map_value(R6, shared.block.fd)
    a.compute(R6, "+", R1)
    if at_exit:
        a.load(R1, R6, 8 * records.SNAPSHOT_IS_SHARED)
        with a.when(R1, "==", 0):
            a.load(R1, R6, 8 * records.SNAPSHOT_ADDRESS)
            a.load(R2, FRAME, _HIGH)
            a.jump_if(R1, ">=", R2, next_cell)
            a.compute(R1, "+", records.LARGEST_SNAPSHOT)
            a.load(R2, FRAME, _LOW)
            a.jump_if(R1, "<=", R2, next_cell)

    for offset in range(0, records.LARGEST_SNAPSHOT, 8):
        a.store(FRAME, _BUFFER + offset, 0)
    a.load(R2, R6, 8 * records.SNAPSHOT_SIZE)
    a.jump_if(R2, "==", 0, next_cell)
    a.jump_if(R2, ">", records.LARGEST_SNAPSHOT, changed)
    a.address(R1, FRAME, _BUFFER)
    a.load(R3, R6, 8 * records.SNAPSHOT_ADDRESS)
    a.call(Helper.PROBE_READ_USER)
    a.load(R1, R6, 8 * records.SNAPSHOT_IS_UNMAPPED)
    with a.when(R1, "!=", 0):
        a.jump_if(R0, "==", 0, changed)
        if at_exit:
            # A new mapping cannot be read until it is touched.
            a.jump_if(R9, "&", records.MAPS_MEMORY, changed)
        a.jump(next_cell)
    # R0, which is zero if the read worked, gathers the bits that differ.
    for offset in range(0, records.LARGEST_SNAPSHOT, 8):
        a.load(R3, FRAME, _BUFFER + offset)
        a.load(R4, R6, 8 * records.SNAPSHOT_BYTES + offset)
        a.compute(R3, "^", R4)
        a.compute(R0, "|", R3)
    a.jump_if(R0, "==", 0, next_cell)
    a.jump(changed)
