"""What the kernel does in a call: the facts that a `Signature` can list, and who has which.

The queries read `index.py`, so they import no family. An argument is given by its register,
counted from 0.
"""

from __future__ import annotations

from functools import cache, lru_cache
from typing import TypeVar

from msgspec import Struct

from syscalls import index


class Fact(Struct, frozen=True):
    pass


class Trait(Fact, frozen=True):
    """A fact that needs no details: a call has it or not."""

    name: str


# Moving data.


class Receives(Fact, frozen=True):
    """It takes data from the descriptor in this argument."""

    descriptor: int


class Sends(Fact, frozen=True):
    """It gives data to the descriptor in this argument."""

    descriptor: int


class MessageFlags(Fact, frozen=True):
    """This argument has `MSG_` flags."""

    argument: int


# With this flag, a receive from a stream waits until its buffers are full.
MSG_WAITALL = 0x100


class ReadWriteFlags(Fact, frozen=True):
    """This argument has `RWF_` flags."""

    argument: int


# Each call that sends or receives has one of the next six, which says where the data is.
# Arguments 1 and 2 are its address and its size.
ONE_BUFFER = Trait("ONE_BUFFER")
# Arguments 1 and 2 are an array of struct iovec and its length.
IOVECS = Trait("IOVECS")
# Argument 1 points to a struct msghdr.
MSGHDR = Trait("MSGHDR")
# Arguments 1 and 2 are an array of struct mmsghdr and its length. The result counts messages.
MMSGHDRS = Trait("MMSGHDRS")
# It goes from one descriptor to the other inside the kernel.
BETWEEN_FILES = Trait("BETWEEN_FILES")
# What is sent or received is a request to connect, and no bytes.
CONNECTION = Trait("CONNECTION")
# The kernel may keep using the pages of the data after the call has returned.
LENDS_PAGES = Trait("LENDS_PAGES")

# Waiting.

# How a timeout is given: as an int, or by a pointer. In a `_time64` call, TIMESPEC has 64 bits.
MILLISECONDS, TIMEVAL, TIMESPEC, TIMESPEC64 = "milliseconds", "timeval", "timespec", "timespec64"


class Timeout(Fact, frozen=True):
    """It waits for as long as this argument says, and then fails with `error` or returns 0.

    This is for a relative timeout of which the kernel keeps no deadline across a restart.
    """

    argument: int
    form: str
    error: int = 0


class ResumedTimeout(Fact, frozen=True):
    """It waits for as long as this argument says, and restart_syscall keeps the deadline."""

    argument: int
    form: str


# It overwrites its timeout with the time that is left.
UPDATES_TIMEOUT = Trait("UPDATES_TIMEOUT")
# Its descriptor may be a socket, and then it waits for as long as SO_RCVTIMEO or SO_SNDTIMEO says.
SOCKET_TIMEOUT = Trait("SOCKET_TIMEOUT")
# Arguments 1 to 3 point to sets of as many descriptors as argument 0 says, which a timeout clears.
DESCRIPTOR_SETS = Trait("DESCRIPTOR_SETS")
# Arguments 0 and 1 are an array of struct pollfd and its length.
POLLFDS = Trait("POLLFDS")
# It waits for the descriptors in the epoll set of argument 0.
WAITS_FOR_EPOLL = Trait("WAITS_FOR_EPOLL")
WAITS_FOR_CHILD = Trait("WAITS_FOR_CHILD")
# It returns only after a signal's handler has run.
WAITS_FOR_HANDLER = Trait("WAITS_FOR_HANDLER")

# What a signal does to a call that sleeps. A call has at most one of the next four, and none if
# that depends on its descriptor.
# EINTR, even if no handler runs.
NEVER_RESTARTS = Trait("NEVER_RESTARTS")
# ERESTARTSYS: it is made again, unless a handler without SA_RESTART runs.
RESTARTS = Trait("RESTARTS")
# ERESTARTNOHAND: it is made again, unless any handler runs.
RESTARTS_UNLESS_HANDLED = Trait("RESTARTS_UNLESS_HANDLED")
# ERESTART_RESTARTBLOCK: restart_syscall carries it on, unless any handler runs.
RESUMES_UNLESS_HANDLED = Trait("RESUMES_UNLESS_HANDLED")
# A signal can end it when it has done part of its work, and the result says how much.
CAN_BE_CUT_SHORT = Trait("CAN_BE_CUT_SHORT")
# Making it again after EINTR would do something else.
NOT_REPEATABLE = Trait("NOT_REPEATABLE")

# Results.

# It has no errors. The class `pure` implies this.
CANNOT_FAIL = Trait("CANNOT_FAIL")
# Its result is a saved register or a signal mask, and so can look like any errno.
RETURNS_ANY_BITS = Trait("RETURNS_ANY_BITS")
# Implied by `returns=hex_number`.
RETURNS_ADDRESS = Trait("RETURNS_ADDRESS")

# Descriptors.


class Closes(Fact, frozen=True):
    """It closes the descriptor in this argument, or a range that begins there."""

    descriptor: int


class Creates(Fact, frozen=True):
    """It makes descriptors for a new object that has no path, such as a "pipe" or an "eventfd"."""

    kind: str


# It returns a descriptor for the file that its `pathname` names.
OPENS_PATH = Trait("OPENS_PATH")
# It returns a copy of the descriptor in argument 0.
DUPLICATES = Trait("DUPLICATES")
# It can change the addresses or the state of the socket in argument 0.
CHANGES_SOCKET = Trait("CHANGES_SOCKET")

