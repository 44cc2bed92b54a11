"""The general registers: x0 to x30, sp, pc and pstate."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from syscalls.abi import AARCH64, Abi
from syscalls.scalars import signed
from tracer.arch.aarch64.call_registers import NT_ARM_TLS, NT_PRSTATUS, CallRegisters
from tracer.linux import ptrace

NT_FPREGSET = 2
FPREGSET_SIZE = 32 * 16 + 16
INSTRUCTION_SIZE = 4
BRK = (0xD4200000).to_bytes(4, "little")
NAMES = (*(f"x{number}" for number in range(31)), "sp", "pc", "cpsr")
SP, _PC, STATE, _CALL_NUMBER = 31, 32, 33, 8
# After an indirect branch, these bits make any instruction but a landing pad fault.
BRANCH_TYPE = 0b11 << 10
LAYOUT = struct.Struct(f"<{len(NAMES)}Q")
_DWARF_VECTORS = range(64, 96)


class Registers(CallRegisters):
    _pc_index, _number_index = _PC, _CALL_NUMBER

    @property
    def pc(self) -> int:
        return self.values[_PC]

    @pc.setter
    def pc(self, value: int) -> None:
        self.values[_PC] = value

    @property
    def sp(self) -> int:
        return self.values[SP]

    @property
    def result(self) -> int:
        return signed(self.values[0], 64)

    @result.setter
    def result(self, value: int) -> None:
        self.values[0] = value & AARCH64.word_mask

    @property
    def abi(self) -> Abi:
        return AARCH64

    def store(self) -> None:
        ptrace.set_register_set(self.tid, NT_PRSTATUS, LAYOUT.pack(*self.values))

    def by_name(self, name: str) -> int | None:
        if name in NAMES:
            return self.values[NAMES.index(name)]
        wide = "x" + name[1:] if name.startswith("w") else ""
        return self.values[NAMES.index(wide)] & 0xFFFFFFFF if wide in NAMES else None

    def by_dwarf_number(self) -> dict[int, int]:
        return dict(enumerate(self.values[:_PC]))

    def vector_by_dwarf_number(self, number: int) -> bytes | None:
        if number not in _DWARF_VECTORS:
            return None
        start = 16 * _DWARF_VECTORS.index(number)
        return ptrace.register_set(self.tid, NT_FPREGSET, FPREGSET_SIZE)[start : start + 16]

    def thread_pointer(self) -> int:
        return int.from_bytes(ptrace.register_set(self.tid, NT_ARM_TLS, 8), "little")

    def set_up_call(self, site: int, number: int, arguments: Sequence[int]) -> None:
        self.pc = site
        self._put_call(number, arguments)

    def _put_call(self, number: int, arguments: Sequence[int]) -> None:
        self.values[STATE] &= ~BRANCH_TYPE
        super()._put_call(number, arguments)


def read_registers(tid: int) -> CallRegisters:
    """The kernel gives a 32-bit thread's in a shorter layout."""
    data = ptrace.register_set(tid, NT_PRSTATUS, LAYOUT.size)
    if len(data) == LAYOUT.size:
        return Registers(tid, list(LAYOUT.unpack(data)))
    from tracer.arch.aarch64.aarch32 import registers

    return registers.Registers(tid, list(registers.LAYOUT.unpack(data)))


def from_pt_regs(tid: int, abi: Abi, data: bytes) -> CallRegisters:
    """There a 32-bit thread's r0 to r14 take the places of x0 to x14."""
    values = list(LAYOUT.unpack(data))
    if abi is AARCH64:
        return Registers(tid, values)
    from tracer.arch.aarch64.aarch32 import registers

    narrow = [*values[: registers.PC], values[_PC], values[STATE], values[0]]
    return registers.Registers(tid, [value & abi.word_mask for value in narrow])
