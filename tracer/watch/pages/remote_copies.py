"""Finish a process_vm_readv or process_vm_writev that has met another tracee's closed pages."""

from __future__ import annotations

from collections.abc import Iterator

from syscalls import facts
from syscalls.effects import vectors
from syscalls.facts import calls_with
from tracer.engine.tracees import SystemCall, Thread
from tracer.linux.memory import PAGE_SIZE, read_memory, write_memory
from tracer.watch.pages.memory import GuardedMemory

REMOTE_COPIES = calls_with(facts.COPIES_BETWEEN_PROCESSES)


def finish_copy(thread: Thread, call: SystemCall, target: Thread, memory: GuardedMemory) -> int:
    """The kernel has checked the permission, and copied up to the first fault. Gives the total."""
    done = max(call.result or 0, 0)
    for local, remote, size in _pieces(thread, call, done):
        if call.name == "process_vm_writev":
            data = read_memory(thread.tid, local, size)
            is_copied = len(data) == size and memory.write(target, remote, data)
        else:
            data = memory.read(target, remote, size)
            is_copied = len(data) == size and write_memory(thread.tid, local, data)
        if not is_copied:
            break
        done += size
    return done


def _pieces(thread: Thread, call: SystemCall, skipped: int) -> Iterator[tuple[int, int, int]]:
    """Local address, remote address and size. No piece crosses a page on either side."""
    _, local_at, local_count, remote_at, remote_count, _ = call.arguments
    locals_ = vectors(call.abi, local_at, local_count, thread.read)[::-1]
    for remote, left in vectors(call.abi, remote_at, remote_count, thread.read):
        while left and locals_:
            local, room = locals_.pop()
            in_pages = min(PAGE_SIZE - local % PAGE_SIZE, PAGE_SIZE - remote % PAGE_SIZE)
            size = min(left, room, skipped or in_pages)
            if skipped:
                skipped -= size
            elif size:
                yield local, remote, size
            remote, left = remote + size, left - size
            locals_ += [(local + size, room - size)] * (room > size)
