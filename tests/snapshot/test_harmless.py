"""The program goes on as if no snapshot had been taken."""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.snapshot.support import (
    await_rest,
    children_of,
    family_of,
    fixture,
    functions,
    ids_by_name,
    running,
    snapshot,
    snapshot_text,
    statuses,
    threads_of,
    waits_of,
)
from tests.support import (
    FIXTURES,
    IS_AARCH64,
    PYTRACE,
    as_root,
    needs,
    proc_status,
    require,
    started,
    tell,
    wait_for,
    x86_only,
)
from tracer.snapshot.hold import Hold

RESULTS = {
    "in_epoll": 1,
    "in_poll": 1,
    "in_semop": 0,
    "in_write": 1 << 20,
    "in_send": 1 << 20,
    "in_waitall": 8,
    "in_timed_read": 1,
    "in_sigwait": signal.SIGUSR1,
    "in_buffer": 1,
    "in_alloca": 1,
}
INNER = {"in_buffer": ["with_buffer"], "in_alloca": ["with_alloca"], "in_semop": ["take"]}
OPTIMISED = ("-O2", "-fno-optimize-sibling-calls")


@pytest.mark.parametrize(
    "flags",
    [
        pytest.param(("-O0",), id="plain"),
        pytest.param(OPTIMISED, id="O2"),
        pytest.param((*OPTIMISED, "-fno-omit-frame-pointer"), id="O2-pointers"),
        pytest.param(("-O0", "-fstack-clash-protection"), id="probes"),
        pytest.param(("-m32",), id="i386", marks=x86_only("i386")),
    ],
)
def test_blocked_calls_go_on_and_have_whole_stacks(flags):
    with running(fixture("blocked", *flags)) as process:
        result, program = snapshot(process.pid), str(process.args[0])
        output, _ = process.communicate("\n")
    assert dict(map(str.split, output.splitlines())) == {"early": "0"} | {
        name: str(int(value)) for name, value in RESULTS.items()
    }
    threads = threads_of(result)
    for name in RESULTS:
        own = [f["function"] for f in threads[name]["stack"] if f["module"] == program]
        assert own == [*INNER.get(name, ()), name, "run_waiter"], threads[name]
        assert threads[name]["state"] == "sleeping" and "stack_problem" not in threads[name]
    assert threads["in_write"]["syscall"]["args"]["count"] == 1 << 20
    assert waits_of(result)["in_write"][::2] == ("pipe", [process.pid])
    assert not result.of("deadlock")


@pytest.mark.thorough
def test_a_call_that_a_stop_has_ended_all_the_same():
    """That happens to a running thread that enters its call just then. Here it is forced."""
    with running(fixture("blocked")) as process:
        ids = ids_by_name(process.pid)
        hold = Hold(lambda tid, sleep: True, lambda held: None)
        hold.run([ids[name] for name in RESULTS if name not in ("in_send", "in_waitall")])
        assert hold.shortened == {ids["in_write"]: "write"}
        await_rest(process.pid)
        output, _ = process.communicate("\n")
    results = {name: int(value) for name, value in map(str.split, output.splitlines())}
    assert 0 < results.pop("in_write") < 1 << 20 and results.pop("early") == 1
    assert results == {name: value for name, value in RESULTS.items() if name != "in_write"}


def finish(process):
    rounds, faults = map(int, process.communicate("\n")[0].split())
    assert rounds > 0 and not faults


def test_running_threads_have_stacks_and_lose_nothing():
    kinds = ("spinner", "random", "signaller")
    with running(fixture("busy"), *kinds, rests=False) as process:
        wait_for(lambda: set(kinds) <= ids_by_name(process.pid).keys())
        threads = threads_of(snapshot(process.pid))
        finish(process)
    assert threads["spinner"]["state"] == "running" and "syscall" not in threads["spinner"]
    assert "spinner" in functions(threads["spinner"])
    assert IS_AARCH64 or "random_reader" in functions(threads["random"])


@pytest.mark.thorough
@x86_only("AArch64 overwrites the first argument of a call that a stop has ended")
@pytest.mark.parametrize("kinds", ["poller poller", "random", "writer reader", "signaller spawner"])
def test_many_snapshots_of_busy_threads_some_of_them_killed(kinds):
    generator, whole = random.Random(1), 0
    with running(fixture("busy"), *kinds.split(), rests=False) as process:
        began = time.monotonic()
        snapshot(process.pid)
        duration = time.monotonic() - began
        for number in [0, signal.SIGKILL, signal.SIGINT] * 5:
            with started([*PYTRACE, "--snapshot", "-p", process.pid]) as taker:
                # Until it has forked its worker, Python itself may answer SIGINT.
                wait_for(lambda p=taker: p.poll() is not None or children_of(p.pid))
                with suppress(subprocess.TimeoutExpired):
                    taker.wait(generator.uniform(0, 0.6) * duration if number else None)
                taker.send_signal(number)
                _, errors = taker.communicate()
            assert not errors and taker.returncode in (0, -number)
            whole += not taker.returncode
        assert proc_status(process.pid, "TracerPid") == "0"
        finish(process)
    assert whole >= 5


