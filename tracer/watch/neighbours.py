"""Count the stores that only share a page with a watch, and tell when they cost the most."""

from __future__ import annotations

import os
import time
from collections import Counter
from collections.abc import Callable

from tracer.engine.tracees import Thread
from tracer.inspection.modules import Program
from tracer.linux.memory import PAGE_SIZE
from tracer.symbols import names
from tracer.watch.model import Region
from tracer.watch.placement import Placement

# A page's regions try for debug registers at this count of such stores, and at each doubling.
_BUSY = 256
_SAMPLE = 2048
# The kernel's part of a stop, and the wait for a CPU, take at least as long as our own.
_OWN_SHARE_OF_MOST = 0.2


class Neighbours:
    def __init__(
        self, program: Program, placement: Placement, note: Callable[[Thread, str], None]
    ) -> None:
        self._program = program
        self._placement = placement
        self._note = note
        self._by_page: Counter[int] = Counter()
        self._sample: list[tuple[int, int]] = []
        self._began = (0.0, 0.0, 0)

    def count(self, thread: Thread, pc: int, address: int) -> None:
        page, sample = address & -PAGE_SIZE, self._sample
        count = self._by_page[page] = self._by_page[page] + 1
        if count >= _BUSY and not count & count - 1:
            self._placement.relieve(thread, page, self._by_page)
        if not sample:
            self._began = _clocks(thread)
        sample.append((pc, address))
        if len(sample) == _SAMPLE:
            elapsed, own, stops = (b - a for a, b in zip(self._began, _clocks(thread), strict=True))
            if own * _SAMPLE / max(stops, _SAMPLE) > _OWN_SHARE_OF_MOST * elapsed:
                self._tell(thread)
            sample.clear()

    def _tell(self, thread: Thread) -> None:
        ((pc, _),) = Counter(pc for pc, _ in self._sample).most_common(1)
        ((address, _),) = Counter(at for by, at in self._sample if by == pc).most_common(1)
        page = address & -PAGE_SIZE
        regions = self._placement.on_pages(page, page + PAGE_SIZE)
        if regions and not any("neighbour" in region.watch.request.told for region in regions):
            for region in regions:
                region.watch.request.told.add("neighbour")
            self._note(
                thread,
                f"most of the time goes to stops at {self._name(address)}, {self._place(pc)}, "
                f"which shares a page with {regions[0].watch.request}; {_remedy(regions[0])}",
            )

    def _name(self, address: int) -> str:
        module = self._program.module_at(address)
        symbol = module.binary.symbols.variable_at(address - module.bias) if module else None
        if module is None or symbol is None:
            return f"{address:#x}"
        offset = address - module.bias - symbol.address
        return names.readable(symbol.name) + (f"+{offset}" if offset else "")

    def _place(self, pc: int) -> str:
        function, file, line, _ = self._program.place_at(pc)
        where = f" ({os.path.basename(file)}:{line})" if file and line else ""
        return f"used in {function or hex(pc)}{where}"


def _clocks(thread: Thread) -> tuple[float, float, int]:
    stops = sum(other.stops for other in thread.space.threads.values())
    return time.monotonic(), time.process_time(), stops


def _remedy(region: Region) -> str:
    apart = f"give it pages of its own, by aligning and padding it to {PAGE_SIZE} bytes"
    if region.span.size > 32:
        return f"watch a member or a slice of at most 32 bytes, or {apart}"
    return f"let it have a debug register (fewer watches, no --exact or --watch-engine), or {apart}"
