"""Watches on containers, and on values that take several stores."""

import re

import pytest

from tests.languages.support import masked
from tests.support import ABI_FLAGS, ENGINES, build, engine_flags, line_of, trace, trace_text

CXX_BUILDS = [
    pytest.param("g++", ("-O0",), id="g++"),
    pytest.param("g++", ("-O2",), id="g++-O2"),
    pytest.param("clang++", ("-stdlib=libc++",), id="libc++"),
]


def watched_for_a_while(program, texts, *flags, scope=""):
    """The text of the run, in which the watches are on from `switch_on` until `switch_off`."""
    numbers = range(3, 3 + len(texts))
    triggers = [
        f"--break={scope}{place} do {'; '.join(f'{action} {n}' for n in numbers)}"
        for place, action in (("switch_on", "enable"), ("switch_off", "disable"))
    ]
    watches = [f"--watch={text}" for text in texts]
    result = trace_text("-e", "none", *flags, *triggers, *watches, program)
    assert result.returncode == 0, result.stderr
    return result


def changes(result):
    return [masked(hit) for hit in re.findall(r"--- watch (\S+: .* -> .*?) (?:in|by) ", result.log)]


def lines_of(result, change):
    """The user's line of each such record."""
    found = (line for line in result.log.splitlines() if f"watch {change} " in line)
    return [int(re.findall(r"changes\.\w+:(\d+)\)", line)[-1]) for line in found]


@pytest.mark.parametrize(("compiler", "flags"), CXX_BUILDS)
def test_cxx(compiler, flags):
    fixture = "languages/changes.cpp"
    program = build(fixture, "-std=c++20", *flags, compiler=compiler)
    texts = ["stock", "table[1]", "role", "nested", "queue", "either", "config", "overlapping"]
    result = watched_for_a_while(program, texts)
    assert changes(result) == [
        "stock: {} -> {{1, 10}}",
        "stock[1]: 10 -> 20",
        "stock: {{1, 20}} -> {{1, 20}, {2, 40}}",
        "stock: {{1, 20}, {2, 40}} -> {{2, 40}}",
        "table[1]: 7 -> 8",
        "table[1]: 8 -> <unreadable>",
        'role: "guest" -> "ab"',
        'role: "ab" -> "a string that is on the heap"',
        'role: "a string that is on the heap" -> "A string that is on the heap"',
        'nested: {} -> {{"k", {}}}',
        'nested["k"]: {} -> {1}',
        'nested["k"][0]: 1 -> 5',
        "queue[0]: 1 -> 9",
        "queue: {9, 2} -> {3, 9, 2}",
        'either: 1 -> "hi"',
        f'config.name: "{"a" * 20}" -> "ab{"a" * 18}"',
        "config.limits[1]: 2 -> 7",
        "overlapping.first: 0 -> 1",
        "overlapping.last: 0 -> 2",
    ]
    assert lines_of(result, "stock[1]: 10 -> 20") == [line_of(fixture, "// stores a value")]
    assert lines_of(result, "stock: {{1, 20}} -> {{1, 20}, {2, 40}}") == [
        line_of(fixture, "// inserts")
    ]


def test_a_change_that_an_exception_ends_is_reported():
    result = watched_for_a_while(build("languages/changes.cpp", "-std=c++20", "-O0"), ["thrown"])
    assert changes(result)[0].startswith("thrown: {} -> {{id=")
    assert re.search(r"-> (5|\{\{id=5\}, \{id=1\}\})$", changes(result)[-1])


def test_a_container_with_too_many_entries_says_so_at_once():
    result = watched_for_a_while(build("languages/changes.cpp", "-std=c++20", "-O0"), ["large"])
    assert (
        "warning: watch 3 (large) covers only the first 512 entries" in result.log + result.stderr
    )


