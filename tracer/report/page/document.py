"""Put the page together. Whatever comes from the log is data, which the script shows as text."""

from __future__ import annotations

import base64
import hashlib
import shlex
from collections.abc import Hashable, Iterable, Iterator
from importlib import resources
from typing import Any

import msgspec

from tracer.events import Event, Frame
from tracer.output.lines import frame_marks
from tracer.report import tables
from tracer.report.analysis import Run, RunReport
from tracer.report.filters import Filter
from tracer.report.page.sources import excerpt
from tracer.report.page.timeline import Entry, Plot, Timeline, clipped

_MOST_BYTES = 8_000_000
_MOST_RUNS, _MOST_EXCERPTS, _FEWEST_ROWS = 20, 2000, 50
_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'">
<title>pytrace report</title>
<style>{style}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script id="data" type="application/json">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def page(stream: Iterable[Event], wanted: Filter, top: int) -> bytes:
    runs: list[tuple[RunReport, Timeline]] = []
    top, left_out = max(top, _FEWEST_ROWS), 0
    for run in _runs(stream, wanted, top):
        left_out += len(runs) == _MOST_RUNS
        runs += [run] * (len(runs) < _MOST_RUNS)
    for halvings in range(16):
        content = [_run_data(report, timeline, top, 1 << halvings) for report, timeline in runs]
        # In a script element, only `<` can end the data.
        data = msgspec.json.encode({"runs": content, "runsLeftOut": left_out}).replace(
            b"<", b"\\u003c"
        )
        if len(data) <= _MOST_BYTES:
            break
        for sample in (sample for _, timeline in runs for sample in timeline.samples.values()):
            sample.shrink_to(0)
    licence = _asset("uplot/LICENSE")
    script = f"/*! uPlot\n{licence}*/\n{_asset('uplot/uPlot.iife.min.js')}\n{_asset('page.js')}"
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    style = _asset("uplot/uPlot.min.css") + _asset("page.css")
    return _PAGE.format(digest=digest, style=style, data=data.decode(), script=script).encode()


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _runs(
    stream: Iterable[Event], wanted: Filter, top: int
) -> Iterator[tuple[RunReport, Timeline]]:
    current: tuple[Run, Timeline] | None = None
    for event in stream:
        if current is None or current[0].is_ended_by(event):
            if current:
                yield current[0].finish(), current[1]
            current = Run(event, wanted, top), Timeline(event.time)
        current[0].add(event)
        if wanted.is_empty or wanted(event):
            current[1].add(event)
    if current:
        yield current[0].finish(), current[1]


class _Numbering(dict[Any, int]):
    """Things that repeat are stored once, and referred to by their number."""

    def __missing__(self, key: Hashable) -> int:
        self[key] = len(self)
        return self[key]


