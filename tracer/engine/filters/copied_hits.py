"""Report the hits that BPF programs have copied, to the owners of their debug registers."""

from __future__ import annotations

from collections.abc import Callable

from tracer.arch.base import EXECUTE, Span
from tracer.bpf import entries
from tracer.bpf.entries import HEAD, HIT_BODY, HIT_CHUNKS_AT, HIT_REGISTERS, chunks_in
from tracer.engine.core.control import Control
from tracer.engine.core.threads import Thread
from tracer.engine.filters.cells import SharedSnapshot
from tracer.engine.filters.thread_copy import ThreadCopy
from tracer.engine.tracees import HitCopy, RepeatHit

HitListener = Callable[[Thread, Span, HitCopy], object]
# From here on, an entry is the same for hits whose records differ only in time and values.
SAME_FROM = 8 * entries.HIT_SOURCE
_MOST_REPEATS = 4096


class CopiedHits:
    """`repeats` has what to do for the next such hit, by its tid and its entry from `SAME_FROM`."""

    def __init__(self, control: Control) -> None:
        self.repeats: dict[tuple[int, bytes], RepeatHit] = {}
        # By source number: the debug register, who hears of its hits, and a watch's snapshot.
        self.sources: dict[int, tuple[Span, HitListener, SharedSnapshot | None]] = {}
        self._control = control

    def first_stores_of_races(self) -> set[int]:
        """The times of the hits that were found to be racy only after they had been copied."""
        return {snapshot.race_began_at for *_, snapshot in self.sources.values() if snapshot}

    def report(
        self, thread: Thread, entry: bytes, time: float, has_stopped: bool, begins_race: bool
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
        with self._control.at_time(time):
            listener(thread, slot, hit)
        if hit.repeat and not (begins_race or pt_regs):
            if len(self.repeats) >= _MOST_REPEATS:
                self.repeats.clear()
            self.repeats[thread.tid, entry[SAME_FROM:]] = hit.repeat
