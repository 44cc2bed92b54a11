"""Wait for the next stop.

Waking a CPU that has gone idle costs more than a stop. So while stops follow each other closely
from another CPU, we poll for a moment before we sleep.
"""

from __future__ import annotations

import os

from tracer.linux.ptrace import raw_poll, raw_wait

# A poll takes about a microsecond. A sched_yield between them could cost a whole time slice.
_MOST_POLLS = 32
# How many stops in a tick make polling worth a try.
_STOPS_TO_POLL = 64
# Polling ends for this tick once it is out of credit. A stop that it finds earns 1.
_FIRST_CREDIT, _COST_OF_FAILURE = 16, 4


class Waiting:
    """`wait` gives what waitpid does, and leaves the status in `ptrace.wait_status`."""

    def __init__(self) -> None:
        self.wait = raw_wait
        self._stops = self._credit = 0

    def review(self, stops: int) -> None:
        """At each tick, with the count of all stops so far."""
        is_busy = stops - self._stops >= _STOPS_TO_POLL
        self._stops, self._credit = stops, _FIRST_CREDIT
        # On one CPU, a tracee could not run meanwhile.
        self.wait = self._poll if is_busy and len(os.sched_getaffinity(0)) > 1 else raw_wait

    def _poll(self) -> int:
        for _ in range(_MOST_POLLS):
            if tid := raw_poll():
                self._credit += 1
                return tid
        self._credit -= _COST_OF_FAILURE
        if self._credit <= 0:
            self.wait = raw_wait
        return raw_wait()
