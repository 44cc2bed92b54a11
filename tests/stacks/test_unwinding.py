"""Stacks in code that has no unwind tables."""

import re

import pytest

from tests.support import IS_AARCH64, build, run, trace, x86_only

FIXTURE = "stacks/untabled"
UNTABLED = ("-g0", "-fno-asynchronous-unwind-tables", "-fno-unwind-tables", "-no-pie", "-fno-pie")
CHAIN = ["leaf", "by_hand", "chosen", "sized", "aligned", "early", "endless", "main"]
thorough = pytest.mark.thorough


def instructions(program):
    """The function of each address."""
    found, function = {}, None
    for line in run(["objdump", "-d", program]).stdout.splitlines():
        if start := re.fullmatch(r"\w+ <(.*)>:", line):
            function = start[1]
        elif instruction := re.match(r" *(\w+):\t.*\t", line):
            found[int(instruction[1], 16)] = function
    return found


def variations():
    for level in ("-O0", "-O2", "-Os"):
        for pointer in ("-fomit-frame-pointer", "-fno-omit-frame-pointer"):
            for abi in [()] if IS_AARCH64 else [(), ("-m32",)]:
                for is_stripped in (False, True):
                    is_usual = not abi and (level, "no-" in pointer, is_stripped) in (
                        ("-O0", True, False),
                        ("-O2", False, True),
                    )
                    yield pytest.param(
                        (level, pointer, *abi),
                        is_stripped,
                        id=f"{level}{pointer}{''.join(abi)}{'-stripped' * is_stripped}",
                        marks=[] if is_usual else [thorough],
                    )


@pytest.mark.parametrize(("flags", "is_stripped"), list(variations()))
def test_the_stack_is_true_at_every_instruction(flags, is_stripped, tmp_path):
    bare_stubs = [] if IS_AARCH64 else ["-Wl,--no-ld-generated-unwind-info"]
    program = build(FIXTURE, *UNTABLED, *flags, *bare_stubs)
    code = instructions(program)
    if is_stripped:
        run(["strip", "-o", tmp_path / "untabled", program])
        program = tmp_path / "untabled"
    # The PLT's first entry is named after the second.
    stubs = {name for name in code.values() if name == ".plt" or re.search(r"^getppid@|plt-", name)}
    stops = [address for address, name in code.items() if name in (*CHAIN, *stubs)]
    triggers = [word for address in stops for word in ("--tbreak", f"*{address:#x} do bt")]
    result = trace("-e", "none", *triggers, program)
    assert result.returncode == 0, result.stderr
    assert not re.findall(".*corrupt.*", result.notes())
    reached = set()
    for hit in result.of("break"):
        pcs = [int(frame["pc"], 16) for frame in hit["stack"]]
        # A return address can be the start of the next function.
        calls = [max(a for a in code if a < pc) if pc <= max(code) else 0 for pc in pcs[1:]]
        first, *callers = (code.get(pc, "libc") for pc in (pcs[0], *calls))
        reached.add(first)
        if first in stubs and callers == ["_start"]:
            continue  # That has called through the PLT before.
        expected = (
            CHAIN[CHAIN.index("early") :] if first in stubs else CHAIN[CHAIN.index(first) + 1 :]
        )
        assert callers == [*expected, "libc", "libc", "_start"], hex(pcs[0])
    assert reached > set(CHAIN)


@thorough
@x86_only("it is an i386 program")
def test_position_independent_i386_code(tmp_path):
    """It gets its own address by a call, in the middle of a prologue."""
    program = tmp_path / "untabled"
    run(["strip", "-o", program, build(FIXTURE, "-m32", "-O2", *UNTABLED[:3])])
    result = trace("-k", "-e", "getppid", program)
    modules = [frame["module"] for frame in result.calls("getppid")[0]["stack"]]
    # early, endless, main and _start
    assert modules.count(str(program)) == 4
    assert "corrupt" not in result.notes()


@x86_only("the fixture has machine code")
@pytest.mark.parametrize(
    ("case", "expected", "note"),
    [
        ("leaf", [None, "call", "main"], None),
        ("bare", [None, None, "call", "main"], None),
        ("chain", [None, None, "call", "main"], None),
        ("data", [None], "is not in any code"),
        ("lost", ["lost"], "has no unwinding information"),
        ("stale", ["stale"], "has no unwinding information"),
    ],
)
def test_no_frame_is_skipped_or_invented(case, expected, note):
    result = trace("-k", "-e", "getppid", build("stacks/odd_frames", "-O0"), case)
    (call,) = result.calls("getppid")
    functions = [frame.get("function") for frame in call["stack"]]
    assert functions[: None if note else len(expected)] == expected
    assert note in result.notes() if note else "corrupt" not in result.notes()
