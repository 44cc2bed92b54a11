"""Waiting for stops, and holding threads still."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from contextlib import suppress

from tracer.arch import native
from tracer.engine.handler import Hooks
from tracer.engine.stops import PARKED_STATUS, Stop, classify, signal_status
from tracer.engine.tracees import BETWEEN_INSTRUCTIONS, AddressSpace, SystemCall, Thread
from tracer.linux import procfs, ptrace
from tracer.linux.signals import FORCED, parse_signal_info


class Control:
    """The threads, and the stops that have been collected but not yet handled.

    A thread whose stop is in the queue stays stopped until the loop gets to it. So whatever is
    held while one stop is handled goes on afterwards by itself.
    """

    def __init__(self) -> None:
        self.arch = native()
        self.hooks = Hooks()
        self.threads: dict[int, Thread] = {}
        self.queue: deque[tuple[int, int]] = deque()
        # Whether there may be work that a wait would not bring.
        self.is_unsettled = False
        # The calls that threads slept in when we interrupted them, where registers cannot tell.
        self.slept_in: dict[int, tuple[int, ...] | None] = {}

    def enqueue(self, tid: int, status: int) -> None:
        self.queue.append((tid, status))
        self.is_unsettled = True
        thread = self.threads.get(tid)
        if thread:
            thread.running = False

    def collect(self) -> None:
        """Take every stop that is ready: waitpid alone would favour some threads."""
        while stop := ptrace.poll():
            self.enqueue(*stop)

    def is_queued_signal(self, thread: Thread, signal: int) -> bool:
        return (thread.tid, signal_status(signal)) in self.queue

    def run_to_stop(self, thread: Thread, request: int) -> int:
        """Resume one thread and wait for it. Its death is left to the loop."""
        ptrace.resume(request, thread.tid, thread.signal)
        thread.signal, thread.running = 0, True
        while True:
            stop = ptrace.wait()
            if stop is None:
                # A leader that dies before its threads is not reported until they are.
                if procfs.state(thread.tid) in "ZX":
                    raise ProcessLookupError
            elif stop[0] != thread.tid:
                self.enqueue(*stop)
            elif classify(stop[1]) in (Stop.EXITING, Stop.ENDED, Stop.EXEC):
                self.enqueue(*stop)
                thread.running = True
                raise ProcessLookupError
            else:
                thread.running = False
                return stop[1]

    def defer(self, thread: Thread, status: int) -> None:
        """Have the loop handle this stop next, in place of resuming the thread."""
        self.queue.appendleft((thread.tid, status))
        thread.running = True

    def park(self, thread: Thread) -> bool:
        """Bring a stopped thread out of the kernel, up to its next instruction.

        A signal that is due gets its frame on the way. False if another stop came first.
        """
        while True:
            ptrace.interrupt(thread.tid)
            status = self.run_to_stop(thread, ptrace.CONT)
            stop = classify(status)
            if stop is not Stop.SECCOMP:
                break
        thread.position, thread.interrupted = BETWEEN_INSTRUCTIONS, False
        if stop is not Stop.PARKED:
            self.defer(thread, status)
        return stop is Stop.PARKED

    def rewind(self, thread: Thread, call: SystemCall) -> None:
        """From an entry stop, go back to just before the call."""
        self.arch.cancel_call(thread.tid)
        self.park(thread)
        registers = self.arch.registers(thread.tid)
        registers.rewind_call(call.number, call.arguments)
        registers.store()

    def interrupt(self, thread: Thread) -> None:
        thread.leave_fast_paths()
        if self.arch.loses_call_arguments and not thread.in_kernel:
            self.slept_in[thread.tid] = procfs.blocked_call(thread.tid)
        with suppress(ProcessLookupError):
            ptrace.interrupt(thread.tid)
            thread.interrupted = True

    def hold(self, space: AddressSpace, current: Thread) -> None:
        """Keep the other threads from running instructions until this stop is handled."""
        current.leave_fast_paths()
        if len(space.threads) > 1:
            for thread in space.threads.values():
                thread.leave_fast_paths()
            self.collect()
            self.stop_threads(
                t for t in space.threads.values() if t is not current and not t.in_kernel
            )

    def stop_threads(self, threads: Iterable[Thread]) -> None:
        """Interrupt those that run, and wait for all that can stop."""
        queued = {tid for tid, _ in self.queue}
        awaited = {t.tid: t for t in threads if t.running and not t.exiting and t.tid not in queued}
        for thread in awaited.values():
            if thread.started:
                self.interrupt(thread)
        while awaited:
            stop = ptrace.wait()
            if stop is None:
                # One that sleeps deep in the kernel will stop on its way out.
                awaited = {t: awaited[t] for t in awaited if procfs.state(t) not in "DZX"}
            elif stop[1] == PARKED_STATUS and stop[0] in awaited and has_fault_pending(stop[0]):
                ptrace.resume(ptrace.CONT, stop[0])
            else:
                self.enqueue(*stop)
                awaited.pop(stop[0], None)

    def instrument(self, thread: Thread) -> None:
        """Call this before placing or moving anything in the thread's address space."""
        space = thread.space
        self.hold(space, thread)
        space.open_memory()
        space.instrumented = space.stops_at_calls = True


def has_fault_pending(tid: int) -> bool:
    """An interrupt is reported before the trap that the last instruction raised."""
    try:
        blocked = ptrace.signal_mask(tid)
        pending = map(parse_signal_info, ptrace.pending_signals(tid))
    except ProcessLookupError:
        return False
    return any(info.number in FORCED and not blocked >> info.number - 1 & 1 for info in pending)
