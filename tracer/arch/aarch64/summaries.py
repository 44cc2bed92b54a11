"""Summarise A64 instructions."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from syscalls.abi import AARCH64
from syscalls.scalars import signed
from tracer.arch.aarch64.accesses import accesses, branch_target, field
from tracer.arch.base import INEXACT, WRITE
from tracer.arch.summaries import LOAD_BIAS, Address, Store, Summary

_SP, _NOP = 31, 0xD503201F
# Stands for every register, so that an offset from any of them shows in the address.
_PROBE = 1 << 32
_LARGEST_OFFSET = 1 << 17


def summaries(code: bytes, start: int) -> Iterator[Summary]:
    words = struct.iter_unpack("<I", code[: len(code) & ~3])
    return (_summary(word, start + 4 * index) for index, (word,) in enumerate(words))


def _summary(word: int, at: int) -> Summary:
    end = at + 4
    if (target := branch_target(word, at)) is not None:
        return Summary(at, end, word >> 26 != 0b000101, target, is_call=word >> 26 == 0b100101)
    if word & 0xFE000000 == 0xD6000000:  # BR, BLR and RET, also with authentication
        kind = field(word, 22, 21)
        return Summary(at, end, kind == 1, is_call=kind == 1, is_indirect=kind == 0)
    if word == _NOP:
        return Summary(at, end, is_nop=True)
    if word & 0x0A000000 == 0x08000000 or word & 0x9E000000 == 0x84000000:
        return _transfer(word, at)
    is_on_integers = word & 0x1C000000 == 0x10000000 or word & 0x0E000000 == 0x0A000000
    # Register 31 is sp only as the result of a few instructions. Elsewhere it discards the result.
    may_set_sp = word & 0x3F800000 == 0x11000000 or word & 0x3FE00000 == 0x0B200000
    if not is_on_integers or (field(word, 4, 0) == _SP and not may_set_sp):
        return Summary(at, end)
    return Summary(at, end, changed=(field(word, 4, 0),), result=_result(word, at))


def _result(word: int, at: int) -> Address | None:
    if word & 0xBF800000 == 0x91000000:  # ADD and SUB of a constant
        value = field(word, 21, 10) << 12 * field(word, 22, 22)
        return Address(field(word, 9, 5), -value if field(word, 30, 30) else value)
    if word & 0x1F000000 == 0x10000000:  # ADR and ADRP
        value = signed(field(word, 23, 5) << 2 | field(word, 30, 29), 21)
        return Address(LOAD_BIAS, (at & ~0xFFF) + (value << 12) if word >> 31 else at + value)
    if word & 0xFFE00000 == 0x8B000000 and _SP not in (field(word, 9, 5), field(word, 20, 16)):
        return Address(field(word, 9, 5), 0, field(word, 20, 16), 1 << field(word, 15, 10))  # ADD
    is_move = word & 0xFFE0FFE0 == 0xAA0003E0 and field(word, 20, 16) != _SP
    return Address(field(word, 20, 16), 0) if is_move else None


def _transfer(word: int, at: int) -> Summary:
    base, is_pair = field(word, 9, 5), word & 0x3A000000 == 0x28000000
    is_indexed = word & 0x3B200400 == 0x38000400 or (is_pair and field(word, 23, 23))
    changed = (base,) if is_indexed else ()
    spans = accesses(word, at, [_PROBE] * 32, lambda: 0)
    if spans is None:
        return Summary(at, at + 4, store=Store(Address(base, 0), 0))
    has_index = word & 0x3B20EC00 == 0x38206800 and field(word, 20, 16) != _SP
    if spans and has_index and spans[0].access & WRITE:
        scale = spans[0].size if field(word, 12, 12) else 1
        return Summary(
            at, at + 4, store=Store(Address(base, 0, field(word, 20, 16), scale), spans[0].size)
        )
    if word & 0xFFC00000 == 0xF9400000 and field(word, 4, 0) != _SP:  # LDR of a word
        source = Address(base, 8 * field(word, 21, 10))
        return Summary(at, at + 4, through=source, changed=(field(word, 4, 0),))
    if spans and spans[0].access & WRITE:
        offset = (spans[0].address & AARCH64.address_mask) - _PROBE
        is_fixed = abs(offset) < _LARGEST_OFFSET and not spans[0].access & INEXACT
        store = (
            Store(Address(base, offset), spans[0].size) if is_fixed else Store(Address(base, 0), 0)
        )
        return Summary(at, at + 4, store=store, changed=changed)
    loaded = () if field(word, 26, 26) else (field(word, 4, 0), field(word, 14, 10))[: 1 + is_pair]
    return Summary(at, at + 4, changed=(*(n for n in loaded if n != _SP), *changed))
