"""What the flags ask BPF to copy of each logged call, besides the buffers in its arguments."""

from __future__ import annotations

from msgspec import Struct


class Copies(Struct, frozen=True, kw_only=True):
    # How many iovecs or messages of an array, and how many bytes of each buffer. 0 if no call
    # that has any is decoded.
    most_items: int = 0
    most_bytes: int = 0
    # The `detail` with which descriptors are named.
    fd_detail: int = 0
    # Whether the thread's name is shown, and whether process ids are looked up.
    has_command: bool = False
    names_processes: bool = False
    # Whether the general registers are, for the stack of a call that blocks.
    has_registers: bool = False
