"""Keep a fast timer from starving a thread.

A signal costs several stops. If the next one is due before they are over, the handler runs again
and again, and the code that it has interrupted never does. So once a thread has been interrupted
at the same place many times, the signal is blocked until the next stop, or for a whole tick.
It stays pending, as it would in a thread that gets no CPU, and no call can see the mask.
"""

from __future__ import annotations

from contextlib import suppress

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.core.control import Control
from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.threads import Thread
from tracer.engine.listeners import RunListener
from tracer.linux import ptrace
from tracer.linux.signals import SI_KERNEL, SI_TIMER, Dispositions, SignalInfo, signal_set

# After this many in a row, the signal is blocked. It doubles if that was of no use.
_FEWEST, _AT_FIRST, _MOST = 2, 16, 1024
# Signals that are further apart leave time between them, unless it is we who are that slow.
_CLOSE_TOGETHER = 0.02


class _Streak:
    """A thread's latest signals: when the last came, with which registers, and how many did."""

    def __init__(self) -> None:
        self.time = 0.0
        self.registers: dict[int, int] | None = None
        self.length = 0
        self.limit = _AT_FIRST
        self.was_blocked = False


class Starvation(RunListener, ThreadListener):
    def __init__(self, control: Control) -> None:
        self._control = control
        self._streaks: dict[Thread, _Streak] = {}
        # The signal that we have blocked in each thread.
        self.blocked: dict[Thread, int] = {}
        # Those in which we did that since the last tick, which may come before they have run.
        self._just_begun: set[Thread] = set()

    def blocks(self, thread: Thread, info: SignalInfo) -> bool:
        """At a signal-delivery-stop: block a starving signal, so that it becomes pending again."""
        if thread.call or thread.paused_by or not info.can_be_requeued:
            return False
        streak = self._streaks.get(thread) or self._streaks.setdefault(thread, _Streak())
        then, streak.time = streak.time, self._control.now
        if streak.time - then > _CLOSE_TOGETHER and not (streak.was_blocked or info.has_overrun):
            return False
        registers = thread.registers()
        earlier, streak.registers = (
            streak.registers,
            registers.by_dwarf_number() | {-1: registers.pc},
        )
        is_same = streak.registers == earlier
        if streak.was_blocked:
            streak.limit = min(max(2 * streak.limit, _AT_FIRST), _MOST) if is_same else _FEWEST
        streak.length = streak.length + 1 if is_same and not streak.was_blocked else 0
        streak.was_blocked = streak.length >= streak.limit and not _follows_call(
            thread, registers, info
        )
        if streak.was_blocked:
            self.blocked[thread] = signal_set(info.number)
            self._just_begun.add(thread)
            ptrace.set_signal_mask(
                thread.tid, ptrace.signal_mask(thread.tid) | self.blocked[thread]
            )
        return streak.was_blocked

    def unblock(self, thread: Thread) -> None:
        """Unblock the signal again, at the thread's next stop."""
        if blocked := self.blocked.pop(thread, 0):
            thread.signal_mask = thread.signal_mask and thread.signal_mask & ~blocked
            with suppress(ProcessLookupError):
                ptrace.set_signal_mask(thread.tid, ptrace.signal_mask(thread.tid) & ~blocked)

    def tick(self) -> None:
        for thread in list(self.blocked):
            if thread.is_stopped:
                self.unblock(thread)
            elif thread not in self._just_begun:
                self._control.interrupt(thread)
        self._just_begun.clear()

    def releasing(self, thread: Thread) -> None:
        for other in thread.space.threads.values():
            self.unblock(other)

    def thread_left(self, thread: Thread) -> None:
        self._streaks.pop(thread, None)
        self.blocked.pop(thread, None)


def _follows_call(thread: Thread, registers: Registers, info: SignalInfo) -> bool:
    """Whether a call other than sigreturn has just ended, and so may have asked for it."""
    signals = Dispositions(thread.tid)
    has_temporary_mask = signals.blocked != ptrace.signal_mask(thread.tid)
    if signals.ignored & signal_set(info.number):
        return has_temporary_mask
    if not native().loses_call_arguments:
        return registers.current_call() is not None
    # The registers look the same after sigreturn. No call asks for a timer's signal, except one
    # such as sigsuspend, whose own mask is then still in force.
    if info.code in (SI_KERNEL, SI_TIMER):
        return has_temporary_mask
    call = native().call_instruction(registers.abi, registers.mode)
    return call in (thread.space.read(registers.pc + at, len(call)) for at in (-len(call), 0))
