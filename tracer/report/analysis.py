"""Fold a stream of events into a report of bounded size."""

from __future__ import annotations

import heapq
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

from msgspec import Struct, field
from msgspec.structs import replace

from tracer import events
from tracer.events import Event, SyscallEvent
from tracer.report import files
from tracer.report.files import Files, FileUse
from tracer.report.filters import Filter
from tracer.report.functions import CallNode, FunctionReport, Functions, within_bounds
from tracer.report.sampling import Envelope

MAX_THREADS, MAX_WRITERS, MAX_WATCHES, MAX_NAMES = 20_000, 1000, 1000, 2000
_CALLS_BEFORE, _SAMPLES, _MAX_WARNINGS = 5, 120, 20
_INDEX = re.compile(r"\[[\d:]+\]")
_MAX_ARGV = 64


class ThreadReport(Struct):
    tid: int
    exit: int | str | None = None


class ProcessReport(Struct):
    """`exit` is a code or a signal's name; None if the process was not seen to end."""

    pid: int
    parent: int | None
    command: list[str]
    exit: int | str | None = None
    threads: list[ThreadReport] = field(default_factory=list)


class CallReport(Struct):
    name: str
    count: int = 0
    errors: int = 0
    seconds: float = 0.0
    errnos: dict[str, int] = field(default_factory=dict)


class Writer(Struct):
    count: int
    by: str
    function: str | None
    file: str | None
    line: int | None
    syscall: str | None
    tid: int | None
    caller: events.Frame | None = None
    freed: events.Frame | None = None


class WatchReport(Struct):
    """`samples` is (time, value) pairs, downsampled to each interval's minimum and maximum."""

    id: int
    expr: str
    # The member of a struct or array that changed, with `[*]` for any index.
    path: str | None
    changes: int = 0
    reads: int = 0
    racy: int = 0
    first: Any = None
    last: Any = None
    min: float | None = None
    max: float | None = None
    writers: list[Writer] = field(default_factory=list)
    samples: list[tuple[float, float]] = field(default_factory=list)
    calls_before_last_change: list[SyscallEvent] = field(default_factory=list)


class RunReport(Struct):
    argv: list[str]
    host: str
    started: float
    seconds: float
    records: int
    processes: list[ProcessReport]
    threads_left_out: int
    calls: list[CallReport]
    slowest: list[SyscallEvent]
    functions: list[FunctionReport]
    call_tree: list[CallNode]
    call_tree_is_cut: bool
    files: list[FileUse]
    signals: dict[str, int]
    breakpoints: dict[str, int]
    watches: list[WatchReport]
    warnings: list[str]
    # From a snapshot.
    deadlocks: list[events.DeadlockEvent]
    snapshot: list[events.ThreadEvent]


def is_plottable(value: Any) -> bool:
    return isinstance(value, int | float) and abs(value) <= 1e300


def part_of(event: events.WatchEvent) -> str:
    """The path of what changed, with `[*]` for any index."""
    return _INDEX.sub("[*]", event.path) if event.path else ""


class _Watch:
    def __init__(self, event: events.WatchEvent, path: str) -> None:
        self.report = WatchReport(
            event.id, event.expr, path or None, first=event.old, last=event.old
        )
        self._writers: Counter[tuple[Any, ...]] = Counter()
        self._envelope = Envelope(_SAMPLES)
        self._plot(event.old, event.time)

    def add(self, event: events.WatchEvent, recent: Iterable[SyscallEvent]) -> None:
        report = self.report
        if event.access == "read":
            report.reads += 1
            return
        report.changes += 1
        report.racy += event.racy
        report.last, report.calls_before_last_change = event.new, list(recent)
        who = (event.by, event.function, event.file, event.line, event.syscall)
        key: tuple[Any, ...] = (*who, event.tid, event.caller, event.freed)
        if len(self._writers) >= MAX_WRITERS and key not in self._writers:
            is_full = len(self._writers) >= 2 * MAX_WRITERS
            key = ("others", *[None] * 5) if is_full else (*who, None, *key[-2:])
        self._writers[key] += 1
        self._plot(event.new, event.time)

    def _plot(self, value: Any, time: float) -> None:
        if is_plottable(value):
            self._envelope.add(value + 0, time)

    def finish(self) -> WatchReport:
        report = self.report
        report.writers = [Writer(count, *who) for who, count in self._writers.most_common()]
        report.samples = self._envelope.samples()
        values = [value for _, value in report.samples]
        report.min, report.max = min(values, default=None), max(values, default=None)
        return report


