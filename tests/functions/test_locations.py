"""Wildcards, modules, offsets and `:return`; inlined copies; code without debug information."""

import os
import re
import sys

import pytest

from tests.support import (
    IS_AARCH64,
    PYTRACE,
    assert_refused,
    build,
    line_of,
    pytrace,
    started,
    trace,
    trace_text,
    x86_only,
)

PLACES = "functions/places"


def library(*flags):
    return build(PLACES, "-DLIBRARY", "-shared", "-fPIC", "-O1", *flags)


def names(*arguments):
    result = trace("-e", "none", *arguments)
    assert result.returncode == 0, result.stderr
    return [call["name"] for call in result.of("function")]


@pytest.mark.parametrize(
    ("location", "expected"),
    [
        ("parse_?", ["parse_a", "parse_b"]),
        ("parse_a*", ["parse_a", "parse_all"]),
        ("places.c:*a*", ["scaled", "parse_a", "scaled", "parse_b", "parse_all", "nap", "main"]),
        ("places:n?p", ["nap"]),
        ("libc.so*:getpp*", ["getppid"] * 5),
    ],
)
def test_wildcards(location, expected):
    assert names("--func", location, build(PLACES)) == expected


@pytest.mark.parametrize("location", ["getpid", "libc:getpi?"])
def test_a_function_has_the_name_by_which_it_was_asked_for(location):
    assert names("--func", location, build(PLACES)) == ["getpid"]


def test_a_wildcard_leaves_out_the_standard_library_unless_it_names_it():
    program = build("functions/bank.cpp", "-std=c++17")
    everything = set(names("--func", "bank.cpp:*", program)) | set(names("--func", "*", program))
    assert "shop::Refund::~Refund" in everything
    assert not [name for name in everything if name.startswith(("std::", "__gnu_cxx::"))]
    assert len(names("--func", "std::vector<*>::push_back", program)) == 5


def test_too_many_matches_are_refused_with_the_count():
    result = pytrace("-e", "none", "--func", "libc.so*:*", build(PLACES))
    assert_refused(result, 2, "1000")
    assert max(map(int, re.findall(r"\d+", result.stderr))) > 1000


def test_an_offset_is_from_the_first_byte():
    """The program is not position-independent, so its addresses are the same in every run."""
    program = build(PLACES, "-no-pie")
    first, line = (
        trace("-e", "none", "--break", f"{at} do print &parse_a", program).of("break")[0]
        for at in ("parse_a+0", f"places.c:{line_of(PLACES, 'AFTER')}")
    )
    start, pc = int(first["pc"], 16), int(line["pc"], 16)
    assert f"{start:#x}" in str(first["values"]["&parse_a"])
    (hit,) = trace("-e", "none", "--break", f"parse_a+{pc - start}", program).of("break")
    assert (hit["pc"], hit["line"]) == (line["pc"], line["line"])


@pytest.mark.skipif(IS_AARCH64, reason="x86 only: instructions of several lengths")
def test_an_offset_inside_an_instruction_is_refused():
    program = build(PLACES, "-fcf-protection=none")
    assert_refused(pytrace("--break", "parse_a+2", "-e", "none", program), 2, "parse_a+2")


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_at_a_return_the_result_and_the_arguments_are_known(level):
    trigger = "parse_a:return if ret > n && duration < 100s do print ret; print n; print args"
    (hit,) = trace("-e", "none", "--break", trigger, build(PLACES, level)).of("break")
    assert hit["values"] == {"ret": 5, "n": 2, "args": {"n": 2}}
    assert (hit["function"], hit["line"]) == ("parse_all", line_of(PLACES, "CALLER"))


@pytest.mark.parametrize(
    ("condition", "expected", "warning"),
    [
        ("ret > 2 && ret < 9", ["parse_a", "parse_all"], "the result of scaled is unknown"),
        ("n == 3 || argc", ["scaled", "main"], "no symbol 'argc'"),
        ("ret == 77 || duration > 0 && n == 3", ["scaled"], "the result of scaled is unknown"),
    ],
)
def test_a_test_that_does_not_fit_a_function_is_false(condition, expected, warning):
    result = trace("-e", "none", "--func", f"places.c:* if {condition}", build(PLACES))
    assert [call["name"] for call in result.of("function")] == expected
    assert warning in result.stderr and "counts as true" not in result.stderr


