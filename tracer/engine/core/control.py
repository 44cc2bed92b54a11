"""The threads, the queue of their stops, and the ways to move one thread while the loop waits."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from tracer.arch import native
from tracer.engine import tracees
from tracer.engine.core.clock import Clock
from tracer.engine.core.hooks import Hooks
from tracer.engine.core.states import AT_EXIT, IN_PTRACE_STOP, IN_USER_CODE, PAUSED, STOPPED
from tracer.engine.core.stops import (
    EVENT_STOP_STATUS,
    FINAL_STOPS,
    FOR_STEPS,
    Stop,
    classify,
    stop_signal,
)
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.modes import Reason
from tracer.linux import procfs, ptrace, wall_clock
from tracer.linux.signals import FORCED, is_stop_request, parse_signal_info


class Control:
    """Implements `Run` and `CallControl` of `interface.py`, which describes those methods."""

    def __init__(self) -> None:
        self.arch = native()
        self.clock = Clock()
        self.hooks = hooks = Hooks()
        self.add_listener, self.remove_listener = hooks.add, hooks.remove
        self.change_interests = hooks.change_interests
        self.threads: dict[int, Thread] = {}
        self.queue: deque[tuple[int, int]] = deque()
        # The threads that wait for their turn to be single-stepped.
        self.stepping: deque[Thread] = deque()
        self.stop_counts: dict[str | Reason, int] = defaultdict(int)
        # Whether some trap has had a probe.
        self.takes_samples = False
        # `now` is when the stop or tick that is being handled was taken.
        self.now = self.last_stop_at = wall_clock.now()
        # Where the result overwrites an argument: the call that each thread slept in, as /proc
        # showed it just before we interrupted the thread.
        self.slept_in: dict[Thread, tuple[int, ...] | None] = {}

    @contextmanager
    def at_time(self, time: float) -> Iterator[None]:
        """Set `now` back, while something is reported that BPF saw before the stop."""
        now, self.now = self.now, time
        try:
            yield
        finally:
            self.now = now

    def catch_up(self) -> None:
        self.hooks.catch_up()

    def wait_for(self, fd: int, on_readable: Callable[[], None] | None) -> None:
        if on_readable:
            self.clock.sources[fd] = on_readable
        else:
            self.clock.sources.pop(fd, None)

    # The queue

    def enqueue(self, tid: int, status: int) -> None:
        self.queue.append((tid, status))
        if thread := self.threads.get(tid):
            thread.queue_stop()

    def defer(self, thread: Thread, status: int) -> None:
        """Have the loop handle this stop next, which `run_to_stop` gave in place of another."""
        self.queue.appendleft((thread.tid, status))
        self.stop_counts[FOR_STEPS] -= 1
        thread.queue_stop()

    def collect(self) -> None:
        """Queue every stop that is ready."""
        while stop := ptrace.poll():
            self.enqueue(*stop)

    def queued_stops(self) -> dict[int, int]:
        """For each thread with a stop to be handled, the signal of its first one, or else 0."""
        self.collect()
        return {
            tid: stop_signal(status) if classify(status) is Stop.SIGNAL else 0
            for tid, status in reversed(self.queue)
        }

    # Moving one thread

    def run_to_stop(self, thread: Thread, request: int) -> int:
        """Resume one stopped thread and wait for its next stop, which the caller must handle.

        Raises ProcessLookupError if the thread is killed; the loop then learns of that as usual.
        """
        if thread.state is not STOPPED:
            raise ProcessLookupError
        thread.resume(request)
        while True:
            stop = ptrace.wait()
            if stop is None:
                # A leader that dies before its threads is not reported until they are. And the
                # exit stop of a thread that was killed may be in the queue already.
                if procfs.state(thread.tid) in "ZX" or thread.has_unseen_exit_stop():
                    raise ProcessLookupError
            elif stop[0] != thread.tid:
                self.enqueue(*stop)
            elif classify(stop[1]) in FINAL_STOPS:
                self.enqueue(*stop)
                raise ProcessLookupError
            else:
                thread.take_stop()
                self.stop_counts[FOR_STEPS] += 1
                thread.has_unseen_event_stop |= stop[1] >> 16 == ptrace.EVENT_STOP
                return stop[1]

    def run_step(self, thread: Thread, request: int) -> int:
        """Resume a thread for one step, and wait until it has taken the SIGTRAP that follows.

        The notice of a SIGCONT, or a group-stop, is reported before a signal that is pending.
        """
        status, was_overtaken = self.run_to_stop(thread, request), False
        while classify(status) in (Stop.EVENT_STOP, Stop.GROUP) and has_our_signal_pending(
            thread.tid
        ):
            status, was_overtaken = self.run_to_stop(thread, ptrace.CONT), True
        if was_overtaken:
            # The loop must still hear of that stop.
            self.interrupt(thread)
        return status

    @contextmanager
    def woken(self, thread: Thread) -> Iterator[None]:
        """Let a paused thread be moved, and pause it again afterwards."""
        was_paused = thread.state is PAUSED
        if was_paused:
            thread.wake()
        try:
            yield
        finally:
            if was_paused and thread.state is STOPPED:
                thread.pause()

    def run_to_user_code(self, thread: Thread) -> int:
        """Let a stopped thread finish what it does in the kernel, but run no instruction.

        A signal that is due gets its frame on the way. Gives the status of the stop.
        """
        while True:
            ptrace.interrupt(thread.tid)
            status = self.run_to_stop(thread, ptrace.CONT)
            if classify(status) is not Stop.SECCOMP:
                thread.position, thread.may_be_interrupted = IN_USER_CODE, False
                return status

    def run_to_event_stop(self, thread: Thread) -> bool:
        """Bring it to a PTRACE_EVENT_STOP. False if another stop came, which is handled next."""
        status = self.run_to_user_code(thread)
        if status != EVENT_STOP_STATUS:
            self.defer(thread, status)
        return status == EVENT_STOP_STATUS

    def rewind(self, thread: Thread, call: SystemCall) -> int:
        """From a syscall-enter-stop, go back to just before the call. Gives the new status."""
        self.arch.cancel_call(thread.tid)
        status = self.run_to_user_code(thread)
        registers = thread.registers()
        registers.rewind_call(call.number, call.arguments)
        registers.store()
        return status

    # Changing a call

    def skip_call(
        self, thread: Thread, answer: int | None = None, instead: int | None = None
    ) -> None:
        if call := thread.call:
            call.is_skipped, call.answer = True, answer
            self.arch.cancel_call(thread.tid, -1 if instead is None else instead)

    def replace_arguments(self, thread: Thread, by: Mapping[int, int]) -> None:
        if call := thread.call:
            self.hooks.replacing_arguments(thread, call, by)
            registers, call.replaced = thread.registers(), by
            for index, value in by.items():
                registers.set_argument(call.abi, index, value)
            registers.store()

    def set_result(self, thread: Thread, result: int) -> None:
        registers = thread.registers()
        registers.result = result
        registers.store()

    def leave_kernel(self, thread: Thread) -> None:
        if thread.position is AT_EXIT and thread.state is PAUSED:
            with self.woken(thread):
                self.run_to_event_stop(thread)

    def spawning_call(self, parent: Thread) -> tuple[str, Sequence[int]]:
        if parent.call:
            return parent.call.name, parent.call.arguments
        registers = parent.registers()
        number, *arguments = registers.current_call() or (-1, 0)
        return registers.abi.call_names.get(number, ""), arguments

    def repeat_call(self, thread: Thread, call: tracees.SystemCall) -> None:
        with self.woken(thread):
            if thread.position is AT_EXIT and not self.run_to_event_stop(thread):
                return
            registers, thread.restart = thread.registers(), None
            registers.pc = call.pc
            registers.rewind_call(call.number, call.arguments)
            registers.store()

    def restart_with_own_argument(self, thread: Thread, call: SystemCall, ours: int) -> None:
        """Have an interrupted call restart with the program's first argument, and not `ours`.

        Newer arm64 kernels keep ours in orig_x0, which a syscall-exit-stop gives no access to.
        They put it back in x0 for the restart, so it is replaced there, one stop later.
        """
        if not self.arch.loses_call_arguments or thread.state not in IN_PTRACE_STOP:
            return
        with self.woken(thread):
            if thread.position is AT_EXIT:
                self.run_to_event_stop(thread)
            registers = thread.registers()
            if registers.argument(call.abi, 0) == ours:
                registers.set_argument(call.abi, 0, call.arguments[0])
                registers.store()

    def interrupt(self, thread: Thread) -> None:
        if self.arch.loses_call_arguments and not thread.in_kernel:
            self.slept_in[thread] = procfs.blocked_call(thread.tid)
        with suppress(ProcessLookupError):
            ptrace.interrupt(thread.tid)
            thread.may_be_interrupted = True


def has_our_signal_pending(tid: int) -> bool:
    """Whether a trap, fault or stop request of ours is still to be delivered to the thread.

    The kernel answers PTRACE_INTERRUPT first, and the signal must not be left for the program.
    """
    try:
        if not (pending := ptrace.pending_signals(tid)):
            return False
        blocked = ptrace.signal_mask(tid)
    except ProcessLookupError:
        return False
    return any(
        is_stop_request(info) or (info.number in FORCED and not blocked >> info.number - 1 & 1)
        for info in map(parse_signal_info, pending)
    )