class Run:
    def __init__(self, first: Event, wanted: Filter, max_slowest: int) -> None:
        self._start = first if isinstance(first, events.StartEvent) else None
        self._began = self._ended = first.time
        self._wanted = wanted
        self._records = 0
        self._processes: list[ProcessReport] = []
        self._live: dict[int, ProcessReport] = {}
        self._threads: dict[int, ThreadReport] = {}
        self._listed = self._left_out = 0
        self._calls: dict[str, CallReport] = {}
        self._slowest: list[tuple[float, int, SyscallEvent]] = []
        self._max_slowest = max_slowest
        self._recent: dict[int, deque[SyscallEvent]] = {}
        self._files = Files()
        self._functions = Functions()
        self._signals: Counter[str] = Counter()
        self._breaks: Counter[str] = Counter()
        self._watches: dict[tuple[int, str, str], _Watch] = {}
        self._warnings: list[str] = []
        self._deadlocks: list[events.DeadlockEvent] = []
        self._snapshot: list[events.ThreadEvent] = []

    def is_ended_by(self, event: Event) -> bool:
        return type(event) is events.StartEvent and not self._is_continued_by(event)

    def _is_continued_by(self, start: events.StartEvent) -> bool:
        """Whether `start` is this run's own start record, which each `-ff` file repeats."""
        ours = self._start
        is_part = ours is not None and start.part is not None and start.part != ours.part
        return is_part and replace(start, part=None) == replace(ours or start, part=None)

    def add(self, event: Event) -> None:
        is_selected = self._wanted.is_empty or self._wanted(event)
        self._records += is_selected
        if event.time > self._ended:
            self._ended = event.time
        if type(event) is SyscallEvent:
            self._add_call(event, is_selected)
            return
        if type(event) is events.FunctionEvent:
            self._add_function(event, is_selected)
            return
        self._follow_processes(event)
        if not is_selected:
            return
        if isinstance(event, events.WatchEvent):
            key = (event.id, event.expr, part_of(event))
            if key not in self._watches and len(self._watches) < MAX_WATCHES:
                self._watches[key] = _Watch(event, key[2])
            if key in self._watches:
                self._watches[key].add(event, self._recent.get(event.pid, ()))
        elif isinstance(event, events.SignalEvent):
            self._signals[_bounded(self._signals, event.name)] += 1
        elif isinstance(event, events.BreakEvent):
            self._breaks[_bounded(self._breaks, event.location)] += 1
        elif isinstance(event, events.DeadlockEvent):
            self._deadlocks += [event][: MAX_NAMES - len(self._deadlocks)]
        elif isinstance(event, events.ThreadEvent) and len(self._snapshot) < MAX_THREADS:
            self._snapshot.append(replace(event, stack=_own_frame(event.stack or [])))
        elif isinstance(event, events.SummaryEvent):
            self._functions.summarised(event.functions)
            self._calls = self._calls or {
                r.name: CallReport(r.name, r.calls, r.errors, r.seconds) for r in event.calls
            }
        elif isinstance(event, events.NoteEvent) and event.level == "warning":
            self._warnings += [event.message][: _MAX_WARNINGS - len(self._warnings)]

    def _add_function(self, event: events.FunctionEvent, is_selected: bool) -> None:
        event = within_bounds(event)
        self._ended = max(self._ended, event.time + event.duration)
        self._process(event.pid)
        self._functions.add(event, is_selected)

    def _add_call(self, event: SyscallEvent, is_selected: bool) -> None:
        recent = self._recent.get(event.pid)
        if recent is None:
            recent = self._recent[event.pid] = deque(maxlen=_CALLS_BEFORE)
            self._process(event.pid)
        recent.append(event)
        if event.name in files.CALLS:
            self._files.add(event, is_selected)
        if not is_selected:
            return
        row = self._calls.get(event.name)
        if row is None:
            name = _bounded(self._calls, event.name)
            row = self._calls.setdefault(name, CallReport(name))
        row.count += 1
        if event.errno:
            row.errors += 1
            errno = _bounded(row.errnos, event.errno)
            row.errnos[errno] = row.errnos.get(errno, 0) + 1
        if duration := event.duration and max(0.0, event.duration - (event.unattended or 0)):
            row.seconds += duration
            if len(self._slowest) < self._max_slowest:
                heapq.heappush(self._slowest, (duration, self._records, event))
            elif duration > self._slowest[0][0]:
                heapq.heapreplace(self._slowest, (duration, self._records, event))

    def _reserve_row(self) -> bool:
        has_room = self._listed < MAX_THREADS
        self._listed += has_room
        self._left_out += not has_room
        return has_room

    def _process(self, pid: int, parent: ProcessReport | None = None) -> ProcessReport:
        if pid not in self._live or parent:
            command = parent.command if parent else []
            self._live[pid] = ProcessReport(pid, parent.pid if parent else None, command)
            if self._reserve_row():
                self._processes.append(self._live[pid])
        return self._live[pid]

    def _add_thread(self, process: ProcessReport, tid: int) -> None:
        if tid != process.pid and self._reserve_row():
            process.threads.append(self._threads.setdefault(tid, ThreadReport(tid)))

    def _follow_processes(self, event: Event) -> None:
        if isinstance(event, events.SpawnEvent):
            if event.kind == "thread":
                self._add_thread(self._process(event.pid), event.child)
            else:
                self._process(event.child, self._process(event.pid))
                self._files.fork(event.pid, event.child)
                self._functions.forked(event.child, event.time)
        elif isinstance(event, events.ExecEvent):
            self._files.execute(event.pid)
            self._process(event.pid).command = (event.argv or [str(event.path)])[:_MAX_ARGV]
        elif isinstance(event, events.StartEvent | events.AttachEvent):
            self._process(event.pid).command = _readable(event.argv)
            for tid in event.threads if isinstance(event, events.AttachEvent) else ():
                self._add_thread(self._process(event.pid), tid)
        elif isinstance(event, events.ExitEvent):
            outcome = event.signal or event.code
            self._functions.thread_ended(event.tid)
            if event.tid == event.pid:
                self._process(event.pid).exit = outcome
                del self._live[event.pid]
                self._recent.pop(event.pid, None)
                self._files.end(event.pid)
            elif thread := self._threads.pop(event.tid, None):
                thread.exit = outcome

    def finish(self) -> RunReport:
        wanted, uses = self._wanted, self._files.uses.values()
        functions, call_tree = self._functions.finish()
        return RunReport(
            argv=_readable(self._start.argv) if self._start else [],
            host=self._start.host if self._start else "",
            started=self._began,
            seconds=self._ended - self._began,
            records=self._records,
            processes=[
                p for p in self._processes if wanted.has_process(p.pid, [t.tid for t in p.threads])
            ],
            threads_left_out=self._left_out,
            calls=sorted(self._calls.values(), key=lambda row: (-row.count, row.name)),
            slowest=[event for _, _, event in sorted(self._slowest, reverse=True)],
            functions=functions,
            call_tree=call_tree,
            call_tree_is_cut=self._functions.is_cut,
            files=sorted(uses, key=lambda use: (-use.bytes_read - use.bytes_written, -use.opens)),
            signals=dict(self._signals),
            breakpoints=dict(self._breaks),
            watches=[watch.finish() for _, watch in sorted(self._watches.items())],
            warnings=self._warnings,
            deadlocks=self._deadlocks,
            snapshot=self._snapshot,
        )


