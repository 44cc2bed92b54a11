"""The page engine: take away access to watched pages, and give it back for a moment when needed.

A page is opened for one step of one thread, for a signal frame, or for as long as a system call
may use it. While a call keeps pages open, the other threads are single-stepped, so that none of
their stores goes unseen. That is slow, so a call that only waits is taken out of its wait, and
tried again at each tick.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from mmap import PROT_EXEC, PROT_READ, PROT_WRITE
from signal import SIGSEGV
from typing import NamedTuple

from syscalls import effects
from tracer.arch.base import READ
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, SystemCall, Thread
from tracer.linux import procfs
from tracer.linux.memory import PAGE_SIZE
from tracer.watch.kernel_areas import KernelAreas
from tracer.watch.model import Region

_MAPPING_CALLS = frozenset(
    (
        "mmap",
        "mmap2",
        "munmap",
        "mremap",
        "mprotect",
        "pkey_mprotect",
        "brk",
        "shmat",
        "shmdt",
        "ipc",
    )
)
_REARRANGING_CALLS = _MAPPING_CALLS | {"rseq", "seccomp", "prctl", "io_uring_setup", "io_setup"}
_WAITING_CALLS = frozenset(
    (
        *("read", "readv", "accept", "accept4", "wait4", "waitid", "poll", "ppoll", "select"),
        *("pselect6", "epoll_wait", "epoll_pwait", "epoll_pwait2", "nanosleep", "clock_nanosleep"),
    )
)
_RECEIVE_FLAGS, _MSG_WAITALL = {"recvfrom": 3, "recvmsg": 2}, 0x100
_EVERYWHERE = ((0, 1 << 64, True),)
# Start, end, and whether it is written.
Use = tuple[int, int, bool]


class Pages(NamedTuple):
    start: int
    end: int
    original: int
    protected: int

    def clipped(self, start: int, end: int) -> Pages:
        return self._replace(
            start=max(self.start, page_down(start)), end=min(self.end, page_up(end))
        )


def page_down(address: int) -> int:
    return address & -PAGE_SIZE


def page_up(address: int) -> int:
    return page_down(address + PAGE_SIZE - 1)


class PageGuard:
    """One address space's protected pages. `give_up` takes a region that cannot be protected."""

    def __init__(
        self,
        engine: Engine,
        space: AddressSpace,
        kernel_areas: KernelAreas,
        give_up: Callable[[Thread, Region, str], None],
        note: Callable[[Thread, str], None],
    ) -> None:
        self._note = note
        self.regions: list[Region] = []
        self._engine = engine
        self._space = space
        self._kernel_areas = kernel_areas
        self._give_up = give_up
        self._guarded: list[Pages] = []
        self._opened: list[Pages] = []
        self._open_for: set[Thread] = set()
        self._roused: set[Thread] = set()
        self._told: set[str] = set()
        self._stale = False
        # A fault may still be on its way from pages that are no longer protected.
        self._was_guarded = False
        self._retrying: dict[Thread, int] = {}
        # Whether it has ever had a region. Until then there is nothing to do at any stop.
        self.is_active = False

    def add(self, region: Region) -> None:
        self.regions.append(region)
        self._stale = self.is_active = True

    def remove(self, region: Region) -> None:
        self.regions.remove(region)
        self._stale = True

    def explains(self, thread: Thread, address: int) -> bool:
        """Whether a fault at this address may be ours.

        If the instruction faults again with the page open, that fault is the program's.
        """
        if self._retrying.pop(thread, None) == address or not self._was_guarded:
            return False
        self._retrying[thread] = address
        return True

    def step_ended(self, thread: Thread) -> None:
        if thread in self._retrying and self._engine.queued_stops().get(thread.tid) != SIGSEGV:
            del self._retrying[thread]

    def open(self, thread: Thread, uses: Iterable[Use] = _EVERYWHERE) -> None:
        needed = [
            pages.clipped(start, end)
            for start, end, written in uses
            for pages in self._guarded
            if start < pages.end
            and pages.start < end
            and (written or not pages.protected & PROT_READ)
        ]
        closed = [
            pages
            for pages in dict.fromkeys(needed)
            if not any(o.start <= pages.start and pages.end <= o.end for o in self._opened)
        ]
        if closed:
            self._engine.hold_others(thread)
            self._opened += closed
            self._protect(thread, [(pages, pages.original) for pages in closed])

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        if not (self.regions or self._guarded):
            return
        uses = effects.touched(call.abi, call.name, call.arguments, self._space.read)
        if uses is not None:
            uses = [use for use in uses if self._concerns(*use)]
            if not uses:
                return
        # Our mprotect splits VMAs, so undo all of it before a call that acts on mappings.
        self._open_for.add(thread)
        self.open(thread, _EVERYWHERE if uses is None or call.name in _MAPPING_CALLS else uses)

    def _concerns(self, start: int, end: int, written: bool) -> bool:
        return any(
            start < page_up(region.end) and page_down(region.start) < end
            for region in self.regions
            if written or region.span.access & READ
        ) or any(written and start < pages.end and pages.start < end for pages in self._guarded)

    def call_left(self, thread: Thread, call: SystemCall | None) -> None:
        if call and call.name in _REARRANGING_CALLS:
            unmapped = any(region.snapshot is None for region in self.regions)
            if thread in self._open_for:
                # Every page is unprotected now, and the call may have changed its protection.
                self._guarded, self._opened = [], []
            self._stale |= unmapped or thread in self._open_for
        self._open_for.discard(thread)

    def settle(self, thread: Thread) -> None:
        """Before a thread runs: protect what must be, or else have it single-stepped."""
        if self._open_for:
            # A leader that has exited is not reported until the other threads have.
            self._open_for = {t for t in self._open_for if not _is_zombie(t)}
        if self._stale and not self._open_for:
            self._rebuild(thread)
        elif self._opened and not self._open_for:
            opened, self._opened = self._opened, []
            self._protect(thread, [(pages, pages.protected) for pages in opened])
        self._engine.step_space(self._space, self, bool(self._open_for))
        if self._open_for:
            self._rouse_sleepers(thread)

    def _rouse_sleepers(self, stepped: Thread) -> None:
        for other in self._open_for - self._roused:
            call = other.call
            if (
                call
                and not (other.is_stopped or other.is_paused)
                and procfs.state(other.tid) == "S"
            ):
                if _only_waits(call):
                    self._roused.add(other)
                    self._engine.pause([other], self)
                elif call.name not in self._told:
                    self._told.add(call.name)
                    self._note(
                        stepped,
                        f"thread {other.tid} waits in {call.name}() on a watched page, so the "
                        "others are single-stepped until that returns, which is very slow",
                    )

    def wake_sleepers(self) -> None:
        roused, self._roused = self._roused, set()
        self._engine.unpause((t for t in roused if t.tid in self._space.threads), self)

    def restore(self, thread: Thread) -> None:
        self.regions.clear()
        self._open_for.clear()
        self._rebuild(thread)

    def _rebuild(self, thread: Thread) -> None:
        self._engine.hold_others(thread)
        self.open(thread)
        self._guarded, self._opened, self._stale = [], [], False
        mappings = procfs.mappings(thread.tid)
        for region in self.regions.copy():
            if reason := self._obstacle(thread, region, mappings):
                self._give_up(thread, region, reason)
        # A call that began before the watch did may be about to write there.
        for other in self._space.threads.values():
            if other.call and not other.call.is_suspended and self.regions:
                call = other.call
                uses = effects.touched(call.abi, call.name, call.arguments, self._space.read)
                if uses is None or any(self._concerns(*use) for use in uses):
                    self._open_for.add(other)
        self._stale = bool(self._open_for)
        self._guarded = [] if self._stale else list(_plan(self.regions, mappings))
        self._engine.declare_protected(self._space, [pages[:3] for pages in self._guarded])
        if self._guarded:
            self._was_guarded = True
            if not self._protect(thread, [(pages, pages.protected) for pages in self._guarded]):
                for region in self.regions.copy():
                    self._give_up(thread, region, "the kernel refuses to protect its pages")
                self._rebuild(thread)

    def _obstacle(
        self, thread: Thread, region: Region, mappings: list[procfs.Mapping]
    ) -> str | None:
        start, end = page_down(region.start), page_up(region.end)
        threads = self._space.threads.values()
        if any(other.has_own_filter() for other in threads):
            return "the program has a seccomp filter"
        if self._kernel_areas.has_async_io(self._space, mappings):
            return "the kernel may write to it at any time, for asynchronous I/O"
        if any(start <= self._kernel_areas.rseq_address(other) < end for other in threads):
            return "the kernel keeps a thread's rseq area in its page"
        for mapping in mappings:
            if mapping.start < end and start < mapping.end:
                if mapping.protection & PROT_EXEC and region.span.access & READ:
                    return "it shares a page with code"
                if mapping.path == "[stack]" and start <= mapping.start:
                    return "the stack is about to grow from its page"
        return None

    def _protect(self, thread: Thread, changes: list[tuple[Pages, int]]) -> bool:
        if not changes:
            return True
        arguments = [(pages.start, pages.end - pages.start, to) for pages, to in changes]
        return not any(self._engine.run_calls(thread, "mprotect", arguments))


