"""Keep threads from running their own code for a moment, without disturbing their calls."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable

from tracer.engine import tracees
from tracer.engine.core.states import RUNNING
from tracer.engine.core.threads import AddressSpace, Thread, real_space, real_thread
from tracer.engine.interruptions import waits
from tracer.engine.listeners import Handler
from tracer.linux import procfs

# An interrupt ends these early once they have begun their work. `close` may be lingering.
_BETTER_LEFT_ALONE = frozenset((*waits.SENDING, *waits.FILE_SENDING, "close"))
# The kernel, or `restarts.py`, restarts these from their registers.
_HARMLESS_WAITS = frozenset(
    (
        *("accept", "accept4", "wait4", "waitid", "msgrcv"),
        *("mq_timedreceive", "mq_timedreceive_time64"),
        *waits.WRITING_BACK,
        *(name for name in waits.TIMED_WAITS if name not in waits.EVENT_WAITS),
    )
)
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
        # Each spared thread, with its stops and its time in user code when it was last asleep.
        self._spared: dict[Thread, tuple[int, int]] = {}
        self._held_at: dict[AddressSpace, float] = {}

    def to_interrupt(self, threads: Iterable[Thread]) -> list[Thread]:
        running = [t for t in threads if t.state is RUNNING and not t.in_kernel]
        if reveal_call := self.reveal_call:
            return [thread for thread in running if not reveal_call(thread)]
        unseen = [thread for thread in running if not (thread.is_new or thread.stops_next_call)]
        spared = set(filter(self._spare, unseen))
        if self.may_stop_calls:
            for thread in running:
                if thread.space in self._held_at or thread in unseen:
                    self._held_at[thread.space] = time.monotonic()
                    thread.space.stops_for.add(self)
        return [thread for thread in running if thread not in spared]

    def _spare(self, thread: Thread) -> bool:
        """Whether it is in a transfer. One that runs may be copying more bytes for the same one."""
        progress = (thread.stops, procfs.user_time(thread.tid))
        call = procfs.blocked_call(thread.tid)
        if _is_transfer(thread, call) if call else self._spared.get(thread) == progress:
            self._spared[thread] = progress
            return True
        self._spared.pop(thread, None)
        return False

    def interrupt_any(self, space: AddressSpace) -> None:
        """Bring one thread of the space to a stop soon, if one can be interrupted harmlessly."""
        threads = [thread for thread in space.threads.values() if not thread.in_kernel]
        if not any(thread.is_stopped for thread in threads):
            threads.sort(key=lambda thread: procfs.state(thread.tid) != "R")
            if chosen := next(
                (t for t in threads if not _is_transfer(t, procfs.blocked_call(t.tid))), None
            ):
                self._interrupt(chosen)

    def tick(self) -> None:
        for thread, (stops, _) in list(self._spared.items()):
            if thread.stops != stops or thread.state is not RUNNING:
                del self._spared[thread]
            elif self._is_out_of_date(thread) and not self._spare(thread):
                self._interrupt(thread)
        for space, held_at in list(self._held_at.items()):
            if time.monotonic() - held_at > _SECONDS_OF_CARE:
                del self._held_at[space]
                space.stops_for.discard(self)

    def _is_out_of_date(self, thread: Thread) -> bool:
        """Whether it would be resumed otherwise now. After a mere step, it would not."""
        has_old_slots = thread.slots.wanted() != thread.slots.registers.written
        return (
            has_old_slots or thread.process.stops_at_calls or bool(thread.space.stops_for - {self})
        )

    def thread_left(self, thread: tracees.Thread) -> None:
        self._spared.pop(real_thread(thread), None)

    def space_ended(self, space: tracees.AddressSpace) -> None:
        self._held_at.pop(real_space(space), None)


def _name(thread: tracees.Thread, call: tuple[int, ...] | None) -> str:
    return thread.space.abi.call_names.get(call[0], "") if call else ""


def _is_transfer(thread: tracees.Thread, call: tuple[int, ...] | None) -> bool:
    """Whether an interrupt can shorten this call, given by its number and arguments."""
    name = _name(thread, call)
    if not call or name not in waits.RECEIVING:
        return name in _BETTER_LEFT_ALONE
    from syscalls.effects import RECEIVE_FLAGS
    from tracer.linux.blocking import Descriptor

    if name in RECEIVE_FLAGS and call[1 + RECEIVE_FLAGS[name]] & waits.MSG_WAITALL:
        return True
    return Descriptor(thread.tid, call[1]).gathers_input()


def is_harmless_wait(thread: tracees.Thread, call: tuple[int, ...] | None) -> bool:
    """Whether a call that sleeps has done nothing yet, and so loses nothing by a restart."""
    name = _name(thread, call)
    return name in _HARMLESS_WAITS or (name in waits.RECEIVING and not _is_transfer(thread, call))
