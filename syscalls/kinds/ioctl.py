"""Name an ioctl request, and find the module that decodes its argument."""

from __future__ import annotations

from functools import lru_cache
from importlib import import_module

from syscalls.abi import Abi
from syscalls.call import Call, Kind
from syscalls.scalars import flag_names, hex_number, number
from syscalls.values import Shown, Value, hexadecimal, symbol

# Each has ARGUMENTS, and may have RESULTS, by request name. A request's type says which to load.
_DECODERS = {ord("T"): "terminal", 0x89: "socket"}


def _find_name(code: int, abi: Abi) -> str | None:
    """The large table of devices is loaded only for a request that is not an everyday one."""
    return abi.names("ioctl.requests").get(code) or abi.names("devices.requests").get(code)


def _spell_fields(code: int, abi: Abi) -> Value:
    directions = flag_names(abi.constants("ioctl.directions"), code >> 30)[0] or ["_IOC_NONE"]
    fields = (code >> 8 & 0xFF, code & 0xFF, code >> 16 & 0x3FFF)
    rest = ", ".join(str(hexadecimal(field)) for field in fields)
    return Shown(f"_IOC({'|'.join(directions)}, {rest})", code)


@lru_cache(maxsize=256)
def _describe(code: int, abi: Abi) -> tuple[Value, Kind, Kind]:
    """The request as it is shown, and the kinds of its argument and its result."""
    name = _find_name(code, abi)
    if name is None:
        return _spell_fields(code, abi), hex_number, number
    topic = _DECODERS.get(code >> 8 & 0xFF, "file")
    if name not in abi.constants("ioctl.requests"):
        topic = "device"
    module = import_module(f"syscalls.kinds.ioctl_{topic}")
    namesake = abi.names("ioctl.namesakes").get(code)
    return (
        Shown(f"{namesake} or {name}", name) if namesake else symbol(name),
        module.ARGUMENTS.get(name, hex_number),
        getattr(module, "RESULTS", {}).get(name, number),
    )


def request(raw: int, call: Call) -> Value:
    return _describe(raw & 0xFFFFFFFF, call.abi)[0]


def argument(raw: int, call: Call) -> Value:
    return _describe(call.raw[1] & 0xFFFFFFFF, call.abi)[1](raw, call)


def result(raw: int, call: Call) -> Value:
    return _describe(call.raw[1] & 0xFFFFFFFF, call.abi)[2](raw, call)