def _run_data(report: RunReport, timeline: Timeline, top: int, thrift: int) -> dict[str, Any]:
    """`thrift` divides the bounds of all that is not sampled."""
    entries, began = timeline.entries(), timeline.began
    texts, frames, stacks = _Numbering(), _Numbering(), _Numbering()
    plots = {key: number for number, key in enumerate(timeline.plots)}
    most_rows = max(1, top // thrift)
    entries = entries[:: max(1, thrift // 16)]
    rows = [
        (
            round(entry.time - began, 6),
            str(entry.tid),
            entry.kind,
            texts[entry.text],
            round(entry.duration, 6),
            stacks[tuple(frames[frame] for frame in entry.stack)],
            [texts[text] for text in entry.before],
            plots.get(entry.plot, -1) if entry.plot else -1,
            entry.span,
        )
        for entry in entries
    ]
    places = list(dict.fromkeys((f.file, f.line) for f in frames if f.file and f.line))
    excerpts = _Numbering()
    sources: list[tuple[int, list[str], bool]] = []
    for file, line in sorted(places[: _MOST_EXCERPTS // thrift]):
        if found := excerpt(file, line, began):
            excerpts[file, line] = len(sources)
            sources.append((found[0], [clipped(text) for text in found[1]], found[2]))
    return {
        "title": clipped(shlex.join(report.argv) or "a run without its start record"),
        "about": clipped(
            f"{report.records:,} records in {report.seconds:.3f} s on {report.host or '?'}"
        ),
        "started": began,
        "seconds": min(report.seconds, 1e12),
        "warnings": list(map(clipped, report.warnings)),
        "summarised": list(_what_is_summarised(timeline, entries)),
        "sliceSeconds": timeline.slice_seconds,
        "lanes": _lanes(report, timeline, thrift),
        "plots": [_plot(key, plot, began, thrift) for key, plot in timeline.plots.items()],
        "entries": rows,
        "texts": list(texts),
        "stacks": list(stacks),
        "frames": [_frame(frame, excerpts.get((frame.file, frame.line), -1)) for frame in frames],
        "sources": sources,
        "tables": [_table(table, most_rows) for table in _tables(report, top, most_rows)],
    }


def _what_is_summarised(timeline: Timeline, entries: list[Entry]) -> Iterator[str]:
    kinds = {
        "calls": ("call", "failed"),
        "function calls": ("function",),
        "hits": ("hit",),
        "other records": ("signal", "other"),
    }
    for name, sample in timeline.samples.items():
        kept = sum(entry.kind in kinds[name] for entry in entries)
        if kept < sample.seen:
            yield f"{kept:,} of {sample.seen:,} {name} are listed"
    if any(plot.envelope.stride > 1 for plot in timeline.plots.values()):
        yield "long plots show the lowest and highest value of each stretch"
    if timeline.hits_without_plot:
        yield f"only the first {len(timeline.plots)} watched values are plotted"
    if 0 in timeline.lanes:
        yield f"threads after the first {len(timeline.lanes) - 1} share one lane"


def _lanes(report: RunReport, timeline: Timeline, thrift: int) -> list[dict[str, Any]]:
    names = {p.pid: p.command[0].rpartition("/")[2] for p in report.processes if p.command}
    return [
        {
            "tid": str(tid),
            "name": clipped(f"{tid} {names.get(lane.pid, '')}"[:24] if tid else "other threads"),
            "busy": sorted(lane.busy.items()) if thrift < 8 else [],
        }
        for tid, lane in timeline.lanes.items()
    ]


def _plot(key: tuple[int, str, str], plot: Plot, began: float, thrift: int) -> dict[str, Any]:
    samples = plot.envelope.samples()[:: max(1, thrift // 4)]
    if plot.last and plot.last not in samples[-1:]:
        samples.append(plot.last)
    samples.sort(key=lambda sample: sample[0])
    return {
        "title": clipped(f"{key[2] or key[1]}"),
        "id": str(key[0]),
        "times": [round(time - began, 6) for time, _ in samples],
        "values": [value for _, value in samples],
        "labels": None if plot.labels is None else list(plot.labels),
        "isScattered": plot.has_several_places,
    }


def _frame(frame: Frame, source: int) -> tuple[str, str, int]:
    within = f"{frame.module}+{frame.offset}" if frame.module and frame.offset else frame.module
    place = f"{frame.file}:{frame.line}" if frame.file else within or ""
    return (
        clipped((frame.function or frame.pc) + frame_marks(frame)),
        clipped(place),
        source,
    )


def _tables(report: RunReport, top: int, most_rows: int) -> Iterator[tables.Table]:
    for watch in report.watches[:top]:
        writers = tables.of_writers(watch)
        yield writers._replace(title=f"{writers.title} ({tables.facts_of(watch)})")
    processes = [
        (p.pid, p.parent or "", 1 + len(p.threads), shlex.join(p.command), tables.outcome(p.exit))
        for p in report.processes
    ]
    yield tables.Table("Processes", (">pid", ">parent", ">threads", "command", "end"), processes, 4)
    yield from tables.of_run(report, most_rows)


def _table(table: tables.Table, top: int) -> dict[str, Any]:
    rows = table.rows[: table.length * top]
    return {
        "title": clipped(table.title),
        "columns": table.columns,
        "rows": [list(map(clipped, row)) for row in rows],
        "more": len(table.rows) - len(rows) + table.more,
        "note": table.note,
    }
