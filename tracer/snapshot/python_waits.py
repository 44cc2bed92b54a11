"""Tell Python's waits apart: for the GIL, a thread, an RLock, or a lock that has no owner."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

from msgspec.structs import replace

from tracer.arch.base import Reader
from tracer.events import Frame
from tracer.inspection.python.code import Damaged, has_type
from tracer.inspection.python.gil import gil_of
from tracer.inspection.python.interpreters import interpreter_of
from tracer.inspection.python.layouts import Layout
from tracer.inspection.python.threads import Threads
from tracer.snapshot.memory import number_at
from tracer.snapshot.threads import Thread
from tracer.snapshot.waits import NO_OWNER, Wait, join_of, on_thread

_WAITING_FUNCTIONS = ("PyThread_acquire_lock", "_PySemaphore_", "_PyParkingLot_")
_WEAK_REFERENCE, _RLOCK = b"weakref.ReferenceType", b"_thread.RLock"
# The frames from a lock's `acquire` inwards take less than this.
_ACQUIRE_STACK_SIZE = 1024
# `on_delete_data` is among so many first words of a thread state.
_STATE_WORDS = 48


def gil_wait(thread: Thread, futex: int) -> Wait | None:
    if not (gil := gil_of(thread.process.program, futex, thread.read)):
        return None
    if gil.holder and gil.holder != thread.tid:
        return on_thread("gil", "GIL", gil.holder)
    return Wait(kind="gil", subject="GIL", unknown="it is changing hands")


def lock_wait(thread: Thread, semaphore: int, frames: list[Frame]) -> Wait | None:
    """If the interpreter sleeps on this semaphore. `frames` are the innermost ones."""
    if not any((frame.function or "").startswith(_WAITING_FUNCTIONS) for frame in frames):
        return None
    process = thread.process
    # The interpreter's own variables would say nothing of which lock it is.
    wait = Wait(kind="python_lock", subject=hex(semaphore), unknown=NO_OWNER, needs=[process.ids])
    interpreter = interpreter_of(process.program)
    if not (interpreter and interpreter.stacks):
        return replace(wait, unknown="no owner can be read in this version of Python")
    threads = interpreter.stacks.threads
    if joined := _joined_thread(thread, threads, semaphore):
        return join_of(joined)
    if not (lock := _rlock(thread, threads.layout, semaphore)):
        return wait
    # It is named as its repr is.
    if owner := _owner_of(lock, thread, threads):
        return on_thread(wait.kind, hex(lock), owner, "RLock")
    why = "its owner has ended, or stayed in the parent at a fork, or it is changing hands"
    return replace(wait, subject=hex(lock), detail="RLock", unknown=why)


def _has_type(name: bytes, instance: int, layout: Layout, read: Reader) -> bool:
    with suppress(Damaged):
        return has_type(layout, read, instance, name)
    return False


def _rlock(thread: Thread, layout: Layout, semaphore: int) -> int | None:
    """The object that the semaphore stands for.

    Before 3.14 its first member points to the semaphore, and `acquire` has kept `self` on the
    stack. From then on that member is a PyMutex, to which the word before the semaphore points.
    """
    read, word = thread.read, layout.word
    head = layout.object_type + word
    stack = read(thread.sp or 0, _ACQUIRE_STACK_SIZE)
    saved = memoryview(stack)[: len(stack) & -word].cast("Q" if word == 8 else "I")
    found = [at for at in set(saved) if at and number_at(read, at + head, word) == semaphore]
    # Only a PyMutex waits on a semaphore on its own stack.
    if 0 <= semaphore - (thread.sp or 0) < _ACQUIRE_STACK_SIZE:
        found = [(number_at(read, semaphore - word, word) or 0) - head]
    return next((at for at in found if _has_type(_RLOCK, at, layout, read)), None)


def _owner_of(rlock: int, thread: Thread, threads: Threads) -> int | None:
    """Its second member is a pthread_t, which may be aligned as a 64-bit integer."""
    read, word = thread.read, threads.layout.word
    ids, first_member = _ids_by_ident(threads, read), rlock + threads.layout.object_type + word
    idents = (number_at(read, first_member + offset, word) for offset in (word, 8))
    return thread.process.by_own_id.get(next((ids[i] for i in idents if i and i in ids), 0))


@lru_cache(maxsize=16)
def _ids_by_ident(threads: Threads, read: Reader) -> dict[int | None, int]:
    """In a thread's state, its pthread_t comes just before its own id."""
    word = threads.layout.word
    offset, states = threads.layout.thread_id - word, threads.states(read)
    return {number_at(read, state + offset, word): threads.id_of(state, read) for state in states}


def _joined_thread(thread: Thread, threads: Threads, semaphore: int) -> int | None:
    if threads.layout.cframe_frame is None:
        return _by_handle(thread, semaphore)
    return thread.process.by_own_id.get(_sentinels(threads, thread.read).get(semaphore, 0))


@lru_cache(maxsize=16)
def _sentinels(threads: Threads, read: Reader) -> dict[int, int]:
    """Before 3.13, a thread's state has a weak reference to the lock that its end releases.

    Gives each thread's own id by the semaphore of that lock.
    """
    layout, found = threads.layout, {}

    def pointer(address: int) -> int:
        return number_at(read, address, layout.word) or 0

    # The referent of a weak reference, and the semaphore of a lock, follow the object's head.
    first_member = layout.object_type + layout.word
    for state in threads.states(read):
        for reference in filter(
            None, (pointer(state + n * layout.word) for n in range(_STATE_WORDS))
        ):
            if _has_type(_WEAK_REFERENCE, reference, layout, read):
                semaphore = pointer(pointer(reference + first_member) + first_member)
                found[semaphore] = threads.id_of(state, read)
    return found


def _by_handle(thread: Thread, semaphore: int) -> int | None:
    """From 3.13, the word before the semaphore points to an event in the other's ThreadHandle.

    Before that event come `ident`, `os_handle`, the ints `has_os_handle` and `state`, and a mutex
    of one byte.
    """
    read, word = thread.read, thread.process.abi.word_size
    has_handle_at = (number_at(read, semaphore - word, word) or 0) - 9
    handle = number_at(read, has_handle_at - word, word)
    is_handle = handle == number_at(read, has_handle_at - word - 8, 8)
    if not (handle and is_handle and number_at(read, has_handle_at) == 1):
        return None
    return thread.process.thread_below(handle)
