"""What is copied of a call, so that its decoder can run after the thread has left."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from msgspec import Struct

from syscalls.call import NETLINK_ONLY, Tracee

MOST_PIECES = 8
LARGEST_PIECE = 1 << 14
# These follow a call's six arguments: its result, and for descriptors also the current directory.
RESULT, CURRENT_DIRECTORY = 6, 7
# Lower numbers are no addresses, and nothing is copied for them.
LOWEST_ADDRESS = 4096
ANY_COMMAND = (1 << 64) - 1
# A copied descriptor. It gives what `describe_fd` would have, for a `detail`.
Description = Callable[[int], bytes | None]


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
    # The other registers hold leftovers, which would make equal calls look different.
    argument_count: int = 0
    # If its first argument is a socket, the argument that has its flags. The plan then holds
    # neither for netlink nor under MSG_TRUNC.
    socket_flags: int | None = None
    # Whether its iovecs and messages are copied too, as its facts describe them.
    follows_pointers: bool = False
    # Bit N is set if the descriptor in argument N is named, at the entry and at the exit.
    entry_descriptors: int = 0
    exit_descriptors: int = 0
    # The offset of a pointer in its first piece, which must be null for the plan to hold.
    null_pointer: int = 0


class Capture(Struct, eq=False, gc=False):
    """Stands in for the thread. `pieces` has the bytes at each address."""

    pieces: dict[int, bytes]
    descriptors: dict[int, Description]
    # A decoder has asked for something that was not copied, and so has shown less than it could.
    has_missed: bool = False
    interrupted_name: None = None
    # The live thread. No plan foresees the id in a netlink address, or a siginfo's descriptor.
    thread: Tracee | None = None

    def read(self, address: int, size: int) -> bytes:
        piece = self.pieces.get(address)
        if piece is not None:
            return piece[:size]
        for start, piece in self.pieces.items():
            if start <= address <= start + len(piece):
                return piece[address - start : address - start + size]
        self.has_missed |= address >= LOWEST_ADDRESS
        return b""

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        if detail == NETLINK_ONLY:
            return None
        if description := self.descriptors.get(fd):
            return description(detail)
        self.has_missed = True
        return self.thread.describe_fd(fd, detail) if self.thread else None

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> None:
        self.has_missed = True

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[bytes | None, int | None]:
        self.has_missed = True
        return self.thread.describe_pid(number, role, detail) if self.thread else (None, None)
