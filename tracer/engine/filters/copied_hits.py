"""Report the hits that BPF programs have copied, to the owners of their debug registers."""

from __future__ import annotations

import time
from collections.abc import Callable

from tracer.arch.base import EXECUTE, Span
from tracer.bpf import entries
from tracer.bpf.entries import HEAD, HIT, HIT_BODY, HIT_CHUNKS_AT, HIT_REGISTERS, chunks_in
from tracer.engine.core.control import Control
from tracer.engine.core.threads import Thread
from tracer.engine.filters.cells import SharedSnapshot
from tracer.engine.filters.thread_copy import ThreadCopy
from tracer.engine.tracees import HitCopy, RepeatHit

HitListener = Callable[[Thread, Span, HitCopy], object]
# From here on, an entry is the same for hits whose records differ only in time and values.
SAME_FROM = 8 * entries.HIT_SOURCE
_MOST_REPEATS = 4096
# From a store to the start of its program: usually, and if a hypervisor comes between.
_SECONDS_TO_TRAP, _NANOSECONDS_BEFORE_RACE = 30e-6, 1_000_000


class CopiedHits:
    """`repeats` has what to do for the next such hit, by its tid and its entry from `SAME_FROM`."""

    def __init__(self, control: Control) -> None:
        self.repeats: dict[tuple[int, bytes], RepeatHit] = {}
        # By source number: the debug register, who hears of its hits, and a watch's snapshot.
        self.sources: dict[int, tuple[Span, HitListener, SharedSnapshot | None]] = {}
        self._control = control

    def before_races(self, entries: list[bytes]) -> range:
        """The times of those hits that may have taken the value of a race's first store.

        Its thread announces that store a moment later, when their entries are already written.
        """
        if len(self._control.threads) > 1 and any(entry[0] == HIT for entry in entries[-4:]):
            announced_at = time.monotonic() + _SECONDS_TO_TRAP
            while time.monotonic() < announced_at:
                pass
        snapshots = (snapshot for *_, snapshot in self.sources.values() if snapshot)
        began_at = max((snapshot.race_began_at for snapshot in snapshots), default=0)
        return range(began_at - _NANOSECONDS_BEFORE_RACE, began_at + 1)

    def report(
        self, thread: Thread, entry: bytes, moment: float, has_stopped: bool, begins_race: bool
    ) -> None:
        *_, old, new = HEAD.unpack_from(entry)
        number, source, flags, pc = HIT_BODY.unpack_from(entry, HEAD.size)
        if source not in self.sources:
            return
        slot, listener, _ = self.sources[source]
        memory = {} if slot.access == EXECUTE else {slot.address: new.to_bytes(slot.size, "little")}
        strings: dict[int, bytes] = {}
        for kind, address, data in chunks_in(entry, HIT_CHUNKS_AT):
            copies = strings if kind == entries.STRING else memory
            if len(data) > len(copies.get(address, b"")):
                copies[address] = data
        pt_regs = entry[8 * HIT_REGISTERS : HIT_CHUNKS_AT]
        state = ThreadCopy(thread, pt_regs, memory, strings, has_stopped)
        is_racy = bool(flags & entries.IS_RACY) or begins_race
        hit = HitCopy(state, pc, old, new, number, is_racy, has_stopped)
        with self._control.at_time(moment):
            listener(thread, slot, hit)
        if hit.repeat and not (begins_race or pt_regs):
            if len(self.repeats) >= _MOST_REPEATS:
                self.repeats.clear()
            self.repeats[thread.tid, entry[SAME_FROM:]] = hit.repeat
