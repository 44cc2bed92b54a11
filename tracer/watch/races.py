"""Where a watch traps after the store, another thread's store can be seen before its trap."""

from __future__ import annotations

from signal import SIGTRAP

from tracer.engine.control import Control
from tracer.engine.stops import TRAP_STATUS
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.linux.signals import signal_set

# With more threads than this, asking after each costs too much, and all are suspected.
_MOST_ASKED = 32
_PENDING_FIELD = 28


def possible_writers(control: Control, thread: Thread) -> tuple[list[Thread], list[Thread]]:
    """Other threads that have trapped, and those that are running and may be about to."""
    control.collect()
    queued = dict(reversed(control.queue))
    trapped, running = [], []
    others = [t for t in thread.space.threads.values() if t is not thread and t.started]
    for other in others:
        if other.tid in queued:
            if queued[other.tid] == TRAP_STATUS:
                trapped.append(other)
        elif other.running and not other.in_kernel:
            fields = procfs.stat(other.tid) if len(others) <= _MOST_ASKED else []
            if fields and (fields[0] == b"t" or int(fields[_PENDING_FIELD]) & signal_set(SIGTRAP)):
                trapped.append(other)
            elif fields[:1] != [b"S"]:
                running.append(other)
    return trapped, running


def trap_is_coming(control: Control, thread: Thread) -> bool:
    """Whether another thread has a hit still to report. Settled by holding them if need be."""
    trapped, running = possible_writers(control, thread)
    if running and not trapped:
        control.stop_threads(running)
        trapped = possible_writers(control, thread)[0]
    return bool(trapped)
