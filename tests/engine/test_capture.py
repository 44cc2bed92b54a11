"""Calls that are captured in the kernel give the records of any other."""

import json
import os
import re
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path

import pytest

from tests.support import (
    COMMAND,
    build,
    is_stalled,
    require,
    require_bpf,
    run,
    started,
    trace,
    trace_text,
    trace_with_bpf,
    wait_for,
)
from tests.syscalls import test_differential as corpus
from tests.syscalls.peer import (
    SAME_LAYOUT,
    SPAWN,
    STRING,
    Comparison,
    in_birth_order,
    lines_by_thread,
    needs_loopback,
    normalise,
    without_entropy,
)

AT_ONCE = {"PYTRACE_CAPTURE_AFTER": "0", "PYTRACE_RING_SIZE": "", "PYTRACE_PREEMPTION": ""}
NEVER = AT_ONCE | {"PYTRACE_CAPTURE_AFTER": "1000000000"}
MASKS = [
    *corpus.RANDOM_NAMES,
    (r"\b(f_[bf]free|f_bavail|\w+ram|procs)=\d+|loads=\[.*?\]", "VARYING"),
    # git's index has each file's ctime, and then a checksum. SQLite's journal has a nonce.
    (rf'^write\(3, (?:(?="DIRC){STRING}|{STRING}(?=, 20\)))', "write(3, INDEX"),
    (rf"^(pwrite64\(4, ){STRING}(?=, 512, 0\))", r"\1JOURNAL"),
]
# Where these lines come, and how many, depends on whether the child or its parent runs first.
AWAITING_A_CHILD = re.compile(r"^(--- SIGCHLD|rt_sigreturn|wait4\(.*WNOHANG)| = \? ERESTART")
COUNTING = [sys.executable, Path(__file__).with_name("counting_captures.py")]
WAYS = {
    "ring": AT_ONCE,
    "tiny ring": AT_ONCE | {"PYTRACE_RING_SIZE": "4096"},
    "ring, preempting": AT_ONCE | {"PYTRACE_PREEMPTION": "yes"},
}


@pytest.fixture(params=WAYS)
def way(request, tmp_path):
    """The command and its environment. The test fails if they have captured no call."""
    require_bpf()
    tally = tmp_path / "captured"
    yield COUNTING, os.environ | WAYS[request.param] | {"CAPTURED": str(tally)}
    assert tally.exists() and tally.stat().st_size


def busy(*arguments):
    return [build("stress/busy_calls", "-w"), *arguments]


def numbers(records):
    """For each thread, what it has written to /dev/null."""
    found = {}
    for record in records:
        if record.get("name") == "write" and record["args"]["fd"] == 3:
            found.setdefault(record["tid"], []).append(record["args"]["buf"])
    return list(found.values())


def up_to(count):
    return [str(number) for number in range(1, count + 1)]


def test_a_busy_program_soon_stops_no_more():
    require_bpf()
    result = run([*COMMAND, "--json", *busy("plain", 1, 20_000)])
    assert numbers(map(json.loads, result.stdout.splitlines())) == [up_to(20_000)]
    # Each stop is a context switch, and ptrace alone would take two for each call.
    assert int(result.stderr) < 5000


def test_threads_lose_nothing(way):
    command, env = way
    assert (
        numbers(trace(*busy("plain", 4, 2000), command=command, env=env).records)
        == [up_to(2000)] * 4
    )


