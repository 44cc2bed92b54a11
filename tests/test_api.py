import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import tracer
from tests.engine.test_attach import ask, running
from tests.support import FIXTURES, build, has_ended, proc_status, wait_for


def changes():
    with tracer.trace([build("app")], syscalls="write", watch=["gCount"]) as events:
        seen = [(e.old, e.new) for e in events if isinstance(e, tracer.WatchEvent)]
    return seen, events.returncode


def test_from_any_thread_and_leaving_the_caller_alone():
    def state():
        handlers = [signal.getsignal(number) for number in signal.valid_signals()]
        return handlers, os.sched_getaffinity(0), sorted(os.listdir("/proc/self/fd"))

    build("app")
    with subprocess.Popen(["sh", "-c", "exit 7"]) as other, ThreadPoolExecutor() as pool:
        wait_for(lambda: has_ended(other.pid))
        before, expected = state(), ([(0, 1), (1, 2), (2, 40), (2, 40), (40, 41)], 0)
        assert changes() == pool.submit(changes).result() == expected
        assert state() == before
        assert other.wait() == 7


def test_the_command_gets_its_streams_and_none_of_ours(tmp_path):
    with open(tmp_path / "out", "w") as out:
        command = ["sh", "-c", "echo $A; pwd; ls /proc/$$/fd; exit 3"]
        options = {
            "env": {"A": "b", "PYTHONHOME": "/no/such", "PATH": os.environ["PATH"]},
            "cwd": tmp_path,
            "stdout": out,
        }
        with tracer.trace(command, syscalls=["exit_group"], **options) as events:
            last = [event for event in events if isinstance(event, tracer.SyscallEvent)][-1]
    assert (last.args, last.ret, events.returncode) == ({"status": 3}, None, 3)
    assert (tmp_path / "out").read_text().split() == ["b", str(tmp_path), "0", "1", "2"]


def test_leaving_early_ends_the_command():
    with tracer.trace(["sh", "-c", "trap '' TERM; while :; do echo >/dev/null; done"]) as events:
        next(event for event in events if getattr(event, "name", "") == "write")
    wait_for(lambda: has_ended(events.pid))


def events_of(command, kind, **options):
    with tracer.trace(command, stdout=subprocess.DEVNULL, **options) as events:
        return [event for event in events if isinstance(event, kind)]


def test_functions_are_numbered_after_watches_and_breakpoints():
    triggers = {"functions": "factorial", "breakpoints": "middle", "options": ["--tbreak=leaf"]}
    events = events_of([build("functions/nested")], tracer.Event, **triggers)
    calls = [(e.id, e.args["n"], e.ret) for e in events if isinstance(e, tracer.FunctionEvent)]
    assert calls == [(3, 1, 1), (3, 2, 2), (3, 3, 6), (3, 4, 24)]
    assert [e.id for e in events if isinstance(e, tracer.BreakEvent)] == [1, 2]
    assert "write" in [e.name for e in events if isinstance(e, tracer.SyscallEvent)]


def test_on_signal():
    options = {"syscalls": "none", "on_signal": ["CHLD do print gCount"]}
    (event,) = events_of([build("app")], tracer.SignalEvent, **options)
    assert event.values == {"gCount": 2}


def test_on_syscall_logs_only_the_calls_that_match():
    calls = events_of([build("app")], tracer.SyscallEvent, on_syscall="write do print gCount")
    assert [(call.name, call.values) for call in calls] == [
        ("write", {"gCount": count}) for count in (1, 2, 40, 41)
    ]


def test_ring_keeps_the_last_records():
    events = events_of([build("functions/nested")], tracer.Event, ring=2)
    assert list(map(type, events)) == [tracer.StartEvent, tracer.SyscallEvent, tracer.ExitEvent]
    assert events[1].name == "exit_group"


def test_attach_traces_functions():
    with running() as server, tracer.attach(server.pid, syscalls=(), functions=["bump"]) as events:
        assert ask(server) == "1\n"
        assert next(e for e in events if isinstance(e, tracer.FunctionEvent)).name == "bump"


def test_attach_lets_go():
    with running() as server:
        with tracer.attach(server.pid, syscalls="none", watch="gCount") as events:
            assert ask(server) == "1\n"
            assert next(e for e in events if isinstance(e, tracer.WatchEvent)).function == "bump"
        assert proc_status(server.pid, "TracerPid") == "0"
        assert ask(server) == "2\n"


@pytest.mark.parametrize(
    ("command", "options", "error", "words"),
    [
        (["no-such-command"], {}, tracer.CommandNotFoundError, "not found"),
        (["true"], {"options": ["-o", "x"]}, tracer.UsageError, "redirects"),
        (["true"], {"stdout": subprocess.PIPE}, tracer.UsageError, "PIPE"),
        (["true"], {"syscalls": "wirte"}, tracer.UsageError, "write"),
        (["sh", "-c", ":"], {"watch": "environ.x"}, tracer.UsageError, "no member"),
    ],
)
def test_failures_are_exceptions(command, options, error, words):
    with pytest.raises(error, match=words), tracer.trace(command, **options) as events:
        list(events)


def test_read_log(tmp_path):
    saved = FIXTURES / "logs/schema1.jsonl"
    events = list(tracer.read_log(saved))
    assert len(events) == saved.read_text().count("\n")
    assert isinstance(events[0], tracer.StartEvent)
    (tmp_path / "cut").write_bytes(saved.read_bytes()[:-9])
    with pytest.warns(UserWarning, match="cut short"):
        assert list(tracer.read_log(tmp_path / "cut")) == events[:-1]
