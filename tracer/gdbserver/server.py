"""Stop a process for gdb, serve one client, and resume tracing when it leaves."""

from __future__ import annotations

import os
import shlex
from signal import SIGINT, SIGTRAP

from tracer.engine.interface import Engine
from tracer.engine.listeners import RunListener, ThreadListener
from tracer.engine.tracees import Process, Thread
from tracer.errors import PytraceError
from tracer.gdbserver.codec import Control
from tracer.gdbserver.commands import ERROR, Commands
from tracer.gdbserver.connection import Connection, Listener
from tracer.gdbserver.target import Halt, Target
from tracer.recording.log import Log
from tracer.triggers.files_and_commands import ActionError
from tracer.triggers.registry import Registry


class GdbServer(RunListener, ThreadListener):
    def __init__(self, engine: Engine, log: Log, registry: Registry) -> None:
        self._engine = engine
        self._log = log
        self._registry = registry
        self._listener: Listener | None = None
        self._target: Target | None = None
        self._client: tuple[Connection, Commands] | None = None
        self._awaits_halt = False
        # Children that were made while we attached. gdb is meant for their parent.
        self._early_children: set[Process] = set()

    def serve_from_start(self, path: str) -> None:
        self._listener = Listener(path)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if self._listener and not self._target and kind != "thread":
            self._early_children.add(child.process)

    def program_started(self, thread: Thread, attached: bool) -> None:
        if thread.process not in self._early_children:
            self._begin_once(thread)
            return
        for other in self._engine.run.threads.values():
            if other.process not in self._early_children:
                other.at_next_stop(self._begin_once)

    def _begin_once(self, thread: Thread) -> None:
        if self._listener and not self._target:
            self._begin(thread, self._listener)

    def serve(self, thread: Thread, path: str, trigger: str) -> None:
        if self._target is None:
            try:
                self._listener = self._listener or Listener(path)
            except PytraceError as error:
                raise ActionError(str(error)) from None
            self._begin(thread, self._listener)
        elif thread.process is not self._target.process:
            raise ActionError(f"gdb is already serving process {self._target.process.pid}")
        elif not thread.signal or thread.signal in self._target.passed_signals:
            self._target.stop(
                Halt(thread, thread.signal or SIGTRAP, message=f"pytrace: {trigger} was hit")
            )

    def _begin(self, thread: Thread, listener: Listener) -> None:
        self._target = Target(self._engine, self._registry, thread)
        self._engine.run.add_listener(self._target)
        self._engine.run.wait_for(listener.fd, self._accept)
        connect = f"target remote {os.path.abspath(listener.path)}"
        command = shlex.join(["gdb", "-q", "-ex", connect, thread.program()])
        self._log.announce(thread, f"process {thread.process.pid} is held for gdb; run: {command}")

    def _accept(self) -> None:
        accepted = self._listener.accept() if self._listener else None
        if accepted is None:
            return
        client, user = accepted
        if self._client or not self._target or user != os.geteuid():
            reason = "there is one already" if self._client else f"it belongs to user {user}"
            self._log.warn(None, f"refused a gdb connection: {reason}")
            client.close()
            return
        connection = Connection(client)
        self._client = (connection, Commands(self._target, self._registry, connection.send))
        self._engine.run.wait_for(connection.fd, self._read)

    def _read(self) -> None:
        target = self._target
        if not self._client or not target or not target.is_settled:
            return
        connection, commands = self._client
        for received in connection.receive():
            connection.acknowledge(received)
            if received is Control.INTERRUPT:
                target.interrupt(SIGINT)
            elif received is Control.OVERSIZED:
                connection.send(ERROR)
            elif isinstance(received, bytes) and not commands.is_detached:
                self._execute(connection, commands, received)
        if commands.is_detached or not connection.is_open:
            self.close()

    def _execute(self, connection: Connection, commands: Commands, packet: bytes) -> None:
        # In all-stop mode, gdb may send no packet between a resume and its stop reply.
        reply = ERROR if self._awaits_halt else commands.answer(packet)
        if reply is None:
            self._awaits_halt = True
        else:
            connection.send(reply)
        if packet == b"QStartNoAckMode":
            connection.acknowledges = False

    def idle(self) -> None:
        target = self._target
        if target and target.exit_status is not None:
            self.close()
        elif target and self._client and self._awaits_halt and target.is_settled:
            connection, commands = self._client
            halt = target.next_halt()
            if halt is None:
                target.run_unless_halted()
                halt = target.next_halt() if target.is_settled else None
            if halt:
                self._awaits_halt = False
                if halt.message:
                    commands.print(halt.message)
                connection.send(commands.stop_reply(halt))

    def tick(self) -> None:
        # `idle` is never called while another tracee keeps the loop busy.
        self.idle()

    def close(self) -> None:
        target = self._target
        if self._client:
            connection, commands = self._client
            if self._awaits_halt and target and target.exit_status is not None:
                connection.send(commands.stop_reply())
            self._engine.run.wait_for(connection.fd, None)
            commands.files.close()
            connection.close()
        if self._listener:
            self._engine.run.wait_for(self._listener.fd, None)
            self._listener.close()
        self._listener = self._target = self._client = None
        self._awaits_halt = False
        if target:
            self._engine.run.remove_listener(target)
            target.release()
