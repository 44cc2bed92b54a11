"""Trace from Python.

The tracer runs in a process of its own, so the caller's signal handlers, children and CPU
affinity are never touched, and any thread may use it.
"""

from __future__ import annotations

import io
import os
import select
import subprocess
import sys
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from itertools import chain
from typing import IO, Any

from tracer import errors
from tracer.cli.flags import split
from tracer.errors import PytraceError
from tracer.events import Event
from tracer.logfile import MAX_LINE, LogError, LogReader

Word = str | os.PathLike[str]
Names = str | Iterable[str]
Stream = int | IO[Any] | None

_WORKER = """\
import os, sys
sys.path.append(sys.argv.pop(1))
from tracer.cli import main, messages
log, failures = int(sys.argv.pop(1)), int(sys.argv.pop(1))
os.set_inheritable(log, False)
os.set_inheritable(failures, False)
messages.divert_failures(failures)
with open(int(sys.argv.pop(1)), "rb") as file:
    environment = file.read().split(b"\\0")[:-1]
main.main(environment)
"""
_ERRORS = {
    kind.exit_code: kind
    for kind in (errors.UsageError, errors.CannotExecuteError, errors.CommandNotFoundError)
}
_REFUSED_FLAGS = ("output", "output-separately", "help", "version")
_SECONDS_BEFORE_SIGKILL = 1.0
_NO_LIMIT = 1 << 40


class Trace:
    """The events of one run, in order. The program blocks if they are not consumed."""

    def __init__(
        self, tracer: subprocess.Popen[bytes], log: IO[bytes], failures: IO[bytes]
    ) -> None:
        self._tracer = tracer
        self._failures = failures
        events = self._read(log)
        first = next(events)
        #: The command's process id, or that of the first process attached to.
        self.pid = first.pid
        self._events = chain([first], events)

    @property
    def returncode(self) -> int | None:
        """As in `subprocess`: the exit code, or minus the signal; None until the run has ended."""
        return self._tracer.returncode

    def __iter__(self) -> Iterator[Event]:
        return self

    def __next__(self) -> Event:
        return next(self._events)

    def _read(self, log: IO[bytes]) -> Iterator[Event]:
        unreadable = None
        try:
            yield from LogReader(log, "the trace", _NO_LIMIT)
        except LogError as error:
            unreadable = error
        code = self._tracer.wait()
        if message := self._failures.read().decode():
            raise _ERRORS.get(code, PytraceError)(message)
        if unreadable:
            raise PytraceError(f"the tracer ended with status {code} before its first event")


def trace(
    command: Sequence[Word],
    *,
    syscalls: Names | None = None,
    watch: Names = (),
    breakpoints: Names = (),
    functions: Names = (),
    on_syscall: Names = (),
    on_signal: Names = (),
    ring: int | None = None,
    options: Sequence[str] = (),
    cwd: Word | None = None,
    env: Mapping[str, str] | None = None,
    stdin: Stream = None,
    stdout: Stream = None,
    stderr: Stream = None,
) -> AbstractContextManager[Trace]:
    """Run a command. Leaving the block before its end terminates it.

    `syscalls`, `breakpoints` and `functions` are as for `-e`, `--break` and `--func`; `watch`,
    `on_syscall`, `on_signal` and `ring` as for the flags so named; `options` are any other flags.
    The rest are as in `subprocess`, without PIPE. Without `syscalls` all calls are logged, or
    with `on_syscall` those that match.
    """
    if isinstance(command, str):
        raise errors.UsageError("the command is a list of words, such as ['ls', '-l']")
    if subprocess.PIPE in (stdin, stdout, stderr):
        raise errors.UsageError(
            "a stream cannot be PIPE; give a file, or a descriptor from os.pipe()"
        )
    flags = _flags(syscalls, watch, breakpoints, functions, on_syscall, on_signal, ring, options)
    arguments = [*flags, "--", *map(os.fsdecode, command)]
    return _running(
        arguments,
        True,
        os.environ if env is None else env,
        cwd=cwd,
        stdin=stdin,
        stdout=stdout,
        stderr=stderr,
    )


def attach(
    pid: int | Iterable[int],
    *,
    syscalls: Names | None = None,
    watch: Names = (),
    breakpoints: Names = (),
    functions: Names = (),
    on_syscall: Names = (),
    on_signal: Names = (),
    ring: int | None = None,
    options: Sequence[str] = (),
) -> AbstractContextManager[Trace]:
    """Attach to running processes on entering the block, and detach on leaving it.

    If SIGKILL reaches the tracer's worker, a watch or a breakpoint can kill them.
    """
    flags = _flags(syscalls, watch, breakpoints, functions, on_syscall, on_signal, ring, options)
    return _attached(pid, flags)


