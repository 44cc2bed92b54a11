"""A short cut for a loop that keeps hitting one plain hardware watch."""

from __future__ import annotations

from collections.abc import Callable

from tracer.arch import native
from tracer.engine.forced_signals import may_need_repair
from tracer.engine.tracees import Thread
from tracer.watch.model import Region

# Logs a hit like an earlier one, given the old and the new bytes.
Repeat = Callable[[bytearray, bytearray], None]
_MOST_SITES = 1024


class RepeatedHits:
    """A hit at an instruction that has hit before differs only in its time and its values."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self._sites: dict[int, Repeat] = {}
        self._read = region.watch.space.read
        self._read_pc = native().read_pc

    def offer(self, thread: Thread, pc: int, repeat: Repeat) -> None:
        """After a hit with the thread at `pc`: take the next one, if nothing else needs a look."""
        space, region = thread.space, self._region
        is_alone = len(space.threads) == 1 and list(space.slots.values()) == [[region]]
        if (
            is_alone
            and not (thread.slots or may_need_repair(thread))
            and len(self._sites) < _MOST_SITES
        ):
            self._sites[pc] = repeat
            thread.offered_short_cut = self._take

    def _take(self, thread: Thread) -> bool:
        region, repeat = self._region, self._sites.get(self._read_pc(thread.tid))
        old = region.snapshot
        if repeat is None or old is None:
            return False
        new = bytearray(self._read(region.start, len(old)))
        if new == old or len(new) != len(old) or region.watch.target is not region:
            return False
        region.snapshot = new
        repeat(old, new)
        return True
