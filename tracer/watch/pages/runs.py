"""Runs of pages, and arithmetic on ranges of addresses. Lists of runs are sorted and disjoint."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from mmap import PROT_EXEC, PROT_READ, PROT_WRITE
from operator import itemgetter
from typing import NamedTuple, TypeVar

from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping

Range = tuple[int, int]
EVERYTHING = (0, 1 << 64)
_END = itemgetter(1)


class Run(NamedTuple):
    """Pages of one mapping, with the protection that the program gave them, and with ours."""

    start: int
    end: int
    original: int
    protected: int
    mapping: Mapping

    def refuses(self, is_write: bool) -> bool:
        """Whether our protection stops such an access."""
        return is_write or not self.protected & PROT_READ


Extent = TypeVar("Extent", Run, Mapping)


def page_down(address: int) -> int:
    return address & -PAGE_SIZE


def pages_of(start: int, end: int) -> Range:
    return page_down(start), page_down(end + PAGE_SIZE - 1)


def ranges_of(extents: Iterable[Run | Mapping]) -> list[Range]:
    return [(extent.start, extent.end) for extent in extents]


def merged(ranges: Iterable[Range]) -> list[Range]:
    result: list[Range] = []
    for start, end in sorted(ranges):
        if result and start <= result[-1][1]:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        elif start < end:
            result.append((start, end))
    return result


def gaps(ranges: Iterable[Range], start: int = 0, end: int = EVERYTHING[1]) -> list[Range]:
    """What the ranges leave out between `start` and `end`."""
    edges = [start, *(min(max(edge, start), end) for pair in merged(ranges) for edge in pair), end]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]


def outside(ranges: list[Range], others: Iterable[Range]) -> list[Range]:
    """What is left of sorted, disjoint ranges without the others."""
    return gaps([*gaps(ranges), *others])


def extent_at(extents: Sequence[Extent], address: int) -> Extent | None:
    index = bisect_right(extents, address, key=_END)
    return extents[index] if index < len(extents) and extents[index].start <= address else None


def overlapping(extents: Sequence[Extent], start: int, end: int) -> Iterator[Extent]:
    index = bisect_right(extents, start, key=_END)
    while start < end and index < len(extents) and extents[index].start < end:
        yield extents[index]
        index += 1


def within(extents: Sequence[Extent], ranges: Iterable[Range]) -> list[Extent]:
    return [
        extent._replace(start=max(extent.start, start), end=min(extent.end, end))
        for start, end in merged(ranges)
        for extent in overlapping(extents, start, end)
    ]


def without(extents: Sequence[Extent], ranges: Iterable[Range]) -> list[Extent]:
    return within(extents, gaps(ranges))


def to_protect(written: list[Range], read: list[Range], mappings: Sequence[Mapping]) -> list[Run]:
    """The protection that makes these stores and these reads fault. Code stays readable."""
    runs = []
    for mapping in within(mappings, [*written, *read]):
        whole, original = next(overlapping(mappings, *mapping[:2])), mapping.protection
        run = [Run(mapping.start, mapping.end, original, original & ~PROT_WRITE, whole)]
        hidden = [] if original & PROT_EXEC else read
        runs += [part._replace(protected=0) for part in within(run, hidden)] + without(run, hidden)
    return sorted(run for run in runs if run.protected != run.original)
