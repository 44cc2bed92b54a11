"""Turn the chunks that BPF has copied of a call into what its decoder reads."""

from __future__ import annotations

from functools import lru_cache, partial

from syscalls.capture import Capture
from syscalls.scalars import signed
from tracer.bpf.entries import (
    AT_EXIT,
    COMMAND,
    DESCRIPTOR,
    NAME_LENGTHS,
    chunks_in,
    message_headers,
)


def add_chunks(chunks: bytes, word_size: int, before: Capture, after: Capture) -> bytes | None:
    """Add each to the copy of the entry or of the exit. Gives the thread's name, if it is there."""
    command = None
    for kind, key, data in chunks_in(chunks):
        copy, kind = after if kind & AT_EXIT else before, kind & ~AT_EXIT
        if kind == DESCRIPTOR:
            copy.descriptors[signed(key, 32)] = partial(_name_of, data)
        elif kind == COMMAND:
            command = data.partition(b"\0")[0]
        else:
            data = message_headers(data, word_size) if kind == NAME_LENGTHS else data
            if key not in copy.pieces or len(data) > len(copy.pieces[key]):
                copy.pieces[key] = data
    return command


@lru_cache(maxsize=256)
def _name_of(copy: bytes, detail: int) -> bytes | None:
    from tracer.bpf.descriptors.names import name_of

    return name_of(copy, detail)
