"""The watched pages of one address space: which are to be closed, and when they may be open."""

from __future__ import annotations

import errno
import os
from collections import Counter
from collections.abc import Callable, Iterable
from mmap import PROT_READ
from typing import NamedTuple

from syscalls import facts
from syscalls.abi import ERESTART_RESTARTBLOCK
from syscalls.facts import calls_with
from tracer.arch.base import READ, WRITE, Span
from tracer.engine.interface import Engine
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.linux import procfs
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.signals import Dispositions, signal_set
from tracer.watch.pages import runs
from tracer.watch.pages.deaths import WORD_SIZE, Deaths
from tracer.watch.pages.kernel_areas import KernelAreas
from tracer.watch.pages.memory import GuardedMemory
from tracer.watch.pages.needs import Needs, Request, all_pages, needs_of
from tracer.watch.pages.obstacles import Obstacle, grow_stack, obstacles
from tracer.watch.pages.openings import Opening, Openings
from tracer.watch.pages.protection import Protection
from tracer.watch.pages.relocation import Relocations
from tracer.watch.pages.runs import EVERYTHING, Range, Run, pages_of, ranges_of, within, without
from tracer.watch.pages.scratch import Scratch
from tracer.watch.pages.seals import Seals

_HAS_HOLES = Reason("some watched memory is not mapped, and any mmap may map it")
_OUTRANKED = Reason("the program's own seccomp filter may hide calls that use a protected page")


class Listeners(NamedTuple):
    # These watched pages stay open while threads run, for this reason; and whether for good.
    left_open: Callable[[Thread, Range, str, bool], None]
    # Pages that were left open are about to be closed, with the other threads held.
    closing: Callable[[Thread], None]
    # Whether a seccomp filter stops the calls that can touch the watched pages.
    is_filtered: Callable[[], bool]
    warn: Callable[[Thread, str], None]


