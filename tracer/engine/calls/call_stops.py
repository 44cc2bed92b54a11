"""Follow each call from its entry to its exit, and tell the listeners of both."""

from __future__ import annotations

import errno

from syscalls import facts
from syscalls.abi import RESTART_CODES, Abi
from syscalls.facts import calls_with
from syscalls.subcalls import with_multiplexers
from tracer.engine.core.control import Control
from tracer.engine.core.hooks import Audience
from tracer.engine.core.states import AT_ENTRY, AT_EXIT, IN_USER_CODE
from tracer.engine.core.stops import EVENT_STOP_STATUS, FOR_CALLS, Stop, classify, stop_signal
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.interruptions.lingering import CLOSING, Lingering
from tracer.engine.interruptions.remainders import Remainders
from tracer.engine.interruptions.restarts import Restarts
from tracer.engine.interruptions.waits import CAN_BE_CUT_SHORT
from tracer.engine.interruptions.wakeups import Wakeups
from tracer.engine.modes import Reason
from tracer.linux import wall_clock
from tracer.linux.ptrace import INFO_ENTRY, INFO_EXIT, INFO_SECCOMP, SYSCALL, syscall_info
from tracer.linux.seccomp import FILTER_MARK
from tracer.linux.signals import FOLLOWED_CALLS

# The results that a signal, or our PTRACE_INTERRUPT, gives a call that was waiting.
_INTERRUPTED = frozenset((-errno.EINTR, *(-code for code in RESTART_CODES)))
_FOLLOWS_SIGNALS = Reason(
    "a trap can reset signal masks and actions, so their changes must be seen"
)
_BY_FILTER = Reason("a seccomp filter cannot be changed while logging is off")


def call_name(abi: Abi, number: int) -> str:
    return abi.call_names.get(number) or f"syscall_{number & abi.word_mask:#x}"


