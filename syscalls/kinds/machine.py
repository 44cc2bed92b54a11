"""Arguments of the calls that describe or administer the machine."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.kinds.bits import commented, flag_terms, joined, named
from syscalls.kinds.by_operation import each, selected
from syscalls.pointers import Chars, Element, Scalar, StructOf, out, returned, sized
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import int32, number, omitted, pointer
from syscalls.values import Array, Bytes, Shown, Value, address

_LONGEST_HOST_NAME = 64
_KEXEC_MACHINE = 0xFFFF0000
_LOG_READS = "SYSLOG_ACTION_READ SYSLOG_ACTION_READ_ALL SYSLOG_ACTION_READ_CLEAR"
_LOG_LEVEL = "SYSLOG_ACTION_CONSOLE_LEVEL"


class _Words(Element):
    def from_bytes(self, data: bytes, call: Call) -> Value:
        word, size = Scalar(None), call.abi.word_size
        return Array([word.from_bytes(data[i : i + size], call) for i in range(0, len(data), size)])


_NAMES = ("sysname", "nodename", "release", "version", "machine", "domainname")
_FIGURES = "totalram freeram sharedram bufferram totalswap freeswap procs totalhigh freehigh"

names = StructOf("system.new_utsname", dict.fromkeys(_NAMES, Chars()), _NAMES[:2])
figures = StructOf(
    "system.sysinfo",
    {
        "uptime": number,
        "loads": _Words(),
        **dict.fromkeys(_FIGURES.split(), number),
        "mem_unit": number,
    },
)


def in_hexadecimal(value: Value) -> Value:
    """For bytes that are no text even when they happen to look like it."""
    return Bytes(value.content, value.truncated, HEX_ALWAYS) if isinstance(value, Bytes) else value


def random_bytes(raw: int, call: Call) -> Value:
    return in_hexadecimal(sized(raw, returned(call), call))


def host_name(raw: int, call: Call) -> Value:
    size = call.raw[1] & 0xFFFFFFFF
    return address(raw) if size > _LONGEST_HOST_NAME else sized(raw, size, call)


def kexec_flags(raw: int, call: Call) -> Value:
    machine = named("system.kexec_machines", raw & _KEXEC_MACHINE, "KEXEC_ARCH_???", call)
    return joined([machine, *flag_terms("system.kexec", raw & ~_KEXEC_MACHINE, call)])


def swap_flags(raw: int, call: Call) -> Value:
    priority = raw & call.abi.constants("system.swap_fields")["SWAP_FLAG_PRIO_MASK"]
    terms = flag_terms("system.swap", raw & 0xFFFFFFFF ^ priority, call)
    return Shown("|".join([*terms, str(priority)]), [*terms, str(priority)] if priority else terms)


def _by_log_action(reading: Kind, setting_level: Kind, unknown: Kind) -> Kind:
    kinds = each((_LOG_READS, reading), (_LOG_LEVEL, setting_level))
    return selected(0, "system.log_actions", kinds, omitted, unknown)


log_action = commented("system.log_actions", "SYSLOG_ACTION_???")
log_buffer = _by_log_action(out(lambda raw, call: sized(raw, call.result, call)), pointer, pointer)
log_length = _by_log_action(int32, commented("system.log_levels", "LOGLEVEL_???"), int32)
