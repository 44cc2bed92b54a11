"""The blocks that an allocator has handed out, found by any address in them."""

from __future__ import annotations

_ALIGNMENT = 4
# A small block is found by trying each address before the wanted one.
_SMALL = 1024


class Blocks:
    def __init__(self) -> None:
        self._sizes: dict[int, int] = {}
        # The larger ones, by the bits of their size: the start of each, under the span of that
        # many bits in which it begins. At most two blocks of one such class begin in a span.
        self._large: dict[int, dict[int, tuple[int, ...]]] = {}

    def copy(self) -> Blocks:
        copied = Blocks()
        vars(copied).update(
            _sizes=self._sizes.copy(),
            _large={bits: spans.copy() for bits, spans in self._large.items()},
        )
        return copied

    def add(self, start: int, size: int) -> None:
        if start in self._sizes:
            self.remove(start)
        self._sizes[start] = size
        if size > _SMALL:
            spans = self._large.setdefault(bits := size.bit_length(), {})
            spans[start >> bits] = (*spans.get(start >> bits, ()), start)

    def remove(self, start: int) -> int | None:
        """Gives its size, if it is known."""
        size = self._sizes.pop(start, None)
        if size and size > _SMALL:
            spans, span = self._large[size.bit_length()], start >> size.bit_length()
            if others := tuple(other for other in spans.pop(span) if other != start):
                spans[span] = others
        return size

    def holding(self, address: int) -> range | None:
        sizes = self._sizes
        for start in range(address & -_ALIGNMENT, address - _SMALL - 1, -_ALIGNMENT):
            if start in sizes:
                return (
                    range(start, start + sizes[start]) if address < start + sizes[start] else None
                )
        for bits, spans in self._large.items():
            for start in (*spans.get(address >> bits, ()), *spans.get((address >> bits) - 1, ())):
                if start <= address < start + sizes[start]:
                    return range(start, start + sizes[start])
        return None
