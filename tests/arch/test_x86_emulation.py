"""Every encoding that the emulator takes, with seeded operands, against the CPU itself."""

import os
import random
import signal
import struct
from collections import Counter

import pytest

from tests.arch.cpu import CODE, DATA, DATA_SIZE, MIDDLE, cpu, edgy
from tests.support import x86_only
from tracer.linux import ptrace

pytestmark = x86_only("its instructions")
ROUNDS = 400 if os.environ.get("PYTRACE_STRESS") else 16
NT_X86_XSTATE = 0x202
ARITHMETIC_FLAGS, DIRECTION, RESUME = 0x8D5, 0x400, 0x10000
# What gcc, clang and glibc store with, on any x86-64 CPU.
COMMON = """mov movzx movsx movnti add adc sub sbb and or xor inc dec neg not shl shr sar rol ror
    cmp test xchg xadd cmpxchg cmpxchg8b bts btr btc sete setl push pop call stosb stosd movsb movsd
    movss movaps movups movdqu movq movd movhps movlpd movntdq maskmovdqu fst fstp fistp fisttp
    fnstcw stmxcsr ret lea nop endbr64"""
ON_REGISTERS = "mov add sub and or xor cmp test push pop call"
BRANCHES = ("CALL", "RET")


class Generator:
    """Makes an instruction of an iced-x86 `Code`, with random operands that point into the data."""

    def __init__(self, bits, rng, prefers_registers=False):
        import iced_x86

        self.prefers_registers = prefers_registers
        self.iced, self.bits, self.rng = iced_x86, bits, rng
        self.kinds = self.names(iced_x86.OpCodeOperandKind)
        self.mnemonics = self.names(iced_x86.Mnemonic)

    @staticmethod
    def names(module):
        return {value: name for name, value in vars(module).items() if name.isupper()}

    def register(self, kind, is_evex):
        rng, registers, count = self.rng, self.iced.Register, 16 if self.bits == 64 else 8
        family = kind.split("_")[0]
        if family in ("XMM", "YMM", "ZMM"):
            return getattr(registers, f"{family}{rng.randrange(count << (is_evex and count > 8))}")
        if family == "R8":
            return registers.AL + rng.randrange(20 if self.bits == 64 else 8)
        first = {"R16": "AX", "R32": "EAX", "R64": "RAX", "K": "K0"}.get(family)
        if first:
            return getattr(registers, first) + rng.randrange(8 if family == "K" else count)
        return getattr(registers, kind, None)

    def make(self, info):
        """The instruction and the values that its registers need; None if it has other operands."""
        iced, rng, is_64 = self.iced, self.rng, self.bits == 64
        made, needs = iced.Instruction.create(info.code) if not info.op_count else None, {}
        if made is None:
            made = iced.Instruction()
            made.code = info.code
        is_evex = info.encoding == iced.EncodingKind.EVEX
        for number, kind in enumerate(self.kinds[kind] for kind in info.op_kinds()):
            if kind in ("ES_RDI", "SEG_RSI", "SEG_RDI"):
                name = kind.replace("ES_", "ES").replace("R", "R" if is_64 else "E")
                made.set_op_kind(number, getattr(iced.OpKind, f"MEMORY_{name}"))
                needs |= {name: MIDDLE + rng.randrange(-300, 300) for name in ("rsi", "rdi")}
                if made.is_string_instruction and rng.random() < 0.8:
                    made.has_rep_prefix, needs["rcx"] = True, rng.randrange(1, 40)
            elif "MEM" in kind and not (self.prefers_registers and "_OR_" in kind):
                made.set_op_kind(number, iced.OpKind.MEMORY)
                needs |= self.address(made, kind, is_evex)
            elif kind.startswith("IMM") and kind != "IMM4_M2Z":
                self.immediate(made, number, kind)
            elif kind == f"BR{self.bits}_4":
                made.set_op_kind(number, getattr(iced.OpKind, f"NEAR_BRANCH{self.bits}"))
                made.near_branch64 = CODE + rng.randrange(16, 48)
            elif register := self.register(kind, is_evex):
                made.set_op_kind(number, iced.OpKind.REGISTER)
                made.set_op_register(number, register)
            else:
                return None
        if info.can_use_op_mask_register and (info.require_op_mask_register or rng.random() < 0.7):
            made.op_mask = iced.Register.K1 + rng.randrange(7)
        made.has_lock_prefix = info.can_use_lock_prefix and rng.random() < 0.5
        return made, needs

    def immediate(self, made, number, kind):
        name = kind.replace("IMM", "IMMEDIATE").replace("SEX", "TO").removesuffix("_CONST_1")
        made.set_op_kind(number, getattr(self.iced.OpKind, name))
        bits = int(kind[3:].split("SEX")[0].split("_")[0])
        value = 1 if kind.endswith("CONST_1") else edgy(self.rng, bits)
        made.set_immediate_i64(number, value - (value >> bits - 1 << bits))

    def address(self, made, kind, is_evex):
        rng, registers = self.rng, self.iced.Register
        target, prefix = MIDDLE + rng.choice((0, 64, 64, rng.randrange(64))), "ER"[self.bits == 64]
        made.memory_displ_size = self.bits // 8
        if kind == "MEM_OFFS" or ("VSIB" not in kind and rng.random() < 0.15):
            if self.bits == 64 and kind != "MEM_OFFS":
                made.memory_base = registers.RIP
            made.memory_displacement = target
            return {}
        base, index = rng.sample(("ax", "bx", "cx", "dx", "si", "di", "bp"), 2)
        base = "sp" if rng.random() < 0.1 else base
        scale, count, offset = 1 << rng.randrange(4), rng.randrange(-9, 9), rng.randrange(-200, 200)
        made.memory_base = getattr(registers, prefix + base.upper())
        made.memory_displacement, made.memory_index_scale = offset % (1 << self.bits), scale
        if "VSIB" in kind:
            made.memory_index = self.register(f"{kind[-1]}MM", is_evex)
            return {f"r{base}": target - offset}
        made.memory_index = getattr(registers, prefix + index.upper())
        return {f"r{base}": target - offset - scale * count, f"r{index}": count}

    def encode(self, made):
        encoder = self.iced.Encoder(self.bits)
        try:
            encoder.encode(made, CODE)
        except ValueError:
            return None
        return encoder.take_buffer()


