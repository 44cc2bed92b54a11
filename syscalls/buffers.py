"""The buffers of each call, with their sizes worked out from its `Reads` and `Fills` facts."""

from __future__ import annotations

from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from syscalls.abi import Abi
from syscalls.facts import (
    AFFECTS_OTHER_MEMORY,
    NO_BUFFERS,
    PACKED_IN_32_BITS,
    Fills,
    Reads,
    calls_with,
    listed,
)

_PATH = 4096
_STRUCT = 512


class Role(Enum):
    # Only its bytes matter, so a copy elsewhere would do as well.
    DATA = auto()
    # Data too. The kernel reads none of it, and fills as many bytes as the call's result says.
    PAYLOAD = auto()
    # The address matters, or the argument may be no pointer at all.
    PINNED = auto()
    # A futex word that the kernel does not change, and needs only until the thread sleeps.
    FUTEX_KEY = auto()
    # The call changes what is mapped there, or how.
    MAPPING = auto()


class Buffer(NamedTuple):
    """`argument` points to `counter * scale + extra` bytes, `counter` being an argument too."""

    written: bool
    argument: int
    counter: int | None
    scale: int
    extra: int
    role: Role = Role.DATA

    @classmethod
    def of(cls, fact: Reads) -> Buffer:
        written = isinstance(fact, Fills)
        usual = 0 if fact.count is not None else _STRUCT if written else _PATH
        return cls(
            written, fact.argument, fact.count, fact.scale, fact.extra or usual, Role[fact.role]
        )


@cache
def declared_buffers(abi: Abi) -> dict[str, tuple[Buffer, ...]]:
    """The calls whose buffers are known, each with those in the order of its arguments."""
    found: dict[str, tuple[Buffer, ...]] = dict.fromkeys(sorted(calls_with(NO_BUFFERS)), ())
    for name, fact in sorted(listed(Reads) + listed(Fills), key=lambda entry: entry[1].argument):
        found[name] = (*found.get(name, ()), Buffer.of(fact))
    packed = calls_with(PACKED_IN_32_BITS) if abi.word_size == 4 else ()
    return {name: buffers for name, buffers in found.items() if name not in packed}


@cache
def direct_buffers(abi: Abi) -> dict[str, tuple[Buffer, ...]]:
    """The same, for the calls that affect no memory but those buffers."""
    indirect = calls_with(AFFECTS_OTHER_MEMORY)
    return {name: found for name, found in declared_buffers(abi).items() if name not in indirect}
