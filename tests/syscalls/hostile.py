"""Make calls with seeded, hostile arguments that the kernel never sees, under strace and pytrace.

    python -m tests.syscalls.hostile [--32-bit] [--seed N] [--count N] [--flags '-X raw'] NAME...

A NAME is a family or a call. It prints the lines that differ.
"""

import argparse
import random
import re
import shlex
import tempfile
from pathlib import Path

from syscalls.abi import ARM, I386
from syscalls.families import family_of
from tests.support import FIXTURES, PYTRACE, require_toolchain, run
from tests.syscalls.peer import ARMHF_STRACE, STRACE
from tracer.arch import native

# Two pages of each kind of content, each with nothing mapped after it.
BASE, SIZE, STRIDE = 0x10000000, 0x2000, 0x1000000
CONTENTS = ("zeros", "ones", "noise", "words", "text", "pointers")
COMPILERS = {I386: ["gcc", "-m32"], ARM: ["arm-linux-gnueabihf-gcc", "-marm"]}
PEERS = {I386: [STRACE, "strace"], ARM: [ARMHF_STRACE]}
ANSWERS = ("error=EINVAL", "retval=0", "retval=3", "retval=70")
# These end the program, or make the tracer look for a new one.
LEFT_OUT = {"exit_group", "restart_syscall", "rt_sigreturn", "sigreturn", "uretprobe", "uprobe"}


def pointer(chance):
    start = BASE + STRIDE * chance.randrange(len(CONTENTS))
    near_the_end = SIZE - chance.choice((1, 2, 4, 7, 8, 16, 24, 64))
    return start + chance.choice((0, 0, 8 * chance.randrange(64), 0xFF8, near_the_end))


def argument(chance, bits):
    small = chance.choice(
        (0, 1, 2, 3, 4, 8, 16, 24, 32, chance.randrange(48), chance.randrange(300))
    )
    odd = (-1, -100, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 1 << chance.randrange(bits))
    choices = (
        *[pointer(chance)] * 4,
        *[small] * 4,
        0xBADC0DED << 32 | small,
        chance.choice(odd),
        1 << chance.randrange(32),
        chance.getrandbits(bits),
    )
    return chance.choice(choices) % (1 << bits)


def content(kind, chance, bits):
    if kind == "words":
        return b"".join(
            chance.choice((0, 0, 1, 2, 8, 16, chance.randrange(40))).to_bytes(4, "little")
            for _ in range(SIZE // 4)
        )
    if kind == "pointers":
        return b"".join(
            argument(chance, bits).to_bytes(bits // 8, "little") for _ in range(8 * SIZE // bits)
        )
    text = (b"some/text <\x017\n\xff>" + b"x" * 40 + b"\0short\0") * SIZE
    whole = {"zeros": bytes(SIZE), "ones": b"\xff" * SIZE, "text": text[: SIZE - 9] + b"unending."}
    return whole.get(kind) or chance.randbytes(SIZE)


def built(folder, abi, calls, seed, count, fixed):
    bits, source, flags, rows = 8 * abi.word_size, "", [], []
    for index, kind in enumerate(CONTENTS):
        data = ",".join(map(str, content(kind, random.Random(f"{seed}{kind}"), bits)))
        source += f'__attribute__((section(".{kind}_"), used)) char {kind}[] = {{{data}}};\n'
        flags.append(f"-Wl,--section-start=.{kind}_={BASE + index * STRIDE:#x}")
    for name in calls:
        chance = random.Random(f"{seed}{name}")
        for _ in range(count):
            arguments = [argument(chance, bits) for _ in range(6)]
            for index, values in fixed.get(name, {}).items():
                arguments[index] = chance.choice(list(values)) % (1 << bits)
            rows.append(", ".join(f"{n:#x}ul" for n in (abi.call_numbers[name], *arguments)))
    source += f"static const unsigned long script[][7] = {{{{{'}, {'.join(rows)}}}}};\n"
    (folder / "calls.c").write_text(f'{source}#include "{FIXTURES}/calls/hostile.h"\n')
    flags += ["-static", "-nostdlib", "-fno-pie", "-fno-stack-protector"]
    made = run([*COMPILERS.get(abi, ["gcc"]), *flags, "calls.c", "-o", "calls"], cwd=folder)
    assert made.returncode == 0, made.stderr


def lines(tracer, folder, calls, answer, flags):
    others = ",".join(f"?{name}" for name in calls if name != "prctl")
    rules = [f"--inject={others}:{answer}"] * bool(others)
    rules += [f"--inject=prctl:{answer}:when=4+"] * ("prctl" in calls)
    result = run([*tracer, "-f", "-qq", "-a0", "-o", "log", *rules, *flags, "./calls"], cwd=folder)
    assert result.returncode == 0, result.stderr
    log = (folder / "log").read_text(errors="replace").splitlines()
    return [re.sub(r"^\d+\S* +", "", line) for line in log if re.match(r"\d", line)][4:-1]


def differences(names, is_32_bit=False, flags=(), seed=0, count=12, answers=ANSWERS, fixed=None):
    """Pairs of strace's line and ours.

    `fixed` has, by call and argument index, the values to pick from: an ioctl's requests, say.
    """
    abi = native().abis[is_32_bit]
    compiler, *options = COMPILERS.get(abi, ["gcc"])
    require_toolchain(compiler, options)
    calls = [c for c in abi.call_numbers if c not in LEFT_OUT and {c, family_of(c)} & set(names)]
    found = []
    with tempfile.TemporaryDirectory() as name:
        built(folder := Path(name), abi, calls, seed, count, fixed or {})
        for answer in answers:
            peers = [[peer] for peer in PEERS.get(abi, [STRACE])]
            ours = lines([*PYTRACE, "--no-seccomp-bpf"], folder, calls, answer, flags)
            theirs = [lines(peer, folder, calls, answer, flags) for peer in peers]
            assert len(ours) == count * len(calls) > 0
            found += [
                (each[-1], own) for own, *each in zip(ours, *theirs, strict=True) if own not in each
            ]
    return found


def assert_same_as_strace(names, deviations=None, **options):
    """`deviations` has patterns for our lines that differ on purpose, each with its reason."""
    found = differences(names, **options)
    left = [pair for pair in found if not any(re.search(p, pair[1]) for p in deviations or ())]
    assert not left, "\n".join(f"strace:  {theirs}\npytrace: {ours}" for theirs, ours in left[:20])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--32-bit", dest="is_32_bit", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=40)
    parser.add_argument("--flags", type=shlex.split, default=[])
    parser.add_argument("names", nargs="+")
    given = parser.parse_args()
    found = differences(given.names, given.is_32_bit, given.flags, given.seed, given.count)
    for theirs, ours in found:
        print(f"strace:  {theirs}\npytrace: {ours}")
    print(len(found), "lines differ")


if __name__ == "__main__":
    main()
