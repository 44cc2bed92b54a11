"""The ring buffer in which BPF reports what has not stopped, and the table of what to capture."""

from __future__ import annotations

import mmap
import os
import struct

from syscalls.capture import LARGEST_PIECE, MOST_PIECES, RESULT, Plan
from tracer.bpf import records, syscall
from tracer.bpf.entries import CHUNK
from tracer.linux.libc import libc

# It must hold what a busy program makes in one tick.
_DEFAULT_SIZE = 1 << 20

# A plan: a header, and then its pieces. Each call has a row, and so have some ioctl requests.
_PLAN = struct.Struct("<BBBBBB2xI4x")
FLAGS, ARGUMENT_COUNT, SOCKET_FLAGS, ENTRY_DESCRIPTORS, EXIT_DESCRIPTORS, NULL_POINTER = range(6)
REQUEST = 8
IS_CAPTURED, CHECKS_NETLINK, FOLLOWS_POINTERS = 1, 2, 4
PIECES_AT = _PLAN.size
_PIECE = struct.Struct("<QIIIBBBx")
COMMANDS, SCALE, EXTRA, MOST, ARGUMENT, COUNTER, KIND = 0, 8, 12, 16, 20, 21, 22
# Bits of a piece's KIND. Its COUNTER is a word of the thread's record, or 0.
IS_PIECE, AT_EXIT, IS_STRING, IS_OVERWRITTEN, AFTER_ERRORS = 1, 2, 4, 8, 16
PIECE_SIZE = _PIECE.size
PLAN_SIZE = PIECES_AT + MOST_PIECES * PIECE_SIZE
# A request's row is its number modulo this prime, after the rows of the calls.
REQUEST_ROWS = 251
ROWS = records.CALL_NUMBERS + REQUEST_ROWS

# The kernel puts a length, with a bit for "still being written", and an offset before each entry.
_HEADER_SIZE = 8
_IS_BUSY = 1 << 31
# The most that the kernel allows for a value on each CPU.
SCRATCH_SIZE = 2 * LARGEST_PIECE
# Up to here, there is room for one more chunk of any size.
LAST_START = SCRATCH_SIZE - LARGEST_PIECE - CHUNK.size


class Ring:
    """A BPF_MAP_TYPE_RINGBUF; see the kernel's Documentation/bpf/ringbuf.rst."""

    def __init__(self) -> None:
        page = mmap.PAGESIZE
        asked = os.environ.get("PYTRACE_RING_SIZE", "")
        size = max(page, int(asked) if asked.isdecimal() else _DEFAULT_SIZE)
        self.size = size = 1 << min(size, 1 << 26).bit_length() - 1
        self.fd = syscall.create_map(syscall.RING_BUFFER, 0, 0, size)
        self.scratch_fd = syscall.create_map(syscall.PER_CPU_ARRAY, 4, SCRATCH_SIZE, 1)
        self.plans = syscall.SharedArray(PLAN_SIZE * ROWS, 1)
        self.consumed = memoryview(mmap.mmap(self.fd, page)).cast("Q")
        # The data is mapped twice in a row, so no entry wraps around.
        memory = memoryview(mmap.mmap(self.fd, page + 2 * size, prot=mmap.PROT_READ, offset=page))
        self.produced, self._data = memory[:8].cast("Q"), memory[page:]

    def set_plan(self, row: int, plan: Plan, request: int) -> None:
        """A row's plan never changes; it is only given or withdrawn."""
        memory, at = self.plans.memory, row * PLAN_SIZE
        descriptors = (plan.entry_descriptors, plan.exit_descriptors)
        header = (plan.argument_count, plan.socket_flags or 0, *descriptors, plan.null_pointer)
        _PLAN.pack_into(memory, at, 0, *header, request)
        for index, piece in enumerate(plan.pieces):
            kind = IS_PIECE | AT_EXIT * piece.at_exit | IS_STRING * piece.is_string
            kind |= IS_OVERWRITTEN * piece.is_overwritten | AFTER_ERRORS * piece.after_errors
            if piece.counter is None:
                counter = 0
            else:
                counter = records.ARGUMENTS + piece.counter
                counter = records.RESULT if piece.counter == RESULT else counter
            sizes = (piece.scale, piece.extra, min(piece.most, LARGEST_PIECE + 1))
            place = at + PIECES_AT + index * PIECE_SIZE
            _PIECE.pack_into(memory, place, piece.commands, *sizes, piece.argument, counter, kind)
        barrier()
        flags = IS_CAPTURED | CHECKS_NETLINK * (plan.socket_flags is not None)
        memory[at] = flags | FOLLOWS_POINTERS * plan.follows_pointers

    def withdraw_plan(self, row: int) -> None:
        self.plans.memory[row * PLAN_SIZE] = 0

    def take(self, end: int) -> list[bytes]:
        """Consume the entries before the position `end`."""
        data, at = self._peek(end), 0
        words, size, taken = memoryview(data).cast("I"), len(data), list[bytes]()
        while at < size:
            length = words[at >> 2]
            if length & _IS_BUSY:
                # A program on another CPU is still writing it.
                os.sched_yield()
                break
            at += _HEADER_SIZE
            taken.append(data[at : at + length])
            at += length + 7 & ~7
        self.consumed[0] += at
        return taken

    def _peek(self, end: int) -> bytes:
        """What is unread, up to the position `end`. Entries that are not busy are whole."""
        start = self.consumed[0]
        unread = self._data[start % self.size :][: end - start]
        while True:
            # A copy can take an entry's bytes before they are written, and its length after.
            first = unread.tobytes()
            barrier()
            if first == unread.tobytes():
                return first


def barrier() -> None:
    """ctypes drops and retakes the GIL around any call, and those locks are memory barriers."""
    libc.sched_getcpu()
