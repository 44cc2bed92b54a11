"""Totals and a call tree from `function` records, in bounded memory.

A call's record follows those of its callees. So each thread's ended calls wait, summed up, until
a record comes that is less deep and began before them. That of their caller may never come.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator

from msgspec import Struct, field
from msgspec.structs import replace

from tracer.events import FunctionEvent, FunctionTotal

_MOST_NAMES, _MOST_NODES, _MOST_LEVELS = 2000, 5000, 32
_MOST_WAITING, _MOST_KEPT_APART, _RECORDS_BETWEEN_TRIMS = 40_000, 4000, 20_000
_MOST_FORKS, _MOST_PASSED_OVER = 20_000, 64
_LONGEST, _DEEPEST = 1e9, 1 << 30


class FunctionReport(Struct):
    """`seconds` counts recursion once. Each overhead is the part of that time that tracing added.

    The own times leave out traced callees. A summary record gives neither them nor `not_returned`.
    """

    name: str
    calls: int = 0
    seconds: float = 0.0
    overhead: float = 0.0
    own_seconds: float | None = None
    own_overhead: float | None = None
    longest: float = 0.0
    not_returned: int | None = None


class CallNode(Struct):
    """The calls of a function by one path of callers, with those that it makes of itself."""

    name: str
    calls: int
    seconds: float
    overhead: float
    callees: list[CallNode]


class _Node(Struct, gc=False):
    calls: int
    seconds: float
    overhead: float
    callees: dict[str, _Node]


class _Ended(Struct, gc=False):
    """Calls of one depth that have ended, with all that they called."""

    start: float
    end: float
    depth: int
    seconds: float = 0.0
    overhead: float = 0.0
    tree: dict[str, _Node] = field(default_factory=dict)
    # What each name's total has from these calls: seconds and overhead.
    counted: dict[str, tuple[float, float]] = field(default_factory=dict)

    def absorb(self, other: _Ended) -> None:
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        self.seconds += other.seconds
        self.overhead += other.overhead
        self.tree = _merged(self.tree, other.tree)
        few, many = self.counted, other.counted
        few, self.counted = (few, many) if len(few) < len(many) else (many, few)
        for name, (seconds, overhead) in few.items():
            before = self.counted.get(name, (0.0, 0.0))
            self.counted[name] = (before[0] + seconds, before[1] + overhead)


def within_bounds(event: FunctionEvent) -> FunctionEvent:
    """A log may have any numbers."""
    if 0 <= event.overhead <= event.duration <= _LONGEST and 0 <= event.depth <= _DEEPEST:
        return event
    duration = max(0.0, min(event.duration, _LONGEST))
    overhead, depth = max(0.0, min(event.overhead, duration)), max(0, min(event.depth, _DEEPEST))
    return replace(event, duration=duration, overhead=overhead, depth=depth)


def is_same_call(event: FunctionEvent, before: FunctionEvent | None) -> bool:
    """Each trigger that matches a call writes a record of it, with times of its own."""
    return (
        before is not None
        and event.id != before.id
        and (event.tid, event.name, event.depth) == (before.tid, before.name, before.depth)
        and event.time < before.time + before.duration
    )


def _merged(one: dict[str, _Node], other: dict[str, _Node]) -> dict[str, _Node]:
    """It takes both apart."""
    few, many = (one, other) if len(one) < len(other) else (other, one)
    for name, node in few.items():
        if (known := many.setdefault(name, node)) is not node:
            known.calls += node.calls
            known.seconds += node.seconds
            known.overhead += node.overhead
            if node.callees:
                known.callees = _merged(known.callees, node.callees)
    return many


def _nodes(tree: dict[str, _Node]) -> Iterator[_Node]:
    trees = [tree]
    while trees:
        for node in trees.pop().values():
            yield node
            trees.append(node.callees)


def _listed(tree: dict[str, _Node]) -> list[CallNode]:
    nodes = sorted(tree.items(), key=lambda item: (-item[1].seconds, item[0]))
    return [CallNode(name, n.calls, n.seconds, n.overhead, _listed(n.callees)) for name, n in nodes]


class Functions:
    """`is_cut` is set once a bound has cost the tree some calls, or a caller its callees."""

    def __init__(self) -> None:
        self.is_cut = False
        self._rows: dict[str, FunctionReport] = {}
        self._tree: dict[str, _Node] = {}
        self._waiting: dict[int, list[_Ended]] = {}
        self._forks: dict[int, float] = {}
        self._last: FunctionEvent | None = None
        self._count = 0

    def forked(self, child: int, time: float) -> None:
        if len(self._forks) < _MOST_FORKS:
            self._forks[child] = time

    def thread_ended(self, tid: int) -> None:
        self._forks.pop(tid, None)
        self._settle(self._waiting.pop(tid, ()))

    def summarised(self, totals: list[FunctionTotal]) -> None:
        self._rows = self._rows or {
            row.name: FunctionReport(
                row.name, row.calls, row.seconds, row.overhead, longest=row.longest
            )
            for row in totals[:_MOST_NAMES]
        }

    def add(self, event: FunctionEvent, is_selected: bool) -> None:
        """It is `within_bounds`. Selected or not, it takes from its caller's own time."""
        if is_same_call(event, self._last):
            return
        self._last = event
        start, seconds, overhead = event.time, event.duration, event.overhead
        if 0 < (inherited := self._forks.get(event.tid, start) - start) <= seconds:
            # The parent's record has the time before the fork.
            start, seconds = start + inherited, seconds - inherited
            overhead = min(overhead, seconds)
        call = _Ended(start, start + seconds, event.depth)
        waiting = self._waiting.setdefault(event.tid, [])
        if waiting and waiting[-1].end >= start:
            self._adopt(call, waiting)
        if is_selected:
            self._count_call(event, call, seconds, overhead)
        call.seconds, call.overhead = seconds, overhead
        if event.depth:
            waiting.append(call)
        else:
            self._settle([call])
        self._count += 1
        if not self._count % _RECORDS_BETWEEN_TRIMS:
            self._trim()

    def _adopt(self, call: _Ended, waiting: list[_Ended]) -> None:
        others: list[_Ended] = []
        start, end = call.start, call.end
        while waiting and waiting[-1].end >= start and len(others) < _MOST_PASSED_OVER:
            ended = waiting.pop()
            if ended.depth > call.depth and ended.start >= start:
                call.absorb(ended)
            else:
                # As of another coroutine.
                others.append(ended)
        call.end = end
        waiting += reversed(others)

    def _count_call(
        self, event: FunctionEvent, call: _Ended, seconds: float, overhead: float
    ) -> None:
        """So far `call` has only its callees."""
        name = event.name
        if name not in self._rows and len(self._rows) >= _MOST_NAMES:
            name = "(others)"
        row = self._rows.get(name) or self._rows.setdefault(name, FunctionReport(name))
        counted = call.counted.get(name, (0.0, 0.0))
        call.counted[name] = (seconds, overhead)
        own = max(0.0, seconds - call.seconds)
        row.calls += 1
        row.seconds += seconds - counted[0]
        row.overhead += overhead - counted[1]
        row.own_seconds = (row.own_seconds or 0) + own
        row.own_overhead = (row.own_overhead or 0) + max(0.0, min(overhead - call.overhead, own))
        row.longest = max(row.longest, seconds)
        row.not_returned = (row.not_returned or 0) + (not event.returned)
        node = _Node(1, seconds, overhead, call.tree)
        if inner := node.callees.pop(name, None):
            node.calls += inner.calls
            node.callees = _merged(node.callees, inner.callees)
        call.tree = {name: node}
        if node.callees and event.depth >= _MOST_LEVELS:
            self._flatten(node)

    def _flatten(self, node: _Node) -> None:
        """A call this deep keeps one level of callees, which bounds the tree's height."""
        for callee in node.callees.values():
            if callee.callees:
                callee.callees, self.is_cut = {}, True

    def _settle(self, calls: Iterable[_Ended]) -> None:
        for call in calls:
            self._tree = _merged(self._tree, call.tree)

    def _trim(self) -> None:
        threads = {tid: calls for tid, calls in self._waiting.items() if calls}
        recent = 1 + _MOST_KEPT_APART // max(1, len(threads))
        self._waiting = {tid: _joined(calls, recent) for tid, calls in threads.items()}
        everything = [call for calls in self._waiting.values() for call in calls]
        self._prune([call.tree for call in everything if call.tree], _MOST_WAITING)
        # The calls that took least time matter least to their callers.
        room, given_up = _MOST_WAITING, set()
        for call in sorted(everything, key=lambda call: -call.seconds):
            room -= 1 + len(call.counted) // 2
            if room < 0:
                given_up.add(id(call))
        if given_up:
            self.is_cut = True
            self._settle(call for call in everything if id(call) in given_up)
            for calls in self._waiting.values():
                calls[:] = [call for call in calls if id(call) not in given_up]
        self._prune([self._tree], _MOST_NODES)

    def _prune(self, trees: list[dict[str, _Node]], room: int) -> None:
        """Keep the nodes that took longest, each with its callers."""
        if sum(1 for tree in trees for _ in _nodes(tree)) <= room:
            return
        self.is_cut = True
        edge = [(-n.seconds, id(n), name, tree) for tree in trees for name, n in tree.items()]
        heapq.heapify(edge)
        for _ in range(room):
            _, _, name, tree = heapq.heappop(edge)
            callees = tree[name].callees
            for name, node in callees.items():
                heapq.heappush(edge, (-node.seconds, id(node), name, callees))
        for _, _, name, tree in edge:
            del tree[name]

    def finish(self) -> tuple[list[FunctionReport], list[CallNode]]:
        for tid in list(self._waiting):
            self.thread_ended(tid)
        self._prune([self._tree], _MOST_NODES)
        rows = sorted(self._rows.values(), key=lambda row: (-row.seconds, row.name))
        return rows, _listed(self._tree)


def _joined(calls: list[_Ended], recent: int) -> list[_Ended]:
    """Join older neighbours of one depth. They have one caller, unless the log lacks its record."""
    if len(calls) <= recent + 1:
        return calls
    joined = calls[:1]
    for call in calls[1:-recent]:
        if call.depth == joined[-1].depth:
            joined[-1].absorb(call)
        else:
            joined.append(call)
    return joined + calls[-recent:]
