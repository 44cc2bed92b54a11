"""Signals that are sent to pytrace itself: pass them on, and mirror job control."""

from __future__ import annotations

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress

from tracer.engine.handler import Handler
from tracer.engine.loop import Engine
from tracer.engine.tracees import Thread
from tracer.linux.signals import SI_KERNEL, Dispositions, SignalInfo, signal_set

_JOB_CONTROL = frozenset((signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU))
_FROM_TERMINAL = _JOB_CONTROL | {signal.SIGINT, signal.SIGQUIT}
_TERMINATING = frozenset(
    (
        *(signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGABRT),
        *(signal.SIGUSR1, signal.SIGUSR2, signal.SIGVTALRM, signal.SIGPROF, signal.SIGXCPU),
        *(signal.SIGIO, signal.SIGPWR, *range(signal.SIGRTMIN, signal.SIGRTMAX + 1)),
    )
)
_SAME_SENDING = 0.25


class SignalRelay(Handler):
    """We keep these signals blocked and take them at each tick, to learn who sent them.

    `command` is the launched process while it lives. `on_termination` hears of each
    terminating signal.
    """

    def __init__(self, engine: Engine, on_termination: Callable[[int], None]) -> None:
        self.command: int | None = None
        self._engine = engine
        self._on_termination = on_termination
        self._taken: frozenset[int] = frozenset()
        self._delivered: dict[tuple[int, int | None], float] = {}
        self._stop_asked = False
        self._command_stopped_by = 0

    def start(self, command: int | None) -> None:
        self.command = command
        self._taken = _TERMINATING | _JOB_CONTROL if command else _TERMINATING
        if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN and not command:
            self._taken -= {signal.SIGHUP}
        signal.pthread_sigmask(signal.SIG_BLOCK, self._taken)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if thread.process.pid != self.command:
            return
        if info.number == signal.SIGCONT:
            self._command_stopped_by, self._stop_asked = 0, False
        elif info.number in self._taken and info.sender != os.getpid():
            if len(self._delivered) > 256:
                self._delivered.clear()
            self._delivered[info.number, info.sender] = time.monotonic()

    def group_stopped(self, thread: Thread, number: int) -> None:
        if thread.process.pid == self.command:
            self.command_stopped(number)

    def command_stopped(self, number: int) -> None:
        self._command_stopped_by = number

    def poll(self) -> None:
        while info := signal.sigtimedwait(self._taken, 0):
            if info.si_signo in _JOB_CONTROL:
                self._stop_asked = True
                if self.command is None:
                    self._command_stopped_by = info.si_signo
            else:
                self._on_termination(info.si_signo)
            if self.command and not self._command_has_it(self.command, info):
                with suppress(OSError):
                    os.kill(self.command, info.si_signo)

    def tick(self) -> None:
        self.poll()
        number = self._command_stopped_by
        # A SIGSTOP for the command alone will be ended by a SIGCONT for it alone.
        if number and not self._engine.queue and (self._stop_asked or _is_our_job(number)):
            self._command_stopped_by, self._stop_asked = 0, False
            self._stop_too(number)

    def _command_has_it(self, command: int, info: signal.struct_siginfo) -> bool:
        """Whether the signal went to our whole process group, so that it is there already."""
        number = info.si_signo
        if info.si_code == SI_KERNEL and number in _FROM_TERMINAL:
            return True
        if Dispositions(command).pending & signal_set(number) and number < signal.SIGRTMIN:
            return True
        self._engine.collect()
        threads = (t for t in self._engine.threads.values() if t.process.pid == command)
        if any(self._engine.is_queued_signal(thread, number) for thread in threads):
            return True
        sender = info.si_pid if info.si_code <= 0 else None
        return time.monotonic() - self._delivered.pop((number, sender), -1e9) < _SAME_SENDING

    def _stop_too(self, number: int) -> None:
        """The shell waits for us, not for the command."""
        os.kill(os.getpid(), number)
        if number in _JOB_CONTROL:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, (number,))
            signal.pthread_sigmask(signal.SIG_BLOCK, (number,))
        if self.command and not Dispositions(self.command).pending & signal_set(signal.SIGCONT):
            with suppress(OSError):
                os.kill(self.command, signal.SIGCONT)


def _is_our_job(number: int) -> bool:
    """Whether a job-control stop of the command would have given the terminal back to a shell."""
    if number not in _JOB_CONTROL:
        return False
    try:
        with open("/dev/tty", "rb", buffering=0) as terminal:
            return os.tcgetpgrp(terminal.fileno()) == os.getpgrp() == os.getpid()
    except OSError:
        return False
