"""Which pages of an address space are closed right now, and the calls that change that."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from signal import SIGSEGV

from tracer.engine.interface import Holding, Injection
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.watch.pages.data_limit import DataLimit
from tracer.watch.pages.runs import Range, Run, overlapping, ranges_of, within, without


class Protection:
    def __init__(
        self, holding: Holding, injection: Injection, warn: Callable[[Thread, str], None]
    ) -> None:
        self.closed: list[Run] = []
        self.data_limit = DataLimit()
        # Threads with a fault still to report, from before a page was opened.
        self.faulted_earlier: set[Thread] = set()
        self._holding = holding
        self._injection = injection
        self._warn = warn

    def mappings(self, thread: Thread) -> list[procfs.Mapping]:
        """With the protection that the program has given them."""
        listed = procfs.mappings(thread.tid)
        # Runs that were closed one after another become one, or each review would have more.
        ours = [
            mapping._replace(protection=original)
            for original in {run.original for run in self.closed}
            for mapping in within(listed, (r[:2] for r in self.closed if r.original == original))
        ]
        # What is cut off a mapping's front moves its offset in the file.
        return sorted(
            piece._replace(offset=whole.offset + piece.start - whole.start)
            for piece in (*ours, *without(listed, ranges_of(self.closed)))
            for whole in overlapping(listed, piece.start, piece.end)
        )

    def open(self, thread: Thread, ranges: Iterable[Range]) -> None:
        """The other threads are held. Each finds the pages closed again, or is told why not."""
        opening = within(self.closed, ranges)
        if not opening:
            return
        self._holding.hold_others(thread)
        queued = self._holding.queued_stops()
        self.faulted_earlier.update(
            other for other in thread.space.threads.values() if queued.get(other.tid) == SIGSEGV
        )
        self.data_limit.lift()
        failed = [run for run, error in self._protect(thread, opening, False) if error]
        # A part of a run takes two more mappings, for which vm.max_map_count may leave no room.
        wholes = [whole for run in failed for whole in overlapping(self.closed, *run[:2])]
        for run, error in self._protect(thread, wholes, False):
            if error:
                cause = os.strerror(-error)
                self._warn(thread, f"the watched page at {run.start:#x} cannot be opened: {cause}")
        self.closed = without(self.closed, ranges_of([*opening, *wholes]))
        self.data_limit.lower(self.closed)

    def change_to(self, thread: Thread, wanted: list[Run]) -> list[tuple[Run, int]]:
        """Close these pages and no others. Gives those that the kernel refuses, with its error."""
        self.open(thread, ranges_of(without(self.closed, ranges_of(wanted))))
        closing = [
            part
            for run in wanted
            for part in without(
                [run],
                (c[:2] for c in overlapping(self.closed, *run[:2]) if c.protected == run.protected),
            )
        ]
        if not closing:
            return []
        self._holding.hold_others(thread)
        self.data_limit.lift()
        refused = [(run, error) for run, error in self._protect(thread, closing, True) if error]
        unchanged = [run[:2] for run, _ in refused]
        self.closed = sorted([*without(wanted, unchanged), *within(self.closed, unchanged)])
        self.data_limit.lower(self.closed)
        return refused

    def _protect(self, thread: Thread, runs: list[Run], closes: bool) -> list[tuple[Run, int]]:
        each = [(r.start, r.end - r.start, r.protected if closes else r.original) for r in runs]
        results = self._injection.run_calls(thread, "mprotect", each) if runs else []
        return list(zip(runs, results, strict=True))
