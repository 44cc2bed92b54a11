"""Copies of the memory that a call's decoder reads, so that it can run after the thread has left.

A plan is found by running the decoder itself on made-up arguments, and noting what it reads.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from msgspec import Struct

from syscalls.abi import Abi
from syscalls.buffers import Buffer, direct_buffers
from syscalls.call import NETLINK_ONLY, Call, Options
from syscalls.decoder import decode_entry, decode_exit, decode_result
from syscalls.pointers import PATH_MAX
from syscalls.signature import Signature
from syscalls.values import Bytes

MOST_PIECES = 8
LARGEST_PIECE = 1 << 14
# As a piece's `counter`: the call's result, which follows its six arguments.
RESULT = 6
# Lower numbers are no addresses, and nothing is copied for them.
LOWEST_ADDRESS = 4096
ANY_COMMAND = (1 << 64) - 1

_SPACING = 1 << 24
_SCALARS = (0, 1, 2, 3, 4, 8, 16, 128, LARGEST_PIECE + 1)
_CONTENTS = (b"\0", b"\1\0\0\0", b"\x80\0\0\0", b"a", b"\xff")
# The calls whose second argument is a command that decides which others are pointers, each with
# the bits above the sixth that a command can have.
_COMMAND_CALLS = {"fcntl": (0, 1024), "futex": (0, 128)}


class Piece(NamedTuple):
    """`min(counter * scale + extra, most)` bytes at an argument, or a string and its NUL."""

    argument: int
    at_exit: bool
    is_string: bool
    counter: int | None
    scale: int
    extra: int
    most: int
    # Whether the call may store there, so that its exit is too late to read what it was given.
    is_overwritten: bool
    # Whether it is read at the exit of a call that has failed, too.
    after_errors: bool
    # Bit N is set if it is read when the second argument is N, modulo 64.
    commands: int


class Plan(NamedTuple):
    pieces: tuple[Piece, ...] = ()
    # Its first argument is a socket, and the plan holds neither for netlink nor under MSG_TRUNC.
    checks_netlink: bool = False


class Capture(Struct, eq=False, gc=False):
    """Stands in for the thread. `pieces` has the bytes at each address."""

    pieces: dict[int, bytes]
    # A decoder has asked for memory that was not copied, and so has shown an address.
    has_missed: bool = False
    interrupted_name: None = None

    def read(self, address: int, size: int) -> bytes:
        piece = self.pieces.get(address)
        if piece is not None:
            return piece[:size]
        for start, piece in self.pieces.items():
            if start <= address <= start + len(piece):
                return piece[address - start : address - start + size]
        self.has_missed |= address >= LOWEST_ADDRESS
        return b""

    def describe_fd(self, fd: int, detail: int) -> None:
        return None

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> None:
        return None

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[None, None]:
        return None, None


def plan_for(abi: Abi, name: str, signature: Signature, options: Options) -> Plan | None:
    """None if the decoder follows pointers in memory, or asks about more than memory."""
    buffers = direct_buffers(abi).get(name)
    if buffers is None:
        return None
    probe = _Probe(buffers)
    for arguments, result, content in _trials(name, buffers):
        probe.run(signature, Call(abi, arguments, probe, options, 0), result, content)
        if probe.is_unplannable:
            return None
    pieces = tuple(use.piece(name in _COMMAND_CALLS) for _, use in sorted(probe.uses.items()))
    return Plan(pieces, probe.checks_netlink) if len(pieces) <= MOST_PIECES else None


def _trials(name: str, buffers: Sequence[Buffer]) -> Iterator[tuple[tuple[int, ...], int, bytes]]:
    def with_pointers(scalar: int) -> list[int]:
        arguments = [scalar] * 6
        for buffer in buffers:
            arguments[buffer.argument] = (buffer.argument + 1) * _SPACING
        return arguments

    if name in _COMMAND_CALLS:
        for high, low, result in product(_COMMAND_CALLS[name], range(64), (0, -1)):
            arguments = with_pointers(1)
            arguments[1] = high + low
            yield tuple(arguments), result, _CONTENTS[1]
        return
    for scalar, content in product(_SCALARS, _CONTENTS if buffers else _CONTENTS[:1]):
        # Long arrays are slow to decode, and one is enough to find how far they are read.
        if scalar < 128 or content == b"a":
            for result in {-1, 0, 1, scalar}:
                yield tuple(with_pointers(scalar)), result, content


class _Use:
    """What the trials have shown of one buffer, at the entry or at the exit."""

    def __init__(self, buffer: Buffer, at_exit: bool) -> None:
        self.buffer, self.at_exit = buffer, at_exit
        self.reach = self.commands = 0
        self.is_bytes = self.after_errors = False
        self.fits_result = at_exit

    def note(self, reach: int, call: Call) -> None:
        self.reach = max(self.reach, reach)
        self.commands |= 1 << (call.raw[1] & 63)
        self.after_errors |= bool(call.error)
        self.fits_result &= 0 < reach <= call.result * self.buffer.scale + self.buffer.extra

    def piece(self, has_commands: bool) -> Piece:
        buffer = self.buffer
        is_string = self.is_bytes and buffer.counter is None and not buffer.written
        counter, scale, extra, most = buffer.counter, buffer.scale, buffer.extra, self.reach
        if counter is None:
            extra = most = PATH_MAX if is_string else self.reach
        else:
            counter = RESULT if self.fits_result else counter
            # Only -s bounds what is read of a counted buffer whatever it holds.
            most = most if self.is_bytes and not extra else LARGEST_PIECE + 1
        commands = self.commands if has_commands else ANY_COMMAND
        shape = (counter, scale, extra, most)
        return Piece(
            buffer.argument,
            self.at_exit,
            is_string,
            *shape,
            buffer.written,
            self.after_errors,
            commands,
        )


class _Probe:
    """A made-up thread, whose memory is one pattern over and over."""

    interrupted_name = None

    def __init__(self, buffers: Sequence[Buffer]) -> None:
        self._buffers = {buffer.argument + 1: buffer for buffer in buffers}
        self.uses: dict[tuple[bool, int], _Use] = {}
        self.is_unplannable = self.checks_netlink = False

    def run(self, signature: Signature, call: Call, result: int, content: bytes) -> None:
        self._call, self._content, self._at_exit = call, content, False
        entry = decode_entry(signature, call)
        call.result, call.error, self._at_exit = result, int(result < 0), True
        if result >= 0:
            decode_result(signature, call)
        for at_exit, values in ((False, entry), (True, decode_exit(call, entry))):
            for index, value in enumerate(values):
                if isinstance(value, Bytes) and (use := self.uses.get((at_exit, index))):
                    use.is_bytes = True

    def read(self, address: int, size: int) -> bytes:
        number, offset = divmod(address, _SPACING)
        buffer = self._buffers.get(number)
        if buffer is None:
            self.is_unplannable |= address >= LOWEST_ADDRESS
            return b""
        key = (self._at_exit, buffer.argument)
        use = self.uses.get(key) or self.uses.setdefault(key, _Use(buffer, self._at_exit))
        if size:
            use.note(offset + size, self._call)
        if offset + size > LARGEST_PIECE + 1:
            return b""
        return (self._content * size)[:size]

    def describe_fd(self, fd: int, detail: int) -> None:
        self.checks_netlink = True
        self.is_unplannable |= detail != NETLINK_ONLY or fd != self._call.raw[0]

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> None:
        self.is_unplannable = True

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[None, None]:
        self.is_unplannable = True
        return None, None
