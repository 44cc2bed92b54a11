"""Keep threads from running their own code for a moment, without disturbing their calls."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable

from syscalls import facts
from syscalls.facts import calls_with, calls_with_any
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control, has_our_signal_pending
from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.states import PAUSED, RUNNING, STEPPING
from tracer.engine.core.stops import EVENT_STOP_STATUS, FOR_INTERRUPTS
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.listeners import RunListener
from tracer.engine.modes import Reason
from tracer.linux import procfs, ptrace

# splice mostly sleeps for its input, having done nothing. A spared thread may miss a new watch.
_ON_STREAMS = calls_with(facts.SOCKET_TIMEOUT, facts.CAN_BE_CUT_SHORT) - {"splice"}
# An interrupt ends these early once they have begun their work. A socket may linger as it closes.
_BETTER_LEFT_ALONE = _ON_STREAMS & calls_with(facts.Sends) | calls_with(facts.Closes)
_RECEIVING = _ON_STREAMS - _BETTER_LEFT_ALONE - calls_with(facts.MMSGHDRS)
# The kernel, or `restarts.py`, restarts these from their registers.
_HARMLESS_WAITS = (
    calls_with_any(facts.NEVER_RESTARTS, facts.RESTARTS, facts.RESTARTS_UNLESS_HANDLED)
    | calls_with(facts.Receives, facts.CONNECTION)
) - calls_with(facts.CAN_BE_CUT_SHORT)
_SECONDS_OF_CARE = 1.0
_AFTER_HOLD = Reason(
    "threads are held now and then, and without BPF only stops tell which of them is in a call",
    "give --low-overhead",
)


class Holding(RunListener, ThreadListener):
    """Implements `Holding` of `interface.py`.

    A thread whose stop is in the queue stays stopped until the loop gets to it. So to hold threads
    while one stop is handled, it is enough to interrupt them and queue their stops. They go on
    afterwards without anyone releasing them. `resume` is the loop's.

    If calls neither stop nor pass through BPF, only /proc tells who is in one. Then a thread that
    sleeps in a transfer is spared until it has left it, and for the next second every call stops,
    so that further holds are exact.
    """

    def __init__(self, control: Control, choice: Choice, resume: Callable[[Thread], None]) -> None:
        self._control = control
        self._choice = choice
        self._resume = resume
        self._interrupt = control.interrupt
        self.queued_stops = control.queued_stops
        # Each spared thread, with its stops and its time in user code when it was last asleep.
        self._spared: dict[Thread, tuple[int, int]] = {}
        self._held_at: dict[AddressSpace, float] = {}

    def hold_others(self, thread: Thread) -> None:
        threads = thread.space.threads
        if len(threads) > 1:
            self.hold(t for t in threads.values() if t is not thread)

    def hold(self, threads: Iterable[Thread]) -> None:
        self._control.collect()
        if to_interrupt := self.to_interrupt(threads):
            self.stop_threads(to_interrupt)

    def stop_threads(self, threads: Iterable[Thread]) -> None:
        """Interrupt those that are running, and queue the stop of each that can stop."""
        self._control.collect()
        awaited = {t.tid: t for t in threads if t.state is RUNNING and not t.is_exiting}
        for thread in awaited.values():
            # A new thread is on its way to its first stop anyway.
            if not thread.is_new:
                self._interrupt(thread)
        while awaited:
            tid, status = ptrace.wait() or (0, 0)
            if not tid:
                # A thread in an uninterruptible sleep stops on its way out of the kernel.
                awaited = {t: awaited[t] for t in awaited if procfs.state(t) not in "DZX"}
            elif status == EVENT_STOP_STATUS and tid in awaited and has_our_signal_pending(tid):
                self._control.stop_counts[FOR_INTERRUPTS] += 1
                awaited[tid].take_stop()
                awaited[tid].resume(ptrace.CONT)
            else:
                self._control.enqueue(tid, status)
                awaited.pop(tid, None)

    def stop_if_waiting(self, thread: Thread) -> bool:
        call = procfs.blocked_call(thread.tid)
        name = _name(thread, call)
        if name in _HARMLESS_WAITS or (name in _RECEIVING and not _is_transfer(thread, call)):
            self.stop_threads([thread])
            return True
        return False

    def pause(self, threads: Iterable[Thread], holder: object) -> None:
        paused = list(threads)
        for thread in paused:
            thread.paused_by.add(holder)
            if thread.state is STEPPING:
                self._control.stepping.remove(thread)
                thread.pause()
        self.stop_threads(paused)

    def unpause(self, threads: Iterable[Thread], holder: object | None) -> None:
        """Each goes on unless someone else has paused it too. None stands for every holder."""
        for thread in list(threads):
            thread.paused_by -= thread.paused_by if holder is None else {holder}
            if thread.state is PAUSED and not thread.paused_by:
                thread.wake()
                self._resume(thread)

    def to_interrupt(self, threads: Iterable[Thread]) -> list[Thread]:
        """Those that could run an instruction before they stop by themselves."""
        running = [t for t in threads if t.state is RUNNING and not t.in_kernel]
        if self._choice.mode.loads_bpf:
            self._control.hooks.report_calls(running)
            return [thread for thread in running if not thread.in_kernel]
        unseen = [thread for thread in running if not (thread.is_new or thread.stops_next_call)]
        spared = set(filter(self._spare, unseen))
        if self._choice.mode.holds_stop_calls:
            for thread in running:
                if thread.space in self._held_at or thread in unseen:
                    self._held_at[thread.space] = time.monotonic()
                    thread.space.stop_at_every_call(self, _AFTER_HOLD)
        return [thread for thread in running if thread not in spared]

    def _spare(self, thread: Thread) -> bool:
        """Whether to leave the thread uninterrupted, because it sleeps in a transfer.

        `remainders.py` cannot finish every such call. A spared thread that now runs, but has used
        no time in its own code, is only copying more bytes for the same call.
        """
        progress = (thread.stops, procfs.user_time(thread.tid))
        call = procfs.blocked_call(thread.tid)
        if _is_transfer(thread, call) if call else self._spared.get(thread) == progress:
            self._spared[thread] = progress
            return True
        self._spared.pop(thread, None)
        return False

    def interrupt_any(self, space: AddressSpace) -> None:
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
                space.stop_at_every_call(self, None)

    def _is_out_of_date(self, thread: Thread) -> bool:
        """Whether a spared thread needs a stop, to get new debug registers or a new mode."""
        has_old_slots = thread.slots.wanted() != thread.slots.registers.written
        return (
            has_old_slots
            or thread.process.stops_at_calls
            or bool(thread.space.stops_for.keys() - {self})
        )

    def thread_left(self, thread: Thread) -> None:
        self._spared.pop(thread, None)

    def space_ended(self, space: AddressSpace) -> None:
        self._held_at.pop(space, None)


def _name(thread: Thread, call: tuple[int, ...] | None) -> str:
    return thread.space.abi.call_names.get(call[0], "") if call else ""


def _is_transfer(thread: Thread, call: tuple[int, ...] | None) -> bool:
    """Whether an interrupt can shorten this call, given by its number and arguments."""
    name = _name(thread, call)
    if not call or name not in _RECEIVING:
        return name in _BETTER_LEFT_ALONE
    from tracer.linux.blocking import Descriptor

    flags = facts.by_call(facts.MessageFlags).get(name)
    if flags and call[1 + flags.argument] & facts.MSG_WAITALL:
        return True
    return Descriptor(thread.tid, call[1]).gathers_input()
