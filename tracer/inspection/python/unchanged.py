"""Check with few system calls that many scattered bytes are as they were."""

from __future__ import annotations

import struct
from collections.abc import Mapping, Sequence
from functools import cached_property

from tracer.linux.memory import ScatteredRead

# What one process_vm_readv of ours takes.
_MOST_SPANS, _MOST_BYTES = 1024, 1 << 16
# Copying this much costs less than pinning a page for one more span.
_WIDEST_GAP = 512


class _Batch:
    """Pieces in the order of their addresses, which are read as spans with gaps in them."""

    def __init__(self) -> None:
        self.spans: list[tuple[int, int]] = []
        self.pieces: list[bytes] = []
        self.pattern = ""
        self.size = 0

    def add(self, address: int, data: bytes) -> bool:
        """False if there is no room."""
        gap = address - sum(self.spans[-1]) if self.spans else -1
        if not 0 <= gap <= _WIDEST_GAP:
            gap, span = 0, [*self.spans[-1:], (address, len(data))]
        else:
            span = [(self.spans[-1][0], self.spans[-1][1] + gap + len(data))]
        if self.size + gap + len(data) > _MOST_BYTES or len(self.spans) == _MOST_SPANS:
            return False
        self.spans[-1:] = span
        self.pieces.append(data)
        self.pattern += f"{gap}x{len(data)}s"
        self.size += gap + len(data)
        return True


class Unchanged:
    """Each of `expected` has bytes by their address, a few thousand at most at each."""

    def __init__(self, expected: Sequence[Mapping[int, bytes]]) -> None:
        self._expected = expected

    @cached_property
    def _checks(self) -> list[tuple[ScatteredRead, struct.Struct, tuple[bytes, ...]]]:
        batches = [_Batch()]
        for address, data in sorted({item for part in self._expected for item in part.items()}):
            if not batches[-1].add(address, data):
                batches.append(_Batch())
                batches[-1].add(address, data)
        return [(ScatteredRead(b.spans), struct.Struct(b.pattern), (*b.pieces,)) for b in batches]

    def holds(self, tid: int) -> bool:
        for reader, picker, pieces in self._checks:
            data = reader.read(tid)
            if len(data) != picker.size or picker.unpack(data) != pieces:
                return False
        return True
