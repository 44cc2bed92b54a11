"""Queue events and format them in batches.

Python code runs several times slower just after a context switch than in a loop, so formatting at
each ptrace stop would cost more.
"""

from __future__ import annotations

from tracer.events import Event, LiveCall, LiveFunction, RepeatedCall
from tracer.output.base import Output


class Batched(Output):
    """The queue has no limit, so call `flush` often. That is safe from a signal handler."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._is_draining = False
        self._backlog: list[Event | LiveCall | RepeatedCall | LiveFunction] = []
        # Bind the methods straight to `append`, which saves a Python call for each event.
        # A call with `announced` set is queued twice: at its entry and at its end.
        queued: tuple[str, ...] = ("emit", "call_entered", "call_finished", "call_repeated")
        queued += ("function_entered", "function_finished")
        vars(self).update(dict.fromkeys(queued, self._backlog.append))

    def call_blocked(self, call: LiveCall, text: str, time: float) -> None:
        self._is_draining = True
        try:
            self._drain()
            self._output.call_blocked(call, text, time)
        finally:
            self._is_draining = False

    def _drain(self) -> None:
        output, backlog = self._output, self._backlog.copy()
        self._backlog.clear()
        # If a call's exit directly follows its entry, the output is given only the exit.
        entered: LiveCall | None = None
        for item in backlog:
            if item is entered:
                output.call_finished(entered)
                entered = None
                continue
            if entered:
                output.call_entered(entered)
                entered = None
            if isinstance(item, RepeatedCall):
                output.call_repeated(item)
            elif isinstance(item, LiveFunction):
                is_entry, item.entry_passed = item.announced and not item.entry_passed, True
                (output.function_entered if is_entry else output.function_finished)(item)
            elif not isinstance(item, LiveCall):
                output.emit(item)
            elif item.announced and not item.entry_passed:
                item.entry_passed, entered = True, item
            else:
                output.call_finished(item)
        if entered:
            output.call_entered(entered)

    def flush(self) -> None:
        if not self._is_draining:
            self._is_draining = True
            try:
                self._drain()
                self._output.flush()
            finally:
                self._is_draining = False

    def close(self) -> None:
        self._is_draining = True
        self._drain()
        self._output.close()
