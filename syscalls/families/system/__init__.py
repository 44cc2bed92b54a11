"""The machine as a whole: uname, sysinfo, getrandom, syslog, reboot, modules and swap."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.facts import CAN_BE_CUT_SHORT, PAYLOAD, Fills
from syscalls.families.system import tables
from syscalls.pointers import (
    Element,
    Scalar,
    StructOf,
    buffer,
    in_hexadecimal,
    items,
    out,
    path,
    sized,
    string,
)
from syscalls.scalars import enum, fd, flags, hex_number, int32, number, omitted, pointer, uint32
from syscalls.shared.bits import number_with_name
from syscalls.shared.by_operation import by_command, each
from syscalls.shared.joined_fields import joined
from syscalls.signature import Signature
from syscalls.values import Array, Bytes, Shown, Value, address

_LONGEST_HOST_NAME = 64
_KEXEC_MACHINE = 0xFFFF0000
_LOG_READS = "SYSLOG_ACTION_READ SYSLOG_ACTION_READ_ALL SYSLOG_ACTION_READ_CLEAR"
_LOG_LEVEL = "SYSLOG_ACTION_CONSOLE_LEVEL"


class _Words(Element):
    def from_bytes(self, data: bytes, call: Call) -> Value:
        word, size = Scalar(None), call.abi.word_size
        return Array([word.from_bytes(data[i : i + size], call) for i in range(0, len(data), size)])


class _Name(Element):
    """The last byte is for the NUL."""

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return Bytes(data[:-1].partition(b"\0")[0], 0 not in data, call.options.hexadecimal)


_NAMES = ("sysname", "nodename", "release", "version", "machine", "domainname")
_SYSINFO_COUNTS = "totalram freeram sharedram bufferram totalswap freeswap procs totalhigh freehigh"

names = StructOf(tables.new_utsname, dict.fromkeys(_NAMES, _Name()), _NAMES[:2])
sysinfo = StructOf(
    tables.sysinfo,
    {
        "uptime": lambda raw, call: raw & call.abi.word_mask,
        "loads": _Words(),
        **dict.fromkeys(_SYSINFO_COUNTS.split(), number),
        "mem_unit": number,
    },
)


def random_bytes(raw: int, call: Call) -> Value:
    return in_hexadecimal(sized(raw, min(call.result, call.raw[1]), call))


def host_name(raw: int, call: Call) -> Value:
    size = call.raw[1] & 0xFFFFFFFF
    return address(raw) if size > _LONGEST_HOST_NAME else sized(raw, size, call)


_kexec_machine = enum(tables.KEXEC_MACHINES, "KEXEC_ARCH_???")
_kexec_flags = flags(tables.KEXEC, "KEXEC_???", bits=64)
_swap_flags = flags(tables.SWAP, "SWAP_FLAG_???")


def kexec_flags(raw: int, call: Call) -> Value:
    machine, rest = _kexec_machine(raw & _KEXEC_MACHINE, call), raw & ~_KEXEC_MACHINE
    return joined(machine, _kexec_flags(rest, call)) if rest else joined(machine)


def kexec_segments(raw: int, call: Call) -> Value:
    is_refused = call.raw[1] > call.abi.constants(tables.KEXEC_LIMITS)["KEXEC_SEGMENT_MAX"]
    return address(raw) if is_refused else items(raw, call.raw[1], _segment, call)


def swap_flags(raw: int, call: Call) -> Value:
    level = raw & call.abi.constants(tables.SWAP_FIELDS)["SWAP_FLAG_PRIO_MASK"]
    priority, rest = Shown(str(level), [str(level)] if level else []), raw & 0xFFFFFFFF ^ level
    return joined(_swap_flags(rest, call), priority) if rest else priority


def _logged_bytes(call: Call) -> int:
    return max(0, min(call.result, uint32(call.raw[2], call)))


def _by_log_action(reading: Kind, setting_level: Kind, unknown: Kind) -> Kind:
    kinds = each((_LOG_READS, reading), (_LOG_LEVEL, setting_level))
    return by_command(0, tables.LOG_ACTIONS, kinds, omitted, unknown)


log_action = number_with_name(tables.LOG_ACTIONS, "SYSLOG_ACTION_???")
log_buffer = _by_log_action(out(buffer(_logged_bytes)), pointer, pointer)
log_length = _by_log_action(int32, number_with_name(tables.LOG_LEVELS, "LOGLEVEL_???"), int32)


_segment = StructOf(
    tables.kexec_segment, {"buf": pointer, "bufsz": number, "mem": pointer, "memsz": number}
)


SIGNATURES = {
    "uname": Signature(Fills(0), buf=out(names)),
    "sysinfo": Signature(Fills(0), info=out(sysinfo)),
    "getrandom": Signature(
        CAN_BE_CUT_SHORT,
        Fills(0, 1, role=PAYLOAD),
        buf=out(random_bytes),
        buflen=number,
        flags=flags(tables.RANDOM, "GRND_???"),
    ),
    "sethostname": Signature(name=host_name, len=uint32),
    "setdomainname": Signature(name=host_name, len=uint32),
    "syslog": Signature(type=log_action, bufp=log_buffer, len=log_length),
    "reboot": Signature(
        magic=enum(tables.FIRST_MAGIC, "LINUX_REBOOT_MAGIC1???"),
        magic2=enum(tables.SECOND_MAGIC, "LINUX_REBOOT_MAGIC2???"),
        cmd=enum(tables.REBOOT_COMMANDS, "LINUX_REBOOT_CMD_???"),
        arg=by_command(2, tables.REBOOT_COMMANDS, {"LINUX_REBOOT_CMD_RESTART2": string}, omitted),
    ),
    "kexec_load": Signature(
        entry=pointer, nr_segments=number, segments=kexec_segments, flags=kexec_flags
    ),
    "kexec_file_load": Signature(
        "desc",
        kernel_fd=fd,
        initrd_fd=fd,
        cmdline_len=number,
        cmdline=buffer(2),
        flags=flags(tables.KEXEC_FILE, "KEXEC_FILE_???", bits=64),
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
