"""Moves, read-modify-write and atomic instructions on general registers."""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from iced_x86 import Mnemonic, Register

from syscalls.scalars import signed
from tracer.arch.base import Emulation, NotEmulated
from tracer.arch.x86_64.emulation import arithmetic
from tracer.arch.x86_64.emulation.arithmetic import CARRY, ZERO, Operation
from tracer.arch.x86_64.emulation.operands import (
    FLAGS,
    RAX,
    RBX,
    RCX,
    RDX,
    Builder,
    Getter,
    Operands,
    Semantics,
    Values,
    mnemonics,
    ones,
    register_getter,
    register_setter,
)

_ACCUMULATORS = {1: Register.AL, 2: Register.AX, 4: Register.EAX, 8: Register.RAX}
# In the order of their opcodes.
_SETS = mnemonics(
    "seto setno setb setae sete setne setbe seta sets setns setp setnp setl setge setle setg"
)


def _assign(operands: Operands, source: Getter) -> Semantics:
    if operands.is_memory(0):
        address, size = operands.address(0), operands.size
        return lambda e, values: e.store(address(e, values), size, source(e, values))
    target = operands.setter(0)
    return lambda e, values: target(values, source(e, values))


def _move(operands: Operands) -> Semantics:
    return _assign(operands, operands.getter(1))


def _move_signed(operands: Operands) -> Semantics:
    source, bits = operands.getter(1), 8 * operands.size
    return _assign(operands, lambda e, values: signed(source(e, values), bits))


def _move_swapped(operands: Operands) -> Semantics:
    source, size = operands.getter(1), operands.size
    return _assign(
        operands, lambda e, values: int.from_bytes(source(e, values).to_bytes(size), "little")
    )


def _load_address(operands: Operands) -> Semantics:
    # LEA ignores the segment, which `address` would add.
    if operands.instruction.has_segment_prefix:
        raise NotEmulated
    return _assign(operands, operands.address(1))


def _set_if(operands: Operands) -> Semantics:
    condition = _SETS.index(operands.mnemonic)
    return _assign(operands, lambda _, values: arithmetic.holds(condition, values[FLAGS]))


def _modify(operation: Operation, operands: Operands, keeps_result: bool = True) -> Semantics:
    instruction, bits, mask = operands.instruction, 8 * operands.size, ones(operands.size)
    if not bits:
        raise NotEmulated
    first = operands.getter(0)
    second = operands.getter(1) if instruction.op_count > 1 else lambda *_: 0
    is_locked = instruction.has_lock_prefix

    def result(e: Emulation, values: Values) -> int:
        e.is_atomic = is_locked
        a, b = first(e, values), second(e, values) & mask
        value, values[FLAGS] = operation(a, b, bits, values[FLAGS])
        return value

    def only_flags(e: Emulation, values: Values) -> None:
        result(e, values)

    return _assign(operands, result) if keeps_result else only_flags


def _exchange(operands: Operands) -> Semantics:
    """XCHG is atomic even with no LOCK prefix. XADD stores the sum."""
    address, size = operands.address(0), operands.size
    source, target, adds = (
        operands.getter(1),
        operands.setter(1),
        operands.mnemonic == Mnemonic.XADD,
    )

    def run(e: Emulation, values: Values) -> None:
        at, new, e.is_atomic = address(e, values), source(e, values), True
        old = e.load(at, size)
        if adds:
            new, values[FLAGS] = arithmetic.add(old, new, 8 * size, values[FLAGS])
        e.store(at, size, new)
        target(values, old)

    return run


def _compare_and_exchange(operands: Operands) -> Semantics:
    """If the comparison fails, the CPU stores the old value again."""
    address, size, source = operands.address(0), operands.size, operands.getter(1)
    expected, tell = register_getter(_ACCUMULATORS[size]), register_setter(_ACCUMULATORS[size])

    def run(e: Emulation, values: Values) -> None:
        at, e.is_atomic = address(e, values), True
        old = e.load(at, size)
        differs, values[FLAGS] = arithmetic.subtract(
            expected(e, values), old, 8 * size, values[FLAGS]
        )
        e.store(at, size, old if differs else source(e, values))
        if differs:
            tell(values, old)

    return run


