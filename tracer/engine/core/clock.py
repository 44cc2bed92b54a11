"""What wakes the loop besides a stop: a timer, and descriptors that someone listens to."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable
from types import FrameType

from tracer.linux import wall_clock
from tracer.linux.timer import Timer

# Not SIGALRM, which is passed on to the command like any other terminating signal.
_TICK_SIGNAL = signal.SIGURG
_ACTIVE_TICK, _IDLE_TICK = 0.01, 0.04
_IDLE_AFTER = 0.2
_OVERDUE = 0.06
_LONG_ABSENCE = 0.04


def _import_depth(frame: FrameType | None) -> int:
    depth = 0
    while frame:
        depth += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return depth


class Clock:
    """A timer signal interrupts waitpid. `due` counts the signals since the loop's last tick."""

    def __init__(self) -> None:
        self.due = 0
        self.sources: dict[int, Callable[[], None]] = {}
        self._when_overdue: Callable[[], None] | None = None
        self._interval = self._acknowledged = self._progressed = 0.0
        self._import_depth = 0
        self._timer: Timer | None = None
        self._wakeup: int | None = None

    def start(self, when_overdue: Callable[[], None] | None = None) -> None:
        """Start the timer. Its handler calls `when_overdue` if the loop misses ticks."""
        self._when_overdue = when_overdue
        self._import_depth = _import_depth(sys._getframe())  # noqa: SLF001
        signal.signal(_TICK_SIGNAL, self._ring)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, (_TICK_SIGNAL, signal.SIGCHLD))
        self._timer = Timer(_TICK_SIGNAL)
        self.acknowledge(wall_clock.now())

    def stop(self) -> None:
        if self._timer:
            self._timer.repeat(0)

    def _ring(self, _: int, frame: FrameType | None) -> None:
        self.due += 1
        # An import from within another can find half a module, and breaks Python 3.11's locks.
        is_overdue = self.due * self._interval >= _OVERDUE
        if is_overdue and self._when_overdue and _import_depth(frame) <= self._import_depth:
            self._when_overdue()

    @property
    def seconds_overdue(self) -> float:
        """For how long one piece of work has kept the loop from its tick."""
        return wall_clock.now() - max(self._acknowledged, self._progressed)

    def note_progress(self) -> None:
        self._progressed = wall_clock.now()

    def absence(self, last_stop: float) -> float:
        """For how long the loop has been too busy to look for stops, or 0 if only briefly."""
        seconds = wall_clock.now() - max(last_stop, self._acknowledged)
        return seconds if seconds > self._interval + _LONG_ABSENCE else 0.0

    def acknowledge(self, last_stop: float) -> None:
        self.due, self._acknowledged = 0, wall_clock.now()
        interval = _ACTIVE_TICK if self._acknowledged - last_stop < _IDLE_AFTER else _IDLE_TICK
        if self._timer and interval != self._interval:
            self._interval = interval
            self._timer.repeat(interval)

    def serve_sources(self, block: bool) -> None:
        """Serve the descriptors that are ready. With `block`, wait for one, a tick or a stop."""
        import select

        if self._wakeup is None:
            self._wakeup, writer = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
            signal.signal(signal.SIGCHLD, lambda *_: None)
            signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
            return
        poller = select.poll()
        for fd in (self._wakeup, *self.sources):
            poller.register(fd, select.POLLIN)
        for fd, _ in poller.poll(None if block else 0):
            if fd == self._wakeup:
                os.read(fd, 1 << 16)
            elif fd in self.sources:
                self.sources[fd]()
