"""Text in the format of `strace -f`."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from msgspec.structs import replace

from syscalls.call import Later
from syscalls.quoting import inert
from syscalls.values import Value
from tracer import events
from tracer.events import CallExtras, Event, LiveCall, LiveFunction, RepeatedCall, TextStyle
from tracer.linux import wall_clock
from tracer.output import lines
from tracer.output.base import Output
from tracer.output.prefixes import PID_IF_SEVERAL, PlainPrefixes, Prefixes, seconds
from tracer.output.sink import Sink

if TYPE_CHECKING:
    from tracer.output.colours import Palette

_YELLOW, _MAGENTA, _CYAN, _DIM = "33", "35", "36", "2"
_COLOURS = {
    events.WatchEvent: _YELLOW,
    events.BreakEvent: _YELLOW,
    events.SignalEvent: _MAGENTA,
    events.FunctionEvent: _CYAN,
}
_HITS = (events.WatchEvent, events.BreakEvent)
_ENDINGS = (events.ExitEvent, events.DetachEvent)
# Where the program writes too, a call's line stays whole unless the call blocks for this long.
_BLOCKED_SECONDS = 0.05


def _palette(colour: str, sink: Sink) -> Palette | None:
    is_suitable = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    if colour == "always" or (colour == "auto" and sink.is_terminal and is_suitable):
        from tracer.output.colours import Palette

        return Palette()
    return None


class TextOutput(Output):
    """A call is normally written as one line, at syscall exit.

    Its entry is written early on a terminal, at a flush, or if another event comes first.
    """

    def __init__(self, sink: Sink, style: TextStyle, pid_style: int, colour: str = "auto") -> None:
        self._sink = sink
        self._pid_style = pid_style
        self._palette = _palette(colour, sink)
        self.restyle(style)
        # The threads whose last call was of a 32-bit ABI, each with its name.
        self._narrow: dict[int, str] = {}
        # The call that has been entered and not finished, and the columns of its line so far.
        self._open: LiveCall | None = None
        self._written = 0
        # The function that has been entered, if nothing has been written since.
        self._entered: LiveFunction | None = None

    def restyle(self, style: TextStyle) -> None:
        self._style = style
        self._prefixes = Prefixes(style, self._pid_style)
        self._plain_prefixes = PlainPrefixes(self._prefixes)
        is_adorned = self._palette or self._prefixes.is_stamped or style.show_names
        self._is_plain = not is_adorned and style.duration_digits is None

    def function_entered(self, call: LiveFunction) -> None:
        if self._entered:
            self._show_function_entry()
        if self._open:
            self._mark_unfinished(self._open)
        self._entered = call

    def function_finished(self, call: LiveFunction) -> None:
        if self._entered is call:
            self._entered = None
        elif self._entered:
            self._show_function_entry()
        event, digits = call.event(), self._style.duration_digits
        line = lines.function_line(event, call.is_entry_shown, 6 if digits is None else digits)
        if self._is_plain and not (self._open or event.stack):
            self._sink.write(
                f"{self._plain_prefixes[event.tid]}{line}\n".encode(errors="backslashreplace")
            )
        else:
            time = event.time + event.duration * call.is_entry_shown
            self._sink.write(
                self._adorned(event, line, event.tid, time).encode(errors="backslashreplace")
            )

    def _show_function_entry(self) -> None:
        call, self._entered = self._entered, None
        assert call
        call.is_entry_shown, event = True, replace(call.event(), stack=None)
        line = self._adorned(event, lines.function_entry_line(event), event.tid, event.time)
        self._sink.write(line.encode(errors="backslashreplace"))

    def call_entered(self, call: LiveCall) -> None:
        if self._entered:
            self._show_function_entry()
        if self._open:
            self._mark_unfinished(self._open)
        self._open = call
        if self._sink.is_terminal:
            self._show_entry(call)

    def call_blocked(self, call: LiveCall, text: str, time: float) -> None:
        """The stack follows the call's entry if that is the last line, or else a heading."""
        if self._entered:
            self._show_function_entry()
        is_last = self._open is call
        if self._open:
            self._mark_unfinished(self._open)
        heading = ""
        if not is_last:
            prefix = self._prefixes.of(call.tid, time, call.extras)
            heading = f"{prefix}{self._coloured(f'--- blocked in {text} ---', _DIM)}\n"
        call.is_stack_shown = True
        stack = self._stack(call.extras.stack if call.extras else None)
        self._sink.write((heading + stack).encode())

    def _coloured(self, line: str, colour: str) -> str:
        return f"\x1b[{colour}m{line}\x1b[0m" if self._palette else line

    def _stack(self, frames: list[events.Frame] | None) -> str:
        return lines.stack_lines(frames, self._style) if frames else ""

    def call_finished(self, call: LiveCall) -> None:
        if self._entered:
            self._show_function_entry()
        if (
            self._is_plain
            and call.ret is not None
            and not (self._open or call.extras or self._narrow)
            and call.shown is None
        ):
            like = call.like or call
            if not like.as_text:
                result = lines.failure(call.errno, call.error_number) if call.errno else call.result
                like.as_text = f"{call.name}({lines.arguments(call.values)})", f" = {result}\n"
            self._write_plain(call.tid, *like.as_text)
            return
        if self._open is not call:
            if self._open:
                self._mark_unfinished(self._open)
            self._written = 0
        self._open = None
        if call.ret is None and call.shown is None and _arguments_at_entry(call) < len(call.values):
            self._show_entry(call)
        if call.shown is None:
            prefix, name = self._opening(call), call.name
            rest = f"({self._listed(call, call.values)}"
        else:
            prefix, name, rest = self._continuation(call, call.shown)
        width, self._written = self._written + len(prefix) + len(name) + len(rest), 0
        if self._palette:
            name, rest = self._palette.paint("syscall", name), self._palette.arguments(rest)
        if call.detached:
            ending = " <detached ...>\n"
        else:
            ending = f"){' ' * (self._style.column - width - 2)} = {self._result(call)}\n"
        self._sink.write(f"{prefix}{name}{rest}{ending}".encode())
        if call.extras:
            self._write_extras(call, call.extras)

    def call_repeated(self, call: RepeatedCall) -> None:
        formatted = call.like.as_text
        if formatted and not (self._open or self._narrow or self._entered):
            self._write_plain(call.tid, *formatted)
        else:
            self.call_finished(whole := call.whole())
            call.like.as_text = whole.as_text

    def _write_plain(self, tid: int, start: str, ending: str) -> None:
        line = (self._plain_prefixes[tid] + start).ljust(self._style.column - 1) + ending
        self._sink.write(line.encode())

    def _listed(self, call: LiveCall, values: list[Value], first: int = 0) -> str:
        if not self._style.show_names:
            return lines.arguments(values)
        from syscalls.argument_names import shown_names

        named = zip(shown_names(call.name, call.names)[first:], map(str, values), strict=False)
        return ", ".join(f"{name}={text}" for name, text in named if text)

    def _opening(self, call: LiveCall) -> str:
        """The prefix of a call's first line. Any change of personality is written before it."""
        extras = call.extras
        tid = (extras and extras.former_tid) or call.tid
        if extras and extras.comm:
            self._prefixes.commands[tid] = extras.comm
        if (abi := extras.abi if extras else None) != self._narrow.get(tid):
            self._narrow.pop(tid, None)
            if abi:
                self._narrow[tid] = abi
            if self._pid_style == PID_IF_SEVERAL and not self._style.quiet_personality:
                bits = 32 if abi else 64
                self._sink.write(b"[ Process PID=%d runs in %d bit mode. ]\n" % (tid, bits))
        return self._prefixes.of(tid, call.time, extras)

    def _continuation(self, call: LiveCall, shown: int) -> tuple[str, str, str]:
        if call.ret is not None:
            rest = self._listed(call, call.values[shown:], shown)
        else:
            rest = " <unfinished ...>" if shown < len(call.values) and not call.detached else ""
        if self._written:
            return "", "", rest
        prefix = self._prefixes.of(call.tid, call.time + (call.duration or 0), call.extras)
        return f"{prefix}<... ", call.name, f" resumed>{rest}"

    def _result(self, call: LiveCall) -> str:
        if call.errno:
            text = lines.failure(call.errno, call.error_number)
        else:
            text = "?" if call.result is None else str(call.result)
        if self._palette:
            text = self._palette.paint("error" if call.errno else "retval", text)
        if extras := call.extras:
            if extras.poked:
                text += " (INJECTED: args, retval)" if extras.injected else " (INJECTED: args)"
            elif extras.injected:
                text += " (INJECTED)"
            text += " (DELAYED)" * extras.delayed
        if self._style.duration_digits is not None and call.duration is not None:
            if extras and extras.unattended:
                text += f" (UNATTENDED {extras.unattended:.3f})"
            text += f" <{seconds(call.duration, self._style.duration_digits)}>"
        if extras and extras.values:
            text += inert(lines.printed_values(extras.values, extras.shown))
        return text

    def _write_extras(self, call: LiveCall, extras: CallExtras) -> None:
        text = "".join(f" {inert(remark)}\n" for remark in extras.remarks or ())
        text += "".join(lines.dump_lines(call.name, extras.data or [], extras.data_messages))
        # As in strace, a result is followed by its stack, even if that was shown while it blocked.
        if call.ret is not None or not call.is_stack_shown:
            text += self._stack(extras.stack)
        self._sink.write(text.encode())

    def _show_entry(self, call: LiveCall, ending: str = "") -> None:
        if call.shown is not None:
            self._sink.write(ending.encode())
            return
        call.shown = _arguments_at_entry(call)
        arguments = self._listed(call, call.entry[: call.shown])
        if arguments and call.shown < len(call.values):
            arguments += ", "
        prefix, name = self._opening(call), call.name
        self._written = len(prefix) + len(name) + 1 + len(arguments)
        if self._palette:
            name, arguments = (
                self._palette.paint("syscall", name),
                self._palette.arguments(arguments),
            )
        self._sink.write(f"{prefix}{name}({arguments}{ending}".encode())

    def _mark_unfinished(self, call: LiveCall, mark: str = "unfinished") -> None:
        self._show_entry(call, f" <{mark} ...>\n")
        self._open, self._written = None, 0

    def emit(self, event: Event) -> None:
        if self._entered:
            self._show_function_entry()
        if type(event) in _HITS and self._is_plain and not (self._open or event.stack):
            line = f"{self._plain_prefixes[event.tid]}{lines.event_line(event)}\n"
            self._sink.write(line.encode(errors="backslashreplace"))
            return
        # The event may change the number of threads, which decides whether lines have `[pid N]`.
        self._plain_prefixes.clear()
        if isinstance(event, events.ExitEvent) and event.superseded:
            self._follow_change_of_id(event)
        elif event.comm:
            if self._open:
                self._show_entry_if_renamed(self._open, event)
            self._prefixes.commands[event.tid] = event.comm
        text = self._text(event)
        if text:
            if self._open:
                self._mark_unfinished(self._open)
            self._sink.write(text.encode(errors="backslashreplace"))
        if type(event) in _ENDINGS:
            self._prefixes.forget(event.tid)
            self._narrow.pop(event.tid, None)

    def _follow_change_of_id(self, event: events.ExitEvent) -> None:
        call = self._open
        if call and ((call.extras and call.extras.former_tid) or call.tid) == event.tid:
            self._mark_unfinished(call, f"pid changed to {event.pid}")

    def _show_entry_if_renamed(self, call: LiveCall, event: Event) -> None:
        """An execve's line has the old command, and its entry would later bring that back."""
        if call.tid == event.tid:
            self._show_entry(call)

    def _is_quiet_about(self, event: events.ExitEvent) -> bool:
        style = self._style
        if event.signal:
            return style.shown_signals is not None and event.signal not in style.shown_signals
        return style.quiet_superseded if event.superseded else style.quiet_exit

    def _text(self, event: Event) -> str:
        line = lines.event_line(event)
        if line is None:
            return self._message(event)
        tid = event.tid
        if isinstance(event, events.ExitEvent):
            if self._is_quiet_about(event):
                return ""
            tid = event.pid if event.superseded else tid
        return self._adorned(event, line, tid, event.time)

    def _adorned(self, event: Event, line: str, tid: int, time: float) -> str:
        if self._open:
            # -r times each prefix from the previous one, so format the earlier call's first.
            self._mark_unfinished(self._open)
        line, stack = (
            self._coloured(line, _COLOURS.get(type(event), _DIM)),
            self._stack(event.stack),
        )
        extras = None
        if self._style.show_pc:
            pc = lines.address(getattr(event, "pc", None))
            extras = CallExtras(pc=pc, abi=self._narrow.get(tid))
        return f"{self._prefixes.of(tid, time, extras)}{line}\n{stack}"

    def _message(self, event: Event) -> str:
        """Lines without a thread prefix: the summary, notes, and attach and detach messages."""
        if isinstance(event, events.SummaryEvent):
            from tracer.output.summary import summary_lines

            return "".join(summary_lines(event, self._style.summary_columns))
        tells_of_attaching = self._pid_style == PID_IF_SEVERAL and not self._style.quiet_attach
        if isinstance(event, events.NoteEvent):
            # In text, a blocked call shows its entry in place of a note.
            if event.call or (event.level == "info" and self._style.quiet_attach):
                return ""
            is_shown = tells_of_attaching or event.message != events.LIMIT_REACHED
            return note_line(event) if is_shown else ""
        if isinstance(event, events.StartEvent):
            self._prefixes.threads = {event.tid}
            return ""
        if isinstance(event, events.SpawnEvent) and event.followed:
            self._prefixes.threads.add(event.child)
            message = f"Process {event.child} attached"
        elif isinstance(event, events.AttachEvent):
            self._prefixes.threads.update(event.threads)
            several = f" with {len(event.threads)} threads" if len(event.threads) > 1 else ""
            message = f"Process {event.pid} attached{several}"
        elif isinstance(event, events.DetachEvent):
            message = f"Process {event.tid} detached"
        else:
            return ""
        return f"pytrace: {message}\n" if tells_of_attaching else ""

    def flush(self) -> None:
        if self._entered and wall_clock.now() - self._entered.time >= _BLOCKED_SECONDS:
            self._show_function_entry()
        call = self._open
        if call and not (self._sink.is_shared and wall_clock.now() - call.time < _BLOCKED_SECONDS):
            self._show_entry(call)
        self._sink.flush()

    def close(self) -> None:
        if self._entered:
            self._show_function_entry()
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
