"""Turn the chunks that BPF has copied of a call into what its decoder reads."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache, partial

from syscalls.capture import Capture
from syscalls.scalars import signed
from tracer.bpf import entries


def add_memory(copy: Capture, address: int, data: bytes) -> None:
    """Two arguments can point to the same place."""
    if len(data) > len(copy.pieces.get(address, b"")):
        copy.pieces[address] = data


def add_chunks(
    chunks: Iterable[tuple[int, int, bytes]], word_size: int, before: Capture, after: Capture
) -> bytes | None:
    """Add each to the copy of the entry or of the exit. Gives the thread's name, if it is there."""
    command = None
    for kind, key, data in chunks:
        copy, kind = after if kind & entries.AT_EXIT else before, kind & ~entries.AT_EXIT
        if kind == entries.MEMORY:
            add_memory(copy, key, data)
        elif kind == entries.DESCRIPTOR:
            copy.descriptors[signed(key, 32)] = partial(_name_of, data)
        elif kind == entries.NAME_LENGTHS:
            add_memory(copy, key, entries.message_headers(data, word_size))
        else:
            command = data.partition(b"\0")[0]
    return command


@lru_cache(maxsize=256)
def _name_of(copy: bytes, detail: int) -> bytes | None:
    from tracer.bpf.descriptor_names import name_of

    return name_of(copy, detail)
