"""What the page shows of one run's records, within bounds however long the log is."""

from __future__ import annotations

import heapq
from collections import Counter, deque
from typing import Any, NamedTuple

from msgspec.structs import replace

from syscalls.quoting import inert
from tracer import events
from tracer.events import Event, Frame, FunctionEvent, SyscallEvent, WatchEvent
from tracer.output.lines import event_line
from tracer.output.readback import variable
from tracer.output.snapshots import activity_text, cycle_text, wait_text
from tracer.report.analysis import is_plottable, part_of
from tracer.report.functions import within_bounds
from tracer.report.replay import call_text, with_values
from tracer.report.sampling import Envelope, Sample

_CALLS, _HITS, _OTHERS = 16_000, 6_000, 3_000
_FUNCTIONS, _LONGEST_FUNCTIONS = 8_000, 500
_MOST_LANES, _MOST_PLOTS, _MOST_LABELS, _PLOTTED = 128, 48, 24, 1600
_SLICES, _FIRST_SLICE_SECONDS = 1000, 1e-5
_CALLS_BEFORE, _MOST_FRAMES, _LONGEST_TEXT = 5, 64, 300
# A record, its number in the run, and the calls that its thread made just before it.
_Seen = tuple[Event, int, tuple[SyscallEvent, ...]]


def clipped(content: object) -> str:
    text = str(content)
    return inert(text[:_LONGEST_TEXT]) + "…" * (len(text) > _LONGEST_TEXT)


class Entry(NamedTuple):
    """One record. `kind` is call, failed, function, hit, signal or other."""

    number: int
    time: float
    tid: int
    kind: str
    text: str
    duration: float
    stack: tuple[Frame, ...]
    before: tuple[str, ...]
    plot: tuple[int, str, str] | None
    # A function's depth and overhead.
    span: tuple[int, float] | None


def _line(event: Event) -> str:
    if isinstance(event, SyscallEvent):
        return call_text(event)
    if isinstance(event, events.NoteEvent):
        return f"{event.level}: {event.message}"
    if isinstance(event, events.SpawnEvent):
        return f"{event.kind} {event.child} starts"
    if isinstance(event, events.ExecEvent):
        return f"exec {event.path}"
    if isinstance(event, events.DeadlockEvent):
        return f"deadlock: {cycle_text(event)}"
    if isinstance(event, events.ThreadEvent):
        wait = f"waits for {wait_text(event.waits_for)}; " if event.waits_for else ""
        return f"{event.name}: {wait}{activity_text(event)}"
    line = event_line(with_values(event))
    return line.lstrip()[4:-4] if line else str(type(event).__struct_config__.tag)


def _entry(seen: _Seen) -> Entry:
    event, number, before = seen
    kind, duration, plot, span = "other", 0.0, None, None
    stack = [frame for frame in event.stack or () if not frame.interpreter]
    if isinstance(event, SyscallEvent):
        kind = "failed" if event.errno else "call"
        duration = max(0.0, (event.duration or 0) - (event.unattended or 0))
    elif isinstance(event, FunctionEvent):
        kind, duration, span = "function", event.duration, (event.depth, event.overhead)
        # Its `stack` is taken at the return, and so begins with the caller.
        stack = [Frame("", event.name, event.file, event.line, inlined=event.inlined), *stack]
    elif isinstance(event, WatchEvent | events.BreakEvent):
        kind = "hit"
        if not stack and (event.function or event.file):
            stack = [Frame(event.pc or "", event.function, event.file, event.line)]
        if isinstance(event, WatchEvent):
            plot = (event.id, event.expr, part_of(event))
            stack = [*stack, event.caller] if event.caller and not event.stack else stack
            if freed := event.freed:
                freed = replace(freed, function=f"freed in {freed.function or freed.pc}")
                stack = [*stack[: _MOST_FRAMES - 1], freed]
    elif isinstance(event, events.SignalEvent):
        kind = "signal"
    calls = tuple(clipped(call_text(call)) for call in before)
    frames, text = tuple(stack[:_MOST_FRAMES]), clipped(_line(event))
    return Entry(number, event.time, event.tid, kind, text, duration, frames, calls, plot, span)


