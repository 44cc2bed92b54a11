"""Cycles of waits, and waits between processes."""

import json
import os
import random
import socket
import sys

import pytest

from tests.snapshot.support import (
    await_rest,
    fixture,
    ids_by_name,
    running,
    snapshot,
    snapshot_text,
    statuses,
    threads_of,
    waits_of,
)
from tests.stacks.test_python import CONDA, installed
from tests.support import FIXTURES, as_root, needs, require, wait_for, x86_only
from tracer.linux.descriptors import ask_unix_diag
from tracer.snapshot.deadlocks import cycles

CYCLES = {
    "threads": "first second third",
    "processes": "first second third",
    "inheriting": "first second third",
    "robust": "first second third",
    "self": "parent",
    "flock": "parent child",
    "ofd": "parent child",
    "posix": "parent child",
    "socket": "parent child",
    "pipe": "parent child",
    "own-pipe": "parent",
    # Without a handler, a thread in pause can help nobody.
    "pipe-and-pause": "parent child",
    "flock-twice": "parent",
    "parked": "",
    # Each of these can still end.
    "timed": "",
    "socket-timeout": "",
    "self-pipe": "",
    "pipe-and-thread": "",
    "pipe-and-handler": "",
}


def from_lowest(cycle):
    start = cycle.index(min(cycle))
    return cycle[start:] + cycle[:start]


def require_socket_peers():
    with socket.socket(socket.AF_UNIX) as own:
        if ask_unix_diag(os.fstat(own.fileno()).st_ino) is None:
            pytest.skip("not available: the kernel's unix_diag")


def assert_cycle(process, pid, names):
    if process.args[-1].startswith("socket"):
        require_socket_peers()
    result, ids = snapshot(pid), ids_by_name(process.pid)
    expected = [from_lowest([ids[name] for name in names])] if names else []
    assert [record["cycle"] for record in result.of("deadlock")] == expected
    assert not names or result.records[1]["type"] == "deadlock"
    waits = waits_of(result)
    for name, following in zip(names, names[1:] + names[:1], strict=True):
        assert ids[following] in waits[name][2]
    return result, ids


@pytest.mark.parametrize("mode", CYCLES)
def test_a_cycle_is_claimed_only_if_it_is_certain(mode, tmp_path):
    with running(fixture("cycles"), mode, cwd=tmp_path) as process:
        result, ids = assert_cycle(process, process.pid, CYCLES[mode].split())
    waits = waits_of(result)
    if mode in ("flock", "ofd", "posix"):
        assert waits["child"] == ("file_lock", str(tmp_path / "a"), [ids["parent"]])
    assert any("waits_for" in record for record in result.of("thread"))


@x86_only("i386")
@pytest.mark.thorough
@pytest.mark.parametrize("mode", ["processes", "inheriting", "ofd", "posix", "socket", "pipe"])
def test_cycles_of_32_bit_programs(mode, tmp_path):
    with running(fixture("cycles", "-m32"), mode, cwd=tmp_path) as process:
        assert_cycle(process, process.pid, CYCLES[mode].split())


@as_root
@pytest.mark.thorough
@pytest.mark.parametrize("mode", ["threads", "processes", "posix"])
def test_ids_of_another_pid_namespace_are_translated(mode, tmp_path):
    require("a pid namespace", "unshare", "-pf", "true")
    with running("unshare", "-pf", fixture("cycles"), mode, cwd=tmp_path) as process:
        ids = ids_by_name(process.pid)
        assert_cycle(process, ids.get("parent") or ids["first"], CYCLES[mode].split())


def test_the_text_begins_with_the_cycle():
    with running(fixture("cycles"), "threads") as process:
        text, ids = snapshot_text(process.pid), ids_by_name(process.pid)
    names = sorted(("first", "second", "third"), key=ids.get)
    assert text.startswith(f"deadlock: {names[0]} -> ") and text.count("deadlock") == 1
    assert f"waits for mutex common->locks[1], held by {ids['second']} (second)\n" in text
    # Their stacks are the same, and are shown once.
    assert text.count("(ring)") == 1


def shell(script, tmp_path):
    return running("sh", "-c", f"echo ready; {script}", cwd=tmp_path, rests=False)


def settled(process, *names):
    ids = wait_for(lambda: set(names) <= (found := ids_by_name(process.pid)).keys() and found)
    await_rest(process.pid)
    return ids


