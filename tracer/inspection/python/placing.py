"""Put Python frames in their places among native ones.

Each call of the evaluation loop keeps a struct on the C stack, and the chain of Python frames
leads through those. So their addresses say which native frame runs which Python frames, with no
need of symbols, and also which thread state is whose.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence

from tracer.events import Frame
from tracer.inspection.backtraces import Backtrace


class Run:
    """The Python frames of one call of the loop, whose struct is at `address`, if that is known."""

    def __init__(self, address: int | None, places: Sequence[tuple[str, str, int | None]]) -> None:
        self.address = address
        self._places = places
        self._frames: list[Frame] = []

    def frames(self, pc: str) -> list[Frame]:
        if not self._frames or self._frames[0].pc != pc:
            self._frames = [Frame(pc, *place, language="python") for place in self._places]
        return self._frames


class NativeStack:
    """`path` is the interpreter's file, and `loop` the code of its evaluation loop."""

    def __init__(self, backtrace: Backtrace, path: str, loop: range) -> None:
        self.backtrace = backtrace
        frames, pointers = backtrace.frames, backtrace.stack_pointers
        own = [index for index, frame in enumerate(frames) if frame.module == path]
        self.has_interpreter = bool(own)
        # The part of the stack that each of its physical frames takes up.
        self._extents = sorted(
            (pointers[index], pointers[index + 1], index)
            for index in own
            if index + 1 < len(frames) and pointers[index] < pointers[index + 1]
        )
        # Without symbols, the cold part of the loop is not recognised.
        self.loops = {index for _, _, index in self._extents if int(frames[index].pc, 16) in loop}

    def _index_at(self, address: int | None) -> int | None:
        if not (address and (after := bisect_right(self._extents, (address + 1,)))):
            return None
        _, end, index = self._extents[after - 1]
        return index if address < end else None

    def indices_at(self, addresses: Iterable[int | None]) -> set[int]:
        """Of the interpreter's frames in which these lie."""
        return {index for index in map(self._index_at, addresses) if index is not None}

    def with_runs(self, chains: Iterable[list[Run]], marked: Callable[[Frame], Frame]) -> Backtrace:
        """A run whose own native frame is missing goes before the next one's, or after them all."""
        native, last = self.backtrace, len(self.backtrace.frames) - 1
        before: dict[int, list[Run]] = {}
        for runs in chains:
            index = last + 1
            for run in reversed(runs):
                found = self._index_at(run.address)
                index = index if found is None else found
                before.setdefault(index, []).append(run)
        frames, pointers = list(map(marked, native.frames)), native.stack_pointers.copy()
        for index, runs in sorted(before.items(), reverse=True):
            pc = native.frames[min(index, last)].pc
            added = [frame for run in reversed(runs) for frame in run.frames(pc)]
            frames[index:index] = added
            pointers[index:index] = [native.stack_pointers[min(index, last)]] * len(added)
        is_native = len(frames) == len(native.frames)
        return native if is_native else native._replace(frames=frames, stack_pointers=pointers)
