"""Packet framing and signal numbers of gdb's remote serial protocol. It does no I/O."""

from __future__ import annotations

import re
from enum import Enum, auto

MAX_PACKET = 0x20000
_NEEDS_ESCAPE = re.compile(rb"[$#}*]")
_ESCAPED = re.compile(rb"}(.)", re.DOTALL)
_PACKET_START_OR_CONTROL = re.compile(rb"[$\x03-]")
_PACKET_END = re.compile(rb"[#$]")

# Linux signal number -> the protocol's number, where the two differ.
_GDB_SIGNALS = {7: 10, 10: 30, 12: 31, 16: 143, 17: 20, 18: 19, 19: 17, 20: 18, 23: 16, 29: 23}
_GDB_SIGNALS |= {
    30: 32,
    31: 12,
    32: 77,
    64: 78,
    **{number: number + 12 for number in range(33, 64)},
}
_LINUX_SIGNALS = {_GDB_SIGNALS.get(number, number): number for number in range(65)}


class Control(Enum):
    """Input other than a valid packet: Ctrl-C, a `-` acknowledgement, or a bad packet."""

    INTERRUPT = auto()
    RESEND = auto()
    BAD_CHECKSUM = auto()
    OVERSIZED = auto()


def to_gdb_signal(number: int) -> int:
    return _GDB_SIGNALS.get(number, number)


def from_gdb_signal(number: int) -> int | None:
    return _LINUX_SIGNALS.get(number)


def escape(data: bytes) -> bytes:
    return _NEEDS_ESCAPE.sub(lambda match: bytes((0x7D, match[0][0] ^ 0x20)), data)


def unescape(data: bytes) -> bytes:
    return _ESCAPED.sub(lambda match: bytes((match[1][0] ^ 0x20,)), data)


def frame(payload: bytes) -> bytes:
    """Add `$`, `#` and the checksum. Binary data in `payload` must be escaped already."""
    return b"$%s#%02x" % (payload, sum(payload) & 255)


class PacketReader:
    """An incremental parser. It buffers at most one packet, of up to `MAX_PACKET` bytes."""

    def __init__(self) -> None:
        self._payload: bytearray | None = None
        self._checksum: bytes | None = None
        self._is_oversized = False

    def feed(self, data: bytes) -> list[bytes | Control]:
        found: list[bytes | Control] = []
        at = 0
        while at < len(data):
            if self._payload is None:
                at = self._between_packets(data, at, found)
            elif self._checksum is None:
                at = self._in_payload(self._payload, data, at)
            else:
                self._checksum += data[at : at + 1]
                at += 1
                if len(self._checksum) == 2:
                    found.append(self._finish(bytes(self._payload), self._checksum))
        return found

    def _begin(self) -> None:
        self._payload, self._checksum, self._is_oversized = bytearray(), None, False

    def _between_packets(self, data: bytes, at: int, found: list[bytes | Control]) -> int:
        match = _PACKET_START_OR_CONTROL.search(data, at)
        if match is None:
            return len(data)
        if match[0] == b"$":
            self._begin()
        else:
            found.append(Control.RESEND if match[0] == b"-" else Control.INTERRUPT)
        return match.end()

    def _in_payload(self, payload: bytearray, data: bytes, at: int) -> int:
        match = _PACKET_END.search(data, at)
        payload += data[at : match.start() if match else len(data)]
        if len(payload) > MAX_PACKET:
            self._is_oversized = True
            payload.clear()
        if match is None:
            return len(data)
        if match[0] == b"$":
            # A `$` inside a packet starts a new one; drop the unfinished packet.
            self._begin()
        else:
            self._checksum = b""
        return match.end()

    def _finish(self, payload: bytes, checksum: bytes) -> bytes | Control:
        self._payload = None
        if self._is_oversized:
            return Control.OVERSIZED
        is_intact = checksum.lower() == b"%02x" % (sum(payload) & 255)
        return payload if is_intact else Control.BAD_CHECKSUM