def test_print_args_and_locals():
    trigger = f"places.c:{line_of(PLACES, 'AFTER')} do print args; print locals"
    (hit,) = trace("-e", "none", "--break", trigger, build(PLACES)).of("break")
    assert hit["values"] == {"args": {"n": 2}, "locals": {"twice": 4}}


@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_an_inlined_copy_is_around_its_own_system_calls(level):
    result = trace("-e", "getppid,getpid", "--func", "scaled", build(PLACES, level))
    order = [r["name"] for r in result.records if r["type"] in ("function", "syscall")]
    assert order == [*["getppid"] * 2, "scaled", *["getppid"] * 3, "scaled", "getpid"]
    calls = result.of("function")
    assert [call["args"]["n"] for call in calls] == [2, 3]
    assert all(call["inlined"] and "ret" in call["unknown"] for call in calls)


@x86_only("gcc's choice of a jump table")
def test_one_note_counts_the_inlined_copies_that_are_left_out():
    result = trace("-e", "none", "--func", "dispatch", build("functions/unknown_exits"))
    (note,) = [line for line in result.notes().splitlines() if "left out" in line]
    assert "2 inlined copies" in note and not result.of("function")


@pytest.mark.parametrize("again", [(), ("beside",)], ids=["after", "beside"])
@pytest.mark.parametrize("flags", [(), ("-s",)], ids=["debug", "stripped"])
def test_a_library_that_is_loaded_twice(flags, again):
    command = [build(PLACES), library(*flags), *again]
    with_uprobes = os.environ | {"PYTRACE_CAPTURE_AFTER": "0"}
    result = trace("-e", "none", "--func", "lib_*", *command, env=with_uprobes)
    assert result.returncode == 0
    calls = result.of("function")
    assert [call["ret"] for call in calls[1::2]] == list(map(int, result.stdout.split()))
    assert [list(call["args"].values())[:2] for call in calls[::2]] == [
        [round, i] for round in range(2) for i in range(20)
    ]
    assert {call.get("registers", False) for call in calls} == {bool(flags)}
    assert (list(calls[0]["args"]) == ["a", "b"]) != bool(flags)


def test_a_call_in_a_spawned_child_ends_with_its_program():
    script = "import os; os.waitpid(os.posix_spawn('/bin/true', ['true'], {}), 0)"
    result = trace("-e", "none", "--func", "libc:execve", sys.executable, "-c", script)
    order = [r["type"] for r in result.records if r["type"] in ("function", "exit")]
    assert order == ["function", "exit", "exit"]


def test_text_is_indented_by_depth():
    log = trace_text("-e", "none", "--func", "parse_*", build(PLACES)).log
    lines = [re.sub(r" <0\.\d{6}>", "", line) for line in log.splitlines() if "---" in line]
    lines = [line[lines[0].index("-") :] for line in lines]
    assert lines == [
        "--- parse_all(n=2) <unfinished ...> ---",
        "  --- parse_a(n=2) = 5 ---",
        "  --- parse_b(n=2) = 2 ---",
        "--- <... parse_all resumed> = 7 ---",
    ]


def test_a_function_that_has_not_returned_shows_its_entry():
    with started([*PYTRACE, "-q", "-e", "none", "--func", "nap", build(PLACES)]) as tracer:
        while "nap" not in (line := tracer.stderr.readline()) or "armed" in line:
            assert line
        assert line == "--- nap() <unfinished ...> ---\n"
        tracer.stdin.close()
        assert tracer.stderr.readline().startswith("--- <... nap resumed> <")


@pytest.mark.parametrize(
    ("flag", "trigger", "words"),
    [
        ("--func", "price:return", ["column"]),
        ("--func", "price if", ["column"]),
        ("--func", "price+4", ["column"]),
        ("--func", "busy.c:12", ["column"]),
        ("--func", "price if duration > 10mss", ["column"]),
        ("--func", "price if qyt > 1", ["column 10", "qty?"]),
        ("--break", "price if ret > 1", [":return"]),
        ("--watch", "gCount until free", ["column", " at "]),
    ],
)
def test_a_bad_trigger_is_refused_before_the_program_runs(flag, trigger, words):
    result = trace("-e", "none", flag, trigger, build("functions/busy", "-w", "-O2"), "alone", 1)
    assert_refused(result, 2, *words)
    assert not result.stdout


def test_a_misspelt_return_gets_a_hint():
    result = pytrace("-e", "none", "--break", "parse_a:retrun", build(PLACES))
    assert "did you mean parse_a:return?" in result.stderr
