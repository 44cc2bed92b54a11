"""A call that only tracing has woken ends as it does untraced."""

import os
import sys
from functools import cache

import pytest

from tests.support import (
    ABI_FLAGS,
    PYTRACE,
    build,
    read_until,
    require,
    run,
    started,
    trace,
    x86_only,
)
from tests.syscalls.peer import needs_loopback

FIXTURE = "kernel/woken_calls"
TIMED = ["socket_timeout", "events_timeout", "connect_timeout"]
SLEEPING = [
    *("epoll", "events", "events64", "ring", "peek", "no_control", "batch", "batch64"),
    *("datagrams", "stream_batch", "large_write", "splice_out", "tee_out", "vmsplice_out"),
]
WORKING = ["copy_range", "send_file", "urandom", "zero", "random_bytes", "directory"]
# These are mended only if their entry stops.
AT_ENTRY = ["credentials", "rights", "linger"]
ANYWHERE = [*TIMED, *SLEEPING, *WORKING, "terminal_drain"]
thorough = pytest.mark.thorough
unstopped = x86_only("the first argument of a call that did not stop")


@cache
def untraced(*command):
    result = run(command)
    assert (result.stdout.count("\n"), result.stderr) == (len(command) - 2, "")
    return result.stdout


def assert_same(how, calls, *flags, abi=(), captures=False):
    command = (build(FIXTURE, *abi), how, *calls)
    stops = {"PYTRACE_CAPTURE_AFTER": "0" if captures else "1000000000"}
    traced = trace(*flags, *command, env=os.environ | stops)
    assert traced.stdout == untraced(*command), traced.stderr
    return traced


@pytest.mark.parametrize("abi", [(), pytest.param(*ABI_FLAGS[1].values, marks=thorough)], ids=str)
def test_an_ignored_signal_ends_no_call_early(abi):
    traced = assert_same("ignored", [*ANYWHERE, *AT_ENTRY, "refused"], "--no-bpf", abi=abi)
    assert traced.stdout.count("whole") >= len(ANYWHERE) - len(TIMED)
    assert len(traced.of("signal")) > len(ANYWHERE)


@unstopped
@pytest.mark.parametrize(
    ("abi", "flags"),
    [
        ((), "-e none"),
        pytest.param(("-m32",), "-e none", marks=thorough),
        pytest.param((), "-e none --watch received.bytes", marks=thorough),
        pytest.param((), "-e none --watch received.bytes --watch-engine page", marks=thorough),
        pytest.param(("-m32",), "-e none --watch received.bytes", marks=thorough),
    ],
    ids=str,
)
def test_nor_one_that_does_not_stop(abi, flags):
    assert_same("ignored", ANYWHERE, *flags.split(), abi=abi)


@thorough
@unstopped
@pytest.mark.parametrize("flags", [[], ["--no-bpf"]], ids=str)
def test_nor_one_that_is_captured(flags):
    assert_same("ignored", [*ANYWHERE, "linger"], *flags, captures=True)


@pytest.mark.parametrize(
    ("abi", "flags"),
    [
        ((), "-e openat"),
        ((), "-e openat --no-follow"),
        pytest.param(*ABI_FLAGS[1].values, "-e openat --no-follow", marks=thorough),
        pytest.param(*ABI_FLAGS[1].values, "-e openat", marks=thorough),
        pytest.param((), "-e none --watch received.bytes", marks=thorough),
        pytest.param((), "-e none --watch received.bytes --watch-engine page", marks=thorough),
    ],
    ids=str,
)
def test_a_lingering_close_waits_though_it_is_not_logged(abi, flags):
    assert assert_same("ignored", ["linger"], *flags.split(), abi=abi).stdout == "linger: whole\n"


@thorough
@unstopped
def test_no_descriptor_is_dropped_for_want_of_its_buffer_s_size():
    """The fixture itself checks that it gets the descriptor, if only from its next call."""
    assert trace("-e", "none", build(FIXTURE), "ignored", "rights").stdout.startswith("rights: ")


@pytest.mark.parametrize(
    "flags", ["--no-bpf", pytest.param("-e none", marks=[thorough, unstopped])]
)
@pytest.mark.parametrize(
    "how",
    ["continued", "orphaned", "stopped", pytest.param("handled", marks=thorough)],
)
def test_other_ways_to_be_woken(how, flags):
    is_real = how in ("handled", "stopped")
    # A real signal would race with a timeout.
    traced = assert_same(how, [*SLEEPING, *TIMED * (not is_real)], *flags.split())
    assert ("events: short" in traced.stdout) == is_real


def test_a_signal_that_another_thread_takes():
    assert_same("stolen", SLEEPING, "--no-seccomp-bpf", "--no-bpf", "-e", "kill")


