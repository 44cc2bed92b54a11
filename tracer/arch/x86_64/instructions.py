"""Decode, with iced-x86, which memory an x86 instruction reads and writes."""

from __future__ import annotations

from functools import cached_property, reduce
from operator import or_
from typing import TYPE_CHECKING, Any

from iced_x86 import (
    CodeSize,
    Decoder,
    DecoderOptions,
    Encoder,
    FlowControl,
    InstructionInfoFactory,
    MemorySizeExt,
    Mnemonic,
    OpAccess,
    Register,
    RegisterExt,
)

from syscalls.abi import I386, Abi
from syscalls.scalars import signed
from tracer.arch import base
from tracer.arch.base import (
    INEXACT,
    READ,
    WRITE,
    Detour,
    Emulation,
    NotEmulated,
    Reader,
    Span,
    Step,
)
from tracer.arch.x86_64.general_registers import GENERAL
from tracer.arch.x86_64.registers import DIRECTION_FLAG, INDEX, INT3, RESUME_FLAG, Registers

if TYPE_CHECKING:
    from tracer.arch.x86_64.emulation.operands import Semantics

_MAX_LENGTH = 15
_CACHE_SIZE = 1 << 16
# How far from a function's start we still decode forwards from there.
_MAX_FUNCTION_OFFSET = 1 << 16
_CODE_SEGMENTS = {32: 0x23, 64: 0x33}
_CS, _FLAGS = INDEX["cs"], INDEX["eflags"]
_JUMP = b"\xe9"
# A call would push the address of its copy.
_MOVABLE = (
    FlowControl.NEXT,
    FlowControl.RETURN,
    FlowControl.CONDITIONAL_BRANCH,
    FlowControl.UNCONDITIONAL_BRANCH,
    FlowControl.INDIRECT_BRANCH,
)
# With the trap flag or the alignment check, the CPU raises what an emulated instruction would not.
_CHECKING_FLAGS = 1 << 8 | 1 << 18
# Decoding from an arbitrary byte finds the real instruction boundaries within this many bytes.
_RESYNCHRONISE = 96
_ACCESS: dict[Any, int] = {
    OpAccess.READ: READ,
    OpAccess.COND_READ: READ,
    OpAccess.WRITE: WRITE,
    OpAccess.COND_WRITE: WRITE,
    OpAccess.READ_WRITE: READ | WRITE,
    OpAccess.READ_COND_WRITE: READ | WRITE,
}
_ADDRESS_MASKS: dict[Any, int] = {CodeSize.CODE16: 0xFFFF, CodeSize.CODE32: 0xFFFFFFFF}
# Under PTRACE_SINGLESTEP, PUSHF would show the program EFLAGS.TF, and POPF would leave it set.
_USING_FLAGS = [
    getattr(Mnemonic, stem + size) for stem in ("PUSHF", "POPF") for size in ("", "D", "Q")
]
# With the bit offset in a register, these can access memory far from their memory operand.
_BIT_TESTS = (Mnemonic.BT, Mnemonic.BTS, Mnemonic.BTR, Mnemonic.BTC)
# Most functions and lines begin with one of these. Every CPU has them, and only memory can fault.
_PLAIN = "PUSH POP CALL RET MOV LEA ADD SUB AND OR XOR CMP TEST NOP ENDBR32 ENDBR64"
PLAIN_MNEMONICS = frozenset(getattr(Mnemonic, name) for name in _PLAIN.split())
_info_factory = InstructionInfoFactory()