def _only_waits(call: SystemCall) -> bool:
    """Whether a call that sleeps has done nothing yet, and so loses nothing by a restart."""
    if call.name in _RECEIVE_FLAGS:
        return not call.arguments[_RECEIVE_FLAGS[call.name]] & _MSG_WAITALL
    return call.name in _WAITING_CALLS


def _is_zombie(thread: Thread) -> bool:
    return thread.is_exiting and procfs.state(thread.tid) in "ZX"


def _plan(regions: list[Region], mappings: list[procfs.Mapping]) -> Iterator[Pages]:
    """Split the watched pages into ranges with the same original and wanted protection."""
    spans = {(page_down(r.start), page_up(r.end), bool(r.span.access & READ)) for r in regions}
    for mapping in mappings:
        inside = [span for span in spans if span[0] < mapping.end and mapping.start < span[1]]
        edges = sorted(
            {min(max(edge, mapping.start), mapping.end) for s in inside for edge in s[:2]}
        )
        run: Pages | None = None
        for start, end in pairwise(edges):
            reads = [on_reads for low, high, on_reads in inside if low <= start < high]
            protected = 0 if any(reads) else mapping.protection & ~PROT_WRITE
            if not reads or protected == mapping.protection:
                continue
            if run and (run.end, run.protected) == (start, protected):
                run = run._replace(end=end)
                continue
            if run:
                yield run
            run = Pages(start, end, mapping.protection, protected)
        if run:
            yield run
