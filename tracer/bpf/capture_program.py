"""The parts of the call programs that copy a call, and put it into the ring in place of a stop."""

from __future__ import annotations

import errno

from syscalls.abi import RESTART_CODES
from syscalls.call import MSG_TRUNC
from syscalls.capture import CURRENT_DIRECTORY, LARGEST_PIECE, LOWEST_ADDRESS, MOST_PIECES, RESULT
from syscalls.scalars import AT_FDCWD
from tracer.arch import native
from tracer.bpf import chunk_program as chunks
from tracer.bpf import entries, records, ring
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R4, R6, R9, Assembler, Helper, Label
from tracer.bpf.shared import RECORD, TASK, Shared
from tracer.bpf.vector_program import copy_vectors
from tracer.copies import Copies

# Places on the program's stack, which nothing else needs by now.
_WORD, _ADDRESS, _ROW, _PLAN = range(-16, -48, -8)
_AF_NETLINK = 16
_LARGEST_COUNT = 1 << 16
_COMMAND_SIZE = 16
# Without a plan, any argument may be a descriptor.
_ANY_DESCRIPTOR = 0b111111 | 1 << CURRENT_DIRECTORY
# R6 is the scratch buffer, and R9 the plan or a piece of it.


def copy_at_entry(a: Assembler, shared: Shared, buffer: ring.Ring, copies: Copies) -> None:
    """Copy what the call may change, and leave it in the record or the ring. Clobbers R6 and R9."""
    lost, done, is_large = Label(), Label(), Label()
    chunks.begin_entry(a, buffer, entries.ENTRY_CHUNKS, entries.HEAD.size, lost)
    if copies.has_command:
        a.address(R3, TASK, shared.types.offset("task_struct.comm"))
        a.move(R2, _COMMAND_SIZE)
        chunks.copy_chunk(a, entries.COMMAND, Helper.PROBE_READ_KERNEL_STR)
    if copies.fd_detail:
        unplanned, found = Label(), Label()
        _find_plan(a, buffer, unplanned)
        a.load(R1, R9, ring.ENTRY_DESCRIPTORS, 1)
        a.jump(found)
        a.place(unplanned)
        a.move(R1, _ANY_DESCRIPTOR)
        a.place(found)
        _copy_descriptors(a, shared, copies.fd_detail, entries.DESCRIPTOR)
    if copies.most_items:
        copy_vectors(a, copies, at_exit=False)
    a.load(R2, RECORD, 8 * records.PACKED)
    a.compute(R2, "-", entries.HEAD.size)
    a.jump_if(R2, ">", records.MOST_ENTRY_CHUNKS, is_large)
    a.store(RECORD, 8 * records.ENTRY_CHUNKS_SIZE, R2)
    a.address(R1, RECORD, records.ENTRY_CHUNKS)
    a.address(R3, R6, entries.HEAD.size)
    a.call(Helper.PROBE_READ_KERNEL)
    a.jump(done)
    a.place(is_large)
    chunks.send_entry(a, buffer, lost)
    a.store(RECORD, 8 * records.ENTRY_CHUNKS_SIZE, records.CHUNKS_IN_RING)
    a.jump(done)
    a.place(lost)
    a.store(RECORD, 8 * records.ENTRY_CHUNKS_SIZE, records.CHUNKS_LOST)
    a.place(done)


