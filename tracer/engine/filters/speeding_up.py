"""Begin to capture calls once there have been enough for that to pay its way."""

from __future__ import annotations

import os

from tracer.engine import tracees
from tracer.engine.core.threads import real_thread
from tracer.engine.listeners import Handler
from tracer.engine.loop import STOPS_TO_BE_BUSY, Loop

# Loading the BPF programs takes about as long as this many stops.
_STOPS_BEFORE_CAPTURE = 2048


class SpeedingUp(Handler):
    def __init__(self, loop: Loop, uses_bpf: bool, uses_bursts: bool) -> None:
        self._loop = loop
        self._uses_bpf = uses_bpf
        self._uses_bursts = uses_bursts
        asked = os.environ.get("PYTRACE_CAPTURE_AFTER", "")
        self._stops_left = int(asked) if asked.isdecimal() else _STOPS_BEFORE_CAPTURE
        self._has_begun = False

    def busy(self, thread: tracees.Thread) -> None:
        self._count(STOPS_TO_BE_BUSY)

    def program_started(self, thread: tracees.Thread, attached: bool) -> None:
        self._count(0)

    def _count(self, stops: int) -> None:
        self._stops_left -= stops
        if self._stops_left > 0 or self._has_begun:
            return
        loop, self._has_begun = self._loop, True
        if self._uses_bursts:
            loop.allow_bursts()
        refusal = loop.load_bpf(captures=True) if self._uses_bpf and not loop.bpf else None
        if refusal and refusal.warning:
            loop.hooks.warning(None, refusal.warning)
        if self._uses_bpf and loop.bpf:
            loop.bpf.update_table()
            own_filters = {t.process for t in loop.threads.values() if t.has_own_filter()}
            for thread in loop.threads.values():
                thread.process.needs_entry_stops = thread.process in own_filters

    def wants_call(self, name: str) -> bool:
        return name in ("seccomp", "prctl")

    def call_exited(self, thread: tracees.Thread, call: tracees.SystemCall) -> None:
        """A call that the program's own filter refuses or kills for shows only at an entry stop."""
        if self._has_begun and real_thread(thread).has_own_filter():
            real_thread(thread).process.needs_entry_stops = True