def test_a_pipeline_and_its_shell(tmp_path):
    with shell(
        "mkfifo gate; yes | sleep 1000 | cat & tee < gate & head gate & wait", tmp_path
    ) as sh:
        ids = settled(sh, "yes", "sleep", "cat", "head")
        pipes = [os.readlink(f"/proc/{ids['sleep']}/fd/{fd}") for fd in (0, 1)]
        result = snapshot(sh.pid, "--tree")
    waits, threads = waits_of(result), threads_of(result)
    assert waits["yes"] == ("pipe", pipes[0], [ids["sleep"]])
    assert waits["cat"] == ("pipe", pipes[1], [ids["sleep"]])
    assert waits["head"] == ("pipe", "gate", [])
    assert [threads[name]["waits_for"]["detail"] for name in ("yes", "cat")] == ["full", "empty"]
    assert threads["yes"]["syscall"]["args"]["fd_path"] == pipes[0]
    assert len(result.of("thread")) == 6 and not result.of("deadlock")


@needs("flock")
@pytest.mark.thorough
def test_a_lock_is_held_by_who_has_its_descriptor_and_not_by_who_took_it(tmp_path):
    script = "exec 9> f; flock 9; sleep 1000 & exec 9>&-; flock f true; :"
    with shell(script, tmp_path) as sh:
        ids = settled(sh, "sleep", "flock")
        result = snapshot(f"{sh.pid},{ids['flock']}")
    assert waits_of(result) == {
        "sh": ("child", "any child", sorted([ids["sleep"], ids["flock"]])),
        "flock": ("file_lock", str(tmp_path / "f"), [ids["sleep"]]),
    }


@pytest.mark.thorough
def test_python_that_waits_for_a_child_whose_output_it_does_not_read():
    code = "import subprocess as s; p = s.Popen('yes', stdout=s.PIPE); print('ready'); p.wait()"
    with running(sys.executable, "-u", "-c", code) as process:
        (record,) = snapshot(process.pid).of("deadlock")
        assert set(record["cycle"]) == {process.pid, ids_by_name(process.pid)["yes"]}


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["own", "debian", *CONDA])
def test_a_cycle_of_python_s_rlocks(name):
    with running(installed(name), FIXTURES / "snapshot/rlocks.py") as process:
        expected = json.loads(process.stdout.readline())
        result = snapshot(process.pid)
    (cycle,) = result.of("deadlock")
    assert set(cycle["cycle"]) == {tid for tid, *_ in expected[:3]}
    waits = {record["tid"]: record["waits_for"] for record in result.of("thread")}
    assert {wait["kind"] for wait in waits.values()} == {"python_lock"}
    for tid, lock, holders in expected:
        assert waits[tid]["holders"] == holders
        assert (waits[tid]["name"], waits[tid].get("detail")) == (lock, "RLock") or not lock


@pytest.mark.thorough
def test_a_cycle_through_the_gil():
    with running(sys.executable, FIXTURES / "snapshot/gil_cycle.py", rests=False) as process:
        # The thread that wants the GIL wakes every 5 ms, and may be caught running.
        result = wait_for(lambda: (found := snapshot(process.pid)).of("deadlock") and found)
        assert set(result.of("deadlock")[0]["cycle"]) == set(statuses(process.pid))
    assert [record["waits_for"]["kind"] for record in result.of("thread")] == ["mutex", "gil"]


@pytest.mark.thorough
@pytest.mark.parametrize("selector", ["SelectSelector", "PollSelector", "EpollSelector"])
def test_the_other_ends_of_what_is_polled(selector):
    code = (
        f"import os, selectors; s = selectors.{selector}(); s.register(0, selectors.EVENT_READ); "
        "s.register(os.eventfd(0), selectors.EVENT_READ); print('ready', flush=True); s.select()"
    )
    with running(sys.executable, "-c", code) as process:
        (record,) = snapshot(process.pid).of("thread")
        pipe = os.readlink(f"/proc/{process.pid}/fd/0")
    wait = record["waits_for"]
    assert (wait["name"], wait["holders"], wait["others"]) == (pipe, [os.getpid()], 1)


def test_cycles_agree_with_a_plain_search():
    generator, total = random.Random(1), 0
    for _ in range(300):
        nodes = range(generator.randint(1, 8))
        edges = {a: [b for b in nodes if generator.random() < 0.2] for a in nodes}
        reached = {a: set(ends) for a, ends in edges.items()}
        for _ in nodes:
            reached = {a: ends.union(*map(reached.get, ends)) for a, ends in reached.items()}
        found = cycles(edges)
        assert set().union(*found) == {a for a in nodes if a in reached[a]}
        for cycle in found:
            assert all(b in edges[a] for a, b in zip(cycle, cycle[1:] + cycle[:1], strict=True))
        total += len(found)
    assert total > 100
