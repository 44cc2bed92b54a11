"""The threads, the queue of their stops, and the ways to move a thread or to hold it still."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from tracer.arch import native
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import Hooks
from tracer.engine.core.states import (
    AT_EXIT,
    IN_PTRACE_STOP,
    IN_USER_CODE,
    PAUSED,
    RUNNING,
    STOPPED,
)
from tracer.engine.core.stops import EVENT_STOP_STATUS, FINAL_STOPS, Stop, classify, stop_signal
from tracer.engine.core.threads import SystemCall, Thread
from tracer.linux import procfs, ptrace, wall_clock
from tracer.linux.signals import FORCED, is_stop_request, parse_signal_info


class Control:
    """A thread whose stop is in the queue stays stopped until the loop gets to it.

    So to hold threads while one stop is handled, it is enough to interrupt them and queue their
    stops. They go on afterwards without anyone releasing them.
    """

    def __init__(self) -> None:
        self.arch = native()
        self.hooks = Hooks()
        self.holding = Holding(self.interrupt)
        self.hooks.add(self.holding)
        self.threads: dict[int, Thread] = {}
        self.queue: deque[tuple[int, int]] = deque()
        # `now` is when the stop or tick that is being handled was taken.
        self.now = self.last_stop_at = wall_clock.now()
        # Where the result overwrites an argument: the call that each thread slept in, as /proc
        # showed it just before we interrupted the thread.
        self.slept_in: dict[Thread, tuple[int, ...] | None] = {}

    def enqueue(self, tid: int, status: int) -> None:
        self.queue.append((tid, status))
        if thread := self.threads.get(tid):
            thread.queue_stop()

    def defer(self, thread: Thread, status: int) -> None:
        """Have the loop handle this stop next, which `run_to_stop` gave in place of another."""
        self.queue.appendleft((thread.tid, status))
        thread.queue_stop()

    def collect(self) -> None:
        """Queue every stop that is ready."""
        while stop := ptrace.poll():
            self.enqueue(*stop)

    def queued_signals(self) -> dict[int, int]:
        """For each tid in the queue, the signal of its first stop; 0 for other kinds of stop."""
        return {
            tid: stop_signal(status) if classify(status) is Stop.SIGNAL else 0
            for tid, status in reversed(self.queue)
        }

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
                thread.has_unseen_event_stop |= stop[1] >> 16 == ptrace.EVENT_STOP
                return stop[1]

    def run_step(self, thread: Thread, request: int) -> int:
        """`run_to_stop` for a step, whose SIGTRAP must not be left behind for the program.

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
        """`run_to_user_code`. False if another kind of stop came, which the loop handles next."""
        status = self.run_to_user_code(thread)
        if status != EVENT_STOP_STATUS:
            self.defer(thread, status)
        return status == EVENT_STOP_STATUS

    def rewind(self, thread: Thread, call: SystemCall) -> int:
        """From a syscall-enter-stop, go back to just before the call. Gives the new status."""
        self.arch.cancel_call(thread.tid)
        status = self.run_to_user_code(thread)
        registers = self.arch.registers(thread.tid)
        registers.rewind_call(call.number, call.arguments)
        registers.store()
        return status

    def skip_call(self, thread: Thread, call: SystemCall, answer: int | None = None) -> None:
        """At a call's entry: the kernel does not run it."""
        call.is_skipped, call.answer = True, answer
        self.arch.cancel_call(thread.tid)

    def set_result(self, thread: Thread, result: int) -> None:
        registers = self.arch.registers(thread.tid)
        registers.result = result
        registers.store()

    def repeat_call(self, thread: Thread, call: SystemCall) -> None:
        """Have a call that was interrupted made anew, and not resumed from its restart block."""
        with self.woken(thread):
            if thread.position is AT_EXIT and not self.run_to_event_stop(thread):
                return
            registers, thread.restart = self.arch.registers(thread.tid), None
            registers.pc = call.pc
            registers.rewind_call(call.number, call.arguments)
            registers.store()

    def restart_with_own_argument(self, thread: Thread, call: SystemCall, ours: int) -> None:
        """An interrupted call has left its exit, and had `ours` as its first argument.

        Newer arm64 kernels keep that in orig_x0, which a syscall-exit-stop gives no access to.
        They put it back in x0 for the restart, so it is replaced there, one stop later.
        """
        if not self.arch.loses_call_arguments or thread.state not in IN_PTRACE_STOP:
            return
        with self.woken(thread):
            if thread.position is AT_EXIT:
                self.run_to_event_stop(thread)
            registers = self.arch.registers(thread.tid)
            if registers.argument(call.abi, 0) == ours:
                registers.set_argument(call.abi, 0, call.arguments[0])
                registers.store()

    def interrupt(self, thread: Thread) -> None:
        if self.arch.loses_call_arguments and not thread.in_kernel:
            self.slept_in[thread] = procfs.blocked_call(thread.tid)
        with suppress(ProcessLookupError):
            ptrace.interrupt(thread.tid)
            thread.may_be_interrupted = True

    def hold_others(self, thread: Thread) -> None:
        """No other thread of its address space runs an instruction until this stop is handled."""
        threads = thread.space.threads
        if len(threads) > 1:
            self.hold(t for t in threads.values() if t is not thread)

    def hold(self, threads: Iterable[Thread]) -> None:
        """Stop those that are not in a call."""
        self.collect()
        if to_interrupt := self.holding.to_interrupt(threads):
            self.stop_threads(to_interrupt)

    def stop_threads(self, threads: Iterable[Thread]) -> None:
        """Interrupt those that are running, and queue the stop of each that can stop."""
        self.collect()
        awaited = {t.tid: t for t in threads if t.state is RUNNING and not t.is_exiting}
        for thread in awaited.values():
            # A new thread is on its way to its first stop anyway.
            if not thread.is_new:
                self.interrupt(thread)
        while awaited:
            stop = ptrace.wait()
            if stop is None:
                # A thread in an uninterruptible sleep stops on its way out of the kernel.
                awaited = {t: awaited[t] for t in awaited if procfs.state(t) not in "DZX"}
            elif (
                stop[1] == EVENT_STOP_STATUS
                and stop[0] in awaited
                and has_our_signal_pending(stop[0])
            ):
                awaited[stop[0]].take_stop()
                awaited[stop[0]].resume(ptrace.CONT)
            else:
                self.enqueue(*stop)
                awaited.pop(stop[0], None)


def has_our_signal_pending(tid: int) -> bool:
    """The kernel answers PTRACE_INTERRUPT before it reports a signal that we caused earlier."""
    try:
        blocked = ptrace.signal_mask(tid)
        pending = map(parse_signal_info, ptrace.pending_signals(tid))
    except ProcessLookupError:
        return False
    return any(
        is_stop_request(info) or (info.number in FORCED and not blocked >> info.number - 1 & 1)
        for info in pending
    )