class PageGuard:
    def __init__(
        self, engine: Engine, space: AddressSpace, areas: KernelAreas, listeners: Listeners
    ) -> None:
        self._engine = engine
        self._space = space
        self._areas = areas
        self._listeners = listeners
        self.protection = Protection(engine.holding, engine.injection, listeners.warn)
        self.memory = GuardedMemory(self.protection)
        self.seals = Seals(engine.calls, engine.injection)
        self._scratch = Scratch(engine.injection)
        self._relocations = Relocations(engine.calls, self.protection, self.memory, self._scratch)
        self.deaths = Deaths(engine.holding, areas, self.memory, self._scratch)
        self._robust = self.deaths.robust
        self._openings = Openings(engine.holding, self._opening_ended)
        # How many regions have these pages, and whether their reads are watched too.
        self._watched: Counter[tuple[Range, bool]] = Counter()
        # The pages that are closed whenever no call needs them open.
        self._to_close: list[Run] = []
        # Obstacles that only experience shows. They last until the mappings change.
        self._met: list[Obstacle] = []
        # As last reviewed: the watched pages, whether some are unmapped, and whether all stay open.
        self._pages: list[Range] = []
        self._has_holes = self._has_given_up = False
        # Threads whose rseq area we could only guess, until they next stop.
        self._guessed: set[Thread] = set()
        self._may_hold_mutex: set[Thread] = set()
        self._exposed: list[Range] | None = []
        self._has_left_open = self._has_new_sharer = False
        # Whether `_to_close` is out of date, and whether `settle` has anything to do.
        self._is_stale = self.is_unsettled = False

    # Which pages to close

    def add(self, span: Span) -> None:
        if not self._watched:
            self._areas.calls_were_hidden(self._space)
        self._count(span, 1)

    def remove(self, span: Span) -> None:
        self._count(span, -1)

    def _count(self, span: Span, change: int) -> None:
        key = (pages_of(span.address, span.address + span.size), bool(span.access & READ))
        self._watched[key] += change
        if self._watched[key] == max(change, 0):
            self.review_soon()
        if not self._watched[key]:
            del self._watched[key]

    def review_soon(self) -> None:
        self._is_stale = self.is_unsettled = True
        self._exposed = None

    def leave_open(self, address: int, reason: str) -> None:
        self._met.append(Obstacle(pages_of(address, address + 1), reason))
        self.review_soon()

    def exposed(self) -> list[Range]:
        """The watched pages that can change without a fault: open ones, and shared ones."""
        if self._exposed is None:
            sealed_off = ranges_of(r for r in self.protection.closed if not r.mapping.shared)
            watched = runs.merged(pages for pages, _ in self._watched)
            self._exposed = runs.outside(watched, sealed_off)
        return self._exposed

    def can_close(self, thread: Thread, span: Span) -> bool:
        """Whether a region here would lose nothing by coming under page protection."""
        mappings, pages = self.protection.mappings(thread), pages_of(span.address, sum(span[:2]))
        wanted = runs.to_protect([pages], [pages] * (span.access & READ), mappings)
        found = obstacles(
            self._engine.injection, thread, self._areas, self.protection, mappings, wanted
        )
        is_hindered = within(wanted, (obstacle.pages for obstacle in (*found, *self._met)))
        has_all = not runs.gaps(ranges_of(wanted), *pages)
        return has_all and not is_hindered and not (span.access & READ and wanted[0].protected)

    def _review(self, thread: Thread) -> None:
        self._is_stale, engine, earlier = False, self._engine, self._to_close
        engine.holding.hold_others(thread)
        mappings = self.protection.mappings(thread)
        watched = self._pages = runs.merged(p for p, _ in self._watched if p[1] > PAGE_SIZE)
        read = [pages for pages, has_reads in self._watched if has_reads]
        wanted = runs.to_protect(watched, read, mappings)
        found = self._obstacles(thread, mappings, wanted) if wanted else []
        self._to_close = without(wanted, (obstacle.pages for obstacle in found))
        self._has_given_up = any(obstacle.pages == EVERYTHING for obstacle in found)
        # No argument says that mmap will fill a hole, and the program's filter can outrank ours.
        self._has_holes = bool(runs.outside(watched, ranges_of(mappings)))
        has_own_filter = self._to_close and any(
            t.has_own_filter() for t in self._space.threads.values()
        )
        self._space.stop_at_every_call(
            self, _OUTRANKED if has_own_filter else _HAS_HOLES if self._has_holes else None
        )
        declared = [run[:3] for run in (*self._to_close, *self.protection.closed)]
        engine.instruments.declare_protected(self._space, declared)
        self._review_calls(thread, without(self._to_close, _same_ranges(earlier, self._to_close)))
        for pages, reason in found:
            for run in within(wanted, [pages]):
                self._listeners.left_open(thread, run[:2], reason, True)
        for run in within(wanted, read):
            if run.protected & PROT_READ:
                self._listeners.left_open(thread, run[:2], "it shares a page with code", True)

    def _obstacles(
        self, thread: Thread, mappings: list[procfs.Mapping], wanted: list[Run]
    ) -> list[Obstacle]:
        threads = self._space.threads.values()
        found = obstacles(
            self._engine.injection, thread, self._areas, self.protection, mappings, wanted
        )
        self._guessed = {
            t for t in threads if not t.is_stopped and within(wanted, [self._areas.rseq_pages(t)])
        }
        if any(obstacle.pages == EVERYTHING for obstacle in found):
            return found
        self.memory.map_shared(thread, wanted)
        is_shared = any(run.mapping.shared for run in wanted)
        if is_shared or any(other.process is not thread.process for other in threads):
            self.deaths.prepare(thread)
        if is_shared:
            for other in threads:
                self._keep_robust_futexes_open(other, wanted)
        return [*found, *self._met, *grow_stack(self._engine.injection, thread, wanted)]

    def _keep_robust_futexes_open(self, thread: Thread, among: list[Run]) -> None:
        for address in self._robust.held(thread) if self.memory.lacks_aliases else ():
            is_shared = any(
                run.mapping.shared for run in runs.overlapping(among, address, address + 1)
            )
            is_known = any(low <= address < high for (low, high), _ in self._met)
            if is_shared and not is_known and not self.memory.alias_at(address):
                self.leave_open(address, "the kernel must be able to mark a robust mutex there")

    def _review_calls(self, thread: Thread, new: list[Run]) -> None:
        """A call that began before these pages were watched may be about to use them."""
        for other in self._space.threads.values() if new else ():
            call, is_unseen = other.call, not (other.is_stopped or other.in_kernel or other.is_new)
            if other is thread or other in self._openings.by_thread:
                continue
            if call and not call.is_suspended:
                request = Request(call.abi, call.name, call.arguments)
            elif is_unseen and not self._listeners.is_filtered():
                # A hold has spared it, so even its next calls would not stop.
                self._openings.by_thread[other] = Opening("a call", [EVERYTHING])
                continue
            elif is_unseen and (raw := procfs.blocked_call(other.tid)):
                request = Request(
                    self._space.abi, self._space.abi.call_names.get(raw[0], ""), raw[1:]
                )
            else:
                continue
            needs = self._needs(other, request, new)
            if needs and not (needs.is_movable and self._engine.holding.stop_if_waiting(other)):
                self._openings.by_thread[other] = needs.opening

    # Before a thread runs

    def settle(self, thread: Thread) -> None:
        """Close what is to be closed, or have the thread wait until it can be."""
        openings = self._openings
        openings.end(thread)
        if thread in self._guessed:
            self._guessed.discard(thread)
            self.review_soon()
        if self._has_new_sharer and self._to_close:
            self._has_new_sharer = False
            self.deaths.prepare(thread)
        if thread in self._may_hold_mutex:
            self._may_hold_mutex.discard(thread)
            self._robust.learn(thread)
            self._keep_robust_futexes_open(thread, self._to_close)
        while not openings.makes_wait(thread):
            if self._is_stale and not any(
                opening.rearranges for opening in openings.by_thread.values()
            ):
                self._review(thread)
            elif self._close(thread):
                self.is_unsettled = bool(
                    openings.by_thread or self._guessed or self._may_hold_mutex
                )
                openings.wake()
                return

    def _close(self, thread: Thread) -> bool:
        """False if the pages must be reviewed again."""
        openings, protection = self._openings.by_thread, self.protection
        wanted = (
            without(self._to_close, self._openings.open_pages()) if openings else self._to_close
        )
        if wanted != protection.closed:
            if self._has_left_open:
                self._engine.holding.hold_others(thread)
                self._listeners.closing(thread)
            for run, error in protection.change_to(thread, wanted):
                reason = f"the kernel refuses to protect its pages ({os.strerror(-error)})"
                self._met.append(Obstacle(run[:2], reason))
                self.review_soon()
            self._exposed = None
        if not self._is_stale:
            self.seals.catch_up(thread, ranges_of(self._to_close))
            if not self._to_close and self._space.has_protected_pages:
                self._engine.instruments.declare_protected(self._space, [])
        self._has_left_open = bool(self.exposed())
        for caller, opening in list(openings.items()):
            reason = f"thread {caller.tid} waits in {opening.name}, which needs the page itself"
            for run in within(self._to_close, opening.pages):
                self._listeners.left_open(thread, run[:2], reason, False)
        return not self._is_stale or any(opening.rearranges for opening in openings.values())

    def tick(self) -> None:
        self._openings.wake()

    # Opening for a moment

    def open(self, thread: Thread, ranges: Iterable[Range]) -> None:
        """Until the next thread runs."""
        self.is_unsettled, self._exposed = True, None
        self.protection.open(thread, ranges)

    def open_for_step(self, thread: Thread, accesses: Iterable[Span] | None) -> None:
        closed = self.protection.closed
        used = [
            pages_of(span.address, span.address + span.size)
            for span in accesses or ()
            if any(
                run.refuses(bool(span.access & WRITE))
                for run in runs.overlapping(closed, span.address, span.address + span.size)
            )
        ]
        if used or (accesses is None and closed):
            self.open(thread, used or [EVERYTHING])

    def stepped(self, thread: Thread) -> None:
        """An atomic on a shared page is stepped, and may have taken a robust mutex."""
        if any(run.mapping.shared for run in self._to_close):
            self._may_hold_mutex.add(thread)
            self.is_unsettled = True

    def before_signal_frame(self, thread: Thread) -> None:
        if self.protection.closed and Dispositions(thread.tid).caught & signal_set(thread.signal):
            sp = thread.registers().sp
            frames = self._areas.frame_pages(thread, sp, self._scratch)
            if within(self.protection.closed, frames):
                self.open(thread, frames)

    # Calls

    def _needs(self, thread: Thread, request: Request, closed: list[Run]) -> Needs | None:
        return needs_of(thread, request, closed, self._pages, self.protection.data_limit.is_set)

    def before_call(self, thread: Thread, call: SystemCall, is_resumed: bool = False) -> None:
        """Also at the restart of a call that our interrupt has suspended."""
        if call.is_skipped or self._relocations.resume(thread, call):
            return
        if self._has_given_up or not self._pages:
            return
        request = Request(call.abi, call.name, call.arguments)
        if call.name in calls_with(facts.Executes) and self._pages_used_at_death(thread):
            needs: Needs | None = all_pages(request, None, rearranges=False)
        else:
            needs = self._needs(thread, request, self._to_close)
        if needs is None:
            return
        if self.seals.postponed and self.seals.forbids(call, needs.uses):
            self.seals.refuse(thread)
            return
        if call.name == "mseal" and self.seals.put_off(
            thread, call, self.protection.mappings(thread)
        ):
            self.is_unsettled = True
            return
        # The kernel resumes such a call with the pointers that it first had.
        is_fixed = is_resumed and call.result == -ERESTART_RESTARTBLOCK
        if needs.is_movable and not is_fixed:
            move = self._relocations.move
            if move(thread, call, needs.uses, needs.blocked, self._to_close):
                return
        self._openings.by_thread[thread] = needs.opening
        self._engine.holding.hold_others(thread)
        self.open(thread, needs.opening.pages)
        if needs.opening.until_asleep:
            self._engine.calls.replace_arguments(thread, {})

    def after_call(self, thread: Thread, call: SystemCall) -> None:
        if call.result == -errno.EAGAIN and thread in self.deaths.woken:
            call.answer_with(0)
        if call.name.startswith("futex") and call.result == -errno.EFAULT:
            # A waiter that wakes for nothing looks its key up again. The program can be woken so.
            if thread not in self._openings.by_thread:
                call.answer_with(0)
            return
        for address, data in self._relocations.results(thread, call):
            if not self.memory.write(thread, address, data):
                self.open(thread, [pages_of(address, address + len(data))])
                if not self.memory.write(thread, address, data):
                    call.answer_with(-errno.EFAULT)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if self._has_holes and call.name in calls_with(facts.MAPS):
            self.review_soon()
        if call.name == "set_robust_list" and not call.result:
            self._robust.head_was_set(thread, call.arguments[0])
        self.deaths.woken.discard(thread)
        self._openings.end(thread)

    def _opening_ended(self, opening: Opening) -> None:
        self._has_left_open = True
        if opening.rearranges:
            self._met.clear()
            self.review_soon()

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """The kernel stores a thread's id as it first runs, so the pages stay open for it."""
        opening = self._openings.by_thread.pop(parent, None)
        if opening and child.space is parent.space:
            self._openings.by_thread[child] = opening
        if kind == "fork" and child.space is parent.space:
            self._has_new_sharer = self.is_unsettled = True

    def inherit_seals(self, parent: PageGuard) -> None:
        self.seals.postponed = parent.seals.postponed.copy()
        self.review_soon()

    # Endings

    def _pages_used_at_death(self, thread: Thread) -> list[Range]:
        words = self.deaths.words(thread) if self._to_close else []
        has_closed_reads = any(run.refuses(False) for run in self._to_close)
        words += self._robust.list_parts(thread) if words and has_closed_reads else []
        return ranges_of(within(self._to_close, [pages_of(at, at + WORD_SIZE) for at in words]))

    def thread_dies(self, thread: Thread) -> bool:
        """Whether we have stored anything for the kernel."""
        openings = self._openings.by_thread
        if not (pages := self._pages_used_at_death(thread)):
            return False
        self._engine.holding.hold_others(thread)
        # What is open stays so, and the other threads wait, until the kernel has done its part.
        self._openings.end(thread)
        openings[thread] = Opening(
            "exit", runs.outside(runs.merged(pages), ranges_of(self.protection.closed))
        )
        self.is_unsettled = True
        return self.deaths.carry_out(thread)

    def thread_left(self, thread: Thread) -> None:
        self._openings.end(thread)
        self._guessed.discard(thread)
        self._may_hold_mutex.discard(thread)
        self._relocations.thread_left(thread)
        self.deaths.thread_left(thread)
        self.protection.faulted_earlier.discard(thread)

    def release(self, thread: Thread) -> None:
        """The regions are gone. Take the rest out too."""
        self._relocations.release()
        self._openings.by_thread.clear()
        self._to_close, self._pages, self._is_stale, self.is_unsettled = [], [], False, False
        self.protection.open(thread, [EVERYTHING])
        self._engine.instruments.declare_protected(self._space, [])
        self._space.stop_at_every_call(self, None)
        self.seals.catch_up(thread, [])
        self._scratch.unmap_unused(thread)


def _same_ranges(earlier: list[Run], later: list[Run]) -> list[Range]:
    """The pages that both lists protect, and in the same way."""
    return [
        old[:2]
        for run in later
        for old in within(earlier, [run[:2]])
        if old.protected == run.protected
    ]
