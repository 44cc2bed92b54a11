"""Suspend our seccomp filter while logged calls are many, so that BPF can capture them.

A filter costs the other calls less than BPF's tracepoints do, but it cannot spare a logged call its
stops. PTRACE_O_SUSPEND_SECCOMP switches it off for a thread, and on again when they are few.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from syscalls import facts
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.hooks import CallListener, ThreadListener
from tracer.engine.core.stops import FOR_CALLS
from tracer.engine.core.threads import Thread
from tracer.engine.listeners import Interest, Need, RunListener
from tracer.engine.modes import Reason
from tracer.linux import procfs, ptrace, seccomp

if TYPE_CHECKING:
    from tracer.engine.filters.bpf_calls import BpfCalls

# Fewer stops a second than the first cost the program a few percent at most. On a slow machine,
# where they keep us busy for a quarter of the time, the second is enough.
_QUICK_STOP_RATE, _LEAST_STOP_RATE, _BUSY_SHARE = 2000, 200, 0.25
# The stops of one logged call cost as much as the tracepoints of this many others.
_UNWANTED_CALLS_A_STOP = 100
_SECONDS_A_REVIEW = 0.25
_CAP_SYS_ADMIN = 21
_NOT_ALLOWED = Reason(
    "only a tracer with CAP_SYS_ADMIN, and no seccomp filter of its own, can suspend ours"
)
_NOT_POSSIBLE = Reason("this kernel cannot suspend a seccomp filter")


class Suspension(RunListener, ThreadListener, CallListener):
    """`set_busy` changes the mode, and gives the programs if they are loaded.

    That is first done after `stops_to_pay` stops in quick succession. With 0, it is never undone.
    """

    def __init__(
        self,
        control: Control,
        choice: Choice,
        stops_to_pay: int,
        set_busy: Callable[[bool], BpfCalls | None],
    ) -> None:
        self._control = control
        self._choice = choice
        self._stops_to_pay = stops_to_pay
        self._set_busy = set_busy
        self._programs: BpfCalls | None = None
        # For the threads whose ptrace options we have set: whether their filter is suspended.
        self._suspended: dict[Thread, bool] = {}
        self._reviewed_at, self._cpu_time = control.now, time.process_time()
        self._quick_stops = self._stops = self._entries = 0
        self.is_in_use = False

    def program_started(self, thread: Thread, attached: bool) -> None:
        if not (self._stops_to_pay or self.is_in_use):
            self._begin()

    def tick(self) -> None:
        seconds, is_busy = self._control.now - self._reviewed_at, self._choice.needs.is_busy
        if not (self._stops_to_pay and self._choice.mode.may_capture):
            return
        if seconds <= (_SECONDS_A_REVIEW if is_busy else 0):
            return
        self._reviewed_at, before = self._control.now, self._stops
        self._stops = self._control.stop_counts.get(FOR_CALLS, 0)
        stops = self._stops - before
        cpu_time_before, self._cpu_time = self._cpu_time, time.process_time()
        if is_busy:
            self._review(stops, seconds)
        elif _are_costly(stops / seconds, (self._cpu_time - cpu_time_before) / seconds):
            self._quick_stops += stops
            if self._quick_stops >= self._stops_to_pay:
                self._begin()
        else:
            self._quick_stops //= 2

    def _begin(self) -> None:
        self._quick_stops = 0
        if not procfs.has_capability(_CAP_SYS_ADMIN) or seccomp.filter_count("self"):
            self._give_up(_NOT_ALLOWED)
            return
        self._programs = programs = self._set_busy(True)
        if programs and not programs.shared.has_loops:
            self._give_up(_NOT_POSSIBLE)
        elif programs:
            self._entries, _ = programs.entries.count, programs.take_unwanted_calls()
            if not self.is_in_use:
                self.is_in_use = True
                # Our filter has stopped these, and the program's own must never be suspended.
                stopped = Interest(Need.STOP, facts.calls_with(facts.CAN_INSTALL_FILTER))
                self._control.change_interests(self, [stopped])

    def _give_up(self, reason: Reason) -> None:
        self._choice.lose(no_suspension=reason)
        self._set_busy(False)

    def _review(self, stops: int, seconds: float) -> None:
        """Go back to the filter if that would have cost less."""
        programs = self._programs
        assert programs
        spared, self._entries = programs.entries.count - self._entries, programs.entries.count
        # A call that BPF stops has one stop fewer.
        spared += stops // 2
        is_costly = programs.take_unwanted_calls() > _UNWANTED_CALLS_A_STOP * spared
        if is_costly or 2 * spared < _LEAST_STOP_RATE * seconds:
            self._stops_to_pay *= 4 if is_costly else 1
            self._set_busy(False)
            programs.stop_at_next_calls()

    def follow_mode(self, thread: Thread) -> None:
        """Before it resumes. A new thread has its parent's options, whatever those were."""
        process = thread.process
        wanted = process.mode.suspends_filter
        if self._suspended.get(thread) is not wanted:
            options = process.ptrace_options | ptrace.O_SUSPEND_SECCOMP * wanted
            try:
                ptrace.set_options(thread.tid, options)
            except ProcessLookupError:
                return
            except OSError:
                self._give_up(_NOT_POSSIBLE)
                return
            self._suspended[thread] = wanted

    def thread_left(self, thread: Thread) -> None:
        self._suspended.pop(thread, None)


def _are_costly(stop_rate: float, cpu_share: float) -> bool:
    return stop_rate >= (_LEAST_STOP_RATE if cpu_share > _BUSY_SHARE else _QUICK_STOP_RATE)
