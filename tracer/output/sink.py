"""The log's buffered file descriptor. Write errors are recorded, not raised."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable
from contextlib import suppress

from tracer.errors import PytraceError, UsageError
from tracer.linux import children
from tracer.linux.libc import last_error, libc

_BUFFER_SIZE = 1 << 16
# Pipe writes up to this size are atomic, so the program's own output cannot split a line.
_PIPE_BUF = 4096
_MAX_BACKLOG = 16 << 20
Stalled = Callable[[bool], bool]


class Sink:
    """A slow reader blocks `flush`, which keeps the traced program stopped.

    Each time a blocked write returns EINTR or EAGAIN, `stalled(is_last)` is called. If it returns
    True, `flush` gives up and leaves the rest in the buffer; on the last flush, that data is lost.
    After a failed write, `error` is set and all further data is dropped.
    """

    def __init__(
        self,
        fd: int,
        name: str,
        owned: bool = True,
        reader: int | None = None,
        stalled: Stalled = lambda is_last: False,
    ) -> None:
        self.fd = fd
        self.name = name
        self.error: OSError | None = None
        self.closed = False
        self._stalled = stalled
        self.is_terminal = os.isatty(fd)
        self.is_shared = False
        self._is_file = stat.S_ISREG(os.fstat(fd).st_mode)
        self._owned = owned
        self._reader = reader
        self._buffer = bytearray()
        self._limit = 0 if self.is_terminal else _BUFFER_SIZE
        self._partial_line_size = 0
        self._is_behind = False

    def share_with_program(self) -> None:
        """The program writes here too, so what is logged must be out before it goes on."""
        self.is_shared, self._limit = True, 0

    def write(self, data: bytes) -> None:
        self._buffer += data
        if len(self._buffer) > self._limit:
            self.flush()

    def flush(self, is_last: bool = False) -> None:
        buffer = self._buffer
        while buffer and not self.error:
            if (
                self._is_behind
                and not is_last
                and len(buffer) < _MAX_BACKLOG
                and not self._poll_writable(0)
            ):
                break
            size = len(buffer)
            if not self._is_file and size > _PIPE_BUF:
                size = buffer.rfind(b"\n", 0, _PIPE_BUF) + 1 or _PIPE_BUF
            # os.write retries on EINTR (PEP 475), so the timer could never get `stalled` called.
            written = libc.write(self.fd, bytes(buffer[:size]), size)
            if written >= 0:
                line_start = buffer.rfind(b"\n", 0, written) + 1
                earlier = 0 if line_start else self._partial_line_size
                self._partial_line_size = earlier + written - line_start
                del buffer[:written]
            elif not self._can_retry(last_error()):
                break
            elif self._stalled(is_last) and (is_last or len(buffer) < _MAX_BACKLOG):
                self._is_behind = True
                break
        if self.error:
            buffer.clear()

    def _poll_writable(self, milliseconds: int) -> bool:
        import select

        poller = select.poll()
        poller.register(self.fd, select.POLLOUT)
        return bool(poller.poll(milliseconds))

    def _can_retry(self, error: OSError) -> bool:
        if error.errno == errno.EAGAIN:
            self._poll_writable(40)
        elif error.errno != errno.EINTR:
            self.error = error
            if self._is_file and self._owned:
                with suppress(OSError):
                    os.ftruncate(self.fd, os.fstat(self.fd).st_size - self._partial_line_size)
        return self.error is None

    def close(self) -> None:
        self.flush(is_last=True)
        if self._buffer:
            self.error = OSError(errno.EINTR, "its reader is stalled, so the last records are lost")
        self.closed = True
        if self._owned:
            try:
                os.close(self.fd)
            except OSError as error:
                self.error = self.error or error
        if self._reader and not self._buffer:
            with suppress(ChildProcessError):
                if os.waitstatus_to_exitcode(children.wait_for(self._reader)) in (126, 127):
                    self.error = OSError(errno.ENOENT, "the shell cannot run that")

    def empty_file(self) -> None:
        if self._is_file and self._owned:
            os.ftruncate(self.fd, 0)


def open_sink(target: str, append: bool, stalled: Stalled) -> Sink:
    """Open a file without truncating it, or for `|COMMAND` or `!COMMAND`, a pipe to a shell."""
    if target[:1] in ("|", "!"):
        return _open_command(target[1:], stalled)
    flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND * append
    try:
        return Sink(_open_file(target, flags), target, stalled=stalled)
    except OSError as error:
        raise PytraceError(
            f"cannot write the log to {target}: {error.strerror}; give -o another path"
        ) from None


def _open_file(path: str, flags: int) -> int:
    try:
        return os.open(path, flags, 0o666)
    except FileNotFoundError:
        # These names lead through /proc, which may be missing.
        fd = {"/dev/stdout": "1", "/dev/stderr": "2"}.get(path, path.removeprefix("/dev/fd/"))
        if fd == path or not fd.isdecimal() or len(fd) > 9 or os.path.exists("/dev/fd/"):
            raise
        return os.dup(int(fd))


def _open_command(command: str, stalled: Stalled) -> Sink:
    from tracer.linux.shell import start_shell

    if not command.strip():
        raise UsageError("-o has no command after its '|'; write -o '|COMMAND'")
    # Ctrl-C goes to the whole process group, and the reader must survive it to get the last lines.
    pid, writer = start_shell(f"trap '' INT QUIT; {command}")
    return Sink(writer, f"'{command}'", reader=pid, stalled=stalled)
