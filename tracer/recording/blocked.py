"""Tell of the calls that stay blocked. All the work is done at ticks, and none at a stop."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

from msgspec import Struct

from syscalls.call import abandon
from tracer.engine.interface import Run
from tracer.engine.listeners import RunListener
from tracer.engine.tracees import Thread
from tracer.events import Frame, LiveCall, NoteEvent
from tracer.linux import procfs
from tracer.output import lines
from tracer.recording.calls import CallLogger
from tracer.recording.log import Log
from tracer.recording.sleeping import SleepingCalls

_LOOKS_A_PATIENCE = 4
# Of the threads that wait in the same way, as an idle server's do, this many get a note each.
_MOST_ALIKE = 16


class Blocked(NamedTuple):
    """`live` is what the log has of the call, and `name` and `text` are the real call's."""

    thread: Thread
    live: LiveCall
    name: str
    text: str
    stack: list[Frame] | None


class Teller(Protocol):
    # For how many seconds a call must last to count as blocked.
    patience: float

    def concerns(self, thread: Thread) -> bool: ...

    def tell(self, fresh: Sequence[Blocked], earlier: Sequence[Blocked]) -> None:
        """`earlier` has those that were told of before, and are still blocked."""


class _Wait(Struct):
    """A thread's logged call, or else the time since its last stop."""

    live: LiveCall | None
    stops: int
    since: float
    is_settled: bool = False
    blocked: Blocked | None = None


class BlockedCalls(RunListener):
    def __init__(
        self, run: Run, logger: CallLogger, sleeping: SleepingCalls, teller: Teller
    ) -> None:
        self._run = run
        self._logger = logger
        self._sleeping = sleeping
        self._teller = teller
        self._waits: dict[Thread, _Wait] = {}
        self._next_look = 0.0

    def tick(self) -> None:
        now, teller = self._run.now, self._teller
        if now < self._next_look or not self._logger.shows_entries:
            return
        self._next_look = now + teller.patience / _LOOKS_A_PATIENCE
        threads = filter(teller.concerns, self._run.threads.values())
        self._waits = {thread: self._wait_of(thread) for thread in threads}
        fresh = []
        earlier = [wait.blocked for wait in self._waits.values() if wait.blocked]
        for thread, wait in self._waits.items():
            is_due = not wait.is_settled and now - wait.since >= teller.patience
            if is_due and (blocked := self._examine(thread, wait)):
                fresh.append(blocked)
        if fresh:
            teller.tell(fresh, earlier)

    def _wait_of(self, thread: Thread) -> _Wait:
        live, wait = self._logger.under_way(thread), self._waits.get(thread)
        if wait and wait.live is live and (live or wait.stops == thread.stops):
            return wait
        fresh = _Wait(live, thread.stops, live.time if live else self._run.now)
        # An unseen call goes on through a stop, such as the one for its stack.
        fresh.blocked = wait.blocked if wait and not (live or wait.live) else None
        return fresh

    def _examine(self, thread: Thread, wait: _Wait) -> Blocked | None:
        # A call may be slow and not blocked, and a thread may be held by us.
        if procfs.state(thread.tid) not in "SD":
            wait.is_settled = wait.live is None
            return None
        before, wait.blocked, wait.is_settled = wait.blocked, None, True
        live = wait.live or self._sleeping.unseen_call(thread, wait.since)
        if live is None or (wait.live and not live.announced):
            return None
        real = self._sleeping.real_call(thread, live)
        text = f"{real.name}({lines.arguments(abandon(real.values))})"
        if before and before.text == text:
            wait.blocked = before
            return None
        wait.blocked = Blocked(thread, live, real.name, text, self._sleeping.stack(thread, live))
        return wait.blocked


class EarlyStacks:
    """For text under `-k`, which would otherwise show a stack only when its call ends."""

    patience = 0.25

    def __init__(self, run: Run, log: Log) -> None:
        self._run = run
        self._output = log.output

    def concerns(self, thread: Thread) -> bool:
        return True

    def tell(self, fresh: Sequence[Blocked], earlier: Sequence[Blocked]) -> None:
        # The last call to be entered comes first, as its stack can follow its own line.
        for each in sorted(fresh, key=lambda each: (not each.live.announced, -each.live.time)):
            if each.stack or not each.live.announced:
                self._output.call_blocked(each.live, each.text, self._run.now)


class Notes:
    """For JSON, which has a call's record only when it ends."""

    patience = 1.0

    def __init__(self, log: Log) -> None:
        self._log = log

    def concerns(self, thread: Thread) -> bool:
        """A command's records must not depend on how slow its machine is."""
        return not thread.process.launched

    def tell(self, fresh: Sequence[Blocked], earlier: Sequence[Blocked]) -> None:
        counts = Counter(map(_likeness, earlier))
        crowds: dict[Hashable, list[Blocked]] = defaultdict(list)
        for each in fresh:
            likeness = _likeness(each)
            counts[likeness] += 1
            if counts[likeness] > _MOST_ALIKE:
                crowds[likeness].append(each)
            else:
                self._note(each, [])
        for first, *others in crowds.values():
            self._note(first, others)

    def _note(self, blocked: Blocked, others: Sequence[Blocked]) -> None:
        live = blocked.live
        message = f"thread {live.tid} is blocked in {blocked.text}"
        if others:
            tids = ", ".join(str(other.live.tid) for other in others)
            message += f", and {len(others)} more in the same way: {tids}"
        # It has the time of the call's entry, as the call's own record will.
        self._log.emit(
            NoteEvent(
                time=live.time,
                pid=live.pid,
                tid=live.tid,
                level="info",
                message=message,
                call=blocked.name,
                stack=blocked.stack,
                comm=live.extras.comm if live.extras else None,
            )
        )


def _likeness(blocked: Blocked) -> Hashable:
    """What two threads of a pool have in common: all but their descriptors, addresses and times."""
    return re.sub(r"0x[0-9a-f]+|\d+", "", blocked.text), tuple(blocked.stack or ())
