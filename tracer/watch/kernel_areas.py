"""Memory that the kernel writes to outside any system call, and that must not be protected."""

from __future__ import annotations

from tracer.engine.handler import Handler
from tracer.engine.views import AddressSpace, SystemCall, Thread
from tracer.linux import ptrace

_RSEQ_UNREGISTER = 1
_ASYNC_IO_CALLS = frozenset(("io_uring_setup", "io_uring_enter", "io_setup", "io_submit"))


class KernelAreas(Handler):
    def __init__(self) -> None:
        # Remembered, because the kernel tells of a thread's area only while it is stopped.
        self.rseq_addresses: dict[Thread, int] = {}
        self.with_async_io: set[AddressSpace] = set()

    def wants_call(self, name: str) -> bool:
        return name == "rseq" or name in _ASYNC_IO_CALLS

    def thread_started(self, thread: Thread) -> None:
        self.rseq_addresses[thread] = ptrace.rseq_area(thread.tid)[0]

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        if call.name != "rseq":
            self.with_async_io.add(thread.space)
        else:
            address, _, flags, *_ = call.arguments
            self.rseq_addresses[thread] = 0 if flags & _RSEQ_UNREGISTER else address

    def thread_left(self, thread: Thread) -> None:
        self.rseq_addresses.pop(thread, None)

    def space_ended(self, space: AddressSpace) -> None:
        self.with_async_io.discard(space)
