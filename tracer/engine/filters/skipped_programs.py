"""Warn where the kernel has skipped a BPF program, so that no record is missing in silence."""

from __future__ import annotations

from tracer.bpf.tracepoints import Tracepoints
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.threads import Thread
from tracer.engine.filters.perf_breakpoints import PerfBreakpoints
from tracer.engine.listeners import RunListener

_SECONDS_BETWEEN_WARNINGS = 1.0


class SkippedPrograms(RunListener, ThreadListener):
    """Reads the kernel's counts of skipped programs, and has ptrace take over where needed."""

    def __init__(
        self,
        control: Control,
        holding: Holding,
        tracepoints: Tracepoints,
        breakpoints: PerfBreakpoints,
    ) -> None:
        self.calls_must_stop = self.hits_must_stop = False
        self._control = control
        self._holding = holding
        self._tracepoints = tracepoints
        self._breakpoints = breakpoints
        # No call that was made before this time is missing without a warning.
        self._accounted_until = control.now
        self._warned_at = 0.0
        self._has_untold_miss = False

    def tick(self) -> None:
        self._check_calls(may_wait=True)
        threads = self._breakpoints.next_to_check()
        if skipped := [thread for thread in threads if self.check_hits(thread)]:
            # Each gets ptrace's debug registers as it resumes.
            self._holding.hold(skipped)

    def thread_left(self, thread: Thread) -> None:
        self.check_hits(thread)
        self._breakpoints.forget(thread)
        if all(other is thread for other in self._control.threads.values()):
            self._check_calls(may_wait=False)

    def check_hits(self, thread: Thread) -> bool:
        """Warn if hits of this thread have not run their program. True if so."""
        if count := self._breakpoints.take_skipped(thread):
            self.hits_must_stop = True
            self._control.hooks.warning(
                thread,
                f"the kernel skipped BPF's test of a condition at {count} of this thread's hits, "
                "so records may be missing before this; from now on every hit stops",
            )
        return bool(count)

    def _check_calls(self, may_wait: bool) -> None:
        now = self._control.now
        self._has_untold_miss |= self._tracepoints.may_have_missed()
        if self._has_untold_miss:
            if may_wait and now - self._warned_at < _SECONDS_BETWEEN_WARNINGS:
                return
            self.calls_must_stop = not self._tracepoints.have_stand_ins
            remedy = "from now on every call stops" if self.calls_must_stop else "use --no-bpf"
            self._control.hooks.warning(
                None,
                "the kernel may have skipped BPF's programs for some calls, so records of the "
                f"last {now - self._accounted_until:.3f} s may be missing; {remedy}",
            )
            self._has_untold_miss, self._warned_at = False, now
        self._accounted_until = now
