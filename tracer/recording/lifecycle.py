"""Log what happens to threads: spawns, execs, signals, stops and exits."""

from __future__ import annotations

import os
from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import astuple

from syscalls.call import Call, Options
from syscalls.decoder import decode_signal_info
from syscalls.scalars import signal_name
from syscalls.values import Bytes, Value
from tracer import events
from tracer.arch import native
from tracer.engine.interface import Run
from tracer.engine.listeners import RunListener, SignalListener, ThreadListener
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.linux.signals import SignalInfo
from tracer.recording.log import Log
from tracer.recording.selection import Selection
from tracer.recording.start import command_line


class SignalAdditions(Struct, frozen=True):
    """What `-k` and triggers add to the logging of a signal."""

    unwind: Callable[[Thread], list[events.Frame]] | None = None
    # Gets each signal's record first, and answers True if it has logged it.
    run_triggers: Callable[[Thread, events.SignalEvent], bool] | None = None
    # Picks the signals that are left out although `-e signal` has them.
    is_noise: Callable[[Thread, SignalInfo], bool] | None = None


class LifecycleLogger(RunListener, ThreadListener, SignalListener):
    def __init__(
        self,
        run: Run,
        log: Log,
        signals: Selection[int],
        options: Options,
        style: events.TextStyle,
        additions: SignalAdditions,
    ) -> None:
        self._style = style
        self._additions = additions
        self._run = run
        self._emit = log.emit
        self._warn = log.warn
        self._signals = signals
        self._options = options
        # Once a thread has ended, /proc no longer has its name.
        self._last_commands: dict[Thread, str | None] = {}

    def _log(self, record: type[events.Event], thread: Thread, /, **fields: object) -> None:
        if thread.process.followed:
            who: dict[str, object] = {
                "time": self._run.now,
                "pid": thread.process.pid,
                "tid": thread.tid,
            }
            who["comm"] = self._command(thread)
            self._emit(record(**(who | fields)))  # type: ignore[arg-type]

    def _command(self, thread: Thread) -> str | None:
        if not self._style.show_command:
            return None
        return self._last_commands.pop(thread, None) or procfs.command(thread.tid)

    def _pc(self, thread: Thread) -> str | None:
        return hex(native().read_pc(thread.tid)) if self._style.show_pc else None

    def thread_exiting(self, thread: Thread) -> None:
        if self._style.show_command and thread.process.followed:
            self._last_commands[thread] = procfs.command(thread.tid)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        self._log(
            events.SpawnEvent, parent, kind=kind, child=child.tid, followed=child.process.followed
        )

    def executed(self, thread: Thread, former_tid: int) -> None:
        if former_tid != thread.tid:
            self._log(events.ExitEvent, thread, tid=former_tid, code=0, superseded=True)
        path, argv = self._executed_command(thread)
        self._log(events.ExecEvent, thread, path=Bytes(path), **command_line(argv))

    def _executed_command(self, thread: Thread) -> tuple[bytes, list[bytes]]:
        if argv := procfs.strings(thread.tid, "cmdline"):
            return os.fsencode(thread.program()), argv
        from tracer.linux.initial_stack import executed_command

        sp = thread.registers().sp
        return executed_command(thread.read, sp, thread.space.abi.word_size)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        unwind, run_triggers, is_noise = astuple(self._additions)
        wanted = info.number in self._signals and not (is_noise and is_noise(thread, info))
        if not thread.process.followed or not (wanted or run_triggers):
            return
        event = events.SignalEvent(
            time=self._run.now,
            pid=thread.process.pid,
            tid=thread.tid,
            name=signal_name(info.number),
            info=self._describe(thread, info),
            stack=unwind(thread) if unwind else None,
            comm=self._command(thread),
            pc=self._pc(thread),
        )
        if not (run_triggers and run_triggers(thread, event)) and wanted:
            self._emit(event)

    def _describe(self, thread: Thread, info: SignalInfo) -> Value:
        # ptrace gives it in our own layout, whatever the thread's ABI.
        context = Call(native().abis[0], (), thread, self._options, 0)
        return decode_signal_info(info.raw, context)

    def group_stopped(self, thread: Thread, signal: int) -> None:
        if signal in self._signals:
            self._log(events.StopEvent, thread, signal=signal_name(signal), pc=self._pc(thread))

    def thread_ended(self, thread: Thread, status: int) -> None:
        if os.WIFEXITED(status):
            self._log(events.ExitEvent, thread, code=os.WEXITSTATUS(status))
        else:
            name = signal_name(os.WTERMSIG(status))
            self._log(events.ExitEvent, thread, signal=name, core_dumped=os.WCOREDUMP(status))

    def warning(self, thread: Thread | None, message: str) -> None:
        self._warn(thread, message)

    def detached(self, thread: Thread) -> None:
        self._log(events.DetachEvent, thread)
