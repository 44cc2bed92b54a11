import pytest

from tests.support import trace
from tests.syscalls.harness import (
    assert_same_class,
    assert_same_text,
    each_abi,
    program,
    skip_if_refused,
    traced,
)
from tests.syscalls.peer import needs_strace

MASKS = [
    (r"= TIME \(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+0530\)$", "= DATE"),
    # A time daemon may steer the clock between the runs.
    (r"\b(offset|freq|maxerror|esterror|constant)=-?\d+", r"\1=NUMBER"),
]


run = traced("time")


@needs_strace
@each_abi
def test_text_is_that_of_strace(abi, monkeypatch):
    monkeypatch.setenv("TZ", "IST-5:30")
    assert_same_text("time", abi, "-y", "-e", "trace=/time|clock|sleep|alarm", masks=MASKS)


@needs_strace
@each_abi
@pytest.mark.parametrize("name", ["clock", "desc"])
def test_classes_are_those_of_strace(name, abi):
    assert_same_class("time", abi, name)


def test_clocks_and_timers(run):
    skip_if_refused(run, "timerfd_create", "timerfd")
    seconds, nanoseconds = map(int, run.stdout.split())
    assert run.calls("clock_gettime")[0]["args"] == {
        "clockid": "CLOCK_REALTIME",
        "tp": {"tv_sec": seconds, "tv_nsec": nanoseconds},
    }
    assert run.calls("timer_create")[0]["args"]["sevp"] == {
        "sigev_value": {"sival_int": 7, "sival_ptr": "0x7"},
        "sigev_signo": "SIGUSR1",
        "sigev_notify": "SIGEV_SIGNAL",
    }
    setting = run.calls("timerfd_gettime")[0]["args"]["curr_value"]
    assert setting["it_interval"] == {"tv_sec": 1, "tv_nsec": 2}


@each_abi
def test_only_an_interrupted_relative_sleep_has_time_left(abi):
    run = trace("-e", "trace=nanosleep,clock_nanosleep", program("time", abi), "interrupt")
    plain, relative, absolute = (call["args"] for call in run.of("syscall"))
    assert 900 < plain["rem"]["tv_sec"] <= 1000
    assert 900 < relative["remain"]["tv_sec"] <= 1000
    assert absolute["remain"].startswith("0x")
