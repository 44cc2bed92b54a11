"""The few encodings that are known without a disassembler."""

from __future__ import annotations

import re
import struct

from syscalls.abi import I386, X86_64, Abi
from tracer.arch.base import Reader
from tracer.arch.x86_64.registers import DWARF_ORDER

_LONGEST_CALL = 7
# A direct call; or `ff /2` with each form of operand, by its mod field and its SIB byte.
_CALL = re.compile(
    rb"(?:\xe8....|\xff(?:[\xd0-\xd7\x10-\x13\x16\x17]|\x14.|\x14.....|\x15...."
    rb"|[\x50-\x53\x55-\x57].|\x54..|[\x90-\x93\x95-\x97]....|\x94.....))\Z",
    re.DOTALL,
)
# The code to which a handler returns, instruction by instruction. Each has the distance from the
# stack pointer before it to the sigcontext, and the last is for a thread that is making the call.
_TRAMPOLINES = {
    X86_64: (
        ((b"\x48\xc7\xc0\x0f\0\0\0", 40), (b"\x0f\x05", 40), (b"", 40)),
        ((b"\xb8\x0f\0\0\0", 40), (b"\x0f\x05", 40), (b"", 40)),
    ),
    I386: (
        # Three arguments, a siginfo, and the ucontext's start.
        ((b"\xb8\xad\0\0\0", 160), (b"\xcd\x80", 160), (b"", 160)),
        ((b"\x58", 4), (b"\xb8\x77\0\0\0", 0), (b"\xcd\x80", 0), (b"", 0)),
    ),
}
_LONGEST_TRAMPOLINE = 9
# struct sigcontext
_SAVED = {
    X86_64: "r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip",
    I386: "gs fs es ds rdi rsi rbp rsp rbx rdx rcx rax trapno err rip",
}


def follows_call(pc: int, read: Reader) -> bool:
    # The code may begin less than that before it.
    code = read(pc - _LONGEST_CALL, _LONGEST_CALL) or read(pc & ~0xFFF, pc & 0xFFF)
    return bool(_CALL.search(code))


def sigcontext_offset(abi: Abi, pc: int, read: Reader) -> int | None:
    """From the stack pointer, if the pc is in a signal's trampoline."""
    before = _LONGEST_TRAMPOLINE
    if not (code := read(pc - before, 2 * before)):
        code, before = read(pc, before), 0
    if b"\x0f\x05" not in code and b"\xcd\x80" not in code:
        return None
    for trampoline in _TRAMPOLINES[abi]:
        whole, start = b"".join(each for each, _ in trampoline), before
        for instruction, offset in trampoline if whole in code else ():
            if start >= 0 and code.startswith(whole, start):
                return offset
            start -= len(instruction)
    return None


def saved_registers(abi: Abi, sigcontext: int, read: Reader) -> dict[int, int]:
    names = _SAVED[abi].split()
    layout = struct.Struct(f"<{len(names)}{'I' if abi is I386 else 'Q'}")
    values = layout.unpack(read(sigcontext, layout.size).ljust(layout.size, b"\0"))
    return {number: values[names.index(name)] for number, name in enumerate(DWARF_ORDER[abi])}