def extended_float(rng):
    exponent = 16383 + rng.choice((rng.randrange(-3, 66), rng.randrange(-1100, 1100)))
    significand = (rng.getrandbits(64) | 1 << 63) & -(1 << rng.choice((0, 10, 11, 39, 40, 60)))
    if rng.random() < 0.2:
        significand = -(1 << rng.choice((0, 10, 39))) % (1 << 64)
    exponent, significand = (0, 0) if rng.random() < 0.05 else (exponent, significand)
    return struct.pack("<QH6x", significand, rng.getrandbits(1) << 15 | exponent)


def randomise_vectors(pid, rng, small_numbers):
    area = bytearray(ptrace.register_set(pid, NT_X86_XSTATE, 1 << 16))
    # x87, SSE, AVX and the three parts of AVX-512, as far as the CPU has them.
    area[512] = area[464] & 0b11100111
    end = min(len(area) // 64 * 64, 2688) if area[464] >> 5 else 832
    for start, stop in ((160, 416), (576, min(end, len(area)))):
        area[start:stop] = rng.randbytes(stop - start)
        if small_numbers:
            words = (rng.randrange(-40, 40) for _ in range((stop - start) // small_numbers))
            area[start:stop] = b"".join(
                w.to_bytes(small_numbers, "little", signed=True) for w in words
            )
    control = 0x37F & ~(0x20 * (rng.random() < 0.1)) | rng.randrange(4) << 10
    status = rng.randrange(8) << 11 | rng.getrandbits(1) << 9
    struct.pack_into("<HHB", area, 0, control, status, rng.getrandbits(8) | rng.getrandbits(8))
    area[32:160] = b"".join(extended_float(rng) for _ in range(8))
    ptrace.set_register_set(pid, NT_X86_XSTATE, bytes(area))


def vector_state(pid):
    """Without the last x87 instruction's addresses, and what says which parts are in use."""
    area = ptrace.register_set(pid, NT_X86_XSTATE, 2688)
    # The manuals leave C0, C2 and C3 undefined after a store.
    status = int.from_bytes(area[2:4], "little") & ~0x4500
    return area[:2], status, area[4], area[24:416], area[576:]


def undefined_flags(iced, made, count):
    bits = {"OF": 0x800, "SF": 0x80, "ZF": 0x40, "AF": 0x10, "CF": 1, "PF": 4}
    found = sum(
        bit for name, bit in bits.items() if made.rflags_undefined & getattr(iced.RflagsBits, name)
    )
    is_shift = made.mnemonic in (iced.Mnemonic.SHL, iced.Mnemonic.SHR)
    return found | (is_shift and count & 31 >= 8 * iced.MemorySizeExt.size(made.memory_size) < 32)


def set_up(traced, generator, made, needs):
    from tracer.arch.x86_64.registers import INDEX, NAMES

    rng, iced, bits = generator.rng, generator.iced, generator.bits
    name = generator.mnemonics[made.mnemonic]
    registers = traced.initial.copy()
    is_bit_test = name.startswith("BT")
    for index in range(NAMES.index("orig_rax")):
        registers.values[index] = rng.randrange(-999, 999) if is_bit_test else edgy(rng, bits)
    data = b"".join(edgy(rng).to_bytes(8, "little") for _ in range(32)) * (DATA_SIZE // 256)
    if name in BRANCHES or (name.startswith("CMPXCHG") and rng.random() < 0.5):
        word = CODE + 32 if name in BRANCHES else edgy(rng, bits)
        data = word.to_bytes(bits // 8, "little") * (8 * DATA_SIZE // bits)
        registers.values[INDEX["rax"]] = word
        registers.values[INDEX["rdx"]] = word >> 32 if name[-2:] == "8B" and bits == 64 else word
    for register, value in {"rsp": MIDDLE + 512, "rip": CODE, **needs}.items():
        registers.values[INDEX[register]] = value
    registers.values[:] = [value % (1 << bits) for value in registers.values]
    registers.values[INDEX["eflags"]] = 0x202 | rng.getrandbits(12) & (ARITHMETIC_FLAGS | DIRECTION)
    registers.forget_call()
    registers.store()
    traced.memory.write(DATA, data)
    randomise_vectors(traced.pid, rng, made.is_vsib and 4 << made.is_vsib64)
    is_counted = made.op_count > 1 and made.op1_kind == iced.OpKind.IMMEDIATE8
    return undefined_flags(iced, made, made.immediate8 if is_counted else registers.by_name("rcx"))


def compare(traced, generator, made, needs):
    """False if the emulator declines, or the CPU lacks the instruction or finds it misaligned."""
    from tracer.arch.x86_64.registers import INDEX, NAMES

    undefined = set_up(traced, generator, made, needs)
    if not (emulated := traced.emulate()):
        return False
    (emulation, data), before = emulated, vector_state(traced.pid)
    real = traced.run(one_step=generator.mnemonics[made.mnemonic] in BRANCHES)
    if real == signal.SIGILL or (real == signal.SIGSEGV and ptrace.signal_code(traced.pid) == 0x80):
        return False
    assert not isinstance(real, int), f"{made} has raised signal {real}"
    assert real[1] == data, str(made)
    for registers in (real[0], emulation.registers):
        registers.values[INDEX["eflags"]] &= ~(undefined | RESUME)
    ours, theirs = (dict(zip(NAMES, r.values, strict=True)) for r in (emulation.registers, real[0]))
    assert ours == theirs, str(made)
    after = vector_state(traced.pid)
    for note, content in emulation.register_sets:
        ptrace.set_register_set(traced.pid, note, content)
    assert after == (vector_state(traced.pid) if emulation.register_sets else before), str(made)
    return True


@pytest.mark.parametrize("on_registers", [False, True], ids=["memory", "registers"])
@pytest.mark.parametrize("bits", [64, 32])
def test_memory_registers_and_flags_are_the_cpu_s(bits, on_registers):
    """Only the plain instructions, which get a thread past a trap, are emulated without memory."""
    from tracer.arch.x86_64.emulation import semantics
    from tracer.arch.x86_64.instructions import PLAIN_MNEMONICS

    generator, compared = Generator(bits, random.Random(bits), on_registers), Counter()
    iced = generator.iced
    with cpu(*["-m32"] * (bits == 32)) as traced:
        if not ptrace.optional_register_set(traced.pid, NT_X86_XSTATE, 1024)[576:]:
            pytest.skip("not available: AVX")
        for info in map(iced.OpCodeInfo, generator.names(iced.Code)):
            if not (info.is_instruction and info.is_available_in_mode(bits)) or info.decoder_option:
                continue
            if on_registers and info.mnemonic not in PLAIN_MNEMONICS:
                continue
            name = generator.mnemonics[info.mnemonic].lower()
            for _ in range(ROUNDS * (8 if name[0] == "f" else 1)):
                if not (found := generator.make(info)):
                    break
                if not (code := generator.encode(found[0])):
                    continue
                made = iced.Decoder(bits, code, ip=CODE).decode()
                if not semantics(made, bits):
                    break
                traced.put_code(code)
                compared[name] += compare(traced, generator, made, found[1])
    expected = ON_REGISTERS if on_registers else COMMON
    assert [name for name in expected.split() if not compared[name]] == []
    print(compared)
