"""Plan how to single-step an A64 instruction.

An exception between a load-exclusive and its store-exclusive clears the exclusive monitor and fails
the store, so such a sequence runs whole, up to a temporary trap instruction.
"""

from __future__ import annotations

import struct

from syscalls.scalars import signed
from tracer.arch import base
from tracer.arch.aarch64.accesses import accesses, branch_target, field, is_exclusive
from tracer.arch.aarch64.emulation import carry_out
from tracer.arch.aarch64.emulation.exclusives import run_sequence
from tracer.arch.aarch64.emulation.machine import Machine
from tracer.arch.aarch64.registers import BRANCH_TYPE, BRK, INSTRUCTION_SIZE, STATE, Registers
from tracer.arch.aarch64.scalable import vector_length
from tracer.arch.base import READ, WRITE, Detour, Emulation, NotEmulated, Reader, Step

_LONGEST_SEQUENCE = 24


def _words(read: Reader, start: int, count: int) -> list[int]:
    data = read(start, count * INSTRUCTION_SIZE)
    return list(struct.unpack_from(f"<{len(data) // INSTRUCTION_SIZE}I", data))


def _is_load(word: int) -> bool:
    return bool(field(word, 22, 22))


def _jump(start: int, target: int) -> int | None:
    """`b`"""
    distance = target - start
    return 0x14000000 | distance >> 2 & 0x3FFFFFF if distance == signed(distance, 28) else None


def _moved(word: int, pc: int, start: int) -> int | None:
    """The instruction that does the same at `start`, if there is one."""
    if word & 0xFC000000 == 0x14000000:
        return _jump(start, branch_target(word, pc) or 0)
    if word & 0x1F000000 == 0x10000000:
        # adr and adrp
        shift = 12 * (word >> 31)
        offset = signed(field(word, 23, 5) << 2 | field(word, 30, 29), 21)
        offset += (pc >> shift) - (start >> shift)
        moved = word & 0x9F00001F | (offset & 3) << 29 | (offset >> 2 & 0x7FFFF) << 5
        return moved if offset == signed(offset, 21) else None
    is_hint, is_return = word & 0xFFFFF01F == 0xD503201F, word & 0xFFFFF000 == 0xD65F0000
    is_branch_or_system, is_literal = word >> 26 & 7 == 5, word & 0x3B000000 == 0x18000000
    # `movprfx` must be followed by the instruction that it prefixes, so SVE is left out whole.
    is_scalable = word >> 25 & 15 == 2
    if is_literal or is_scalable or is_exclusive(word):
        return None
    return word if is_hint or is_return or not is_branch_or_system else None


def _exclusive_sequence(read: Reader, pc: int, word: int) -> tuple[int, list[int]] | None:
    """The start and the instructions of the exclusive sequence that `pc` begins or ends."""
    direction = INSTRUCTION_SIZE if _is_load(word) else -INSTRUCTION_SIZE
    for other in range(pc + direction, pc + direction * _LONGEST_SEQUENCE, direction):
        (found,) = _words(read, other, 1) or (0,)
        if is_exclusive(found):
            if _is_load(found) == _is_load(word):
                break
            return min(pc, other), _words(
                read, min(pc, other), abs(other - pc) // INSTRUCTION_SIZE + 1
            )
    return None


class Instructions(base.Instructions):
    def decode_step(self, registers: base.Registers, read: Reader) -> Step:
        assert isinstance(registers, Registers)
        pc, tid = registers.pc, registers.tid
        (word,) = _words(read, pc, 1) or (0,)
        step = Step(pc, accesses(word, pc, registers.values, lambda: vector_length(tid)))
        step.enters_kernel = word & 0xFFE0001F == 0xD4000001
        if is_exclusive(word):
            self._decode_sequence(step, word, registers, read)
        return step

    def emulate(self, emulation: Emulation, read_code: Reader) -> None:
        machine, pc = Machine(emulation), emulation.pc
        (word,) = _words(read_code, pc, 1) or (0,)
        machine.values[STATE] &= ~BRANCH_TYPE
        if not is_exclusive(word):
            emulation.registers.pc += INSTRUCTION_SIZE
            carry_out(machine, word)
        elif sequence := _exclusive_sequence(read_code, pc, word):
            run_sequence(emulation, *sequence)
        else:
            raise NotEmulated

    def detour(self, pc: int, start: int, read: Reader) -> Detour | None:
        (word,) = _words(read, pc, 1) or (0,)
        jump, following = start + INSTRUCTION_SIZE, pc + INSTRUCTION_SIZE
        moved, back = _moved(word, pc, start), _jump(jump, following)
        if not (moved and back):
            return None
        is_transfer = word & 0x0A000000 == 0x08000000
        return Detour(start, struct.pack("<II", moved, back), jump, pc, following, is_transfer)

    def _decode_sequence(self, step: Step, word: int, registers: Registers, read: Reader) -> None:
        """Run from the load to just past the store. A thread at the store restarts at the load."""
        assert step.accesses
        (span,) = step.accesses
        start, words = _exclusive_sequence(read, step.pc, word) or (step.pc, [])
        end = start + INSTRUCTION_SIZE * len(words)
        targets = {
            branch_target(each, start + INSTRUCTION_SIZE * n) for n, each in enumerate(words)
        }
        if start in targets:
            # A branch back to the load may spin on a lock for ever, as the other threads are
            # stopped. Run it whole only from the store, and if the loaded value is still there.
            loaded = registers.values[field(words[0], 4, 0)].to_bytes(8, "little")
            if _is_load(word) or read(span.address, span.size) != loaded[: span.size]:
                words = []
        if not words:
            step.accesses = [span._replace(access=span.access | base.INEXACT)]
            return
        outside = [target for target in targets if target is not None and not start <= target < end]
        step.start, step.exits = start, dict.fromkeys((end, *outside), BRK)
        step.accesses = [span._replace(access=READ | WRITE if _is_load(word) else WRITE)]
