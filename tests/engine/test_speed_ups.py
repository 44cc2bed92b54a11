"""Filters and CPU sharing must change nothing but the speed."""

import os
import platform
import re

import pytest

from tests.support import (
    PYTRACE,
    build,
    proc_status,
    read_until,
    run,
    started,
    trace,
    tracer_of,
    wait_for,
)

SWITCHES = [
    ["--no-bpf"],
    ["--no-seccomp-bpf"],
    ["--cpu-sharing", "off"],
    ["--no-seccomp-bpf", "--cpu-sharing=off"],
]
KEPT = ("type", "name", "ret", "old", "new", "by", "syscall", "line", "kind", "code")
two_cpus = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two CPUs")


def essence(result):
    assert result.returncode == 0, result.stderr
    threads = {}
    for record in result.records:
        threads.setdefault(record["tid"], []).append([record.get(key) for key in KEPT])
    return list(threads.values())


@pytest.mark.parametrize("calls", ["write", "none"])
@pytest.mark.parametrize("command", [["app"], ["watch/kernel", 2000]], ids=["app", "kernel"])
def test_the_records_are_the_same(calls, command):
    arguments = ["-e", calls, "--watch", "gCount", build(command[0]), *command[1:]]
    expected = trace(*arguments)
    assert len(expected.of("watch")) >= 4
    for switch in SWITCHES:
        assert essence(trace(*switch, *arguments)) == essence(expected)


def own_status(*flags):
    """What a program that has made 20,000 calls sees of itself."""
    script = "i=0; while [ $i -lt 5000 ]; do : >&2; i=$((i+1)); done; "
    script += 'while read -r line; do echo "$line"; done < /proc/$$/status'
    text = trace(*flags, "sh", "-c", script).stdout
    return {key: int(value) for key, value in re.findall(r"(\w+):\t(\d+)\n", text)}


@pytest.mark.parametrize(
    ("flags", "filters"),
    [
        (["-e", "write"], 1),
        (["-e", "none"], 0),
        (["-e", "write", "--watch", "environ"], 2),
        (["-e", "none", "--watch", "environ"], 2),
    ],
)
def test_calls_that_nobody_asked_for_do_not_stop(flags, filters):
    status = own_status("--no-bpf", *flags)
    # On AArch64, calls such as epoll_pwait always stop, so even `-e none` has a filter.
    filters += platform.machine() == "aarch64" and flags == ["-e", "none"]
    assert status["Seccomp_filters"] == int(proc_status("self", "Seccomp_filters")) + filters
    assert status["voluntary_ctxt_switches"] < 2000


@pytest.mark.parametrize(
    "flag", [["--no-seccomp-bpf"], ["--no-follow"], ["--on-signal", "USR1 do detach"]]
)
def test_no_filter_where_we_may_have_to_let_go(flag):
    status = own_status("--no-bpf", "-e", "write", *flag)
    assert status["Seccomp_filters"] == int(proc_status("self", "Seccomp_filters"))
    assert status["voluntary_ctxt_switches"] > 2000


def test_where_no_filter_can_be_installed_every_call_stops():
    result = run([build("behave/forbidding"), "seccomp", *PYTRACE, "-e", "write", "echo", "hi"])
    assert result.stdout == "hi\n"
    assert 'write(1, "hi\\n", 3)' in result.stderr


@two_cpus
def test_a_busy_thread_shares_our_cpu_until_we_leave():
    everywhere = os.sched_getaffinity(0)
    with started(["sh", "-c", "while read line; do while :; do : >&2; done; done"]) as busy:
        command = [*PYTRACE, "--json", "--no-bpf", "--cpu-sharing=on", "-e", "read", "-p", busy.pid]
        with started(command) as tracer:
            read_until(tracer.stdout, lambda record: record["type"] == "attach")
            busy.stdin.write("\n")
            busy.stdin.flush()
            wait_for(
                lambda: (
                    os.sched_getaffinity(busy.pid)
                    == os.sched_getaffinity(tracer_of(busy))
                    != everywhere
                )
            )
            tracer.terminate()
            assert tracer.wait() == 0
        assert os.sched_getaffinity(busy.pid) == everywhere


def test_a_clone_shows_the_id_of_a_thread_that_has_already_ended(tmp_path):
    result = trace(build("bench/work"), "requests", 500, tmp_path / "data")
    clones = [call for call in result.calls("clone", "clone3") if call["ret"] > 0]
    assert len(clones) == 500
    for call in clones:
        assert call["args"].get("cl_args", call["args"])["parent_tid"] == call["ret"]
