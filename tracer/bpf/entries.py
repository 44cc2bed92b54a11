"""What a BPF program reports: an entry, which begins with a tag and the thread's id.

An entry goes into the ring buffer if its thread goes on. A hit for which the thread stops is left
in the thread's record instead, where there is always room.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator

from syscalls.capture import MOST_PIECES
from tracer.bpf import records

CALL, HIT, ENTRY_CHUNKS, SAMPLE = 1, 2, 3, 4
TID_AT = 4
# Each has four words first: the tag with the id, and then three numbers.
HEAD = struct.Struct("<IIQQQ")

# Those of a CALL are its times. The rest is the same for calls that give the same record: the row
# of its plan, its pc, result and arguments, the size of each piece, their bytes, and then chunks.
CALL_TIMES = (records.ENTERED_AT, records.RETURNED_AT, records.CPU_TIME)
CALL_BODY = struct.Struct(f"<IIQq6Q{MOST_PIECES}H")
ROW_AT, HAS_ENTRY_CHUNKS_AT, PC_AT, RESULT_AT, ARGUMENTS_AT = (
    HEAD.size + offset for offset in (0, 4, 8, 16, 24)
)
SIZES_AT = ARGUMENTS_AT + 6 * 8
BYTES_AT = HEAD.size + CALL_BODY.size

# Those of a HIT are its time and the old and new value. Its number follows, and then what is the
# same for hits whose records differ in no more: its source, flags and pc. If its trigger prints or
# its thread stops, the start of `struct pt_regs` comes next, and then chunks.
HIT_TIME, HIT_OLD, HIT_NEW, HIT_NUMBER, HIT_SOURCE, HIT_PC, HIT_REGISTERS = range(1, 8)
HIT_FLAGS_AT = 8 * HIT_SOURCE + 4
IS_RACY, IS_UNCHANGED = 1, 2
HIT_BODY = struct.Struct("<QIIQ")
HIT_CHUNKS_AT = 8 * records.HIT_WORDS

# Those of a SAMPLE are its time and its source. The sample follows, or if its thread stops, the
# registers as in a HIT.
SAMPLE_TIME, SAMPLE_SOURCE = 1, 2

# A chunk is an address or a descriptor's number, a size and a kind, and then that many bytes.
CHUNK = struct.Struct("<QII")
# NAME_LENGTHS has only the msg_namelen of each mmsghdr. COMMAND is the thread's name.
MEMORY, STRING, DESCRIPTOR, NAME_LENGTHS, COMMAND = range(5)
AT_EXIT = 8


def chunks_in(data: bytes, at: int = 0) -> Iterator[tuple[int, int, bytes]]:
    """The kind, the address or number, and the bytes of each, from `at` to the end."""
    while at < len(data):
        key, size, kind = CHUNK.unpack_from(data, at)
        at += CHUNK.size + size
        yield kind, key, data[at - size : at]


def message_headers(name_lengths: bytes, word_size: int) -> bytes:
    """An array of mmsghdr that has only these."""
    headers = bytearray(2 * word_size * len(name_lengths))
    words = memoryview(headers).cast("I")
    words[word_size // 4 :: 2 * word_size] = memoryview(name_lengths).cast("I")
    return bytes(headers)
