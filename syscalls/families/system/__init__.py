"""The machine as a whole: uname, sysinfo, getrandom, syslog, reboot, modules and swap."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.families.system import tables
from syscalls.pointers import (
    Chars,
    Element,
    Scalar,
    StructOf,
    array,
    buffer,
    in_hexadecimal,
    out,
    path,
    returned,
    sized,
    string,
)
from syscalls.scalars import enum, fd, flags, hex_number, int32, number, omitted, pointer, uint32
from syscalls.shared.bits import enum_term, flag_terms, join_terms, number_with_name
from syscalls.shared.by_operation import by_command, each
from syscalls.signature import Signature
from syscalls.values import Array, Shown, Value, address

_LONGEST_HOST_NAME = 64
_KEXEC_MACHINE = 0xFFFF0000
_LOG_READS = "SYSLOG_ACTION_READ SYSLOG_ACTION_READ_ALL SYSLOG_ACTION_READ_CLEAR"
_LOG_LEVEL = "SYSLOG_ACTION_CONSOLE_LEVEL"


class _Words(Element):
    def from_bytes(self, data: bytes, call: Call) -> Value:
        word, size = Scalar(None), call.abi.word_size
        return Array([word.from_bytes(data[i : i + size], call) for i in range(0, len(data), size)])


_NAMES = ("sysname", "nodename", "release", "version", "machine", "domainname")
_SYSINFO_COUNTS = "totalram freeram sharedram bufferram totalswap freeswap procs totalhigh freehigh"

names = StructOf(tables.new_utsname, dict.fromkeys(_NAMES, Chars()), _NAMES[:2])
sysinfo = StructOf(
    tables.sysinfo,
    {
        "uptime": number,
        "loads": _Words(),
        **dict.fromkeys(_SYSINFO_COUNTS.split(), number),
        "mem_unit": number,
    },
)


def random_bytes(raw: int, call: Call) -> Value:
    return in_hexadecimal(sized(raw, returned(call), call))


def host_name(raw: int, call: Call) -> Value:
    size = call.raw[1] & 0xFFFFFFFF
    return address(raw) if size > _LONGEST_HOST_NAME else sized(raw, size, call)


def kexec_flags(raw: int, call: Call) -> Value:
    machine = enum_term(tables.KEXEC_MACHINES, raw & _KEXEC_MACHINE, "KEXEC_ARCH_???", call)
    return join_terms([machine, *flag_terms(tables.KEXEC, raw & ~_KEXEC_MACHINE, call)])


def swap_flags(raw: int, call: Call) -> Value:
    priority = raw & call.abi.constants(tables.SWAP_FIELDS)["SWAP_FLAG_PRIO_MASK"]
    terms = flag_terms(tables.SWAP, raw & 0xFFFFFFFF ^ priority, call)
    return Shown("|".join([*terms, str(priority)]), [*terms, str(priority)] if priority else terms)


def _by_log_action(reading: Kind, setting_level: Kind, unknown: Kind) -> Kind:
    kinds = each((_LOG_READS, reading), (_LOG_LEVEL, setting_level))
    return by_command(0, tables.LOG_ACTIONS, kinds, omitted, unknown)


log_action = number_with_name(tables.LOG_ACTIONS, "SYSLOG_ACTION_???")
log_buffer = _by_log_action(out(lambda raw, call: sized(raw, call.result, call)), pointer, pointer)
log_length = _by_log_action(int32, number_with_name(tables.LOG_LEVELS, "LOGLEVEL_???"), int32)


_magic = enum(tables.REBOOT_MAGIC, "LINUX_REBOOT_MAGIC_???")
_segment = StructOf(
    tables.kexec_segment, {"buf": pointer, "bufsz": number, "mem": pointer, "memsz": number}
)


SIGNATURES = {
    "uname": Signature(buf=out(names)),
    "sysinfo": Signature(info=out(sysinfo)),
    "getrandom": Signature(
        buf=out(random_bytes), buflen=number, flags=flags(tables.RANDOM, "GRND_???")
    ),
    "sethostname": Signature(name=host_name, len=uint32),
    "setdomainname": Signature(name=host_name, len=uint32),
    "syslog": Signature(type=log_action, bufp=log_buffer, len=log_length),
    "reboot": Signature(
        magic=_magic,
        magic2=_magic,
        cmd=enum(tables.REBOOT_COMMANDS, "LINUX_REBOOT_CMD_???"),
        arg=by_command(2, tables.REBOOT_COMMANDS, {"LINUX_REBOOT_CMD_RESTART2": string}, omitted),
    ),
    "kexec_load": Signature(
        entry=pointer, nr_segments=number, segments=array(_segment, 1), flags=kexec_flags
    ),
    "kexec_file_load": Signature(
        "desc",
        kernel_fd=fd,
        initrd_fd=fd,
        cmdline_len=number,
        cmdline=buffer(2),
        flags=flags(tables.KEXEC_FILE, "KEXEC_FILE_???"),
    ),
    "init_module": Signature(module_image=pointer, len=number, param_values=string),
    "finit_module": Signature(
        "desc", fd=fd, param_values=string, flags=flags(tables.MODULE_INIT, "MODULE_INIT_???")
    ),
    "delete_module": Signature(name=string, flags=flags(tables.MODULE_DELETE, "O_???")),
    "swapon": Signature("file", path=path, swapflags=swap_flags),
    "swapoff": Signature("file", path=path),
    "acct": Signature("file", filename=path),
    "vhangup": Signature(),
    "iopl": Signature(level=int32),
    "ioperm": Signature(from_=hex_number, num=hex_number, turn_on=int32),
    # Only the kernel's uprobe trampolines make these two calls.
    "uprobe": Signature(),
    "uretprobe": Signature(),
}
