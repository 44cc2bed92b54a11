"""The part of the sys_exit program that puts a call into the ring, in place of a stop."""

from __future__ import annotations

import errno

from syscalls.abi import RESTART_CODES
from syscalls.call import MSG_TRUNC
from syscalls.capture import LARGEST_PIECE, LOWEST_ADDRESS, MOST_PIECES
from tracer.bpf import entries, records, ring
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R4, R6, R9, Assembler, Helper, Label
from tracer.bpf.shared import RECORD, TASK, Shared

# Places on the program's stack, which nothing else needs by now.
_KEY, _WORD, _ADDRESS = -8, -16, -24
_NO_WAKEUP, _AVAIL_DATA = 1, 0
_CALLS_TO_BE_BUSY = 64
_AF_NETLINK = 16
_LARGEST_COUNT = 1 << 16
# R6 is the scratch buffer, and R9 the piece of the plan.


def capture_call(a: Assembler, shared: Shared, buffer: ring.Ring, stop: Label) -> None:
    """Go to `stop` unless the whole call is in the ring. So no record is ever dropped."""
    a.load(R1, RECORD, 8 * records.ABI_INDEX)
    a.jump_if(R1, "!=", 0, stop)
    a.load(R1, RECORD, 8 * records.RESULT)
    for code in (errno.EINTR, *RESTART_CODES):
        a.jump_if(R1, "==", -code, stop)
    a.load(R1, RECORD, 8 * records.NUMBER)
    a.jump_if(R1, ">=", records.CALL_NUMBERS, stop)
    a.compute(R1, "*", ring.PLAN_SIZE)
    a.map_value(R9, buffer.plans.fd)
    a.compute(R9, "+", R1)
    a.load(R1, R9, 0, 1)
    a.jump_if(R1, "==", 0, stop)
    with a.when(R1, "&", ring.CHECKS_NETLINK):
        a.load(R1, RECORD, 8 * (records.ARGUMENTS + 3))
        a.jump_if(R1, "&", MSG_TRUNC, stop)
        _stop_if_netlink(a, shared, stop)
    _leave_room_for_others(a, shared, buffer, stop)
    a.store(FRAME, _KEY, 0)
    a.address(R2, FRAME, _KEY)
    a.map(R1, buffer.scratch_fd)
    a.call(Helper.MAP_LOOKUP_ELEM)
    a.jump_if(R0, "==", 0, stop)
    a.move(R6, R0)
    a.store(R6, 0, entries.CALL)
    for index, word in enumerate(entries.CALL_WORDS, 1):
        a.load(R1, RECORD, 8 * word)
        a.store(R6, 8 * index, R1)
    # The length is kept in the record, where the verifier does not follow each of its values.
    a.store(RECORD, 8 * records.PACKED, entries.BYTES_AT)
    a.compute(R9, "+", 8)
    packed = Label()
    for index in range(MOST_PIECES):
        a.load(R1, R9, ring.KIND, 1)
        a.jump_if(R1, "==", 0, packed)
        _pack_piece(a, entries.SIZES_AT + 2 * index, stop)
        a.compute(R9, "+", ring.PIECE_SIZE)
    a.place(packed)
    a.load(R3, RECORD, 8 * records.PACKED)
    a.jump_if(R3, ">", ring.SCRATCH_SIZE, stop)
    a.map(R1, buffer.fd)
    a.move(R2, R6)
    a.move(R4, _NO_WAKEUP)
    a.call(Helper.RINGBUF_OUTPUT)
    a.jump_if(R0, "!=", 0, stop)


