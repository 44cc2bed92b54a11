"""The general registers. A 64-bit tracer sees the 64-bit layout for i386 threads too."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from operator import itemgetter

from syscalls.abi import ERESTARTNOHAND, I386, RESTART_CODES, X86_64, Abi
from syscalls.scalars import signed
from tracer.arch import base
from tracer.linux import ptrace

# struct user_regs_struct
NAMES = (
    *("r15", "r14", "r13", "r12", "rbp", "rbx", "r11", "r10", "r9", "r8", "rax", "rcx", "rdx"),
    *("rsi", "rdi", "orig_rax", "rip", "cs", "eflags", "rsp", "ss", "fs_base", "gs_base"),
    *("ds", "es", "fs", "gs"),
)
INDEX = {name: index for index, name in enumerate(NAMES)}
_RAX, _CALL, _RIP, _CS, _RSP = (INDEX[name] for name in ("rax", "orig_rax", "rip", "cs", "rsp"))
_LAYOUT = struct.Struct(f"<{len(NAMES)}Q")
_COMPAT_CODE_SEGMENT = 0x23
RESUME_FLAG = 1 << 16
_ALL_ONES = X86_64.word_mask
_CALL_INSTRUCTION_SIZE = 2
_GET_THREAD_AREA = 25
NT_FPREGSET, FXSAVE_SIZE, XMM_OFFSET = 2, 512, 160
NT_PRXFPREG = 0x46E62B7F
# XSTATE_BV is where the regset says which state components are in use.
NT_X86_XSTATE, LARGEST_XSTATE, XSTATE_BV = 0x202, 1 << 16, 512
DIRECTION_FLAG = 1 << 10
INT3 = b"\xcc"

_ARGUMENTS = {
    X86_64: ("rdi", "rsi", "rdx", "r10", "r8", "r9"),
    I386: ("rbx", "rcx", "rdx", "rsi", "rdi", "rbp"),
}
DWARF_ORDER = {
    X86_64: (
        *("rax", "rdx", "rcx", "rbx", "rsi", "rdi", "rbp", "rsp"),
        *(f"r{number}" for number in range(8, 16)),
        "rip",
    ),
    I386: ("rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi", "rip"),
}
_IN_DWARF_ORDER = {abi: itemgetter(*map(INDEX.get, names)) for abi, names in DWARF_ORDER.items()}
_IN_64_BIT_ORDER = _IN_DWARF_ORDER[X86_64]
DWARF_XMM = {X86_64: range(17, 33), I386: range(21, 29)}


def kernel_registers(abi: Abi) -> base.KernelRegisters:
    """`struct pt_regs` begins as `struct user_regs_struct` does."""
    arguments = tuple(8 * INDEX[name] for name in _ARGUMENTS[abi])
    by_dwarf = tuple(8 * INDEX[name] for name in DWARF_ORDER[abi])
    return base.KernelRegisters(8 * _RIP, 8 * _RSP, 8 * _CALL, arguments, by_dwarf)


def fxsave_note(abi: Abi) -> int:
    return NT_PRXFPREG if abi is I386 else NT_FPREGSET


class Registers(base.Registers):
    def __init__(self, tid: int, values: list[int] | None = None) -> None:
        self.tid = tid
        self.values = values or list(
            _LAYOUT.unpack(ptrace.fetch(ptrace.GETREGS, tid, _LAYOUT.size))
        )

    @property
    def pc(self) -> int:
        return self.values[_RIP]

    @pc.setter
    def pc(self, value: int) -> None:
        self.values[_RIP] = value

    @property
    def sp(self) -> int:
        return self.values[_RSP]

    @property
    def result(self) -> int:
        return signed(self.values[_RAX], 8 * self.abi.word_size)

    @result.setter
    def result(self, value: int) -> None:
        self.values[_RAX] = value & _ALL_ONES

    @property
    def abi(self) -> Abi:
        return I386 if self.values[_CS] == _COMPAT_CODE_SEGMENT else X86_64

    def store(self) -> None:
        ptrace.send(ptrace.SETREGS, self.tid, _LAYOUT.pack(*self.values))

    def copy(self) -> Registers:
        return Registers(self.tid, self.values.copy())

    def by_name(self, name: str) -> int | None:
        if name in INDEX:
            return self.values[INDEX[name]]
        wide = INDEX.get("r" + name[1:]) if name.startswith("e") else None
        return None if wide is None else self.values[wide] & 0xFFFFFFFF

    def dwarf_number(self, name: str) -> int | None:
        order = DWARF_ORDER[self.abi]
        name = {"pc": "rip", "sp": "rsp"}.get(name, name)
        if self.abi is I386 and name.startswith("e"):
            name = "r" + name[1:]
        return order.index(name) if name in order else None

    def by_dwarf_number(self) -> dict[int, int]:
        if self.values[_CS] != _COMPAT_CODE_SEGMENT:
            return dict(enumerate(_IN_64_BIT_ORDER(self.values)))
        return {n: value & 0xFFFFFFFF for n, value in enumerate(_IN_DWARF_ORDER[I386](self.values))}

    def indexed(self) -> base.NumberedRegisters:
        is_wide = self.values[_CS] != _COMPAT_CODE_SEGMENT
        return _IN_64_BIT_ORDER(self.values) if is_wide else self.by_dwarf_number()

    def vector_by_dwarf_number(self, number: int) -> bytes | None:
        if number not in DWARF_XMM[self.abi]:
            return None
        start = XMM_OFFSET + 16 * DWARF_XMM[self.abi].index(number)
        return ptrace.register_set(self.tid, fxsave_note(self.abi), FXSAVE_SIZE)[start : start + 16]

    def thread_pointer(self) -> int:
        if self.abi is X86_64:
            return self.values[INDEX["fs_base"]]
        selector = self.values[INDEX["gs"]]
        if not selector:
            return 0
        descriptor = ptrace.fetch(_GET_THREAD_AREA, self.tid, 16, address=selector >> 3)
        return int.from_bytes(descriptor[4:8], "little")

    def current_call(self) -> tuple[int, ...] | None:
        number = signed(self.values[_CALL], 32)
        if number < 0:
            return None
        abi = self.abi
        return (number, *(self.values[INDEX[name]] & abi.word_mask for name in _ARGUMENTS[abi]))

    def will_restart(self) -> bool:
        return signed(self.values[_CALL], 32) >= 0 and -self.result in RESTART_CODES

    def is_past_breakpoint(self) -> bool:
        return bool(self.values[INDEX["eflags"]] & RESUME_FLAG)

    def forget_call(self, instead: int = -1) -> None:
        self.values[_CALL] = instead & _ALL_ONES

    def set_up_call(self, site: int, number: int, arguments: Sequence[int]) -> None:
        self.forget_call()
        self.pc, self.result = site, number
        for name, argument in zip(_ARGUMENTS[self.abi], arguments, strict=False):
            self.values[INDEX[name]] = argument & _ALL_ONES

    def argument(self, abi: Abi, index: int) -> int:
        return self.values[INDEX[_ARGUMENTS[abi][index]]] & abi.word_mask

    def set_argument(self, abi: Abi, index: int, value: int) -> None:
        self.values[INDEX[_ARGUMENTS[abi][index]]] = value

    def rewind_call(self, number: int, arguments: Sequence[int]) -> None:
        self.set_up_call(self.pc - _CALL_INSTRUCTION_SIZE, number, ())

    def restart_unless_handled(self, number: int, arguments: Sequence[int]) -> None:
        self.result = -ERESTARTNOHAND

    def request_arguments(self) -> tuple[int, int, int]:
        first, second, third = (
            self.values[INDEX[name]] & self.abi.word_mask for name in ("rax", "rcx", "rdx")
        )
        return first, second, third


class CopiedRegisters(Registers):
    """Only the general registers are taken from the copy: the kernel changes the flags after it."""

    def __init__(self, pt_regs: bytes, live: Callable[[], base.Registers]) -> None:
        # There is no thread 0, so `store` fails.
        super().__init__(0, list(memoryview(pt_regs).cast("Q")))
        # With FRED, the rest of this word holds more than the selector.
        self.values[_CS] &= 0xFFFF
        self._live = live

    def by_name(self, name: str) -> int | None:
        is_general = "r" + name[1:] in DWARF_ORDER[X86_64]
        return super().by_name(name) if is_general else self._live().by_name(name)

    def vector_by_dwarf_number(self, number: int) -> bytes | None:
        return self._live().vector_by_dwarf_number(number)

    def thread_pointer(self) -> int:
        return self._live().thread_pointer()
