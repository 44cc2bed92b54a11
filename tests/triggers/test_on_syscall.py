"""`--on-syscall` logs the calls that match, and only those, whether or not BPF tests them."""

import re
import signal

import pytest

from tests.support import (
    ABI_FLAGS,
    assert_refused,
    build,
    line_of,
    pytrace,
    trace,
    trace_with_bpf,
)

CALLS = "triggers/choices"
SLEEPS = "nanosleep,clock_nanosleep,?clock_nanosleep_time64"


def program(*flags):
    return build(CALLS, "-w", *flags)


def own(result):
    """Without the calls of the loader, and of the C library's start."""
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    return [c for c in result.of("syscall") if not str(c["args"].get("pathname")).startswith("/")]


def brief(call):
    return call["args"].get("pathname") or call["args"].get("count") or call["args"].get("fd")


@pytest.mark.parametrize("abi", ABI_FLAGS)
@pytest.mark.parametrize("bpf", [(), ("--no-bpf",)], ids=["", "stops"])
@pytest.mark.parametrize(
    ("trigger", "expected"),
    [
        ("openat if errno == ENOENT", ["missing"]),
        ("%file if ret < 0 && errno != ENOENT", ["made/under"]),
        ("openat if flags & O_CREAT", ["made"]),
        ('openat if pathname == "missing" || pathname == "made"', ["made", "missing"]),
        ("write if count > 6 && $ret != 8", [7, 9]),
        ("write if count == gLimit", [7]),
        ("write if buf[2] == '3' && count < 5", [3, 4]),
        ("close,write if errno", [99]),
    ],
    ids=["errno", "class", "flag", "string", "numbers", "global", "buffer", "set"],
)
def test_conditions(trigger, expected, bpf, abi, tmp_path):
    result = trace(*bpf, "--on-syscall", trigger, program(*abi), "varied", cwd=tmp_path)
    assert list(map(brief, own(result))) == expected


def test_a_slow_call_has_its_stack_and_the_calls_before_it(tmp_path):
    trigger = f"{SLEEPS} if duration > 250ms do bt; history 3; print gCount; print errno"
    *earlier, slow = own(trace("--on-syscall", trigger, program(), "varied", cwd=tmp_path))
    assert [call["name"] for call in earlier[1:]] == ["close", slow["name"]]
    assert len(earlier) == 3 and all(call["history"] for call in earlier)
    assert slow["duration"] >= 0.3 and slow["values"]["gCount"] == 9
    assert [frame.get("function") for frame in slow["stack"]].count("varied") == 1


def test_a_match_is_logged_once_beside_the_calls_of_e(tmp_path):
    triggers = ["openat if errno do bt", "close,openat if ret < 0 do print errno"]
    arguments = [word for trigger in triggers for word in ("--on-syscall", trigger)]
    calls = own(trace("-e", "openat", *arguments, program(), "varied", cwd=tmp_path))
    assert list(map(brief, calls)) == ["made", "missing", "made/under", 99]
    assert [("stack" in call, "values" in call) for call in calls] == [
        *[(False, False), (True, True), (True, True), (False, True)]
    ]
    assert ("load", line_of(CALLS, "OPEN")) in [
        (f.get("function"), f.get("line")) for f in calls[1]["stack"]
    ]


def test_actions_that_change_the_trace(tmp_path):
    arguments = ["--on-syscall", "write if count == 7 do enable 1; start", "-e", "close"]
    arguments += ["--watch", "gCount", "--on-syscall", "openat if errno == ENOTDIR do disable 1"]
    result = trace(*arguments, program(), "varied", cwd=tmp_path)
    assert result.changes() == [(7, 8), (8, 9)]
    assert list(map(brief, own(result))) == ["made/under", 7, 99]


@pytest.mark.parametrize("condition", ["errno == EBADF", "fd > 50", "ret < 0 && duration < 9s"])
def test_a_false_test_of_numbers_does_not_stop(condition):
    command = ["--on-syscall", f"write if {condition} do bt 1", program(), "busy", 5000]
    fast, plain = trace_with_bpf(*command), trace("--no-bpf", *command)
    for result in (fast, plain):
        assert [(c["args"]["fd"], len(c["stack"])) for c in own(result)] == [(99, 1)] * 5
    fewer, more = (int(re.search(r"switches (\d+)", r.stdout)[1]) for r in (fast, plain))
    assert fewer < 50 and more >= 5000


@pytest.mark.parametrize(
    ("trigger", "words"),
    [
        ("opnat", ["column 1", "openat"]),
        ("read,wrte if ret < 0", ["column 6", "write"]),
        ("if ret < 0", ["column 1", "expected system calls"]),
        ("openat if flags & O_CRAET", ["column 19", "O_CREAT"]),
        ("openat if errno == ENOENTT", ["column 20", "ENOENT"]),
        ("write if cuont > 1", ["column 10", "count"]),
        ("fsync if duration > 10 ms", ["column 24"]),
    ],
)
def test_a_bad_trigger_is_refused_before_the_program_runs(trigger, words, tmp_path):
    assert_refused(pytrace("--on-syscall", trigger, program(), "varied", cwd=tmp_path), 2, *words)
    assert not list(tmp_path.iterdir())


def test_a_set_of_signals():
    trigger = "SIGUSR1,USR2, SIGTERM do print gCount"
    result = trace("-e", "none", "--on-signal", trigger, program(), signal.SIGTERM.value)
    seen = [(record["name"], record.get("values")) for record in result.of("signal")]
    assert seen == [
        ("SIGUSR1", {"gCount": 10}),
        ("SIGHUP", None),
        ("SIGUSR2", {"gCount": 30}),
        ("SIGTERM", {"gCount": 30}),
    ]
