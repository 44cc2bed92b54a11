"""Keep a call from returning a short count only because the thread is traced.

The kernel cannot restart a call that has done some of its work. So the thread is given further
calls, its *parts*, for what is left. Between two parts it has the program's own registers with the
count so far, and can go on from there if a handler is due or we detach.
"""

from __future__ import annotations

import errno
import time
from signal import SIGPIPE, SIGXFSZ

from syscalls import facts
from syscalls.facts import calls_with, calls_with_any
from tracer.arch.base import Registers
from tracer.engine.core.control import Control
from tracer.engine.core.hooks import SignalListener, ThreadListener
from tracer.engine.core.states import AT_EXIT
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.interruptions import waits
from tracer.engine.interruptions.parts import MOST_SCRATCH, Part, Rest, Returned
from tracer.engine.interruptions.wakeups import Wakeups, is_ignored
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.engine.listeners import RunListener
from tracer.linux.signals import Dispositions, signal_set

# These have their whole count as their third argument.
_PLAIN_CALLS = calls_with(facts.ONE_BUFFER, facts.CAN_BE_CUT_SHORT)
_PLAIN_SENDS = _PLAIN_CALLS & calls_with(facts.Sends, facts.SOCKET_TIMEOUT)
_PLAIN_RECEIVES = _PLAIN_CALLS & calls_with(facts.Receives, facts.MessageFlags)
_SIGNAL_OF_ERROR = {errno.EPIPE: SIGPIPE, errno.EFBIG: SIGXFSZ}
_RED_ZONE = 128
# A call that has taken this long has probably slept, and one look at /proc is little beside that.
_SECONDS_ASLEEP = 0.002


class _Remainder:
    """An unfinished call. `registers` are the program's own, while the thread makes `part`."""

    def __init__(
        self, name: str, rest: Rest, part: Part, after_call: Registers, began: float
    ) -> None:
        self.name = name
        self.rest = rest
        self.place = (after_call.pc, after_call.sp)
        self.registers: Registers | None = None
        # What the part's scratch bytes have replaced.
        self.covered = b""
        self._began = began
        self.go_on_with(part)

    def go_on_with(self, part: Part) -> None:
        start = self._began if self.rest.is_timed_whole else time.monotonic()
        self.part = part
        self.deadline = None if self.rest.seconds is None else start + self.rest.seconds


