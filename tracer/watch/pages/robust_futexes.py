"""The robust mutexes that a thread holds. As it dies, the kernel marks each for its waiters."""

from __future__ import annotations

import ctypes

from syscalls.scalars import signed
from tracer.arch import native
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.linux.libc import libc
from tracer.watch.pages.scratch import Scratch

_FUTEX_WAITERS, _FUTEX_OWNER_DIED, _FUTEX_TID_MASK = 1 << 31, 1 << 30, (1 << 30) - 1
_ROBUST_LIST_LIMIT = 2048


class RobustFutexes:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        # The kernel tells only an i386 thread itself where its list is.
        self._compat_heads: dict[Thread, int] = {}

    def learn(self, thread: Thread) -> None:
        """The thread can run our calls now, which it cannot as it dies."""
        abi = thread.space.abi
        if abi is not native().abis[0] and not self._compat_heads.get(thread):
            head = self._scratch.ask(thread, "get_robust_list", (0,), abi.word_size)
            self._compat_heads[thread] = int.from_bytes(head or b"", "little")

    def head_was_set(self, thread: Thread, head: int) -> None:
        self._compat_heads[thread] = head

    def _head(self, thread: Thread) -> int:
        abi, head, size = thread.space.abi, ctypes.c_size_t(), ctypes.c_size_t()
        if abi is not native().abis[0]:
            return self._compat_heads.get(thread, 0)
        pointers = (ctypes.byref(head), ctypes.byref(size))
        libc.syscall(abi.call_numbers["get_robust_list"], thread.tid, *pointers)
        return head.value

    def _entries(self, thread: Thread) -> tuple[list[int], int]:
        """With the one that it is taking or releasing; and the distance from each to its word."""
        size, head = thread.space.abi.word_size, self._head(thread)

        def word(address: int) -> int:
            return int.from_bytes(thread.space.read(address, size), "little")

        if not head:
            return [], 0
        # The lowest bit of a pointer marks a mutex with priority inheritance.
        entries, entry = [word(head + 2 * size) & ~1], word(head) & ~1
        while entry and entry != head and len(entries) <= _ROBUST_LIST_LIMIT:
            entries.append(entry)
            entry = word(entry) & ~1
        return list(filter(None, entries)), signed(word(head + size), 8 * size)

    def held(self, thread: Thread) -> list[int]:
        """The addresses of their words."""
        entries, offset = self._entries(thread)
        return [entry + offset for entry in entries]

    def list_parts(self, thread: Thread) -> list[int]:
        """All that the kernel reads to find and mark them."""
        entries, offset = self._entries(thread)
        return [self._head(thread), *entries, *(entry + offset for entry in entries)]

    def marked(self, thread: Thread, address: int) -> bytes | None:
        """What the kernel would store in this word. It then finds nothing to do there."""
        value = int.from_bytes(thread.space.read(address, 4), "little")
        if value & _FUTEX_TID_MASK != procfs.innermost_id(thread.tid):
            return None
        return (value & _FUTEX_WAITERS | _FUTEX_OWNER_DIED).to_bytes(4, "little")

    def thread_left(self, thread: Thread) -> None:
        self._compat_heads.pop(thread, None)
