"""Values that a feature keeps where the BPF programs can read them too."""

from __future__ import annotations

from collections.abc import Callable

from tracer.bpf import records
from tracer.bpf.shared import Shared


class Cell:
    """Raises MemoryError if the block has no cell left."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.offset, self._bytes = shared.take_cell()
        self._words = self._bytes.cast("Q")

    def close(self) -> None:
        self._shared.free_cell(self.offset)


class SharedSnapshot(Cell):
    def __init__(self, shared: Shared, address: int, size: int, is_shared: bool) -> None:
        super().__init__(shared)
        self.data = self._bytes[8 * records.SNAPSHOT_BYTES :][:size]
        self.on_close: Callable[[], None] = lambda: None
        self._words[records.SNAPSHOT_ADDRESS], self._words[records.SNAPSHOT_SIZE] = address, size
        self._words[records.SNAPSHOT_IS_SHARED] = is_shared

    def set_unmapped(self, is_unmapped: bool) -> None:
        self._words[records.SNAPSHOT_IS_UNMAPPED] = is_unmapped

    def close(self) -> None:
        self.on_close()
        super().close()


class HitCounter(Cell):
    def add(self) -> int:
        self._words[records.COUNTED_BY_LOOP] += 1
        return self._words[records.COUNTED_BY_LOOP] + self._words[records.COUNTED_IN_KERNEL]
