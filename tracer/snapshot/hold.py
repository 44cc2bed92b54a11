"""Stop some threads together, for as long as it takes to copy them.

A thread of ours is their tracer, and lets go by ending. The kernel then wakes them all at once, so
the first to run cannot delay the others. It also releases those that have never stopped, which
PTRACE_DETACH cannot.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from tracer.arch import native
from tracer.engine.interruptions import single_stop
from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace, signals, tasks
from tracer.snapshot.status import Sleep, sleep_of
from tracer.snapshot.threads import CopiedRegisters

# In seconds: how long a thread may take to stop, if it is in disk sleep and otherwise.
_PATIENCE_WITH_DISK, _PATIENCE = 0.01, 0.5
_TO_FINISH_A_CALL, _LONGEST_HOLD = 1.0, 10.0
_PAUSE, _REAPING_INTERVAL = 0.00005, 0.005


class Held(NamedTuple):
    registers: CopiedRegisters
    # The call that it sleeps in, or that it was running.
    sleep: Sleep | None
    has_slept: bool
    is_in_group_stop: bool


class Hold:
    """`copy` is called while they are stopped. `may_stop` says whether a sleep can take that."""

    def __init__(
        self,
        may_stop: Callable[[int, Sleep], bool],
        copy: Callable[[Mapping[int, Held]], None],
    ) -> None:
        self.refused: dict[int, OSError] = {}
        # By thread: the call that has returned a short count because of us.
        self.shortened: dict[int, str] = {}
        self._may_stop = may_stop
        self._copy = copy
        self._seized: dict[int, Sleep | None] = {}
        self._is_seizing = True
        self._failure: Exception | None = None

    def run(self, tids: list[int]) -> None:
        # A signal to end waits until the threads are free.
        with signals.all_blocked():
            tracer = threading.Thread(target=self._trace, args=(tids,), daemon=True)
            try:
                tracer.start()
            except RuntimeError:
                raise PytraceError("cannot start a thread; raise ulimit -u") from None
            self._supervise(tracer)
        if self._failure:
            raise self._failure

    def _supervise(self, tracer: threading.Thread) -> None:
        deadline = time.monotonic() + _LONGEST_HOLD
        while tracer.is_alive():
            seized = len(self._seized)
            tracer.join(_REAPING_INTERVAL)
            # execve keeps PTRACE_SEIZE waiting until the threads that it kills are reaped.
            if self._is_seizing and len(self._seized) == seized:
                for tid in list(self._seized):
                    ptrace.reap_if_ended(tid)
            if time.monotonic() > deadline:
                raise PytraceError("the kernel does not let the process be read; try again later")
        while tasks.exists(tracer.native_id or 0):
            time.sleep(_PAUSE)

    def _trace(self, tids: list[int]) -> None:
        try:
            for tid in tids:
                self._interrupt(tid)
            self._is_seizing = False
            held, unfinished = self._await_stops()
            try:
                self._copy(held)
            finally:
                if unfinished:
                    self._finish(unfinished)
        except Exception as error:
            self._failure = error

    def _interrupt(self, tid: int) -> None:
        sleep = sleep_of(tid)
        if sleep and not self._may_stop(tid, sleep):
            return
        try:
            ptrace.seize(tid, single_stop.OPTIONS)
            self._seized[tid] = sleep
            ptrace.interrupt(tid)
        except OSError as error:
            self.refused[tid] = error

    def _await_stops(self) -> tuple[dict[int, Held], dict[int, single_stop.Interrupted]]:
        held, unfinished = {}, {}
        awaited, began = list(self._seized), time.monotonic()
        while awaited:
            late, waited = [], time.monotonic() - began
            for tid in awaited:
                with suppress(ProcessLookupError):
                    if (status := ptrace.stop_status(tid)) is None:
                        late.append(tid)
                        continue
                    held[tid], call = self._take_stop(tid, status)
                    if call:
                        unfinished[tid] = call
            if waited > _PATIENCE_WITH_DISK:
                late = [t for t in late if waited < _PATIENCE and procfs.state(t) not in "DZX"]
            awaited = late
            time.sleep(_PAUSE if late else 0)
        return held, unfinished

    def _take_stop(self, tid: int, status: int) -> tuple[Held, single_stop.Interrupted | None]:
        live, sleep = native().registers(tid), self._seized[tid]
        call = live.current_call()
        # Where the kernel has set up the restart already, the pc is back on the call.
        has_slept = bool(
            sleep
            and sleep.sp == live.sp
            and 0 <= sleep.pc - live.pc <= 4
            and (not call or call[1:] == tuple(a & live.abi.word_mask for a in sleep.call[1:]))
        )
        if not has_slept:
            is_known = call and not native().loses_call_arguments
            sleep = Sleep(call, live.sp, live.pc) if call and is_known else None
        is_stopped = status != single_stop.INTERRUPT_STOP and not single_stop.stop_signal(status)
        found = Held(CopiedRegisters.of(live), sleep, has_slept or live.will_restart(), is_stopped)
        # A group-stop ends a call early in an untraced thread too.
        if is_stopped:
            return found, None
        interrupted = single_stop.Interrupted(tid, live, sleep.call if sleep else None)
        return found, interrupted if interrupted.undo(status) else None

    def _finish(self, unfinished: dict[int, single_stop.Interrupted]) -> None:
        for tid in self._seized.keys() - unfinished.keys():
            self._detach(tid)
        for tid, call in unfinished.items():
            with suppress(ProcessLookupError):
                if name := call.finish(_TO_FINISH_A_CALL / len(unfinished)):
                    self.shortened[tid] = name
            self._detach(tid)

    def _detach(self, tid: int) -> None:
        with suppress(ProcessLookupError):
            if (status := ptrace.stop_status(tid)) is not None:
                ptrace.detach(tid, single_stop.stop_signal(status))
