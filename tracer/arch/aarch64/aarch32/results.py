"""Where 32-bit ARM functions return values, and which of those registers an instruction uses."""

from __future__ import annotations

import re
from collections.abc import Iterable

from tracer.arch import results
from tracer.arch.aarch64.aarch32.decoding import Instruction, decode, number_in
from tracer.arch.base import Reader
from tracer.arch.results import Effect

_S0 = 64
_REGISTER = re.compile(r"\b([rsdq])(\d+)\b")
_SINGLES = {"s": 1, "d": 2, "q": 4}
_WITHOUT_RESULT = re.compile(r"v?cm[pn]e?|t(st|eq)|v?st(?!rex).*|pl[di]w?|cbn?z|bl?x?|tb[bh]")
_TWO_RESULTS = re.compile(r"ldr(ex)?d|[su]m(ul|la)l")
# Thumb's short forms, whose first operand is also a source if there are only two.
_ACCUMULATING = re.compile(r"(add|adc|sub|and|orr|eor|bic|mul|ls[lr]|asr|ror)s?")


def _numbers(operands: Iterable[str]) -> frozenset[int]:
    """A d or q register counts as the s registers that it consists of."""
    found = set[int]()
    for bank, digits in _REGISTER.findall(" ".join(operands)):
        count = _SINGLES.get(bank, 1)
        first = int(digits) * count + _S0 * (bank != "r")
        found.update(range(first, first + count))
    return frozenset(found)


def _sources_and_results(instruction: Instruction) -> tuple[tuple[str, ...], tuple[str, ...]]:
    name, operands = instruction.name, instruction.operands
    if name.endswith("push") or (name.startswith("sbc") and len(set(operands[-2:])) == 1):
        # A push may only align the stack, and the other gives the carry.
        return (), operands[:1] * (name[0] == "s")
    if _WITHOUT_RESULT.fullmatch(name):
        return operands, ()
    if name.startswith(("ldm", "vldm")):
        return operands[:1], operands[1:]
    is_split = name == "vmov" and len(operands) > 2 and operands[-1][0] in "ds"
    count = 2 if is_split or _TWO_RESULTS.fullmatch(name) else 1
    is_accumulating = len(operands) == 2 and _ACCUMULATING.fullmatch(name)
    return operands if is_accumulating else operands[count:], operands[:count]


class ResultRegisters(results.ResultRegisters):
    general, vector = (0, 1), tuple(range(_S0, _S0 + 16))
    address_at_entry = first_argument = 0

    def effect(self, pointer: int, read: Reader) -> Effect:
        mode = pointer & 1
        instruction = decode(read, pointer - mode, mode)
        name, operands = instruction.name, instruction.operands
        if name in ("", "udf", "bkpt"):
            return Effect()
        reads, writes = map(_numbers, _sources_and_results(instruction))
        following = (instruction.end | mode,)
        if instruction.is_call:
            if operands[0][0] != "#":
                return Effect(reads, writes, following, True, is_indirect=True)
            return Effect(
                reads, writes, following, True, number_in(operands[0]) | mode ^ (name == "blx")
            )
        if not instruction.jumps:
            return Effect(reads, writes, following, is_store=name.startswith(("st", "vst")))
        following_jump = following * instruction.may_go_on
        if instruction.target is not None:
            return Effect(reads, writes, (*following_jump, instruction.target | mode))
        is_return = name.startswith(("pop", "ldm")) or operands[-1] in ("lr", "#4")
        return Effect(reads, writes, following_jump, is_indirect=not is_return)
