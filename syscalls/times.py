"""The time structs that many families take."""

from __future__ import annotations

from syscalls.pointers import StructOf
from syscalls.scalars import number

# Of the ABI's own word size; the `_time64` calls of a 32-bit ABI take `timespec64`.
timespec = StructOf("common.timespec", {"tv_sec": number, "tv_nsec": number})
timespec64 = StructOf("common.timespec64", {"tv_sec": number, "tv_nsec": number})
timeval = StructOf("common.timeval", {"tv_sec": number, "tv_usec": number})
