"""Stop making every call stop, once a seccomp filter can pick those that matter to the watches."""

from __future__ import annotations

import errno
from collections import Counter

from syscalls import effects
from tracer.arch.base import EXECUTE
from tracer.engine.forced_signals import FOLLOWED_CALLS
from tracer.engine.handler import Handler
from tracer.engine.injection import Injector, injecting
from tracer.engine.loop import Engine
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.linux import seccomp
from tracer.watch.model import HARDWARE
from tracer.watch.tracking import Tracker

# A filter is for ever and slows every call a little, so a program must earn one.
_CALLS_BEFORE_FILTER = 256
_MOST_FILTERS, _MOST_SPANS = 4, 4


class CallFilters(Handler):
    def __init__(self, engine: Engine, trackers: dict[AddressSpace, Tracker]) -> None:
        self._engine = engine
        self._trackers = trackers
        self._calls: Counter[AddressSpace] = Counter()

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        space, process = thread.space, thread.process
        if not space.stops_at_calls or process.stops_at_calls or process.has_own_filter:
            return
        self._calls[space] += 1
        if self._calls[space] % _CALLS_BEFORE_FILTER or thread.paused:
            return
        spans = self._steady_spans(space)
        if spans is None or any(t.process is not process for t in space.threads.values()):
            return
        covered = [span for earlier in process.filtered_spans for span in earlier]
        missing = [span for span in spans if span not in covered]
        if (missing or not process.filtered_spans) and not self._inject(thread, missing):
            return
        space.stops_at_calls = False

    def _steady_spans(self, space: AddressSpace) -> list[tuple[int, int]] | None:
        """The watched memory, if nothing in this space needs to see every call."""
        tracker = self._trackers.get(space)
        watches = tracker.watches if tracker else []
        regions = tracker.placement.regions if tracker else []
        if space.stepped_for or space.has_protected_pages:
            return None
        if any(r.engine != HARDWARE or r.snapshot is None for r in regions):
            return None
        if any(watch.thread or (watch.sources and watch.target) for watch in watches):
            return None
        if len(space.threads) > 1 and self._holds_threads(space):
            return None
        return sorted({(region.start, region.end) for region in regions})

    def _holds_threads(self, space: AddressSpace) -> bool:
        """Holding threads must not disturb those that are in a call, so it must know of them."""
        traps_first = self._engine.arch.debug_registers().traps_before_access
        return any(not trap.serialised for trap in space.traps.values()) or any(
            traps_first or slot.access == EXECUTE for slot in space.slots
        )

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        space = parent.space
        if child.space is space and space.instrumented and self._holds_threads(space):
            space.stops_at_calls = True

    def _inject(self, thread: Thread, spans: list[tuple[int, int]]) -> bool:
        process, abi = thread.process, thread.space.abi
        if len(process.filtered_spans) >= _MOST_FILTERS or len(spans) > _MOST_SPANS:
            return False
        buffers = {
            name: [buffer[1:] for buffer in shapes if buffer.written] if spans else []
            for name, shapes in effects.direct_buffers(abi).items()
            if name not in FOLLOWED_CALLS
        }
        program = seccomp.overlap_filter(abi, buffers, spans)
        with injecting(self._engine, thread) as injector, injector.scratch(len(program) + 16) as at:
            result = -1
            if at:
                thread.space.write(at, program + seccomp.program_header(program, at, abi.word_size))
                result = _install(injector, at + len(program))
        if not result:
            process.filtered = True
            process.filtered_spans += (spans,)
        return not result

    def space_ended(self, space: AddressSpace) -> None:
        self._calls.pop(space, None)


def _install(injector: Injector, header: int) -> int:
    arguments = (seccomp.SET_MODE_FILTER, seccomp.FLAG_TSYNC | seccomp.FLAG_SPEC_ALLOW, header)
    result = injector.call("seccomp", *arguments)
    if result == -errno.EACCES and seccomp.may_forgo_privileges():
        injector.call("prctl", seccomp.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
        result = injector.call("seccomp", *arguments)
    return result
