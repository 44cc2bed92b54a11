"""memfd_create and memfd_secret."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.families.memfd import tables
from syscalls.pointers import string
from syscalls.scalars import fd, flags
from syscalls.signature import Signature
from syscalls.values import Shown, Value, to_data

_memfd_bits = flags(tables.MEMFD, "MFD_???")


def memfd_flags(raw: int, call: Call) -> Value:
    """The size of a huge page is a power of two, whose exponent lies in the top bits."""
    huge = call.abi.constants(tables.MEMFD_HUGE)
    exponent = raw >> huge["MFD_HUGE_SHIFT"] & huge["MFD_HUGE_MASK"]
    rest = raw & (1 << huge["MFD_HUGE_SHIFT"]) - 1
    bits = _memfd_bits(rest, call)
    if not exponent:
        return bits
    size = f"{exponent}<<MFD_HUGE_SHIFT"
    return Shown(f"{bits}|{size}" if rest else size, [*to_data(bits), size])


SIGNATURES = {
    "memfd_create": Signature("desc", name=string, flags=memfd_flags, returns=fd),
    "memfd_secret": Signature("desc", flags=flags(tables.MEMFD_SECRET), returns=fd),
}