def _own_frame(stack: list[events.Frame]) -> list[events.Frame]:
    """The nearest frame that is not the system's, or else the innermost."""
    from tracer.symbols.binary import is_of_system

    frames = [frame for frame in stack if frame.language == "python"] or stack
    own = (f for f in frames if not f.interpreter and not is_of_system(f.module or f.file or ""))
    return [next((f for f in own if not is_of_system(f.file or "")), frames[0])] if stack else []


def _readable(argv: list[str]) -> list[str]:
    """A server that writes a title over its arguments fills the rest with NULs or spaces."""
    if argv[-2:] != ["", ""] and not (len(argv) == 1 or (argv and " " in argv[0] and not argv[-1])):
        return argv
    return [word.rstrip() for word in takewhile(bool, argv)] or argv[:1]


def _bounded(table: dict[str, Any], name: str) -> str:
    """The key to count `name` under: once the table is full, new names share one."""
    return name if name in table or len(table) < MAX_NAMES else "(others)"


def analyse(stream: Iterable[Event], wanted: Filter, max_slowest: int) -> Iterator[RunReport]:
    """A report for each run: every start record begins one."""
    run = None
    for event in stream:
        if run is None or run.is_ended_by(event):
            if run:
                yield run.finish()
            run = Run(event, wanted, max_slowest)
        run.add(event)
    if run:
        yield run.finish()
