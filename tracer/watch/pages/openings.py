"""Pages that are open because a call needs the very pages, and no copy of them.

The other threads wait meanwhile, so that none of their stores goes unseen. If the call turns out
to take long, they run on with the pages open.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable

from tracer.engine.interface import Holding
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.watch.pages.runs import Range

# How long a thread spins for a call, and how long it is then paused for one that does not sleep.
_SPIN, _PATIENCE = 0.001, 0.25


class Opening:
    """Pages that are open for one call. With `until_asleep`, only until that sleeps."""

    def __init__(self, name: str, pages: list[Range], until_asleep: bool = False) -> None:
        self.name = name
        self.pages = pages
        self.until_asleep = until_asleep
        # Whether the call may change the mappings, or what stands in the way of closing them.
        self.rearranges = False
        self.is_long = False
        self.began = time.monotonic()


class Openings:
    def __init__(self, holding: Holding, on_end: Callable[[Opening], None]) -> None:
        self.by_thread: dict[Thread, Opening] = {}
        self._holding = holding
        self._on_end = on_end
        self._waiting: list[Thread] = []

    def end(self, thread: Thread) -> None:
        if opening := self.by_thread.pop(thread, None):
            self._on_end(opening)

    def open_pages(self) -> list[Range]:
        return [pages for opening in self.by_thread.values() for pages in opening.pages]

    def makes_wait(self, thread: Thread) -> bool:
        """Pause a thread that is about to run, if pages are open for another's call. True if so."""
        for caller, opening in list(self.by_thread.items()):
            if opening.is_long and not caller.is_exiting:
                continue
            state = _state_after_spin(caller)
            # In a ptrace-stop it waits for us, and a thread that is dying soon will have died.
            if (state == "t" and not caller.is_paused) or (state == "R" and opening.name == "exit"):
                opening.began = time.monotonic()
            # A leader that has exited is not reported until the other threads have.
            if state in "ZX" or (state == "S" and opening.until_asleep):
                self.end(caller)
            elif state == "S" or time.monotonic() - opening.began > _PATIENCE:
                opening.is_long = True
            else:
                self._waiting.append(thread)
                self._holding.pause([thread], self)
                return True
        return False

    def wake(self) -> None:
        """Unpause the waiting threads, each of which then asks `makes_wait` again."""
        if self._waiting:
            waiting, self._waiting = self._waiting, []
            self._holding.unpause((t for t in waiting if t.tid in t.space.threads), self)


def _state_after_spin(thread: Thread) -> str:
    deadline = time.monotonic() + _SPIN
    while (state := procfs.state(thread.tid)) == "R" and time.monotonic() < deadline:
        os.sched_yield()
    return state
