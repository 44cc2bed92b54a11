"""Which registers an x86 instruction needs the values of, and which it replaces."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

from iced_x86 import (
    Decoder,
    FlowControl,
    InstructionInfoFactory,
    Mnemonic,
    OpAccess,
    OpKind,
    Register,
    RegisterExt,
)

from syscalls.abi import I386, Abi
from tracer.arch.base import Reader
from tracer.arch.results import Effect
from tracer.arch.x86_64.registers import DWARF_ORDER, DWARF_XMM

_LOOK_AHEAD = 48
_MOST_VECTOR_ARGUMENTS = 8
_READS = (OpAccess.READ, OpAccess.COND_READ, OpAccess.READ_WRITE, OpAccess.READ_COND_WRITE)
_WRITES = (OpAccess.WRITE, OpAccess.COND_WRITE, OpAccess.READ_WRITE, OpAccess.READ_COND_WRITE)
_CALLS = (FlowControl.CALL, FlowControl.INDIRECT_CALL)
_INDIRECT = (FlowControl.INDIRECT_BRANCH, FlowControl.INDIRECT_CALL)
_JUMPS = (FlowControl.CONDITIONAL_BRANCH, FlowControl.UNCONDITIONAL_BRANCH)
_GOING_ON = (FlowControl.NEXT, FlowControl.CONDITIONAL_BRANCH, *_CALLS)


def _mnemonics(*beginnings: str) -> frozenset[Any]:
    names = (name for name in dir(Mnemonic) if name.removeprefix("V").startswith(beginnings))
    return frozenset(getattr(Mnemonic, name) for name in names)


# With the same register twice, the outcome does not depend on it.
_CONSTANT_WITH_ITSELF = _mnemonics("XOR", "PXOR", "SUB", "PSUB", "SBB", "PCMP", "PTERNLOG")
# These keep a part of a vector register, which compilers leave undefined: only the last is read.
_MERGING = _mnemonics(
    "CVT", "SQRTS", "ROUNDS", "RCPS", "RSQRTS", "MOVHLPS", "MOVLP", "MOVHP", "PINSR", "INSERTPS"
)
_info_factory = InstructionInfoFactory()


@cache
def _numbers(abi: Abi) -> dict[Any, int]:
    general = {getattr(Register, name.upper()): n for n, name in enumerate(DWARF_ORDER[abi])}
    return general | {getattr(Register, f"ZMM{i}"): n for i, n in enumerate(DWARF_XMM[abi])}


def effect(abi: Abi, pointer: int, read: Reader) -> Effect:
    code = iter(Decoder(8 * abi.word_size, read(pointer, _LOOK_AHEAD), ip=pointer))
    instruction = next(code, None)
    if instruction is None or instruction.is_invalid:
        return Effect()
    numbers, flow = _numbers(abi), instruction.flow_control
    used = _info_factory.info(instruction).used_registers()

    def numbered(registers: list[Any]) -> frozenset[int]:
        whole = map(RegisterExt.full_register, registers)
        return frozenset(numbers[each] for each in whole if each in numbers)

    reads = numbered([each.register for each in used if each.access in _READS])
    reads -= numbered(_ignored(instruction))
    if abi is I386:
        reads |= numbered(_pushed_arguments(instruction, code))
    else:
        reads |= frozenset(DWARF_XMM[abi][: _vector_arguments(instruction, code)])
    writes = numbered([each.register for each in used if each.access in _WRITES])
    first = instruction.op0_register if instruction.op0_kind == OpKind.REGISTER else Register.NONE
    is_first_vector = DWARF_XMM[abi][0] in writes & numbered([first])
    target = instruction.near_branch_target or None
    following = [instruction.next_ip] * (flow in _GOING_ON)
    return Effect(
        reads,
        writes,
        (*following, target) if target and flow in _JUMPS else tuple(following),
        flow in _CALLS,
        target if flow in _CALLS else None,
        flow in _INDIRECT,
        instruction.op0_kind == OpKind.MEMORY,
        RegisterExt.size(first) if is_first_vector else 0,
    )


def _ignored(instruction: Any) -> list[Any]:
    """The registers that it reads although their values do not matter."""
    mnemonic, count = instruction.mnemonic, instruction.op_count
    named = [
        instruction.op_register(n)
        for n in range(count)
        if instruction.op_kind(n) == OpKind.REGISTER
    ]
    # A push of any register is the shortest way to align the stack.
    if mnemonic == Mnemonic.PUSH:
        return named
    if mnemonic in _CONSTANT_WITH_ITSELF and len(named) > 1 and named[-1] == named[-2]:
        return named
    if mnemonic in _MERGING and instruction.op0_kind == OpKind.REGISTER:
        is_loaded = any(instruction.op_kind(n) == OpKind.MEMORY for n in range(count))
        return [each for each in named if is_loaded or each != named[-1]]
    if mnemonic in (Mnemonic.OR, Mnemonic.AND) and instruction.op1_kind in (
        OpKind.IMMEDIATE8TO32,
        OpKind.IMMEDIATE8TO64,
    ):
        return named if instruction.immediate8 == 0xFF * (mnemonic == Mnemonic.OR) else []
    return []


def _pushed_arguments(instruction: Any, rest: Iterator[Any]) -> list[Any]:
    """Once the stack has been aligned by a subtraction, what is pushed is no padding."""
    pushed, written = [], set[Any]()
    is_aligning = instruction.mnemonic == Mnemonic.SUB and instruction.op0_register == Register.ESP
    for each in rest if is_aligning else ():
        if each.mnemonic not in (Mnemonic.PUSH, Mnemonic.MOV, Mnemonic.LEA):
            break
        first = RegisterExt.full_register(each.op0_register)
        if each.mnemonic != Mnemonic.PUSH:
            written.add(first)
        elif first not in written:
            pushed.append(first)
    return pushed


def _vector_arguments(instruction: Any, rest: Iterator[Any]) -> int:
    """Just before a variadic call, al is given their count."""
    is_count = (
        instruction.mnemonic == Mnemonic.MOV
        and instruction.op0_register in (Register.AL, Register.EAX)
        and instruction.op1_kind in (OpKind.IMMEDIATE8, OpKind.IMMEDIATE32)
        and instruction.immediate(1) <= _MOST_VECTOR_ARGUMENTS
    )
    for each in rest if is_count else ():
        if each.flow_control in _CALLS:
            return int(instruction.immediate(1))
        named = map(RegisterExt.full_register, (each.op0_register, each.op1_register))
        if each.mnemonic not in (Mnemonic.MOV, Mnemonic.LEA) or Register.RAX in named:
            break
    return 0
