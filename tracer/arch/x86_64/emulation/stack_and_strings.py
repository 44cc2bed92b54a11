"""Instructions whose memory is named by the stack pointer, or by the string registers."""

from __future__ import annotations

from typing import Any

from iced_x86 import Mnemonic, OpKind, Register

from tracer.arch.base import Emulation, NotEmulated
from tracer.arch.x86_64.emulation.operands import (
    FLAGS,
    RAX,
    RCX,
    RDI,
    RIP,
    RSI,
    RSP,
    Builder,
    Getter,
    Operands,
    Semantics,
    Values,
    mnemonics,
    ones,
)
from tracer.arch.x86_64.registers import DIRECTION_FLAG, Registers
from tracer.linux import ptrace

_NT_X86_SHSTK = 0x204
# Beyond this many bytes, the CPU is quicker even with the page to open and close.
_LONGEST_STRING = 1 << 20
_FILLS, _COPIES = mnemonics("stosb stosw stosd stosq"), mnemonics("movsb movsw movsd movsq")
_DESTINATIONS = {4: OpKind.MEMORY_ESEDI, 8: OpKind.MEMORY_ESRDI}


def _pushing(operands: Operands, source: Getter) -> Semantics:
    size, mask = -operands.instruction.stack_pointer_increment, ones(operands.word_size)

    def run(e: Emulation, values: Values) -> None:
        value = source(e, values)
        values[RSP] = values[RSP] - size & mask
        e.store(values[RSP], size, value)

    return run


def _push(operands: Operands) -> Semantics:
    return _pushing(operands, operands.getter(0))


def _pop(operands: Operands) -> Semantics:
    instruction, mask = operands.instruction, ones(operands.word_size)
    size = instruction.stack_pointer_increment
    # The destination's address is worked out with the new stack pointer.
    address = operands.address(0) if operands.is_memory(0) else None
    target = None if address else operands.setter(0)

    def run(e: Emulation, values: Values) -> None:
        value = e.load(values[RSP] & mask, size)
        values[RSP] = values[RSP] + size & mask
        if address:
            e.store(address(e, values), size, value)
        elif target:
            target(values, value)

    return run


def _call(operands: Operands) -> Semantics:
    instruction = operands.instruction
    is_near = instruction.is_call_near or instruction.is_call_near_indirect
    if not is_near or instruction.stack_pointer_increment != -operands.word_size:
        raise NotEmulated
    fixed = instruction.near_branch_target
    target = (lambda *_: fixed) if instruction.is_call_near else operands.getter(0)
    push_return_address = _pushing(operands, lambda _, values: values[RIP])

    def run(e: Emulation, values: Values) -> None:
        destination = target(e, values)
        push_return_address(e, values)
        _branch(e, values, destination)

    return run


def _return(operands: Operands) -> Semantics:
    size, mask = operands.word_size, ones(operands.word_size)
    if operands.instruction.op_count or operands.instruction.stack_pointer_increment != size:
        raise NotEmulated

    def run(e: Emulation, values: Values) -> None:
        _branch(e, values, e.load(values[RSP] & mask, size))
        values[RSP] = values[RSP] + size & mask

    return run


def _end_branch(operands: Operands) -> Semantics:
    return lambda e, values: _branch(e, values, values[RIP])


def _branch(e: Emulation, values: Values, destination: int) -> None:
    """A wild target must fault at the branch, and only the CPU can keep the state of CET."""
    assert isinstance(e.registers, Registers)
    if destination >> 47 or ptrace.optional_register_set(e.registers.tid, _NT_X86_SHSTK, 8):
        raise NotEmulated
    values[RIP] = destination


def string(operands: Operands) -> Semantics:
    """STOS and MOVS. All the repetitions are one store."""
    instruction, item, mask = operands.instruction, operands.size, ones(operands.word_size)
    is_copy, repeats = operands.mnemonic in _COPIES, instruction.has_rep_prefix
    if (
        not (is_copy or operands.mnemonic in _FILLS)
        or instruction.op0_kind != _DESTINATIONS[operands.word_size]
        or instruction.has_repne_prefix
        or instruction.segment_prefix in (Register.FS, Register.GS)
    ):
        raise NotEmulated

    def run(e: Emulation, values: Values) -> None:
        count = values[RCX] & mask if repeats else 1
        size, is_backwards = count * item, values[FLAGS] & DIRECTION_FLAG
        if not 0 < size <= _LONGEST_STRING:
            raise NotEmulated
        below, moved = (size - item, -size) if is_backwards else (0, size)
        target, source = (values[RDI] & mask) - below, (values[RSI] & mask) - below
        if not is_copy:
            data = (values[RAX] & ones(item)).to_bytes(item, "little") * count
        elif 0 < (source - target if is_backwards else target - source) < size:
            raise NotEmulated  # It reads what it has just stored.
        else:
            data = e.load_bytes(source, size)
            values[RSI] = values[RSI] + moved & mask
        e.stores.append((target, data))
        values[RDI] = values[RDI] + moved & mask
        if repeats:
            values[RCX] = 0

    return run


BUILDERS: dict[Any, Builder] = {
    Mnemonic.PUSH: _push,
    Mnemonic.POP: _pop,
    Mnemonic.CALL: _call,
    Mnemonic.RET: _return,
    **dict.fromkeys(mnemonics("endbr32 endbr64"), _end_branch),
}
