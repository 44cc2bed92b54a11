"""`--ring` keeps the last records of every type, and writes them however the program ends."""

import json
import os
import re
import signal
import struct
from pathlib import Path

import pytest

from tests.support import (
    PYTRACE,
    assert_refused,
    build,
    proc_status,
    pytrace,
    started,
    tell,
    trace,
    trace_with_bpf,
    tracer_of,
)

CALLS = "triggers/choices"


def program():
    return build(CALLS, "-w")


def brief(records):
    """What the fixture's own steps show of each record."""
    what = {
        "syscall": lambda r: r["args"]["fd"],
        "watch": lambda r: (r["old"], r["new"]),
        "signal": lambda r: r["name"],
        "exit": lambda r: r.get("code", r.get("signal")),
    }
    return [what[record["type"]](record) for record in records if record["type"] in what]


@pytest.mark.parametrize(
    ("ending", "last"),
    [("exit", [1]), (9, ["SIGKILL"]), (signal.SIGTERM.value, ["SIGTERM", "SIGTERM"])],
)
def test_the_last_records_are_written_at_the_end(ending, last):
    result = trace("--ring", 6, "-e", "close", "--watch", "gCount", program(), ending)
    steps = [129, (28, 29), 130, (29, 30), "SIGUSR2", *last]
    assert brief(result.records) == steps[-6:]
    assert [record["type"] for record in result.records].index("start") == 0
    assert len(result.records) == 1 + 6


def test_history_writes_what_is_kept_and_then_its_hit():
    arguments = ["--ring", 3, "-e", "close", "--watch", "gCount"]
    result = trace(*arguments, "--on-signal", "SIGHUP do history", program(), "exit")
    assert brief(result.records) == [(18, 19), 120, (19, 20), "SIGHUP", (29, 30), "SIGUSR2", 1]


def test_nothing_is_written_twice():
    arguments = ["--ring", 1000, "-e", "close", "--watch", "gCount if new % 4 == 0 do history"]
    steps = brief(trace(*arguments, program(), "exit").records)
    assert [step for step in steps if step in range(101, 131)] == list(range(101, 131))
    assert [step[1] for step in steps if isinstance(step, tuple)] == list(range(4, 31, 4))


def test_captured_calls_are_decoded_from_their_copies():
    arguments = ["--ring", 4, "-e", "write", "-xx", program(), "busy", 20_000]
    fast, plain = trace_with_bpf(*arguments), trace("--no-bpf", *arguments)
    fewer, more = (int(re.search(r"switches (\d+)", r.stdout)[1]) for r in (fast, plain))
    assert fewer < 10_000 and more >= 20_000
    calls = [[(c["args"], c["ret"]) for c in r.of("syscall")[:2]] for r in (fast, plain)]
    assert calls[0] == calls[1] and [ret for _, ret in calls[0]] == [8, -1]
    assert struct.pack("q", 19_999).decode() == calls[0][0][0]["buf"]


def test_an_attached_trace_is_written_when_we_let_go(tmp_path):
    log = tmp_path / "log"
    with started([program(), "serve", 8]) as server:
        server.stdout.readline()
        with started([*PYTRACE, "--json", "--ring", 50, "-o", log, "-p", server.pid]) as tracer:
            while not (log.exists() and log.read_text() and tracer_of(server)):
                assert tracer.poll() is None
            tell(server, "\n")
            server.stdout.readline()
            assert len(log.read_text().splitlines()) == 1
            tracer.send_signal(signal.SIGINT)
            tracer.wait()
    records = list(map(json.loads, log.read_text().splitlines()))
    assert [record["code"] for record in records if record["type"] == "exit"] == [3, 4]


@pytest.mark.parametrize("count", [400, pytest.param(8000, marks=pytest.mark.thorough)])
def test_memory_and_log_stay_flat_with_a_fork_for_each_request(count, tmp_path):
    log, sizes = tmp_path / "log", []
    arguments = ["--json", "--ring", 100, "--watch", "gCount", "--func", "load", "-o", log]
    with started([*PYTRACE, *arguments, program(), "serve", count]) as tracer:
        for quarter in range(1, 5):
            assert tracer.stdout.readline() == f"served {quarter * count // 4}\n"
            descriptors = len(os.listdir(f"/proc/{tracer.pid}/fd"))
            sizes.append((int(proc_status(tracer.pid, "RssAnon").split()[0]), descriptors))
            assert len(Path(log).read_text().splitlines()) <= 1
            tell(tracer, "\n")
        assert tracer.wait() == 0
    assert sizes[-1][1] <= sizes[1][1] + 2
    # Python's own heap takes some thousand requests to settle.
    assert sizes[-1][0] - sizes[1][0] < (1024 if count > 4000 else 4096)
    types = [json.loads(line)["type"] for line in log.read_text().splitlines()]
    assert len(types) == 101 and {"spawn", "exit", "signal", "watch", "function"} <= set(types)


@pytest.mark.parametrize("arguments", [("--ring", "0"), ("--ring", "many"), ("--ring", "5", "-c")])
def test_refusals(arguments):
    assert_refused(pytrace(*arguments, "true"), 2, "--ring")
