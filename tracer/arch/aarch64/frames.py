"""What A64 instructions do to a frame."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from syscalls.scalars import signed
from tracer.arch.aarch64.accesses import branch_target, field
from tracer.arch.aarch64.summaries import summaries
from tracer.arch.base import Conventions, Reader
from tracer.arch.frame_paths import Action, Code, Effect, Instruction

_LR, _SP, _PC = 30, 31, 32
# The PLT and calls in tail position jump through these.
_VENEER_REGISTERS = (16, 17)
# `stp x16, x30, [sp, #-16]!` begins the PLT's first entry. The loader pops those.
_LAZY_BINDING = struct.pack("<I", 0xA9BF7BF0)
# `mov x8, #93` and `svc 0`
_THREAD_EXIT = struct.pack("<2I", 0xD2800BA8, 0xD4000001)


def _is_direct_call(word: int) -> bool:
    return word >> 26 == 0b100101


def follows_call(pc: int, read: Reader) -> bool:
    code = read(pc - 4, 4)
    return not pc & 3 and any(each.is_call for each in summaries(code, pc - 4))


class A64Code(Code):
    pc = _PC

    def __init__(self, conventions: Conventions, read: Reader) -> None:
        super().__init__(conventions, 8, read)

    def likely_starts(self, code: bytes, address: int) -> Iterator[int]:
        for index, (word,) in enumerate(struct.iter_unpack("<I", code)):
            if _is_direct_call(word):
                yield branch_target(word, address + 4 * index) or 0
            # `stp x29, x30, [sp, #-N]!`, or `str` of x30 alone
            elif word & 0xFFC07FFF == 0xA9807BFD or word & 0xFFF00FFF == 0xF8100FFE:
                yield address + 4 * index

    def callee_before(self, address: int) -> int | None:
        return self.decode(address - 4).target

    def is_padding(self, address: int) -> bool:
        return all(each.is_nop for each in summaries(self.read(address, 4), address))

    def ends_thread(self, address: int) -> bool:
        return self.read(address, len(_THREAD_EXIT)) == _THREAD_EXIT

    def decode(self, address: int) -> Instruction:
        code = self.read(address, 4)
        word, (each,) = int.from_bytes(code, "little"), summaries(code, address)
        if word >> 16 == 0 or word & 0xFFE0001F == 0xD4200000:  # UDF and BRK
            return Instruction(each.end, goes_on=False)
        if not each.goes_on and each.target is None:
            through = field(word, 9, 5)
            if each.is_indirect and through not in _VENEER_REGISTERS:
                return Instruction(each.end, goes_on=False)
            # RETAA and RETAB have 31 there.
            source = _LR if each.is_indirect or through == _SP else through
            pushed = 16 * (each.is_indirect and self.read(address - 16, 4) == _LAZY_BINDING)
            effects = (Effect(Action.COPY, _PC, source), Effect(Action.COPY, _SP, _SP, pushed))
            return Instruction(each.end, effects, False, None, False, True, not each.is_indirect)
        if transfer := _transfer(word):
            return Instruction(each.end, transfer)
        result = each.result
        if result and result.indexed_by is None and result.base is not None and result.base >= 0:
            moved = Effect(Action.COPY, each.changed[0], result.base, result.offset)
            return Instruction(each.end, (moved,))
        # `and sp, xN, #mask` aligns the stack.
        changed = (_SP,) if word & 0xFF80001F == 0x9200001F else each.changed
        lost = tuple(Effect(Action.COPY, number) for number in changed)
        return Instruction(each.end, lost, each.goes_on, each.target, each.is_call)


def _transfer(word: int) -> tuple[Effect, ...]:
    """Loads and stores with a constant offset: of whole registers, and any that moves its base."""
    base, is_vector, registers = field(word, 9, 5), field(word, 26, 26), [field(word, 4, 0)]
    if word & 0x3A000000 == 0x28000000:  # LDP and STP
        size = 4 << (field(word, 31, 30) if is_vector else field(word, 31, 31))
        offset, indexing = size * signed(word >> 15, 7), field(word, 24, 23)
        registers.append(field(word, 14, 10))
        is_whole = field(word, 31, 30) == 2
    elif word & 0x3B200000 == 0x38000000:  # LDR and STR, unscaled or indexed
        offset, indexing = signed(word >> 12, 9), field(word, 11, 10)
        is_whole = field(word, 31, 30) == 3 and not field(word, 23, 23)
    elif word & 0xFF800000 == 0xF9000000:  # the same with a scaled offset
        offset, indexing, is_whole = 8 * field(word, 21, 10), 0, True
    else:
        return ()
    is_load, effects = field(word, 22, 22) or (len(registers) == 1 and field(word, 23, 23)), []
    for index, register in enumerate(() if is_vector else registers):
        # Register 31 is zero here, and index mode 1 moves the base afterwards.
        number, at = None if register == _SP else register, 8 * index + offset * (indexing != 1)
        if is_whole:
            effects.append(Effect(Action.LOAD if is_load else Action.STORE, number, base, at))
        elif is_load:
            effects.append(Effect(Action.COPY, number))
    effects.sort(key=lambda effect: effect.register == base)
    return (*effects, *[Effect(Action.COPY, base, base, offset)] * (indexing & 1))
