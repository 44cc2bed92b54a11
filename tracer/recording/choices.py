"""Which calls to log, and how."""

from __future__ import annotations

from msgspec import Struct

from tracer.recording.selection import ALL_CALLS, NO_CALLS, CallSelection, Selection

DEFAULT_HISTORY = 50


class CallChoices(Struct, frozen=True):
    calls: CallSelection = ALL_CALLS
    statuses: Selection[str] = Selection(inverted=True)
    raw: CallSelection = NO_CALLS
    abridged: CallSelection = ALL_CALLS
    with_structs: CallSelection = ALL_CALLS
    dump_reads: Selection[int] = Selection()
    dump_writes: Selection[int] = Selection()
    with_pc: bool = False
    with_number: bool = False
    # After this many calls, the tracees are let go; 0 for never.
    limit: int = 0
    namespaces: bool = False
    kvm: str | None = None
    # What --secontext has asked for, if it was given.
    contexts: Selection[str] | None = None
