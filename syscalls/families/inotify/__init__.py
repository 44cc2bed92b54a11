"""The inotify calls."""

from __future__ import annotations

from syscalls.facts import NO_BUFFERS, Creates, Reads
from syscalls.families.inotify import tables
from syscalls.scalars import fd, flags, int32
from syscalls.shared.file_values import path_from
from syscalls.signature import Signature

SIGNATURES = {
    "inotify_init": Signature("desc", Creates("inotify"), NO_BUFFERS, returns=fd),
    "inotify_init1": Signature(
        "desc",
        Creates("inotify"),
        NO_BUFFERS,
        flags=flags(tables.INOTIFY_INIT, "IN_???"),
        returns=fd,
    ),
    "inotify_add_watch": Signature(
        "desc file", Reads(1), fd=fd, pathname=path_from(None), mask=flags(tables.INOTIFY, "IN_???")
    ),
    "inotify_rm_watch": Signature("desc", NO_BUFFERS, fd=fd, wd=int32),
}
