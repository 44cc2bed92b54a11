"""Tell Python's Thread.join from its other waits, all of which sleep on a semaphore."""

from __future__ import annotations

from functools import lru_cache

from tracer.arch.base import Reader
from tracer.events import Frame
from tracer.inspection.python.interpreters import interpreter_of
from tracer.inspection.python.threads import Threads
from tracer.snapshot.memory import number_at
from tracer.snapshot.threads import Thread

_WAITING_FUNCTIONS = ("PyThread_acquire_lock", "_PySemaphore_", "_PyParkingLot_")
_WEAK_REFERENCE = b"weakref.ReferenceType\0"
# `on_delete_data` is among so many first words of a thread state.
_STATE_WORDS = 48


def is_of_interpreter(frames: list[Frame]) -> bool:
    return any((frame.function or "").startswith(_WAITING_FUNCTIONS) for frame in frames)


def joined_thread(thread: Thread, semaphore: int) -> int | None:
    interpreter = interpreter_of(thread.process.program)
    if not (interpreter and interpreter.stacks):
        return None
    threads = interpreter.stacks.threads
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
            name = pointer(pointer(reference + layout.object_type) + layout.type_name)
            if read(name, len(_WEAK_REFERENCE)) == _WEAK_REFERENCE:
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
