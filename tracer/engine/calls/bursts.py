"""A short way through the stops of a thread that makes one plain call after another.

At each stop only the call's memory is copied. The handlers hear of the calls afterwards, all at
once, because Python runs several times faster in a loop than just after a context switch.
"""

from __future__ import annotations

from syscalls.capture import Piece, copy_pieces
from tracer.engine.calls.call_stops import INTERRUPTED, Calls
from tracer.engine.calls.capturing import Capturing
from tracer.engine.core.clock import Clock
from tracer.engine.core.control import Control
from tracer.engine.core.stops import SYSCALL_STATUS
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.tracees import CapturedCall
from tracer.linux.memory import quick_reader
from tracer.linux.ptrace import INFO_ENTRY, INFO_EXIT, CallStops, wait_status
from tracer.linux.wall_clock import now

# waitpid favours some threads, so with several a burst must end before the others starve.
_CALLS_A_TURN, _CALLS_ALONE = 32, 4096
_Shape = tuple[str, list[Piece], list[Piece]]
_NOTHING: dict[int, bytes] = {}


class Bursts:
    def __init__(self, control: Control, calls: Calls, clock: Clock, capturing: Capturing) -> None:
        self._control = control
        self._calls = calls
        self._clock = clock
        self._capturing = capturing
        self._abi = control.arch.abis[0]
        self._shapes: dict[int, _Shape] = {}
        self._version = -1

    def _shape(self, number: int) -> _Shape | None:
        plan = self._capturing.plan(number)
        if plan is None or plan.checks_netlink:
            return None
        at_exit = [piece for piece in plan.pieces if piece.at_exit]
        at_entry = [piece for piece in plan.pieces if not piece.at_exit]
        shape = self._shapes[number] = (self._capturing.names[number], at_entry, at_exit)
        return shape

    def follow(self, thread: Thread) -> int:
        """The thread runs, outside any call. Gives what waitpid said that this could not handle."""
        if self._version != self._capturing.version:
            self._version, self._shapes = self._capturing.version, {}
        tid, clock, shapes = thread.tid, self._clock, self._shapes
        audit_arch, found, is_alone = self._abi.audit_arch, 0, len(self._control.threads) == 1
        stops, read = CallStops(tid), quick_reader(tid, thread.read)
        wait, fetch, fetched, resume = stops.wait, stops.fetch, stops.info, stops.resume
        done: list[CapturedCall] = []
        entry: tuple[int, ...] | None = None
        before: dict[int, bytes] | None = None
        for _ in range(_CALLS_ALONE if is_alone else _CALLS_A_TURN):
            # A request fails only if the thread has been killed, which the loop copes with.
            if (found := wait()) != tid or wait_status.value != SYSCALL_STATUS or fetch() < 0:
                break
            info = fetched()
            shape = shapes.get(info[4]) or self._shape(info[4])
            if shape is None or info[0] != INFO_ENTRY or info[1] != audit_arch:
                break
            name, at_entry, at_exit = shape
            arguments = info[5:11]
            before = copy_pieces(at_entry, arguments, read) if at_entry else _NOTHING
            if before is None:
                break
            entry, began = info, now()
            resume()

            if (found := wait()) != tid or wait_status.value != SYSCALL_STATUS:
                break
            duration = now() - began
            if fetch() < 0 or (info := fetched())[0] != INFO_EXIT:
                break
            result = info[4]
            after = copy_pieces(at_exit, (*arguments, result), read) if at_exit else _NOTHING
            if after is None or result in INTERRUPTED:
                break
            resume()
            done.append((thread, name, arguments, result, began, duration, 0.0, before, after))
            entry, found = None, 0
            if clock.due:
                break
        status = wait_status.value
        thread.stops += 2 * len(done)
        self._control.now = self._control.last_stop_at = now()
        if done:
            self._capturing.deliver(done)
        if entry and before is not None:
            call = SystemCall(self._abi, entry[4], name, entry[5:11], entry[2], entry[3], began)
            self._calls.enter_from_copy(thread, call, before)
        wait_status.value = status
        return found
