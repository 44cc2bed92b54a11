"""The few encodings that are known without a disassembler: traps, calls and short idioms."""

from __future__ import annotations

import re
import struct

from tracer.arch.aarch64.aarch32.registers import PC, SP, STATE, mode_of
from tracer.arch.base import Reader

# The undefined instructions that the kernel turns into SIGTRAP. In an IT block the CPU may skip
# one, so it must be as long as the instruction that it replaces.
TRAPS = _A32_TRAP, _THUMB_TRAP, _THUMB2_TRAP = tuple(
    map(bytes.fromhex, ("f001f0e7", "01de", "f0f700a0"))
)
# `svc 0` in A32 and in Thumb.
CALLS = (bytes.fromhex("000000ef"), bytes.fromhex("00df"))
_A32_NOPS, _THUMB_NOPS = (0xE320F000, 0xE1A00000), (0xBF00, 0x46C0)
_ALWAYS, _WORDS_JUDGED = 0xE, 16
# `mov r7, #N` and `svc`: in A32, in Thumb, and in Thumb-2.
_NUMBERED_CALL = re.compile(rb"(.)\x70\xa0\xe3...\xef|(.)\x27.\xdf|\x4f\xf0(.)\x07.\xdf", re.DOTALL)
_EXIT, _SIGRETURN, _RT_SIGRETURN = 1, 119, 173
# In a signal frame: a siginfo for rt_sigreturn, and the ucontext up to its r0.
_SAVED_REGISTERS = {_SIGRETURN: 32, _RT_SIGRETURN: 128 + 32}
# `mrc p15, 0, r0, c13, c0, 3`, and then `sub` of one byte: in A32, and in Thumb.
_BELOW_THREAD_POINTER = re.compile(
    rb"\x70\x0f\x1d\xee(.)\x00\x40\xe2|\x1d\xee\x70\x0f(.)\x38", re.DOTALL
)


def thumb_size(halfword: int) -> int:
    return 4 if halfword >= 0xE800 else 2


def trap_at(pointer: int, read: Reader) -> bytes | None:
    if not pointer & 1:
        return None if pointer & 2 else _A32_TRAP
    first = int.from_bytes(read(pointer - 1, 2), "little")
    return _THUMB2_TRAP if thumb_size(first) == 4 else _THUMB_TRAP


def apparent_mode(address: int, read: Reader) -> int:
    """Most A32 words begin with the condition "always". Few pairs of Thumb halfwords do."""
    data = read(address, 4 * _WORDS_JUDGED)
    words = struct.unpack_from(f"<{len(data) // 4}I", data)
    if address & 2 or not words:
        return 1
    if words[0] in _A32_NOPS:
        return 0
    if words[0] & 0xFFFF in _THUMB_NOPS and words[0] >> 28 != _ALWAYS:
        return 1
    return int(3 * sum(word >> 28 == _ALWAYS for word in words) <= len(words))


def follows_call(pointer: int, read: Reader) -> bool:
    last, earlier = divmod(int.from_bytes(read((pointer & ~1) - 8, 8), "little"), 1 << 32)
    if pointer & 1:
        # `bl` or `blx` of a label, or `blx` of a register.
        return last & 0xC000F800 == 0xC000F000 or last >> 16 & 0xFF87 == 0x4780
    has_label = last >> 24 & 15 == 0xB or last >> 25 == 0x7D
    # Older code has `mov lr, pc` and then any jump.
    return has_label or last & 0x0FFFFFF0 == 0x012FFF30 or earlier & 0x0FFFFFFF == 0x01A0E00F


def _call_at(pc: int, read: Reader) -> int | None:
    found = _NUMBERED_CALL.match(read(pc, 8))
    return found[found.lastindex or 0][0] if found else None


def ends_thread(pc: int, read: Reader) -> bool:
    """Where `clone` goes on if the thread's function returns."""
    return _call_at(pc, read) == _EXIT


def _sigreturn_around(pc: int, read: Reader) -> int | None:
    """Its number, also for a thread that is making the call."""
    for done in (0, 2, 4, 6, 8):
        found = _NUMBERED_CALL.match(read(pc - done, 8))
        if found and done <= found.end() and found[found.lastindex or 0][0] in _SAVED_REGISTERS:
            return found[found.lastindex or 0][0]
    return None


def is_signal_trampoline(pc: int, read: Reader) -> bool:
    return _sigreturn_around(pc, read) is not None


def signal_context(pc: int, registers: dict[int, int], read: Reader) -> tuple[int, dict[int, int]]:
    start = registers[SP] + _SAVED_REGISTERS[_sigreturn_around(pc, read) or _SIGRETURN]
    saved = struct.unpack("<17I", read(start, 17 * 4).ljust(17 * 4, b"\0"))
    return saved[PC] | mode_of(saved[STATE]), dict(enumerate(saved[:PC]))


def added_to_thread_pointer(code: bytes) -> int | None:
    found = _BELOW_THREAD_POINTER.search(code)
    return -found[found.lastindex or 0][0] if found else None
