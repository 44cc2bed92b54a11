"""Text in the format of `strace -f`."""

from __future__ import annotations

import os
import time

from msgspec import Struct

from syscalls.call import Later
from syscalls.effects import MESSAGES, VECTORED
from syscalls.quoting import inert
from syscalls.values import OMITTED, Value
from tracer import events
from tracer.events import Event, LiveCall
from tracer.output import lines
from tracer.output.base import Output
from tracer.output.sink import Sink

_RESET, _BOLD, _RED, _YELLOW, _MAGENTA, _DIM = (f"\x1b[{n}m" for n in (0, 1, 31, 33, 35, 2))
_COLOURS = {events.WatchEvent: _YELLOW, events.BreakEvent: _YELLOW, events.SignalEvent: _MAGENTA}
_ENDINGS = (events.ExitEvent, events.DetachEvent)
# When a line begins with the thread id.
PID_IF_SEVERAL, PID_ALWAYS, PID_NEVER = range(3)


class TextStyle(Struct, frozen=True):
    """Each `*_digits` is the number of decimal places of that time, or None to omit it."""

    clock_digits: int | None = None
    clock_is_epoch: bool = False
    relative_digits: int | None = None
    duration_digits: int | None = None
    column: int = 40
    show_pc: bool = False
    quiet_attach: bool = False
    quiet_exit: bool = False
    # `+++ killed by SIG +++` is shown only for these signals; None means all.
    shown_signals: frozenset[str] | None = None


def _seconds(value: float, digits: int) -> str:
    """Truncate to `digits` decimal places, as strace does."""
    return f"{value:.9f}"[: digits - 9 or None].rstrip(".")


def _arguments(values: list[Value]) -> str:
    if OMITTED in values:
        values = [value for value in values if value is not OMITTED]
    return ", ".join(map(str, values))


