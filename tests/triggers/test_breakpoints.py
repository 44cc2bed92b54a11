import re
from collections import Counter

import pytest

from tests.support import ABI_FLAGS, assert_refused, build, line_of, needs, pytrace, run, trace

CALLS = "triggers/calls"
BUILDS = [
    pytest.param("gcc", "-O0"),
    pytest.param("gcc", "-O2"),
    pytest.param("clang", "-O0", marks=needs("clang")),
    pytest.param("clang", "-O2", marks=needs("clang")),
]


def hits(*arguments):
    result = trace("-e", "none", *arguments)
    assert result.returncode == 0, result.stderr
    return result.of("break")


@pytest.mark.parametrize(("compiler", "level"), BUILDS)
def test_arguments_and_globals_at_a_function(compiler, level):
    trigger = "add if amount != 2 do print amount; print why; print *at; print total"
    found = hits("--break", trigger, build(CALLS, level, compiler=compiler))
    assert [hit["values"] for hit in found] == [
        {"amount": 1, "why": "loop", "*at": {"x": 0, "y": 10}, "total": 0},
        {"amount": 3, "why": "loop", "*at": {"x": 0, "y": 30}, "total": 6},
    ]
    assert {hit["function"] for hit in found} == {"add"}


@pytest.mark.parametrize("abi", ABI_FLAGS)
def test_a_local_at_a_line(abi):
    line = line_of(CALLS, "line: add")
    found = hits("--break", f'calls.c:{line} if why == "loop" do print doubled', build(CALLS, *abi))
    assert [(hit["line"], hit["values"]["doubled"]) for hit in found] == [
        (line, n) for n in (2, 4, 6)
    ]


@needs("nm")
def test_an_address_and_a_temporary_breakpoint():
    program = build(CALLS, "-no-pie")
    address = int(re.search(r"(\w+) T add", run(["nm", program]).stdout)[1], 16)
    found = hits("--break", f"*{address:#x}", "--tbreak", "add", program)
    assert [hit["id"] for hit in found] == [1, 2, 1, 1]
    assert int(found[0]["pc"], 16) == address


@pytest.mark.parametrize("flag", ["--break", "--hbreak"])
def test_no_thread_misses_a_hit(flag):
    result = trace("-e", "none", flag, "add", "--watch", "total", build(CALLS, "-O2"), "threads")
    assert sorted(Counter(hit["tid"] for hit in result.of("break")).values()) == [100] * 4
    assert len(result.of("watch")) == 400


def test_both_kinds_in_one_place_and_often():
    flags = ["--break", "visit", "--hbreak", "visit", "--break", "visit if hits == 90 do enable 4"]
    flags += ["--watch", "*(long *)&block[0]@4", "--watch", "gCount"]
    result = trace("-e", "none", *flags, build("bench/work", "-O1"), "store", 100)
    assert Counter(hit["id"] for hit in result.of("break")) == {1: 100, 2: 100, 3: 1}
    assert len(result.of("watch")) == 100


def test_a_hot_breakpoint_gives_its_register_back():
    flags = ["--watch", "*(long *)&block[0]@4", "--break", "visit if hits % 90 == 0 do enable 1"]
    result = trace("-e", "none", *flags, build("bench/work", "-O1"), "store", 270)
    assert len(result.of("break")) == 3
    assert "(hardware)" in result.notes()


@pytest.mark.parametrize("engine", ["hardware", "page", "step"])
def test_a_breakpoint_on_a_watched_store(engine):
    program, line = build("watch/stores", "-O2"), line_of("watch/stores", "store: set")
    flags = ["--watch-engine", engine, "--watch", "gCount", "--break", f"stores.c:{line}"]
    kinds = [record["type"] for record in trace("-e", "none", *flags, program).records]
    assert [k for k in kinds if k in ("break", "watch")] == [
        "break",
        "watch",
        "break",
        "break",
        "watch",
    ]


@pytest.mark.parametrize("flag", ["--break", "--hbreak"])
def test_a_forked_child_has_the_breakpoints(flag):
    result = trace("-e", "none", flag, "add", build(CALLS), "fork")
    assert [hit["pid"] for hit in result.of("break")] == [result.of("spawn")[0]["child"]] * 3


def test_several_locations_and_inlined_copies():
    program = build("symbols/names.cpp", "-O1")
    assert [hit["function"] for hit in hits("--break", "Widget::grow", program)] == [
        "ns::Widget::grow"
    ]
    (inlined,) = hits("--break", "inner", build("triggers/stack", "-O2"))
    assert inlined["line"] == line_of("triggers/stack", "store: inner")


def test_pending_for_a_later_library():
    library = build("symbols/library", "-shared", "-fPIC")
    found = hits("--break", "lib_bump do print lib_count", build("symbols/loads_library"), library)
    assert [hit["values"] for hit in found] == [{"lib_count": 11}] * 2


def test_a_function_of_the_c_library():
    assert len(hits("--break", "write", build(CALLS))) == 3


def test_indirect_and_assembly_functions():
    flags = ["--break", "ready do enable 2", "--break", "strlen", "--break", "chdir"]
    assert [hit["id"] for hit in hits(*flags, build("triggers/libc_calls"))] == [1, 2, 3]


def test_hardware_breakpoints_run_out():
    flags = [word for offset in range(17) for word in ("--hbreak", f"*add + {4 * offset}")]
    assert_refused(pytrace("-q", "-e", "none", *flags, build(CALLS)), 2, "--break")


def test_the_summary_has_every_state():
    flags = ["--tbreak", "add", "--break", "nowhere", "--break", "add if hits == 2 do disable 4"]
    (summary,) = trace("-c", *flags, "--watch", "total", build(CALLS)).of("summary")
    states = [(row["state"], row["hits"]) for row in summary["triggers"]]
    assert states == [("ended", 1), ("pending", 0), ("armed", 1), ("disabled", 1)]


@pytest.mark.parametrize("flags", [("-O2",), ("-no-pie",), ("-O2", "-xc++", "-Wl,--gc-sections")])
def test_requests_from_inside_the_program(flags):
    program = build("triggers/embedded", *flags)
    assert run([program]).stdout == "done\n"
    result = trace("-e", "none", "--embedded-breaks", program)
    assert [hit["line"] for hit in result.of("break")] == [
        line_of("triggers/embedded", "line: break")
    ]
    assert [(hit["expr"], hit["new"]) for hit in result.of("watch")] == [("my\x1bvalue", 1)]
    assert result.notes().count("was refused") == 4
    plain = pytrace("-e", "none", program).stderr
    assert "--- watch my\\x1bvalue: 0 -> 1" in plain
    assert "--- break" not in plain


def test_the_header_is_where_pytrace_says():
    with open(pytrace("--include-dir").stdout.strip() + "/pytrace.h") as header:
        assert "PYTRACE_WATCH" in header.read()
