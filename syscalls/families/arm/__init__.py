"""The private calls of 32-bit ARM, whose numbers begin at 0xf0001."""

from __future__ import annotations

from syscalls.facts import NO_BUFFERS
from syscalls.scalars import address_or_zero, hex_number, pointer
from syscalls.signature import Signature

SIGNATURES = {
    **dict.fromkeys(("breakpoint", "usr26", "usr32"), Signature()),
    "cacheflush": Signature(start=pointer, end=pointer, flags=hex_number),
    "set_tls": Signature(NO_BUFFERS, tls=address_or_zero),
    "get_tls": Signature(NO_BUFFERS, returns=hex_number),
}