# Tasks and signals.


class Executes(Fact, frozen=True):
    """It runs the program whose path is in this argument. `argv` and `envp` come next."""

    path: int


class ResourceLimit(Fact, frozen=True):
    """It gets or sets a limit. These arguments name the resource, and point to any new value."""

    resource: int
    new_value: int | None = None


CREATES_TASK = Trait("CREATES_TASK")
ENDS_TASK = Trait("ENDS_TASK")
# `CLONE_` flags say what the new task shares.
TAKES_CLONE_FLAGS = Trait("TAKES_CLONE_FLAGS")
# It can put the caller, or the task that it creates, into other namespaces.
ENTERS_NAMESPACES = Trait("ENTERS_NAMESPACES")
# It returns to other code, on another stack.
REPLACES_REGISTERS = Trait("REPLACES_REGISTERS")
# The mask is still in force after the call.
SETS_SIGNAL_MASK = Trait("SETS_SIGNAL_MASK")
SETS_SIGNAL_ACTION = Trait("SETS_SIGNAL_ACTION")
CAN_INSTALL_FILTER = Trait("CAN_INSTALL_FILTER")
# It gets or sets the CPUs on which a task may run.
CPU_AFFINITY = Trait("CPU_AFFINITY")

# Memory.

# What a buffer is to the kernel. `buffers.Role` explains these.
DATA, PAYLOAD, PINNED, MAPPING = "DATA", "PAYLOAD", "PINNED", "MAPPING"
# Mapping calls round their length up to whole pages.
LARGEST_PAGE = 1 << 16


class Reads(Fact, frozen=True):
    """It reads `count * scale + extra` bytes at `argument`, `count` being an argument too.

    With no size, they are as many as any path has. A size may be too large, but never too small.
    """

    argument: int
    count: int | None = None
    scale: int = 1
    extra: int = 0
    role: str = DATA


class Fills(Reads, frozen=True):
    """It may store there too. With no size, the bytes are as many as any ordinary struct has."""


# It has no buffers. Without this or any buffer, what memory a call uses is not known.
NO_BUFFERS = Trait("NO_BUFFERS")
# Its buffers are all that it needs, but other memory can change through it, then or later.
AFFECTS_OTHER_MEMORY = Trait("AFFECTS_OTHER_MEMORY")
# It stores nothing, but follows pointers that it finds in memory.
READS_ANYWHERE = Trait("READS_ANYWHERE")
# Its last buffer holds the address and the size of a signal mask.
INDIRECT_SIGNAL_MASK = Trait("INDIRECT_SIGNAL_MASK")
# In a 32-bit ABI, argument 0 points to a block with the arguments. The other facts count in that.
PACKED_IN_32_BITS = Trait("PACKED_IN_32_BITS")
MAPS = Trait("MAPS")
UNMAPS = Trait("UNMAPS")
# It sets up or starts I/O for which the kernel uses memory outside any call.
ASYNC_IO = Trait("ASYNC_IO")
COPIES_BETWEEN_PROCESSES = Trait("COPIES_BETWEEN_PROCESSES")

_Detailed = TypeVar("_Detailed", bound=Fact)


def listed(kind: type[_Detailed]) -> list[tuple[str, _Detailed]]:
    """Each fact of this kind, after the name of the call that has it."""
    entries = index.FACTS[kind.__name__].items()
    return [(name, kind(*details)) for details, calls in entries for name in calls.split()]


def by_call(kind: type[_Detailed]) -> dict[str, _Detailed]:
    """The same for a kind of which a call has at most one, which is any but its buffers."""
    return dict(listed(kind))


def _calls(fact: Trait | type[Fact]) -> frozenset[str]:
    if isinstance(fact, Trait):
        return frozenset(index.TRAITS[fact.name].split())
    return frozenset(" ".join(index.FACTS[fact.__name__].values()).split())


@cache
def calls_with(*facts: Trait | type[Fact]) -> frozenset[str]:
    """The calls that have all of these: `calls_with(Sends, IOVECS)`."""
    return frozenset.intersection(*map(_calls, facts))


@cache
def calls_with_any(*facts: Trait | type[Fact]) -> frozenset[str]:
    return frozenset[str]().union(*map(_calls, facts))


@cache
def timed_waits() -> frozenset[str]:
    """The calls that would wait for their whole timeout again, if they were made again."""
    return calls_with(Timeout) - calls_with(UPDATES_TIMEOUT)


@cache
def socket_arguments() -> dict[str, list[tuple[int, bool]]]:
    """For each call with SOCKET_TIMEOUT, its descriptor arguments, and whether each receives."""
    ends = ((by_call(Receives), True), (by_call(Sends), False))
    return {
        name: sorted(
            (facts[name].descriptor, receives) for facts, receives in ends if name in facts
        )
        for name in calls_with(SOCKET_TIMEOUT)
    }


def calls_in_class(name: str) -> frozenset[str]:
    """What `-e trace=%NAME` selects, in all ABIs together."""
    return frozenset(index.CLASSES[name].split())


@cache
def pointer_candidates(word_size: int) -> dict[str, int]:
    """For each call, how many of its first arguments may point to memory that is safe to read."""
    counts = index.POINTER_CANDIDATES[word_size]
    return {name: count for count, calls in counts.items() for name in calls.split()}


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    """The name that a call shares with its twins for wider numbers: `fcntl` for `fcntl64`."""
    return name.removesuffix("_time64").removesuffix("_64").removesuffix("64").removesuffix("32")
