"""What must hold for every signature of every ABI."""

import json
import random
import socket
import sys
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

import syscalls
from syscalls.abi import ABIS, Constants
from syscalls.call import Call, Later, Options
from syscalls.families import family_signatures, find_signature
from syscalls.signature import CLASSES
from syscalls.values import Decoded, to_data, to_object, walk
from tests.support import run

PACKAGE = Path(syscalls.__file__).parent
FAMILIES = sorted(path.parent.name for path in PACKAGE.glob("families/*/__init__.py"))

ROUNDS = 12
# Each command of a call such as ioctl has its own decoder, and gets this many extra rounds.
ROUNDS_PER_COMMAND = 3
MEMORY_START, MEMORY_SIZE = 0x10000, 0x2000
# What one call may ask of the tracee, however large the counts in its arguments are.
MOST_READS, MOST_BYTES, LONGEST_TEXT = 20_000, 1 << 24, 1 << 22
HOSTILE_TEXT = b'\x1b]0;title\x07\x1b[2J\x9b\r\n"\\\xff\xe2\x80\xae'
OPTIONS = [
    Options(),
    Options(whole_structs=True, fd_detail=1),
    Options(verbose=True, fd_detail=63, pid_detail=3, string_limit=300, constants=2),
    Options(string_limit=0, hexadecimal=1, mark_descriptors=True),
]
COMMAND_PARAMETERS = {
    "call",
    "cmd",
    "code",
    "futex_op",
    "op",
    "opcode",
    "operation",
    "option",
    "request",
}
SOCKET_LEVELS = [socket.SOL_SOCKET, socket.IPPROTO_IP, socket.IPPROTO_IPV6, socket.IPPROTO_TCP]
ONLY_THROUGH_SOCKETCALL = {"send", "recv"}

each_abi = pytest.mark.parametrize("abi", ABIS, ids=lambda abi: abi.name)


def family_module(family):
    return import_module(f"syscalls.families.{family}")


@each_abi
def test_every_call_is_in_exactly_one_family(abi):
    tables = {family: family_signatures(family, abi) for family in FAMILIES}
    assert len(abi.call_numbers) > 300
    owners = {name: [f for f in FAMILIES if name in tables[f]] for name in abi.call_numbers}
    assert {name: found for name, found in owners.items() if len(found) != 1} == {}


def test_a_call_loads_only_its_own_family():
    script = """
import sys
from syscalls.abi import X86_64
from syscalls.families import find_signature
find_signature(X86_64, "ioctl")
print(*sorted(name for name in sys.modules if name.startswith("syscalls.families.")))
"""
    loaded = run([sys.executable, "-c", script]).stdout.replace("syscalls.families.", "")
    assert loaded.split() == ["ioctl", "ioctl.tables"]


@pytest.mark.parametrize("family", FAMILIES)
def test_every_signature_is_for_a_call_that_exists(family):
    module = family_module(family)
    numbers = {abi.name: abi.call_numbers for abi in ABIS}
    assert module.SIGNATURES
    assert set(module.SIGNATURES).difference(*numbers.values()) <= ONLY_THROUGH_SOCKETCALL
    for abi, overrides in getattr(module, "OVERRIDES", {}).items():
        assert set(overrides) - set(abi.call_numbers) == set()


@each_abi
def test_signatures_name_known_classes_and_fit_the_registers(abi):
    for name in abi.call_numbers:
        signature = find_signature(abi, name)
        assert set(signature.classes) <= set(CLASSES), name
        assert len(set(signature.names)) == len(signature.names) <= 6, name


class RandomTracee:
    """One mapping, holding one of several kinds of rubbish; all else is unmapped."""

    interrupted_name = None

    def __init__(self, memory):
        self.memory = memory
        self.reads = self.bytes_asked = 0

    def read(self, address, size):
        assert size >= 0
        self.reads += 1
        self.bytes_asked += size
        assert self.reads <= MOST_READS
        assert self.bytes_asked <= MOST_BYTES
        offset = address - MEMORY_START
        return self.memory[offset : offset + size] if offset >= 0 else b""

    def describe_their_fd(self, owner, role, fd, detail):
        return self.describe_fd(fd, detail)

    def describe_pid(self, number, role, detail):
        return b"<name>", number + 1

    def describe_fd(self, fd, detail):
        return b"/" + HOSTILE_TEXT if fd % 2 else None


