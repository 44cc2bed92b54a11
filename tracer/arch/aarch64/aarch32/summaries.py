"""Summarise A32 and Thumb instructions. The constants between them come out as nonsense."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

from syscalls.scalars import signed
from tracer.arch.aarch64.aarch32.decoding import Instruction, following, number_in
from tracer.arch.aarch64.aarch32.registers import NUMBERS, PC, SP
from tracer.arch.aarch64.aarch32.transfers import NotUnderstood, transfer_of
from tracer.arch.summaries import Address, Store, Summary

_SIGNS = {"add": 1, "adds": 1, "addw": 1, "sub": -1, "subs": -1, "subw": -1}


def summaries(code: bytes, pointer: int) -> Iterator[Summary]:
    start = pointer & ~1
    decoded = following(lambda at, size: code[at - start :][:size], start, pointer & 1)
    return map(_summary, takewhile(lambda each: each.end <= start + len(code), decoded))


def _summary(instruction: Instruction) -> Summary:
    at, end, name, operands = instruction.address, instruction.end, *instruction[3:5]
    if instruction.is_call:
        target = number_in(operands[0]) if operands[0][0] == "#" else None
        return Summary(at, end, target=target, is_call=True)
    if instruction.jumps:
        is_return = name.startswith(("pop", "ldm")) or operands[-1] in ("lr", "#4")
        is_indirect = instruction.target is None and not is_return
        return Summary(at, end, instruction.may_go_on, instruction.target, is_indirect=is_indirect)
    try:
        transfer = transfer_of(instruction)
    except (NotUnderstood, LookupError, ValueError):
        return Summary(at, end)
    if transfer is None:
        changed = () if instruction.result is None else (instruction.result,)
        return Summary(at, end, is_nop=name == "nop", changed=changed, result=_result(instruction))
    changed = (transfer.base,) if transfer.step else ()
    if transfer.is_load:
        loaded = (item.place for item in transfer.items if not item.is_vector)
        is_slot = transfer.base == SP and name == "ldr" and transfer.offset.register is None
        through = Address(SP, transfer.offset.constant) if is_slot and not changed else None
        return Summary(at, end, through=through, changed=(*loaded, *changed))
    size = transfer.size if transfer.offset.register is None else 0
    store = Store(Address(transfer.base, transfer.offset.constant), size)
    return Summary(at, end, store=store, changed=changed)


def _result(instruction: Instruction) -> Address | None:
    name, operands = instruction.name, instruction.operands
    if name == "mov" and NUMBERS.get(operands[-1], PC) != PC:
        return Address(NUMBERS[operands[-1]], 0)
    if name in _SIGNS and operands[-1][0] == "#" and NUMBERS.get(operands[-2], PC) != PC:
        return Address(NUMBERS[operands[-2]], _SIGNS[name] * signed(number_in(operands[-1]), 32))
    return None
