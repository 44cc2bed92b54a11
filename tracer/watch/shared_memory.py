"""Watched memory that several processes map: one record for a change, from the one that made it.

Each traced process that can write to it gets a watch at its own address, unless it has one. When
one of them reports a store, the others' snapshots take it over, and so do not report it again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import partial
from mmap import MAP_SHARED, PROT_WRITE
from typing import NamedTuple, Protocol

from syscalls import facts
from syscalls.facts import calls_with, calls_with_any
from syscalls.subcalls import with_multiplexers
from tracer.engine.interface import Engine
from tracer.engine.listeners import CallListener, Interest, Need, ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.expressions.operands import EvaluationError, Operand
from tracer.linux import procfs
from tracer.linux.procfs import Mapping
from tracer.watch.model import Hit, Region, Request

_MAPPING_CALLS = with_multiplexers(calls_with_any(facts.MAPS, facts.UNMAPS)) - {"brk"}
_AWAITS_MAPPING = Reason("any call may map watched shared memory", "give --low-overhead")


class Arming(Protocol):
    def arm(self, thread: Thread, request: Request) -> None: ...
    def disarm(self, request: Request, space: AddressSpace | None = None) -> None: ...
    def regions_in(self, space: AddressSpace, start: int, end: int) -> list[Region]: ...
    def now_shared(self, thread: Thread) -> None: ...


class _Place(NamedTuple):
    """What is watched, by whom, and where in which shared object."""

    origin: Request
    file: tuple[str, int, bool]
    offset: int
    size: int


def _file(mapping: Mapping) -> tuple[str, int, bool]:
    """A System V segment has its id as its inode number, on the device of anonymous memory."""
    return mapping.device, mapping.inode, mapping.path.startswith("/SYSV")


class SharedMemory(ThreadListener, CallListener):
    """With `low_overhead` and no BPF, calls do not stop to show which memory a process maps."""

    interests: Sequence[Interest] = (Interest(Need.NO_CAPTURE, _MAPPING_CALLS),)

    def __init__(self, engine: Engine, arming: Arming, low_overhead: bool) -> None:
        self._engine = engine
        self._arming = arming
        self._stops_calls = bool(engine.bpf.absence) and not low_overhead
        self._places: dict[Region, _Place] = {}
        self._regions: dict[_Place, list[Region]] = {}
        # The watches that stand in for another process's, by their place and address.
        self._proxies: dict[AddressSpace, dict[tuple[_Place, int], Request]] = {}
        self._due: set[AddressSpace] = set()
        self._is_in_use = False

    def adopt(self, thread: Thread, region: Region) -> None:
        """Before the region gets its method."""
        if region.watch.request.is_private:
            return
        for mapping in procfs.shared_mappings(thread.tid):
            if mapping.start < region.end and region.start < mapping.end:
                self._add(region, mapping)
        place, proxies = self._places.get(region), self._proxies.get(thread.space, {})
        if place and region.watch.request is place.origin and (place, region.start) in proxies:
            self._arming.disarm(proxies.pop((place, region.start)), thread.space)

    def _add(self, region: Region, mapping: Mapping) -> None:
        region.is_shared = True
        if not mapping.start <= region.start < region.end <= mapping.end:
            return
        offset = mapping.offset + region.start - mapping.start
        place = _Place(region.watch.request.origin, _file(mapping), offset, region.span.size)
        if not self._is_in_use:
            self._is_in_use = True
            self._engine.run.change_interests(self, [Interest(Need.STOP, _MAPPING_CALLS)])
        self._places[region] = place
        self._regions.setdefault(place, []).append(region)
        if len(self._regions[place]) == 1:
            self._review_all()

    def remove(self, region: Region) -> None:
        if place := self._places.pop(region, None):
            self._regions[place].remove(region)
            if not self._regions[place]:
                del self._regions[place]
            elif region.watch.request is place.origin and not self._original(place):
                for space, proxies in self._proxies.items():
                    for key in [key for key in proxies if key[0] == place]:
                        self._arming.disarm(proxies.pop(key), space)

    def _original(self, place: _Place) -> Operand | None:
        """The watched value, as long as some process has it for the user's own request."""
        regions = (r for r in self._regions.get(place, ()) if r is r.watch.target)
        return next((r.watch.value for r in regions if r.watch.request is place.origin), None)

    def reported(self, region: Region, start: int, end: int) -> None:
        """This part of its snapshot has moved on, for a known cause."""
        place, low, high = self._places.get(region), start - region.start, end - region.start
        for other in self._regions[place] if place else ():
            is_alike = other is other.watch.target and region is region.watch.target
            if is_alike and other is not region and other.snapshot and region.snapshot:
                other.snapshot[low:high] = region.snapshot[low:high]

    def _review_all(self) -> None:
        followed = {t.space for t in self._engine.run.threads.values() if t.process.followed}
        for space in followed - self._due:
            self._due.add(space)
            space.at_next_stop(self._review)
            self._engine.holding.hold(t for t in space.threads.values() if not t.in_kernel)

    def _review(self, thread: Thread) -> None:
        """Give the thread's process the proxies that its mappings call for, and no others."""
        space = thread.space
        self._due.discard(space)
        if self._regions and not space.instrumented:
            self._engine.instruments.instrument(thread)
        mappings = procfs.shared_mappings(thread.tid)
        for mapping in mappings:
            for region in self._arming.regions_in(space, mapping.start, mapping.end):
                if not region.is_shared:
                    self._add(region, mapping)
                    self._arming.now_shared(thread)
        wanted = {
            (place, mapping.start + place.offset - mapping.offset)
            for mapping in mappings
            for place in (self._regions if mapping.protection & PROT_WRITE else ())
            if place.file == _file(mapping)
            and 0 <= place.offset - mapping.offset <= mapping.end - mapping.start - place.size
        }
        # One that has the memory already is not waited for.
        is_awaited = self._stops_calls and bool(self._regions) and not wanted
        space.stop_at_every_call(self, _AWAITS_MAPPING if is_awaited else None)
        proxies = self._proxies.setdefault(space, {})
        for place, address in wanted | proxies.keys():
            proxy = proxies.get((place, address))
            has_own = any(
                r.watch.space is space and r.start == address and r.watch.request is not proxy
                for r in self._regions.get(place, ())
            )
            if proxy and (has_own or (place, address) not in wanted):
                self._arming.disarm(proxies.pop((place, address)), space)
            elif not (proxy or has_own) and (value := self._original(place)):
                self._add_proxy(thread, place, Operand(value.type, address, None, value.bits))

    def _add_proxy(self, thread: Thread, place: _Place, value: Operand) -> None:
        proxy = copy(place.origin)
        proxy.subject, proxy.follows_forks, proxy.counter = value, False, None
        proxy.on_hit = partial(_report_own, place.origin.on_hit)
        with suppress(EvaluationError):
            self._arming.arm(thread, proxy)
            self._proxies[thread.space][place, value.address or 0] = proxy

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        is_private = call.name.startswith("mmap") and not call.arguments[3] & MAP_SHARED
        is_unmapping = is_private or call.name in calls_with(facts.UNMAPS)
        if not thread.process.followed or not thread.space.instrumented:
            return
        if self._proxies.get(thread.space) or not is_unmapping:
            self._review_soon(thread)

    def _review_soon(self, thread: Thread) -> None:
        if thread.process.followed:
            thread.at_next_stop(self._review)

    def program_started(self, thread: Thread, attached: bool) -> None:
        if self._regions:
            self._review_soon(thread)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if self._regions and child.space is not parent.space:
            self._review_soon(child)

    def space_ended(self, space: AddressSpace) -> None:
        self._proxies.pop(space, None)
        self._due.discard(space)


def _report_own(report: Callable[[Hit], None], hit: Hit) -> None:
    """The original tells of what nobody is known to have done, and of the memory's end."""
    if hit.cause.by != "unknown" and hit.old and hit.new:
        report(hit)