class Remainders(RunListener, ThreadListener, SignalListener):
    def __init__(self, control: Control, wakeups: Wakeups) -> None:
        self._control = control
        self._wakeups = wakeups
        # These threads stop at every call until their remainder is done.
        self.unfinished: dict[Thread, _Remainder] = {}
        # The signal that a part has raised, and that the whole call would not have.
        self._raised: dict[Thread, int] = {}
        # Each thread's last recvmsg with MSG_WAITALL, and the msg_controllen that it was given.
        self._control_sizes: dict[Thread, tuple[SystemCall, int]] = {}

    def before_receiving(self, thread: Thread, call: SystemCall) -> None:
        """Note a recvmsg's msg_controllen, which the kernel overwrites and a part would need."""
        made, word = WokenCall(thread, call.abi, call.name, call.arguments), call.abi.word_size
        if made.name == "recvmsg" and made.arguments[2] & facts.MSG_WAITALL:
            size = thread.read(made.arguments[1] + 5 * word, word)
            self._control_sizes[thread] = (call, int.from_bytes(size, "little"))

    def at_exit(self, thread: Thread, call: SystemCall, result: int) -> None:
        """At a syscall-exit-stop: take the rest over, if only being traced has cut the call short.

        Most short reads are ordinary, and asking /proc about each would be slow. So one that gives
        no sign of a wake-up is left for `after_unseen_exit`, at the signal's own stop.
        """
        name, arguments = call.name, call.arguments
        if (name in _PLAIN_CALLS and result >= arguments[2]) or not may_be_short(name, result):
            return
        entered, control_size = self._control_sizes.pop(thread, (None, 0))
        is_suspect = (
            name in _PLAIN_SENDS
            or entered is call
            or (name in _PLAIN_RECEIVES and arguments[3] & facts.MSG_WAITALL)
            or thread.may_be_interrupted
            or self._control.arch.loses_call_arguments
            or time.monotonic() - call.began > _SECONDS_ASLEEP
            or self._wakeups.may_miss_signal(thread, call.began)
        )
        if is_suspect and not call.is_skipped and self._was_woken(thread, call):
            woken = self._wakeups.call(thread, call.abi, name, arguments)
            self._take_over(woken, result, call.began, control_size if entered is call else 0)

    def _was_woken(self, thread: Thread, call: SystemCall) -> bool:
        signals = Dispositions(thread.tid)
        if signals.due & signal_set(*_SIGNAL_OF_ERROR.values()):
            return False
        return thread.may_be_interrupted or self._wakeups.has_ignored_signal(
            thread, signals, call.began
        )

    def at_signal(self, thread: Thread, signal: int) -> bool:
        """At a signal-delivery-stop. True if the program must not get the signal."""
        if self._raised.get(thread) == signal:
            del self._raised[thread]
            return True
        # The call itself may have raised it, and then it is over.
        if signal in _SIGNAL_OF_ERROR.values():
            self.give_up(thread)
        elif thread not in self.unfinished:
            self.after_unseen_exit(thread, signal)
        elif not is_ignored(thread, signal):
            self.give_up(thread)
        return False

    def after_unseen_exit(self, thread: Thread, signal: int = 0) -> None:
        """At a signal or event stop: take over the rest of a short call that had no exit stop."""
        registers = thread.registers()
        call = registers.failed_call(None if signal else self._control.slept_in.get(thread))
        name = registers.abi.call_names.get(call[0], "") if call else ""
        if not call or thread in self.unfinished or not may_be_short(name, registers.result):
            return
        if signal and not is_ignored(thread, signal):
            return
        if woken := self._wakeups.unseen_call(thread, registers, call):
            self._take_over(woken, registers.result, time.monotonic())

    def _take_over(self, call: WokenCall, result: int, began: float, control_size: int = 0) -> None:
        thread = call.thread
        registers = thread.registers()
        if call.abi is not registers.abi or registers.result != result:
            return
        rest = rest_of(call, result, scratch_address(registers.sp), control_size)
        part = next(rest.parts, None) if rest else None
        if rest and part:
            # Or the next signal would begin it all anew, also after a part has ended it.
            registers.forget_call()
            registers.store()
            self.unfinished[thread] = _Remainder(call.made_as, rest, part, registers, began)
            thread.callbacks.append(self._begin_part)

    def _begin_part(self, thread: Thread) -> None:
        remainder = self.unfinished.get(thread)
        if remainder is None or remainder.registers:
            return
        is_late = remainder.deadline is not None and time.monotonic() >= remainder.deadline
        # The program's own filter may kill it for a call that it never makes.
        is_risky = remainder.part.name != remainder.name and thread.has_own_filter()
        if (
            is_late
            or is_risky
            or (thread.position is AT_EXIT and not self._control.run_to_event_stop(thread))
        ):
            del self.unfinished[thread]
            return
        registers = thread.registers()
        name, arguments, _, scratch = remainder.part
        # gdb may have sent it elsewhere while it was paused.
        if (registers.pc, registers.sp) != remainder.place:
            del self.unfinished[thread]
            return
        if scratch:
            remainder.covered = thread.space.read(scratch_address(registers.sp), len(scratch))
            if not thread.space.write(scratch_address(registers.sp), scratch):
                del self.unfinished[thread]
                return
        remainder.registers, abi = registers.copy(), registers.abi
        registers.rewind_call(abi.call_numbers[name], arguments)
        for index, argument in enumerate(arguments):
            registers.set_argument(abi, index, argument)
        registers.store()

    def part_returned(self, thread: Thread, call: SystemCall, has_failed: bool) -> bool:
        """Give the program its registers back, with the new count. False if the call is no part.

        `has_failed` says that it was woken before it had done anything.
        """
        remainder = self.unfinished.get(thread)
        registers = remainder.registers if remainder else None
        if not (remainder and registers) or remainder.place != (call.pc, call.sp):
            return False
        result, scratch, remainder.registers = call.result or 0, _uncover(thread, remainder), None
        # Working out the next part may take calls of ours, which must find no restart code.
        registers.store()
        try:
            if not has_failed:
                returned = Returned(result, self._was_woken(thread, call), scratch)
                remainder.go_on_with(remainder.rest.parts.send(returned))
            registers.result = remainder.part.so_far
            thread.callbacks.append(self._begin_part)
        except StopIteration as end:
            registers.result = end.value
            del self.unfinished[thread]
        registers.store()
        signal = _SIGNAL_OF_ERROR.get(-result) if -result == remainder.rest.quiet_error else None
        if signal and Dispositions(thread.tid).due & signal_set(signal):
            self._raised[thread] = signal
        return True

    def is_working(self, thread: Thread) -> bool:
        """Whether it is making a part that never sleeps, and so may be woken again and again."""
        remainder = self.unfinished.get(thread)
        return (
            remainder is not None and remainder.registers is not None and remainder.rest.never_waits
        )

    def give_up(self, thread: Thread) -> None:
        """Make no more parts: the stopped thread goes on with the count that it has."""
        remainder = self.unfinished.pop(thread, None)
        if remainder and remainder.registers:
            _uncover(thread, remainder)
            remainder.registers.store()

    def group_stopped(self, thread: Thread, signal: int) -> None:
        """Give the rest up, since a group-stop ends the call early in an untraced thread too."""
        self.give_up(thread)

    def thread_left(self, thread: Thread) -> None:
        for table in (self.unfinished, self._raised, self._control_sizes):
            table.pop(thread, None)

    def tick(self) -> None:
        for thread, remainder in self.unfinished.items():
            self._wakeups.wake_if_late(thread, remainder.deadline)


