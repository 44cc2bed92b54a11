"""One run, from the start record to the exit code, whatever goes wrong on the way."""

from __future__ import annotations

import errno
import gc
import os
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from syscalls.quoting import inert
from tracer.engine.driver import Driver, daemonize
from tracer.engine.interface import Run
from tracer.engine.listeners import Listener, RunListener, ThreadListener
from tracer.engine.tracees import Thread
from tracer.errors import BROKEN_PIPE_EXIT, PytraceError, UsageError
from tracer.linux import children, procfs, shortage
from tracer.linux.command import Command, drop_inherited_descriptors
from tracer.output.batching import Batched
from tracer.recording.start import start_record
from tracer.session.config import Config
from tracer.session.explaining import Explainer, cost_of_attaching
from tracer.session.first_exec import FirstExec
from tracer.session.needs import abilities_of, needs_of
from tracer.session.outputs import Destination
from tracer.session.relay import FrontLink, SignalRelay
from tracer.session.run_control import RunControl
from tracer.session.surroundings import fitted, lack_of_proc
from tracer.session.wiring import Wiring

_GRACE_BEFORE_KILL = _PATIENCE_WITH_FILES = 1.0
# More than a batch of records has, so that the collector does not walk each batch many times.
_OBJECTS_A_COLLECTION = 30_000
_SHORTAGE = (
    "pytrace has run out of file descriptors, so hits and details may be missing; "
    "raise the limit with ulimit -n"
)


def run(
    config: Config,
    say: Callable[[str], None],
    report: Callable[[Exception], int],
    environment: list[bytes] | None,
) -> int:
    """Trace, and give the exit code or minus a signal.

    `environment` is the command's, if that is not our own. `Session` explains the other arguments.
    """
    config, warnings = fitted(config)
    command = _command(config, environment) if config.command else None
    if command and config.daemonize:
        daemonize(command, config.daemonize)

    def work(front: FrontLink | None = None, journal: Listener | None = None) -> int:
        session = Session(config, say, report, command, front, journal)
        # Our caller has switched the collector off for the imports.
        gc.freeze()
        gc.set_threshold(_OBJECTS_A_COLLECTION, 2, 2)
        gc.enable()
        return session.run(warnings)

    if not config.pids:
        return work()
    from tracer.session.front import run_behind_front

    return run_behind_front(config, work)


def _command(config: Config, environment: list[bytes] | None) -> Command:
    to_stderr = config.json and config.output is None
    command = Command(config.command, config.environment, config.user, to_stderr, environment)
    if config.argv0 is not None:
        command.argv = [config.argv0, *config.command[1:]]
    return command


