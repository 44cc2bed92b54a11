"""mseal(2) on watched pages is put off until they are no longer watched.

A sealed page could never be opened or closed again. Meanwhile we refuse what the seal would.
"""

from __future__ import annotations

import errno
from collections.abc import Iterable

from syscalls.buffers import Role
from syscalls.effects import Use
from tracer.engine.interface import CallControl, Injection
from tracer.engine.tracees import SystemCall, Thread
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping
from tracer.watch.pages.runs import Range, gaps, merged, outside, pages_of, ranges_of

_MAP_FIXED = 0x10


class Seals:
    def __init__(self, calls: CallControl, injection: Injection) -> None:
        self.postponed: list[Range] = []
        self._calls = calls
        self._injection = injection

    def forbids(self, call: SystemCall, uses: Iterable[Use]) -> bool:
        """At a call's entry. If so, the call fails as it would on a sealed page."""
        is_hint = call.name.startswith("mmap") and not call.arguments[3] & _MAP_FIXED
        if is_hint or call.name == "mseal" or call.arguments[0] % PAGE_SIZE:
            return False
        return any(
            use.role is Role.MAPPING and use.start < end and start < use.end
            for use in uses
            for start, end in self.postponed
        )

    def put_off(self, thread: Thread, call: SystemCall, mappings: list[Mapping]) -> bool:
        """At the entry of an mseal. False if the kernel is going to refuse it."""
        address, size, flags, *_ = call.arguments
        sealed = pages_of(address, address + size)
        if gaps(ranges_of(mappings), *sealed):
            return False
        # With no length, it checks the rest of its arguments and seals nothing.
        (error,) = self._injection.run_calls(thread, "mseal", [(address, 0, flags)])
        if not error:
            self.postponed = merged([*self.postponed, sealed])
            self._calls.skip_call(thread, answer=0)
        return not error

    def refuse(self, thread: Thread) -> None:
        self._calls.skip_call(thread, answer=-errno.EPERM)

    def catch_up(self, thread: Thread, watched: list[Range]) -> None:
        """Make the postponed seals, except these pages."""
        if due := outside(self.postponed, watched):
            self._injection.run_calls(thread, "mseal", [(low, high - low, 0) for low, high in due])
            self.postponed = outside(self.postponed, due)