def _leave_room_for_others(a: Assembler, shared: Shared, buffer: ring.Ring, stop: Label) -> None:
    """A thread that never sleeps stops before the ring is full, or all would wait behind it."""
    a.load(R1, TASK, shared.task["nvcsw"])
    a.load(R2, RECORD, 8 * records.SLEEPS)
    a.store(RECORD, 8 * records.SLEEPS, R1)
    a.load(R3, RECORD, 8 * records.CALLS_AWAKE)
    a.compute(R3, "+", 1)
    with a.when(R1, "!=", R2):
        a.move(R3, 0)
    a.store(RECORD, 8 * records.CALLS_AWAKE, R3)
    with a.when(R3, ">", _CALLS_TO_BE_BUSY):
        a.map(R1, buffer.fd)
        a.move(R2, _AVAIL_DATA)
        a.call(Helper.RINGBUF_QUERY)
        a.jump_if(R0, ">", buffer.size * 3 // 4, stop)


def _stop_if_netlink(a: Assembler, shared: Shared, stop: Label) -> None:
    """current->files->fdt->fd[N]->private_data->ops->family. A read that fails gives zero."""

    def follow(offset: int) -> None:
        a.compute(R3, "+", offset)
        a.address(R1, FRAME, _WORD)
        a.move(R2, 8)
        a.call(Helper.PROBE_READ_KERNEL)
        a.load(R3, FRAME, _WORD)

    a.move(R3, TASK)
    for struct, member in (("task_struct", "files"), ("files_struct", "fdt"), ("fdtable", "fd")):
        follow(shared.types.layout(struct, member)[1])
    a.load(R1, RECORD, 8 * records.ARGUMENTS, 4)
    a.compute(R1, "*", 8)
    a.compute(R3, "+", R1)
    follow(0)
    for struct, member in (("file", "private_data"), ("socket", "ops"), ("proto_ops", "family")):
        follow(shared.types.layout(struct, member)[1])
    a.load(R1, FRAME, _WORD, 4)
    a.jump_if(R1, "==", _AF_NETLINK, stop)


def _pack_piece(a: Assembler, size_at: int, stop: Label) -> None:
    skip, from_user, copied = Label(), Label(), Label()

    def copy(helper: Helper) -> None:
        """R2 bytes from R3."""
        a.jump_if(R2, ">", LARGEST_PIECE, stop)
        a.load(R1, RECORD, 8 * records.PACKED)
        a.jump_if(R1, ">", ring.SCRATCH_SIZE - LARGEST_PIECE, stop)
        a.compute(R1, "+", R6)
        a.call(helper)

    a.store(R6, size_at, 0, 2)
    _find_range(a, skip, stop)
    a.load(R4, R9, ring.KIND, 1)
    a.jump_if(R4, "&", ring.AT_EXIT, from_user)
    # The entry program has copied the start of it, before the call could change that.
    a.load(R3, R9, ring.ARGUMENT, 1)
    a.jump_if(R3, ">", 5, stop)
    a.move(R1, R3)
    a.compute(R1, "*", 8)
    a.compute(R1, "+", RECORD)
    a.load(R0, R1, 8 * records.CAPTURED_AT)
    a.jump_if(R0, "==", 0, stop)
    a.load(R0, R1, 8 * records.CAPTURED_SIZES)
    a.compute(R3, "*", records.CAPTURE_SIZE)
    a.compute(R3, "+", records.CAPTURED_BYTES)
    a.compute(R3, "+", RECORD)
    with a.when(R4, "&", ring.IS_STRING):
        a.move(R2, R0)
        a.store(FRAME, _WORD, R0)
        copy(Helper.PROBE_READ_KERNEL_STR)
        a.load(R1, FRAME, _WORD)
        a.jump_if(R0, ">=", R1, from_user)
        a.jump(copied)
    a.load(R2, RECORD, 8 * records.PIECE_SIZE)
    with a.when(R2, ">", R0):
        a.jump_if(R4, "&", ring.IS_OVERWRITTEN, stop)
        a.jump(from_user)
    copy(Helper.PROBE_READ_KERNEL)
    a.load(R0, RECORD, 8 * records.PIECE_SIZE)
    a.jump(copied)

    a.place(from_user)
    a.load(R2, RECORD, 8 * records.PIECE_SIZE)
    a.load(R3, FRAME, _ADDRESS)
    a.load(R4, R9, ring.KIND, 1)
    with a.when(R4, "&", ring.IS_STRING):
        copy(Helper.PROBE_READ_USER_STR)
        # It is an error, which is negative, or the string may go on.
        a.load(R1, RECORD, 8 * records.PIECE_SIZE)
        a.jump_if(R0, ">=", R1, stop)
        a.jump(copied)
    copy(Helper.PROBE_READ_USER)
    a.jump_if(R0, "!=", 0, stop)
    a.load(R0, RECORD, 8 * records.PIECE_SIZE)

    a.place(copied)
    a.store(R6, size_at, R0, 2)
    a.load(R1, RECORD, 8 * records.PACKED)
    a.compute(R1, "+", R0)
    a.store(RECORD, 8 * records.PACKED, R1)
    a.place(skip)


def _find_range(a: Assembler, skip: Label, stop: Label) -> None:
    """Work out the piece's address and size, into _ADDRESS and the record's PIECE_SIZE."""
    a.load(R1, RECORD, 8 * (records.ARGUMENTS + 1))
    a.compute(R1, "&", 63)
    a.load(R2, R9, ring.COMMANDS)
    a.compute(R2, ">>", R1)
    a.compute(R2, "&", 1)
    a.jump_if(R2, "==", 0, skip)
    a.load(R1, R9, ring.KIND, 1)
    a.compute(R1, "&", ring.AT_EXIT | ring.AFTER_ERRORS)
    with a.when(R1, "==", ring.AT_EXIT):
        a.load(R1, RECORD, 8 * records.RESULT)
        a.jump_if(R1, "s<", 0, skip)
    a.load(R1, R9, ring.ARGUMENT, 1)
    a.jump_if(R1, ">", 5, stop)
    a.compute(R1, "*", 8)
    a.compute(R1, "+", RECORD)
    a.load(R1, R1, 8 * records.ARGUMENTS)
    a.jump_if(R1, "<", LOWEST_ADDRESS, skip)
    a.store(FRAME, _ADDRESS, R1)
    a.load(R2, R9, ring.EXTRA, 4)
    a.load(R1, R9, ring.COUNTER, 1)
    with a.when(R1, "!=", 0):
        a.jump_if(R1, ">", records.ARGUMENTS + 5, stop)
        a.compute(R1, "*", 8)
        a.compute(R1, "+", RECORD)
        a.load(R1, R1, 0)
        with a.when(R1, ">", _LARGEST_COUNT):
            a.move(R1, _LARGEST_COUNT)
        a.load(R3, R9, ring.SCALE, 4)
        a.compute(R1, "*", R3)
        a.compute(R2, "+", R1)
    a.load(R1, R9, ring.MOST, 4)
    with a.when(R2, ">", R1):
        a.move(R2, R1)
    a.store(RECORD, 8 * records.PIECE_SIZE, R2)
