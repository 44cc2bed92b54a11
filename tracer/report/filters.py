"""The `--pid`, `--name`, `--since` and `--until` filters."""

from __future__ import annotations

from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache

from tracer import events
from tracer.events import Event

# A larger time is seconds since the epoch; a smaller one is relative to the start of the run.
_EPOCH_TIMES = 1e9
_NAMED_BY = {
    events.SyscallEvent: "name",
    events.FunctionEvent: "name",
    events.SignalEvent: "name",
    events.ThreadEvent: "name",
    events.WatchEvent: "expr",
    events.BreakEvent: "location",
}


class Filter:
    """A predicate on events. It must see every record in order, to know when each run starts."""

    def __init__(
        self, ids: Sequence[int], names: Sequence[str], since: float | None, until: float | None
    ) -> None:
        self.is_empty = not (ids or names) and since is None and until is None
        self._ids = set(ids)
        self._names = names
        self._since, self._until = since, until
        self._began: float | None = None
        self._is_named = lru_cache(maxsize=4096)(self._matches)

    def _matches(self, name: str) -> bool:
        return any(name == pattern or fnmatchcase(name, pattern) for pattern in self._names)

    def has_process(self, pid: int, tids: Sequence[int]) -> bool:
        return not self._ids or not self._ids.isdisjoint((pid, *tids))

    def __call__(self, event: Event) -> bool:
        if type(event) is events.StartEvent or self._began is None:
            self._began = event.time
        if type(event) is events.StartEvent:
            return True
        if self._ids and event.pid not in self._ids and event.tid not in self._ids:
            return False
        # A function that is still running at `--since` is what the later records are inside.
        end = event.time + max(0.0, event.duration if type(event) is events.FunctionEvent else 0)
        if self._since is not None and end < self._absolute(self._since, self._began):
            return False
        if self._until is not None and event.time > self._absolute(self._until, self._began):
            return False
        if not self._names:
            return True
        if isinstance(event, events.WatchEvent) and event.path and self._is_named(event.path):
            return True
        field = _NAMED_BY.get(type(event))
        return field is not None and self._is_named(getattr(event, field))

    @staticmethod
    def _absolute(bound: float, began: float) -> float:
        return bound if bound > _EPOCH_TIMES else began + bound