class TextOutput(Output):
    """A call is normally written as one line, at syscall exit.

    Its entry is written early on a terminal, at a flush, or if another event comes first.
    """

    def __init__(self, sink: Sink, style: TextStyle, pid_style: int) -> None:
        self._sink = sink
        self._style = style
        self._pid_style = pid_style
        self._colour = (
            sink.is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
        )
        self._stamped = style.show_pc or (style.clock_digits, style.relative_digits) != (None, None)
        self._is_plain = not (self._colour or self._stamped) and style.duration_digits is None
        self._threads: set[int] = set()
        self._plain_prefixes: dict[int, str] = {}
        self._previous_time: float | None = None
        # The call that has been entered and not finished, and the columns of its line so far.
        self._open: LiveCall | None = None
        self._written = 0

    def call_entered(self, call: LiveCall) -> None:
        if self._open:
            self._mark_unfinished(self._open)
        self._open = call
        if self._sink.is_terminal:
            self._show_entry(call)

    def call_finished(self, call: LiveCall) -> None:
        if (
            self._is_plain
            and call.ret is not None
            and not (self._open or call.extras)
            and call.shown is None
        ):
            prefix = self._plain_prefixes.get(call.tid)
            if prefix is None:
                prefix = self._plain_prefixes[call.tid] = self._prefix(call.tid, call.time)
            start = f"{prefix}{call.name}({_arguments(call.values)})"
            result = lines.failure(call.errno, call.error_number) if call.errno else call.result
            self._sink.write(f"{start.ljust(self._style.column - 1)} = {result}\n".encode())
            return
        if self._open is not call:
            if self._open:
                self._mark_unfinished(self._open)
            self._written = 0
        self._open = None
        if call.ret is None and call.shown is None and _arguments_at_entry(call) < len(call.values):
            self._show_entry(call)
        if call.shown is None:
            prefix, name = self._prefix(call.tid, call.time, call), call.name
            rest = f"({_arguments(call.values)}"
        else:
            prefix, name, rest = self._continuation(call, call.shown)
        width, self._written = self._written + len(prefix) + len(name) + len(rest), 0
        if self._colour and name:
            name = f"{_BOLD}{name}{_RESET}"
        if call.detached:
            ending = " <detached ...>\n"
        else:
            ending = f"){' ' * (self._style.column - width - 2)} = {self._result(call)}\n"
        self._sink.write(f"{prefix}{name}{rest}{ending}".encode())
        if call.extras:
            self._write_extras(call, call.extras)

    def _continuation(self, call: LiveCall, shown: int) -> tuple[str, str, str]:
        if call.ret is not None:
            rest = _arguments(call.values[shown:])
        else:
            rest = " <unfinished ...>" if shown < len(call.values) and not call.detached else ""
        if self._written:
            return "", "", rest
        prefix = self._prefix(call.tid, call.time + (call.duration or 0), call)
        return f"{prefix}<... ", call.name, f" resumed>{rest}"

    def _result(self, call: LiveCall) -> str:
        if call.errno:
            text = lines.failure(call.errno, call.error_number)
            text = f"{_RED}{text}{_RESET}" if self._colour else text
        else:
            text = "?" if call.result is None else str(call.result)
        if call.extras:
            text += " (INJECTED)" * call.extras.injected + " (DELAYED)" * call.extras.delayed
        if self._style.duration_digits is not None and call.duration is not None:
            text += f" <{_seconds(call.duration, self._style.duration_digits)}>"
        return text

    def _write_extras(self, call: LiveCall, extras: events.CallExtras) -> None:
        vectored = call.name in VECTORED or call.name in MESSAGES
        text = "".join(lines.dump_lines(extras.data or [], vectored))
        self._sink.write((text + "".join(map(lines.frame_line, extras.stack or []))).encode())

    def _show_entry(self, call: LiveCall) -> None:
        if call.shown is not None:
            return
        call.shown = _arguments_at_entry(call)
        arguments = _arguments(call.entry[: call.shown])
        if arguments and call.shown < len(call.values):
            arguments += ", "
        prefix = self._prefix(call.tid, call.time, call)
        self._written = len(prefix) + len(call.name) + 1 + len(arguments)
        name = f"{_BOLD}{call.name}{_RESET}" if self._colour else call.name
        self._sink.write(f"{prefix}{name}({arguments}".encode())

    def _mark_unfinished(self, call: LiveCall) -> None:
        self._show_entry(call)
        self._sink.write(b" <unfinished ...>\n")
        self._open, self._written = None, 0

    def _prefix(self, tid: int, moment: float, call: LiveCall | None = None) -> str:
        if self._pid_style == PID_ALWAYS:
            prefix = f"{tid:<5} "
        elif self._pid_style == PID_IF_SEVERAL and len(self._threads) > 1:
            prefix = f"[pid {tid:5}] "
        else:
            prefix = ""
        return prefix + self._stamps(moment, call) if self._stamped else prefix

    def _stamps(self, moment: float, call: LiveCall | None) -> str:
        style, text = self._style, ""
        if style.clock_digits is not None:
            whole, point, fraction = _seconds(moment, style.clock_digits).partition(".")
            if not style.clock_is_epoch:
                whole = time.strftime("%H:%M:%S", time.localtime(int(whole)))
            text = f"{whole}{point}{fraction} "
        if style.relative_digits is not None:
            elapsed = max(0.0, moment - (self._previous_time or moment))
            self._previous_time = moment
            whole, point, fraction = _seconds(elapsed, style.relative_digits).partition(".")
            relative = f"{whole:>6}{point}{fraction}"
            text += f"(+{relative}) " if text else f"{relative} "
        if style.show_pc:
            pc = call.extras.pc if call and call.extras else None
            text += "[????????????????] " if pc is None else f"[{pc:016x}] "
        return text

    def emit(self, event: Event) -> None:
        # The event may change the number of threads, which decides whether lines have `[pid N]`.
        self._plain_prefixes.clear()
        text = self._text(event)
        if text:
            if self._open:
                self._mark_unfinished(self._open)
            self._sink.write(text.encode(errors="backslashreplace"))
        if type(event) in _ENDINGS:
            self._threads.discard(event.tid)

    def _text(self, event: Event) -> str:
        line = lines.event_line(event)
        if line is None:
            return self._message(event)
        tid = event.tid
        if isinstance(event, events.ExitEvent):
            shown = self._style.shown_signals
            if (
                (shown is not None and event.signal not in shown)
                if event.signal
                else self._style.quiet_exit
            ):
                return ""
            tid = event.pid if event.superseded else tid
        if self._open:
            # -r times each prefix from the previous one, so format the earlier call's first.
            self._show_entry(self._open)
        if self._colour:
            line = f"{_COLOURS.get(type(event), _DIM)}{line}{_RESET}"
        stack = "".join(map(lines.frame_line, event.stack)) if event.stack else ""
        return f"{self._prefix(tid, event.time)}{line}\n{stack}"

    def _message(self, event: Event) -> str:
        """Lines without a thread prefix: the summary, notes, and attach and detach messages."""
        if isinstance(event, events.SummaryEvent):
            return "".join(lines.summary_lines(event))
        if isinstance(event, events.NoteEvent):
            if event.level == "info" and self._style.quiet_attach:
                return ""
            return note_line(event)
        if isinstance(event, events.StartEvent):
            self._threads = {event.tid}
            return ""
        if isinstance(event, events.SpawnEvent) and event.followed:
            self._threads.add(event.child)
            message = f"Process {event.child} attached"
        elif isinstance(event, events.AttachEvent):
            self._threads.update(event.threads)
            several = f" with {len(event.threads)} threads" if len(event.threads) > 1 else ""
            message = f"Process {event.pid} attached{several}"
        elif isinstance(event, events.DetachEvent):
            message = f"Process {event.tid} detached"
        else:
            return ""
        shown = self._pid_style == PID_IF_SEVERAL and not self._style.quiet_attach
        return f"pytrace: {message}\n" if shown else ""

    def flush(self) -> None:
        if self._open:
            self._show_entry(self._open)
        self._sink.flush()

    def close(self) -> None:
        if self._open:
            self._mark_unfinished(self._open)
        self._sink.close()


def note_line(note: events.NoteEvent) -> str:
    level = "" if note.level in ("info", "notice") else f"{note.level}: "
    return inert(f"pytrace: {level}{note.message}") + "\n"


def _arguments_at_entry(call: LiveCall) -> int:
    """How many leading arguments can be shown at syscall entry."""
    for index, value in enumerate(call.entry):
        if type(value) is Later:
            return index
    return len(call.values)
