"""The tables of `-c`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from syscalls.quoting import inert
from tracer.events import CallTotal, FunctionTotal, SummaryEvent


class _Column(NamedTuple):
    """`cell` gets a row and the total."""

    title: str
    width: int
    cell: Callable[[CallTotal, CallTotal], object]


def _share(row: CallTotal, total: CallTotal) -> str:
    return f"{100 * row.seconds / total.seconds if total.seconds else 100.0 * (row is total):.2f}"


def _time(title: str, width: int, member: str) -> _Column:
    return _Column(title, width, lambda row, _: f"{getattr(row, member):.6f}")


def _average(title: str, member: str) -> _Column:
    return _Column(
        title, 11, lambda row, _: int(min(getattr(row, member), 1e12) * 1e6 / max(row.calls, 1))
    )


_NAME = _Column("syscall", 16, lambda row, _: inert(row.name))
COLUMNS = {
    name.replace("-", dash): column
    for names, column in {
        "time-percent time": _Column("% time", 6, _share),
        "total-time time-total": _time("seconds", 11, "seconds"),
        "min-time shortest time-min": _time("shortest", 8, "shortest"),
        "max-time longest time-max": _time("longest", 8, "longest"),
        "avg-time time-avg": _average("usecs/call", "seconds"),
        "wall-total total-wall": _time("wall-total", 11, "wall_seconds"),
        "wall-min min-wall": _time("wall-min", 8, "wall_shortest"),
        "wall-max max-wall": _time("wall-max", 8, "wall_longest"),
        "wall-avg avg-wall": _average("wall-avg", "wall_seconds"),
        "calls count": _Column("calls", 9, lambda row, _: row.calls),
        "errors error": _Column("errors", 9, lambda row, _: row.errors or ""),
        "name syscall syscall-name": _NAME,
    }.items()
    for name in names.split()
    for dash in "-_"
}
_USUAL = ("time", "total-time", "avg-time", "calls", "errors", "name")


def _total(rows: Sequence[CallTotal]) -> CallTotal:
    combining: dict[str, Callable[..., float]] = {
        **dict.fromkeys(("calls", "errors", "seconds", "wall_seconds"), sum),
        **dict.fromkeys(("shortest", "wall_shortest"), min),
        **dict.fromkeys(("longest", "wall_longest"), max),
    }
    total = CallTotal("total")
    for member, combine in combining.items():
        setattr(total, member, combine(getattr(row, member) for row in rows))
    return total


def _call_lines(rows: Sequence[CallTotal], names: Sequence[str]) -> Iterator[str]:
    columns = [COLUMNS[name] for name in names or _USUAL if name in COLUMNS]
    columns += [_NAME] * (_NAME not in columns)
    total = _total(rows)
    cells = [[str(column.cell(row, total)) for column in columns] for row in (*rows, total)]
    widths = [max(c.width, *(len(row[i]) for row in cells)) for i, c in enumerate(columns)]

    def line(texts: Sequence[str]) -> str:
        padded = (
            text.ljust(width) if column is _NAME else text.rjust(width)
            for column, text, width in zip(columns, texts, widths, strict=True)
        )
        return " ".join(padded).rstrip() + "\n"

    rule = " ".join("-" * width for width in widths) + "\n"
    yield line([column.title for column in columns])
    yield from (rule, *map(line, cells[:-1]), rule, line(cells[-1]))


def _function_lines(rows: Sequence[FunctionTotal]) -> Iterator[str]:
    yield "    seconds    overhead  usecs/call     longest     calls function\n"
    yield "----------- ----------- ----------- ----------- --------- ----------------\n"
    for row in rows:
        average = int(min(row.seconds, 1e12) * 1e6 / max(row.calls, 1))
        times = f"{row.seconds:11.6f} {row.overhead:11.6f} {average:11} {row.longest:11.6f}"
        yield inert(f"{times} {row.calls:9} {row.name}") + "\n"


def summary_lines(event: SummaryEvent, columns: Sequence[str]) -> Iterator[str]:
    if event.calls:
        yield from _call_lines(event.calls, columns)
    if event.functions:
        yield from _function_lines(event.functions)
    if event.triggers:
        yield "    id      hits kind      state     trigger\n"
        yield "------ --------- --------- --------- ----------------\n"
        for row in event.triggers:
            yield inert(f"{row.id:6} {row.hits:9} {row.kind:9} {row.state:9} {row.expr}") + "\n"
