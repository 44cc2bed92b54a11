"""The wake-ups that a call gets only because its thread is traced.

PTRACE_INTERRUPT wakes a blocked call. So does a signal that the program ignores, which the kernel
drops for an untraced thread but delivers to a tracee. Blocking such signals during a call is the
last resort: most modes see no entry, /proc shows the mask, and the signals reach the log late.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

from syscalls.abi import Abi
from tracer.arch.base import Registers
from tracer.engine.core.control import Control
from tracer.engine.core.hooks import SignalListener, ThreadListener
from tracer.engine.core.states import AT_EXIT, RUNNING
from tracer.engine.core.threads import Process, Thread
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.engine.listeners import RunListener
from tracer.linux import ptrace
from tracer.linux.signals import FAULT_SIGNALS, Dispositions, SignalInfo, signal_set

_SI_TKILL = -6
# How long a thread that a signal has woken may take to reach its stop.
_SECONDS_TO_WAKE = 1.0


class Wakeups(RunListener, ThreadListener, SignalListener):
    def __init__(self, control: Control) -> None:
        self._control = control
        # When a thread of each process last took each signal that was sent to them all.
        self._taken: dict[Process, dict[int, float]] = {}
        # The signals that we have blocked in each thread, until its call's exit.
        self.blocked: dict[Thread, int] = {}

    def block_ignored(self, thread: Thread) -> None:
        """Block the ignored signals until this call's exit. It must not touch the mask."""
        mask = ptrace.signal_mask(thread.tid)
        self.blocked[thread] = Dispositions(thread.tid).ignored & ~mask & ~FAULT_SIGNALS
        ptrace.set_signal_mask(thread.tid, mask | self.blocked[thread])

    def unblock(self, thread: Thread) -> None:
        if blocked := self.blocked.pop(thread, 0):
            ptrace.set_signal_mask(thread.tid, ptrace.signal_mask(thread.tid) & ~blocked)

    def tick(self) -> None:
        for thread, blocked in self.blocked.items():
            signals = Dispositions(thread.tid)
            # Another thread has given the signal a handler meanwhile.
            if thread.state is RUNNING and signals.pending & blocked & ~signals.ignored:
                self._control.interrupt(thread)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if info.code != _SI_TKILL and len(thread.space.threads) > 1:
            self._taken.setdefault(thread.process, {})[info.number] = time.monotonic()

    def thread_left(self, thread: Thread) -> None:
        self.blocked.pop(thread, None)
        if len(thread.space.threads) <= 1:
            self._taken.pop(thread.process, None)

    def has_ignored_signal(self, thread: Thread, signals: Dispositions, began: float) -> bool:
        """Whether an ignored signal may have woken the call, even if another thread took it."""
        taken = self._taken_by_others(thread, began) & ~signals.blocked
        return bool((signals.due | taken) & signals.ignored)

    def may_miss_signal(self, thread: Thread, began: float) -> bool:
        """Whether a signal may have woken the call, and yet give this thread no stop."""
        return len(thread.space.threads) > 1 and (
            ptrace.has_shared_signal(thread.tid) or bool(self._taken_by_others(thread, began))
        )

    def _taken_by_others(self, thread: Thread, began: float) -> int:
        control, threads = self._control, thread.space.threads
        if len(threads) == 1:
            return 0
        taken = 0
        for signal, at in self._taken.get(thread.process, {}).items():
            if at > max(began, time.monotonic() - _SECONDS_TO_WAKE):
                taken |= signal_set(signal)
        for tid, signal in control.queued_stops().items():
            if signal and tid in threads:
                taken |= signal_set(signal)
        return taken

    def call(self, thread: Thread, abi: Abi, name: str, arguments: Sequence[int]) -> WokenCall:
        """Describe the call. Asking about its descriptors may move the thread on from its exit."""
        # A late call's exit is handled before its stop is, whose signal a call of ours would lose.
        is_late = thread.call and thread.call.is_late and thread.position is not AT_EXIT
        ask = None if is_late else partial(self._ask, thread)
        return WokenCall(thread, abi, name, arguments, ask)

    def unseen_call(
        self, thread: Thread, registers: Registers, call: Sequence[int]
    ) -> WokenCall | None:
        """Describe a call that had no stop, from its number and arguments in the registers."""
        abi = registers.abi
        # After `int 0x80` in a 64-bit program, the number is that of another call.
        instruction = self._control.arch.call_instruction(abi, registers.mode)
        if thread.space.read(registers.pc - len(instruction), len(instruction)) != instruction:
            return None
        return self.call(thread, abi, abi.call_names.get(call[0], ""), call[1:])

    def wake_if_late(self, thread: Thread, deadline: float | None) -> None:
        if thread.state is RUNNING and deadline is not None and time.monotonic() >= deadline:
            self._control.interrupt(thread)

    def _ask(
        self, thread: Thread, name: str, arguments: tuple[int, ...], size: int
    ) -> bytes | None:
        from tracer.engine.core.injection import injecting, past_own_filter

        with past_own_filter(thread) as is_allowed:
            if not is_allowed:
                return None
            with injecting(self._control, thread) as injector:
                at = injector.place(bytes(size) + size.to_bytes(4, "little"))
                has_failed = not at or injector.call(name, *arguments, at, at + size)
                return thread.space.read(at, size) if at and not has_failed else None


def is_ignored(thread: Thread, signal: int) -> bool:
    return bool(Dispositions(thread.tid).ignored & signal_set(signal))
