"""The interface of an output."""

from __future__ import annotations

from tracer.events import Event, LiveCall, LiveFunction, RepeatedCall


class Output:
    """The base class discards everything, so it also serves as the null output."""

    def emit(self, event: Event) -> None: ...

    def call_entered(self, call: LiveCall) -> None: ...

    def call_blocked(self, call: LiveCall, text: str, time: float) -> None:
        """It has a stack, and has not ended by `time`. `text` has its name and arguments."""

    def call_finished(self, call: LiveCall) -> None: ...

    def call_repeated(self, call: RepeatedCall) -> None:
        self.call_finished(call.whole())

    def function_entered(self, call: LiveFunction) -> None: ...

    def function_finished(self, call: LiveFunction) -> None:
        self.emit(call.event())

    def flush(self) -> None: ...

    def close(self) -> None: ...
