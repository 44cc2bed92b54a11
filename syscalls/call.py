"""A system call in progress: its registers, its thread and the decoding options."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, Protocol

from msgspec import Struct
from msgspec.structs import force_setattr, replace

from syscalls.quoting import HEX_NEVER
from syscalls.values import Decoded, Value

if TYPE_CHECKING:
    from syscalls.abi import Abi


# Bits of the `detail` of `describe_fd`, as `--decode-fds` names them.
FD_DETAILS = {"path": 1, "socket": 2, "dev": 4, "eventfd": 8, "pidfd": 16, "signalfd": 32}
# Bits of the `detail` of `describe_pid`, as `--decode-pids` names them.
PID_DETAILS = {"comm": 1, "pidns": 2}
# How `-X` has text show a named constant: by its name, its number, or both.
ABBREV, RAW, VERBOSE = range(3)
# As the `detail` of `describe_fd`: describe only netlink sockets, which is much cheaper.
NETLINK_ONLY = -1
# With this flag, what a receiving call has written depends on its socket's protocol.
MSG_TRUNC = 0x20


class Tracee(Protocol):
    """The thread that makes the call."""

    @property
    def interrupted_name(self) -> str | None:
        """The name of the call that `restart_syscall` would resume."""

    def read(self, address: int, size: int) -> bytes:
        """Read its memory. The result is short if the range runs into unmapped memory."""

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        """What a descriptor (or AT_FDCWD) refers to."""

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> bytes | None:
        """A descriptor of the thread that it knows by the id ("tid") or the "pidfd" `owner`."""

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[bytes | None, int | None]:
        """For a pid, tid, pgid or sid as it sees it: its command, and our id if that differs."""


class Options(Struct, frozen=True):
    """How much to decode."""

    string_limit: int = 32
    verbose: bool = False
    # JSON gets every member of a struct, also those that text abbreviates.
    whole_structs: bool = False
    hexadecimal: int = HEX_NEVER
    fd_detail: int = 0
    # `-P` must tell descriptors from other numbers.
    mark_descriptors: bool = False
    pid_detail: int = 0
    constants: int = ABBREV

    def __post_init__(self) -> None:
        force_setattr(self, "whole_structs", self.whole_structs or self.verbose)
        force_setattr(self, "mark_descriptors", self.mark_descriptors or bool(self.fd_detail))

    def with_verbosity(self, verbose: bool) -> Options:
        return replace(self, verbose=verbose, whole_structs=self.whole_structs or verbose)


class Call(Struct, eq=False, gc=False):
    """`raw` holds the six argument registers, unsigned. `result` is signed, and set on exit."""

    abi: Abi
    raw: tuple[int, ...]
    tracee: Tracee
    options: Options
    stack_pointer: int
    result: int = 0
    error: int = 0
    # If `-e verbose=` leaves the call out, `tracee` has no memory, and strings come from this one.
    strings_only: Tracee | None = None

    if TYPE_CHECKING:

        def read(self, address: int, size: int) -> bytes: ...

    else:
        # Returns the tracee's bound method, which saves a Python frame on every read.
        read = property(attrgetter("tracee.read"))

    def read_string(self, address: int, size: int) -> bytes:
        """For text, plain bytes and the like, which show whatever `-e verbose=` says."""
        return (self.strings_only or self.tracee).read(address, size)

    def abridged(self) -> Call:
        """The same call, decoded without `-v`."""
        return replace(self, options=self.options.with_verbosity(False))


# A kind is a decoder: it turns a raw argument, struct member or return value into a `Value`.
Kind = Callable[[int, Call], Value]


class Later(Decoded):
    """What a kind returns for an argument that can be decoded only when the call has ended.

    `finish` decodes it at the exit stop. `meanwhile` is shown if the call never returns.
    """

    finish: Callable[[Call], Value]
    meanwhile: Value

    def parts(self) -> tuple[Value]:
        return (self.meanwhile,)


def abandon(values: list[Value]) -> list[Value]:
    """The arguments to show for a call that never returned: each `Later` gives its fallback."""
    return [value.meanwhile if isinstance(value, Later) else value for value in values]