@pytest.mark.parametrize("flags", [(), ("-gcflags=-N -l",)], ids=["optimised", "plain"])
def test_of_a_go_program(flags):
    fixture = "languages/changes.go"
    texts = [
        "name",
        "numbers",
        "texts",
        "person",
        "held",
        "labels",
        "jobs",
        'tally["a"]',
        'tally["new"]',
    ]
    result = watched_for_a_while(
        build(fixture, *flags), [f"main.{t}" for t in texts], scope="main."
    )
    assert [change.removeprefix("main.") for change in changes(result)] == [
        'name: "guest" -> "administrator"',
        'name: "administrator" -> "admin"',
        "numbers: []int{1, 2} -> []int{7, 8, 9}",
        'texts[0]: "a" -> "admin"',
        'texts[1]: "bb" -> "dmin"',
        'person.first: "old" -> "admin"',
        'person.last: "older" -> "dmin"',
        "held: nil -> 5",
        "held: 5 -> main.Job{id: 1, size: 2}",
        'labels: map{} -> map{1: ""}',
        'labels[1]: "" -> "one"',
        'labels[1]: "one" -> "first"',
        'labels: map{1: "first"} -> map{}',
        "jobs: chan int{} -> chan int{4}",
        "jobs: chan int{4} -> chan int{}",
        'tally["a"]: 7 -> 8',
        'tally["new"]: 0 -> 1',
        'tally["a"]: 8 -> 0',
    ]
    stored = lines_of(result, 'main.labels[1]: "one" -> "first"')
    assert stored == [line_of(fixture, "// stores a value")]


@pytest.mark.parametrize("flags", [(), ("-O",)], ids=["debug", "-O2"])
def test_rust(flags):
    texts = ["state", "label", "name", "wide", "hashed[100]", "sorted[100]", "small"]
    program = build("languages/changes.rs", "--edition=2021", *flags)
    result = watched_for_a_while(program, [f"WORLD.0.{text}" for text in texts], scope="changes::")
    assert [change.removeprefix("WORLD.0.") for change in changes(result)] == [
        "state: Idle -> Running(7)",
        "state: Running(7) -> Failed(1, 2)",
        'label: "guest" -> "administrator"',
        'name: "guest" -> "guest of honour"',
        'name: "guest of honour" -> "other"',
        f"wide: 1 -> {2**70 + 5}",
        "hashed[100]: 7 -> 8",
        "sorted[100]: 7 -> 8",
        "small: {} -> {1: 10}",
        "small[1]: 10 -> 20",
        "small: {1: 20} -> {}",
    ]


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("engine", ENGINES)
def test_a_number_of_two_words_is_never_half_written(engine, abi):
    program, half = build("languages/wide_numbers", *abi), 2 ** (32 if abi else 64)
    result = trace("-e", "none", *engine_flags(engine), "--watch=counter if new != 5", program)
    values = [(int(old), int(new)) for old, new in result.changes()]
    assert values == [(half - 1, half), (half, half - 1)] * 50


INTERRUPTED = {
    "throw": ['words[0]: "a" -> "made"', 'words[1]: "b" -> "caught"'],
    "exec": ['words[0]: "a" -> "made"'],
    "callback": [
        'words[0]: "a" -> "made"',
        'words[1]: "b" -> "own"',
        'words[1]: "own" -> "b"',
        'words[1]: "b" -> "made"',
    ],
    "swap": [
        'words[0]: "a" -> "b"',
        'words[1]: "b" -> "a"',
        'labels[1]: "one" -> "two"',
        'labels[2]: "two" -> "one"',
    ],
}


@pytest.mark.parametrize("how", INTERRUPTED)
def test_no_change_is_lost_in_a_library_call(how):
    program = build("languages/interrupted.cpp", "-O0")
    result = trace_text("-e", "none", "--watch=words", "--watch=labels", program, how)
    assert [change for change in changes(result) if "[" in change] == INTERRUPTED[how]


def test_a_local_s_stale_bytes_lead_nowhere():
    program = build("languages/interrupted.cpp", "-O0")
    result = trace_text("-e", "none", "--watch=local::text", program, "swap")
    assert "warning" not in result.log + result.stderr
    assert changes(result) == [
        'local::text: <not assigned yet> -> "abc"',
        'local::text: "abc" -> "xbc"',
    ]
