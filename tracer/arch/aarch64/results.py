"""Where A64 functions return values, and which of those registers an instruction uses."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

from tracer.arch import results
from tracer.arch.aarch64.registers import INSTRUCTION_SIZE
from tracer.arch.base import Reader
from tracer.arch.results import Effect

_V0 = 64
_REGISTER = re.compile(r"\b([wxbhsdqvz])(\d+)\b")
_FIRST_OPERAND = re.compile(r"\{[^}]*\}|[^,]*")
_WITHOUT_RESULT = re.compile(r"st(?!l?x).*|f?c?cm[pn]e?|tst|[ct]bn?z|bl?r.*|ret.*|prfu?m|msr")
_TWO_RESULTS = re.compile(r"ld(n|a?x)?p(sw)?")
# Their second operand gets the old value.
_ATOMIC = re.compile(r"(swp|ld(add|clr|eor|set|[su]m(ax|in))).*")
_BRANCH = re.compile(r"bl?|bc?\..*|[ct]bn?z")


@cache
def _disassembler() -> Any:
    import capstone

    return capstone.Cs(capstone.CS_ARCH_ARM64, capstone.CS_MODE_ARM)


def _numbers(operands: str) -> list[int]:
    return [int(n) + _V0 * (bank not in "wx") for bank, n in _REGISTER.findall(operands)]


class ResultRegisters(results.ResultRegisters):
    general, vector = (0, 1), tuple(range(_V0, _V0 + 4))
    go_general, go_vector = tuple(range(16)), tuple(range(_V0, _V0 + 16))
    address_at_entry, first_argument = 8, 0

    def effect(self, pointer: int, read: Reader) -> Effect:
        decoded = _disassembler().disasm_lite(read(pointer, INSTRUCTION_SIZE), pointer, 1)
        _, _, name, operands = next(decoded, (0, 0, "udf", ""))
        if name in ("udf", "brk") or name.startswith("ret"):
            return Effect()
        named, first = _numbers(operands), _FIRST_OPERAND.findall(operands)[0]
        count = 0 if _WITHOUT_RESULT.fullmatch(name) else len(_numbers(first))
        count += bool(_TWO_RESULTS.fullmatch(name) or _ATOMIC.fullmatch(name))
        target = int(operands.rpartition("#")[2], 0) if _BRANCH.fullmatch(name) else None
        is_call, is_indirect = name.startswith("bl"), name.startswith(("br", "blr"))
        following = [] if name == "b" or name.startswith("br") else [pointer + INSTRUCTION_SIZE]
        return Effect(
            frozenset(named[count:]),
            frozenset(named[:count]),
            (*following, target) if target and not is_call else tuple(following),
            is_call,
            target if is_call else None,
            is_indirect,
            name.startswith("st"),
        )
