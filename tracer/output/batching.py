"""Format events in batches: a loop runs several times faster than code between two stops."""

from __future__ import annotations

from tracer.events import Event, LiveCall
from tracer.output.base import Output


class Batched(Output):
    """It must be flushed often, which is what bounds it. A signal handler may do that."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._is_busy = False
        self._backlog: list[Event | LiveCall] = []
        # A call that was announced is here twice: for its entry, and for its end.
        vars(self).update(
            dict.fromkeys(("emit", "call_entered", "call_finished"), self._backlog.append)
        )

    def _catch_up(self) -> None:
        output, backlog = self._output, self._backlog.copy()
        self._backlog.clear()
        # An entry is passed on only if something other than its own end comes next.
        entered: LiveCall | None = None
        for item in backlog:
            if item is entered:
                output.call_finished(entered)
                entered = None
                continue
            if entered:
                output.call_entered(entered)
                entered = None
            if not isinstance(item, LiveCall):
                output.emit(item)
            elif item.announced and not item.entry_passed:
                item.entry_passed, entered = True, item
            else:
                output.call_finished(item)
        if entered:
            output.call_entered(entered)

    def flush(self) -> None:
        if not self._is_busy:
            self._is_busy = True
            try:
                self._catch_up()
                self._output.flush()
            finally:
                self._is_busy = False

    def close(self) -> None:
        self._is_busy = True
        self._catch_up()
        self._output.close()
