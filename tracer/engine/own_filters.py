"""A program's own seccomp filter can outrank ours and hide calls, so then every call stops."""

from __future__ import annotations

from tracer.engine import views
from tracer.engine.control import Control
from tracer.engine.handler import Handler
from tracer.engine.tracees import real_thread

FILTER_CALLS = frozenset(("seccomp", "prctl"))
_INSTALLING = {"seccomp": (0, 1), "prctl": (22,)}


class OwnFilters(Handler):
    def __init__(self, control: Control, logs_calls: bool) -> None:
        self._control = control
        self._logs_calls = logs_calls

    def wants_call(self, name: str) -> bool:
        return name in FILTER_CALLS

    def call_entered(self, view: views.Thread, call: views.SystemCall) -> None:
        thread = real_thread(view)
        if call.arguments[0] & 0xFFFFFFFF in _INSTALLING[call.name]:
            process = thread.process
            self._control.hold_others(thread)
            process.has_own_filter = True
            process.stops_at_calls |= self._logs_calls
            thread.space.stops_at_calls |= thread.space.instrumented
