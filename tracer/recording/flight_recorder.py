"""`--ring`: keep the last records in memory, and write them only on `history` and at the end."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice

from tracer import events
from tracer.engine.tracees import KeptCall
from tracer.events import Event, LiveCall, LiveFunction, RepeatedCall
from tracer.output.base import Output

_Record = Event | LiveCall | RepeatedCall | LiveFunction | KeptCall


class FlightRecorder(Output):
    """Nothing is formatted, and a captured call is not even decoded, unless it is written."""

    def __init__(self, output: Output, size: int) -> None:
        self.decode: Callable[[KeptCall], LiveCall | None] = lambda kept: None
        self._output = output
        self._records: deque[_Record] = deque(maxlen=size)
        self.keep: Callable[[_Record], None] = self._records.append

    def emit(self, event: Event) -> None:
        is_urgent = isinstance(event, events.NoteEvent) and event.level != "info"
        if isinstance(event, events.SummaryEvent):
            self.write()
        if is_urgent or isinstance(event, events.StartEvent | events.SummaryEvent):
            self._output.emit(event)
        else:
            self.keep(event)

    def call_finished(self, call: LiveCall) -> None:
        self.keep(call)

    def call_repeated(self, call: RepeatedCall) -> None:
        self.keep(call)

    def function_finished(self, call: LiveFunction) -> None:
        self.keep(call)

    @contextmanager
    def writing_through(self) -> Iterator[None]:
        keep, self.keep = self.keep, self._write
        try:
            yield
        finally:
            self.keep = keep
            self._output.flush()

    def write(self, count: int = 0, is_history: bool = False) -> None:
        """The last `count` records, or with 0 all. None is kept afterwards."""
        records = self._records
        for record in islice(records, max(0, len(records) - count) if count else 0, None):
            self._write(record, is_history)
        records.clear()

    def _write(self, record: _Record, is_history: bool = False) -> None:
        if isinstance(record, Event):
            self._output.emit(record)
        elif isinstance(record, LiveFunction):
            self._output.function_finished(record)
        else:
            call = record.whole() if isinstance(record, RepeatedCall) else record
            if live := call if isinstance(call, LiveCall) else self.decode(call):
                self._output.call_finished(live.as_history() if is_history else live)

    def flush(self) -> None:
        self._output.flush()

    def close(self) -> None:
        self.write()
        self._output.close()
