"""AArch64, with its 32-bit ARM programs. Each part is imported when it is first used."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from msgspec.structs import replace

from syscalls.abi import AARCH64, ARM, Abi
from tracer.arch import base
from tracer.arch.aarch64.aarch32 import code_patterns
from tracer.arch.aarch64.call_registers import NT_ARM_SYSTEM_CALL
from tracer.arch.aarch64.registers import BRK, NAMES, from_pt_regs, read_registers
from tracer.arch.frames import CodeQuestion, FrameShape
from tracer.linux import procfs, ptrace
from tracer.linux.signals import TRAP_BRKPT

if TYPE_CHECKING:
    from tracer.arch.results import ResultRegisters
    from tracer.arch.summaries import Summary

# The stack is at the top of every address space, and a signature takes the bits above that.
_ADDRESS_BITS = procfs.auxiliary_vector("self", 8).get(procfs.AT_RANDOM, 1 << 47).bit_length()
_CONVENTIONS = base.Conventions(
    stack_pointer=31,
    frame_pointers=(29,),
    callee_saved=tuple(range(19, 30)),
    tls_below=False,
    tls_control_size=16,
    tls_vector_offset=0,
    code_address_mask=(1 << _ADDRESS_BITS) - 1,
    link_register=30,
    entry_frame_size=0,
    elf_machine=183,
    char_is_signed=False,
    long_double=(16, False),
    argument_registers={f"x{number}": number for number in range(6)},
    go_argument_registers={f"x{number}": number for number in range(6)},
    goroutine_register=28,
    go_callback_slot=16,
    jump_buffer_stack=(13,),
)
_ARM_CONVENTIONS = base.Conventions(
    stack_pointer=13,
    frame_pointers=(7, 11),
    callee_saved=tuple(range(4, 12)),
    tls_below=False,
    tls_control_size=8,
    tls_vector_offset=0,
    code_address_mask=ARM.word_mask,
    link_register=14,
    entry_frame_size=0,
    elf_machine=40,
    char_is_signed=False,
    long_double=(8, False),
    argument_registers={f"r{number}": number for number in range(4)},
    goroutine_register=10,
    go_callback_slot=4,
    jump_buffer_stack=(0, 8),
    mode_bits=1,
    has_frame_chain=False,
)
# x0 to x30, sp, pc and pstate are followed by orig_x0, which ptrace does not show, and syscallno.
_KERNEL_REGISTERS = base.KernelRegisters(
    pc=8 * 32,
    sp=8 * 31,
    number=8 * 35,
    arguments=(8 * 34, *range(8, 8 * 6, 8)),
    by_dwarf=tuple(range(0, 8 * 32, 8)),
)
# r0 to r14 take the places of x0 to x14.
_ARM_KERNEL_REGISTERS = replace(_KERNEL_REGISTERS, sp=8 * 13, by_dwarf=tuple(range(0, 8 * 15, 8)))
_SVC, _MOV_X8_RT_SIGRETURN = (word.to_bytes(4, "little") for word in (0xD4000001, 0xD2801168))
_GDB_THUMB_KINDS = (2, 3)
# In a signal frame: the siginfo, the ucontext up to its sigcontext, and the fault address.
_SAVED_REGISTERS = 128 + 176 + 8


class AArch64(base.Architecture):
    name = "aarch64"
    abis = (AARCH64, ARM)
    trap_instructions = (BRK, *code_patterns.TRAPS)
    trap_code = TRAP_BRKPT
    trap_pc_offset = 0
    traps_before_access = True
    loses_call_arguments = True
    kernel_registers = (_KERNEL_REGISTERS, _ARM_KERNEL_REGISTERS)
    general_registers = len(NAMES)
    # TIF_32BIT
    compat_call_flag = ("flags", 1 << 22)

    def registers(self, tid: int) -> base.Registers:
        return read_registers(tid)

    def entry_registers(self, tid: int, abi: Abi, pt_regs: bytes) -> base.Registers:
        return from_pt_regs(tid, abi, pt_regs)

    def cancel_call(self, tid: int, instead: int = -1) -> None:
        ptrace.set_register_set(tid, NT_ARM_SYSTEM_CALL, struct.pack("<i", instead))

    def lost_in_calls(self, tid: int) -> list[base.RegisterSet]:
        from tracer.arch.aarch64.scalable import live_sets

        return live_sets(tid)

    def call_instruction(self, abi: Abi, mode: int | None = None) -> bytes:
        return code_patterns.CALLS[1 if mode is None else mode] if abi is ARM else _SVC

    def trap_at(self, abi: Abi, pointer: int, read: base.Reader) -> bytes | None:
        if abi is ARM:
            return code_patterns.trap_at(pointer, read)
        return super().trap_at(abi, pointer, read)

    def apparent_mode(self, abi: Abi, address: int, read: base.Reader) -> int:
        return code_patterns.apparent_mode(address, read) if abi is ARM else 0

    def mode_of_gdb_breakpoint(self, abi: Abi, kind: int) -> int:
        return int(abi is ARM and kind in _GDB_THUMB_KINDS)

    def conventions(self, abi: Abi) -> base.Conventions:
        return _ARM_CONVENTIONS if abi is ARM else _CONVENTIONS

    def added_to_thread_pointer(self, abi: Abi, code: bytes) -> int | None:
        if abi is ARM:
            return code_patterns.added_to_thread_pointer(code)
        words = [int.from_bytes(code[at : at + 4], "little") for at in range(0, len(code), 4)]
        for read, following in pairwise(words):
            # `mrs xN, tpidr_el0`, and then `add` or `sub` of an immediate.
            if read >> 5 == 0xD53BD040 >> 5 and following >> 22 in (0x244, 0x344):
                return (following >> 10 & 0xFFF) * (-1 if following >> 30 & 1 else 1)
        return None

    def is_signal_trampoline(self, abi: Abi, pc: int, read: base.Reader) -> bool:
        if abi is ARM:
            return code_patterns.is_signal_trampoline(pc, read)
        return any(read(pc - done, 8) == _MOV_X8_RT_SIGRETURN + _SVC for done in (0, 4, 8))

    def signal_context(
        self, abi: Abi, pc: int, registers: dict[int, int], read: base.Reader
    ) -> tuple[int, dict[int, int]]:
        if abi is ARM:
            return code_patterns.signal_context(pc, registers, read)
        data = read(registers[_CONVENTIONS.stack_pointer] + _SAVED_REGISTERS, 33 * 8)
        *saved, saved_pc = struct.unpack("<33Q", data.ljust(33 * 8, b"\0"))
        return saved_pc, dict(enumerate(saved))

    def frame_by_code(
        self, abi: Abi, question: CodeQuestion, read: base.Reader
    ) -> FrameShape | None:
        if abi is ARM:
            from tracer.arch.aarch64.aarch32 import frames

            return frames.frame_by_code(question, read)
        from tracer.arch.aarch64.frames import A64Code
        from tracer.arch.frame_shapes import frame_by_code

        return frame_by_code(A64Code(_CONVENTIONS, read), question)

    def follows_call(self, abi: Abi, pointer: int, read: base.Reader) -> bool:
        from tracer.arch.aarch64.frames import follows_call

        return (code_patterns.follows_call if abi is ARM else follows_call)(pointer, read)

    def may_lead_to(self, abi: Abi, return_address: int, pc: int, read: base.Reader) -> bool:
        from tracer.arch.aarch64.frames import A64Code
        from tracer.arch.frame_shapes import may_lead_to

        return abi is ARM or may_lead_to(A64Code(_CONVENTIONS, read), return_address, pc)

    def debug_registers(self) -> base.DebugRegisters:
        from tracer.arch.aarch64.debug_registers import DebugRegisters

        return DebugRegisters()

    def instructions(self, abi: Abi) -> base.Instructions:
        if abi is ARM:
            from tracer.arch.aarch64.aarch32 import instructions

            return instructions.Instructions()
        from tracer.arch.aarch64.instructions import Instructions

        return Instructions()

    def summaries(self, abi: Abi, code: bytes, pointer: int) -> Iterator[Summary]:
        if abi is ARM:
            from tracer.arch.aarch64.aarch32 import summaries as of_arm

            return of_arm.summaries(code, pointer)
        from tracer.arch.aarch64.summaries import summaries

        return summaries(code, pointer)

    def result_registers(self, abi: Abi) -> ResultRegisters:
        if abi is ARM:
            from tracer.arch.aarch64.aarch32 import results

            return results.ResultRegisters()
        from tracer.arch.aarch64.results import ResultRegisters

        return ResultRegisters()

    def remote_registers(self, abi: Abi) -> base.RemoteRegisters:
        if abi is ARM:
            from tracer.arch.aarch64.aarch32 import remote

            return remote.RemoteRegisters()
        from tracer.arch.aarch64.remote import RemoteRegisters

        return RemoteRegisters()


ARCHITECTURE = AArch64()
