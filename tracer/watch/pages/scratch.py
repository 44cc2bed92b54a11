"""Memory of ours in a tracee, for calls to use in place of closed pages."""

from __future__ import annotations

from collections.abc import Sequence
from mmap import MADV_DONTFORK, MAP_ANONYMOUS, MAP_SHARED, PROT_READ, PROT_WRITE

from syscalls.abi import MAX_ERRNO
from tracer.engine.interface import Injection
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.linux.memory import PAGE_SIZE
from tracer.watch.pages.runs import Range, gaps, page_down, ranges_of

_SMALLEST = 1 << 16
_MAP_NORESERVE = 0x4000


class Scratch:
    """A pool of chunks. An inaccessible page follows each, for a buffer that ends in one."""

    def __init__(self, injection: Injection) -> None:
        self._injection = injection
        self._free: list[Range] = []

    def take(self, thread: Thread, size: int) -> Range | None:
        """None if the program is at a limit, or forbids the calls."""
        size = max(_SMALLEST, 1 << (size - 1).bit_length())
        chunk = next((chunk for chunk in self._free if chunk[1] - chunk[0] == size), None)
        if chunk is None:
            return self._map(thread, size)
        self._free.remove(chunk)
        return chunk

    def give_back(self, chunk: Range) -> None:
        self._free.append(chunk)

    def _map(self, thread: Thread, size: int) -> Range | None:
        abi, run = thread.space.abi, self._injection.run_calls
        # Shared memory does not count towards RLIMIT_DATA.
        flags, whole = MAP_SHARED | MAP_ANONYMOUS | _MAP_NORESERVE, size + PAGE_SIZE
        name = "mmap2" if "mmap2" in abi.call_numbers else "mmap"
        (start,) = run(
            thread, name, [(_far_away(thread), whole, PROT_READ | PROT_WRITE, flags, -1, 0)]
        )
        if -MAX_ERRNO <= start < 0:
            return None
        if any(run(thread, "madvise", [(start, whole, MADV_DONTFORK)])) or any(
            run(thread, "mprotect", [(start + size, PAGE_SIZE, 0)])
        ):
            run(thread, "munmap", [(start, whole)])
            return None
        return start, start + size

    def unmap_unused(self, thread: Thread) -> None:
        chunks, self._free = self._free, []
        if chunks:
            each = [(start, end - start + PAGE_SIZE) for start, end in chunks]
            self._injection.run_calls(thread, "munmap", each)

    def ask(self, thread: Thread, name: str, first: Sequence[int], size: int) -> bytes | None:
        """What a call stores when it is given `first`, and then pointers to consecutive words."""
        chunk, word = self.take(thread, size), thread.space.abi.word_size
        if chunk is None:
            return None
        (result,) = self._injection.run_calls(thread, name, [(*first, chunk[0], chunk[0] + word)])
        self.give_back(chunk)
        return None if result else thread.space.read(chunk[0], size)


def _far_away(thread: Thread) -> int:
    """The kernel would pick a hole that the program has just made, and may map again by address."""
    taken = ranges_of(m for m in procfs.mappings(thread.tid) if not m.start >> 56)
    if thread.space.abi.word_size == 4 or not taken:
        return 0
    low, high = max(gaps(taken, taken[0][0], taken[-1][1]), key=lambda gap: gap[1] - gap[0])
    return page_down((low + high) // 2)
