"""The `O_` and `AT_` flags, which calls of many families take."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.scalars import flags, mode
from syscalls.values import OMITTED, Value

_ACCESS_MODE = ("file.access_modes", 3)

open_flags = flags("file.open", field=_ACCESS_MODE)
open_flags64 = flags("file.open", field=_ACCESS_MODE, bits=64)
# The same flags where there is no access mode: `O_NONBLOCK|O_CLOEXEC`, or `0`.
cloexec_flags = flags("file.open", "O_???")
at_flags = flags("file.at", "AT_???")


def creates(open_bits: int, call: Call) -> bool:
    known = call.abi.constants("file.open")
    return bool(open_bits & (known["O_CREAT"] | known["__O_TMPFILE"]))


def creation_mode(flags_index: int) -> Kind:
    """A mode that counts only if the flags in that argument ask for a new file."""

    def decode(raw: int, call: Call) -> Value:
        return mode(raw, call) if creates(call.raw[flags_index], call) else OMITTED

    return decode