def capture_call(
    a: Assembler, shared: Shared, buffer: ring.Ring, copies: Copies, stop: Label
) -> None:
    """Go to `stop` unless the whole call is in the ring. So no record is ever dropped."""
    a.load(R1, RECORD, 8 * records.RESULT)
    for code in (errno.EINTR, *RESTART_CODES):
        a.jump_if(R1, "==", -code, stop)
    _find_plan(a, buffer, stop)
    a.load(R1, R9, ring.FLAGS, 1)
    with a.when(R1, "&", ring.CHECKS_NETLINK):
        a.load(R1, R9, ring.SOCKET_FLAGS, 1)
        _load_argument(a, stop)
        a.jump_if(R1, "&", MSG_TRUNC, stop)
        _stop_if_netlink(a, shared, stop)
    chunks.leave_room_for_others(a, shared, buffer, stop)
    chunks.begin_entry(a, buffer, entries.CALL, entries.BYTES_AT, stop)
    _write_fixed_part(a)
    a.store(FRAME, _PLAN, R9)
    a.compute(R9, "+", ring.PIECES_AT)
    packed = Label()
    for index in range(MOST_PIECES):
        a.load(R1, R9, ring.KIND, 1)
        a.jump_if(R1, "==", 0, packed)
        _pack_piece(a, entries.SIZES_AT + 2 * index, stop)
        a.compute(R9, "+", ring.PIECE_SIZE)
    a.place(packed)
    _add_entry_chunks(a, stop)
    a.load(R9, FRAME, _PLAN)
    a.load(R1, R9, ring.NULL_POINTER, 1)
    with a.when(R1, "!=", 0):
        a.compute(R1, "+", R6)
        a.load(R1, R1, entries.BYTES_AT)
        a.jump_if(R1, "!=", 0, stop)
    if copies.fd_detail:
        a.load(R1, R9, ring.EXIT_DESCRIPTORS, 1)
        _copy_descriptors(a, shared, copies.fd_detail, entries.DESCRIPTOR | entries.AT_EXIT)
    a.load(R1, R9, ring.FLAGS, 1)
    with a.when(R1, "&", ring.FOLLOWS_POINTERS):
        if copies.most_items:
            copy_vectors(a, copies, at_exit=True)
        else:
            a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
    chunks.stop_if_incomplete(a, stop)
    chunks.send_entry(a, buffer, stop)


def _find_plan(a: Assembler, buffer: ring.Ring, otherwise: Label) -> None:
    """Point R9 to the call's plan, and leave its row in _ROW."""
    a.load(R1, RECORD, 8 * records.ABI_INDEX)
    a.jump_if(R1, "!=", 0, otherwise)
    a.load(R1, RECORD, 8 * records.NUMBER)
    a.jump_if(R1, ">=", records.CALL_NUMBERS, otherwise)
    a.move(R2, 0)
    with a.when(R1, "==", native().abis[0].call_numbers["ioctl"]):
        a.load(R2, RECORD, 8 * (records.ARGUMENTS + 1), 4)
        a.move(R1, R2)
        a.compute(R1, "%", ring.REQUEST_ROWS)
        a.compute(R1, "+", records.CALL_NUMBERS)
        a.jump_if(R1, ">=", ring.ROWS, otherwise)
    a.store(FRAME, _ROW, R1)
    a.compute(R1, "*", ring.PLAN_SIZE)
    a.map_value(R9, buffer.plans.fd)
    a.compute(R9, "+", R1)
    a.load(R1, R9, ring.FLAGS, 1)
    a.jump_if(R1, "==", 0, otherwise)
    a.load(R1, R9, ring.REQUEST, 4)
    a.jump_if(R1, "!=", R2, otherwise)


def _load_argument(a: Assembler, otherwise: Label) -> None:
    """R1 is its index, and gets its value."""
    a.jump_if(R1, ">", 5, otherwise)
    a.compute(R1, "*", 8)
    a.compute(R1, "+", RECORD)
    a.load(R1, R1, 8 * records.ARGUMENTS)


def _write_fixed_part(a: Assembler) -> None:
    places = (8, 16, 24, entries.PC_AT, entries.RESULT_AT)
    for place, word in zip(places, (*entries.CALL_TIMES, records.PC, records.RESULT), strict=True):
        a.load(R1, RECORD, 8 * word)
        a.store(R6, place, R1)
    a.load(R1, FRAME, _ROW)
    a.store(R6, entries.ROW_AT, R1)
    for place in range(entries.ARGUMENTS_AT, entries.BYTES_AT, 8):
        a.store(R6, place, 0)
    written = Label()
    a.load(R2, R9, ring.ARGUMENT_COUNT, 1)
    for index in range(6):
        a.jump_if(R2, "==", index, written)
        a.load(R1, RECORD, 8 * (records.ARGUMENTS + index))
        a.store(R6, entries.ARGUMENTS_AT + 8 * index, R1)
    a.place(written)


