"""What a BPF program reports: an entry, which begins with a tag that says what it is.

An entry goes into the ring buffer if its thread goes on. A hit for which the thread stops is left
in the thread's record instead, where there is always room.
"""

from __future__ import annotations

import struct

from syscalls.capture import MOST_PIECES
from tracer.bpf import records

_TAG_SIZE = 8
CALL, HIT = 1, 2

# After its tag, a CALL has these words of the thread's record, each piece's size, and their bytes.
CALL_WORDS = (
    *(records.TID, records.NUMBER, records.PC, records.SP),
    *(records.ENTERED_AT, records.RETURNED_AT, records.CPU_TIME, records.RESULT),
    *range(records.ARGUMENTS, records.ARGUMENTS + 6),
)
SIZES_AT = _TAG_SIZE + 8 * len(CALL_WORDS)
BYTES_AT = SIZES_AT + 2 * MOST_PIECES
CALL_LAYOUT = struct.Struct(f"<{_TAG_SIZE}x7Qq6Q{MOST_PIECES}H")

# After its tag, a HIT has these words, and then the start of the thread's `struct pt_regs`.
HIT_TID, HIT_SOURCE, HIT_TIME, HIT_PC, HIT_OLD, HIT_NEW, HIT_NUMBER, HIT_IS_RACY = range(1, 9)
HIT_REGISTERS = HIT_IS_RACY + 1
HIT_LAYOUT = struct.Struct(f"<{_TAG_SIZE}x8Q{8 * (records.HIT_WORDS - HIT_REGISTERS)}s")
