"""Copy each thread of a process: its registers, its stack and what it waits on.

A thread whose call a stop would change is never stopped. It is copied while it sleeps, and the
copy counts if /proc shows that it has not woken meanwhile.
"""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import NamedTuple

from tracer.arch import native
from tracer.engine.interruptions.single_stop import can_be_undone, restarts_unchanged
from tracer.inspection import whole_stacks
from tracer.inspection.go_threads import read_go_stacks
from tracer.linux import procfs
from tracer.linux.refusals import refusal
from tracer.snapshot.calls import ActiveCall, active_call
from tracer.snapshot.hold import Held, Hold
from tracer.snapshot.memory import Pages
from tracer.snapshot.status import (
    RUNNING,
    SLEEPING,
    STOPPED,
    ZOMBIE,
    Sleep,
    Status,
    cpu_seconds,
    cpu_ticks,
    status_of,
)
from tracer.snapshot.threads import Process, Thread

# A running thread may be on its way to sleep in a call. It is stopped once it has run for the first
# of these times without sleeping, or after the second.
_BUSY_SECONDS, _WATCHED_SECONDS = 0.001, 0.05
_PAUSE = 0.0002
_MOST_HOLDS = 5
# How much of the stacks is copied at once: of all, and at least of each. The rest is read later.
_ALL_STACKS, _LEAST_STACK = 8 << 20, 32 << 10
_RED_ZONE = 128
# A lock's owner is this close to its futex word.
_LOCK_SIZE = 32


class _Progress(NamedTuple):
    """A running thread's. The last two are in clock ticks."""

    switches: int
    seconds: float
    user_time: int
    system_time: int

    @classmethod
    def of(cls, tid: int, status: Status) -> _Progress:
        return cls(status.switches, cpu_seconds(tid), *cpu_ticks(tid))

    def is_busy_since(self, first: _Progress, is_late: bool) -> bool:
        """Whether to stop it now."""
        if not native().loses_call_arguments:
            return is_late or self.seconds - first.seconds >= _BUSY_SECONDS
        # Nothing can make up for a call that the stop ends, so it must not live in the kernel.
        if self.system_time == first.system_time:
            is_mostly_user = is_late and self.user_time > self.system_time
            return is_mostly_user or self.user_time > first.user_time
        return is_late and self.user_time > first.user_time


