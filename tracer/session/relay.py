"""Signals that are sent to pytrace itself: pass them on, and stop when the command stops."""

from __future__ import annotations

import os
import signal
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from msgspec import Struct

from tracer.engine.interface import Holding, Run
from tracer.engine.listeners import RunListener, SignalListener
from tracer.engine.tracees import Thread
from tracer.linux import wall_clock
from tracer.linux.signals import SI_KERNEL, Dispositions, SignalInfo, signal_set

_JOB_CONTROL = frozenset((signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU))
_FROM_TERMINAL = _JOB_CONTROL | {signal.SIGINT, signal.SIGQUIT}
_TERMINATING = frozenset(
    (
        *(signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGABRT),
        *(signal.SIGUSR1, signal.SIGUSR2, signal.SIGVTALRM, signal.SIGPROF, signal.SIGXCPU),
        *(signal.SIGALRM, signal.SIGTRAP, signal.SIGSYS, signal.SIGSTKFLT, signal.SIGSEGV),
        *(signal.SIGBUS, signal.SIGFPE, signal.SIGILL),
        *(signal.SIGIO, signal.SIGPWR, *range(signal.SIGRTMIN, signal.SIGRTMAX + 1)),
    )
)
_ENDING = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT}
# Levels of -I.
_NEVER, _NEVER_NOR_STOPPED = 3, 4
_SAME_SENDING = 0.25
# How long a request to stop stands, and how long other tracees get to run their handlers.
_STOP_WITHIN, _QUIET_FOR, _STOP_AT_LAST = 1.0, 0.15, 2.0
_FORWARDED = struct.Struct("<iii")


class FrontLink(Struct, frozen=True):
    """The front's pid and process group, and the pipe on which it forwards its signals."""

    pid: int
    group: int
    pipe: int


class Received(Struct, frozen=True):
    si_signo: int
    si_code: int
    si_pid: int


def signals_to_take(has_command: bool) -> frozenset[int]:
    if has_command:
        return _TERMINATING | _JOB_CONTROL
    is_under_nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return _TERMINATING - {signal.SIGHUP} if is_under_nohup else _TERMINATING


def forward(pipe: int, info: signal.struct_siginfo) -> None:
    os.write(pipe, _FORWARDED.pack(info.si_signo, info.si_code, info.si_pid))


