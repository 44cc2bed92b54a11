"""`--perfetto`: the Trace Event JSON format, which ui.perfetto.dev and Chrome open."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import IO, Any

import msgspec

from tracer import events
from tracer.events import Event
from tracer.output.jsonlines import without_controls
from tracer.report.functions import within_bounds
from tracer.report.nesting import ROUNDING, Track

# Added to the ids of each further run in a concatenated log. It exceeds PID_MAX_LIMIT.
_RUN_STRIDE = 10_000_000
_MOST_TRACKS = 2048
_COMMON = ("type", "time", "pid", "tid")
Entry = dict[str, Any]


def write_timeline(stream: Iterable[Event], file: IO[bytes]) -> None:
    file.write(b'{"displayTimeUnit":"ms","traceEvents":[')
    separator = b"\n"
    for entry in _entries(stream):
        file.write(separator + without_controls(msgspec.json.encode(entry)))
        separator = b",\n"
    file.write(b"\n]}\n")


def _entries(stream: Iterable[Event]) -> Iterator[Entry]:
    shift, host = -_RUN_STRIDE, ""
    tracks: dict[int, Track] = {}
    for number, event in enumerate(stream):
        if isinstance(event, events.StartEvent):
            shift, host = shift + _RUN_STRIDE, event.host
        offset = max(shift, 0)
        where = {
            "pid": event.pid + offset,
            "tid": event.tid + offset,
            "ts": _microseconds(event.time),
        }
        if isinstance(event, events.SyscallEvent | events.FunctionEvent):
            # The thread that has been quiet for longest comes first, and is forgotten first.
            tid = where["tid"]
            track = tracks[tid] = tracks.pop(tid) if tid in tracks else Track()
            if len(tracks) > _MOST_TRACKS:
                del tracks[next(iter(tracks))]
            yield from _placed(where | _slice(event), track, number)
            continue
        for entry in _of_event(event, f" on {host}" if offset else "", offset):
            yield where | entry


def _placed(entry: Entry, track: Track, number: int) -> Iterator[Entry]:
    start, end = entry["ts"], entry["ts"] + entry.pop("dur")
    if span := track.place(start, end, is_leaf=entry["cat"] == "syscall"):
        if end - span[1] > ROUNDING:
            entry["args"].setdefault("duration", (end - start) / 1e6)
        yield entry | {"ph": "X", "ts": span[0], "dur": span[1] - span[0]}
        return
    # Perfetto drops or misplaces a slice that crosses another, but an async one has its own track.
    entry |= {"id2": {"local": hex(number)}}
    yield entry | {"ph": "b", "args": entry["args"] | {"thread": entry["tid"]}}
    yield entry | {"ph": "e", "ts": end, "args": {}}


def _details(event: Event, *left_out: str) -> Entry:
    fields = msgspec.to_builtins(event).items()
    return {key: item for key, item in fields if key not in _COMMON and key not in left_out}


def _slice(event: events.SyscallEvent | events.FunctionEvent) -> Entry:
    if isinstance(event, events.FunctionEvent):
        # Its arguments stay apart, because a parameter can have any name.
        event = within_bounds(event)
        details = _details(event, "name", "duration", "text") | {"overhead": event.overhead}
    else:
        details = {**event.args, "ret": event.ret}
        for name in ("errno", "values", "shown", "stack"):
            if value := getattr(event, name):
                details.setdefault(name, value)
    category, duration = type(event).__struct_config__.tag, _microseconds(event.duration or 0)
    return {"cat": category, "name": event.name, "dur": duration, "args": details}


def _microseconds(seconds: float) -> int:
    return round(max(0.0, min(seconds, 1e12)) * 1e6)


def _of_event(event: Event, suffix: str, offset: int) -> Iterator[Entry]:
    details = _details(event)
    category = str(type(event).__struct_config__.tag)
    if isinstance(event, events.StartEvent | events.ExecEvent | events.AttachEvent):
        name = " ".join(event.argv or [details.get("path", "?")])[:200]
        yield {"ph": "M", "name": "process_name", "args": {"name": name + suffix}}
    elif isinstance(event, events.SpawnEvent) and event.kind == "thread":
        label = {"name": f"thread {event.child}"}
        yield {"ph": "M", "name": "thread_name", "tid": event.child + offset, "args": label}
    name = category
    if isinstance(event, events.WatchEvent):
        name = event.path or event.expr
        if isinstance(event.new, int | float):
            yield {"ph": "C", "cat": category, "name": name, "args": {"value": event.new + 0}}
    elif isinstance(event, events.SignalEvent | events.BreakEvent):
        name = event.name if isinstance(event, events.SignalEvent) else event.location
    if not isinstance(event, events.StartEvent | events.SummaryEvent):
        yield {"ph": "i", "s": "t", "cat": category, "name": name, "args": details}
