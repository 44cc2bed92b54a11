"""The text of each kind of event, without its prefix."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import lru_cache

from syscalls.quoting import inert
from tracer import events

_RESTARTS = {
    "ERESTARTSYS": "To be restarted if SA_RESTART is set",
    "ERESTARTNOINTR": "To be restarted",
    "ERESTARTNOHAND": "To be restarted if no handler",
    "ERESTART_RESTARTBLOCK": "Interrupted by signal",
}
_DUMP_WIDTH = 16
_DUMP_CHARS = bytes(byte if 32 <= byte < 127 else ord(".") for byte in range(256))


@lru_cache(maxsize=256)
def failure(name: str, number: int) -> str:
    if name in _RESTARTS:
        return f"? {name} ({_RESTARTS[name]})"
    if name.startswith("ERRNO_"):
        return f"-1 (errno {number})"
    return f"-1 {name} ({os.strerror(number)})"


@lru_cache(maxsize=4096)
def place(function: str | None, file: str | None, line: int | None, pc: str | None) -> str:
    source = f" ({os.path.basename(file)}:{line})" if file else ""
    return f"in {function}{source}" if function else f"at {pc or 'a jump'}{source}"


def _watch(event: events.WatchEvent) -> str:
    subject = event.path or event.expr
    change = f"read {event.new}" if event.access == "read" else f"{event.old} -> {event.new}"
    if event.by == "instruction":
        cause = place(event.function, event.file, event.line, event.pc)
    elif event.by == "kernel":
        cause = f"by the kernel in {event.syscall}()" if event.syscall else "by the kernel"
    else:
        cause = "by an unknown writer"
    return f"watch {subject}: {change} {cause}{' (racy)' if event.racy else ''}"


def _exit(event: events.ExitEvent) -> str:
    if event.superseded:
        return f"superseded by execve in pid {event.tid}"
    if event.signal:
        return f"killed by {event.signal}{' (core dumped)' if event.core_dumped else ''}"
    return f"exited with {event.code}"


def event_line(event: events.Event) -> str | None:
    """The `--- ... ---` or `+++ ... +++` line of an event; None if its type has neither."""
    if isinstance(event, events.ExitEvent):
        return inert(f"+++ {_exit(event)} +++")
    if isinstance(event, events.WatchEvent):
        body = _watch(event)
    elif isinstance(event, events.BreakEvent):
        body = f"break {event.location} {place(event.function, event.file, event.line, event.pc)}"
    elif isinstance(event, events.SignalEvent):
        body = f"{event.name} {event.info}"
    elif isinstance(event, events.StopEvent):
        body = f"stopped by {event.signal}"
    else:
        return None
    if event.values:
        body += "".join(f", {expression} = {value}" for expression, value in event.values.items())
    return inert(f"--- {body} ---")


@lru_cache(maxsize=4096)
def frame_line(frame: events.Frame) -> str:
    source = f" at {frame.file}:{frame.line}" if frame.file else ""
    inlined = " (inlined)" if frame.inlined else ""
    text = f" > {frame.module or '?'}({frame.function or ''}) [{frame.pc}]{source}{inlined}"
    return inert(text) + "\n"


def dump_lines(buffers: list[bytes], vectored: bool) -> Iterator[str]:
    for index, data in enumerate(buffers):
        if vectored:
            yield f" * {len(data)} bytes in buffer {index}\n"
        for offset in range(0, len(data), _DUMP_WIDTH):
            row = data[offset : offset + _DUMP_WIDTH]
            halves = f"{row[:8].hex(' '):23}  {row[8:].hex(' '):23}"
            yield f" | {offset:05x}  {halves}  {row.translate(_DUMP_CHARS).decode():16} |\n"


def summary_lines(event: events.SummaryEvent) -> Iterator[str]:
    rule = "------ ----------- ----------- --------- --------- ----------------\n"
    total = events.CallTotal(
        "total",
        sum(row.calls for row in event.calls),
        sum(row.errors for row in event.calls),
        sum(row.seconds for row in event.calls),
    )

    def line(row: events.CallTotal) -> str:
        share = 100 * row.seconds / total.seconds if total.seconds else 100.0 * (row is total)
        each = int(row.seconds * 1e6 / max(row.calls, 1))
        counts = f"{row.calls:9} {row.errors or '':9}"
        return f"{share:6.2f} {row.seconds:11.6f} {each:11} {counts} {inert(row.name)}\n"

    if event.calls:
        yield "% time     seconds  usecs/call     calls    errors syscall\n"
        yield from (rule, *map(line, event.calls), rule, line(total))
    if event.triggers:
        yield "    id      hits kind      state     trigger\n"
        yield "------ --------- --------- --------- ----------------\n"
        for row in event.triggers:
            yield inert(f"{row.id:6} {row.hits:9} {row.kind:9} {row.state:9} {row.expr}") + "\n"
