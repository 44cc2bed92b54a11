"""One snapshot, from the ids to the exit code."""

from __future__ import annotations

import errno
import os
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from tracer import events
from tracer.errors import PytraceError
from tracer.linux import family, procfs, wall_clock
from tracer.linux.libc import libc
from tracer.linux.refusals import absence, refusal
from tracer.output.base import Output
from tracer.output.sink import Sink, open_sink
from tracer.output.text import note_line
from tracer.recording.lifecycle import command_line
from tracer.session.config import Config
from tracer.session.surroundings import fitted
from tracer.snapshot.capture import Capture
from tracer.snapshot.deadlocks import WaitGraph
from tracer.snapshot.records import Records
from tracer.snapshot.threads import Process
from tracer.version import VERSION

_PR_SET_PDEATHSIG = 1
_MOST_ATTEMPTS = 8


def run_snapshot(config: Config, say: Callable[[str], None]) -> int:
    """Gives the exit code, or minus a signal. It returns in a worker too, which does the work.

    A call that our stop has cut short must be put right even if pytrace is killed just then. The
    worker then gets SIGTERM, which waits until that is done.
    """
    config, _ = fitted(config)
    front = os.getpid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    try:
        worker = os.fork()
    except OSError as error:
        raise PytraceError(
            f"cannot fork: {error.strerror}; raise the limit with ulimit -u"
        ) from None
    if worker:
        return os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    libc.prctl(_PR_SET_PDEATHSIG, signal.SIGTERM, 0, 0, 0)
    if os.getppid() == front:
        _Snapshot(config, say).take()
    return 0


class _Snapshot:
    def __init__(self, config: Config, say: Callable[[str], None]) -> None:
        self._config = config
        self._say = say
        self._time = wall_clock.now()
        self._notes: dict[str, events.NoteEvent] = {}

    def take(self) -> None:
        config = self._config
        # Each process keeps its memory and its libraries open.
        with suppress(ValueError, OSError):
            most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
        sink = Sink(1, "standard output", owned=False)
        if config.output is not None:
            sink = open_sink(config.output, config.append, lambda _: False)
        records = self._records(self._processes())
        if not config.append:
            sink.empty_file()
        output = self._format(sink)
        for record in records:
            output.emit(record)
        for note in self._notes.values():
            if config.json:
                output.emit(note)
        output.close()
        for note in self._notes.values():
            if note.level != "info" or not (config.json or config.style.quiet_attach):
                self._say(note_line(note))
        if sink.error and sink.error.errno == errno.EPIPE:
            raise BrokenPipeError
        if sink.error:
            raise PytraceError(
                f"cannot write the snapshot to {sink.name}: {sink.error.strerror}; "
                "send it elsewhere with -o"
            )

    def _format(self, sink: Sink) -> Output:
        if self._config.json:
            from tracer.output.jsonlines import JsonOutput

            return JsonOutput(sink)
        from tracer.output.snapshots import SnapshotText

        return SnapshotText(sink, self._config.style, self._config.colour)

    def _note(self, pid: int, level: str, message: str) -> None:
        note = events.NoteEvent(time=self._time, pid=pid, tid=pid, level=level, message=message)
        self._notes.setdefault(message, note)

    def _processes(self) -> list[Process]:
        named = dict.fromkeys(map(family.leader_of, self._config.pids))
        processes = list(map(self._copied, named))
        below = (each for pid in named for each in family.descendants(pid) if self._config.tree)
        for pid in dict.fromkeys(each for each in below if each not in named):
            try:
                processes.append(self._copied(pid))
            except PytraceError as error:
                if family.is_alive(pid):
                    self._note(pid, "warning", str(error))
        return processes

    def _copied(self, pid: int) -> Process:
        if pid in family.own_processes():
            raise PytraceError(
                f"cannot attach to process {pid}: that is pytrace itself; give another id"
            )
        for _ in range(_MOST_ATTEMPTS):
            if not family.is_alive(pid):
                raise PytraceError(f"cannot attach: {absence(pid)}")
            try:
                process = Process(pid)
            except OSError as error:
                failure = error
                continue
            capture = Capture(process, _tracer_of(process.memory.tid))
            self._time = wall_clock.now()
            capture.run()
            # It has called execve or ended meanwhile.
            if process.memory.is_gone() or not process.threads:
                failure = OSError(errno.EAGAIN, "")
                continue
            self._tell_of(capture, pid)
            return process
        if failure.errno == errno.EAGAIN:
            raise PytraceError(f"process {pid} keeps calling execve; try again later")
        why = refusal(procfs.live_thread(pid), failure)
        raise PytraceError(f"cannot attach to process {pid}: {why}")

    def _tell_of(self, capture: Capture, pid: int) -> None:
        if capture.refusal:
            message = f"process {pid} is shown from /proc alone, as {capture.refusal}"
            self._note(pid, "notice", message)
        for tid, name in capture.shortened.items():
            message = f"thread {tid} began a {name} as it was stopped, which returns a short count"
            self._note(pid, "warning", message)

    def _records(self, processes: list[Process]) -> list[events.Event]:
        graph = WaitGraph(processes)
        cycles, records = graph.deadlocks(), Records(self._config, graph, self._time)
        shown = {process: list(process.threads.values()) for process in processes}
        for thread in (graph.threads[tid] for tid in sorted(set[int]().union(*cycles))):
            if thread.process not in processes:
                shown.setdefault(thread.process, []).append(thread)
        found = [self._start(processes[0]), *map(records.of_deadlock, cycles)]
        for process, threads in shown.items():
            pid = process.pid
            threads.sort(key=lambda thread: (thread.tid != thread.process.pid, thread.tid))
            tids, argv = [thread.tid for thread in threads], command_line(process.argv)
            found.append(
                events.AttachEvent(time=self._time, pid=pid, tid=pid, threads=tids, **argv)
            )
            found += map(records.of_thread, threads)
            for note in (note for thread in threads for note in thread.stack.notes):
                self._note(pid, "info", note)
            process.program.tell_problems(partial(self._note, pid, "warning"))
        return found

    def _start(self, process: Process) -> events.Event:
        system, style = os.uname(), self._config.style
        return events.StartEvent(
            time=self._time,
            pid=process.pid,
            tid=process.pid,
            schema=events.SCHEMA,
            version=VERSION,
            **command_line(process.argv),
            host=system.nodename,
            arch=system.machine,
            kernel=system.release,
            style=None if style == events.TextStyle() else style,
        )


def _tracer_of(tid: int) -> str:
    tracer = int(procfs.status(tid).get("TracerPid", 0))
    name = procfs.command(tracer) or "unknown"
    return f"it is already traced by process {tracer} ({name})" if tracer else ""
