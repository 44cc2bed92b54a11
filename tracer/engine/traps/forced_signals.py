"""Undo what the kernel does when a trap or fault of ours meets a blocked or ignored signal.

It forces the signal: it resets the action to SIG_DFL and unblocks the signal, before we see the
stop. To put both back we must know what they were. So in an instrumented space we follow each
thread's signal mask, and the actions of SIGTRAP and SIGSEGV. Where the calls that change them
neither stop nor pass through BPF, the mask is inferred from what the kernel has left.
"""

from __future__ import annotations

from signal import SIGSTKFLT, SIGTRAP

from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import CallListener, SignalListener, ThreadListener
from tracer.engine.core.injection import injecting, past_own_filter
from tracer.engine.core.states import IN_CALL
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.listeners import Interest, Need, RunListener
from tracer.linux import ptrace
from tracer.linux.signals import (
    FOLLOWED_CALLS,
    FORCED,
    MASK_CALLS,
    Dispositions,
    SignalInfo,
    signal_set,
)

_SIG_IGN = 1
_SIGSET_SIZE = 8


class ForcedSignals(RunListener, ThreadListener, CallListener, SignalListener):
    interests = (Interest(Need.NO_CAPTURE, FOLLOWED_CALLS),)

    def __init__(self, control: Control, holding: Holding) -> None:
        self._holding = holding
        self._control = control
        # The mask that each thread had when its calls were last hidden from us.
        self._last_masks: dict[Thread, int] = {}

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if call.name in MASK_CALLS:
            thread.signal_mask = None
        elif call.arguments[0] in FORCED and call.arguments[1 if call.name != "signal" else 0]:
            thread.process.actions.pop(call.arguments[0], None)
            if call.name == "rt_sigaction" and call.result == 0:
                action = thread.read(call.arguments[1], _action_size(thread))
                thread.process.actions[call.arguments[0]] = action

    def executed(self, thread: Thread, former_tid: int) -> None:
        thread.process.actions.clear()
        thread.signal_mask = None

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if info.number not in FORCED or not thread.space.instrumented:
            return
        if info.code > 0 and (thread.signal_mask or 0) & signal_set(info.number):
            return  # The program's own fault while it blocks the signal, which is fatal anyway.
        # The trap of a thread that blocks the signal may reset the handler at any moment.
        others = (other for other in thread.space.threads.values() if other is not thread)
        if any((other.signal_mask or 0) & signal_set(info.number) for other in others):
            self._holding.hold_others(thread)
        self._restore_action(thread, info.number, only_handlers=info.code > 0)

    def after_signal_frame(self, thread: Thread) -> None:
        thread.signal_mask = None

    def delivered(self, thread: Thread, signal: int) -> None:
        """Forget the action of a signal that was delivered, if SA_RESETHAND has removed it."""
        if signal in FORCED and not Dispositions(thread.tid).caught & signal_set(signal):
            thread.process.actions.pop(signal, None)

    def thread_left(self, thread: Thread) -> None:
        self._last_masks.pop(thread, None)

    def forget_mask(self, thread: Thread) -> None:
        """Mark the mask as unknown, because the thread is about to run with its calls hidden."""
        self._last_masks[thread] = thread.signal_mask or 0
        thread.signal_mask, thread.has_hidden_calls = None, True

    def tick(self) -> None:
        """Where calls are hidden, look in /proc for an action that the program has set."""
        for thread in {thread.process: thread for thread in self._last_masks}.values():
            actions, dispositions = thread.process.actions, Dispositions(thread.tid)
            changed = dispositions.caught | dispositions.set_to_ignore
            for signal in FORCED:
                is_new = signal in actions and not actions[signal] and changed & signal_set(signal)
                if is_new and not thread.has_own_filter():
                    # The next thread to resume learns it.
                    del actions[signal]
                    self._holding.interrupt_any(thread.space)

    def infer(self, thread: Thread, info: SignalInfo) -> None:
        """Work out the mask from before this SIGTRAP or SIGSEGV, which may have been forced."""
        bit, now = signal_set(info.number), ptrace.signal_mask(thread.tid)
        last, actions = self._last_masks.get(thread, 0), thread.process.actions
        action, dispositions = actions.get(info.number), Dispositions(thread.tid)
        is_default = not (dispositions.caught | dispositions.set_to_ignore) & bit
        if info.code <= 0:
            # One that was sent is forced only if it was pending when a trap of ours was hit.
            arch = self._control.arch
            trap = arch.read_pc(thread.tid) - arch.trap_pc_offset
            was_blocked = bool(arch.trap_pc_offset) and trap in thread.space.traps.placed
        elif not is_default:
            was_blocked = False
        elif action and _handler(thread, action) > _SIG_IGN:
            was_blocked = True
        elif last | bit == now | bit:
            was_blocked = bool(last & bit)
        else:
            # No program names SIGSTKFLT, so a mask that has it was made by sigfillset.
            was_blocked = bool(now & signal_set(SIGSTKFLT))
        thread.signal_mask = now | bit if was_blocked else now
        if (info.code <= 0 and not was_blocked) or not (is_default or action):
            # The program has set an action that we have not seen.
            actions.pop(info.number, None)

    def learn(self, thread: Thread) -> None:
        """Find the mask and the actions if they are not known, before a trap can reset them."""
        if thread.position in IN_CALL:
            return
        if thread.signal_mask is None:
            thread.signal_mask = ptrace.signal_mask(thread.tid)
        actions = thread.process.actions
        if len(actions) < len(FORCED):
            dispositions = Dispositions(thread.tid)
            changed = dispositions.caught | dispositions.set_to_ignore
            for signal in FORCED:
                if signal not in actions:
                    wanted = changed & signal_set(signal)
                    actions[signal] = self._sigaction(thread, signal, None) if wanted else None

    def repair(self, thread: Thread, signal: int) -> None:
        """Put back the mask and the action, after a signal that we caused."""
        mask, action = thread.signal_mask or 0, thread.process.actions.get(signal)
        blocked = mask & signal_set(signal)
        if blocked:
            ptrace.set_signal_mask(thread.tid, mask)
        if action and (blocked or _handler(thread, action) == _SIG_IGN):
            self._restore_action(thread, signal)

    def _restore_action(self, thread: Thread, signal: int, only_handlers: bool = False) -> None:
        action = thread.process.actions.get(signal)
        if not action or _handler(thread, action) <= (_SIG_IGN if only_handlers else 0):
            return
        dispositions = Dispositions(thread.tid)
        if not (dispositions.caught | dispositions.set_to_ignore) & signal_set(signal):
            self._sigaction(thread, signal, action)

    def _sigaction(self, thread: Thread, signal: int, action: bytes | None) -> bytes | None:
        """Set an action, or with None ask for it."""
        size = _action_size(thread)
        with past_own_filter(thread) as allowed:
            if not allowed:
                return None
            with injecting(self._control, thread) as injector:
                address = injector.place(action or bytes(size))
                new, old = (address, 0) if action else (0, address)
                if address and not injector.call(
                    "rt_sigaction", signal, new or 0, old or 0, _SIGSET_SIZE
                ):
                    return thread.space.read(address, size)
                return None


def is_merged(thread: Thread, info: SignalInfo) -> bool:
    """Whether this is the program's own signal, which was blocked and pending when we forced it.

    Standard signals do not queue, so the kernel has dropped ours and delivers the earlier one.
    """
    bit = signal_set(info.number)
    was_blocked = info.code <= 0 and (thread.signal_mask or 0) & bit
    return bool(was_blocked) and not ptrace.signal_mask(thread.tid) & bit


def _action_size(thread: Thread) -> int:
    """The size of the kernel's struct sigaction: handler, flags, restorer and mask."""
    return 3 * thread.space.abi.word_size + _SIGSET_SIZE


def _handler(thread: Thread, action: bytes) -> int:
    return int.from_bytes(action[: thread.space.abi.word_size], "little")


def is_unharmed_by_trap(thread: Thread) -> bool:
    """Whether a SIGTRAP of ours is known to leave the mask and the action as they were."""
    mask, action = thread.signal_mask, thread.process.actions.get(SIGTRAP)
    is_ignored = action and _handler(thread, action) == _SIG_IGN
    return mask is not None and not (mask >> SIGTRAP - 1 & 1 or is_ignored)
