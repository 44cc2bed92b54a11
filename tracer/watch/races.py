"""Where a watch traps after the store, another thread's store can be seen before its trap."""

from __future__ import annotations

from signal import SIGTRAP

from tracer.engine.interface import Holding
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.linux.signals import signal_set

# With more threads than this, reading each one's /proc stat costs too much, so all count as
# possible writers.
_MOST_ASKED = 32
_FLAGS_FIELD, _PENDING_FIELD = 6, 28
_PF_EXITING = 0x4


def possible_writers(holding: Holding, thread: Thread) -> tuple[list[Thread], list[Thread]]:
    """Other threads that have trapped, and those that are running and may be about to."""
    queued = holding.queued_stops()
    trapped, running = [], []
    others = [t for t in thread.space.threads.values() if t is not thread and not t.is_new]
    for other in others:
        if other.tid in queued:
            if queued[other.tid] == SIGTRAP:
                trapped.append(other)
        elif not (other.is_stopped or other.in_kernel):
            fields = procfs.stat(other.tid) if len(others) <= _MOST_ASKED else []
            if fields and (fields[0] == b"t" or int(fields[_PENDING_FIELD]) & signal_set(SIGTRAP)):
                trapped.append(other)
            elif fields[:1] != [b"S"]:
                running.append(other)
    return trapped, running


def trap_is_coming(holding: Holding, thread: Thread) -> bool:
    """Whether another thread has a hit still to report. Settled by holding them if need be."""
    trapped, running = possible_writers(holding, thread)
    if running and not trapped:
        holding.hold(running)
        trapped = possible_writers(holding, thread)[0]
    return bool(trapped)


def is_returning(holding: Holding, thread: Thread) -> bool:
    """For a thread in a call: whether it is on its way to a stop that the loop will handle."""
    if thread.is_exiting:
        return False
    if thread.tid in holding.queued_stops():
        return True
    return not thread.is_stopped and procfs.stat(thread.tid)[:1] in ([b"R"], [b"D"], [b"t"])


def is_dying(thread: Thread) -> bool:
    """Whether it is past its exit stop, which a thread that is killed as we resume it skips."""
    fields = procfs.stat(thread.tid)
    return not fields or bool(int(fields[_FLAGS_FIELD]) & _PF_EXITING)
