"""Read the entries that BPF programs write, and report each as a call, a hit or a sample."""

from __future__ import annotations

from collections.abc import Mapping

from tracer.bpf.entries import CALL, HEAD, HIT, HIT_REGISTERS, SAMPLE
from tracer.bpf.ring import Ring
from tracer.bpf.shared import Shared
from tracer.engine.core.control import Control
from tracer.engine.core.threads import Thread
from tracer.engine.filters.captured_calls import ROW_SIZE, CapturedCalls, KeptCall
from tracer.engine.filters.copied_hits import SAME_FROM, CopiedHits
from tracer.engine.filters.thread_copy import ThreadCopy
from tracer.engine.tracees import Probe

_HEAD_SIZE, _ROW_END = HEAD.size, HEAD.size + ROW_SIZE


class EntryReader:
    def __init__(
        self, control: Control, shared: Shared, ring: Ring, threads: Mapping[int, Thread]
    ) -> None:
        self.calls = CapturedCalls(control, ring)
        self.hits = CopiedHits(control)
        # By their source numbers.
        self.probes: dict[int, Probe] = {}
        self._control = control
        # How many entries the ring has had.
        self.count = 0
        self._ring = ring
        self._shared = shared
        self._threads = threads

    def drain(self) -> bool:
        """Report every entry that was begun in the ring by now. False if there was none."""
        ring = self._ring
        start, end = ring.consumed[0], ring.produced[0]
        while ring.consumed[0] < end:
            self._report(ring.take(end))
        return start < end

    def report_at_stop(self, thread: Thread, entry: bytes) -> None:
        """Report a hit from the record of a thread that has stopped for it."""
        tag, _, began, source, _ = HEAD.unpack_from(entry)
        if tag == SAMPLE:
            with self._control.at_time(self._shared.epoch_time(began)):
                state = ThreadCopy(thread, entry[8 * HIT_REGISTERS :], {}, {}, has_stopped=True)
                self.probes[source].on_stop(thread, state)
            return
        is_racing = began in self.hits.before_races([entry])
        self.hits.report(thread, entry, self._shared.epoch_time(began), True, is_racing)

    def _report(self, entries: list[bytes]) -> None:
        threads, calls, hits = self._threads, self.calls, self.hits
        unpack, epoch = HEAD.unpack_from, self._shared.epoch_time(0)
        repeat_of_call, repeat_of_hit = calls.repeats.get, hits.repeats.get
        keepers = calls.keepers
        racing = hits.before_races(entries) if hits.sources else ()
        self.count += len(entries)
        for entry in entries:
            tag, tid, began, second, third = unpack(entry)
            time = epoch + began / 1e9
            if tag == CALL:
                if keepers and (keep := keepers.get(entry[_HEAD_SIZE:_ROW_END])):
                    keep(KeptCall(calls, threads[tid], tid, time, entry))
                    continue
                body, duration = entry[_HEAD_SIZE:], (second - began) / 1e9
                if repeat_call := repeat_of_call(body):
                    repeat_call(threads[tid], time, duration, third / 1e9)
                else:
                    calls.report(threads[tid], body, time, duration, third / 1e9)
            elif tag == SAMPLE:
                self.probes[second].on_sample(threads[tid], time, entry[_HEAD_SIZE:])
            elif tag != HIT:
                calls.entry_chunks[tid] = entry[_HEAD_SIZE:]
            elif (repeat_hit := repeat_of_hit((tid, entry[SAME_FROM:]))) and began not in racing:
                repeat_hit(time, second, third)
            else:
                hits.report(threads[tid], entry, time, False, began in racing)
