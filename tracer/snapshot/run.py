"""One snapshot, from the flags to the exit code.

A worker process takes it, and this one writes it. So a call that our stop has cut short is put
right even if pytrace is killed just then, and a worker that hangs can be left behind.
"""

from __future__ import annotations

import errno
import os
import pickle
import select
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from tracer.errors import PytraceError
from tracer.events import Event, NoteEvent
from tracer.linux import procfs, shortage
from tracer.linux.libc import libc
from tracer.output.base import Output
from tracer.output.sink import Sink, open_sink
from tracer.session.config import Config
from tracer.session.surroundings import fitted
from tracer.snapshot.status import cpu_seconds

_PR_SET_PDEATHSIG = 1
_PRIORITY = -20
_SECONDS_TO_HANG = 1.5
# Where a thread sleeps interruptibly for a FUSE server.
_FUSE_WAITS = ("request_wait_answer", "fuse_")
AsFailure = Callable[[Exception], PytraceError]


def run_snapshot(config: Config, say: Callable[[str], None], as_failure: AsFailure) -> int:
    config, _ = fitted(config)
    (reader, writer), front = os.pipe(), os.getpid()
    try:
        worker = os.fork()
    except OSError as error:
        raise PytraceError(f"cannot fork: {error.strerror}; raise ulimit -u") from None
    if not worker:
        _work(config, front, writer, as_failure)
    os.close(writer)
    sink = Sink(1, "standard output", owned=False)
    if config.output is not None:
        sink = open_sink(config.output, config.append, lambda _: False)
    _write(config, sink, _format(config, sink), _records_from(config, worker, reader), say)
    return 0


def _work(config: Config, front: int, pipe: int, as_failure: AsFailure) -> NoReturn:
    try:
        # Nothing that is sent to our process group must reach it.
        os.setsid()
        # Many busy threads would leave us a small share of the CPU, and so prolong their pause.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, _PRIORITY)
        # SIGTERM is blocked while threads are held.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM, 0, 0, 0)
        # Whoever reads our output must not have to wait for a worker that hangs.
        nowhere = os.open(os.devnull, os.O_RDWR)
        for fd in (0, 1) if os.environ.get("PYTRACE_DEBUG") else (0, 1, 2):
            os.dup2(nowhere, fd)
        for fd in set(map(int, procfs.descriptors("self"))) - {0, 1, 2, pipe}:
            with suppress(OSError):
                os.close(fd)
        # Each process keeps its memory and its libraries open.
        shortage.raise_limit()
        outcome: list[Event] | PytraceError = []
        try:
            from tracer.snapshot.taking import Snapshot

            outcome = Snapshot(config).records() if os.getppid() == front else []
        except Exception as error:
            outcome = as_failure(error)
        with open(pipe, "wb") as file:
            pickle.dump(outcome, file)
    finally:
        os._exit(0)


def _records_from(config: Config, worker: int, pipe: int) -> list[Event]:
    poller, used = select.poll(), None
    poller.register(pipe, select.POLLIN)
    while not poller.poll(_SECONDS_TO_HANG * 1000):
        before, used = used, cpu_seconds(worker)
        function = procfs.kernel_function(worker) or "the kernel"
        if before == used and (procfs.state(worker) == "D" or function.startswith(_FUSE_WAITS)):
            from tracer.snapshot.taking import Snapshot

            os.kill(worker, signal.SIGKILL)
            return Snapshot(config).records_without_memory(f"reading it hangs in {function}")
    try:
        with open(pipe, "rb") as file:
            outcome: list[Event] | PytraceError = pickle.load(file)
    except (EOFError, pickle.UnpicklingError):
        raise PytraceError(f"its worker {worker} was killed; try again") from None
    with suppress(ChildProcessError):
        os.waitpid(worker, 0)
    if isinstance(outcome, PytraceError):
        raise outcome
    return outcome


def _format(config: Config, sink: Sink) -> Output:
    if config.json:
        from tracer.output.jsonlines import JsonOutput

        return JsonOutput(sink)
    from tracer.output.snapshots import SnapshotText

    return SnapshotText(sink, config.style, config.colour)


def _write(
    config: Config, sink: Sink, output: Output, records: list[Event], say: Callable[[str], None]
) -> None:
    from tracer.output.text import note_line

    if not config.append:
        sink.empty_file()
    for record in records:
        if config.json or not isinstance(record, NoteEvent):
            output.emit(record)
    output.close()
    for note in (record for record in records if isinstance(record, NoteEvent)):
        if note.level != "info" or not (config.json or config.style.quiet_attach):
            say(note_line(note))
    if sink.error and sink.error.errno == errno.EPIPE:
        raise BrokenPipeError
    if sink.error:
        raise PytraceError(
            f"cannot write the snapshot to {sink.name}: {sink.error.strerror}; "
            "send it elsewhere with -o"
        )
