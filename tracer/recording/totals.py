"""`-c`: counts and times for each call name."""

from __future__ import annotations

import time
from collections.abc import Callable

from tracer.engine.views import Thread
from tracer.events import CallTotal
from tracer.linux import procfs

_KEYS: dict[str, Callable[[CallTotal], float | str]] = {
    "time time-percent time-total total-time": lambda row: -row.seconds,
    "min-time shortest time-min": lambda row: -row.shortest,
    "max-time longest time-max": lambda row: -row.longest,
    "avg-time time-avg": lambda row: -row.seconds / row.calls,
    "calls count": lambda row: -row.calls,
    "errors error": lambda row: -row.errors,
    "name syscall syscall-name": lambda row: row.name,
    "nothing none": lambda row: 0,
}
SORT_KEYS = {
    name.replace("-", dash): key
    for names, key in _KEYS.items()
    for name in names.split()
    for dash in "-_"
}


def cpu_time(thread: Thread) -> float:
    """How long a stopped thread has run."""
    if len(thread.space.threads) == 1:
        try:
            # The id of the process's CPU clock, as clock_getcpuclockid(3) makes it.
            return time.clock_gettime(~thread.process.pid << 3 | 2)
        except OSError:
            return 0.0
    return (
        int(procfs.read(thread.tid, f"task/{thread.tid}/schedstat").partition(b" ")[0] or 0) / 1e9
    )


class Totals:
    """Time is the CPU time that the call took, or under `wall_clock` how long it lasted."""

    def __init__(self, sort_key: str, wall_clock: bool) -> None:
        self._rows: dict[str, CallTotal] = {}
        self._sort_key = SORT_KEYS[sort_key]
        self.uses_cpu_time = not wall_clock
        self._entered: dict[Thread, tuple[int, float]] = {}

    def enter(self, thread: Thread) -> None:
        if self.uses_cpu_time:
            self._entered[thread] = (len(thread.space.threads), cpu_time(thread))

    def forget(self, thread: Thread) -> None:
        self._entered.pop(thread, None)

    def add(self, thread: Thread, name: str, failed: bool, duration: float) -> None:
        if self.uses_cpu_time:
            threads, before = self._entered.pop(thread)
            same_clock = (threads == 1) == (len(thread.space.threads) == 1)
            duration = min(duration, max(0.0, cpu_time(thread) - before)) if same_clock else 0.0
        row = self._rows.get(name)
        if row is None:
            row = self._rows[name] = CallTotal(name, shortest=duration)
        row.calls += 1
        row.errors += failed
        row.seconds += duration
        row.shortest, row.longest = min(row.shortest, duration), max(row.longest, duration)

    def rows(self) -> list[CallTotal]:
        return sorted(self._rows.values(), key=self._sort_key)
