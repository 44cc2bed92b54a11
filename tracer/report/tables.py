"""The report's tables as plain rows, for the terminal and for the page."""

from __future__ import annotations

import heapq
import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tracer.events import ThreadEvent
from tracer.output.lines import frame_place
from tracer.output.readback import variable
from tracer.output.snapshots import cycle_text, wait_text
from tracer.report.analysis import RunReport, WatchReport, Writer
from tracer.report.functions import CallNode, FunctionReport
from tracer.report.replay import call_text


class Table(NamedTuple):
    """A column whose name begins with `>` holds numbers. `length` scales the rows to show."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    length: int = 1
    # Rows that it would have with a greater `--top`.
    more: int = 0
    note: str = ""


def outcome(ended: int | str | None) -> str:
    if ended is None:
        return ""
    return f"killed by {ended}" if isinstance(ended, str) else f"exit {ended}"


def _seconds(value: float | None) -> str:
    return "" if value is None else f"{value:.6f}"


def _of_functions(functions: list[FunctionReport]) -> Table:
    columns = (">calls", ">seconds", ">overhead", ">own", ">own overhead", ">longest", ">no return")
    rows = [
        (
            f.calls,
            *map(_seconds, (f.seconds, f.overhead, f.own_seconds, f.own_overhead, f.longest)),
            f.not_returned or "",
            f.name,
        )
        for f in functions
    ]
    note = "Overhead is the part of the time to its left that tracing added, at the least."
    return Table("Functions", (*columns, "function"), rows, 2, note=note)


def _longest(roots: list[CallNode], room: int) -> set[int]:
    """The ids of the nodes that took longest, each with its callers."""
    edge, kept = [(-node.seconds, id(node), node) for node in roots], set[int]()
    heapq.heapify(edge)
    while edge and len(kept) < room:
        node = heapq.heappop(edge)[2]
        kept.add(id(node))
        for callee in node.callees:
            heapq.heappush(edge, (-callee.seconds, id(callee), callee))
    return kept


def _size(nodes: list[CallNode]) -> int:
    return sum(1 + _size(node.callees) for node in nodes)


def _tree_rows(nodes: list[CallNode], kept: set[int], indent: str | None) -> Iterator[list[object]]:
    shown = [node for node in nodes if id(node) in kept]
    for node in shown:
        branch, below = ("└ ", "  ") if node is shown[-1] else ("├ ", "│ ")
        name = node.name if indent is None else indent + branch + node.name
        yield [node.calls, _seconds(node.seconds), _seconds(node.overhead), name]
        yield from _tree_rows(node.callees, kept, "" if indent is None else indent + below)


def _of_call_tree(run: RunReport, top: int) -> Table:
    """Without any nesting it would repeat the table of functions."""
    roots = run.call_tree if any(node.callees for node in run.call_tree) else []
    rows = list(_tree_rows(roots, _longest(roots, 4 * top), None))
    columns = (">calls", ">seconds", ">overhead", "function")
    note = "The tree is too large to keep whole: its deepest and shortest calls are cut off."
    more = _size(roots) - len(rows)
    return Table("Call tree", columns, rows, 4, more, note * run.call_tree_is_cut)


def _of_snapshot(threads: list[ThreadEvent]) -> Table:
    rows = [
        (
            thread.tid,
            thread.name,
            f"{thread.state} in {thread.syscall.name}" if thread.syscall else thread.state,
            frame_place(thread.stack[0]) if thread.stack else "",
            wait_text(thread.waits_for) if thread.waits_for else "",
        )
        for thread in threads
    ]
    return Table("Threads", (">thread", "name", "state", "where", "waits for"), rows, 4)


def of_run(run: RunReport, top: int) -> Iterator[Table]:
    calls = [
        (c.count, f"{c.seconds:.6f}", c.errors or "", c.name, " ".join(c.errnos)) for c in run.calls
    ]
    slowest = [
        (f"{(call.duration or 0) - (call.unattended or 0):.6f}", call.tid, call_text(call))
        for call in run.slowest
    ]
    files = [(f.bytes_read, f.bytes_written, f.opens, f.kind, f.name) for f in run.files]
    tables = (
        Table("Deadlocks", ("cycle",), [[cycle_text(each)] for each in run.deadlocks], 4),
        _of_snapshot(run.snapshot),
        _of_functions(run.functions),
        _of_call_tree(run, top),
        Table("Calls", (">count", ">seconds", ">errors", "call", "errno"), calls, 2),
        Table("Slowest calls", (">seconds", ">thread", "call"), slowest),
        Table("Files and sockets", (">read", ">written", ">opens", "kind", "name"), files, 2),
        *(
            Table(title, (">count", "name"), [(count, name) for name, count in counts.items()])
            for title, counts in (("Signals", run.signals), ("Breakpoints", run.breakpoints))
        ),
    )
    return (table for table in tables if table.rows)


def _writer_row(writer: Writer) -> list[object]:
    who = writer.function or ("?" if writer.by == "instruction" else writer.by)
    place = f"{os.path.basename(writer.file)}:{writer.line}" if writer.file else ""
    if writer.syscall:
        who = f"the kernel, in {writer.syscall}()"
    if writer.caller:
        place = f"{place}, from {frame_place(writer.caller)}".removeprefix(", ")
    if writer.freed:
        place = f"{place}, freed in {frame_place(writer.freed)}".removeprefix(", ")
    return [writer.count, who, place, writer.tid or "others"]


def of_writers(watch: WatchReport) -> Table:
    rows = [_writer_row(writer) for writer in watch.writers]
    title = f"Watch {watch.id}: {watch.path or watch.expr}"
    return Table(title, (">changes", "by", "line", ">thread"), rows)


def facts_of(watch: WatchReport) -> str:
    facts = [f"{watch.changes} changes", f"{variable(watch.first)} -> {variable(watch.last)}"]
    facts += [f"range {watch.min} to {watch.max}"] * (watch.min is not None)
    facts += [f"{watch.reads} reads"] * bool(watch.reads)
    facts += [f"{watch.racy} racy"] * bool(watch.racy)
    return ", ".join(facts)
