"""Where x86 functions return values."""

from __future__ import annotations

from syscalls.abi import I386, Abi
from tracer.arch import base, results
from tracer.arch.x86_64.registers import (
    DWARF_ORDER,
    DWARF_XMM,
    FXSAVE_SIZE,
    Registers,
    fxsave_note,
)
from tracer.linux import ptrace

# Offsets in the FXSAVE area. Its tags are by physical register, and its values by stack position.
_STATUS_HIGH, _TAGS, _STACK = 3, 4, 32
_XMM_SIZE, _X87_SIZE = 16, 10


class ResultRegisters(results.ResultRegisters):
    def __init__(self, abi: Abi) -> None:
        self._abi, number = abi, DWARF_ORDER[abi].index
        self.general = (number("rax"), number("rdx"))
        self.vector = tuple(DWARF_XMM[abi][:2])
        self.address_at_return = number("rax")
        if abi is I386:
            self.x87, self.first_argument = (11, 12), number("rcx")
            return
        self.x87 = (33, 34)
        self.address_at_entry = self.first_argument = number("rdi")
        self.go_general = tuple(
            map(number, ("rax", "rbx", "rcx", "rdi", "rsi", "r8", "r9", "r10", "r11"))
        )
        self.go_vector = tuple(DWARF_XMM[abi][:15])

    def read(self, registers: results.Vectors, number: int, size: int) -> bytes | None:
        assert isinstance(registers, Registers)
        if number in self.x87:
            area = ptrace.register_set(registers.tid, fxsave_note(self._abi), FXSAVE_SIZE)
            depth, top = self.x87.index(number), area[_STATUS_HIGH] >> 3 & 7
            is_in_use = area[_TAGS] >> (top + depth) % 8 & 1
            return area[_STACK + 16 * depth :][:_X87_SIZE] if is_in_use else None
        if size <= _XMM_SIZE:
            return super().read(registers, number, size)
        return _wide_vector(registers, self.vector.index(number), size)

    def effect(self, pointer: int, read: base.Reader) -> results.Effect:
        from tracer.arch.x86_64.result_effects import effect

        return effect(self._abi, pointer, read)


def _wide_vector(registers: Registers, index: int, size: int) -> bytes | None:
    from iced_x86 import Register

    from tracer.arch.x86_64.emulation.vector_registers import reader

    register = getattr(Register, f"{'Y' if size == 32 else 'Z'}MM{index}")
    try:
        return reader(register)(base.Emulation(registers, lambda address, size: b""))[0]
    except base.NotEmulated:
        return None