def take_snapshot(pid: int | Iterable[int], *, options: Sequence[str] = ()) -> list[Event]:
    """What each thread of these processes is doing now, as `--snapshot` logs it."""
    with _attached(pid, [*_checked(options), "--snapshot"]) as events:
        return list(events)


def _attached(pid: int | Iterable[int], flags: list[str]) -> AbstractContextManager[Trace]:
    pids = ",".join(map(str, [pid] if isinstance(pid, int) else pid))
    return _running([*flags, "-p", pids], False, {}, stdin=subprocess.DEVNULL)


def read_log(path: Word, *, max_line: int = MAX_LINE) -> Iterator[Event]:
    """The events of a saved log, one at a time. Skipped lines give a `UserWarning`."""
    with open(path, "rb") as stream:
        reader = LogReader(stream, os.fspath(path), max_line)
        yield from reader
    for message in reader.warnings():
        warnings.warn(message, stacklevel=2)


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _checked(options: Sequence[str]) -> list[str]:
    given, rest = split(_listed(options))
    names = [name for name, _ in given]
    if rest or names.count("follow-forks") > 1 or not set(names).isdisjoint(_REFUSED_FLAGS):
        raise errors.UsageError("options must be a list of flags, and none that redirects the log")
    return _listed(options)


def _flags(
    syscalls: Names | None,
    watch: Names,
    breakpoints: Names,
    functions: Names,
    on_syscall: Names,
    on_signal: Names,
    ring: int | None,
    options: Sequence[str],
) -> list[str]:
    on_syscall = _listed(on_syscall)
    if syscalls is None and not on_syscall:
        syscalls = "all"
    return [
        *([] if syscalls is None else [f"--trace={','.join(_listed(syscalls)) or 'none'}"]),
        *(f"--watch={text}" for text in _listed(watch)),
        *(f"--break={text}" for text in _listed(breakpoints)),
        *_checked(options),
        # Triggers are numbered in order, and `options` may have watches and breakpoints too.
        *(f"--func={text}" for text in _listed(functions)),
        *(f"--on-syscall={text}" for text in on_syscall),
        *(f"--on-signal={text}" for text in _listed(on_signal)),
        *([] if ring is None else [f"--ring={ring}"]),
    ]


@contextmanager
def _running(
    arguments: list[str], launches: bool, env: Mapping[str, str], **popen: Any
) -> Iterator[Trace]:
    with ExitStack() as cleanup:
        (log, log_end), (failures, failures_end) = os.pipe(), os.pipe()
        log_file = cleanup.enter_context(open(log, "rb"))
        failures_file = cleanup.enter_context(open(failures, "rb"))
        # Pass `env` in a file: a variable such as PYTHONHOME must not affect the tracer's Python.
        environment = cleanup.enter_context(_anonymous_file())
        environment.writelines(os.fsencode(f"{name}={value}\0") for name, value in env.items())
        environment.seek(0)
        passed = (log_end, failures_end, environment.fileno())
        home = os.path.dirname(os.path.dirname(__file__))
        worker = [sys.executable, "-P", "-c", _WORKER, home, *map(str, passed)]
        try:
            command = [*worker, "--json", f"--output=/dev/fd/{log_end}", *arguments]
            tracer = subprocess.Popen(command, pass_fds=passed, **popen)
        finally:
            os.close(log_end)
            os.close(failures_end)
        cleanup.callback(_stop_tracer, tracer, log_file, launches)
        yield Trace(tracer, log_file, failures_file)


def _anonymous_file() -> IO[bytes]:
    """CPython can be built without `os.memfd_create`."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("environment"), "w+b")
    import tempfile

    return tempfile.TemporaryFile()


def _stop_tracer(tracer: subprocess.Popen[bytes], log: io.BufferedReader, launches: bool) -> None:
    """Stop the tracer, draining its log so that it cannot block on the pipe.

    On SIGTERM it detaches, or forwards the signal to a launched command. SIGKILL kills that
    command too, through PTRACE_O_EXITKILL.
    """
    tracer.terminate()
    deadline, poller = time.monotonic() + _SECONDS_BEFORE_SIGKILL, select.poll()
    poller.register(log, select.POLLIN)
    while not poller.poll(50) or log.read1():
        if launches and time.monotonic() > deadline:
            tracer.kill()
    tracer.wait()