class SignalRelay(RunListener, SignalListener):
    """We keep these signals blocked and take them at each tick, to learn who sent them.

    `command` is the launched process while it lives. `on_termination` hears of each
    terminating signal.
    """

    def __init__(
        self,
        run: Run,
        holding: Holding,
        on_termination: Callable[[int], None],
        front: FrontLink | None,
        interruptible: int,
    ) -> None:
        self.has_lost_front = False
        self._unheeded = _TERMINATING if interruptible >= _NEVER else frozenset()
        self._stops_with_command = interruptible < _NEVER_NOR_STOPPED
        self._front = front
        # The process that the shell knows, and its group.
        self._job = front.pid if front else os.getpid()
        self._job_group = front.group if front else os.getpgrp()
        self.command: int | None = None
        self._run = run
        self._holding = holding
        self._on_termination = on_termination
        self._taken: frozenset[int] = frozenset()
        self._delivered: dict[tuple[int, int | None], float] = {}
        self._stop_asked_at = self._stopped_at = self._handed_over_at = -_STOP_WITHIN
        self._command_stopped_by = 0

    def start(self, command: int | None) -> None:
        self.command = command
        self._taken = signals_to_take(bool(command))
        # Behind a front we are in the background, where SIGTTOU could stop our writes to the log.
        quiet = {signal.SIGTTOU} if self._front else set()
        signal.pthread_sigmask(signal.SIG_BLOCK, self._taken | quiet)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if thread.process.pid != self.command:
            return
        if info.number == signal.SIGCONT:
            self._command_stopped_by = 0
        elif info.number in self._taken and info.sender != os.getpid():
            if len(self._delivered) > 256:
                self._delivered.clear()
            self._delivered[info.number, info.sender] = time.monotonic()
        if info.number in _JOB_CONTROL and Dispositions(thread.tid).ignored & signal_set(
            info.number
        ):
            self.poll()
            self._stop_asked_at = -_STOP_WITHIN

    def group_stopped(self, thread: Thread, number: int) -> None:
        if thread.process.pid == self.command:
            self.command_stopped(number)

    def command_stopped(self, number: int) -> None:
        self._command_stopped_by, self._stopped_at = number, time.monotonic()

    def _received(self) -> Iterator[Received]:
        while info := signal.sigtimedwait(self._taken, 0):
            yield Received(info.si_signo, info.si_code, info.si_pid)
        with suppress(BlockingIOError):
            while self._front and not self.has_lost_front:
                if record := os.read(self._front.pipe, _FORWARDED.size):
                    yield Received(*_FORWARDED.unpack(record))
                else:
                    # It was killed, and a launched command dies with pytrace.
                    self.has_lost_front = True
                    yield Received(signal.SIGKILL, 0, 0)

    def is_told_to_end(self) -> bool:
        """Without taking the signal."""
        import select

        is_forwarded = self._front and select.select([self._front.pipe], [], [], 0)[0]
        return not self._unheeded and bool(is_forwarded or signal.sigpending() & _ENDING)

    def poll(self) -> None:
        for info in self._received():
            if info.si_signo in self._unheeded or (
                info.si_signo in _JOB_CONTROL and not self._stops_with_command
            ):
                continue
            if info.si_signo == signal.SIGCONT:
                threads = self._run.threads.values()
                if any(t.process.pid == self.command and t.in_group_stop for t in threads):
                    self._continue_command()
                continue
            if info.si_signo in _JOB_CONTROL:
                self._stop_asked_at = time.monotonic()
                if self.command is None:
                    self.command_stopped(info.si_signo)
            else:
                self._on_termination(info.si_signo)
            if self.command and not self._command_has_it(self.command, info):
                with suppress(OSError):
                    os.kill(self.command, info.si_signo)

    def tick(self) -> None:
        self.poll()
        if not self._stops_with_command:
            return
        if self.command and _group_of(self.command) == self.command:
            self._hand_over_terminal(self.command)
        number = self._command_stopped_by
        if not number:
            return
        was_asked = self._stopped_at - self._stop_asked_at < _STOP_WITHIN
        # A SIGSTOP for the command alone will be ended by a SIGCONT for it alone.
        if (was_asked or self._is_our_job(number)) and self._others_have_settled():
            self._command_stopped_by, self._stop_asked_at = 0, -_STOP_WITHIN
            self._stop_too(number)

    def _hand_over_terminal(self, command: int) -> None:
        """The command has made a process group of its own, which has put it in the background.

        Untraced it would have led the shell's job already, and kept the terminal.
        """
        with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
            foreground = os.tcgetpgrp(terminal.fileno())
            # The terminal may have sent it such a signal just before it was handed over.
            is_late_stop = self._command_stopped_by in (signal.SIGTTIN, signal.SIGTTOU)
            is_late_stop &= self._stopped_at - self._handed_over_at < _STOP_WITHIN
            if foreground == self._job or (foreground == command and is_late_stop):
                self._handed_over_at = time.monotonic()
                os.tcsetpgrp(terminal.fileno(), command)
                self._command_stopped_by = 0
                group = (t for t in self._run.threads.values() if _group_of(t.tid) == command)
                if any(thread.in_group_stop for thread in group):
                    os.killpg(command, signal.SIGCONT)

    def _is_our_job(self, number: int) -> bool:
        """Whether this stop of the command would have given the terminal back to a shell."""
        with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
            is_in_front = os.tcgetpgrp(terminal.fileno()) in (self._job, self.command)
            return number in _JOB_CONTROL and is_in_front and self._job_group == self._job
        return False

    def _others_have_settled(self) -> bool:
        """While we are stopped no tracee can run, not even to finish its SIGTSTP handler."""
        return (
            all(thread.in_group_stop for thread in self._run.threads.values())
            or wall_clock.now() - self._run.last_stop_at > _QUIET_FOR
            or time.monotonic() - self._stopped_at > _STOP_AT_LAST
        )

    def _command_has_it(self, command: int, info: Received) -> bool:
        """Whether the signal went to our whole process group, so that it is there already."""
        number = info.si_signo
        if info.si_code == SI_KERNEL and number in _FROM_TERMINAL:
            return _group_of(command) == self._job_group
        if Dispositions(command).pending & signal_set(number) and number < signal.SIGRTMIN:
            return True
        queued = self._holding.queued_stops()
        threads = (t for t in self._run.threads.values() if t.process.pid == command)
        if any(queued.get(thread.tid) == number for thread in threads):
            return True
        sender = info.si_pid if info.si_code <= 0 else None
        return time.monotonic() - self._delivered.pop((number, sender), -1e9) < _SAME_SENDING

    def _stop_too(self, number: int) -> None:
        """The shell waits for us, not for the command, so we stop when the command does."""
        if self._front:
            # It forwards the SIGCONT.
            os.kill(self._job, signal.SIGSTOP)
            return
        os.kill(os.getpid(), number)
        if number in _JOB_CONTROL:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, (number,))
            signal.pthread_sigmask(signal.SIG_BLOCK, (number,))
        self._continue_command()

    def _continue_command(self) -> None:
        if self.command and not Dispositions(self.command).pending & signal_set(signal.SIGCONT):
            is_apart = _group_of(self.command) == self.command
            with suppress(OSError):
                os.kill(-self.command if is_apart else self.command, signal.SIGCONT)


def _group_of(pid: int) -> int | None:
    try:
        return os.getpgid(pid)
    except OSError:
        return None
