"""Calls that are obsolete or were never implemented."""

from __future__ import annotations

from syscalls.abi import I386
from syscalls.pointers import buffer, out, path, returned
from syscalls.scalars import at, hex_number, number, pair, pointer
from syscalls.signature import Signature

# Calls that no current program makes: their parameters, all shown as bare numbers.
_OBSOLETE = {
    "afs_syscall": "arg0 arg1 arg2 arg3 arg4",
    "bdflush": "func data",
    "create_module": "name size",
    "epoll_ctl_old": "epfd op fd event",
    "epoll_wait_old": "epfd events maxevents timeout",
    "ftime": "",
    "get_kernel_syms": "table",
    "gtty": "fd argp",
    "idle": "",
    "lock": "",
    "mpx": "",
    "nfsservctl": "cmd argp resp",
    "oldolduname": "buf",
    "olduname": "buf",
    "prof": "",
    "profil": "buf bufsiz offset scale",
    "query_module": "name which buf bufsize ret",
    "security": "id call args",
    "stty": "fd argp",
    "sysfs": "option arg1 arg2",
    "tuxcall": "arg0 arg1 arg2",
    "ulimit": "cmd newlimit",
    "vm86": "fn v86 arg2 arg3 arg4",
    "vm86old": "info",
    "vserver": "arg0 arg1 arg2 arg3 arg4",
}
_streams_message = Signature(
    "network", **dict.fromkeys(("fildes", "ctlptr", "dataptr", "band", "flags"), hex_number)
)


SIGNATURES = {
    **{
        name: Signature(**dict.fromkeys(parameters.split(), hex_number))
        for name, parameters in _OBSOLETE.items()
    },
    "_sysctl": Signature(args=pointer),
    "break": Signature("memory"),
    "getpmsg": _streams_message,
    "putpmsg": _streams_message,
    "uselib": Signature("file", library=path),
    "lookup_dcookie": Signature(cookie=number, buffer=out(buffer(returned)), len=number),
}


OVERRIDES = {
    I386: {
        "lookup_dcookie": Signature(
            cookie=pair(0, number), buffer=at(2, out(buffer(returned))), len=at(3, number)
        ),
    }
}
