"""Follow waits from thread to thread, and find the cycles that nothing can break."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress

from syscalls import facts
from tracer.linux import procfs
from tracer.snapshot.channels import channel_wait
from tracer.snapshot.children import child_wait, vfork_wait
from tracer.snapshot.file_locks import lock_wait
from tracer.snapshot.futexes import futex_wait
from tracer.snapshot.open_files import OpenFiles
from tracer.snapshot.status import RUNNING, STOPPED, TRACING_STOP, ZOMBIE, status_of
from tracer.snapshot.threads import Process, Thread
from tracer.snapshot.waits import Wait

_MOST_FOLLOWED = 256
# For how long the threads of a cycle may take to be asleep again, after we have stopped them.
_SECONDS_TO_CONFIRM, _PAUSE = 0.5, 0.002


def wait_of(thread: Thread, files: OpenFiles) -> Wait | None:
    call = thread.call
    if call is None:
        return None
    name = call.plain_name
    if thread.status.state == RUNNING:
        # One that wants the GIL wakes every few milliseconds, only to ask for it again.
        wait = futex_wait(thread, call) if name == "futex" else None
        return wait if wait and wait.kind == "gil" else None
    if name == "futex":
        return futex_wait(thread, call)
    # A stopped thread has left its call, and may not have to wait when it makes that again.
    if thread.status.state in (STOPPED, TRACING_STOP):
        return None
    if name in facts.calls_with(facts.WAITS_FOR_CHILD):
        return child_wait(thread, call)
    if name == "vfork" or name in facts.calls_with(facts.TAKES_CLONE_FLAGS):
        return vfork_wait(thread, call)
    if name in ("flock", "fcntl"):
        return lock_wait(thread, call, files)
    return channel_wait(thread, call, files)


class WaitGraph:
    """It has the threads of `processes`, and reads others from /proc as they come up."""

    def __init__(self, processes: Iterable[Process]) -> None:
        self._processes: dict[int, Process | None] = {p.pid: p for p in processes}
        self.threads = {t: v for p in self._processes.values() if p for t, v in p.threads.items()}
        self._own = set(self.threads)
        self._most_processes = len(self._processes) + _MOST_FOLLOWED
        self._files = OpenFiles()
        self._waits: dict[int, Wait | None] = {}

    def wait(self, tid: int) -> Wait | None:
        if tid not in self._waits:
            thread = self._thread(tid)
            self._waits[tid] = wait_of(thread, self._files) if thread else None
        return self._waits[tid]

    def _thread(self, tid: int) -> Thread | None:
        if tid not in self.threads:
            pid = int(procfs.status(tid).get("Tgid", 0))
            if pid and pid not in self._processes and len(self._processes) < self._most_processes:
                self._processes[pid] = None
                with suppress(OSError):
                    self._processes[pid] = process = Process(pid)
                    process.read_threads(process.memory.read)
                    self.threads |= process.threads
        return self.threads.get(tid)

    def _may_be_stuck(self, tid: int) -> bool:
        """A quick test, which spares us the symbols of most other processes."""
        thread = self._thread(tid)
        if thread is None or thread.status.state == ZOMBIE:
            return thread is not None
        return bool(thread.call and (tid in self._own or not thread.call.has_timeout_argument))

    def deadlocks(self) -> list[list[int]]:
        waits = self._reachable()
        stuck = _stuck(waits)
        if not (found := cycles(self._edges(stuck, waits))):
            return []
        confirmed = self._confirmed(_needed_by(set[int]().union(*found), stuck, waits))
        return cycles(self._edges(_stuck({tid: waits[tid] for tid in confirmed}), waits))

    def _reachable(self) -> dict[int, Wait | None]:
        """The waits that may be endless, from our own threads onwards.

        A thread that will never run again has None.
        """
        found: dict[int, Wait | None] = {}
        pending, seen = deque(self._own), set(self._own)
        followed: set[frozenset[int]] = set()
        while pending:
            tid = pending.popleft()
            thread = self.threads[tid]
            if thread.status.state == ZOMBIE or tid in thread.process.paused:
                found[tid] = None
            elif (wait := self.wait(tid)) and wait.needs and not wait.timed:
                found[tid] = wait
                for needed in set(wait.needs) - followed:
                    followed.add(needed)
                    if all(map(self._may_be_stuck, needed)):
                        pending += needed - seen
                        seen |= needed
        return found

    def _confirmed(self, stuck: set[int]) -> list[int]:
        """Those that have the same wait again, while none of them wakes.

        They were copied at different times, so each may have had its wait but not all at once.
        """
        deadline, steady = time.monotonic() + _SECONDS_TO_CONFIRM, list[int]()
        while len(steady) < len(stuck) and time.monotonic() < deadline:
            before, files = {tid: status_of(tid) for tid in stuck}, OpenFiles()
            again = {t: self.threads[t].as_now(now) for t, now in before.items() if now}
            same = {tid for tid, now in again.items() if wait_of(now, files) == self.wait(tid)}
            steady = [tid for tid in same if status_of(tid) == before[tid]]
            # One that is not even on its way back to sleep is free.
            asleep = {tid for tid, now in again.items() if now.status.state != RUNNING}
            stuck = (stuck & again.keys()) - (asleep - same)
            time.sleep(_PAUSE if len(steady) < len(stuck) else 0)
        return steady

    def _edges(self, stuck: set[int], waits: Mapping[int, Wait | None]) -> dict[int, list[int]]:
        edges = {}
        for tid in stuck:
            if wait := waits[tid]:
                needed = set[int]().union(*(each for each in wait.needs if each <= stuck))
                holders, needed = set(wait.holders), {t for t in needed if waits[t]}
                ends = {t for t in needed if t in holders or self.threads[t].process.pid in holders}
                edges[tid] = sorted(ends - {tid} or ends)
        return edges


def _stuck(waits: Mapping[int, Wait | None]) -> set[int]:
    """The largest set of threads of which each can be woken only from within the set."""
    stuck = set(waits)
    while free := {
        tid for tid in stuck if (wait := waits[tid]) and not any(n <= stuck for n in wait.needs)
    }:
        stuck -= free
    return stuck


def _needed_by(tids: set[int], stuck: set[int], waits: Mapping[int, Wait | None]) -> set[int]:
    """These, and the stuck threads that could end their waits, directly or not."""
    found, fresh = set[int](), tids
    while fresh:
        found |= fresh
        needs = {each for tid in fresh if (wait := waits[tid]) for each in wait.needs}
        fresh = set[int]().union(*(each for each in needs if each <= stuck)) - found
    return found


def cycles(edges: Mapping[int, list[int]]) -> list[list[int]]:
    """For each thread that is on a cycle and not yet on one of these, its shortest."""
    found, covered = [], set[int]()
    for start in sorted(edges):
        if start not in covered and (cycle := _shortest_cycle(edges, start)):
            found.append(cycle)
            covered.update(cycle)
    return found


def _shortest_cycle(edges: Mapping[int, list[int]], start: int) -> list[int] | None:
    came_from: dict[int, int] = {}
    reached = deque([start])
    while reached and start not in came_from:
        tid = reached.popleft()
        fresh = [end for end in edges.get(tid, ()) if end not in came_from]
        came_from |= dict.fromkeys(fresh, tid)
        reached += fresh
    if start not in came_from:
        return None
    backwards = [came_from[start]]
    while backwards[-1] != start:
        backwards.append(came_from[backwards[-1]])
    return backwards[::-1]
