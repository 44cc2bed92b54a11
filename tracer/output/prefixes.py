"""What begins a line of the text log: the thread, the times, the call's number and the pc."""

from __future__ import annotations

import time

from syscalls.quoting import escape_bracketed, inert
from tracer.events import CallExtras, TextStyle

# When a line begins with the thread id.
PID_IF_SEVERAL, PID_ALWAYS, PID_NEVER = range(3)


def seconds(value: float, digits: int) -> str:
    """Truncate to `digits` decimal places, as strace does."""
    return f"{value:.9f}"[: digits - 9 or None].rstrip(".")


class Prefixes:
    """`threads` are those that are traced now."""

    def __init__(self, style: TextStyle, pid_style: int) -> None:
        self.threads: set[int] = set()
        self.is_stamped = (
            style.show_pc
            or style.show_number
            or style.show_command
            or (style.clock_digits, style.relative_digits) != (None, None)
        )
        self._style = style
        self._pid_style = pid_style
        self._previous_time: float | None = None
        # For lines that do not say: each thread's latest command name and call number.
        self.commands: dict[int, str] = {}
        self._numbers: dict[int, int] = {}

    def forget(self, tid: int) -> None:
        self.threads.discard(tid)
        self.commands.pop(tid, None)
        self._numbers.pop(tid, None)

    def of(self, tid: int, moment: float, extras: CallExtras | None = None) -> str:
        name = self.commands.get(tid)
        command = f"<{escape_bracketed(name.encode(errors='replace'))}>" if name else ""
        if self._pid_style == PID_ALWAYS:
            prefix = f"{tid}{command} " if command else f"{tid:<5} "
        elif self._pid_style == PID_IF_SEVERAL and len(self.threads) > 1:
            prefix = f"[pid {tid:5}{command}] "
        else:
            prefix = ""
        if extras and extras.contexts and "thread" in extras.contexts:
            prefix += f"[{inert(extras.contexts['thread'])}] "
        return prefix + self._stamps(tid, moment, extras) if self.is_stamped else prefix

    def _stamps(self, tid: int, moment: float, extras: CallExtras | None) -> str:
        style, text = self._style, ""
        if style.clock_digits is not None:
            whole, point, fraction = seconds(moment, style.clock_digits).partition(".")
            if not style.clock_is_epoch:
                whole = time.strftime("%H:%M:%S", time.localtime(min(abs(int(whole)), 1 << 40)))
            text = f"{whole}{point}{fraction} "
        if style.relative_digits is not None:
            elapsed = max(0.0, moment - (self._previous_time or moment))
            self._previous_time = moment
            whole, point, fraction = seconds(elapsed, style.relative_digits).partition(".")
            relative = f"{whole:>6}{point}{fraction}"
            text += f"(+{relative}) " if text else f"{relative} "
        if style.show_number:
            if extras and extras.number is not None:
                self._numbers[tid] = extras.number
            text += f"[{self._numbers.get(tid, 0):4}] "
        if style.show_pc:
            pc, width = extras and extras.pc, 8 if extras and extras.abi else 16
            text += f"[{'?' * width}] " if pc is None else f"[{pc:0{width}x}] "
        return text


class PlainPrefixes(dict[int, str]):
    """By tid, for a style without stamps. Clear it when threads come or go."""

    def __init__(self, prefixes: Prefixes) -> None:
        self._prefixes = prefixes

    def __missing__(self, tid: int) -> str:
        prefix = self[tid] = self._prefixes.of(tid, 0)
        return prefix
