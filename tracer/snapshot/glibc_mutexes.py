"""glibc's pthread_mutex_t, and the one that the kernel has refused to a thread."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from mmap import PROT_WRITE
from typing import NamedTuple

from tracer.byte_search import occurrences
from tracer.snapshot.threads import Process, Thread

LOCK_PI_COMMANDS = (6, 13)
WAITERS, TID_MASK = 1 << 31, (1 << 30) - 1
# __kind has the type in its low bits, and these flags.
TYPES = (None, "recursive", "errorcheck", "adaptive")
ROBUST, INHERIT, PROTECT, SHARED, KIND_BITS = 16, 32, 64, 128, 0x3F3
_MOST_SEARCHED = 1 << 28


class Mutex(NamedTuple):
    lock: int
    recursions: int
    owner: int
    users: int
    kind: int


def mutex_at(thread: Thread, address: int) -> Mutex:
    lock, count, owner, *rest = struct.unpack("<5I", thread.read(address, 20).ljust(20, b"\xff"))
    # In 32 bits, __kind comes before __nusers.
    return Mutex(lock, count, owner, *(rest if thread.process.abi.word_size == 8 else rest[::-1]))


def refused_mutex(thread: Thread) -> int | None:
    """The kernel refuses a priority-inheriting lock that would close a cycle.

    glibc then sleeps for ever on a word of its stack, and keeps no pointer to the mutex. But the
    kernel has marked that as having waiters, and its owner is one who waits for this thread.
    """
    process, awaited = thread.process, {}
    for other in process.threads.values():
        call = other.call
        if call and call.plain_name == "futex" and call.integer(1) & 0x7F in LOCK_PI_COMMANDS:
            awaited[other.tid] = call.arguments[0]
    owners = {
        t: process.by_own_id.get(mutex_at(thread, at).lock & TID_MASK) for t, at in awaited.items()
    }
    behind = {thread.tid}
    while more := {tid for tid, owner in owners.items() if owner in behind} - behind:
        behind |= more
    ids = [own for own, tid in process.by_own_id.items() if tid in behind]
    marked = {at for at in _marked_words(process, ids) if _is_inheriting(mutex_at(thread, at))}
    found = marked - set(awaited.values())
    # Others may wait for it too.
    found = found or {
        at for tid, at in awaited.items() if at in marked and owners[tid] != thread.tid
    }
    return found.pop() if len(found) == 1 else None


def _is_inheriting(mutex: Mutex) -> bool:
    is_held = mutex.users > 0 and mutex.owner == mutex.lock & TID_MASK
    return is_held and bool(mutex.kind & INHERIT) and not mutex.kind & ~KIND_BITS


def _marked_words(process: Process, ids: list[int]) -> Iterator[int]:
    """Where memory has one of these ids with FUTEX_WAITERS."""
    left, pointers = _MOST_SEARCHED, [thread.sp or 0 for thread in process.threads.values()]
    for mapping in sorted(process.mappings, key=lambda mapping: mapping.end - mapping.start):
        start = min(
            (sp for sp in pointers if mapping.start <= sp < mapping.end), default=mapping.start
        )
        is_device = mapping.path.startswith("/dev/") and not mapping.path.startswith(
            ("/dev/zero", "/dev/shm/")
        )
        if (
            mapping.protection & PROT_WRITE
            and not is_device
            and (left := left - mapping.end + start) > 0
        ):
            data = process.memory.read(start, mapping.end - start)
            for own in ids:
                yield from (
                    start + at for at in occurrences(data, struct.pack("<I", WAITERS | own))
                )
