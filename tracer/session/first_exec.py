"""If the command's own exec fails, that is our error to report, not the program's."""

from __future__ import annotations

import os
import signal

from tracer.engine.interface import Run
from tracer.engine.listeners import CallListener, Interest, Need
from tracer.engine.tracees import SystemCall, Thread
from tracer.linux.command import Command, exec_failure


class FirstExec(CallListener):
    interests = (Interest(Need.NO_CAPTURE, {"execve"}),)

    def __init__(self, run: Run, command: Command) -> None:
        self._run = run
        self._command = command

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if thread.process.launched:
            self._run.remove_listener(self)
            if call.result:
                # Under -D its exit code is the one that is seen, and it has one ready.
                if not self._command.host:
                    os.kill(thread.tid, signal.SIGKILL)
                raise exec_failure(self._command, -call.result)
