"""Copy the processes that the flags name, and put their records in order."""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from functools import partial

from tracer.errors import PytraceError
from tracer.events import AttachEvent, Event, NoteEvent
from tracer.linux import family, procfs, wall_clock
from tracer.linux.refusals import absence, refusal
from tracer.recording.start import command_line, start_record
from tracer.session.config import Config
from tracer.snapshot.capture import Capture
from tracer.snapshot.deadlocks import WaitGraph
from tracer.snapshot.records import Records
from tracer.snapshot.threads import Process, Thread
from tracer.symbols.section_data import SectionData

_MOST_ATTEMPTS = 8


class Snapshot:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._time = wall_clock.now()
        self._notes: dict[str, NoteEvent] = {}
        self._begun: set[SectionData] = set()

    def records(self) -> list[Event]:
        processes = self._processes(self._copied)
        # These would have competed with the hold for a CPU.
        self._read_ahead(processes[0], "abbrev", "line")
        graph = WaitGraph(processes)
        cycles, records = graph.deadlocks(), Records(self._config, graph.threads, self._time)
        shown = {process: list(process.threads.values()) for process in processes}
        for thread in (graph.threads[tid] for tid in set[int]().union(*cycles)):
            if thread.process not in processes:
                shown.setdefault(thread.process, []).append(thread)
        found = [self._start(processes[0]), *map(records.of_deadlock, cycles)]
        for process, threads in shown.items():
            found.append(self._attach(process, threads))
            found += (records.of_thread(thread, graph.wait(thread.tid)) for thread in threads)
            for note in (note for thread in threads for note in thread.stack.notes):
                self._note(process.pid, "info", note)
            process.program.tell_problems(partial(self._note, process.pid, "warning"))
        return [*found, *self._notes.values()]

    def records_without_memory(self, why: str) -> list[Event]:
        """These touch neither a process's memory nor its files."""
        processes = self._processes(self._opened)
        records, found = Records(self._config, {}, self._time), list[Event]()
        for process in processes:
            process.give_up_memory(why)
            threads = list(process.threads.values())
            found += self._attach(process, threads), *(records.of_thread(t, None) for t in threads)
        message = f"stacks and holders are left out, as {why}; a file system may not be answering"
        self._note(processes[0].pid, "warning", message)
        return [self._start(processes[0]), *found, *self._notes.values()]

    def _start(self, process: Process) -> Event:
        return start_record(self._time, process.pid, process.argv, self._config.style)

    def _attach(self, process: Process, threads: list[Thread]) -> Event:
        """It puts them in order, too."""
        pid = process.pid
        threads.sort(key=lambda thread: (thread.tid != pid, thread.tid))
        tids, argv = [thread.tid for thread in threads], command_line(process.argv)
        return AttachEvent(time=self._time, pid=pid, tid=pid, threads=tids, **argv)

    def _note(self, pid: int, level: str, message: str) -> None:
        note = NoteEvent(time=self._time, pid=pid, tid=pid, level=level, message=message)
        self._notes.setdefault(message, note)

    def _processes(self, read: Callable[[int], Process]) -> list[Process]:
        named = dict.fromkeys(map(family.leader_of, self._config.pids))
        processes = list(map(read, named))
        below = family.listed_below(named) if self._config.tree else []
        for pid in (each for each in below if each not in named):
            try:
                processes.append(read(pid))
            except PytraceError as error:
                if family.is_alive(pid):
                    self._note(pid, "warning", str(error))
        return processes

    def _opened(self, pid: int) -> Process:
        if pid in family.own_processes():
            raise PytraceError(
                f"cannot attach to process {pid}: that is pytrace itself; give another id"
            )
        # The thread that is asked may end just then, or call execve.
        for _ in range(_MOST_ATTEMPTS):
            if not family.is_alive(pid):
                raise PytraceError(f"cannot attach: {absence(pid)}")
            try:
                return Process(pid)
            except OSError as error:
                failure = error
        if failure.errno in (errno.EMFILE, errno.ENFILE):
            raise PytraceError(f"cannot read process {pid}: {failure.strerror}; raise ulimit -n")
        why = refusal(procfs.live_thread(pid), failure)
        raise PytraceError(f"cannot attach to process {pid}: {why}")

    def _copied(self, pid: int) -> Process:
        for _ in range(_MOST_ATTEMPTS):
            capture = Capture(process := self._opened(pid))
            self._read_ahead(process, "info")
            self._time = wall_clock.now()
            capture.run()
            if process.threads and not process.memory.is_gone():
                break
        else:
            raise PytraceError(f"process {pid} keeps calling execve; try again later")
        for why in set(capture.refusals.values()):
            message = f"process {pid} is read from /proc without a stop, as {why}"
            self._note(pid, "notice", message)
        for tid, name in capture.shortened.items():
            message = f"thread {tid} began a {name} as it was stopped, which returns a short count"
            self._note(pid, "warning", message)
        return process

    def _read_ahead(self, process: Process, *names: str) -> None:
        """The C library is on every stack, and inflating its DWARF is the longest step."""
        # A download must not put the snapshot off.
        modules = [] if os.environ.get("DEBUGINFOD_URLS") else process.program.modules
        for binary in (each.binary for each in modules if "/libc." in each.path):
            with binary.tolerating():
                debug = binary.debug
                # Processes share a library's sections.
                for section in set(map(debug.data, names)) - self._begun if debug else ():
                    self._begun.add(section)
                    section.read_ahead()
