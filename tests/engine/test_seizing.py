"""Attaching while threads call execve, and the cause that each refusal names."""

import sys

import pytest

from tests.engine.test_attach import attached, running
from tests.engine.test_containers import NEW_PIDS, UNSHARE, container
from tests.support import (
    PYTRACE,
    as_root,
    assert_refused,
    build,
    has_ended,
    pytrace,
    read_until,
    require,
    run,
    started,
    tell,
    wait_for,
)

thorough = pytest.mark.thorough
# Starting pytrace for each round would leave time for too few.
ROUNDS = """
import os, sys
from tracer.engine.attaching.attach import Attachment
from tracer.engine.loop import Loop
from tracer.engine.modes import Abilities, Needs
from tracer.engine.attaching.release import release_all, release_strays
from tracer.linux.ptrace import is_tracee

pid, rounds = map(int, sys.argv[1:])
seen = set()
while len(seen) < rounds:
    loop = Loop(Needs(), Abilities(), follow=True)
    loop.run.clock.start()
    attachment = Attachment(loop)
    attachment.seize([pid])
    for tid in os.listdir(f"/proc/{pid}/task"):
        try:
            status = open(f"/proc/{pid}/task/{tid}/status").read()
        except OSError:
            continue
        is_dying = any(mark in status for mark in ("Threads:\\t0", "State:\\tZ", "State:\\tX"))
        assert is_dying or "TracerPid:\\t0" not in status, status
    attachment.begin()
    seen.add(frozenset(loop.run.threads))
    release_all(loop)
    loop.run.clock.stop()
    # pytrace leaves a thread that is inside execve to its own exit.
    while any(map(is_tracee, [pid, *loop.run.threads])):
        release_strays()
        os.sched_yield()
"""


@pytest.mark.parametrize("sleepers", [3, pytest.param(40, marks=thorough)])
def test_attaching_while_a_thread_calls_execve(sleepers):
    with started([build("attach/thread_execs"), sleepers, "stay"]) as program:
        result = run([sys.executable, "-c", ROUNDS, program.pid, 100])
        assert (result.returncode, result.stderr) == (0, "")
        assert program.poll() is None


def test_an_execve_after_the_leader_has_exited():
    with started([build("attach/thread_execs"), 1, "wait"]) as program:
        assert program.stdout.readline() == "ready\n"
        with attached("-e", "execve", "-p", program.pid) as tracer:
            tell(program, "\n")
            program.stdin.close()
            records = read_until(tracer.stdout, lambda record: record.get("code") == 7)
            assert (tracer.wait(), program.wait()) == (0, 7)
    assert [record["tid"] for record in records if record["type"] == "exec"] == [program.pid]
    assert {record["pid"] for record in records} == {program.pid}
    assert {record["kind"] for record in records if record["type"] == "spawn"} == {"thread"}


def sandbox(*ways):
    words = [word for way in ways for word in (build("containers/sandbox"), way)]
    require(f"a sandbox with {', '.join(ways)}", *words, "true")
    return words


@pytest.mark.parametrize(
    ("target", "tracer", "cause"),
    [
        (["nothing"], "no_ptrace", "seccomp filter"),
        (["no_capabilities", "non_dumpable"], "no_capabilities", "non-dumpable"),
        pytest.param(["other_user"], "no_capabilities", "user 65534", marks=as_root),
        pytest.param(["other_group"], "no_capabilities", "group 65534", marks=[as_root, thorough]),
        pytest.param(["nothing"], "no_capabilities", "has capabilities", marks=[as_root, thorough]),
        pytest.param(["nothing"], "landlock", "security module", marks=[as_root, thorough]),
    ],
    ids=str,
)
def test_a_denied_attach_names_its_cause(target, tracer, cause):
    with running("containers/sandbox", *sandbox(*target)[1:]) as program:
        result = run([*sandbox(tracer), *PYTRACE, "-p", program.pid])
    assert_refused(result, 125, cause)


def test_a_denied_launch_names_its_cause():
    assert_refused(run([*sandbox("no_ptrace"), *PYTRACE, "true"]), 125, "seccomp filter")


@thorough
@pytest.mark.parametrize("is_nested", [False, True])
def test_a_launch_under_another_tracer_names_it(is_nested):
    result = pytrace("-o", "/dev/null", "-e", "none", *container() * is_nested, *PYTRACE, "true")
    assert_refused(result, 125, "already traced")


def test_pytrace_does_not_attach_to_itself():
    assert_refused(run(["sh", "-c", 'exec "$@" -p $$', "sh", *PYTRACE]), 125, "pytrace itself")


@thorough
def test_a_zombie_is_called_one():
    with started(["true"]) as zombie:
        wait_for(lambda: has_ended(zombie.pid))
        assert_refused(pytrace("-p", zombie.pid), 125, "zombie")


@thorough
def test_a_process_of_another_namespace():
    container()
    with running() as server:
        attach = [*PYTRACE, "-p", server.pid]
        assert_refused(run([*UNSHARE, *attach]), 125, "user namespace")
        assert_refused(run([*UNSHARE, *NEW_PIDS, *attach]), 125, "pid namespace", "outer one")


@thorough
@as_root
def test_a_process_that_proc_hides():
    hiding = ["unshare", "--mount", "sh", "-c"]
    hiding += ['mount -t proc -o hidepid=ptraceable proc /proc && exec "$@"', "sh"]
    require("proc's hidepid=ptraceable (Linux 5.8)", *hiding, "true")
    with running("containers/sandbox", "other_user") as program:
        result = run([*hiding, *sandbox("no_capabilities"), *PYTRACE, "-p", program.pid])
    assert_refused(result, 125, "hidepid", "another user")
