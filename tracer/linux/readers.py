"""Which processes read what we write, directly or further down a pipeline."""

from __future__ import annotations

import os
from collections.abc import Iterable

from tracer.linux import procfs

# A server can have a great many descriptors, and a reader's input is among its first.
_MOST_DESCRIPTORS = 64


def readers_of(descriptors: Iterable[int], candidates: Iterable[int]) -> set[int]:
    """`descriptors` are our own. Only pipes and files are followed."""
    written = {name for fd in descriptors if (name := _channel("self", fd))}
    opened = {pid: _channels(pid) for pid in candidates} if written else {}
    readers: set[int] = set()
    while fresh := [pid for pid in opened if pid not in readers and _reads(pid, opened, written)]:
        readers.update(fresh)
        written.update(opened[pid][1] for pid in fresh if 1 in opened[pid])
    return readers


def _channel(pid: int | str, fd: int) -> bytes | None:
    name = procfs.link(pid, f"fd/{fd}") or b""
    return name if name.startswith((b"pipe:", b"/")) and not name.startswith(b"/dev/") else None


def _channels(pid: int) -> dict[int, bytes]:
    lowest = sorted(map(int, procfs.descriptors(pid)))[:_MOST_DESCRIPTORS]
    return {fd: name for fd in lowest if (name := _channel(pid, fd))}


def _reads(pid: int, opened: dict[int, dict[int, bytes]], written: set[bytes]) -> bool:
    shared = (fd for fd, name in opened[pid].items() if name in written)
    modes = (int(procfs.fdinfo(pid, fd).get("flags", "1"), 8) & os.O_ACCMODE for fd in shared)
    return os.O_RDONLY in modes
