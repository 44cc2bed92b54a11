"""ioctl: names the request, and picks the module that decodes its argument."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache

from syscalls.abi import Abi
from syscalls.call import Call, Kind
from syscalls.families.ioctl import tables
from syscalls.scalars import fd, flag_names, hex_number, number
from syscalls.signature import Signature
from syscalls.values import Shown, Value, hexadecimal, symbol

# The type byte of a request, as _IOC_TYPE extracts it.
_TERMINAL_TYPE, _SOCKET_TYPE = ord("T"), 0x89


def _find_request(code: int, abi: Abi) -> tuple[str, Mapping[str, Kind], Mapping[str, Kind]] | None:
    """The request's name, and the argument and result kinds of its group, by request name.

    Most programs only ask about their terminal, so each group is imported when it is needed.
    """
    name = abi.names(tables.REQUESTS).get(code)
    if name is None:
        from syscalls.families.ioctl import device_tables

        name = abi.names(device_tables.REQUESTS).get(code)
        if name is None:
            return None
        from syscalls.families.ioctl import device

        return name, device.ARGUMENTS, device.RESULTS
    if code >> 8 & 0xFF == _TERMINAL_TYPE:
        from syscalls.families.ioctl import terminal

        return name, terminal.ARGUMENTS, terminal.RESULTS
    if code >> 8 & 0xFF == _SOCKET_TYPE:
        from syscalls.families.ioctl import socket

        return name, socket.ARGUMENTS, {}
    from syscalls.families.ioctl import file

    return name, file.ARGUMENTS, {}


def _format_ioc(code: int, abi: Abi) -> Value:
    directions = flag_names(abi.constants(tables.DIRECTIONS), code >> 30)[0] or ["_IOC_NONE"]
    fields = (code >> 8 & 0xFF, code & 0xFF, code >> 16 & 0x3FFF)
    rest = ", ".join(str(hexadecimal(field)) for field in fields)
    return Shown(f"_IOC({'|'.join(directions)}, {rest})", code)


@lru_cache(maxsize=256)
def _describe(code: int, abi: Abi) -> tuple[Value, Kind, Kind]:
    """The request as it is shown, and the kinds of its argument and its result."""
    found = _find_request(code, abi)
    if found is None:
        return _format_ioc(code, abi), hex_number, number
    name, arguments, results = found
    alias = abi.names(tables.ALIASES).get(code)
    return (
        Shown(f"{alias} or {name}", name) if alias else symbol(name),
        arguments.get(name, hex_number),
        results.get(name, number),
    )


def request(raw: int, call: Call) -> Value:
    return _describe(raw & 0xFFFFFFFF, call.abi)[0]


def argument(raw: int, call: Call) -> Value:
    return _describe(call.raw[1] & 0xFFFFFFFF, call.abi)[1](raw, call)


def result(raw: int, call: Call) -> Value:
    return _describe(call.raw[1] & 0xFFFFFFFF, call.abi)[2](raw, call)


SIGNATURES = {
    "ioctl": Signature("desc", fd=fd, request=request, argp=argument, returns=result),
}