def may_be_short(name: str, result: int) -> bool:
    if name == "bpf":
        return result == -errno.EAGAIN
    return name in waits.CAN_BE_CUT_SHORT and result >= (0 if name == "io_uring_enter" else 1)


def rest_of(call: WokenCall, result: int, scratch: int, control_size: int) -> Rest | None:
    """Work out the calls that would finish this one. None if it would not have gone on."""
    from tracer.engine.interruptions import batches, transfers

    name = call.name
    if name == "io_uring_enter":
        return batches.rest_of_ring_wait(call, result)
    if name == "bpf":
        return batches.rest_of_verifying(call, result)
    if name not in calls_with(facts.CAN_BE_CUT_SHORT):
        return None
    if name in calls_with(facts.Timeout):
        return batches.rest_of_events(call, result)
    if name in calls_with(facts.MMSGHDRS):
        return batches.rest_of_messages(call, result, scratch)
    if name in calls_with(facts.BETWEEN_FILES):
        return transfers.rest_of_copy(call, result)
    if name in calls_with_any(facts.Sends, facts.Receives):
        return transfers.rest_of_buffers(call, result, scratch, control_size)
    return transfers.rest_of_filling(call, result)


def scratch_address(sp: int) -> int:
    """A place below the stack that the program cannot be using, as a signal's frame would."""
    return (sp - _RED_ZONE - MOST_SCRATCH) & ~15


def _uncover(thread: Thread, remainder: _Remainder) -> bytes:
    """Put back what the part's scratch bytes have replaced, and give those as they are now."""
    if not remainder.covered:
        return b""
    address, covered, remainder.covered = (
        scratch_address(remainder.place[1]),
        remainder.covered,
        b"",
    )
    scratch = thread.space.read(address, len(covered))
    thread.space.write(address, covered)
    return scratch