class Plot:
    """A value that is not a number, such as an enumerator, is plotted by its place in `labels`."""

    def __init__(self, first: WatchEvent) -> None:
        self.envelope = Envelope(_PLOTTED)
        self.labels: dict[str, int] | None = None
        if not (is_plottable(first.old) or is_plottable(first.new)) or "new" in (first.shown or ()):
            self.labels = {}
        self.has_several_places = False
        self._place = (first.pid, first.address)
        self._lowest: tuple[float, _Seen] | None = None
        self._highest: tuple[float, _Seen] | None = None
        self.last: tuple[float, float] | None = None
        self._plot(first, "old")

    def add(self, event: WatchEvent, seen: _Seen) -> None:
        self.has_several_places |= self._place != (event.pid, event.address)
        if (value := self._plot(event, "new")) is not None:
            if self._lowest is None or value < self._lowest[0]:
                self._lowest = (value, seen)
            if self._highest is None or value > self._highest[0]:
                self._highest = (value, seen)

    @property
    def extremes(self) -> list[_Seen]:
        return [end[1] for end in (self._lowest, self._highest) if end]

    def _plot(self, event: WatchEvent, which: str) -> float | None:
        value: Any = getattr(event, which)
        if self.labels is not None:
            label = clipped((event.shown or {}).get(which) or variable(value))
            if label not in self.labels and len(self.labels) >= _MOST_LABELS:
                label = "(others)"
            value = self.labels.setdefault(label, len(self.labels))
        if not is_plottable(value):
            return None
        self.envelope.add(number := float(value), event.time)
        self.last = (event.time, number)
        return number


class Lane:
    """`busy` counts all of a thread's calls in each slice of time, also those that are not kept."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self.busy: Counter[int] = Counter()
        self.recent: deque[SyscallEvent] = deque(maxlen=_CALLS_BEFORE)


class Timeline:
    """Threads beyond the first few share the lane 0."""

    def __init__(self, began: float) -> None:
        self.began = began
        self.slice_seconds = _FIRST_SLICE_SECONDS
        self.lanes: dict[int, Lane] = {}
        self.plots: dict[tuple[int, str, str], Plot] = {}
        self.hits_without_plot = 0
        rooms = {
            "calls": _CALLS,
            "function calls": _FUNCTIONS,
            "hits": _HITS,
            "other records": _OTHERS,
        }
        self.samples = {name: Sample(room, _entry) for name, room in rooms.items()}
        self._calls, self._functions, self._hits, self._others = self.samples.values()
        # These are the outer spans, without which the sampled ones would be inside nothing.
        self._longest: list[tuple[float, int, FunctionEvent]] = []
        self._count = 0

    def add(self, event: Event) -> None:
        lane = self.lanes.get(event.tid) or self._new_lane(event)
        number = self._count = self._count + 1
        if type(event) is SyscallEvent:
            lane.recent.append(event)
            lane.busy[self._slice(event.time)] += 1
            self._calls.add((event.name, event.errno), (event, number, ()))
            return
        if type(event) is FunctionEvent:
            event = within_bounds(event)
            lane.busy[self._slice(event.time)] += 1
            self._functions.add((event.name, event.returned), (event, number, ()))
            is_full = len(self._longest) >= _LONGEST_FUNCTIONS
            keep = heapq.heappushpop if is_full else heapq.heappush
            keep(self._longest, (event.duration, number, event))
            return
        seen = (event, number, tuple(call for call in lane.recent if call.tid == event.tid))
        if isinstance(event, WatchEvent):
            self._hits.add((event.id, event.pc, event.caller, event.freed), seen)
            self._plot(event, seen)
        elif isinstance(event, events.BreakEvent):
            self._hits.add((event.id, event.pc), seen)
        elif isinstance(event, events.SignalEvent):
            self._others.add(event.name, seen)
        elif not isinstance(event, events.StartEvent | events.SummaryEvent):
            key = (type(event), getattr(event, "level", None), getattr(event, "signal", None))
            self._others.add(key, (event, number, ()))

    def _new_lane(self, event: Event) -> Lane:
        tid = event.tid if len(self.lanes) < _MOST_LANES else 0
        return self.lanes.get(tid) or self.lanes.setdefault(tid, Lane(event.pid))

    def _slice(self, time: float) -> int:
        elapsed = min(max(0.0, time - self.began), 1e12)
        while elapsed >= _SLICES * self.slice_seconds:
            self.slice_seconds *= 2
            for lane in self.lanes.values():
                halves = list(lane.busy.items())
                lane.busy.clear()
                for index, count in halves:
                    lane.busy[index // 2] += count
        return int(elapsed / self.slice_seconds)

    def _plot(self, event: WatchEvent, seen: _Seen) -> None:
        key = (event.id, event.expr, part_of(event))
        if key not in self.plots and len(self.plots) < _MOST_PLOTS:
            self.plots[key] = Plot(event)
        if key in self.plots:
            self.plots[key].add(event, seen)
        else:
            self.hits_without_plot += 1

    def entries(self) -> list[Entry]:
        kept = [entry for sample in self.samples.values() for entry in sample.items()]
        kept += [_entry(seen) for plot in self.plots.values() for seen in plot.extremes]
        kept += [_entry((event, number, ())) for _, number, event in self._longest]
        return sorted(
            {entry.number: entry for entry in kept}.values(), key=lambda e: (e.time, e.number)
        )
