"""The part of the call programs that follows a call's iovecs and messages, and copies them.

What is sent is copied at the entry, since another thread may reuse it once it has gone. What is
received is copied at the exit, and so are the messages of sendmmsg, whose lengths are set then.
"""

from __future__ import annotations

from tracer.bpf import entries, records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R4, R6, R9, Assembler, Helper, Label
from tracer.bpf.chunk_program import begin_chunk, copy_chunk, end_chunk
from tracer.bpf.records import HAS_IOVECS, HAS_MESSAGE, RECEIVES
from tracer.bpf.ring import SCRATCH_SIZE
from tracer.bpf.shared import RECORD
from tracer.copies import Copies

_BATCH = HAS_IOVECS | HAS_MESSAGE
# UIO_MAXIOV: the kernel takes no more messages in one call.
_MOST_MESSAGES = 1024
# The 64-bit struct iovec, msghdr and mmsghdr, and the longest struct sockaddr.
_IOVEC_SIZE, _MSGHDR_SIZE, _MMSGHDR_SIZE, _LONGEST_NAME = 16, 56, 64, 128
_NAME, _NAME_LENGTH, _IOVECS, _IOVEC_COUNT, _CONTROL, _CONTROL_LENGTH = range(0, 48, 8)
_MESSAGE_LENGTH = _MSGHDR_SIZE


def copy_vectors(a: Assembler, copies: Copies, at_exit: bool) -> None:
    done, has_headers = Label(), Label()
    kind = entries.MEMORY | entries.AT_EXIT * at_exit
    a.load(R0, RECORD, 8 * records.CALL_FLAGS)
    a.compute(R0, "&", _BATCH | RECEIVES)
    for flags in (0, HAS_IOVECS, HAS_MESSAGE) if at_exit else (0, _BATCH):
        a.jump_if(R0, "==", flags, done)
    if not at_exit:
        with a.when(R0, "==", _BATCH | RECEIVES):
            _copy_name_lengths(a, copies)
            a.jump(done)
        a.jump_if(R0, "&", RECEIVES, done)

    _count_messages(a, copies, done)
    a.load(R0, RECORD, 8 * records.CALL_FLAGS)
    a.jump_if(R0, "&", HAS_MESSAGE, has_headers)
    a.move(R2, 0)
    a.place(has_headers)
    _note_place(a, records.MESSAGES_AT)
    a.load(R3, RECORD, 8 * (records.ARGUMENTS + 1))
    with a.when(R3, "==", 0):
        a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
    copy_chunk(a, kind)
    a.load(R1, RECORD, 8 * records.PIECE_SIZE)
    with a.loop(R1, R6, RECORD):
        _copy_message(a, copies, kind)
        _copy_iovecs(a, copies, kind)
    a.place(done)


def _count_messages(a: Assembler, copies: Copies, none: Label) -> None:
    """Their number into PIECE_SIZE, the size of their headers into R2, and BYTES_LEFT.

    R0 has the call's flags. Bare iovecs count as one message.
    """
    a.store(RECORD, 8 * records.BYTES_LEFT, -1)
    a.load(R4, RECORD, 8 * records.RESULT)
    with a.when(R0, "&", RECEIVES):
        with a.when(R4, "s<", 0):
            # Of a call that has received nothing, only bare iovecs are shown.
            a.jump_if(R0, "&", HAS_MESSAGE, none)
            a.move(R4, 0)
        a.store(RECORD, 8 * records.BYTES_LEFT, R4)
    a.move(R1, 1)
    a.move(R2, _MSGHDR_SIZE)
    with a.when(R0, "&", HAS_IOVECS), a.when(R0, "&", HAS_MESSAGE):
        _count_batch(a, copies)
        with a.when(R0, "&", RECEIVES), a.when(R4, "<", R1):
            a.move(R1, R4)
        a.move(R2, R1)
        a.compute(R2, "*", _MMSGHDR_SIZE)
    a.store(RECORD, 8 * records.PIECE_SIZE, R1)


def _count_batch(a: Assembler, copies: Copies) -> None:
    """Into R1."""
    a.load(R1, RECORD, 8 * (records.ARGUMENTS + 2), 4)
    with a.when(R1, ">", most := min(_MOST_MESSAGES, copies.most_items)):
        a.move(R1, most)


def _note_place(a: Assembler, word: int) -> None:
    """Where the bytes of the next chunk will be."""
    a.load(R1, RECORD, 8 * records.PACKED)
    a.compute(R1, "+", entries.CHUNK.size)
    a.store(RECORD, 8 * word, R1)


def _find_item(a: Assembler, word: int, size: int) -> None:
    """In a loop's body: point R9 to this turn's item, in the array that has been copied."""
    a.load(R2, RECORD, 8 * records.IS_INCOMPLETE)
    with a.when(R2, "!=", 0):
        a.exit(1)
    a.compute(R1, "*", size)
    a.load(R9, RECORD, 8 * word)
    a.compute(R9, "+", R1)
    with a.when(R9, ">", SCRATCH_SIZE - size):
        a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
        a.exit(1)
    a.compute(R9, "+", R6)


