"""Plan how to single-step an A64 instruction.

An exception between a load-exclusive and its store-exclusive clears the exclusive monitor and fails
the store, so such a sequence runs whole, up to a temporary trap instruction.
"""

from __future__ import annotations

import struct

from tracer.arch import base
from tracer.arch.aarch64.accesses import accesses, branch_target, field, is_exclusive
from tracer.arch.aarch64.emulation import carry_out
from tracer.arch.aarch64.emulation.exclusives import run_sequence
from tracer.arch.aarch64.emulation.machine import Machine
from tracer.arch.aarch64.registers import BRANCH_TYPE, BRK, INSTRUCTION_SIZE, STATE, Registers
from tracer.arch.aarch64.scalable import vector_length
from tracer.arch.base import READ, WRITE, Emulation, NotEmulated, Reader, Step

_LONGEST_SEQUENCE = 24


def _words(read: Reader, start: int, count: int) -> list[int]:
    data = read(start, count * INSTRUCTION_SIZE)
    return list(struct.unpack_from(f"<{len(data) // INSTRUCTION_SIZE}I", data))


def _is_load(word: int) -> bool:
    return bool(field(word, 22, 22))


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
