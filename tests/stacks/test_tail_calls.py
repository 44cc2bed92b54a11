"""Frames that tail calls have replaced: those that are certain, and no others."""

import re
from itertools import takewhile
from zlib import crc32

import pytest

from tests.support import ABI_FLAGS, FIXTURES, build, line_of, needs, run, trace

MAIN, OTHER, MEMBERS = "stacks/tail_calls", "stacks/tail_calls_other", "stacks/tail_members.cpp"
OTHER_SOURCE = FIXTURES / f"{OTHER}.c"
# `build` would not notice a change in a source that is among the flags.
WITH_OTHER = (OTHER_SOURCE, f"-DOTHER={crc32(OTHER_SOURCE.read_bytes())}")
thorough = pytest.mark.thorough


def marked(*names):
    return [(name, line_of(MAIN, f"// {name}")) for name in names]


# For each call in `main`, what lies between `leaf` and it.
EXPECTED = [
    [],
    marked("third", "second", "first"),
    marked("branching"),
    marked("third"),
    marked("third", "before_fork"),
    marked("odd", "even"),
    [],
    marked("folded", "has_inlined"),
    marked("has_cold_part"),
    [
        *((name, line_of(OTHER, f"// {name}")) for name in ("hidden", "other_unit")),
        *marked("to_other_unit"),
    ],
    [("other_unit_calls_back", line_of(OTHER, "// calls_back"))],
    [],
]


def restored(program):
    found = []
    for call in trace("-k", "-e", "getppid", program).calls("getppid"):
        inner = list(takewhile(lambda frame: frame.get("function") != "main", call["stack"]))
        own = [frame for frame in inner if frame.get("file", "").startswith(str(FIXTURES))]
        assert [frame.get("tail_call", False) for frame in own] == [False] + [True] * len(own[1:])
        found.append([(frame["function"], frame["line"]) for frame in own[1:]])
    return found


@pytest.mark.parametrize(
    ("compiler", "flags"),
    [
        ("gcc", ""),
        ("gcc", "-gdwarf-4"),
        ("clang", ""),
        pytest.param("gcc", "-gsplit-dwarf", marks=thorough),
        pytest.param("gcc", "-flto", marks=thorough),
        pytest.param("gcc", "-static", marks=thorough),
        pytest.param("gcc", "-Os -no-pie", marks=thorough),
        pytest.param("gcc", "-fno-plt", marks=thorough),
        pytest.param("g++", "", marks=thorough),
        pytest.param("clang", "-gdwarf-4", marks=thorough),
        pytest.param("clang", "-gsplit-dwarf", marks=thorough),
    ],
)
def test_only_certain_frames_are_restored(compiler, flags):
    program = build(MAIN, "-O2", *WITH_OTHER, *flags.split(), compiler=compiler)
    assert restored(program) == EXPECTED


@pytest.mark.parametrize("flags", [(), pytest.param(("-fno-plt",), marks=thorough)], ids=str)
def test_across_a_library(flags):
    library = build(OTHER, "-O2", "-shared", "-fPIC", *flags)
    assert restored(build(MAIN, "-O2", "-rdynamic", library, *flags)) == EXPECTED


@thorough
@pytest.mark.parametrize("abi", ABI_FLAGS[1:])
def test_in_a_32_bit_program(abi):
    assert restored(build(MAIN, "-O2", "-fno-pie", "-no-pie", *WITH_OTHER, *abi)) == EXPECTED


@pytest.mark.parametrize("compiler", ["g++", pytest.param("clang++", marks=thorough)])
def test_members_and_templates(compiler):
    overload = ("shop::Till::add", line_of(MEMBERS, "// overload"))
    assert restored(build(MEMBERS, "-O2", compiler=compiler)) == [
        [overload, ("shop::Till::Till", line_of(MEMBERS, "// constructor"))],
        [overload, ("shop::pay<shop::Till>", line_of(MEMBERS, "// template"))],
    ]


@needs("gdb")
def test_each_frame_that_gdb_restores_is_there():
    program = build(MAIN, "-O2", *WITH_OTHER)
    commands = ["break leaf", "run", *["bt", "continue"] * len(EXPECTED)]
    output = run(["gdb", "-nx", "-batch", *(f"-ex={each}" for each in commands), program]).stdout
    frame = r"(?m)^#\d+ +(?:0x\w+ in )?(\w+) .*:(\d+)$"
    theirs = [re.findall(frame, stack)[:-1] for stack in output.split("\n#0 ")[1:]]
    assert theirs[1] == [(name, str(line)) for name, line in EXPECTED[1]]
    for by_gdb, ours in zip(theirs, restored(program), strict=True):
        assert {int(line) for _, line in by_gdb} <= {line for _, line in ours}


def test_a_tail_call_is_the_caller_of_a_store_in_a_library():
    program = build("stacks/tail_store", "-O2")
    (hit,) = trace("-e", "none", "--watch", "end", program).of("watch")
    caller = hit["caller"]
    assert (caller["function"], caller["line"]) == ("parse", line_of("stacks/tail_store", "/* the"))
