"""The machine as a whole, and the calls that are obsolete or were never implemented."""

from syscalls.kinds import machine, quota
from syscalls.kinds.by_operation import selected
from syscalls.pointers import StructOf, array, buffer, out, path, returned, string
from syscalls.scalars import (
    at,
    enum,
    fd,
    flags,
    hex_number,
    int32,
    number,
    omitted,
    pair,
    pointer,
    uint32,
)
from syscalls.signature import Signature

_magic = enum("system.reboot_magic", "LINUX_REBOOT_MAGIC_???")
_segment = StructOf(
    "system.kexec_segment", {"buf": pointer, "bufsz": number, "mem": pointer, "memsz": number}
)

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
    "uname": Signature(buf=out(machine.names)),
    "sysinfo": Signature(info=out(machine.figures)),
    "getrandom": Signature(
        buf=out(machine.random_bytes), buflen=number, flags=flags("system.random", "GRND_???")
    ),
    "sethostname": Signature(name=machine.host_name, len=uint32),
    "setdomainname": Signature(name=machine.host_name, len=uint32),
    "syslog": Signature(type=machine.log_action, bufp=machine.log_buffer, len=machine.log_length),
    "reboot": Signature(
        magic=_magic,
        magic2=_magic,
        cmd=enum("system.reboot_commands", "LINUX_REBOOT_CMD_???"),
        arg=selected(2, "system.reboot_commands", {"LINUX_REBOOT_CMD_RESTART2": string}, omitted),
    ),
    "kexec_load": Signature(
        entry=pointer, nr_segments=number, segments=array(_segment, 1), flags=machine.kexec_flags
    ),
    "kexec_file_load": Signature(
        "desc",
        kernel_fd=fd,
        initrd_fd=fd,
        cmdline_len=number,
        cmdline=buffer(2),
        flags=flags("system.kexec_file", "KEXEC_FILE_???"),
    ),
    "init_module": Signature(module_image=pointer, len=number, param_values=string),
    "finit_module": Signature(
        "desc", fd=fd, param_values=string, flags=flags("system.module_init", "MODULE_INIT_???")
    ),
    "delete_module": Signature(name=string, flags=flags("system.module_delete", "O_???")),
    "swapon": Signature("file", path=path, swapflags=machine.swap_flags),
    "swapoff": Signature("file", path=path),
    "acct": Signature("file", filename=path),
    "quotactl": Signature("file", cmd=quota.command, special=path, **quota.arguments(0)),
    "quotactl_fd": Signature("desc", fd=fd, cmd=quota.command, **quota.arguments(1)),
    "vhangup": Signature(),
    "iopl": Signature(level=int32),
    "ioperm": Signature(from_=hex_number, num=hex_number, turn_on=int32),
    # Only the kernel's own trampolines make these two.
    "uprobe": Signature(),
    "uretprobe": Signature(),
}

OVERRIDES = {
    "i386": {
        "lookup_dcookie": Signature(
            cookie=pair(0, number), buffer=at(2, out(buffer(returned))), len=at(3, number)
        )
    }
}
