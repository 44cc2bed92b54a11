"""memfd_create and memfd_secret."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.facts import Creates, Reads
from syscalls.families.memfd import tables
from syscalls.pointers import string
from syscalls.scalars import fd, flag_names, flags
from syscalls.shared.bits import join_terms
from syscalls.shared.file_values import always_numbered
from syscalls.signature import Signature
from syscalls.values import Value


def memfd_flags(raw: int, call: Call) -> Value:
    """The size of a huge page is a power of two, whose exponent lies in the top bits."""
    huge = call.abi.constants(tables.MEMFD_HUGE)
    exponent = raw >> huge["MFD_HUGE_SHIFT"] & huge["MFD_HUGE_MASK"]
    terms, rest = flag_names(
        call.abi.constants(tables.MEMFD), raw & (1 << huge["MFD_HUGE_SHIFT"]) - 1
    )
    unknown = [f"{rest:#x}" + ("" if terms else " /* MFD_??? */")] if rest else []
    named = join_terms([*terms, *unknown, *[f"{exponent}<<MFD_HUGE_SHIFT"] * bool(exponent)])
    return always_numbered(named, raw & 0xFFFFFFFF, call) if named.json else named


SIGNATURES = {
    "memfd_create": Signature(
        "desc", Creates("memfd"), Reads(0), name=string, flags=memfd_flags, returns=fd
    ),
    "memfd_secret": Signature("desc", flags=flags(tables.MEMFD_SECRET), returns=fd),
}
