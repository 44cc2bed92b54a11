"""pidfd_open, pidfd_getfd and process_mrelease."""

from __future__ import annotations

from syscalls.facts import NO_BUFFERS, Creates
from syscalls.families.pidfd import tables
from syscalls.scalars import fd, flags, hex32, their_fd, tid
from syscalls.signature import Signature

SIGNATURES = {
    "pidfd_open": Signature(
        "desc",
        Creates("pidfd"),
        NO_BUFFERS,
        pid=tid,
        flags=flags(tables.PIDFD, "PIDFD_???"),
        returns=fd,
    ),
    "pidfd_getfd": Signature(
        "desc", NO_BUFFERS, pidfd=fd, targetfd=their_fd(0, "pidfd"), flags=hex32, returns=fd
    ),
    "process_mrelease": Signature("desc", pidfd=fd, flags=hex32),
}
