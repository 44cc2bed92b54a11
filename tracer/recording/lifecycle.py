"""Log what happens to threads: spawns, execs, signals, stops and exits."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any

from syscalls.call import Call, Options
from syscalls.decoder import decode_signal_info
from syscalls.scalars import signal_name
from syscalls.values import Array, Bytes, Value, to_object
from tracer import events
from tracer.engine.interface import Engine
from tracer.engine.listeners import Handler
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.linux.signals import SignalInfo
from tracer.recording.log import Log
from tracer.recording.selection import Selection


def command_line(words: Iterable[bytes]) -> dict[str, Any]:
    """The `argv` field, and `argv_b64` if it needs one."""
    return to_object([("argv", Array([Bytes(word) for word in words]))])


class LifecycleLogger(Handler):
    """`signal_actions` gets each signal's record first. If it answers True, it has logged it."""

    def __init__(
        self,
        engine: Engine,
        log: Log,
        signals: Selection[int],
        options: Options,
        style: events.TextStyle,
    ) -> None:
        self._style = style
        self.signal_actions: Callable[[Thread, events.SignalEvent], bool] | None = None
        self.unwind: Callable[[Thread], list[events.Frame]] | None = None
        # Picks the signals that are left out although `-e signal` has them.
        self.is_noise: Callable[[Thread, SignalInfo], bool] | None = None
        self._engine = engine
        self._emit = log.emit
        self._warn = log.warn
        self._signals = signals
        self._options = options
        # Once a thread has ended, /proc no longer has its name.
        self._last_commands: dict[Thread, str | None] = {}

    def _log(self, record: type[events.Event], thread: Thread, /, **fields: object) -> None:
        if thread.process.followed:
            who: dict[str, object] = {
                "time": self._engine.now,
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
        return hex(self._engine.arch.read_pc(thread.tid)) if self._style.show_pc else None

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

        sp = self._engine.arch.registers(thread.tid).sp
        return executed_command(thread.read, sp, thread.space.abi.word_size)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        wanted = info.number in self._signals and not (
            self.is_noise and self.is_noise(thread, info)
        )
        if not thread.process.followed or not (wanted or self.signal_actions):
            return
        event = events.SignalEvent(
            time=self._engine.now,
            pid=thread.process.pid,
            tid=thread.tid,
            name=signal_name(info.number),
            info=self._describe(thread, info),
            stack=self.unwind(thread) if self.unwind else None,
            comm=self._command(thread),
            pc=self._pc(thread),
        )
        if not (self.signal_actions and self.signal_actions(thread, event)) and wanted:
            self._emit(event)

    def _describe(self, thread: Thread, info: SignalInfo) -> Value:
        # ptrace gives it in our own layout, whatever the thread's ABI.
        context = Call(self._engine.arch.abis[0], (), thread, self._options, 0)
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
