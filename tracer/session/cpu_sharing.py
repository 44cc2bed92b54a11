"""Keep a thread that stops all the time on our CPU: waking another costs more than the stop.

The program does not notice: every affinity mask is put back before a sched_getaffinity call,
or the call's answer is corrected.
"""

from __future__ import annotations

import fcntl
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress

from syscalls import facts
from syscalls.facts import calls_with
from tracer.engine.listeners import CallListener, Interest, Need, RunListener, ThreadListener
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.linux import procfs
from tracer.linux.libc import libc

AFFINITY_CALLS = calls_with(facts.CPU_AFFINITY)
# A thread is pinned if two `busy` calls for it come within this many seconds, and unpinned if it
# makes fewer than this many stops a second.
_BUSY_WITHIN = 0.016
_LEAST_STOP_RATE = 3000
_KEEP_CPU_FOR = 0.1


class CpuSharing(RunListener, ThreadListener, CallListener):
    interests = (Interest(Need.STOP, AFFINITY_CALLS),)

    def __init__(self, has_watches: Callable[[AddressSpace], bool]) -> None:
        self._has_watches = has_watches
        self._own_mask = os.sched_getaffinity(0)
        self._cpu: int | None = None
        self._claim: int | None = None
        self._last_busy: dict[Thread, float] = {}
        self._pinned: dict[Thread, int] = {}
        # A thread's real mask and the CPU that it was last pinned to.
        self._masks: dict[Thread, tuple[set[int], int]] = {}
        self._asking: set[Thread] = set()
        self._reviewed = self._last_needed = 0.0
        # The threads that were made since the last tick, and when such a one last ended.
        self._young: set[Thread] = set()
        self._young_ended_at = -math.inf

    def busy(self, thread: Thread) -> None:
        if thread in self._pinned or thread.is_exiting or thread.has_hidden_calls:
            return
        now = time.monotonic()
        is_busy = now - self._last_busy.get(thread, now - _BUSY_WITHIN) < _BUSY_WITHIN
        self._last_busy[thread] = now
        # One CPU would hide the very race that a watch is there to find.
        races = self._has_watches(thread.space) and len(thread.space.threads) > 1
        if is_busy and not races and not self._asking:
            with suppress(OSError):
                self._pin(thread, now)

    def _pin(self, thread: Thread, now: float) -> None:
        mask = os.sched_getaffinity(thread.tid)
        if self._cpu is None and mask & self._own_mask:
            self._take_cpu(mask & self._own_mask)
        if self._cpu in mask and self._cpu is not None:
            os.sched_setaffinity(thread.tid, (self._cpu,))
            if not self._pinned:
                self._reviewed = now
            self._pinned[thread] = thread.stops
            self._masks[thread] = (mask, self._cpu)

    def _take_cpu(self, allowed: set[int]) -> None:
        """To get a CPU that no other pytrace has, flock its folder in sysfs: no file is made."""
        current = libc.sched_getcpu()
        choices = sorted(allowed, key=lambda cpu: cpu != current)
        for cpu in choices:
            try:
                claim = os.open(f"/sys/devices/system/cpu/cpu{cpu}", os.O_RDONLY)
            except OSError:
                self._cpu = cpu
                break
            try:
                fcntl.flock(claim, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                os.close(claim)
            else:
                self._cpu, self._claim = cpu, claim
                break
        else:
            # More runs than CPUs: stay where the scheduler has put us.
            self._cpu = choices[0]
        os.sched_setaffinity(0, (self._cpu,))

    def _restore(self, tid: int, original: Thread) -> None:
        mask, cpu = self._masks[original]
        with suppress(OSError):
            # If someone else has changed the affinity since we pinned it, keep theirs.
            if os.sched_getaffinity(tid) == {cpu}:
                os.sched_setaffinity(tid, mask)

    def _unpin(self, thread: Thread) -> None:
        if self._pinned.pop(thread, None) is not None:
            self._restore(thread.tid, thread)

    def release(self) -> None:
        """Give every thread its mask back, and us ours."""
        for thread in list(self._pinned):
            self._unpin(thread)
        if self._cpu is not None:
            with suppress(OSError):
                os.sched_setaffinity(0, self._own_mask)
        if self._claim is not None:
            os.close(self._claim)
        self._cpu = self._claim = None

    def tick(self) -> None:
        now = time.monotonic()
        self._young.clear()
        if self._pinned:
            least = (now - self._reviewed) * _LEAST_STOP_RATE / len(self._pinned)
            self._reviewed = self._last_needed = now
            for thread, stops in list(self._pinned.items()):
                self._pinned[thread] = thread.stops
                if thread.stops - stops < least:
                    self._unpin(thread)
        elif self._cpu is not None and now - self._last_needed > _KEEP_CPU_FOR:
            self.release()

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        self._asking.add(thread)
        if not call.is_late:
            self._unpin_all(call)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        self._asking.discard(thread)
        if call.is_late:
            if (call.result or 0) >= 0 and (target := self._target(thread, call)):
                self._correct(thread, call, target)
            self._unpin_all(call)

    def _unpin_all(self, call: SystemCall) -> None:
        for pinned in list(self._pinned):
            self._unpin(pinned)
        if call.name == "sched_setaffinity":
            self._masks.clear()

    def _target(self, thread: Thread, call: SystemCall) -> Thread | None:
        """The thread that the call names, by its id in its own pid namespace, if we pinned it."""
        if not (tid := call.arguments[0] & 0xFFFFFFFF):
            return thread if thread in self._masks else None
        ids = {procfs.status(t.tid).get("NSpid", "0").split()[-1]: t for t in self._masks}
        return ids.get(str(tid))

    def _correct(self, thread: Thread, call: SystemCall, target: Thread) -> None:
        """Correct the answer of a call that has already run, and may have met the mask we set."""
        if call.name == "sched_setaffinity":
            self._pinned.pop(target, None)
            return
        (mask, cpu), size = self._masks[target], call.result or 0
        if int.from_bytes(thread.read(call.arguments[2], size), "little") == 1 << cpu:
            real = sum(1 << each for each in mask).to_bytes(size, "little")
            thread.space.write(call.arguments[2], real)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if child.space is parent.space and self._has_watches(parent.space):
            self._unpin(parent)
        if kind == "thread":
            self._young.add(child)
        # A short-lived thread is over before it counts as busy. While threads end that soon, a new
        # one stays on the CPU that it has inherited, until a tick finds that it computes.
        is_brief = kind == "thread" and time.monotonic() - self._young_ended_at < _BUSY_WITHIN
        if is_brief and parent in self._pinned and not parent.has_hidden_calls:
            self._pinned[child], self._masks[child] = child.stops, self._masks[parent]
        elif parent in self._masks:
            self._restore(child.tid, parent)

    def releasing(self, thread: Thread) -> None:
        for other in thread.space.threads.values():
            self._unpin(other)

    def thread_ended(self, thread: Thread, status: int) -> None:
        self._asking.discard(thread)
        if thread in self._young:
            self._young_ended_at = time.monotonic()
        for table in (self._pinned, self._masks, self._last_busy):
            table.pop(thread, None)
