"""Short by default; `make stress` sets PYTRACE_STRESS=1. PYTRACE_SEED picks other moments."""

import os
import random
import signal
import sys
from collections import Counter

import pytest

from tests.engine.test_attach import ARMINGS, attached, detach, finish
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

IS_FULL = bool(os.environ.get("PYTRACE_STRESS"))
SEED = int(os.environ.get("PYTRACE_SEED", 1))
pytestmark = [pytest.mark.timeout(3600)] if IS_FULL else []


def size(full, short):
    return full if IS_FULL else short


def assert_every_thread_ended(result):
    spawned = Counter(spawn["child"] for spawn in result.of("spawn"))
    assert spawned
    spawned[result.records[0]["tid"]] += 1
    assert Counter(record["tid"] for record in result.of("exit")) == spawned


def is_hit(record):
    return record["type"] in ("watch", "break")


@pytest.mark.parametrize("kind", ["thread", "fork", "vfork"])
@pytest.mark.parametrize("arming", ARMINGS)
def test_attach_and_detach_while_threads_and_children_come_and_go(arming, kind):
    generator = random.Random(SEED)
    with started([build("stress/churn", "-O1", "-Wl,-z,now"), kind]) as program:
        assert program.stdout.readline() == "ready\n"
        for _ in range(size(100, 3)):
            with attached("-e", "none", *ARMINGS[arming], "-p", program.pid) as tracer:
                records = []
                for _ in range(generator.randint(1, 30)):
                    records += read_until(tracer.stdout, is_hit)
                records += detach(tracer)
            assert proc_status(program.pid, "State")[0] in "RSD"
            hits = [record for record in records if record["type"] == "watch"]
            assert bool(hits) == (arming != "break")
            assert {hit["by"] for hit in hits} <= {"instruction"}
            assert sum(hit["new"] - hit["old"] for hit in hits) == len(hits)
        finish(program)


KERNEL_PATHS = {
    "calls": ["-e", "%process,poll,ppoll"],
    "calls and watch": ["-e", "%process", "--watch", "gCount"],
    "condition": ["-e", "none", "--watch", "gCount if hits % 5 == 0 && new"],
    "low overhead": ["-e", "none", "--low-overhead", "--watch", "gCount"],
    **{arming: ["-e", "none", *flags] for arming, flags in ARMINGS.items()},
}


@pytest.mark.parametrize("kind", ["thread", "fork", "vfork"])
def test_pytrace_is_killed_at_random_moments(kind):
    generator = random.Random(SEED)
    with started([build("stress/churn", "-O1", "-Wl,-z,now"), kind]) as program:
        assert program.stdout.readline() == "ready\n"
        for flags in list(KERNEL_PATHS.values()) * size(15, 1):
            command = [*PYTRACE, "--json", *flags, "-p", program.pid]
            with started(command, start_new_session=True) as tracer:
                read_until(tracer.stdout, lambda record: record["type"] == "attach")
                # With none, it is killed while it arms.
                for _ in range(generator.choice((0, 1, 5, 20))):
                    read_until(tracer.stdout, lambda r: is_hit(r) or r["type"] == "syscall")
                generator.choice((os.kill, os.killpg))(tracer.pid, signal.SIGKILL)
                assert "error" not in tracer.stderr.read()
            # The kernel detaches a parent that is inside vfork, after it closes the worker's files.
            wait_for(lambda: not tracer_of(program))
            wait_for(lambda: proc_status(program.pid, "State")[0] in "RSD")
        finish(program)


