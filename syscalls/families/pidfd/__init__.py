"""pidfd_open, pidfd_getfd and process_mrelease."""

from __future__ import annotations

from syscalls.call import Call, Later
from syscalls.families.pidfd import tables
from syscalls.scalars import fd, flags, hex32, int32
from syscalls.signature import Signature
from syscalls.values import Descriptor, Value


def copied_fd(raw: int, call: Call) -> Value:
    """`targetfd` belongs to another process, so `-y` describes the returned duplicate instead."""
    theirs = int32(raw, call)
    if not call.options.fd_detail:
        return theirs

    def finish(call: Call) -> Value:
        if call.error:
            return theirs
        return Descriptor(theirs, call.tracee.describe_fd(call.result, call.options.fd_detail))

    return Later(finish, theirs)


SIGNATURES = {
    "pidfd_open": Signature("desc", pid=int32, flags=flags(tables.PIDFD, "PIDFD_???"), returns=fd),
    "pidfd_getfd": Signature("desc", pidfd=fd, targetfd=copied_fd, flags=hex32, returns=fd),
    "process_mrelease": Signature("desc", pidfd=fd, flags=hex32),
}
