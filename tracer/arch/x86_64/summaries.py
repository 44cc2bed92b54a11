"""Summarise x86 instructions."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from iced_x86 import (
    Decoder,
    FlowControl,
    InstructionInfoFactory,
    MemorySizeExt,
    Mnemonic,
    OpAccess,
    OpKind,
    Register,
    RegisterExt,
)

from syscalls.abi import Abi
from syscalls.scalars import signed
from tracer.arch.summaries import LOAD_BIAS, THREAD_POINTER, Address, Store, Summary
from tracer.arch.x86_64.registers import DWARF_ORDER

_CALLS = (FlowControl.CALL, FlowControl.INDIRECT_CALL)
_ENDS = (
    FlowControl.RETURN,
    FlowControl.UNCONDITIONAL_BRANCH,
    FlowControl.INDIRECT_BRANCH,
    FlowControl.EXCEPTION,
)
WRITES = (OpAccess.WRITE, OpAccess.COND_WRITE, OpAccess.READ_WRITE, OpAccess.READ_COND_WRITE)
_ONLY_READING = (Mnemonic.CMP, Mnemonic.TEST, Mnemonic.BT, Mnemonic.CALL, Mnemonic.JMP)
IMMEDIATES = (
    OpKind.IMMEDIATE32,
    OpKind.IMMEDIATE64,
    OpKind.IMMEDIATE8TO32,
    OpKind.IMMEDIATE8TO64,
    OpKind.IMMEDIATE32TO64,
)
_info_factory = InstructionInfoFactory()


@cache
def dwarf_numbers(abi: Abi) -> dict[Any, int]:
    return {getattr(Register, name.upper()): n for n, name in enumerate(DWARF_ORDER[abi])}


def summaries(abi: Abi, code: bytes, start: int) -> Iterator[Summary]:
    reader = _Reader(abi)
    return map(reader.summary, Decoder(8 * abi.word_size, code, ip=start))


class _Reader:
    def __init__(self, abi: Abi) -> None:
        self._word = abi.word_size
        self._numbers = dwarf_numbers(abi)
        self._sp = self._numbers[Register.RSP]

    def _number(self, register: Any) -> int | None:
        return self._numbers.get(RegisterExt.full_register(register))

    def summary(self, instruction: Any) -> Summary:
        at, end, flow = instruction.ip, instruction.next_ip, instruction.flow_control
        if instruction.mnemonic == Mnemonic.RET:
            return Summary(at, end, goes_on=False, is_return=True)
        if flow != FlowControl.NEXT:
            target, is_indirect = (
                instruction.near_branch_target,
                flow == FlowControl.INDIRECT_BRANCH,
            )
            through = self._operand(instruction) if instruction.op0_kind == OpKind.MEMORY else None
            goes_on, is_call = flow not in _ENDS, flow in _CALLS
            return Summary(at, end, goes_on, target or None, is_call, is_indirect, through)
        mnemonic, first = instruction.mnemonic, instruction.op0_kind
        if mnemonic == Mnemonic.NOP:
            return Summary(at, end, is_nop=True)
        if mnemonic == Mnemonic.PUSH:
            pushed = Store(Address(self._sp, -self._word), self._word)
            return Summary(at, end, store=pushed, changed=(self._sp,), result=pushed.to)
        if mnemonic in _ONLY_READING or not instruction.op_count:
            return Summary(at, end)
        if first in (OpKind.MEMORY_ESRDI, OpKind.MEMORY_ESEDI):
            destination = self._numbers[Register.RDI]
            return Summary(at, end, store=Store(Address(destination, 0), 0), changed=(destination,))
        if first == OpKind.MEMORY and _info_factory.info(instruction).op0_access in WRITES:
            size = 0 if instruction.is_vsib else MemorySizeExt.size(instruction.memory_size)
            return Summary(at, end, store=Store(self._operand(instruction), size))
        number = self._number(instruction.op0_register) if first == OpKind.REGISTER else None
        if number is None:
            return Summary(at, end)
        is_load = mnemonic == Mnemonic.MOV and instruction.op1_kind == OpKind.MEMORY
        if is_load and MemorySizeExt.size(instruction.memory_size) == self._word:
            return Summary(at, end, through=self._operand(instruction), changed=(number,))
        changed = (number, self._sp) if mnemonic == Mnemonic.POP else (number,)
        return Summary(at, end, changed=changed, result=self._result(instruction, number))

    def _operand(self, instruction: Any) -> Address:
        if instruction.is_ip_rel_memory_operand:
            return Address(LOAD_BIAS, instruction.ip_rel_memory_address)
        base, index = (
            self._number(r) if r else None
            for r in (instruction.memory_base, instruction.memory_index)
        )
        offset = signed(instruction.memory_displacement, 8 * self._word)
        if instruction.segment_prefix in (Register.FS, Register.GS):
            return Address(THREAD_POINTER, offset, base)
        return Address(base, offset, index, instruction.memory_index_scale)

    def _result(self, instruction: Any, number: int) -> Address | None:
        mnemonic, second = instruction.mnemonic, instruction.op1_kind
        if mnemonic == Mnemonic.LEA:
            return self._operand(instruction)
        source = self._number(instruction.op1_register) if second == OpKind.REGISTER else None
        if source is not None and mnemonic in (Mnemonic.MOV, Mnemonic.ADD):
            return Address(source, 0) if mnemonic == Mnemonic.MOV else Address(number, 0, source)
        if mnemonic == Mnemonic.SHL and second == OpKind.IMMEDIATE8:
            return Address(None, 0, number, 1 << (instruction.immediate8 & 63))
        if mnemonic in (Mnemonic.MOV, Mnemonic.ADD, Mnemonic.SUB) and second in IMMEDIATES:
            value = signed(instruction.immediate(1), 8 * self._word)
            if mnemonic == Mnemonic.MOV:
                return Address(None, value)
            return Address(number, value if mnemonic == Mnemonic.ADD else -value)
        return None