def test_a_stopped_process_stays_stopped_and_keeps_its_signals():
    with running(fixture("states"), "3") as process:
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        process.send_signal(signal.SIGUSR1)
        records = snapshot(process.pid).of("thread")
        await_rest(process.pid)
        assert {status["State"][0] for status in statuses(process.pid).values()} == {"T"}
        process.send_signal(signal.SIGCONT)
        assert process.wait() == -signal.SIGUSR1
    assert [record["state"] for record in records] == ["stopped"] * 4
    assert "main" in functions(records[0])


def test_a_vfork_parent_does_not_hang_us():
    with running(fixture("states"), "vfork") as process:
        (child,) = set(statuses(process.pid)) - set(
            map(int, os.listdir(f"/proc/{process.pid}/task"))
        )
        parent, worker = snapshot(process.pid).of("thread")
        tell(process, "\n")
        assert process.wait() == 0
    assert (parent["state"], parent["waits_for"]["holders"]) == ("disk sleep", [child])
    assert {"spawn", "main"} <= set(functions(parent)) and "worker" in functions(worker)


@as_root
@pytest.mark.thorough
def test_a_frozen_process():
    version_1 = Path("/sys/fs/cgroup/freezer")
    name, frozen, thawed = ("freezer.state", "FROZEN", "THAWED")
    if not version_1.is_dir():
        name, frozen, thawed = "cgroup.freeze", "1", "0"
    group = (version_1 if version_1.is_dir() else version_1.parent) / f"pytrace-test-{os.getpid()}"
    try:
        group.mkdir()
    except OSError:
        pytest.skip("not available: a cgroup of our own")
    try:
        with running(fixture("states"), "2") as process:
            (group / "cgroup.procs").write_text(str(process.pid))
            try:
                (group / name).write_text(frozen)
                wait_for(lambda: (group / name).read_text().strip() == frozen)
                records = snapshot(process.pid).of("thread")
            finally:
                (group / name).write_text(thawed)
            tell(process, "\n")
            assert process.wait() == 0
    finally:
        group.rmdir()
    assert ["worker" in functions(record) for record in records] == [False, True, True]


def test_a_zombie_leader():
    with running(fixture("states"), "zombie", "1") as process:
        leader, worker = snapshot(process.pid).of("thread")
    assert (leader["state"], leader["stack"]) == ("zombie", [])
    assert worker["syscall"]["name"] in ("pause", "ppoll") and "worker" in functions(worker)


@pytest.mark.thorough
def test_a_process_that_keeps_calling_execve():
    with running(fixture("states"), "exec", "first", rests=False) as process:
        for _ in range(5):
            with started([*PYTRACE, "--snapshot", "-p", process.pid]) as taker:
                _, errors = taker.communicate()
            assert taker.returncode == 0 or "keeps calling execve" in errors, errors
        assert process.poll() is None


def test_a_call_that_was_interrupted_before_is_named():
    with running(fixture("states"), "timed") as process:
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        process.send_signal(signal.SIGCONT)
        wait_for(lambda: all(s["State"][0] == "S" for s in statuses(process.pid).values()))
        threads = threads_of(snapshot(process.pid))
    calls = {name: threads[name]["syscall"] for name in ("poll", "sleep", "futex")}
    assert all(name in call["name"] for name, call in calls.items()), calls
    assert calls["futex"]["restarted"] and threads["futex"]["waits_for"]["kind"] == "semaphore"


@pytest.mark.thorough
def test_a_filter_that_forbids_restart_syscall():
    with running(fixture("states"), "timed", "filtered") as process:
        threads = threads_of(snapshot(process.pid))
        await_rest(process.pid)
        tell(process, "\n")
        assert process.wait() == 0
    assert all(f"in_{name}" in functions(threads[name]) for name in ("poll", "sleep", "futex"))


@pytest.mark.thorough
def test_an_ignored_signal_wakes_nobody():
    with running(fixture("blocked")) as process:
        with started([*PYTRACE, "--snapshot", "-p", process.pid, "-o", os.devnull]) as taker:
            sent = 0
            while taker.poll() is None:
                os.kill(process.pid, signal.SIGWINCH)
                sent += 1
        assert taker.returncode == 0 and sent > 1000
        assert "early 0\n" in process.communicate("\n")[0]


@as_root
@pytest.mark.thorough
@pytest.mark.parametrize("mode", ["read", "run"])
def test_a_file_system_that_does_not_answer(mode, tmp_path):
    require("FUSE in a mount namespace", "unshare", "-m", "sh", "-c", ": < /dev/fuse")
    server = ["unshare", "-m", sys.executable, FIXTURES / "snapshot/stuck_server.py", tmp_path]
    with running(*server, fixture("states"), mode, "2") as process:
        pid = family_of(process.pid)[1]
        result = snapshot(pid)
    first, *workers = result.of("thread")
    assert first["syscall"]["name"] == "read"
    if mode == "read":
        assert first["syscall"]["args"]["fd_path"] == f"{tmp_path}/file"
        assert len(first["stack"]) > 3 and not result.stderr
    else:
        assert [record["name"] for record in workers] == ["worker"] * 2
        assert "a file system may not be answering" in result.stderr


@needs("strace")
@pytest.mark.thorough
def test_a_process_that_is_traced_already():
    with running("strace", "-f", "-o", os.devnull, fixture("cycles"), "threads") as tracer:
        pid = ids_by_name(tracer.pid)["parent"]
        result = snapshot(pid)
        assert "deadlock: " in snapshot_text(pid)
    assert f"already traced by process {tracer.pid} (strace)" in result.notes()
    assert "ring" in functions(threads_of(result)["first"])
