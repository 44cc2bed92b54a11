"""x86-64, with its i386 programs. Each part is imported when it is first used."""

from __future__ import annotations

from syscalls.abi import I386, X86_64, Abi
from tracer.arch import base
from tracer.arch.x86_64.registers import INDEX, Registers, kernel_registers
from tracer.linux import ptrace
from tracer.linux.signals import SI_KERNEL

_PC_OFFSET = 8 * INDEX["rip"]
_CONVENTIONS = {
    X86_64: base.Conventions(
        stack_pointer=7,
        frame_pointer=6,
        callee_saved=(3, 6, 12, 13, 14, 15),
        tls_below=True,
        tls_control_size=0,
        tls_vector_offset=8,
        code_address_mask=X86_64.word_mask,
        link_register=None,
        entry_frame_size=8,
        elf_machine=62,
        char_is_signed=True,
    ),
    I386: base.Conventions(
        stack_pointer=4,
        frame_pointer=5,
        callee_saved=(3, 5, 6, 7),
        tls_below=True,
        tls_control_size=0,
        tls_vector_offset=4,
        code_address_mask=I386.word_mask,
        link_register=None,
        entry_frame_size=4,
        elf_machine=3,
        char_is_signed=True,
    ),
}


class X86(base.Architecture):
    name = "x86_64"
    abis = (X86_64, I386)
    trap_instruction = b"\xcc"
    trap_code = SI_KERNEL
    trap_pc_offset = 1
    traps_before_access = False
    loses_call_arguments = False
    kernel_registers = tuple(map(kernel_registers, abis))
    # TS_COMPAT
    compat_call_flag = ("status", 2)

    def registers(self, tid: int) -> Registers:
        return Registers(tid)

    def read_pc(self, tid: int) -> int:
        return ptrace.peek_user(tid, _PC_OFFSET)

    def cancel_call(self, tid: int) -> None:
        registers = Registers(tid)
        registers.forget_call()
        registers.store()

    def call_instruction(self, abi: Abi) -> bytes:
        return b"\xcd\x80" if abi is I386 else b"\x0f\x05"

    def conventions(self, abi: Abi) -> base.Conventions:
        return _CONVENTIONS[abi]

    def debug_registers(self) -> base.DebugRegisters:
        from tracer.arch.x86_64.debug_registers import DebugRegisters

        return DebugRegisters()

    def instructions(self, abi: Abi) -> base.Instructions:
        from tracer.arch.x86_64.instructions import Instructions

        return Instructions(abi)

    def remote_registers(self, abi: Abi) -> base.RemoteRegisters:
        from tracer.arch.x86_64.remote import RemoteRegisters

        return RemoteRegisters(abi)


ARCHITECTURE = X86()