def test_calls_stay_in_order_with_hits_and_signals(way):
    command, env = way
    result = trace("--watch", "gCount", *busy("mixed", 1, 1000), command=command, env=env)
    expected = []
    for number in range(1, 1001):
        expected += [str(number), number // 100, "SIGUSR1"] if number % 100 == 0 else [str(number)]
    told = [
        r["new"] if r["type"] == "watch" else r["args"]["buf"] if "args" in r else r["name"]
        for r in result.records
        if r["type"] in ("watch", "signal") or (r.get("name") == "write" and r["args"]["fd"] == 3)
    ]
    assert told == expected


@pytest.mark.parametrize(("how", "end"), [("crash", "SIGSEGV"), ("killed", "SIGKILL")])
def test_all_is_written_when_the_program_dies(way, how, end):
    command, env = way
    result = trace(*busy(how, 1, 500), command=command, env=env)
    assert numbers(result.records) == [up_to(500)]
    assert result.records[-1]["signal"] == end


def test_memory_that_changes_or_is_not_resident(way):
    command, env = way
    log = trace_text(*busy("awkward", 1, 3), command=command, env=env).log
    for text in (
        '"/proc/self/root", "/", 600',
        "[USR2], [], 8",
        "/" * 500 + "dev/null",
        '"\\0\\0"',
    ):
        assert log.count(text) == 2, text


DISCARDING = """
import socket
server = socket.create_server(("127.0.0.1", 0))
client = socket.create_connection(server.getsockname())
connection, buffer = server.accept()[0], bytearray(b"stale")
for flags in (0, 0, socket.MSG_TRUNC):
    client.send(b"fresh")
    connection.recv_into(buffer, 5, flags)
"""


@needs_loopback
def test_bytes_that_tcp_discards_are_not_shown(way):
    command, env = way
    result = trace(sys.executable, "-S", "-c", DISCARDING, command=command, env=env)
    *copied, discarded = [call["args"]["buf"] for call in result.calls("recvfrom")]
    assert copied == ["fresh", "fresh"]
    assert discarded.startswith("0x")


def test_a_blocked_call_shows_its_entry_and_all_is_written_at_sigterm(way, tmp_path):
    command, env = way
    log = tmp_path / "log"
    log.touch()
    with started([*command, "-o", log, *busy("block", 1, 500)], env=env) as tracer:
        wait_for(lambda: log.read_text().endswith("read(0, "))
        tracer.terminate()
        assert tracer.wait() == -signal.SIGTERM
    assert log.read_text().count("write(3, ") == 500


def test_a_slow_reader_holds_the_program_back(way):
    command, env = way
    with started([*command, "--json", *busy("plain", 2, 3000)], env=env) as tracer:
        wait_for(lambda: is_stalled(tracer.pid))
        assert numbers(map(json.loads, tracer.stdout)) == [up_to(3000)] * 2


def test_totals_count_every_call(way):
    command, env = way
    (summary,) = trace("-c", *busy("plain", 3, 1000), command=command, env=env).of("summary")
    (row,) = [row for row in summary["calls"] if row["name"] == "write"]
    assert (row["calls"], row["errors"]) == (3001, 0)
    assert 0 < row["seconds"] <= row["wall_seconds"]


def test_times_are_in_order_in_a_time_namespace():
    shifted = ["unshare", "--time", "--fork", "--monotonic", "1000"]
    require("time namespaces", *shifted, "true")
    began = time.time()
    arguments = ["--watch", "gCount", *busy("mixed", 1, 3000)]
    result = trace_with_bpf(*arguments, wrapper=shifted, env=os.environ | AT_ONCE)
    assert int(result.stdout) < 1000
    kinds = ("start", "note", "watch", "signal", "exit")
    times = [r["time"] for r in result.records if r["type"] in kinds or r.get("name") == "write"]
    assert len(times) > 3000
    assert began <= times[0] and times == sorted(times) and times[-1] <= time.time()


def logged(name, flags, variables, folder):
    """The lines of each thread, and how many calls were captured."""
    work, tally = folder / "work", folder / "captured"
    work.mkdir()
    corpus.make_files(work)
    tally.write_bytes(b"")
    # The program must have the same environment each time, or its heap differs.
    hidden = [f"--env={name}" for name in variables]
    command = [*SAME_LAYOUT, *COUNTING, *flags, *hidden, "-o", folder / "log"]
    run(
        [*command, *shlex.split(corpus.PROGRAMS[name])],
        cwd=work,
        env=corpus.ENVIRONMENT | variables | {"CAPTURED": str(tally)},
    )
    shutil.rmtree(work)
    return lines_by_thread((folder / "log").read_text()), tally.stat().st_size


def comparable(lines, ids):
    is_parent = any(map(SPAWN.match, lines))
    return [
        normalise(line, ids, MASKS)
        for line in without_entropy(lines)
        # mkstemp asks for more random bytes only now and then.
        if not line.startswith("getrandom") and not (is_parent and AWAITING_A_CHILD.search(line))
    ]


QUICK = ("find", "tar", "sed")


@pytest.mark.parametrize(
    "name",
    [n if n in QUICK else pytest.param(n, marks=pytest.mark.thorough) for n in corpus.PROGRAMS],
)
def test_real_programs_give_the_lines_of_ordinary_stops(name, tmp_path):
    require_bpf()
    if not corpus.is_installed(name):
        pytest.skip(f"{name} is not installed")
    plain, count = logged(name, ["--no-bpf"], NEVER, tmp_path)
    assert count == 0
    for variables in WAYS.values():
        (captured, count), comparison = logged(name, [], variables, tmp_path), Comparison()
        ids = {*plain, *captured}
        for pair in zip(in_birth_order(plain), in_birth_order(captured), strict=True):
            comparison.add(*(comparable(lines, ids) for lines in pair))
        assert count and comparison.total > 20
        assert not comparison.differences, comparison
