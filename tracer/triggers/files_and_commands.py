"""The actions that reach outside pytrace: files and commands."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO

from tracer.engine.interface import Holding, Instruments
from tracer.engine.tracees import Thread
from tracer.events import Event
from tracer.linux import children, pidfd
from tracer.linux.shell import start_shell
from tracer.output.jsonlines import encode_event


class ActionError(Exception):
    pass


def file_name(template: str, pid: int, hit: int) -> str:
    fields = {"p": str(pid), "n": str(hit), "%": "%"}
    return re.sub(r"%([pn%])", lambda match: fields[match[1]], template)


def create_private(path: str) -> IO[bytes]:
    """Create a file that only we can read, and not through a link: memory holds secrets."""
    fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    try:
        info = os.fstat(fd)
        if stat.S_ISREG(info.st_mode):
            if info.st_uid != os.geteuid():
                raise ActionError(f"{path} belongs to another user; choose another name")
            os.fchmod(fd, 0o600)
            os.ftruncate(fd, 0)
        os.set_blocking(fd, True)
    except BaseException:
        os.close(fd)
        raise
    return open(fd, "wb")


def save_core(
    holding: Holding,
    instruments: Instruments,
    thread: Thread,
    path: str,
    is_cancelled: Callable[[], bool],
) -> None:
    from tracer.triggers.core_file import write_core

    threads = [t for t in thread.space.threads.values() if t.process is thread.process]
    holding.stop_threads(threads)
    with create_private(path) as file, ExitStack() as undo:
        for other in threads:
            with suppress(ProcessLookupError):
                _back_onto_trap(instruments, other, undo)
        write_core(file, thread, threads, is_cancelled)


def _back_onto_trap(instruments: Instruments, thread: Thread, undo: ExitStack) -> None:
    """Move the pc back onto our trap instruction, if the thread's hit is still in the queue."""
    if (address := instruments.trap_behind(thread)) is not None:
        registers = thread.registers()
        undo.callback(registers.copy().store)
        registers.pc = address
        registers.store()


def run_command(command: str, event: Event, stdout: int, meanwhile: Callable[[], bool]) -> None:
    """Run it with the record on its input. `meanwhile` can answer True to stop the wait."""
    import select

    pid, writer = start_shell(command, stdout)
    record, status = encode_event(event), None
    os.set_blocking(writer, False)
    with pidfd.opened(pid) as watcher:
        poller = select.poll()
        if watcher is not None:
            poller.register(watcher, select.POLLIN)
        while status is None and not meanwhile():
            if record:
                with suppress(BlockingIOError):
                    try:
                        record = record[os.write(writer, record) :]
                    except BrokenPipeError:
                        record = b""
                if not record:
                    os.close(writer)
            poller.poll(1 if record or watcher is None else 40)
            if (ended := children.status_of(pid)) is not None:
                status = os.waitstatus_to_exitcode(ended)
    if record:
        os.close(writer)
    if status:
        raise ActionError(
            f"it exited with {status}" if status > 0 else f"signal {-status} ended it"
        )
