"""If the command's own exec fails, that is our error to report, not the program's."""

from __future__ import annotations

import os
import signal

from tracer.engine.interface import Engine
from tracer.engine.life.command import Command, exec_failure
from tracer.engine.listeners import Handler
from tracer.engine.tracees import SystemCall, Thread


class FirstExec(Handler):
    def __init__(self, engine: Engine, command: Command) -> None:
        self._engine = engine
        self._command = command

    def wants_call(self, name: str) -> bool:
        return name == "execve"

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if thread.process.launched:
            self._engine.remove_handler(self)
            if call.result:
                # Under -D its exit code is the one that is seen, and it has one ready.
                if not self._command.host:
                    os.kill(thread.tid, signal.SIGKILL)
                raise exec_failure(self._command, -call.result)
