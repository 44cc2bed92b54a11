"""What every output does."""

from __future__ import annotations

from tracer.events import Event, LiveCall


class Output:
    """By itself, an output that drops everything."""

    def emit(self, event: Event) -> None: ...

    def call_entered(self, call: LiveCall) -> None: ...

    def call_finished(self, call: LiveCall) -> None: ...

    def flush(self) -> None: ...

    def close(self) -> None: ...
