"""Values that a feature keeps where the BPF programs can read them too."""

from __future__ import annotations

from tracer.arch.base import Span
from tracer.bpf import records
from tracer.bpf.shared import Shared
from tracer.engine.core.threads import Thread
from tracer.engine.filters.thread_records import ThreadRecord


class Cell:
    """A few words of the map that we share with BPF. Raises MemoryError if none is left."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.offset, self._bytes = shared.take_cell()
        self._words = self._bytes.cast("Q")

    def close(self) -> None:
        self._shared.free_cell(self.offset)


class SharedSnapshots:
    """The snapshots that are compared at calls, by their address space or their one thread."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.version = 0
        self._compared: dict[object, list[Cell]] = {}

    def add(self, owner: object, snapshot: Cell) -> None:
        self._compared.setdefault(owner, []).append(snapshot)
        self.version += 1

    def remove(self, owner: object, snapshot: Cell) -> None:
        self._compared[owner].remove(snapshot)
        if not self._compared[owner]:
            del self._compared[owner]
        self.version += 1

    def list_in(self, record: ThreadRecord, thread: Thread) -> None:
        listed = [*self._compared.get(thread.space, ()), *self._compared.get(thread, ())]
        record.snapshots_version = self.version
        record.snapshots_fit = len(listed) <= records.MOST_CELLS_A_THREAD
        if record.snapshots_fit:
            record.words[records.CELL_COUNT] = len(listed)
            for index, snapshot in enumerate(listed):
                record.words[records.CELL_OFFSETS + index] = snapshot.offset


class SharedSnapshot(Cell):
    """Watched bytes as last seen. Calls of `owner`, if any, stop when the memory differs."""

    def __init__(self, table: SharedSnapshots, span: Span, owner: object, is_shared: bool) -> None:
        super().__init__(table.shared)
        self._table, self._owner = table, owner
        self.data = self._bytes[8 * records.SNAPSHOT_BYTES :][: span.size]
        self._words[records.SNAPSHOT_ADDRESS], self._words[records.SNAPSHOT_SIZE] = span[:2]
        self._words[records.SNAPSHOT_IS_SHARED] = is_shared
        if owner:
            table.add(owner, self)

    @property
    def race_began_at(self) -> int:
        return self._words[records.RACE_BEGAN_AT]

    def set_unmapped(self, is_unmapped: bool) -> None:
        self._words[records.SNAPSHOT_IS_UNMAPPED] = is_unmapped

    def close(self) -> None:
        if self._owner:
            self._table.remove(self._owner, self)
        super().close()


class HitCounter(Cell):
    def __init__(self, shared: Shared, count: int) -> None:
        super().__init__(shared)
        self._words[records.COUNTED_BY_LOOP] = count

    def add(self) -> int:
        self._words[records.COUNTED_BY_LOOP] += 1
        return self._words[records.COUNTED_BY_LOOP] + self._words[records.COUNTED_IN_KERNEL]
