"""The summaries of A64 instructions, against Capstone's reading of seeded words."""

import random
import re
from collections import Counter

import capstone

from tracer.arch.aarch64.summaries import summaries
from tracer.arch.summaries import Address

START = 0x40_0000
SIZES = {"b": 1, "h": 2, "w": 4, "s": 4, "x": 8, "d": 8, "q": 16}
STORE = re.compile(r"st(u?r[bh]?|p) (\w)\w+, (?:\w+, )?\[(\w+)(?:, #(-?\w+))?\](!|, #.*)?")
ADDITION = re.compile(r"(add|sub) (x\d+|sp), (x\d+|sp), #(\w+)(, lsl #12)?")


def number_of(register):
    return 31 if register == "sp" else int(register[1:])


def test_branches_stores_and_sums():
    generator, seen = random.Random(1), Counter()
    disassembler = capstone.Cs(capstone.CS_ARCH_ARM64, capstone.CS_MODE_ARM)
    for _ in range(30_000):
        code = generator.randbytes(4)
        (summary,) = summaries(code, START)
        for _, _, name, operands in disassembler.disasm_lite(code, START):
            if re.fullmatch(r"bl?|b\.\w+|[ct]bn?z", name):
                seen["branch"] += 1
                assert summary.target % 2**64 == int(operands.rpartition("#")[2], 0) % 2**64
                assert (summary.is_call, summary.goes_on) == (name == "bl", name != "b")
            elif store := STORE.fullmatch(f"{name} {operands}"):
                seen["store"] += 1
                size = SIZES[name[-1] if name[-1] in "bh" else store[2]] * (1 + (name == "stp"))
                assert summary.store == (
                    Address(number_of(store[3]), int(store[4] or "0", 0)),
                    size,
                )
                assert summary.changed == (number_of(store[3]),) * bool(store[5])
            elif addition := ADDITION.fullmatch(f"{name} {operands}"):
                seen["addition"] += 1
                value = int(addition[4], 0) << 12 * bool(addition[5])
                assert summary.changed == (number_of(addition[2]),)
                assert summary.result == Address(
                    number_of(addition[3]),
                    value if name == "add" else -value,
                )
            elif re.fullmatch(r"ld(u?rs?[bhw]?|p)", name) and operands[0] in SIZES:
                seen["load"] += 1
                assert summary.store is None
    assert len(seen) == 4
    assert min(seen.values()) > 50
