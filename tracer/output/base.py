"""The interface of an output."""

from __future__ import annotations

from tracer.events import Event, LiveCall


class Output:
    """The base class discards everything, so it also serves as the null output."""

    def emit(self, event: Event) -> None: ...

    def call_entered(self, call: LiveCall) -> None: ...

    def call_finished(self, call: LiveCall) -> None: ...

    def flush(self) -> None: ...

    def close(self) -> None: ...
