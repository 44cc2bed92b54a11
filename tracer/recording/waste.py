"""Notice when stops that give no record slow a run down, and say why."""

from __future__ import annotations

import time

from tracer.engine.modes import Reason
from tracer.engine.tracees import Thread
from tracer.recording.log import Log, with_reason

# This many such stops take the program a few tenths of a second.
_SAMPLE = 10_000
# Our own CPU time is a fraction of what a stop costs the program.
_LEAST_SHARE_OF_TIME = 0.05


class Waste:
    """`what` says what these stops are for."""

    def __init__(self, log: Log, what: str) -> None:
        self._log = log
        self._what = what
        self._begin(0, 0)

    def _begin(self, wasted: int, total: int) -> None:
        self._mark = (wasted, total, time.monotonic(), time.process_time())

    def check(self, thread: Thread | None, wasted: int, total: int, reason: Reason) -> None:
        """`wasted` of the run's `total` stops so far were of this kind, most for `reason`."""
        wasted_before, total_before, began, cpu_before = self._mark
        if wasted - wasted_before < _SAMPLE:
            return
        is_most = 2 * (wasted - wasted_before) > total - total_before
        is_busy = time.process_time() - cpu_before > _LEAST_SHARE_OF_TIME * (
            time.monotonic() - began
        )
        self._begin(wasted, total)
        if is_most and is_busy:
            message = with_reason(f"the run is slow: most stops are for {self._what}", reason)
            self._log.say_why_slow(thread, message, "info" if reason.is_asked_for else "warning")
