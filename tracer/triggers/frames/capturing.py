"""Have the traps of calls sampled, by uprobes if possible, once they have stopped often."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Protocol

from tracer.engine.interface import Bpf, Instruments
from tracer.engine.listeners import ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, Probe, Thread

# Adding and removing uprobes takes this many times as long as loading the program for a hit.
_COST = 16


class Probed(Protocol):
    def probes(self, thread: Thread) -> list[Probe]: ...

    def explain_capture(self, thread: Thread, refusal: Reason | None) -> None: ...


class _Waiting:
    def __init__(self, stops: int) -> None:
        self.period = self.stops_left = stops
        self.probed: dict[Probed, None] = {}


class Capturing(ThreadListener):
    def __init__(self, instruments: Instruments, bpf: Bpf) -> None:
        self._instruments = instruments
        self._bpf = bpf
        self._waiting: dict[AddressSpace, _Waiting] = {}

    def count_stop(self, thread: Thread, probed: Probed) -> None:
        waiting = self._waiting.get(thread.space)
        if waiting is None:
            waiting = self._waiting[thread.space] = _Waiting(_COST * self._bpf.hits_before_capture)
        waiting.probed[probed] = None
        waiting.stops_left -= 1
        if waiting.stops_left < 0:
            waiting.period = waiting.stops_left = 2 * waiting.period + 1
            busy, waiting.probed = waiting.probed, {}
            self.capture(thread, busy)

    def capture(self, thread: Thread, busy: Iterable[Probed]) -> None:
        probes = {each: found for each in busy if (found := each.probes(thread))}
        if probes:
            every = [probe for each in probes.values() for probe in each]
            self._instruments.sample_at(thread.space, every)
            refusal = self._bpf.add_probes(thread, every)
            for each in probes:
                each.explain_capture(thread, refusal)

    def space_ended(self, space: AddressSpace) -> None:
        self._waiting.pop(space, None)
