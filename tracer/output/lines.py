"""The text of each kind of event, without its prefix."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from msgspec import UNSET

from syscalls.facts import IOVECS, MSGHDR, calls_with_any
from syscalls.quoting import inert
from tracer import events

_RESTARTS = {
    "ERESTARTSYS": "To be restarted if SA_RESTART is set",
    "ERESTARTNOINTR": "To be restarted",
    "ERESTARTNOHAND": "To be restarted if no handler",
    "ERESTART_RESTARTBLOCK": "Interrupted by signal",
}
_DUMP_WIDTH = 16
_DEEPEST_INDENT = 40
_DUMP_CHARS = bytes(byte if 32 <= byte < 127 else ord(".") for byte in range(256))


def arguments(values: Iterable[object]) -> str:
    # An argument that is left out has no text.
    return ", ".join(filter(None, map(str, values)))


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


def address(text: str | None) -> int | None:
    """From a record, which may have anything there."""
    try:
        return int(text or "", 16) % (1 << 64)
    except ValueError:
        return None


def frame_place(frame: events.Frame) -> str:
    if frame.file:
        line = "?" if frame.line is None else frame.line
        return f"{frame.function or frame.pc} ({os.path.basename(frame.file)}:{line})"
    within = f"{os.path.basename(frame.module)}+{frame.offset}" if frame.module else frame.pc
    return f"{frame.function} ({within})" if frame.function else within


def _watch(event: events.WatchEvent) -> str:
    subject, old, new = event.path or event.expr, event.old, event.new
    shown = event.shown
    # Some changes, as of a vector's capacity, show only in the raw members.
    if (
        shown
        and "old" in shown
        and "new" in shown
        and (shown["old"] != shown["new"] or event.access == "read")
    ):
        subject, old, new = event.shown_path or subject, shown["old"], shown["new"]
    change = f"read {new}" if event.access == "read" else f"{old} -> {new}"
    if event.by == "instruction":
        cause = place(event.function, event.file, event.line, event.pc)
        cause = f"in {os.path.basename(event.module)} {cause}" if event.module else cause
    elif event.by == "kernel":
        cause = f"by the kernel in {event.syscall}()" if event.syscall else "by the kernel"
    else:
        cause = "by an unknown writer"
    if event.caller:
        cause += f", from {frame_place(event.caller)}"
    if event.freed:
        cause += f", freed in {frame_place(event.freed)}"
    return f"watch {subject}: {change} {cause}{' (racy)' if event.racy else ''}"


def _exit(event: events.ExitEvent) -> str:
    if event.superseded:
        return f"superseded by execve in pid {event.tid}"
    if event.signal:
        return f"killed by {event.signal}{' (core dumped)' if event.core_dumped else ''}"
    return f"exited with {event.code}"


def _indent(event: events.FunctionEvent) -> str:
    return "  " * min(event.depth, _DEEPEST_INDENT)


def _invocation(event: events.FunctionEvent) -> str:
    shown = event.shown or {}
    arguments = [
        f"{name}={shown.get(events.argument_key(name), value) if shown else value}"
        for name, value in event.args.items()
    ]
    return f"{event.name}({', '.join(arguments)}{', ...' * event.registers})"


def function_entry_line(event: events.FunctionEvent) -> str:
    return inert(f"{_indent(event)}--- {_invocation(event)} <unfinished ...> ---")


def function_line(event: events.FunctionEvent, is_resumed: bool, digits: int = 6) -> str:
    body = f"<... {event.name} resumed>" if is_resumed else _invocation(event)
    if not event.returned:
        body += " <detached ...>" if event.detached else " = ? (did not return)"
    elif event.ret is not UNSET:
        body += f" = {event.shown.get('ret', event.ret) if event.shown else event.ret}"
    printed = printed_values(event.values, event.shown) if event.values else ""
    return inert(f"{_indent(event)}--- {body} <{event.duration:.{digits}f}>{printed} ---")


def printed_values(values: Mapping[str, object], shown: Mapping[str, str] | None) -> str:
    return "".join(f", {text} = {(shown or {}).get(text, value)}" for text, value in values.items())


def event_line(event: events.Event) -> str | None:
    """The `--- ... ---` or `+++ ... +++` line of an event; None if its type has neither."""
    if isinstance(event, events.WatchEvent):
        body = _watch(event)
    elif isinstance(event, events.ExitEvent):
        return inert(f"+++ {_exit(event)} +++")
    elif isinstance(event, events.BreakEvent):
        body = f"break {event.location} {place(event.function, event.file, event.line, event.pc)}"
    elif isinstance(event, events.SignalEvent):
        body = f"{event.name} {event.info}"
    elif isinstance(event, events.StopEvent):
        body = f"stopped by {event.signal}"
    elif isinstance(event, events.FunctionEvent):
        return function_line(event, is_resumed=False)
    else:
        return None
    if event.values:
        body += printed_values(event.values, event.shown)
    return inert(f"--- {body} ---")


def frame_marks(frame: events.Frame) -> str:
    return " (inlined)" * frame.inlined + " (tail call)" * frame.tail_call


def stack_lines(frames: list[events.Frame], style: events.TextStyle) -> str:
    if style.show_interpreter:
        return "".join(map(frame_line, frames))
    return "".join([frame_line(frame) for frame in frames if not frame.interpreter])


@lru_cache(maxsize=4096)
def frame_line(frame: events.Frame) -> str:
    if frame.language == "python":
        folder = os.path.dirname(frame.file or "")
        return inert(f" > {frame_place(frame)}{f' in {folder}' if folder else ''}") + "\n"
    # A perf map has only the line on which a function begins.
    at = "defined at" if frame.language else "at"
    source = f" {at} {frame.file}:{frame.line}" if frame.file else ""
    where = f"[{frame.pc if frame.function else frame.file_offset or frame.offset or frame.pc}]"
    where += f" (addr2line {frame.offset})" if frame.file_offset else ""
    text = f" > {frame.module or '?'}({frame.function or ''}) {where}{source}{frame_marks(frame)}"
    return inert(text) + "\n"


def dump_lines(name: str, buffers: list[bytes], messages: list[int] | None) -> Iterator[str]:
    """`messages` has the number of buffers in each."""
    if messages is None:
        yield from _buffer_lines(buffers, name in calls_with_any(IOVECS, MSGHDR))
    for index, count in enumerate(messages or ()):
        yield f" = {count} buffers in vector {index}\n"
        yield from _buffer_lines(buffers[:count], True)
        buffers = buffers[count:]


def _buffer_lines(buffers: list[bytes], vectored: bool) -> Iterator[str]:
    for index, data in enumerate(buffers):
        if vectored and data:
            yield f" * {len(data)} bytes in buffer {index}\n"
        for offset in range(0, len(data), _DUMP_WIDTH):
            row = data[offset : offset + _DUMP_WIDTH]
            halves = f"{row[:8].hex(' '):23}  {row[8:].hex(' '):23}"
            yield f" | {offset:05x}  {halves}  {row.translate(_DUMP_CHARS).decode():16} |\n"
