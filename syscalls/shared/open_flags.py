"""The `O_` and `AT_` flags, and the leading arguments of the `*at` calls."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.facts import Fact
from syscalls.pointers import path
from syscalls.scalars import dirfd, flags, mode
from syscalls.shared import file_tables
from syscalls.signature import Signature
from syscalls.values import OMITTED, Value

_ACCESS_MODE = (file_tables.ACCESS_MODES, 3)

open_flags = flags(file_tables.OPEN, field=_ACCESS_MODE)
open_flags64 = flags(file_tables.OPEN, field=_ACCESS_MODE, bits=64)
# The same flags where there is no access mode: `O_NONBLOCK|O_CLOEXEC`, or `0`.
cloexec_flags = flags(file_tables.OPEN, "O_???")
at_flags = flags(file_tables.AT, "AT_???")
# For the calls whose flags only say how to look the file up.
lookup_flags = flags(file_tables.AT_LOOKUP, "AT_???")


def creates(open_bits: int, call: Call) -> bool:
    known = call.abi.constants(file_tables.OPEN)
    return bool(open_bits & (known["O_CREAT"] | known["__O_TMPFILE"]))


def creation_mode(flags_index: int) -> Kind:
    """A mode, shown only if argument `flags_index` has O_CREAT or O_TMPFILE."""

    def decode(raw: int, call: Call) -> Value:
        return mode(raw, call) if creates(call.raw[flags_index], call) else OMITTED

    return decode


def at_signature(*facts: Fact, **rest: Kind) -> Signature:
    """The signature of an `*at` call: `dirfd` and `pathname`, followed by `rest`."""
    return Signature("desc file", *facts, dirfd=dirfd, pathname=path, **rest)