@pytest.mark.parametrize(
    "flags", ["--no-bpf", pytest.param("-e none", marks=[thorough, unstopped])]
)
def test_without_a_pidfd_for_a_thread(flags):
    """As before Linux 6.9, where nothing gives a copy of a descriptor once the leader has ended."""
    command = (build(FIXTURE), "orphaned", *TIMED, "peek", "batch", "large_write")
    lacking = "import tracer.linux.pidfd as p; p._PIDFD_THREAD = -1"
    script = f"{lacking}\nfrom tracer.cli.main import main; main()"
    traced = run([sys.executable, "-c", script, "-o", os.devnull, *flags.split(), *command])
    assert traced.stdout == untraced(*command), traced.stderr


@thorough
def test_a_namespace_s_first_process_ignores_what_it_does_not_handle():
    namespace = ["unshare", "--user", "--pid", "--fork"]
    require("user and pid namespaces", *namespace, "true")
    waiting = (
        "import ctypes, os, select, signal; signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02);"
        "poller = select.epoll(); room = bytes(16);"
        "print(ctypes.CDLL(None).epoll_wait(poller.fileno(), room, 1, 100))"
    )
    traced = trace("-e", "none", *namespace, sys.executable, "-c", waiting)
    assert traced.stdout == "0\n"
    assert traced.of("signal")


@pytest.mark.parametrize("flags", ["-e none", pytest.param("--no-bpf", marks=thorough)])
def test_attaching_ends_no_call_early(flags):
    program = build(FIXTURE)
    expected = untraced(program, "ignored", *SLEEPING)
    if "ring: whole" not in expected:
        pytest.skip("not available: io_uring")
    with started([program, "attached", *SLEEPING]) as sleepers:
        pids = [f"-p{int(sleepers.stdout.readline())}" for _ in SLEEPING]
        with started([*PYTRACE, "--json", *flags.split(), *pids]) as tracer:
            for _ in pids:
                read_until(tracer.stdout, lambda record: record["type"] == "attach")
            sleepers.stdin.close()
            tracer.stdout.read()
        assert sorted(sleepers.stdout) == sorted(expected.splitlines(keepends=True))


@thorough
def test_a_detach_leaves_no_error_in_a_socket():
    """The kernel keeps what has cut a recvmmsg short, and fails the next receive with it."""
    with started([build(FIXTURE), "attached", "batch"]) as sleeper:
        pid = int(sleeper.stdout.readline())
        with started([*PYTRACE, "--json", "-e", "none", "-p", pid]) as tracer:
            read_until(tracer.stdout, lambda record: record["type"] == "attach")
            tracer.terminate()
            assert tracer.wait() == 0
        sleeper.stdin.close()
        assert sleeper.stdout.read() == "batch: short\n", sleeper.stderr.read()


@thorough
def test_attaching_after_the_leader_has_ended():
    command = [str(build(FIXTURE)), "orphaned-attached", "large_write"]
    with started(command) as sleeper:
        pid = int(sleeper.stdout.readline())
        with started([*PYTRACE, "--json", "-e", "none", "-p", pid]) as tracer:
            records = read_until(tracer.stdout, lambda record: record["type"] == "attach")
            sleeper.stdin.close()
            assert sleeper.stdout.read() == "large_write: whole\n"
    assert records[-1]["argv"] == command


@needs_loopback
@pytest.mark.parametrize("how", ["zerocopy", "filtered"])
def test_a_hold_spares_a_transfer_that_could_not_be_carried_on(how):
    """No call stops and BPF is off, so only /proc shows that the thread is in one."""
    command = [build("behave/held_transfer"), how]
    flags = ["--no-bpf", "--no-follow", "--low-overhead", "-e", "none", "--break", "hit"]
    result = trace(*flags, *command)
    assert len(result.of("break")) == 1
    assert result.stdout == run(command).stdout == f"{2 << 20}\n"


def test_a_thread_that_waits_in_splice_gets_a_new_watch():
    flags = ["--no-bpf", "-e", "none", "--watch", "gCount at arm"]
    result = trace(*flags, build("behave/woken_late"), "watch")
    assert result.changes() == [(0, 1), (1, 2), (2, 3)]


# pytrace, as on a CPU where a call's result overwrites its first argument.
LOSING_ARGUMENTS = """
from tracer.arch import native
from tracer.cli.main import main
type(native()).loses_call_arguments = True
main()
"""


def test_a_receive_under_way_is_not_put_under_a_new_timeout():
    command = [build("behave/woken_late"), "timeout"]
    result = trace("-e", "close", *command, command=[sys.executable, "-c", LOSING_ARGUMENTS])
    assert result.stdout == run(command).stdout == "1\n"
