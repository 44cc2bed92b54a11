"""fcntl and ioctl."""

from syscalls.kinds import fcntl, ioctl
from syscalls.scalars import fd
from syscalls.signature import Signature

SIGNATURES = {
    "fcntl": Signature("desc", fd=fd, cmd=fcntl.command, arg=fcntl.argument, returns=fcntl.result),
    "fcntl64": Signature(
        "desc", fd=fd, cmd=fcntl.command, arg=fcntl.argument64, returns=fcntl.result
    ),
    "ioctl": Signature(
        "desc", fd=fd, request=ioctl.request, argp=ioctl.argument, returns=ioctl.result
    ),
}
