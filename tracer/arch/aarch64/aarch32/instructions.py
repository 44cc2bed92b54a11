"""Plan how to single-step an A32 or Thumb instruction, or have it carried out.

As in A64, an exclusive sequence fails if it is stepped, so it runs whole up to a temporary trap.
"""

from __future__ import annotations

from itertools import islice, takewhile

from tracer.arch import base
from tracer.arch.aarch64.aarch32.code_patterns import trap_at
from tracer.arch.aarch64.aarch32.decoding import (
    ALWAYS,
    Instruction,
    decode,
    following,
    load_disassembler,
)
from tracer.arch.aarch64.aarch32.emulation import Machine
from tracer.arch.aarch64.aarch32.exclusives import exclusive_transfer, run_sequence, sequence_at
from tracer.arch.aarch64.aarch32.registers import LR, PC, STATE, Registers, holds
from tracer.arch.aarch64.aarch32.transfers import NotUnderstood, Transfer, transfer_of
from tracer.arch.base import INEXACT, READ, WRITE, Emulation, NotEmulated, Reader, Span, Step

# The page of the kernel's helpers for older CPUs, such as __kuser_cmpxchg. It cannot be written to.
_KUSER_PAGE = 0xFFFF0000
_LONGEST_IT_BLOCK = 4


def _next(registers: Registers, read: Reader) -> Instruction:
    return decode(read, registers.pc, registers.mode, registers.it_state)


class Instructions(base.Instructions):
    def __init__(self) -> None:
        load_disassembler()

    def decode_step(self, registers: base.Registers, read: Reader) -> Step:
        assert isinstance(registers, Registers)
        instruction, values = _next(registers, read), registers.values
        step = Step(instruction.address, ())
        if not holds(instruction.condition, values[STATE]):
            return step
        step.enters_kernel = instruction.name == "svc"
        try:
            transfer = transfer_of(instruction)
        except NotUnderstood:
            step.accesses, transfer = None, None
        if transfer:
            address = transfer.address(lambda n: instruction.own_pc if n == PC else values[n])
            span = Span(address, transfer.size, READ if transfer.is_load else WRITE)
            step.accesses = [span]
            if transfer.is_exclusive:
                _decode_sequence(step, span, instruction, registers, read)
        return step

    def emulate(self, emulation: Emulation, read_code: Reader) -> None:
        machine = Machine(emulation)
        instruction = _next(machine.registers, read_code)
        try:
            transfer = transfer_of(instruction)
        except NotUnderstood:
            raise NotEmulated from None
        if transfer and not transfer.is_exclusive:
            if machine.begin(instruction):
                machine.transfer(transfer)
        elif transfer and (
            found := sequence_at(read_code, instruction, machine.registers.it_state)
        ):
            run_sequence(emulation, found)
        else:
            raise NotEmulated


def _decode_sequence(
    step: Step, span: Span, instruction: Instruction, registers: Registers, read: Reader
) -> None:
    """Run from the load to just past the store. A thread at the store restarts at the load."""
    is_load = span.access == READ
    sequence = sequence_at(read, instruction, registers.it_state)
    if sequence and any(each.target == sequence[0].address for each in sequence):
        # A branch back to the load may spin on a lock for ever, as the other threads are
        # stopped. Run it whole only from the store, and if the loaded value is still there.
        load = exclusive_transfer(sequence[0])
        if is_load or not load or read(span.address, span.size) != _loaded(load, registers):
            sequence = []
    exits = _exits(sequence, registers, read) if sequence else {}
    if not exits:
        step.accesses = [span if is_load else span._replace(access=WRITE | INEXACT)]
        return
    step.start, step.exits = sequence[0].address, exits
    may_not_store = sequence[-1].condition != ALWAYS or step.pc >= _KUSER_PAGE
    step.accesses = [span._replace(access=span.access | WRITE | INEXACT * may_not_store)]
    if any(map(_uses_memory, sequence[1:-1])):
        step.accesses = None


def _loaded(load: Transfer, registers: Registers) -> bytes:
    values = registers.values
    return b"".join(values[item.place].to_bytes(4, "little")[: item.size] for item in load.items)


def _uses_memory(instruction: Instruction) -> bool:
    try:
        transfer = transfer_of(instruction)
    except NotUnderstood:
        return True
    return transfer is not None and transfer.base != PC


def _exits(sequence: list[Instruction], registers: Registers, read: Reader) -> dict[int, bytes]:
    """Empty if it can leave in a way that we cannot tell."""
    start, mode, link = sequence[0].address, registers.mode, registers.values[LR]
    pointers = [link]
    if start < _KUSER_PAGE:
        if mode:
            # The CPU may skip a trap in an IT block, so the block of the store runs to its end.
            it_state = registers.it_state if start == registers.pc else 0
            whole = following(read, start, mode, it_state)
            beyond = islice(whole, len(sequence), len(sequence) + _LONGEST_IT_BLOCK)
            in_block = takewhile(lambda each: _is_in_it_block(each, read), beyond)
            sequence = [*sequence, *in_block]
        end = sequence[-1].end
        pointers = [end | mode]
        for each in sequence:
            if each.target is not None:
                pointers += [] if start <= each.target < end else [each.target | mode]
            elif (each.name, each.operands) == ("bx", ("lr",)):
                pointers.append(link)
            elif each.jumps or each.is_call:
                return {}
    traps = {pointer & ~1: trap_at(pointer, read) for pointer in pointers}
    return {address: trap for address, trap in traps.items() if trap}


def _is_in_it_block(instruction: Instruction, read: Reader) -> bool:
    """Its condition is not one of its own, as that of a plain `bne` is."""
    return instruction.condition != decode(read, instruction.address, instruction.mode).condition