class _Decoded:
    def __init__(self, instruction: Any) -> None:
        self.instruction, mnemonic = instruction, instruction.mnemonic
        self.pc: int = instruction.ip
        self.end: int = instruction.next_ip
        self.enters_kernel = mnemonic in (Mnemonic.SYSCALL, Mnemonic.SYSENTER) or (
            mnemonic == Mnemonic.INT and instruction.immediate8 == 0x80
        )
        self.uses_flags = mnemonic in _USING_FLAGS
        self.is_plain = mnemonic in PLAIN_MNEMONICS
        self.falls_through = instruction.flow_control == FlowControl.NEXT
        self.repeats = instruction.is_string_instruction and (
            instruction.has_rep_prefix or instruction.has_repne_prefix
        )
        self.item_size = MemorySizeExt.size(instruction.memory_size)
        used = _info_factory.info(instruction).used_memory()
        self.operands = [operand for operand in used if operand.access in _ACCESS]
        self.predictable = not (
            instruction.is_invalid
            or instruction.is_vsib
            or mnemonic == Mnemonic.XLATB
            or (mnemonic in _BIT_TESTS and self.operands and instruction.op1_register)
            or not all(self.repeats or MemorySizeExt.size(o.memory_size) for o in self.operands)
        )

    @cached_property
    def semantics(self) -> Semantics | None:
        from tracer.arch.x86_64.emulation import semantics

        instruction = self.instruction
        return semantics(instruction, 64 if instruction.code_size == CodeSize.CODE64 else 32)

    @cached_property
    def keeps_addresses(self) -> bool:
        """Whether its operands' addresses can still be worked out once it has run."""
        written = {
            RegisterExt.full_register(used.register)
            for used in _info_factory.info(self.instruction).used_registers()
            if _ACCESS.get(used.access, 0) & WRITE
        }
        needed = (register for o in self.operands for register in (o.base, o.index) if register)
        return written.isdisjoint(map(RegisterExt.full_register, needed))

    def accesses(self, registers: Registers) -> list[Span] | None:
        if not self.predictable:
            return None
        spans = []
        for operand in self.operands:
            address = _address(operand, registers)
            size = MemorySizeExt.size(operand.memory_size)
            if self.repeats:
                size = self.item_size * (registers.values[INDEX["rcx"]] & registers.abi.word_mask)
                if registers.values[INDEX["eflags"]] & DIRECTION_FLAG:
                    address -= size - self.item_size
            is_masked = operand.access == OpAccess.COND_WRITE and not self.repeats
            spans.append(Span(address, size, _ACCESS[operand.access] | INEXACT * is_masked))
        return spans


def _address(operand: Any, registers: Registers) -> int:
    address: int = operand.displacement
    if operand.base:
        address += registers.values[GENERAL[RegisterExt.full_register(operand.base)]]
    if operand.index:
        index = registers.values[GENERAL[RegisterExt.full_register(operand.index)]]
        address += index * operand.scale
    address &= _ADDRESS_MASKS.get(operand.address_size, -1)
    if operand.segment == (Register.GS if registers.abi is I386 else Register.FS):
        address += registers.thread_pointer()
    elif operand.segment == Register.GS:
        address += registers.values[INDEX["gs_base"]]
    return address & registers.abi.word_mask


