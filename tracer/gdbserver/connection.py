"""The Unix socket for gdb. A client gets full control of the process, so its mode is 0600."""

from __future__ import annotations

import errno
import os
import socket
import stat
import struct
from contextlib import suppress

from tracer.errors import PytraceError
from tracer.gdbserver import codec
from tracer.gdbserver.codec import Control
from tracer.linux import procfs

_SEND_TIMEOUT = 10


class Listener:
    def __init__(self, path: str) -> None:
        self.path = path
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM)
        umask = os.umask(0o177)
        try:
            _remove_if_stale(path)
            self._socket.bind(path)
            self._socket.listen(1)
            self._inode = os.stat(path).st_ino
        except OSError as error:
            self._socket.close()
            reason = "it exists" if error.errno == errno.EADDRINUSE else error.strerror or error
            raise PytraceError(f"cannot listen on {path}: {reason}; choose another path") from None
        finally:
            os.umask(umask)
        self._socket.setblocking(False)
        self.fd = self._socket.fileno()

    def accept(self) -> tuple[socket.socket, int] | None:
        """The next client and its uid (SO_PEERCRED), or None if none is waiting."""
        try:
            client = self._socket.accept()[0]
        except OSError:
            return None
        credentials = client.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        return client, struct.unpack("<iII", credentials)[1]

    def close(self) -> None:
        self._socket.close()
        with suppress(OSError):
            if os.lstat(self.path).st_ino == self._inode:
                os.unlink(self.path)


def _remove_if_stale(path: str) -> None:
    """Remove a socket that a killed run left: one that this user owns and nothing is bound to."""
    with suppress(FileNotFoundError):
        info, name = os.lstat(path), os.fsencode(os.path.basename(path))
        bound = (line.split(None, 7)[7:] for line in procfs.read("self", "net/unix").split(b"\n"))
        may_be_live = any(os.path.basename(entry[0]) == name for entry in bound if entry)
        if stat.S_ISSOCK(info.st_mode) and info.st_uid == os.geteuid() and not may_be_live:
            os.unlink(path)


class Connection:
    """One client, with `+`/`-` acknowledgements. `is_open` turns false when it disconnects."""

    def __init__(self, client: socket.socket) -> None:
        self.fd = client.fileno()
        self.is_open = True
        self.acknowledges = True
        self._socket = client
        self._reader = codec.PacketReader()
        self._last = b""
        client.settimeout(_SEND_TIMEOUT)

    def receive(self) -> list[bytes | Control]:
        try:
            data = self._socket.recv(1 << 16)
        except OSError:
            data = b""
        self.is_open &= bool(data)
        return self._reader.feed(data)

    def acknowledge(self, received: bytes | Control) -> None:
        if received is Control.BAD_CHECKSUM:
            self._write(b"-")
        elif received is Control.RESEND:
            self._write(self._last if self.acknowledges else b"")
        elif received is not Control.INTERRUPT and self.acknowledges:
            self._write(b"+")

    def send(self, payload: bytes) -> None:
        self._last = codec.frame(payload)
        self._write(self._last)

    def _write(self, data: bytes) -> None:
        try:
            if self.is_open:
                self._socket.sendall(data)
        except OSError:
            self.is_open = False

    def close(self) -> None:
        self._socket.close()
