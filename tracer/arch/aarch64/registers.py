"""The general registers: x0 to x30, sp, pc and pstate."""

from __future__ import annotations

import struct
from collections.abc import Sequence

from syscalls.abi import AARCH64, Abi
from syscalls.scalars import signed
from tracer.arch import base
from tracer.linux import ptrace

NT_PRSTATUS, NT_FPREGSET, NT_ARM_TLS, NT_ARM_SYSTEM_CALL = 1, 2, 0x401, 0x404
FPREGSET_SIZE = 32 * 16 + 16
INSTRUCTION_SIZE = 4
NAMES = (*(f"x{number}" for number in range(31)), "sp", "pc", "cpsr")
SP, _PC, _STATE, _CALL_NUMBER = 31, 32, 33, 8
# After an indirect branch, these bits make any instruction but a landing pad fault.
_BRANCH_TYPE = 0b11 << 10
_LAYOUT = struct.Struct(f"<{len(NAMES)}Q")
_DWARF_VECTORS = range(64, 96)


class Registers(base.Registers):
    def __init__(self, tid: int, values: list[int] | None = None) -> None:
        self.tid = tid
        self._is_native = True
        if values is None:
            data = ptrace.register_set(tid, NT_PRSTATUS, _LAYOUT.size)
            self._is_native = len(data) == _LAYOUT.size
            values = list(_LAYOUT.unpack(data.ljust(_LAYOUT.size, b"\0")))
        self.values = values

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
        return signed(self.values[0], 64) if self._is_native else 0

    @result.setter
    def result(self, value: int) -> None:
        self.values[0] = value & AARCH64.word_mask

    @property
    def abi(self) -> Abi:
        if not self._is_native:
            raise base.unsupported_program(self.tid)
        return AARCH64

    def store(self) -> None:
        ptrace.set_register_set(self.tid, NT_PRSTATUS, _LAYOUT.pack(*self.values))

    def copy(self) -> Registers:
        return Registers(self.tid, self.values.copy())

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

    def current_call(self) -> tuple[int, ...] | None:
        (number,) = struct.unpack("<i", ptrace.register_set(self.tid, NT_ARM_SYSTEM_CALL, 4))
        return None if number < 0 else (number, *self.values[:6])

    def failed_call(self, slept_in: tuple[int, ...] | None) -> tuple[int, ...] | None:
        # The result has replaced the first argument. The others tell if it is the same call.
        rest = (signed(self.values[_CALL_NUMBER], 32), *self.values[1:6])
        return slept_in if slept_in and (slept_in[0], *slept_in[2:]) == rest else None

    def will_restart(self) -> bool:
        # The kernel has put the pc back on the call before it stops the thread.
        return False

    def set_up_call(self, site: int, number: int, arguments: Sequence[int]) -> None:
        self.pc, self.values[_CALL_NUMBER] = site, number & AARCH64.word_mask
        self.values[_STATE] &= ~_BRANCH_TYPE
        self.values[: len(arguments)] = [argument & AARCH64.word_mask for argument in arguments]

    def set_first_argument(self, abi: Abi, value: int) -> None:
        self.values[0] = value

    def restore_first_argument(self, abi: Abi, value: int) -> None:
        """The result takes its place."""

    def rewind_call(self, number: int, arguments: Sequence[int]) -> None:
        self.set_up_call(self.pc - INSTRUCTION_SIZE, number, arguments[:1])

    def restart_unless_handled(self, number: int, arguments: Sequence[int]) -> None:
        self.rewind_call(number, arguments)

    def undo_restart(self, return_address: int, result: int) -> bool:
        if self.pc != return_address - INSTRUCTION_SIZE:
            return False
        self.pc, self.result = return_address, result
        return True

    def request_arguments(self) -> tuple[int, int, int]:
        return self.values[0], self.values[1], self.values[2]
