"""Keep our seccomp filter from harming the program, and notice the program's own.

The program's filter can outrank ours and hide calls, and can kill it for calls that we inject.
"""

from __future__ import annotations

import os
import signal
from functools import partial

from msgspec.structs import replace

from syscalls import facts
from syscalls.facts import calls_with, calls_with_any
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import CallListener, ThreadListener
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.listeners import Interest, Need
from tracer.engine.modes import Logged, Reason
from tracer.linux import seccomp

# Every filter of ours stops at these.
FILTER_CALLS = calls_with_any(facts.CAN_INSTALL_FILTER, facts.TAKES_CLONE_FLAGS)
_PR_GET_SECCOMP, _PR_SET_SECCOMP, _PR_GET_NO_NEW_PRIVS = 21, 22, 39
_MODE_STRICT, _SET_MODE_STRICT = 1, 0
_ALLOWED_IN_STRICT_MODE = ("read", "write", "exit", "rt_sigreturn", "sigreturn")
_CLONE_VM, _CLONE_UNTRACED = 0x100, 0x800000
_OUTRANKED = Reason("the program has a seccomp filter of its own, which can hide calls from ours")
_STRICT_MODE = Reason(
    "pytrace enforces SECCOMP_MODE_STRICT, which the kernel refuses beside a filter"
)


class OwnFilters(ThreadListener, CallListener):
    interests = (Interest(Need.NO_CAPTURE, FILTER_CALLS),)

    def __init__(self, control: Control, holding: Holding, choice: Choice) -> None:
        self._control = control
        self._holding = holding
        self._choice = choice
        # The flags of each clone in progress from which we have taken CLONE_UNTRACED.
        self._clone_flags: dict[Thread, int] = {}
        self._strict: _StrictMode | None = None

    def before_call(self, thread: Thread, call: SystemCall) -> None:
        if call.is_late or not thread.process.filtered:
            return
        if call.name in calls_with(facts.TAKES_CLONE_FLAGS):
            self._follow_untraced_child(thread, call)
        elif _asks_for_strict_mode(call) and not self._has_other_filters(thread):
            # The kernel refuses strict mode to a thread that has a filter.
            self._control.skip_call(thread)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        process = thread.process
        if thread in self._clone_flags:
            self._set_clone_flags(call, self._clone_flags.pop(thread), thread, at_entry=False)
        if call.name in calls_with(facts.TAKES_CLONE_FLAGS):
            return
        option = call.arguments[0] & 0xFFFFFFFF
        # A late call has met our filter, although that is suspended.
        is_refused = call.is_skipped or (call.is_late and process.filtered)
        if _asks_for_strict_mode(call) and is_refused and not self._has_other_filters(thread):
            self._answer(thread, call, 0)
            self._enter_strict_mode(thread)
        elif call.is_skipped or (call.result or 0) < 0:
            return
        elif call.name == "seccomp" or option == _PR_SET_SECCOMP:
            self._notice_new_filter(thread)
        elif option == _PR_GET_SECCOMP and process.filtered and not self._has_other_filters(thread):
            self._answer(thread, call, 0)
        elif option == seccomp.PR_SET_NO_NEW_PRIVS:
            process.has_our_no_new_privs = False
        elif option == _PR_GET_NO_NEW_PRIVS and process.has_our_no_new_privs:
            self._answer(thread, call, 0)

    def _has_other_filters(self, thread: Thread) -> bool:
        return seccomp.filter_count(thread.tid) > thread.process.our_filters

    def _answer(self, thread: Thread, call: SystemCall, result: int) -> None:
        call.result = result
        self._control.set_result(thread, result)

    def _notice_new_filter(self, thread: Thread) -> None:
        process = thread.process
        if not thread.has_own_filter():
            return
        self._choice.add_need(process, has_own_filter=True)
        is_wanted = process.needs.logged is not Logged.NO_CALLS or thread.space.instrumented
        if process.filtered and is_wanted and not process.stops_at_calls:
            self._holding.hold_others(thread)
            self._choice.add_need(process, filter_problem=_OUTRANKED)

    # A CLONE_UNTRACED child would inherit our filter but have no tracer, so the calls that the
    # filter stops would fail with ENOSYS. It is traced like any other child instead.

    def _follow_untraced_child(self, thread: Thread, call: SystemCall) -> None:
        from syscalls.effects import clone_flags

        flags = clone_flags(call.name, call.arguments, thread.read)
        if flags & _CLONE_UNTRACED:
            self._clone_flags[thread] = flags
            self._set_clone_flags(call, flags & ~_CLONE_UNTRACED, thread)

    def _set_clone_flags(
        self, call: SystemCall, flags: int, thread: Thread, at_entry: bool = True
    ) -> None:
        if call.name == "clone3":
            thread.space.write(call.arguments[0], flags.to_bytes(8, "little"))
            return
        registers = thread.registers()
        setter = registers.set_argument if at_entry else registers.restore_argument
        setter(call.abi, 0, flags)
        registers.store()

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """Put CLONE_UNTRACED back in the child's copy of the register, or of the struct."""
        flags, call = self._clone_flags.get(parent), parent.call
        if flags is None or call is None:
            return
        restore = partial(self._set_clone_flags, call, flags, at_entry=False)
        if call.name == "clone3" and flags & _CLONE_VM:
            restore(parent)
            del self._clone_flags[parent]
        else:
            child.callbacks.append(restore)

    def thread_left(self, thread: Thread) -> None:
        self._clone_flags.pop(thread, None)

    def _enter_strict_mode(self, thread: Thread) -> None:
        if self._strict is None:
            self._strict = _StrictMode(self._control)
            self._control.hooks.add(self._strict)
        self._strict.threads.add(thread)
        thread.space.stop_at_every_call(self._strict, _STRICT_MODE)


class _StrictMode(ThreadListener, CallListener):
    """SECCOMP_MODE_STRICT, enforced by us: a forbidden call ends the thread that makes it."""

    interests = (Interest(Need.IF_STOPPED),)

    def __init__(self, control: Control) -> None:
        self.threads: set[Thread] = set()
        self._control = control

    def before_call(self, thread: Thread, call: SystemCall) -> None:
        if thread not in self.threads or call.name in _ALLOWED_IN_STRICT_MODE:
            return
        others = (other for other in thread.space.threads.values() if other is not thread)
        if any(other.process is thread.process and not other.is_exiting for other in others):
            leave = replace(call, number=call.abi.call_numbers["exit"])
            self._control.rewind(thread, leave)
            thread.call = None
            self._control.hooks.call_abandoned(thread, call)
        else:
            self._control.arch.cancel_call(thread.tid)
            os.kill(thread.process.pid, signal.SIGKILL)

    def thread_left(self, thread: Thread) -> None:
        self.threads.discard(thread)


def _asks_for_strict_mode(call: SystemCall) -> bool:
    first, second = (argument & 0xFFFFFFFF for argument in call.arguments[:2])
    if call.name == "prctl":
        return (first, second) == (_PR_SET_SECCOMP, _MODE_STRICT)
    return call.name == "seccomp" and (first, second, call.arguments[2]) == (_SET_MODE_STRICT, 0, 0)
