"""`-p` and `--tree`: attach, log that, and say which descendants are not traced."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from tracer import events
from tracer.engine.driver import Driver
from tracer.engine.tracees import Process
from tracer.linux import family, procfs, ptrace
from tracer.linux.readers import readers_of
from tracer.recording.log import Log
from tracer.recording.start import command_line
from tracer.session.config import Config

_MOST_NAMED = 3


class Attaching:
    """`log_descriptors` are those that the log is written to."""

    def __init__(
        self, config: Config, driver: Driver, log: Log, log_descriptors: Sequence[int]
    ) -> None:
        self._config = config
        self._driver = driver
        self._run = driver.engine.run
        self._log = log
        below = family.listed_below(map(family.leader_of, config.pids))
        # Each call with which one of these passes the log on would add to it. And while it was
        # stopped for us, we could be waiting for it to read.
        self._spared = readers_of(log_descriptors, below)
        self._spared.update(set(family.own_ancestors()).intersection(below) if below else ())
        self._descendants = [pid for pid in below if pid not in self._spared]
        # How many were left out, as of the moment of the attach.
        self._untraced = ""

    def run(self, log_start: Callable[[int], None]) -> None:
        """`log_start` gets the first process's id, once nothing can be refused any more."""
        config = self._config
        if config.triggers:
            self._rehearse()
        refusals = self._driver.attach(
            config.pids,
            partial(self._log_attach, log_start),
            config.has_triggers,
            self._spared if config.tree else None,
        )
        if config.tree:
            self._tell_of_exceptions(refusals)
        elif self._untraced:
            self._log.note(
                None,
                f"{self._untraced}; add --tree to attach to descendants too",
                # A notice also reaches standard error when the log goes elsewhere.
                "info" if config.style.quiet_attach or not config.follow else "notice",
            )

    def _rehearse(self) -> None:
        from tracer.triggers.rehearsal import rehearse

        pids = [*(self._descendants if self._config.tree else ()), *self._config.pids]
        by_program = {procfs.link(procfs.live_thread(pid), "exe"): pid for pid in pids}
        for pid in (pid for program, pid in by_program.items() if program):
            with self._driver.preview(pid) as thread:
                rehearse(thread, self._config.triggers)

    def _log_attach(self, log_start: Callable[[int], None], processes: Sequence[Process]) -> None:
        if not self._config.tree:
            self._count_untraced()
        log_start(processes[0].pid)
        tids = defaultdict(list)
        for thread in self._run.threads.values():
            tids[thread.process].append(thread.tid)
        for process in processes:
            pid = process.pid
            self._log.emit(
                events.AttachEvent(
                    time=self._run.now,
                    pid=pid,
                    tid=pid,
                    threads=sorted(tids[process]),
                    **command_line(procfs.strings(procfs.live_thread(pid), "cmdline")),
                )
            )

    def _tell_of_exceptions(self, refusals: Mapping[int, str]) -> None:
        if refusals:
            first = next(iter(refusals.values()))
            self._log.warn(None, f"{_not_traced(refusals)}: {first}")
        if spared := sorted(filter(family.is_alive, self._spared)):
            why = "pytrace leaves out the processes that run it or read its log"
            self._log.note(None, f"{_not_traced(spared)}: {why}")

    def _count_untraced(self) -> None:
        alive = filter(family.is_alive, self._descendants)
        if untraced := [pid for pid in alive if not ptrace.is_tracee(procfs.live_thread(pid))]:
            self._untraced = _not_traced(untraced, "existing ")


def _not_traced(descendants: Iterable[int], adjective: str = "") -> str:
    pids = list(descendants)
    names = list(dict.fromkeys(procfs.command(pid) or "unknown" for pid in pids))
    named = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
    noun, verb = ("descendant", "is") if len(pids) == 1 else ("descendants", "are")
    return f"{len(pids)} {adjective}{noun} ({named}) {verb} not traced"
