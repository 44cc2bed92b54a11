"""The threads' perf breakpoints, and the check that each of their hits has run its program.

The kernel skips the program while another task on that CPU is preempted inside a map operation of
bpf(2), or if it throttles the event. It still counts the hit, and the program counts its own runs.
"""

from __future__ import annotations

import os
from itertools import islice

from tracer.arch.base import Span
from tracer.bpf import records, syscall
from tracer.engine.core.threads import Thread

# Reading the count of a thread that is running interrupts its CPU.
_THREADS_A_TICK = 16


class _Tally:
    def __init__(self, record: memoryview) -> None:
        self.record = record
        self.events: set[int] = set()
        # The hits of events that are closed, less those that are known to have been skipped.
        self.earlier_hits = 0

    def hits(self) -> int:
        return self.earlier_hits + sum(map(syscall.event_count, self.events))


class PerfBreakpoints:
    def __init__(self) -> None:
        self._tallies: dict[Thread, _Tally] = {}

    def open(self, thread: Thread, record: memoryview, slot: Span, program: int) -> int:
        """Open a perf breakpoint that is switched off. `record` is the thread's. Raises OSError."""
        event = syscall.open_breakpoint(thread.tid, slot, program)
        self._tallies.setdefault(thread, _Tally(record)).events.add(event)
        return event

    def close(self, thread: Thread, event: int) -> None:
        if (tally := self._tallies.get(thread)) and event in tally.events:
            syscall.switch_breakpoint(event, False)
            tally.events.remove(event)
            tally.earlier_hits += syscall.event_count(event)
        os.close(event)

    def take_skipped(self, thread: Thread) -> int:
        """How many of the thread's hits have not run their program, since this was last asked."""
        tally = self._tallies.get(thread)
        if tally is None or (hits := tally.hits()) <= tally.record[records.BREAKPOINT_RUNS]:
            return 0
        # A program may be about to run. It does so with interrupts off, so another read waits.
        tally.hits()
        skipped = max(0, hits - tally.record[records.BREAKPOINT_RUNS])
        tally.earlier_hits -= skipped
        return skipped

    def forget(self, thread: Thread) -> None:
        """Drop the thread's counts, because its record is about to go to another thread."""
        self._tallies.pop(thread, None)

    def next_to_check(self) -> list[Thread]:
        """The next few threads, so that each is checked now and then."""
        threads = list(islice(self._tallies, _THREADS_A_TICK))
        for thread in threads:
            self._tallies[thread] = self._tallies.pop(thread)
        return threads