def _copy_message(a: Assembler, copies: Copies, kind: int) -> None:
    """Copy its name and control messages, and leave its iovecs' address and count in the record."""
    has_header, done = Label(), Label()
    _find_item(a, records.MESSAGES_AT, _MMSGHDR_SIZE)
    a.load(R0, RECORD, 8 * records.CALL_FLAGS)
    a.jump_if(R0, "&", HAS_MESSAGE, has_header)
    for word, argument in ((records.IOVEC_ADDRESS, 1), (records.IOVEC_COUNT, 2)):
        a.load(R1, RECORD, 8 * (records.ARGUMENTS + argument))
        a.store(RECORD, 8 * word, R1)
    a.jump(done)

    a.place(has_header)
    for word, member in ((records.IOVEC_ADDRESS, _IOVECS), (records.IOVEC_COUNT, _IOVEC_COUNT)):
        a.load(R1, R9, member)
        a.store(RECORD, 8 * word, R1)
    with a.when(R0, "&", HAS_IOVECS), a.when(R0, "&", RECEIVES):
        a.load(R1, R9, _MESSAGE_LENGTH, 4)
        a.store(RECORD, 8 * records.BYTES_LEFT, R1)
    a.load(R3, R9, _NAME)
    a.load(R2, R9, _NAME_LENGTH, 4)
    with a.when(R2, ">", _LONGEST_NAME):
        a.move(R2, _LONGEST_NAME)
    copy_chunk(a, kind)
    a.load(R3, R9, _CONTROL)
    a.load(R2, R9, _CONTROL_LENGTH)
    if copies.fd_detail or copies.names_processes:
        # Only /proc can name the descriptors and the processes in a control message.
        with a.when(R2, "!=", 0):
            a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
    else:
        copy_chunk(a, kind)
    a.place(done)


def _copy_iovecs(a: Assembler, copies: Copies, kind: int) -> None:
    a.load(R2, RECORD, 8 * records.IOVEC_COUNT)
    with a.when(R2, ">", copies.most_items):
        a.move(R2, copies.most_items)
    a.load(R3, RECORD, 8 * records.IOVEC_ADDRESS)
    with a.when(R3, "==", 0):
        a.move(R2, 0)
    a.store(RECORD, 8 * records.IOVEC_COUNT, R2)
    a.compute(R2, "*", _IOVEC_SIZE)
    _note_place(a, records.IOVECS_AT)
    copy_chunk(a, kind)
    a.load(R1, RECORD, 8 * records.IOVEC_COUNT)
    with a.loop(R1, R6, RECORD):
        _find_item(a, records.IOVECS_AT, _IOVEC_SIZE)
        a.load(R3, R9, 0)
        a.load(R2, R9, 8)
        if kind & entries.AT_EXIT:
            a.load(R1, RECORD, 8 * records.BYTES_LEFT)
            with a.when(R1, "!=", -1):
                with a.when(R2, ">", R1):
                    a.move(R2, R1)
                a.compute(R1, "-", R2)
                a.store(RECORD, 8 * records.BYTES_LEFT, R1)
        with a.when(R2, ">", copies.most_bytes):
            a.move(R2, copies.most_bytes)
        copy_chunk(a, kind)


def _copy_name_lengths(a: Assembler, copies: Copies) -> None:
    """recvmmsg overwrites each msg_namelen. This is done for the 32-bit ABI too."""
    failed, done = Label(), Label()
    a.load(R3, RECORD, 8 * (records.ARGUMENTS + 1))
    begin_chunk(a, entries.NAME_LENGTHS, failed)
    a.move(R9, R1)
    _count_batch(a, copies)
    a.store(RECORD, 8 * records.PIECE_SIZE, 0)
    with a.loop(R1, RECORD, R9):
        with a.when(R1, ">=", _MOST_MESSAGES):
            a.exit(1)
        a.load(R2, RECORD, 8 * records.ABI_INDEX)
        a.move(R3, R1)
        a.compute(R3, "*", _MMSGHDR_SIZE)
        a.compute(R3, "+", _NAME_LENGTH)
        with a.when(R2, "!=", 0):
            a.compute(R3, ">>", 1)
        a.load(R2, RECORD, 8 * (records.ARGUMENTS + 1))
        a.compute(R3, "+", R2)
        a.compute(R1, "*", 4)
        a.address(R2, R1, 4)
        a.store(FRAME, -8, R2)
        a.compute(R1, "+", R9)
        a.move(R2, 4)
        a.call(Helper.PROBE_READ_USER)
        with a.when(R0, "!=", 0):
            a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
            a.exit(1)
        a.load(R2, FRAME, -8)
        a.store(RECORD, 8 * records.PIECE_SIZE, R2)
    a.load(R0, RECORD, 8 * records.PIECE_SIZE)
    end_chunk(a)
    a.jump(done)
    a.place(failed)
    a.store(RECORD, 8 * records.IS_INCOMPLETE, 1)
    a.place(done)
