"""Keep threads from running their own code for a moment, without disturbing their calls."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable

from tracer.engine import views
from tracer.engine.handler import Handler
from tracer.engine.states import RUNNING
from tracer.engine.tracees import AddressSpace, Thread, real_space, real_thread
from tracer.linux import procfs

# These return a short count if an interrupt wakes them after they have moved some bytes.
_SENDING = frozenset(
    ("write", "writev", "pwritev2", "sendto", "sendmsg", "sendmmsg", "sendfile", "sendfile64")
)
_RECEIVE_FLAGS, _MSG_WAITALL = {"recvfrom": 3, "recvmsg": 2}, 0x100
_SECONDS_OF_CARE = 1.0


class Holding(Handler):
    """Picks the threads that must be interrupted: those that will not stop by themselves in time.

    If calls neither stop nor pass through BPF, only /proc tells who is in one. Then a thread that
    sleeps in a transfer is spared until it has left it, and for the next second every call stops,
    so that further holds are exact.
    """

    def __init__(self, interrupt: Callable[[Thread], None]) -> None:
        # Makes a thread that is in a call stop at its exit, where BPF allows that.
        self.reveal_call: Callable[[Thread], bool] | None = None
        self.may_stop_calls = True
        self._interrupt = interrupt
        self._spared: dict[Thread, tuple[int, tuple[int, ...]]] = {}
        self._held_at: dict[AddressSpace, float] = {}

    def to_interrupt(self, threads: Iterable[Thread], may_spare: bool) -> list[Thread]:
        running = [t for t in threads if t.state is RUNNING and not t.in_kernel]
        if reveal_call := self.reveal_call:
            return [thread for thread in running if not reveal_call(thread)]
        unseen = [thread for thread in running if not (thread.is_new or thread.stops_next_call)]
        spared = set(filter(self._spare, unseen)) if may_spare else set()
        if self.may_stop_calls:
            for thread in running:
                if thread.space in self._held_at or thread in unseen:
                    self._held_at[thread.space] = time.monotonic()
                    thread.space.stops_for.add(self)
        return [thread for thread in running if thread not in spared]

    def _spare(self, thread: Thread) -> bool:
        call = transfer_in_progress(thread)
        if call:
            self._spared[thread] = (thread.stops, call)
        return call is not None

    def tick(self) -> None:
        for thread, (stops, call) in list(self._spared.items()):
            if thread.stops != stops or thread.state is not RUNNING:
                del self._spared[thread]
            elif procfs.blocked_call(thread.tid) != call:
                del self._spared[thread]
                self._interrupt(thread)
        for space, held_at in list(self._held_at.items()):
            if time.monotonic() - held_at > _SECONDS_OF_CARE:
                del self._held_at[space]
                space.stops_for.discard(self)

    def thread_left(self, thread: views.Thread) -> None:
        self._spared.pop(real_thread(thread), None)

    def space_ended(self, space: views.AddressSpace) -> None:
        self._held_at.pop(real_space(space), None)


def transfer_in_progress(thread: Thread) -> tuple[int, ...] | None:
    """The number and arguments of the call that it sleeps in, if an interrupt can shorten it."""
    call = procfs.blocked_call(thread.tid)
    name = thread.space.abi.call_names.get(call[0], "") if call else ""
    if call and name in _RECEIVE_FLAGS:
        return call if call[1 + _RECEIVE_FLAGS[name]] & _MSG_WAITALL else None
    return call if name in _SENDING else None