def _add_entry_chunks(a: Assembler, stop: Label) -> None:
    done = Label()
    a.load(R2, RECORD, 8 * records.ENTRY_CHUNKS_SIZE)
    a.jump_if(R2, "==", 0, done)
    with a.when(R2, "==", records.CHUNKS_IN_RING):
        a.store(R6, entries.HAS_ENTRY_CHUNKS_AT, 1, 4)
        a.jump(done)
    a.jump_if(R2, ">", records.MOST_ENTRY_CHUNKS, stop)
    a.load(R1, RECORD, 8 * records.PACKED)
    a.jump_if(R1, ">", ring.LAST_START, stop)
    a.move(R3, R1)
    a.compute(R3, "+", R2)
    a.store(RECORD, 8 * records.PACKED, R3)
    a.compute(R1, "+", R6)
    a.address(R3, RECORD, records.ENTRY_CHUNKS)
    a.call(Helper.PROBE_READ_KERNEL)
    a.place(done)


def _copy_descriptors(a: Assembler, shared: Shared, detail: int, kind: int) -> None:
    """R1 has a bit for each, as in a `Plan`."""
    from tracer.bpf.descriptors.program import copy_descriptor

    a.store(RECORD, 8 * records.PIECE_SIZE, R1)
    with a.when(R1, "!=", 0), a.loop(CURRENT_DIRECTORY + 1, R6, TASK, RECORD):
        skip, failed, found = Label(), Label(), Label()
        a.load(R2, RECORD, 8 * records.PIECE_SIZE)
        a.compute(R2, ">>", R1)
        with a.when(R2, "==", 0):
            a.exit(1)
        a.compute(R2, "&", 1)
        a.jump_if(R2, "==", 0, skip)
        a.move(R3, AT_FDCWD)
        a.jump_if(R1, "==", CURRENT_DIRECTORY, found)
        a.load(R3, RECORD, 8 * records.RESULT)
        with a.when(R1, "==", RESULT):
            a.jump_if(R3, "s<", 0, skip)
            a.jump(found)
        _load_argument(a, skip)
        a.move(R3, R1)
        a.place(found)
        a.compute(R3, "<<", 32)
        a.compute(R3, "s>>", 32)
        chunks.begin_chunk(a, kind, failed)
        a.move(R9, R1)
        a.move(R1, R3)
        copy_descriptor(a, shared, detail)
        a.jump_if(R0, "==", 0, failed)
        chunks.end_chunk(a)
        a.jump(skip)
        a.place(failed)
        a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
        a.place(skip)


def _stop_if_netlink(a: Assembler, shared: Shared, stop: Label) -> None:
    """current->files->fdt->fd[N]->private_data->ops->family. A read that fails gives zero."""

    def follow(offset: int) -> None:
        a.compute(R3, "+", offset)
        a.address(R1, FRAME, _WORD)
        a.move(R2, 8)
        a.call(Helper.PROBE_READ_KERNEL)
        a.load(R3, FRAME, _WORD)

    a.move(R3, TASK)
    for member in ("task_struct.files", "files_struct.fdt", "fdtable.fd"):
        follow(shared.types.offset(member))
    a.load(R1, RECORD, 8 * records.ARGUMENTS, 4)
    a.compute(R1, "*", 8)
    a.compute(R3, "+", R1)
    follow(0)
    for member in ("file.private_data", "socket.ops", "proto_ops.family"):
        follow(shared.types.offset(member))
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
    _load_argument(a, stop)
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
