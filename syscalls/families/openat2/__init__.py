"""openat2 and `struct open_how`."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call
from syscalls.facts import OPENS_PATH, Reads
from syscalls.families.openat2 import tables
from syscalls.scalars import fd, flags, number
from syscalls.shared.open_flags import at_signature, creates, open_flags64
from syscalls.shared.versioned import extensible_struct
from syscalls.values import OMITTED, Shown, Value

_resolve_flags = flags(tables.RESOLVE, "RESOLVE_???", bits=64)


def _open_how(members: Fields, call: Call) -> dict[str, Value]:
    mode = members["mode"]
    has_mode = mode or creates(members["flags"], call)
    return {
        "flags": open_flags64(members["flags"], call),
        "mode": Shown(f"0{mode:02o}", mode) if has_mode else OMITTED,
        "resolve": _resolve_flags(members["resolve"], call),
    }


open_how = extensible_struct(tables.open_how, 3, _open_how)


SIGNATURES = {
    "openat2": at_signature(OPENS_PATH, Reads(1), Reads(2), how=open_how, size=number, returns=fd),
}
