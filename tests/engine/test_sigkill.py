"""Killing pytrace leaves an attached process running, with nothing of ours in it."""

import os
import signal

import pytest

from tests.engine.test_attach import ARMINGS, ask, finish, layout, running
from tests.support import (
    PYTRACE,
    build,
    has_ended,
    proc_status,
    read_until,
    started,
    tracer_of,
    wait_for,
)

WAYS = {**ARMINGS, "condition": ["--watch", "gCount if new < 0"], "calls": ["-e", "write"]}


def kill(victim, tracer, program):
    if victim == "group":
        os.killpg(tracer.pid, signal.SIGKILL)
    else:
        os.kill(tracer.pid if victim == "front" else tracer_of(program), signal.SIGKILL)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("victim", ["front", "group", "worker"])
def test_nothing_of_ours_is_left(victim, way):
    with running() as server:
        before = layout(server.pid)
        command = [*PYTRACE, "--json", "-e", "none", *WAYS[way], "-p", server.pid]
        with started(command, start_new_session=True) as tracer:
            read_until(tracer.stdout, lambda record: record["type"] == "attach")
            assert ask(server) == "1\n"
            worker = tracer_of(server)
            tasks = os.listdir(f"/proc/{server.pid}/task")
            wait_for(lambda: all(proc_status(task, "State")[0] == "S" for task in tasks))
            kill(victim, tracer, server)
            assert tracer.wait() == (125 if victim == "worker" else -signal.SIGKILL)
            assert (victim == "worker") == ("was cleaned up" in tracer.stderr.read())
            wait_for(lambda: has_ended(worker))
        assert (tracer_of(server), layout(server.pid)) == (0, before)
        assert {proc_status(task, "SigPnd") for task in tasks} == {"0" * 16}
        assert ask(server) == "2\n"
        finish(server)


def test_a_stop_request_that_outlives_the_worker_is_taken_back():
    with started([build("bench/work", "-O1"), "read", 1 << 40]) as busy:
        for _ in range(5):
            with started([*PYTRACE, "--json", "-e", "read", "-p", busy.pid]) as tracer:
                read_until(tracer.stdout, lambda record: record["type"] == "syscall")
                kill("worker", tracer, busy)
                assert tracer.wait() == 125
            wait_for(lambda: proc_status(busy.pid, "State")[0] == "R")


def test_a_launched_command_dies_with_pytrace_and_an_attached_one_does_not():
    with running() as server:
        command = [*PYTRACE, "--json", "--watch", "gCount", "-p", server.pid, "sleep", "1000"]
        with started(command, start_new_session=True) as tracer:
            launched = read_until(tracer.stdout, lambda record: record["type"] == "exec")[-1]["pid"]
            assert os.getpgid(launched) == tracer.pid
            tracer.kill()
            wait_for(lambda: has_ended(launched) and not tracer_of(server))
        assert ask(server) == "1\n"