@pytest.mark.parametrize("path", ["calls", "calls and watch", "condition"])
def test_a_signal_storm_beside_calls_and_conditions_in_the_kernel(path):
    count = size(10_000, 300)
    flags = [*KERNEL_PATHS[path], "-e", "%signal"] if "calls" in path else KERNEL_PATHS[path]
    result = trace("--on-signal", "PWR do detach", *flags, build("stress/storm"), count)
    hits = {"calls": 0, "calls and watch": count, "condition": count // 5}[path]
    assert (result.returncode, len(result.of("signal"))) == (0, count)
    assert len(result.of("watch")) == hits
    assert (len(result.calls("rt_sigreturn")) == count) == ("calls" in path)


def test_many_live_threads():
    count = size(1000, 200)
    result = trace("--watch", "gCount", build("stress/threads"), count)
    assert (result.returncode, len(result.of("watch"))) == (0, count)
    assert_every_thread_ended(result)


@pytest.mark.thorough
def test_threads_are_held_while_new_ones_start():
    count = size(5000, 500)
    program = build("stress/overlapping")
    result = trace("-e", "none", "--break", "bump", program, count)
    assert (result.returncode, len(result.of("break"))) == (0, 10 * count)


def test_many_short_processes():
    count = size(5000, 200)
    result = trace("--watch", "gCount", build("stress/processes"), count)
    assert sorted(result.changes()) == [(0, n) for n in range(1, count + 1)]
    assert_every_thread_ended(result)


@pytest.mark.parametrize("engine", ["hardware", "page"])
def test_a_signal_storm(engine):
    count = size(10_000, 300)
    flags = ["-e", "none", "--watch-engine", engine, "--watch", "gCount"]
    result = trace(*flags, build("stress/storm"), count)
    assert (result.returncode, len(result.of("signal")), len(result.of("watch"))) == (
        0,
        count,
        count,
    )


@pytest.mark.parametrize("arming", ["nothing", *ARMINGS, "calls and watch", "condition"])
def test_tracees_are_killed_at_random_moments(arming):
    # A `detach` action rules a seccomp filter out, so BPF picks the calls.
    in_kernel = ["--on-signal", "PWR do detach", *KERNEL_PATHS.get(arming, ())]
    flags = [] if arming == "nothing" else ARMINGS.get(arming, in_kernel)
    result = trace(*flags, build("stress/killer"), size(500, 20), SEED)
    assert (result.returncode, result.stderr) == (0, "")
    assert "SIGKILL" in [record.get("signal") for record in result.of("exit")]
    assert any(map(is_hit, result.records)) == (arming != "nothing")
    # The memory of a process that has been killed is gone, which is no change.
    assert None not in [new for _, new in result.changes()]
    assert_every_thread_ended(result)


# pytrace, with a fault in the handler that logs: it raises at its Nth stop.
FAULTY = """
import itertools, sys
from tracer.cli.main import main
from tracer.recording.calls import CallLogger
from tracer.recording.lifecycle import LifecycleLogger
fatal, counter = int(sys.argv.pop(1)), itertools.count()
def faulty(method):
    def run(*arguments):
        if next(counter) >= fatal:
            raise RuntimeError("fault")
        return method(*arguments)
    return run
for name in ("call_entered", "call_exited"):
    setattr(CallLogger, name, faulty(getattr(CallLogger, name)))
for name in ("spawned", "executed", "signal_arrived", "thread_ended"):
    setattr(LifecycleLogger, name, faulty(getattr(LifecycleLogger, name)))
main()
"""


@pytest.mark.parametrize("flags", [[], ["-e", "write,clone", "--watch-engine", "page"]])
def test_an_internal_error_leaves_the_command_running(flags):
    generator = random.Random(SEED)
    script = f"{build('app')} | cat; {build('behave/vfork')}"
    expected = run(["sh", "-c", script]).stdout
    for _ in range(size(100, 4)):
        fatal = generator.randrange(15 if flags else 300)
        tracer = [sys.executable, "-c", FAULTY, fatal, "-o", os.devnull, "--watch", "gCount"]
        result = run([*tracer, *flags, "sh", "-c", script])
        assert (result.returncode, result.stdout) == (125, expected), (fatal, result.stderr)
        assert result.stderr.count("internal error") == 1


FAULTY_ONCE = """
import signal
import sys
from tracer.cli.main import main
from tracer.watch.page_watching import PageWatching
name = sys.argv.pop(1)
method = getattr(PageWatching, name)
def fail(*arguments):
    if not hasattr(fail, "failed"):
        fail.failed = True
        raise RuntimeError("fault")
    return method(*arguments)
setattr(PageWatching, name, fail)
main()
"""


@pytest.mark.parametrize("hook", ["before_running", "before_step"])
def test_an_internal_error_on_the_way_to_resuming_does_not_strand_the_thread(hook):
    tracer = [sys.executable, "-c", FAULTY_ONCE, hook, "-o", os.devnull, "--watch-engine", "step"]
    result = run([*tracer, "--watch", "gCount", build("app", "-static")])
    assert (result.returncode, result.stdout) == (125, run([build("app")]).stdout)


def test_an_internal_error_detaches_cleanly():
    generator = random.Random(SEED)
    with started([build("stress/churn", "-O1")]) as program:
        assert program.stdout.readline() == "ready\n"
        for _ in range(size(100, 4)):
            arming = ARMINGS[generator.choice(list(ARMINGS))]
            tracer = [sys.executable, "-c", FAULTY, generator.randrange(100), "-o", os.devnull]
            assert run([*tracer, *arming, "-p", program.pid]).returncode == 125
        finish(program)