class Rubbish:
    """Random registers and memory, biased towards valid pointers and small counts."""

    def __init__(self, abi):
        self.abi = abi
        self.random = random.Random(abi.name)
        self.memories = [
            bytes(MEMORY_SIZE),
            b"\xff" * MEMORY_SIZE,
            (HOSTILE_TEXT * MEMORY_SIZE)[:MEMORY_SIZE],
            self.random.randbytes(MEMORY_SIZE),
            *(self.cells(size) for size in (2, 4, abi.word_size, abi.word_size, 8, 8)),
        ]

    def pointer(self):
        near_end = MEMORY_SIZE - self.random.randrange(24)
        aligned = self.random.randrange(0, MEMORY_SIZE, 8)
        return MEMORY_START + (near_end if self.random.random() < 0.1 else aligned)

    def number(self):
        pick = self.random
        return pick.choice(
            [
                self.pointer,
                self.pointer,
                self.pointer,
                lambda: pick.randrange(4),
                lambda: pick.randrange(48),
                lambda: pick.randrange(0, 264, 8),
                lambda: (1 << pick.randrange(64)) - pick.randrange(2),
                lambda: -pick.randrange(1, 5),
                lambda: pick.getrandbits(64),
            ]
        )()

    def cells(self, size):
        mask = (1 << 8 * size) - 1
        count = MEMORY_SIZE // size
        return b"".join((self.number() & mask).to_bytes(size, "little") for _ in range(count))

    def call(self, fixed=None):
        """`fixed` gives some of the registers, by index; most of the others then are pointers."""
        raw = [self.number() for _ in range(6)]
        if fixed:
            raw = [self.pointer() if self.random.random() < 0.4 else value for value in raw]
            raw = [fixed.get(index, value) for index, value in enumerate(raw)]
        tracee = RandomTracee(self.random.choice(self.memories))
        registers = tuple(value & self.abi.word_mask for value in raw)
        return Call(self.abi, registers, tracee, self.random.choice(OPTIONS), self.pointer())

    def end(self, call):
        """The kernel, or another thread, may have rewritten anything meanwhile."""
        if self.random.random() < 0.3:
            call.tracee.memory = self.random.choice([b"", *self.memories])
        if self.random.random() < 0.25:
            call.error = self.random.choice([4, 14, 22, 34, 75, 512, 514, 516])
            call.result = -call.error
        else:
            call.result = self.number() & self.abi.word_mask >> 1


def check_values(values):
    for value in values:
        assert isinstance(value, int | Decoded)
        text = str(value)
        assert text.isascii() and text.isprintable() and len(text) <= LONGEST_TEXT, text[:200]
    assert not any(isinstance(value, Later) for value in walk(values))
    data = to_object((str(index), value) for index, value in enumerate(values))
    json.dumps(data, allow_nan=False, ensure_ascii=False).encode()


def check_call(name, call, rubbish):
    """Kinds are called directly: the decoder would hide a failure behind its fallback."""
    signature = find_signature(call.abi, name)
    try:
        values = [kind(raw, call) for kind, raw in zip(signature.kinds, call.raw, strict=False)]
        check_values([v.meanwhile if isinstance(v, Later) else v for v in values])
        rubbish.end(call)
        check_values([v.finish(call) for v in values if isinstance(v, Later)])
        if not call.error:
            check_values([signature.returns(call.result, call)])
    except Exception as error:
        error.add_note(f"{name}({', '.join(map(hex, call.raw))}) = {call.result}")
        raise


@each_abi
def test_any_arguments_and_memory_decode(abi):
    rubbish = Rubbish(abi)
    for name in abi.call_numbers:
        for _ in range(ROUNDS):
            check_call(name, rubbish.call(), rubbish)


def every_constant(abi):
    found = set()
    for path in PACKAGE.rglob("*tables.py"):
        module = import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
        for table in vars(module).values():
            if isinstance(table, Constants):
                found.update(abi.constants(table).values())
    return sorted(found)


def is_named(value):
    data = to_data(value)
    terms = data if isinstance(data, list) else [data]
    return all(isinstance(term, str) and term.isidentifier() for term in terms)


def commands(abi, name, candidates):
    """Registers that make the call's command one that has a name."""
    signature = find_signature(abi, name)
    if name.endswith("sockopt"):
        yield from ({1: level, 2: option} for level in SOCKET_LEVELS for option in range(80))
    for index, parameter in enumerate(signature.names):
        if parameter in COMMAND_PARAMETERS:
            for candidate in candidates:
                raw = (candidate & abi.word_mask,) * 6
                call = Call(abi, raw, RandomTracee(b""), OPTIONS[0], 0)
                if is_named(signature.kinds[index](raw[0], call)):
                    yield {index: candidate}


@each_abi
def test_every_command_decodes_any_arguments_and_memory(abi):
    """Random registers would almost never be a valid ioctl request, so try each command."""
    rubbish = Rubbish(abi)
    candidates = every_constant(abi)
    tried = Counter()
    for name in abi.call_numbers:
        for fixed in commands(abi, name, candidates):
            tried[name] += 1
            for _ in range(ROUNDS_PER_COMMAND):
                check_call(name, rubbish.call(fixed), rubbish)
    assert tried["ioctl"] > 900
    assert {"bpf", "fcntl", "futex", "keyctl", "prctl", "ptrace", "setsockopt"} <= set(tried)
