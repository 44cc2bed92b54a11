"""Keep the signals that a language's runtime sends to itself out of a log of watches."""

from __future__ import annotations

from signal import SIGURG

from tracer.engine.tracees import Thread
from tracer.inspection.programs import Programs
from tracer.linux.signals import SignalInfo
from tracer.recording.log import Log

_SI_TKILL = -6


class RuntimeSignals:
    def __init__(self, programs: Programs, log: Log) -> None:
        self._programs = programs
        self._log = log
        self._has_told = False

    def is_noise(self, thread: Thread, info: SignalInfo) -> bool:
        """Go preempts a goroutine with SIGURG, a hundred times a second."""
        if (info.number, info.code) != (SIGURG, _SI_TKILL):
            return False
        if not any(m.binary.has_go_runtime for m in self._programs.of(thread.space).modules):
            return False
        if not self._has_told:
            self._has_told = True
            self._log.note(
                thread, "the Go runtime's preemption signals are left out; -e signal=all shows them"
            )
        return True
