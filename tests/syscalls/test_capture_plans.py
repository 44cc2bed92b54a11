"""A decoder that reads from a capture shows what it shows when it reads the thread."""

import random

import pytest

from syscalls.abi import AARCH64, X86_64
from syscalls.buffers import direct_buffers
from syscalls.call import MSG_TRUNC, NETLINK_ONLY, Call, Options
from syscalls.capture import LARGEST_PIECE, LOWEST_ADDRESS, RESULT, Capture
from syscalls.decoder import decode_entry, decode_exit, decode_result, signature_for
from syscalls.plans import plan_for
from syscalls.pointers import PATH_MAX
from syscalls.scalars import AT_FDCWD, signed
from tracer.recording.terse import terse

BASE, SPACE = 0x7000_0000_0000, 1 << 15


class Thread(Capture):
    def describe_fd(self, fd, detail):
        return None if detail == NETLINK_ONLY else b"/file/%d" % fd


def copy_descriptors(bits, numbers):
    chosen = [signed(n, 32) for index, n in enumerate([*numbers, AT_FDCWD]) if bits >> index & 1]
    return {fd: lambda detail, fd=fd: b"/file/%d" % fd for fd in chosen}


def whole_buffers(chance):
    pieces = {}
    for index in range(6):
        words = chance.choices([0, 1, 2, 10, 16, 110, chance.getrandbits(32)], k=64)
        small = b"".join(word.to_bytes(4, "little") for word in words)
        start = chance.choice([small, chance.randbytes(256), b"x" * chance.randrange(600)])
        pieces[BASE + index * 2 * SPACE] = (start + small * 128)[:SPACE]
    return Thread(pieces, {})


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


def check(abi, name, signature, options, plan, chance, memory, request=None):
    numbers = [*range(17), 33, 110, 128, 137, 256, 1000, 1030, 1035]
    arguments = chance.choices(numbers, k=6)
    if request:
        arguments[1:3] = request, BASE
    for buffer in direct_buffers(abi).get(name, ()):
        if chance.random() < 0.9:
            arguments[buffer.argument] = BASE + buffer.argument * 2 * SPACE
    if plan.socket_flags is not None:
        arguments[plan.socket_flags] &= ~MSG_TRUNC  # Such a call stops.
    result, capture = chance.choice([-2, *numbers]), Capture({}, {})
    before, after = (
        copy_pieces([p for p in plan.pieces if p.at_exit == at], [*arguments, result], memory.read)
        for at in (False, True)
    )
    if before is None or after is None:
        return False
    if plan.null_pointer and any(before.get(arguments[0], b"")[plan.null_pointer :][:8]):
        return False
    capture.pieces = before
    capture.descriptors = copy_descriptors(plan.entry_descriptors, [*arguments, result])

    def reach_exit():
        capture.pieces = after
        capture.descriptors = copy_descriptors(plan.exit_descriptors, [*arguments, result])

    copied = (*arguments[: plan.argument_count], *[0] * (6 - plan.argument_count))
    live, late = (
        Call(abi, tuple(arguments), memory, options, 0),
        Call(abi, copied, capture, options, 0),
    )
    expected = shown(signature, live, result, lambda: None)
    found = shown(signature, late, result, reach_exit)
    has_missed = capture.has_missed and "nl_pid" not in str(found)
    assert (found, has_missed) == (expected, False), (name, arguments, result)
    return True


@pytest.mark.parametrize(
    ("abi", "options", "has_structs"),
    [
        (X86_64, Options(fd_detail=1, pid_detail=1), True),
        pytest.param(X86_64, Options(), True, marks=pytest.mark.thorough),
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
    assert len(checked) > 130


@pytest.mark.parametrize("options", [Options(), Options(verbose=True, fd_detail=1, pid_detail=1)])
def test_a_request_s_plan_covers_all_that_its_decoder_reads(options):
    chance, checked = random.Random(27), set()
    memories, signature = [whole_buffers(chance) for _ in range(8)], signature_for(X86_64, "ioctl")
    for request in (*range(0x5401, 0x5461), *range(0x8901, 0x8950), 0x80081272, 0xAE80):
        if plan := plan_for(X86_64, "ioctl", signature, options, request):
            for memory in memories:
                if check(X86_64, "ioctl", signature, options, plan, chance, memory, request):
                    checked.add(request)
    # TCGETS, TIOCGWINSZ, FIONREAD and FIONBIO; but not SIOCGIFCONF, which leads to an array.
    assert {0x5401, 0x5413, 0x541B, 0x5421} <= checked and 0x8912 not in checked