class Instructions(base.Instructions):
    def __init__(self, abi: Abi) -> None:
        self._bits = 8 * abi.word_size
        # Keyed by the bytes too, because code can be rewritten.
        self._decoded: dict[tuple[int, bytes], _Decoded] = {}
        self._preceding: dict[int, tuple[bytes, _Decoded | None, _Decoded]] = {}

    def _decode(self, pc: int, code: bytes) -> _Decoded:
        decoded = self._decoded.get((pc, code))
        if decoded is None:
            if len(self._decoded) >= _CACHE_SIZE:
                self._decoded.clear()
            # AMD has 16-bit calls where Intel ignores the prefix. Read so, neither is emulated.
            decoder = Decoder(self._bits, code, DecoderOptions.AMD, ip=pc)
            decoded = self._decoded[pc, code] = _Decoded(decoder.decode())
        return decoded

    def decode_step(self, registers: base.Registers, read: Reader) -> Step:
        assert isinstance(registers, Registers)
        pc = registers.pc
        decoded = self._decode(pc, read(pc, _MAX_LENGTH))
        exits = {decoded.end: INT3} if decoded.repeats or decoded.uses_flags else None
        accesses = decoded.accesses(registers)
        return Step(pc, accesses, decoded.enters_kernel, exits, is_plain=decoded.is_plain)

    def emulate(self, emulation: Emulation, read_code: Reader) -> None:
        registers, pc = emulation.registers, emulation.pc
        assert isinstance(registers, Registers)
        values, decoded = registers.values, self._decode(pc, read_code(pc, _MAX_LENGTH))
        is_usual = (
            values[_CS] == _CODE_SEGMENTS[self._bits] and not values[_FLAGS] & _CHECKING_FLAGS
        )
        if not (is_usual and decoded.semantics):
            raise NotEmulated
        registers.pc = decoded.end
        # A fault sets it, and it would hide a hardware breakpoint on the next instruction.
        values[_FLAGS] &= ~RESUME_FLAG
        decoded.semantics(emulation, values)

    def detour(self, pc: int, start: int, read: Reader) -> Detour | None:
        code = read(pc, _MAX_LENGTH)
        decoded = self._decode(pc, code)
        instruction, code = decoded.instruction.copy(), code[: decoded.end - pc]
        # The x87 notes the address of its last instruction.
        is_x87 = 0xD8 <= instruction.op_code().op_code <= 0xDF and not instruction.op_code().table
        if instruction.flow_control not in _MOVABLE or decoded.repeats or is_x87:
            return None
        if instruction.is_ip_rel_memory_operand or instruction.near_branch_target:
            encoder = Encoder(self._bits)
            instruction.as_near_branch()
            try:
                encoder.encode(instruction, start)
            except ValueError:
                return None
            code = encoder.take_buffer()
        jump = start + len(code)
        distance = decoded.end - jump - len(_JUMP) - 4
        if distance != signed(distance, 32):
            return None
        code += _JUMP + distance.to_bytes(4, "little", signed=True)
        uses_memory = bool(decoded.operands) or not decoded.predictable
        return Detour(start, code, jump, pc, decoded.end, uses_memory)

    def memory_use(self, pc: int, read: Reader) -> int:
        decoded = self._decode(pc, read(pc, _MAX_LENGTH))
        instruction = decoded.instruction
        if instruction.mnemonic in (Mnemonic.PUSH, Mnemonic.RET) and len(decoded.operands) == 1:
            return 0
        if not decoded.predictable:
            return READ | WRITE
        return reduce(or_, (_ACCESS[operand.access] for operand in decoded.operands), 0)

    def trapped_access(
        self, tid: int, pc: int, function_start: int | None, read: Reader, watched: Span
    ) -> tuple[int, int, bool]:
        before, here = self._around(pc, function_start, read)
        if here.repeats and _has_passed(here, Registers(tid), watched):
            culprit = here
        elif before and before.operands and before.falls_through:
            culprit = before
        else:
            return (
                self._call_just_made(Registers(tid), read, watched),
                watched.access & READ or WRITE,
                False,
            )
        accesses = {_ACCESS[operand.access] for operand in culprit.operands}
        if len(accesses) == 1:
            return culprit.pc, accesses.pop(), not here.repeats
        # `movs`, or `push` from memory: assume the operand nearest to the watched address.
        registers = Registers(tid)
        nearest = min(culprit.operands, key=lambda o: abs(_address(o, registers) - watched.address))
        return culprit.pc, _ACCESS[nearest.access], False

    def trapped_bytes(self, tid: int, pc: int, read: Reader) -> list[Span]:
        decoded, registers = self._decode(pc, read(pc, _MAX_LENGTH)), Registers(tid)
        is_known = registers.pc == decoded.end and decoded.keeps_addresses
        return (decoded.accesses(registers) if is_known else None) or []

    def _call_just_made(self, registers: Registers, read: Reader, watched: Span) -> int:
        """After a branch: the address of the call that trapped, found by its return address.

        0 after a jump or a return, which leave no trace of where they were.
        """
        word = self._bits // 8
        call = self._around(int.from_bytes(read(registers.sp, word), "little"), None, read)[0]
        pushed_there = watched.overlaps(registers.sp, registers.sp + word)
        return (
            call.pc
            if call and not call.falls_through and (pushed_there or len(call.operands) > 1)
            else 0
        )

    def _around(
        self, pc: int, function_start: int | None, read: Reader
    ) -> tuple[_Decoded | None, _Decoded]:
        """The instruction that ends at `pc`, and the one that starts there."""
        pc = max(pc, _RESYNCHRONISE)
        window = read(pc - _MAX_LENGTH, 2 * _MAX_LENGTH)
        known = self._preceding.get(pc)
        if known is None or known[0] != window:
            if len(self._preceding) >= _CACHE_SIZE:
                self._preceding.clear()
            starts = list(range(pc - _RESYNCHRONISE, pc))
            if function_start is not None and 0 <= pc - function_start < _MAX_FUNCTION_OFFSET:
                starts = [function_start] + (starts if pc != function_start else [])
            found = (self._ending_at(start, pc, read) for start in starts)
            before = next(filter(None, found), None)
            known = self._preceding[pc] = (window, before, self._decode(pc, read(pc, _MAX_LENGTH)))
        return known[1], known[2]

    def _ending_at(self, start: int, end: int, read: Reader) -> _Decoded | None:
        instructions = list(Decoder(self._bits, read(start, end - start), ip=start))
        if not instructions or instructions[-1].is_invalid or instructions[-1].next_ip != end:
            return None
        return _Decoded(instructions[-1])


def _has_passed(repeated: _Decoded, registers: Registers, watched: Span) -> bool:
    """Whether a `rep` instruction that trapped midway has just moved past the watched bytes."""
    backwards = registers.values[INDEX["eflags"]] & DIRECTION_FLAG
    for operand in repeated.operands:
        distance = _address(operand, registers) - watched.address
        if 0 < (watched.size - 1 - distance if backwards else distance) <= 1 << 16:
            return True
    return False
