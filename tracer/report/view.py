"""Draw a report. Everything from the log goes in as `Text`, so that none of it is markup."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence

from rich import box
from rich.console import JustifyMethod, RenderableType
from rich.table import Table
from rich.text import Text
from rich.tree import Tree

from syscalls.quoting import inert
from tracer.report import tables
from tracer.report.analysis import ProcessReport, RunReport, WatchReport
from tracer.report.replay import call_text

_BARS = "▁▂▃▄▅▆▇█"
_PLOT_WIDTH = 60
_MAX_TEXT = 240
_MAX_TREE_DEPTH = 24


def _text(content: object, style: str = "") -> Text:
    plain = str(content)
    return Text(inert(plain[:_MAX_TEXT]) + "…" * (len(plain) > _MAX_TEXT), style)


def _heading(title: str) -> Text:
    return Text.assemble("\n", _text(title, "bold cyan"))


def _table(content: tables.Table, top: int) -> Table:
    columns, rows, max_rows = content.columns, content.rows, content.length * top
    left_out = max(0, len(rows) - max_rows) + content.more
    more = f"and {left_out} more; see --top" if left_out else None
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, caption=more, caption_justify="left")
    for name in columns:
        is_number = name.startswith(">")
        justify: JustifyMethod = "right" if is_number else "left"
        table.add_column(name.lstrip(">"), justify=justify, no_wrap=is_number, overflow="fold")
    for row in rows[:max_rows]:
        table.add_row(*map(_text, row))
    return table


def _outcome(ended: int | str | None) -> Text:
    if ended is None:
        return Text("")
    return _text(f"  {tables.outcome(ended)}", "red" if ended else "green")


def _process_tree(processes: list[ProcessReport], max_rows: int) -> Tree:
    root = Tree("", hide_root=True)
    nodes: dict[int | None, tuple[Tree, int]] = {}
    for process in processes[:max_rows]:
        parent, depth = nodes.get(process.parent, (root, 0))
        label = Text.assemble(
            _text(process.pid, "bold"),
            " ",
            _text(shlex.join(process.command)),
            _outcome(process.exit),
        )
        node = parent.add(label)
        nodes[process.pid] = (node, depth + 1) if depth < _MAX_TREE_DEPTH else (parent, depth)
        for thread in process.threads[:max_rows]:
            node.add(Text.assemble(_text(f"thread {thread.tid}", "dim"), _outcome(thread.exit)))
        if len(process.threads) > max_rows:
            node.add(_text(f"and {len(process.threads) - max_rows} more threads", "dim"))
    if len(processes) > max_rows:
        root.add(_text(f"and {len(processes) - max_rows} more processes; see --top", "dim"))
    return root


def plot(samples: Sequence[tuple[float, float]], width: int = _PLOT_WIDTH) -> str:
    """A sparkline. Each column shows its sample that differs most from the previous value."""
    values = [value for _, value in samples]
    low, spread = min(values), max(values) - min(values) or 1
    began, span = samples[0][0], samples[-1][0] - samples[0][0]
    columns: list[list[float]] = [[] for _ in range(width)]
    for index, (time, value) in enumerate(samples):
        share = (time - began) / span if 0 < span < 1e12 else index / len(samples)
        columns[max(0, min(int(share * width), width - 1))].append(value)
    held, bars = values[0], ""
    for column in columns:
        shown = max(column, key=lambda value: abs(value - held), default=held)
        held = column[-1] if column else held
        bars += _BARS[round((shown - low) / spread * (len(_BARS) - 1))]
    return bars


def _watch(watch: WatchReport, max_rows: int) -> Iterator[RenderableType]:
    writers = tables.of_writers(watch)
    yield _heading(writers.title)
    yield _text(tables.facts_of(watch))
    if len(watch.samples) > 1:
        yield Text(plot(watch.samples), "yellow")
    if watch.writers:
        yield _table(writers, max_rows)
    if watch.calls_before_last_change:
        yield Text("Calls just before its last change:", "bold")
        yield from (_text(f"  {call_text(call)}") for call in watch.calls_before_last_change)


def draw(run: RunReport, max_rows: int) -> Iterator[RenderableType]:
    where = f" on {run.host}" if run.host else ""
    title = _text(shlex.join(run.argv) or "a run without its start record", "bold")
    yield Text.assemble(title, _text(f"{where}: {run.records} records in {run.seconds:.3f} s"))
    yield from (_text(f"warning: {message}", "yellow") for message in run.warnings)
    yield _heading("Processes")
    yield _process_tree(run.processes, 4 * max_rows)
    if run.threads_left_out:
        yield _text(f"and {run.threads_left_out} later processes and threads", "dim")
    for table in tables.of_run(run, max_rows):
        yield _heading(table.title)
        yield _table(table, max_rows)
        if table.note:
            yield _text(table.note, "dim")
    for watch in run.watches:
        yield from _watch(watch, max_rows)