class Capture:
    def __init__(self, process: Process) -> None:
        # By thread: why it cannot be seized, and the call that we have cut short.
        self.refusals: dict[int, str] = {}
        self.shortened: dict[int, str] = {}
        self._process = process
        self._verdicts: dict[tuple[int, Sleep], bool] = {}
        self._spared: set[int] = set()
        self._stack_size = _LEAST_STACK

    def run(self) -> None:
        """Fill the process's `threads`."""
        process = self._process
        # The first time takes longest, and must not come while the threads are held.
        whole_stacks.touch_runtime_state(process.program, process.memory.read)
        pending = sorted(process.ids)
        self._stack_size = max(_LEAST_STACK, _ALL_STACKS // (len(pending) or 1))
        # It is read now, and not while they are held.
        process.mapping_at(0)
        if procfs.status(process.memory.tid).get("TracerPid", "0") != "0":
            traced = (tid for tid in pending if procfs.status(tid).get("TracerPid", "0") != "0")
            self._refuse(dict.fromkeys(traced, PermissionError()))
        for left in reversed(range(_MOST_HOLDS)):
            if to_stop := self._copy_sleepers(pending):
                self._hold(to_stop)
            # One that was spared has woken. Copied later, it could seem to share a lock with these.
            if left > 1 and self._spared.intersection(to_stop) - process.threads.keys():
                for tid in to_stop:
                    process.threads.pop(tid, None)
            pending = [tid for tid in pending if tid not in process.threads]
        for tid in pending:
            if status := status_of(tid):
                self._add(tid, status, Pages(process.memory.read))

    def _add(self, tid: int, status: Status, pages: Pages, held: Held | None = None) -> None:
        thread = Thread(self._process, tid, status, pages.read, held and held.registers)
        thread.refusal = self.refusals.get(tid, "")
        self._process.threads[tid] = thread

    def _call(self, tid: int, sleep: Sleep) -> ActiveCall | None:
        return active_call(tid, self._process.abi, sleep, self._process.memory.read)

    def _is_harmless(self, tid: int, sleep: Sleep) -> bool:
        if (tid, sleep) not in self._verdicts:
            call = self._call(tid, sleep)
            is_harmless = bool(call and restarts_unchanged(tid, call.name, call.arguments))
            # A group-stop has ended its call already.
            self._verdicts[tid, sleep] = is_harmless or procfs.state(tid) == "T"
        return self._verdicts[tid, sleep]

    def _can_be_stopped(self, tid: int, status: Status) -> bool:
        is_fit = status.state in (SLEEPING, STOPPED) and tid not in self.refusals
        return bool(is_fit and status.sleep and self._is_harmless(tid, status.sleep))

    def _spare_signal_targets(self, statuses: Mapping[int, Status]) -> None:
        """An ignored signal for a traced thread is not dropped, and can wake any other thread.

        Signals for the process are sent to its leader, and SIGCHLD to the child's parent.
        """
        asleep = (each for each in statuses.items() if each[1].state == SLEEPING)
        if not (self._spared or all(self._can_be_stopped(*each) for each in asleep)):
            parents = (tid for tid in self._process.ids if procfs.read_for_thread(tid, "children"))
            self._spared = {self._process.pid, *parents}

    def _copy_sleepers(self, tids: list[int]) -> list[int]:
        """Copy those that must not be stopped, and give the others, running ones first."""
        began, first_seen = time.monotonic(), dict[int, _Progress]()
        busy, harmless = list[int](), list[int]()
        while tids:
            waited, sleepers, again = time.monotonic() - began, {}, list[int]()
            statuses = {tid: status for tid in tids if (status := status_of(tid))}
            self._spare_signal_targets(statuses)
            for tid, status in statuses.items():
                if status.state == RUNNING:
                    now = _Progress.of(tid, status)
                    if first_seen.setdefault(tid, now).switches != now.switches:
                        first_seen[tid] = now
                    is_busy = now.is_busy_since(first_seen[tid], waited > _WATCHED_SECONDS)
                    (busy if is_busy else again).append(tid)
                elif self._can_be_stopped(tid, status):
                    harmless.append(tid)
                elif tid in first_seen and self._only_pauses(tid, status):
                    busy.append(tid)
                else:
                    sleepers[tid] = status
            pages = Pages(self._process.memory.read)
            woken = self._copy_asleep(sleepers, pages, waited > _WATCHED_SECONDS / 4)
            tids = again + woken if waited <= _WATCHED_SECONDS else []
            time.sleep(_PAUSE if tids else 0)
        return [tid for tid in busy + harmless if tid not in self.refusals]

    def _only_pauses(self, tid: int, status: Status) -> bool:
        """For one that was running: whether it may be caught running again.

        Otherwise a busy event loop would always show in its short waits.
        """
        call = status.sleep and self._call(tid, status.sleep)
        is_fit = status.state == SLEEPING and tid not in self.refusals
        return bool(is_fit and call and can_be_undone(call.name))

    def _copy_asleep(self, sleepers: dict[int, Status], pages: Pages, is_late: bool) -> list[int]:
        """Gives those that have woken meanwhile."""
        if not sleepers:
            return []
        for status in sleepers.values():
            if status.sleep:
                self._keep(pages, status.sleep.sp, status.sleep)
        whole_stacks.touch_runtime_state(self._process.program, pages.read)
        woken = []
        for tid, status in sleepers.items():
            now = status_of(tid)
            # A long write wakes often, and stays in the same call.
            is_same_call = is_late and now and now.sleep == status.sleep
            if now == status or (is_same_call and self._has_same_stack(pages, status.sleep)):
                self._add(tid, status, pages)
            elif status.state != ZOMBIE:
                woken.append(tid)
        return woken

    def _has_same_stack(self, pages: Pages, sleep: Sleep | None) -> bool:
        sp = sleep.sp if sleep else 0
        size = min(self._stack_end(sp) - sp, _LEAST_STACK)
        return pages.read(sp, size) == self._process.memory.read(sp, size)

    def _stack_end(self, sp: int) -> int:
        mapping = self._process.mapping_at(sp)
        return min(sp + self._stack_size, mapping.end if mapping else sp + _LEAST_STACK)

    def _keep(self, pages: Pages, sp: int, sleep: Sleep | None) -> None:
        pages.read(sp - _RED_ZONE, _RED_ZONE)
        pages.keep(sp, self._stack_end(sp))
        if sleep and sleep.call:
            # The first argument of futex is in a lock.
            pages.read(sleep.call[1] - _LOCK_SIZE, 2 * _LOCK_SIZE)

    def _hold(self, tids: list[int]) -> None:
        pages, copied = Pages(self._process.memory.read), dict[int, Held]()

        def copy(threads: Mapping[int, Held]) -> None:
            others = {tid: status_of(tid) for tid in tids if tid not in threads}
            self._copy_asleep({tid: s for tid, s in others.items() if s and s.sleep}, pages, False)
            for held in threads.values():
                self._keep(pages, held.registers.sp, held.sleep)
                read_go_stacks(self._process.program, held.registers.as_registers(), pages.read)
            whole_stacks.touch_runtime_state(self._process.program, pages.read)
            copied.update(threads)

        hold = Hold(
            lambda tid, sleep: tid not in self._spared and self._is_harmless(tid, sleep), copy
        )
        hold.run(tids)
        self.shortened |= hold.shortened
        for tid, held in copied.items():
            state = STOPPED if held.is_in_group_stop else SLEEPING if held.has_slept else RUNNING
            self._add(tid, Status(state, 0, held.sleep), pages, held)
        self._refuse(hold.refused)

    def _refuse(self, errors: Mapping[int, OSError]) -> None:
        for tid, error in errors.items():
            if procfs.state(tid) not in "ZX":
                # No remedy is needed.
                self.refusals[tid] = refusal(tid, error).partition(";")[0]
