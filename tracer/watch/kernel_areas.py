"""Memory that the kernel writes to outside any system call, and that must not be protected."""

from __future__ import annotations

from contextlib import suppress

from tracer.engine.handler import Handler
from tracer.engine.views import AddressSpace, SystemCall, Thread
from tracer.linux import procfs, ptrace

_RSEQ_UNREGISTER = 1
_ASYNC_IO_CALLS = frozenset(("io_uring_setup", "io_uring_enter", "io_setup", "io_submit"))


class KernelAreas(Handler):
    def __init__(self) -> None:
        # Remembered, because the kernel tells of a thread's area only while it is stopped.
        self._rseq_addresses: dict[Thread, int] = {}
        self._with_async_io: set[AddressSpace] = set()

    def rseq_address(self, thread: Thread) -> int:
        if thread.is_stopped:
            with suppress(ProcessLookupError):
                self.thread_started(thread)
        return self._rseq_addresses.get(thread, 0)

    def has_async_io(self, space: AddressSpace, mappings: list[procfs.Mapping]) -> bool:
        """The calls that set it up may have passed unseen, but its rings are mapped."""
        rings = ("anon_inode:[io_uring]", "/[aio]")
        return space in self._with_async_io or any(m.path.startswith(rings) for m in mappings)

    def wants_call(self, name: str) -> bool:
        return name == "rseq" or name in _ASYNC_IO_CALLS

    def thread_started(self, thread: Thread) -> None:
        self._rseq_addresses[thread] = ptrace.rseq_area(thread.tid)[0]

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        if call.name != "rseq":
            self._with_async_io.add(thread.space)
        else:
            address, _, flags, *_ = call.arguments
            self._rseq_addresses[thread] = 0 if flags & _RSEQ_UNREGISTER else address

    def thread_left(self, thread: Thread) -> None:
        self._rseq_addresses.pop(thread, None)

    def space_ended(self, space: AddressSpace) -> None:
        self._with_async_io.discard(space)