class Calls:
    """Keeps `thread.call`, and hides our own interrupts from the listeners and the program."""

    def __init__(
        self,
        control: Control,
        wakeups: Wakeups,
        restarts: Restarts,
        remainders: Remainders,
        lingering: Lingering,
    ) -> None:
        self._control = control
        self._hooks = control.hooks
        self._restarts = restarts
        self._remainders = remainders
        self._wakeups = wakeups
        self._counts = control.stop_counts
        # What must be done at a real entry stop, so that the call is not cut short.
        self._at_entry = {
            **dict.fromkeys(CLOSING, lingering.before_closing),
            **dict.fromkeys(
                with_multiplexers(calls_with(facts.Receives, facts.MSGHDR)),
                remainders.before_receiving,
            ),
        }
        self._abis = {abi.audit_arch: abi for abi in control.arch.abis}

    def stopped(self, thread: Thread, status: int) -> None:
        """Handle a syscall-enter-stop, a seccomp stop or a syscall-exit-stop."""
        info = syscall_info(thread.tid)
        operation = info[0]
        if operation == INFO_EXIT:
            thread.position, call = AT_EXIT, thread.call
            self._counts[call.stop_cause if call else FOR_CALLS] += 1
            if call is None:
                return
            if self._wakeups.blocked:
                self._wakeups.unblock(thread)
            call.result = info[4] if info[4] >= 0 else call.abi.result_of(info[4])
            if call.replaced is not None or call.answer is not None:
                self._exit_changed(thread, call)
            else:
                self._returned(thread, call)
            return
        abi = self._abis.get(info[1])
        if (operation != INFO_ENTRY and not self._is_entry_by_filter(thread, info)) or abi is None:
            self._counts[thread.call.stop_cause if thread.call else FOR_CALLS] += 1
            return
        number, arguments = info[4], info[5:11]
        if abi.word_size == 4:
            arguments = tuple(argument & 0xFFFFFFFF for argument in arguments)
        name = abi.call_names.get(number) or call_name(abi, number)
        call = SystemCall(abi, number, name, arguments, info[2], info[3], self._control.now, thread)
        audience = self._hooks.audiences[name]
        cause = FOR_CALLS if audience.is_required else _why_it_stops(thread, name, audience)
        call.stop_cause = cause
        self._counts[cause] += 1
        if (thread.may_be_interrupted or thread.paused_by) and self._postpone(thread, call):
            return
        self.enter(thread, call)
        if prepare := self._at_entry.get(name):
            prepare(thread, thread.call or call)
        elif self._restarts.followed or self._remainders.unfinished:
            self._keep_from_starving(thread, call)

    def _keep_from_starving(self, thread: Thread, call: SystemCall) -> None:
        """Block ignored signals during a call that we have had begun again, or it may never end."""
        if self._restarts.starts_over(thread, call) or self._remainders.is_working(thread):
            self._wakeups.block_ignored(thread)

    def _exit_changed(self, thread: Thread, call: SystemCall) -> None:
        """At a call's exit: put back the arguments that we replaced, and set the result we give."""
        replaced, call.replaced = call.replaced, None
        if replaced is not None:
            registers = thread.registers()
            for index in replaced:
                registers.restore_argument(call.abi, index, call.arguments[index])
            registers.store()
            self._hooks.after_call(thread, call)
        if call.answer is not None:
            call.result = call.answer
            self._control.set_result(thread, call.answer)
        self._returned(thread, call)
        if replaced and 0 in replaced and -(call.result or 0) in RESTART_CODES:
            self._control.restart_with_own_argument(thread, call, replaced[0])

    def enter(self, thread: Thread, call: SystemCall) -> None:
        thread.position, thread.restart = AT_ENTRY, None
        if thread.call and self._resume_suspended(thread, thread.call, call):
            return
        thread.call, call.began = call, call.time - wall_clock.offset
        if entered := self._hooks.audiences[call.name].entered:
            entered(thread, call)

    def exit_late(self, thread: Thread, result: int, status: int) -> None:
        """Report the exit of a call that had no syscall-exit-stop. `status` is the next stop's."""
        call = thread.call
        assert call
        thread.position, call.result = IN_USER_CODE, result
        if result == -errno.EINTR:
            if (kind := classify(status)) in (Stop.SIGNAL, Stop.EVENT_STOP):
                signal = stop_signal(status) if kind is Stop.SIGNAL else 0
                call.result = self._restarts.after_late_exit(thread, call, signal)
            if call.result == result:
                self.finish(thread)
                return
        self._returned(thread, call)

    def _returned(self, thread: Thread, call: SystemCall) -> None:
        """Finish the call, or suspend it if only our interrupt has cut it short."""
        result, remainders = call.result or 0, self._remainders
        if remainders.unfinished and remainders.part_returned(thread, call, result in _INTERRUPTED):
            self.finish(thread)
        elif result not in _INTERRUPTED or not self._suspend(thread, call, result):
            if call.name in CAN_BE_CUT_SHORT:
                remainders.at_exit(thread, call, result)
            self.finish(thread)

    def finish(self, thread: Thread) -> None:
        """Tell the listeners that the thread's call is over, with the result that it has now."""
        call, thread.call = thread.call, None
        if call is None:
            return
        if self._restarts.followed:
            self._restarts.call_finished(thread, call)
        if exited := self._hooks.audiences[call.name].exited:
            call.duration = self._control.now - call.time
            exited(thread, call)

    def _is_entry_by_filter(self, thread: Thread, info: tuple[int, ...]) -> bool:
        """Whether this is a seccomp stop for a call whose syscall-enter-stop we have not had."""
        if info[0] != INFO_SECCOMP:
            return False
        if info[11] != FILTER_MARK:
            # The program's own filter asks for a tracer. Untraced, the call fails with ENOSYS.
            self._control.arch.cancel_call(thread.tid)
            self._control.set_result(thread, -errno.ENOSYS)
        return thread.position is not AT_ENTRY

    def _postpone(self, thread: Thread, call: SystemCall) -> bool:
        """Go back to before the call and take a pending interrupt, which would cut it short."""
        # The program's own filter would see the cancelled call as number -1, and may kill for it.
        if thread.has_own_filter():
            return False
        status = self._control.rewind(thread, call)
        if status != EVENT_STOP_STATUS:
            self._control.defer(thread, status)
        return True

    def _suspend(self, thread: Thread, call: SystemCall, result: int) -> bool:
        """Handle the exit of an interrupted wait. True if only our interrupt has ended it."""
        if not call.is_skipped and (result == -errno.EINTR or thread.position is AT_EXIT):
            result = call.result = self._restarts.at_exit(thread, call, result)
        if -result not in RESTART_CODES:
            return False
        thread.restart = thread.restart or (call.pc, result)
        if thread.may_be_interrupted:
            call.is_suspended = True
            self._hooks.call_suspended(thread, call)
        elif call.name != "restart_syscall":
            thread.interrupted_name = call.name
        return call.is_suspended

    def _resume_suspended(self, thread: Thread, earlier: SystemCall, call: SystemCall) -> bool:
        """True if this entry is the kernel's restart of the suspended call."""
        if not earlier.is_suspended:
            return False
        if (earlier.sp, earlier.pc) != (call.sp, call.pc):
            self.finish_suspended(thread)
            return False
        earlier.is_suspended = False
        self._hooks.call_resumed(thread, earlier)
        earlier.result = earlier.answer = None
        return True

    def finish_suspended(self, thread: Thread) -> None:
        """End a suspended call as interrupted, as a real signal has come before its restart."""
        call = thread.call
        if call and call.is_suspended:
            if call.name != "restart_syscall":
                thread.interrupted_name = call.name
            self.finish(thread)


def _why_it_stops(thread: Thread, name: str, audience: Audience) -> str | Reason:
    """The reason for the stop at a call that no listener requires."""
    if thread.request != SYSCALL:
        process = thread.process
        if name in FOLLOWED_CALLS and process.filter_follows_signals and process.mode.no_bpf:
            return _FOLLOWS_SIGNALS & process.mode.no_bpf
        is_named = any(interest.names is not None for interest in audience.interests)
        return FOR_CALLS if is_named else process.filter_reason or _BY_FILTER
    if reason := thread.process.mode.why_all_calls_stop:
        return reason
    return next(iter(thread.space.stops_for.values()), None) or thread.bpf_obstacle or FOR_CALLS
