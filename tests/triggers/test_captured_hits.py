"""A hit that needs nothing of its thread does not stop it, and has the record of one that does."""

import json
import os
import signal
import sys
from itertools import pairwise

import pytest

from tests.support import (
    COMMAND,
    build,
    is_stalled,
    require_bpf,
    started,
    trace,
    trace_text,
    trace_with_bpf,
    wait_for,
    x86_only,
)
from tests.syscalls.peer import SAME_LAYOUT

pytestmark = x86_only("a watchpoint that traps after its access")
COUNT = 400
# The hits that stop before BPF captures them, with those of a trap that gets a debug register.
FIRST_STOPS = 260
EVERYTHING = "; ".join(
    f"print {text}"
    for text in (
        *("index", "twice", "node->key", "node->name", "*gHead", "gNodes[index % 3].weight"),
        *("gText", "gHead->next->next", "hits", "$pc", "index > 5 ? gSmall : gPair.high"),
    )
)


def program(how, count=COUNT, *flags):
    return [build("kernel/printed", "-w", *flags), how, count]


def comparable(result):
    assert result.returncode == 0 and not result.stderr, result.stderr
    return [
        {
            key: value
            for key, value in record.items()
            if key not in ("time", "duration", "unattended", "pid", "tid")
        }
        for record in result.records
        if record["type"] in ("watch", "break") or record.get("args", {}).get("fd") == 3
    ]


def case(*values, thorough=True):
    return pytest.param(*values, marks=[pytest.mark.thorough] * thorough)


@pytest.mark.parametrize(
    ("flags", "build_flags"),
    [
        case(
            ["--watch=gCount", "--watch=gSmall", "--watch=gColour", "--watch=gPair"],
            [],
            thorough=False,
        ),
        case([f"--watch=gCount if new % 2 do {EVERYTHING}; print old"], [], thorough=False),
        case([f"--hbreak=visit do {EVERYTHING.replace('twice', 'node')}"], ["-O1"], thorough=False),
        case([f"--watch=gCount do {EVERYTHING}"], ["-m32"]),
        case(["--break=visit"], []),
        case(["--break=visit if index % 2 do print index"], ["-O2"]),
        case(["--awatch=gHead"], []),
        case(["--watch=tOwn"], []),
        case(["--watch=gCount", "--all-stores", "--low-overhead"], []),
    ],
)
def test_captured_hits_have_the_records_of_stops_in_order_with_calls(flags, build_flags):
    count = 10 * COUNT if flags == ["--awatch=gHead"] else COUNT
    # Only the calls of the machine's own ABI are captured.
    call_stops = 2 * count * ("-m32" in build_flags)
    command = ["-e", "write", *flags, *program("stores", 2 * count, *build_flags)]
    plain, fast = (
        trace_with_bpf(*way, *command, wrapper=SAME_LAYOUT) for way in (["--no-bpf"], ["-q"])
    )
    assert comparable(fast) == comparable(plain)
    assert len(comparable(fast)) >= 3 * count
    assert int(fast.stdout) < 2 * count + call_stops < int(plain.stdout) - count


def test_text_has_the_same_lines():
    require_bpf()
    command = ["-e", "write", "--watch", "gSmall", "--hbreak", "visit", *program("stores")]
    plain, fast = (
        trace_text(*way, *command, command=[*SAME_LAYOUT, *COMMAND]) for way in (["--no-bpf"], [])
    )
    lines, expected = (
        [line.split(None, 1)[1].replace(" ", "") for line in each.log.splitlines()[:-2]]
        for each in (fast, plain)
    )
    assert lines == expected and "---watchgSmall:127->-128instores(printed.c:32)---" in lines
    assert int(fast.stdout) < 2 * COUNT


