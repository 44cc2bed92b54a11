"""`-c`: counts and times for each call name."""

from __future__ import annotations

import time
from collections.abc import Callable

from tracer.engine.tracees import Thread
from tracer.events import CallTotal
from tracer.linux import procfs

_KEYS: dict[str, Callable[[CallTotal], float | str]] = {
    "time time-percent time-total total-time": lambda row: -row.seconds,
    "min-time shortest time-min": lambda row: -row.shortest,
    "max-time longest time-max": lambda row: -row.longest,
    "avg-time time-avg": lambda row: -row.seconds / row.calls,
    "wall-total total-wall": lambda row: -row.wall_seconds,
    "wall-min min-wall": lambda row: -row.wall_shortest,
    "wall-max max-wall": lambda row: -row.wall_longest,
    "wall-avg avg-wall": lambda row: -row.wall_seconds / row.calls,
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
    return int(procfs.read_for_thread(thread.tid, "schedstat").partition(b" ")[0] or 0) / 1e9


class Totals:
    """Time is the CPU time that the call took, or under `wall_clock` how long it lasted."""

    def __init__(self, sort_key: str, wall_clock: bool, overhead: float) -> None:
        self._overhead = overhead
        self._rows: dict[str, CallTotal] = {}
        self._sort_key = SORT_KEYS[sort_key]
        self.uses_cpu_time = not wall_clock
        self._entered: dict[Thread, tuple[int, float]] = {}

    def enter(self, thread: Thread) -> None:
        if self.uses_cpu_time:
            self._entered[thread] = (len(thread.space.threads), cpu_time(thread))

    def forget(self, thread: Thread) -> None:
        self._entered.pop(thread, None)

    def time_since_entry(self, thread: Thread) -> float | None:
        """The CPU time, if `enter` has read the clock for this call."""
        if thread not in self._entered:
            return None
        threads, before = self._entered.pop(thread)
        same_clock = (threads == 1) == (len(thread.space.threads) == 1)
        return max(0.0, cpu_time(thread) - before) if same_clock else 0.0

    def add(self, name: str, failed: bool, wall: float, cpu: float) -> None:
        duration = cpu if self.uses_cpu_time and cpu < wall else wall
        if self._overhead:
            duration, wall = max(0.0, duration - self._overhead), max(0.0, wall - self._overhead)
        row = self._rows.get(name)
        if row is None:
            row = self._rows[name] = CallTotal(name, shortest=duration, wall_shortest=wall)
        row.calls += 1
        row.errors += failed
        row.seconds += duration
        row.wall_seconds += wall
        if not row.shortest <= duration <= row.longest:
            row.shortest, row.longest = min(row.shortest, duration), max(row.longest, duration)
        if not row.wall_shortest <= wall <= row.wall_longest:
            row.wall_shortest = min(row.wall_shortest, wall)
            row.wall_longest = max(row.wall_longest, wall)

    def rows(self) -> list[CallTotal]:
        return sorted(self._rows.values(), key=self._sort_key)
