"""The timeline that everything writes to."""

from __future__ import annotations

from collections.abc import Callable

from tracer.engine.tracees import Thread
from tracer.events import NoteEvent
from tracer.output.base import Output


class Log:
    """`warn` repeats a warning on standard error, if the log goes elsewhere.

    `now` gives the time of the stop that is being handled. A note has that time too, or it would
    be later than the records that follow it.
    """

    def __init__(
        self, output: Output, warn: Callable[[NoteEvent], None], now: Callable[[], float]
    ) -> None:
        self.output = output
        # Whether each line must be out before the program goes on.
        self.is_live = False
        self.emit = output.emit
        # The pid for notes that concern no thread in particular.
        self.pid = 0
        self._warn = warn
        self._now = now

    def note(self, thread: Thread | None, message: str, level: str = "info") -> None:
        pid, tid = (thread.process.pid, thread.tid) if thread else (self.pid, self.pid)
        note = NoteEvent(time=self._now(), pid=pid, tid=tid, level=level, message=message)
        self.emit(note)
        if level != "info":
            self.output.flush()
            self._warn(note)

    def announce(self, thread: Thread, message: str) -> None:
        """Something that the user must act on."""
        self.note(thread, message, "notice")

    def warn(self, thread: Thread | None, message: str) -> None:
        self.note(thread, message, "warning")
