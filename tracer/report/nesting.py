"""Fit spans on a thread's track, where any two must be apart or one inside the other."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right

# A time and a duration are each cut to microseconds, so an end can be off by this many.
ROUNDING = 2
_MOST_SPANS = 1024


class Track:
    """The outermost spans so far, in order. Of the older ones it remembers the longest."""

    def __init__(self) -> None:
        self._starts, self._ends = array("q"), array("q")

    def place(self, start: int, end: int, is_leaf: bool) -> tuple[int, int] | None:
        """The span, adjusted for rounding; None if it crosses another.

        Spans come as they end, but a leaf may follow the span that it began in, and is cut to fit:
        an execve outlasts the functions that it ends.
        """
        starts, ends = self._starts, self._ends
        first = bisect_right(ends, start)
        if first < len(ends) and starts[first] < start:
            if ends[first] - start <= ROUNDING:
                start, end, first = ends[first], max(end, ends[first]), first + 1
            elif is_leaf:
                return start, min(end, ends[first] - ROUNDING)
            else:
                return None
        last = max(first, bisect_left(starts, end))
        if last > first and ends[last - 1] >= end:
            if ends[last - 1] - end > ROUNDING:
                return (start, starts[last - 1]) if is_leaf else None
            # Of two equal spans, a reader would take the first to be the outer one.
            end = ends[last - 1] + (starts[last - 1] == start)
        starts[first:last], ends[first:last] = array("q", [start]), array("q", [end])
        if len(starts) > _MOST_SPANS:
            self._forget()
        return start, end

    def _forget(self) -> None:
        starts, ends, quarter = self._starts, self._ends, _MOST_SPANS // 4
        older = sorted(range(len(starts) - quarter), key=lambda at: starts[at] - ends[at])
        kept = [*sorted(older[:quarter]), *range(len(older), len(starts))]
        self._starts = array("q", [starts[at] for at in kept])
        self._ends = array("q", [ends[at] for at in kept])
