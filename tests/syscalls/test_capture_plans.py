"""A decoder that reads from a capture shows what it shows when it reads the thread."""

import random

import pytest

from syscalls.abi import AARCH64, X86_64
from syscalls.buffers import direct_buffers
from syscalls.call import Call, Options
from syscalls.capture import LARGEST_PIECE, LOWEST_ADDRESS, RESULT, Capture, plan_for
from syscalls.decoder import decode_entry, decode_exit, decode_result, signature_for
from syscalls.pointers import PATH_MAX
from tracer.recording.terse import terse

BASE, SPACE = 0x7000_0000_0000, 1 << 15


def whole_buffers(chance):
    pieces = {}
    for index in range(6):
        words = chance.choices([0, 1, 2, 10, 16, 110, chance.getrandbits(32)], k=64)
        small = b"".join(word.to_bytes(4, "little") for word in words)
        start = chance.choice([small, chance.randbytes(256), b"x" * chance.randrange(600)])
        pieces[BASE + index * 2 * SPACE] = (start + small * 128)[:SPACE]
    return Capture(pieces)


def copy_pieces(pieces, numbers, read):
    """What the BPF program copies. `numbers` are the arguments and the result."""
    copies = {}
    for argument, at_exit, is_string, counter, scale, size, most, _, always, commands in pieces:
        address = numbers[argument]
        if address < LOWEST_ADDRESS or not commands >> (numbers[1] & 63) & 1:
            continue
        if at_exit and numbers[RESULT] < 0 and not always:
            continue
        if is_string:
            data = read(address, 256)
            if 0 not in data:
                data = read(address, PATH_MAX)
        else:
            if counter is not None:
                size += numbers[counter] * scale
            if size > most:
                size = most
            if not 0 <= size <= LARGEST_PIECE:
                return None
            data = read(address, size)
        if address not in copies or len(data) > len(copies[address]):
            copies[address] = data
    return copies


def shown(signature, call, result, before_exit):
    entry = decode_entry(signature, call)
    before_exit()
    call.result, call.error = result, max(0, -result)
    returned = [] if call.error else [decode_result(signature, call)]
    return list(map(str, decode_exit(call, entry) + returned))


def check(abi, name, signature, options, plan, chance, memory):
    numbers = [*range(17), 33, 110, 128, 137, 256, 1000, 1030, 1035]
    arguments = chance.choices(numbers, k=6)
    for buffer in direct_buffers(abi)[name]:
        if chance.random() < 0.9:
            arguments[buffer.argument] = BASE + buffer.argument * 2 * SPACE
    result, capture = chance.choice([-2, *numbers]), Capture({})
    before, after = (
        copy_pieces([p for p in plan.pieces if p.at_exit == at], [*arguments, result], memory.read)
        for at in (False, True)
    )
    if before is None or after is None:
        return False
    capture.pieces = before
    live, late = (Call(abi, tuple(arguments), tracee, options, 0) for tracee in (memory, capture))
    expected = shown(signature, live, result, lambda: None)
    found = shown(signature, late, result, lambda: setattr(capture, "pieces", after))
    assert (found, capture.has_missed) == (expected, False), (name, arguments, result)
    return True


@pytest.mark.parametrize(
    ("abi", "options", "has_structs"),
    [
        (X86_64, Options(), True),
        pytest.param(X86_64, Options(), False, marks=pytest.mark.thorough),
        (AARCH64, Options(whole_structs=True), True),
        pytest.param(
            X86_64, Options(string_limit=300, verbose=True), True, marks=pytest.mark.thorough
        ),
        pytest.param(X86_64, Options(string_limit=0), True, marks=pytest.mark.thorough),
    ],
)
def test_a_plan_covers_all_that_its_decoder_reads(abi, options, has_structs):
    chance, checked = random.Random(20), set()
    memories = [whole_buffers(chance) for _ in range(12)]
    for name in sorted(direct_buffers(abi).keys() & abi.call_numbers.keys()):
        signature = signature_for(abi, name) if has_structs else terse(signature_for(abi, name))
        if plan := plan_for(abi, name, signature, options):
            for memory in memories * (4 if plan.pieces else 1):
                if check(abi, name, signature, options, plan, chance, memory):
                    checked.add(name)
    assert {"read", "write", "openat", "newfstatat", "getdents64", "futex", "recvfrom"} <= checked
    assert len(checked) > 150
