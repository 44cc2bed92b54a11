"""Outputs that split or filter events, and pass them to other outputs."""

from __future__ import annotations

from collections.abc import Callable

from msgspec.structs import replace

from tracer import events
from tracer.events import Event, LiveCall, LiveFunction, RepeatedCall
from tracer.output.base import Output


class PerThread(Output):
    """`-ff`: an output for each thread. Each begins with the run's start record."""

    def __init__(self, open_output: Callable[[int, bool], Output]) -> None:
        self._open_output = open_output
        self._outputs: dict[int, Output] = {}
        self._start: events.StartEvent | None = None
        self._first_tid: int | None = None

    def _output_for(self, tid: int) -> Output:
        output = self._outputs.get(tid)
        if output is None:
            is_reopened = tid == self._first_tid
            output = self._outputs[tid] = self._open_output(tid, is_reopened)
            self._first_tid = self._first_tid or tid
            if self._start and not is_reopened:
                output.emit(replace(self._start, part=tid))
        return output

    def emit(self, event: Event) -> None:
        if isinstance(event, events.StartEvent):
            self._start = event
            return
        self._output_for(event.tid).emit(event)
        if isinstance(event, events.ExitEvent | events.DetachEvent):
            self._outputs.pop(event.tid).close()

    def call_entered(self, call: LiveCall) -> None:
        former = call.extras and call.extras.former_tid
        self._output_for(former or call.tid).call_entered(call)

    def call_blocked(self, call: LiveCall, text: str, time: float) -> None:
        self._output_for(call.tid).call_blocked(call, text, time)

    def call_finished(self, call: LiveCall) -> None:
        self._output_for(call.tid).call_finished(call)

    def call_repeated(self, call: RepeatedCall) -> None:
        self._output_for(call.tid).call_repeated(call)

    def function_entered(self, call: LiveFunction) -> None:
        self._output_for(call.tid).function_entered(call)

    def function_finished(self, call: LiveFunction) -> None:
        self._output_for(call.tid).function_finished(call)

    def flush(self) -> None:
        for output in self._outputs.values():
            output.flush()

    def close(self) -> None:
        for output in self._outputs.values():
            output.close()


class SummaryOnly(Output):
    """`-c`: nothing but the start, the warnings and the summary."""

    def __init__(self, output: Output) -> None:
        self._output = output

    def emit(self, event: Event) -> None:
        is_warning = isinstance(event, events.NoteEvent) and event.level != "info"
        if is_warning or isinstance(event, events.StartEvent | events.SummaryEvent):
            self._output.emit(event)

    def function_finished(self, call: LiveFunction) -> None:
        """It is not even decoded."""

    def flush(self) -> None:
        self._output.flush()

    def close(self) -> None:
        self._output.close()
