"""A section's bytes. A large one is read, or inflated, only where it is needed."""

from __future__ import annotations

import io
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

from tracer.linux import signals

MAX_SECTION_SIZE, _ALWAYS_ALLOWED = 2 << 30, 2 << 20
_HELD_WHOLE, _BLOCK, _CHUNK = 16 << 20, 1 << 20, 1 << 16
# Gives the stored bytes at an offset.
Source = Callable[[int, int], bytes]


def largest_inflated(stored_size: int, ratio: int) -> int:
    return min(MAX_SECTION_SIZE, _ALWAYS_ALLOWED + ratio * stored_size)


class SectionData:
    def __init__(self, source: Source, size: int) -> None:
        self.size = size
        self._source = source

    @classmethod
    def of(cls, data: bytes) -> SectionData:
        return cls(lambda start, size: data[start : start + size], len(data))

    @cached_property
    def whole(self) -> bytes:
        return self._read_whole()

    def _read_whole(self) -> bytes:
        return self._source(0, self.size)

    def read_ahead(self) -> None:
        """Begin on another CPU what the first read would have to wait for."""

    def read(self, start: int, size: int) -> bytes:
        """It comes back short at the end."""
        if self.size <= _HELD_WHOLE or "whole" in vars(self):
            return self.whole[start : start + size]
        return self._read_part(start, max(0, min(size, self.size - start)))

    def _read_part(self, start: int, size: int) -> bytes:
        return self._source(start, size)


class Compressed(SectionData):
    def __init__(self, source: Source, stored_size: int, size: int, ratio: int) -> None:
        if not 0 < size <= (limit := largest_inflated(stored_size, ratio)):
            raise ValueError(
                f"{stored_size} bytes claim to inflate to {size}, over the limit of {limit}"
            )
        super().__init__(source, size)
        self._stored_size = stored_size


class Zstandard(Compressed):
    def _read_whole(self) -> bytes:
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
        with zstd.ZstdFile(io.BytesIO(self._source(0, self._stored_size))) as frames:
            return frames.read(self.size)

    def _read_part(self, start: int, size: int) -> bytes:
        return self.whole[start : start + size]


class Deflated(Compressed):
    """The inflater's state is kept at the start of each block, so that a read can begin there."""

    def __init__(self, source: Source, stored_size: int, size: int, ratio: int) -> None:
        super().__init__(source, stored_size, size, ratio)
        self._states = [(0, zlib.decompressobj())]
        self._latest = (-1, b"")
        self._ahead: Callable[[], bytes | None] = lambda: None

    def read_ahead(self) -> None:
        if self.size > _HELD_WHOLE or "whole" in vars(self):
            return
        import threading

        stored, inflated = self._source(0, self._stored_size), list[bytes]()

        def inflate() -> None:
            with suppress(zlib.error):
                inflated.append(zlib.decompressobj().decompress(stored, self.size))

        def result() -> bytes | None:
            thread.join()
            return inflated[0] if inflated else None

        thread = threading.Thread(target=inflate, daemon=True)
        with signals.all_blocked(), suppress(RuntimeError):
            thread.start()
            self._ahead = result

    def _read_whole(self) -> bytes:
        if whole := self._ahead():
            return whole
        return zlib.decompressobj().decompress(self._source(0, self._stored_size), self.size)

    def _read_part(self, start: int, size: int) -> bytes:
        numbers = range(start // _BLOCK, (start + size - 1) // _BLOCK + 1) if size else range(0)
        for earlier in range(len(self._states) - 1, numbers.start):
            self._block(earlier)
        blocks = [self._block(number) for number in numbers]
        data = blocks[0] if len(blocks) == 1 else b"".join(blocks)
        return data[start % _BLOCK : start % _BLOCK + size]

    def _block(self, number: int) -> bytes:
        if self._latest[0] != number:
            position, state = self._states[number]
            inflater, parts, left = state.copy(), [], _BLOCK
            while left and not inflater.eof and position < self._stored_size:
                stored = self._source(position, min(_CHUNK, self._stored_size - position))
                parts.append(inflater.decompress(stored, left))
                position += len(stored) - len(inflater.unconsumed_tail)
                left -= len(parts[-1])
            if number + 1 == len(self._states):
                self._states.append((position, inflater))
            self._latest = (number, b"".join(parts))
        return self._latest[1]