class Session(RunListener, ThreadListener):
    """`say` shows a line to the user. `report` shows the first failure, and gives its exit code."""

    def __init__(
        self,
        config: Config,
        say: Callable[[str], None],
        report: Callable[[Exception], int],
        command: Command | None,
        front: FrontLink | None = None,
        journal: Listener | None = None,
    ) -> None:
        self._config = config
        self._report = report
        self._command = command
        self._say = say
        if front:
            from tracer.linux.shell import start_shells_in

            start_shells_in(front.group)
        if front and self._command and not self._command.host:
            self._command.group = front.group
        self._destination = Destination(config, self._while_stalled, say, lambda: self._run.now)
        self._log = self._destination.log
        self._needs = needs_of(config, self._destination.is_live)
        self._driver = Driver(
            self._needs, abilities_of(config), config.follow, config.detaches_at_exec
        )
        engine = self._driver.engine
        self._run: Run = engine.run
        self._relay = SignalRelay(
            engine.run, engine.holding, self._terminate, front, config.interruptible
        )
        if config.debug:
            from tracer.recording.debug import DebugOutput

            engine.run.add_listener(DebugOutput(say))
        if journal:
            engine.run.add_listener(journal)
        self._wiring = Wiring(config, engine, self._log, RunControl(self.let_go, self._while_busy))
        self._explainer = Explainer(engine.run, self._log)
        self._command_pid: int | None = None
        self._command_status: int | None = None
        self._own_code: int | None = None
        self._letting_go = self._gdb_must_go = self._is_out_of_turn = False
        self._told: set[str] = set()
        self._is_process_1 = (front.pid if front else os.getpid()) == 1
        self._leaves_group = bool(front and not front.group)
        self._terminations = 0
        self._kill_time: float | None = None

    def run(self, warnings: Sequence[str]) -> int:
        """The exit code, or minus the signal that ended the command."""
        for listener in (self._relay, self._explainer, self):
            self._run.add_listener(listener)
        try:
            self._start()
            for warning in warnings:
                self._log.warn(None, warning)
            self._tell_of_lacks()
            self._driver.run()
        except Exception as error:
            self._fail(error)
        try:
            self._finish_tracing()
        finally:
            self._tell_of_lacks()
            self._explainer.finish()
            self._wiring.finish(self._own_code is None)
            self._log.output.close()
        self._check_log()
        self._wait_for_command()
        self._driver.clock.stop()
        if self._config.tip:
            self._say(self._config.tip)
        if self._own_code is not None:
            return self._own_code
        return os.waitstatus_to_exitcode(self._command_status or 0)

    def _start(self) -> None:
        config = self._config
        if self._command:
            wanted = config.choices.calls
            self._command_pid = self._driver.launch(self._command, wanted.items, wanted.inverted)
            children.expect(self._command_pid)
            if self._leaves_group:
                os.setpgid(0, 0)
            drop_inherited_descriptors(config.has_action("run") or self._command.stdout_to_stderr)
            self._run.add_listener(FirstExec(self._run, self._command))
        self._relay.start(self._command_pid)
        self._driver.clock.start(self._while_overdue)
        # Watches keep a file open for each address space, and -ff one for each thread.
        shortage.raise_limit()
        if config.pids:
            from tracer.session.attaching import Attaching

            attaching = Attaching(config, self._driver, self._log, self._destination.descriptors())
            attaching.run(lambda first: self._log_start(self._command_pid or first))
        else:
            self._log_start(self._command_pid or 0)
        cost = cost_of_attaching(config, self._needs, self._driver.abilities)
        if warning := cost or self._driver.bpf_warning:
            self._log.say_why_slow(None, warning)

    def _log_start(self, pid: int) -> None:
        self._destination.begin()
        self._log.pid = pid
        words = (
            map(os.fsencode, self._config.command)
            if self._config.command
            else procfs.strings(procfs.live_thread(pid), "cmdline")
        )
        self._log.emit(start_record(self._run.now, pid, words, self._config.style))
        for path in () if self._config.quiet_paths else self._config.paths:
            if os.path.exists(path) and (real := os.path.realpath(path)) != path:
                self._say(inert(f'pytrace: Requested path "{path}" resolved into "{real}"') + "\n")
        threads = self._run.threads.values()
        self._explainer.begin(next((t.process.mode for t in threads), self._driver.mode))

    def thread_ended(self, thread: Thread, status: int) -> None:
        if thread.tid == self._command_pid and self._command_status is None:
            self._command_ended(status)

    def _command_ended(self, status: int) -> None:
        self._command_status, self._relay.command = status, None
        if self._is_process_1:
            # Had the command been process 1, the kernel would now kill all the others.
            self._kill_time = time.monotonic()
            if self._config.pids:
                self.let_go()

    def _reap(self) -> None:
        self._driver.reap_children()
        pid = None if self._config.daemonize else self._command_pid
        is_let_go = self._command_status is None and pid not in self._run.threads
        if pid and is_let_go and (status := children.status_of(pid)) is not None:
            self._command_ended(status)

    def tick(self) -> None:
        self._log.output.flush()
        self._check_log()
        self._tell_of_lacks()
        self._reap()
        if self._gdb_must_go:
            self._gdb_must_go = False
            self._wiring.prepare_to_let_go()
        if self._kill_time and time.monotonic() > self._kill_time:
            self._signal_launched(signal.SIGKILL)

    def _tell_of_lacks(self) -> None:
        for warning in (_SHORTAGE if shortage.was_met() else None, lack_of_proc()):
            if warning and warning not in self._told:
                self._told.add(warning)
                self._log.warn(None, warning)

    def _while_overdue(self) -> None:
        self._flush_out_of_turn()
        is_long = self._driver.clock.seconds_overdue > _PATIENCE_WITH_FILES
        if is_long and not self._is_out_of_turn and self._relay.is_told_to_end():
            self._wiring.give_up_reading()

    def _flush_out_of_turn(self) -> None:
        """Loading a large file's symbols must not hold the log back."""
        if isinstance(self._log.output, Batched) and not self._is_out_of_turn:
            self._is_out_of_turn = True
            try:
                self._log.output.flush()
            finally:
                self._is_out_of_turn = False

    def _while_stalled(self, is_last: bool) -> bool:
        """Take our signals while the log's reader is slow. True to stop waiting for the reader."""
        if self._is_out_of_turn:
            return True
        children.reap_ended()
        before = self._terminations
        self._relay.poll()
        return self._relay.has_lost_front or (
            self._terminations > before if is_last else self._letting_go or self._terminations > 0
        )

    def _while_busy(self) -> bool:
        """While an action's command runs. True if the run is ending."""
        self._driver.reap_children()
        before = self._terminations
        self._relay.poll()
        return self._letting_go or self._terminations > before

    def let_go(self) -> None:
        self._letting_go = True
        self._driver.leave()

    def _terminate(self, number: int) -> None:
        self._terminations += 1
        # gdb is sent away at the next tick, because a stop may be half handled now.
        self._gdb_must_go = True
        if number == signal.SIGKILL:
            self._signal_launched(number)
            self.let_go()
            return
        if self._relay.command:
            return
        if any(thread.process.filtered for thread in self._run.threads.values()):
            # What the command left behind cannot run without us.
            self._signal_launched(number)
        else:
            self.let_go()

    def _signal_launched(self, number: int) -> None:
        for pid in {t.process.pid for t in self._run.threads.values() if t.process.launched}:
            with suppress(OSError):
                os.kill(pid, number)

    def _check_log(self) -> None:
        failure = self._destination.failure()
        if failure is None:
            return
        name, error = failure
        if self._own_code == BROKEN_PIPE_EXIT and error.errno != errno.EPIPE:
            self._own_code = None
        if self._own_code is not None:
            return
        if error.errno != errno.EPIPE:
            remedy = (
                "free some space" if error.errno == errno.ENOSPC else "send it elsewhere with -o"
            )
            self._fail(PytraceError(f"cannot write the log to {name}: {error.strerror}; {remedy}"))
            return
        self._own_code = BROKEN_PIPE_EXIT
        self._gdb_must_go = True
        if self._config.pids:
            self.let_go()
        self._signal_launched(signal.SIGTERM)
        self._kill_time = time.monotonic() + _GRACE_BEFORE_KILL

    def _fail(self, error: Exception) -> None:
        if self._own_code is None:
            self._own_code = PytraceError.exit_code
            self._log.output.flush()
            self._own_code = self._report(error)
        if isinstance(error, UsageError):
            # It is found before the command has run any code of its own.
            self._wiring.silence(keep_undoing=True)
            self._signal_launched(signal.SIGKILL)
        self.let_go()

    def _finish_tracing(self) -> None:
        """Let go of what is still traced, or where a filter forbids that, see it to its end."""
        if not self._run.threads:
            return
        self._wiring.prepare_to_let_go()
        if self._config.kills_on_exit:
            self._signal_launched(signal.SIGKILL)
        for attempt in (1, 2):
            try:
                if not any(thread.process.filtered for thread in self._run.threads.values()):
                    self._driver.release()
                    return
                self._driver.disarm()
                self._wiring.silence()
                self._driver.resume_all()
                self._driver.run()
                return
            except Exception as error:
                if attempt == 2:
                    raise
                # A listener is at fault: go on with only what undoes our changes.
                self._fail(error)
                self._wiring.silence(keep_undoing=True)

    def _wait_for_command(self) -> None:
        """A command that we have detached from is still our child, and we end as it does."""
        pid = None if self._config.daemonize else self._command_pid
        while pid and self._command_status is None:
            if (status := children.status_of(pid)) is not None:
                self._command_status = status
            elif number := children.stop_signal(pid):
                self._relay.command_stopped(number)
            else:
                signal.pause()
                self._command_status = self._driver.release_strays().get(pid)
                self._relay.tick()
                children.reap_ended()
