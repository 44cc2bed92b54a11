"""x86-64, with its i386 programs. Each part is imported when it is first used."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from syscalls.abi import I386, X86_64, Abi
from tracer.arch import base
from tracer.arch.frames import CodeQuestion, FrameShape
from tracer.arch.x86_64 import code_patterns
from tracer.arch.x86_64.registers import (
    DWARF_ORDER,
    INDEX,
    INT3,
    CopiedRegisters,
    Registers,
    kernel_registers,
)
from tracer.linux import ptrace
from tracer.linux.signals import SI_KERNEL

if TYPE_CHECKING:
    from tracer.arch.results import ResultRegisters
    from tracer.arch.summaries import Summary


def _numbered(names: str) -> dict[str, int]:
    return {name: DWARF_ORDER[X86_64].index(name) for name in names.split()}


_PC_OFFSET = 8 * INDEX["rip"]
_CONVENTIONS = {
    X86_64: base.Conventions(
        stack_pointer=7,
        frame_pointers=(6,),
        callee_saved=(3, 6, 12, 13, 14, 15),
        tls_below=True,
        tls_control_size=0,
        tls_vector_offset=8,
        code_address_mask=X86_64.word_mask,
        link_register=None,
        entry_frame_size=8,
        elf_machine=62,
        char_is_signed=True,
        long_double=(16, True),
        argument_registers=_numbered("rdi rsi rdx rcx r8 r9"),
        go_argument_registers=_numbered("rax rbx rcx rdi rsi r8"),
        goroutine_register=14,
        jump_buffer_stack=(6,),
        jump_buffer_rotation=17,
    ),
    I386: base.Conventions(
        stack_pointer=4,
        frame_pointers=(5,),
        callee_saved=(3, 5, 6, 7),
        tls_below=True,
        tls_control_size=0,
        tls_vector_offset=4,
        code_address_mask=I386.word_mask,
        link_register=None,
        entry_frame_size=4,
        elf_machine=3,
        char_is_signed=True,
        long_double=(12, True),
        jump_buffer_stack=(4,),
        jump_buffer_rotation=9,
    ),
}


class X86(base.Architecture):
    name = "x86_64"
    abis = (X86_64, I386)
    faulting_trap = b"\xf4"  # hlt
    trap_instructions = (INT3, faulting_trap)
    trap_code = SI_KERNEL
    trap_pc_offset = 1
    traps_before_access = False
    loses_call_arguments = False
    kernel_registers = tuple(map(kernel_registers, abis))
    general_registers = INDEX["rsp"] + 1
    # The prefix `rep` and an opcode from A0 to AF, with perhaps one more prefix before or between.
    interruptible = ((0xF0FF, 0xA0F3), (0xF000FF, 0xA000F3), (0xF0FF00, 0xA0F300))
    # TS_COMPAT
    compat_call_flag = ("status", 2)

    def copied_registers(self, pt_regs: bytes, live: Callable[[], base.Registers]) -> Registers:
        return CopiedRegisters(pt_regs, live)

    def entry_registers(self, tid: int, abi: Abi, pt_regs: bytes) -> Registers:
        return CopiedRegisters(pt_regs, lambda: Registers(tid))

    def registers(self, tid: int) -> Registers:
        return Registers(tid)

    def read_pc(self, tid: int) -> int:
        return ptrace.peek_user(tid, _PC_OFFSET)

    def write_pc(self, tid: int, pc: int) -> None:
        ptrace.poke_register(tid, _PC_OFFSET, pc)

    def cancel_call(self, tid: int, instead: int = -1) -> None:
        registers = Registers(tid)
        registers.forget_call(instead)
        registers.store()

    def call_instruction(self, abi: Abi, mode: int | None = None) -> bytes:
        return b"\xcd\x80" if abi is I386 else b"\x0f\x05"

    def added_to_thread_pointer(self, abi: Abi, code: bytes) -> int | None:
        # `mov %fs:0, %rax` or `mov %gs:0, %eax`, and then `add` of one byte.
        found = re.search(
            rb"(?:\x64\x48\x8b\x04\x25|\x65\xa1)\0{4}\x48?\x83\xc0(.)", code, re.DOTALL
        )
        return found[1][0] if found else None

    def is_signal_trampoline(self, abi: Abi, pc: int, read: base.Reader) -> bool:
        return code_patterns.sigcontext_offset(abi, pc, read) is not None

    def signal_context(
        self, abi: Abi, pc: int, registers: dict[int, int], read: base.Reader
    ) -> tuple[int, dict[int, int]]:
        offset = code_patterns.sigcontext_offset(abi, pc, read) or 0
        sigcontext = registers[_CONVENTIONS[abi].stack_pointer] + offset
        saved = code_patterns.saved_registers(abi, sigcontext, read)
        return saved[max(saved)], saved

    def frame_by_code(
        self, abi: Abi, question: CodeQuestion, read: base.Reader
    ) -> FrameShape | None:
        from tracer.arch.frame_shapes import frame_by_code
        from tracer.arch.x86_64.frames import X86Code

        return frame_by_code(X86Code(abi, _CONVENTIONS[abi], read), question)

    def follows_call(self, abi: Abi, pointer: int, read: base.Reader) -> bool:
        return code_patterns.follows_call(pointer, read)

    def may_lead_to(self, abi: Abi, return_address: int, pc: int, read: base.Reader) -> bool:
        from tracer.arch.frame_shapes import may_lead_to
        from tracer.arch.x86_64.frames import X86Code

        return may_lead_to(X86Code(abi, _CONVENTIONS[abi], read), return_address, pc)

    def conventions(self, abi: Abi) -> base.Conventions:
        return _CONVENTIONS[abi]

    def debug_registers(self) -> base.DebugRegisters:
        from tracer.arch.x86_64.debug_registers import DebugRegisters

        return DebugRegisters()

    def instructions(self, abi: Abi) -> base.Instructions:
        from tracer.arch.x86_64.instructions import Instructions

        return Instructions(abi)

    def summaries(self, abi: Abi, code: bytes, pointer: int) -> Iterator[Summary]:
        from tracer.arch.x86_64.summaries import summaries

        return summaries(abi, code, pointer)

    def result_registers(self, abi: Abi) -> ResultRegisters:
        from tracer.arch.x86_64.results import ResultRegisters

        return ResultRegisters(abi)

    def remote_registers(self, abi: Abi) -> base.RemoteRegisters:
        from tracer.arch.x86_64.remote import RemoteRegisters

        return RemoteRegisters(abi)


ARCHITECTURE = X86()
