"""A client of the remote protocol, for tests that need no gdb."""

import socket

from tracer.gdbserver import codec


class Client:
    def __init__(self, folder):
        self.socket = socket.socket(socket.AF_UNIX)
        self.socket.connect(str(folder / "gdb.sock"))
        self._reader = codec.PacketReader()

    def exchange(self, data):
        self.socket.sendall(data)
        while not (replies := self._reader.feed(self.socket.recv(1 << 16))):
            pass
        return replies[0]

    def ask(self, payload):
        return self.exchange(codec.frame(payload))
