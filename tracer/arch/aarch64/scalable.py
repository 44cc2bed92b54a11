"""The SVE registers, in normal and in streaming mode. Any system call drops them."""

from __future__ import annotations

import struct

from tracer.arch.base import RegisterSet
from tracer.linux import ptrace

NT_ARM_SVE, _NT_ARM_SSVE = 0x405, 0x40B
# struct user_sve_header: the size of the whole set, the vector length and the flags.
_HEADER = struct.Struct("<I4xH2xH2x")
_HOLDS_WIDE_REGISTERS = 1


def _in_use(tid: int) -> tuple[int, int, int] | None:
    """The note, size and vector length of the set that holds more than the Neon registers."""
    for note in (NT_ARM_SVE, _NT_ARM_SSVE):
        if header := ptrace.optional_register_set(tid, note, _HEADER.size):
            size, length, flags = _HEADER.unpack(header)
            if flags & _HOLDS_WIDE_REGISTERS and size > _HEADER.size:
                return note, size, length
    return None


def live_sets(tid: int) -> list[RegisterSet]:
    found = _in_use(tid)
    return [(found[0], ptrace.register_set(tid, found[0], found[1] + 15 & ~15))] if found else []


def vector_length(tid: int) -> int:
    """In bytes; 0 on a CPU that has none."""
    if found := _in_use(tid):
        return found[2]
    header = ptrace.optional_register_set(tid, NT_ARM_SVE, _HEADER.size)
    length: int = _HEADER.unpack(header)[1] if header else 0
    return length
