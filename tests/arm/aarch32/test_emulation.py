"""Seeded A32 and Thumb instructions, decoded and carried out, against the CPU itself."""

import random
import signal
import struct

import pytest

from tests.arch.cpu import CODE, DATA, DATA_SIZE, MIDDLE, cpu, edgy
from tests.arm.test_emulation import ROUNDS, word_of
from tracer.arch.aarch64.aarch32.code_patterns import TRAPS
from tracer.arch.aarch64.aarch32.registers import NT_ARM_VFP, PC, STATE, VFP_SIZE
from tracer.arch.base import WRITE
from tracer.linux import ptrace

SSBS = 1 << 23
# From bit 31 down, and in Thumb the first halfword first. A dot is a random bit.
A32 = {
    "word, byte": "1110010.........0...0000........",
    "register offset": "1110011.........0......0...0....",
    "halfword, pair": "1110000..1......0...0...1..1....",
    "halfword, pair, register": "1110000..0......0...00001..1....",
    "conditional": "0...0101........0...0000........",
    "multiple": "1110100..0......0...............",
    "vfp": "1110110.............101.0000....",
    "structures": "111101000..0....................",
    "lanes": "111101001..0....................",
}
THUMB = {
    "short": "011.............",
    "short, register": "0101............",
    "short, stack": "1001....000.....",
    "short, multiple": "1100............",
    "push, pop": "1011.100........",
    "offset": "1111100.1.......0...0000........",
    "indexed": "1111100.0.......0...1...........",
    "register offset": "1111100.0.......0...000000......",
    "pair": "1110100..1......0...0...000.....",
    "multiple": "1110100..0......0.0.............",
    "vfp": A32["vfp"],
    "structures": "111110010..0....................",
    "lanes": "111110011..0....................",
}
# What may stand between a load-exclusive and its store: r2 is loaded, and r3 is the result.
A32_BETWEEN = (
    *("1110001.....001000110000........", "0...0000....001000110......00100"),
    *("1110000110.1000000110100..010010", "11100110111.11110011..0001110010"),
)
THUMB_BETWEEN = (
    *("000..0...0010011", "000110.100010011", "0100001010100010", "1011001001010011"),
    *("1110101.....00100...0011....0100", "1111000.....001000000011........"),
)


def encoded(pattern, rng, mode):
    word = word_of(pattern.rjust(32, "0"), rng)
    if len(pattern) == 16:
        return struct.pack("<H", word)
    return struct.pack("<2H", word >> 16, word & 0xFFFF) if mode else struct.pack("<I", word)


def random_state(traced, rng, mode):
    registers = traced.initial.copy()
    registers.values[:PC] = [edgy(rng, 32) for _ in range(PC)]
    registers.values[STATE] = registers.values[STATE] & 0x1F | rng.getrandbits(4) << 28
    registers.jump(CODE | mode)
    traced.memory.write(DATA, rng.randbytes(DATA_SIZE))
    ptrace.set_register_set(traced.pid, NT_ARM_VFP, rng.randbytes(VFP_SIZE - 4) + bytes(4))
    return registers


def own_values(registers):
    return [*registers.values[:STATE], registers.values[STATE] & ~SSBS]


def vectors(traced):
    return ptrace.register_set(traced.pid, NT_ARM_VFP, VFP_SIZE)


@pytest.mark.parametrize(
    ("mode", "name"), [*((0, name) for name in A32), *((1, name) for name in THUMB)]
)
def test_memory_and_registers_are_the_cpu_s(mode, name):
    rng, compared = random.Random(name), 0
    with cpu("-mthumb") as traced:
        for _ in range(ROUNDS):
            code = encoded((A32, THUMB)[mode][name], rng, mode)
            registers = random_state(traced, rng, mode)
            for number in range(PC):
                is_base = rng.random() < (0.5 if "register" in name else 0.8)
                registers.values[number] = MIDDLE + 32 * number if is_base else rng.randrange(32)
            registers.it_state = rng.randrange(0xE0) | 1 if mode and rng.random() < 0.3 else 0
            traced.put_code(code, TRAPS[mode])
            registers.store()
            planned = traced.instructions.decode_step(registers, traced.memory.read).accesses
            if not (emulated := traced.emulate()):
                continue
            ours = emulated[0]
            our_vectors = dict(ours.register_sets).get(NT_ARM_VFP) or vectors(traced)
            if (real := traced.run(one_step=True)) in (signal.SIGILL, signal.SIGBUS):
                continue
            assert not isinstance(real, int), f"{code.hex()} has raised signal {real}"
            assert real[1] == emulated[1], code.hex()
            assert own_values(real[0]) == own_values(ours.registers), code.hex()
            assert vectors(traced) == our_vectors, code.hex()
            stored = [(address, len(data), WRITE) for address, data in ours.stores]
            assert list(planned) == ours.loads + stored, code.hex()
            compared += 1
    assert compared > ROUNDS // 15


@pytest.mark.parametrize("mode", [0, 1], ids=["a32", "thumb"])
def test_an_exclusive_sequence_is_the_cpu_s(mode):
    """r0 points to the data, r4 is an input, and r1 gets the status."""
    rng, compared = random.Random(mode), 0
    load, store = (("9f2f90e1", "931f80e1"), ("50e8002f", "40e80031"))[mode]
    with cpu("-mthumb") as traced:
        for _ in range(3 * ROUNDS):
            between = encoded(rng.choice((A32_BETWEEN, THUMB_BETWEEN)[mode]), rng, mode)
            # An IT for the instruction between, and `cmp r2, r4` for it to depend on.
            block = bytes((0xA2, 0x42, rng.randrange(14) << 4 | 8, 0xBF)) * mode * rng.randrange(2)
            code = bytes.fromhex(load) + block + between + bytes.fromhex(store)
            registers = random_state(traced, rng, mode)
            registers.values[0] = MIDDLE
            traced.put_code(code, TRAPS[mode])
            registers.store()
            if not (emulated := traced.emulate()) or (real := traced.run()) == signal.SIGILL:
                continue
            # An interrupt can fail the real store.
            if not real[0].values[1]:
                ours = own_values(emulated[0].registers), emulated[1]
                assert ours == (own_values(real[0]), real[1]), code.hex()
                compared += 1
    assert compared > ROUNDS