@pytest.mark.parametrize(
    ("flags", "how", "why"),
    [
        case(["--watch=gCount do bt 1"], "stores", "the action bt", thorough=False),
        case(["--watch=gCount do print tOwn"], "stores", "thread-local", thorough=False),
        case(["--watch=gCount"], "by_library", "needs more of the thread", thorough=False),
        case(["--watch=gCount", "--exact"], "stores", "not enough for --exact"),
        case(["--watch=gCount", "-k"], "stores", "not enough for -k"),
        case(["--watch=gCount do print $eflags"], "stores", "cannot read $eflags"),
        case(["--watch=gText"], "stores", "needs more of the thread"),
    ],
)
def test_a_hit_that_needs_its_thread_stops_and_says_why(flags, how, why):
    result = trace_with_bpf("--explain", "-e", "none", *flags, *program(how, 100))
    hits = result.of("watch")
    assert len(hits) >= 100 and int(result.stdout) >= 99
    assert all(None not in hit.get("values", {}).values() for hit in hits)
    assert (
        all("caller" in hit for hit in hits if hit["function"] != "by_library") or how == "stores"
    )
    assert any(
        "each logged hit stops" in note and why in note for note in result.notes().split("\n")
    )


@pytest.mark.skipif("PYTRACE_TEST_GUEST" in os.environ, reason="needs CPUs that run side by side")
@pytest.mark.parametrize("ring", ["", "4096"])
def test_racing_stores_keep_their_records_and_get_one_note(ring):
    variables = os.environ | {"PYTRACE_RING_SIZE": ring}
    result = trace_with_bpf(
        "-e", "none", "--watch", "gCount", *program("race", 8000), env=variables
    )
    hits = result.of("watch")
    assert len(hits) == max(hit["new"] for hit in hits) == 8000
    assert sum(hit["new"] - hit["old"] for hit in hits) == 8000
    assert all(hit["new"] == hit["old"] + 1 for hit in hits if not hit.get("racy"))
    is_common = sum(hit.get("racy", False) for hit in hits) >= 100
    assert result.notes().count("--exact") == is_common
    assert int(result.stdout) < 2000


def test_threads_that_take_turns_do_not_race():
    result = trace_with_bpf("-e", "none", "--watch", "gCount", *program("in_turns", 2000))
    assert result.changes() == list(pairwise(range(2001)))
    assert not any(hit.get("racy") for hit in result.of("watch")[500:])
    assert int(result.stdout) < FIRST_STOPS


def test_hits_that_were_captured_before_a_watch_moved_are_all_there():
    result = trace_with_bpf("-e", "none", "--watch", "*gChosen", *program("moving", 40))
    counting = list(pairwise(range(501)))
    assert result.changes() == [(None, 0), *[*counting, (500, 0)] * 3, *counting]
    assert int(result.stdout) < 2 * FIRST_STOPS


def test_all_hits_are_written_when_the_program_is_killed():
    result = trace_with_bpf("-e", "write", "--watch", "gCount", *program("crash"))
    assert result.returncode == -signal.SIGKILL
    assert result.changes() == list(pairwise(range(COUNT + 1)))


def test_a_slow_reader_holds_the_program_back_and_loses_nothing():
    require_bpf()
    count = 12_000
    command = [*COMMAND, "--json", "-e", "write", "--watch", "gCount", *program("stores", count)]
    with started(command) as tracer:
        wait_for(lambda: is_stalled(tracer.pid))
        records = [json.loads(line) for line in tracer.stdout]
        assert int(tracer.stderr.read()) < count // 10
    told = [r.get("new") or r["args"]["buf"] for r in records if r["type"] in ("watch", "syscall")]
    assert told[:-1] == [each for n in range(1, count + 1) for each in (n, str(n))]


COUNTING_LOOKS = """
import os
from tracer.cli.main import main
from tracer.watch.tracking import Tracker
def observe(*arguments, real=Tracker.observe, **named):
    os.write(2, b".")
    real(*arguments, **named)
Tracker.observe = observe
main()
"""


def test_hits_that_stop_are_looked_into_only_once_at_each_instruction():
    names = ("gCount", "gSmall", "gColour", "tOwn")
    options = {"command": [*SAME_LAYOUT, sys.executable, "-c", COUNTING_LOOKS]}
    # A condition needs each hit to be looked into.
    plain, fast = (
        trace("--no-bpf", "-q", "-e", "write", *flags, *program("stores"), **options)
        for flags in ([f"--watch={name}{end}" for name in names] for end in (" if 1", ""))
    )
    assert plain.stderr.count(".") >= 4 * COUNT > 100 * fast.stderr.count(".")
    plain.stderr = fast.stderr = ""
    assert comparable(fast) == comparable(plain)
