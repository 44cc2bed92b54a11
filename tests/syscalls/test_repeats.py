"""A call that is known from before shows what its decoder would, whatever has changed since."""

import ctypes
import mmap
import os
import random
from functools import cache

import pytest

from syscalls.call import Call, Options
from syscalls.decoder import decode_entry, signature_for
from syscalls.signature import argument_count
from tracer.arch import native
from tracer.engine.core.threads import AddressSpace, Process, SystemCall, Thread
from tracer.events import LiveCall
from tracer.recording.repeats import Budget, Repeats
from tracer.recording.results import complete
from tracer.recording.terse import terse

ABI, WORDS = native().abis[0], 512


@cache
def mapped():
    """At the same address in every run, so that a seed gives the same calls."""
    libc = ctypes.CDLL(None)
    libc.mmap.restype = ctypes.c_size_t
    private = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS
    return libc.mmap(ctypes.c_size_t(1 << 36), 8 * WORDS, 3, private, -1, ctypes.c_size_t(0))


class Program:
    """Some of our own memory, which is full of small numbers and of pointers into itself."""

    def __init__(self, chance):
        self.chance = chance
        self.memory = (ctypes.c_uint64 * WORDS).from_address(mapped())
        self.thread = Thread(os.getpid(), Process(os.getpid()), AddressSpace(ABI))
        # Real processes change their names at moments of their own.
        self.thread.describe_pid = lambda *_: (b"%d" % sum(self.memory[:24]), None)
        self.memory[:WORDS] = [self.number() for _ in range(WORDS)]

    def number(self):
        pointer = ctypes.addressof(self.memory) + 32 * self.chance.randrange(4)
        return self.chance.choice([pointer, pointer, self.chance.randrange(4), 16, 88])

    def maybe_store(self):
        for _ in range(self.chance.choice([0, 0, 1, 8])):
            self.memory[self.chance.randrange(24)] = self.number()


def shown(live):
    return [*map(str, live.values), str(live.result), live.ret, live.errno, live.error_number]


def check(program, name, signature, options):
    """Gives how many calls were known."""
    chance, thread, repeated = program.chance, program.thread, 0
    repeats, count = Repeats(name, signature, options, Budget()), argument_count(name, signature)
    used = [program.number() for _ in range(count)]
    for _ in range(12):
        arguments = (*used, *(program.number() for _ in range(6 - count)))
        program.maybe_store()
        known = repeats.entry(thread, SystemCall(ABI, 0, name, arguments, 0, 0, 0, thread))
        plain = Call(ABI, arguments, thread, options, 0)
        live, expected = (
            LiveCall(0, 1, 1, name, signature.names, values, values)
            for values in (known.values, decode_entry(signature, plain))
        )
        program.maybe_store()
        result = chance.choice([-2, 0, 2, 2, 2])
        known.complete(live, thread, result)
        complete(expected, signature, plain, result)
        assert shown(live) == shown(expected), (name, arguments)
        repeated += live.like is not None
    return repeated


@pytest.mark.parametrize(
    ("seed", "options", "has_structs"),
    [
        (1, Options(), True),
        (2, Options(verbose=True, fd_detail=1, pid_detail=1), True),
        (3, Options(), False),
    ],
)
def test_every_call_shows_what_a_fresh_decoding_does(seed, options, has_structs):
    program, known = Program(random.Random(seed)), set()
    for name in sorted(ABI.call_numbers):
        signature = signature_for(ABI, name)
        for _ in range(3):
            if check(program, name, signature if has_structs else terse(signature), options):
                known.add(name)
    assert len(known) > 250


def test_a_descriptor_is_named_anew_each_time(tmp_path):
    thread, signature = Program(random.Random(0)).thread, signature_for(ABI, "fsync")
    repeats, seen = Repeats("fsync", signature, Options(fd_detail=1), Budget()), []
    with open(path := tmp_path / "a", "w") as file:
        call = SystemCall(ABI, 0, "fsync", (file.fileno(), 0, 0, 0, 0, 0), 0, 0, 0, thread)
        for name in ("a", "a", "b (deleted)", "b", None):
            path = path.rename(tmp_path / name) if name else path.unlink()
            seen.append(str(repeats.entry(thread, call).values[0]).rpartition("/")[2])
    assert seen == ["a>", "a>", "b (deleted)>", "b>", "b>(deleted)"]
