"""AArch64. Each part is imported when it is first used."""

from __future__ import annotations

import struct

from syscalls.abi import AARCH64, Abi
from tracer.arch import base
from tracer.arch.aarch64.registers import NT_ARM_SYSTEM_CALL, Registers
from tracer.linux import procfs, ptrace
from tracer.linux.signals import TRAP_BRKPT

# The stack is at the top of every address space, and a signature takes the bits above that.
_ADDRESS_BITS = procfs.auxiliary_vector("self", 8).get(procfs.AT_RANDOM, 1 << 47).bit_length()
_CONVENTIONS = base.Conventions(
    stack_pointer=31,
    frame_pointer=29,
    callee_saved=tuple(range(19, 30)),
    tls_below=False,
    tls_control_size=16,
    tls_vector_offset=0,
    code_address_mask=(1 << _ADDRESS_BITS) - 1,
    link_register=30,
    entry_frame_size=0,
    elf_machine=183,
    char_is_signed=False,
)
# x0 to x30, sp, pc and pstate are followed by orig_x0, which ptrace does not show, and syscallno.
_KERNEL_REGISTERS = base.KernelRegisters(
    pc=8 * 32,
    sp=8 * 31,
    number=8 * 35,
    arguments=(8 * 34, *range(8, 8 * 6, 8)),
    by_dwarf=tuple(range(0, 8 * 32, 8)),
)
_BRK, _SVC, _MOV_X8_RT_SIGRETURN = (
    word.to_bytes(4, "little") for word in (0xD4200000, 0xD4000001, 0xD2801168)
)
# In a signal frame: the siginfo, the ucontext up to its sigcontext, and the fault address.
_SAVED_REGISTERS = 128 + 176 + 8


class AArch64(base.Architecture):
    name = "aarch64"
    abis = (AARCH64,)
    trap_instruction = _BRK
    trap_code = TRAP_BRKPT
    trap_pc_offset = 0
    traps_before_access = True
    loses_call_arguments = True
    kernel_registers = (_KERNEL_REGISTERS,)

    def registers(self, tid: int) -> Registers:
        return Registers(tid)

    def cancel_call(self, tid: int) -> None:
        ptrace.set_register_set(tid, NT_ARM_SYSTEM_CALL, struct.pack("<i", -1))

    def lost_in_calls(self, tid: int) -> list[base.RegisterSet]:
        from tracer.arch.aarch64.scalable import live_sets

        return live_sets(tid)

    def call_instruction(self, abi: Abi) -> bytes:
        return _SVC

    def conventions(self, abi: Abi) -> base.Conventions:
        return _CONVENTIONS

    def is_signal_trampoline(self, pc: int, read: base.Reader) -> bool:
        return read(pc, 8) == _MOV_X8_RT_SIGRETURN + _SVC

    def signal_context(
        self, registers: dict[int, int], read: base.Reader
    ) -> tuple[int, dict[int, int]]:
        data = read(registers[_CONVENTIONS.stack_pointer] + _SAVED_REGISTERS, 33 * 8)
        *saved, saved_pc = struct.unpack("<33Q", data.ljust(33 * 8, b"\0"))
        return saved_pc, dict(enumerate(saved))

    def debug_registers(self) -> base.DebugRegisters:
        from tracer.arch.aarch64.debug_registers import DebugRegisters

        return DebugRegisters()

    def instructions(self, abi: Abi) -> base.Instructions:
        from tracer.arch.aarch64.instructions import Instructions

        return Instructions()

    def remote_registers(self, abi: Abi) -> base.RemoteRegisters:
        from tracer.arch.aarch64.remote import RemoteRegisters

        return RemoteRegisters()


ARCHITECTURE = AArch64()