def _compare_and_exchange_pair(operands: Operands) -> Semantics:
    address, size = operands.address(0), operands.size
    half, mask = 4 * size, ones(size // 2)

    def run(e: Emulation, values: Values) -> None:
        at, e.is_atomic = address(e, values), True
        old = e.load(at, size)
        if old == (values[RDX] & mask) << half | values[RAX] & mask:
            e.store(at, size, values[RCX] << half | values[RBX] & mask)
            values[FLAGS] |= ZERO
        else:
            e.store(at, size, old)
            values[RDX], values[RAX] = old >> half, old & mask
            values[FLAGS] &= ~ZERO

    return run


def _test_bit(change: Callable[[int, int], int] | None, operands: Operands) -> Semantics:
    address, size, number = operands.address(0), operands.size, operands.getter(1)
    instruction, bits, mask = operands.instruction, 8 * size, ones(operands.word_size)
    # A bit number in a register can reach far beyond the operand, in either direction.
    reaches, is_locked = bool(instruction.op1_register), instruction.has_lock_prefix

    def run(e: Emulation, values: Values) -> None:
        words, bit = divmod(signed(number(e, values), bits), bits)
        at, e.is_atomic = address(e, values) + size * words * reaches & mask, is_locked
        old = e.load(at, size)
        values[FLAGS] = values[FLAGS] & ~CARRY | old >> bit & 1
        if change:
            e.store(at, size, change(old, 1 << bit))

    return run


_OPERATIONS: dict[Any, Operation] = {
    Mnemonic.ADD: arithmetic.add,
    Mnemonic.ADC: arithmetic.add_with_carry,
    Mnemonic.SUB: arithmetic.subtract,
    Mnemonic.SBB: arithmetic.subtract_with_borrow,
    Mnemonic.INC: arithmetic.increment,
    Mnemonic.DEC: arithmetic.decrement,
    Mnemonic.NEG: arithmetic.negate,
    Mnemonic.NOT: arithmetic.invert,
    Mnemonic.AND: arithmetic.logical(operator.and_),
    Mnemonic.OR: arithmetic.logical(operator.or_),
    Mnemonic.XOR: arithmetic.logical(operator.xor),
    Mnemonic.SHL: arithmetic.shift_left,
    Mnemonic.SHR: arithmetic.shift_right,
    Mnemonic.SAR: arithmetic.shift_right_signed,
    Mnemonic.ROL: arithmetic.rotate_left,
    Mnemonic.ROR: arithmetic.rotate_right,
}
BUILDERS: dict[Any, Builder] = {
    **{mnemonic: partial(_modify, operation) for mnemonic, operation in _OPERATIONS.items()},
    Mnemonic.CMP: partial(_modify, arithmetic.subtract, keeps_result=False),
    Mnemonic.TEST: partial(_modify, _OPERATIONS[Mnemonic.AND], keeps_result=False),
    **dict.fromkeys(mnemonics("mov movzx movnti"), _move),
    **dict.fromkeys(mnemonics("movsx movsxd"), _move_signed),
    Mnemonic.MOVBE: _move_swapped,
    Mnemonic.LEA: _load_address,
    Mnemonic.NOP: lambda _: lambda e, values: None,
    **dict.fromkeys(_SETS, _set_if),
    **dict.fromkeys(mnemonics("xchg xadd"), _exchange),
    Mnemonic.CMPXCHG: _compare_and_exchange,
    **dict.fromkeys(mnemonics("cmpxchg8b cmpxchg16b"), _compare_and_exchange_pair),
    Mnemonic.BT: partial(_test_bit, None),
    Mnemonic.BTS: partial(_test_bit, operator.or_),
    Mnemonic.BTR: partial(_test_bit, lambda word, bit: word & ~bit),
    Mnemonic.BTC: partial(_test_bit, operator.xor),
}
