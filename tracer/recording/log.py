"""The timeline that everything writes to."""

from __future__ import annotations

from collections.abc import Callable

from tracer.engine.modes import Reason
from tracer.engine.tracees import Thread
from tracer.events import NoteEvent
from tracer.output.base import Output

_MOST_EXPLANATIONS = 256


class Log:
    """`warn` repeats a warning on standard error, if the log goes elsewhere.

    `now` gives the time of the stop that is being handled. A note has that time too, or it would
    be later than the records that follow it.
    """

    def __init__(
        self,
        output: Output,
        warn: Callable[[NoteEvent], None],
        now: Callable[[], float],
        explains: bool,
    ) -> None:
        self.output = output
        self.explains = explains
        self._explained: set[str] = set()
        self._has_said_why_slow = False
        self.emit = output.emit
        # The pid for notes that concern no thread in particular.
        self.pid = 0
        self._warn = warn
        self._now = now

    def note(
        self, thread: Thread | None, message: str, level: str = "info", time: float | None = None
    ) -> None:
        pid, tid = (thread.process.pid, thread.tid) if thread else (self.pid, self.pid)
        note = NoteEvent(time=time or self._now(), pid=pid, tid=tid, level=level, message=message)
        self.emit(note)
        if level != "info":
            self.output.flush()
            self._warn(note)

    def announce(self, thread: Thread, message: str) -> None:
        """Something that the user must act on."""
        self.note(thread, message, "notice")

    def warn(self, thread: Thread | None, message: str) -> None:
        self.note(thread, message, "warning")

    def explain(self, thread: Thread | None, how: str, reason: Reason | None = None) -> None:
        """Under `--explain`, say once how something is observed, and why not more cheaply."""
        if self.explains and len(self._explained) < _MOST_EXPLANATIONS:
            message = with_reason(how, reason)
            if message not in self._explained:
                self._explained.add(message)
                self.note(thread, message, "notice")

    def say_why_slow(self, thread: Thread | None, message: str, level: str = "warning") -> None:
        """A run gets one such note."""
        if not self._has_said_why_slow:
            self._has_said_why_slow = True
            self.note(thread, message, level)


def with_reason(text: str, reason: Reason | None) -> str:
    if reason is None:
        return text
    remedy = f"; to avoid that, {reason.remedy}" if reason.remedy else ""
    return f"{text}, because {reason.cause}{remedy}"
