"""File types with their permissions, and device numbers. JSON has the plain numbers."""

from __future__ import annotations

from functools import lru_cache

from syscalls.abi import Abi
from syscalls.call import Call, Kind
from syscalls.scalars import flag_names
from syscalls.shared import file_tables
from syscalls.values import OMITTED, Shown, Value, hexadecimal

_TYPE_MASK, _PERMISSIONS = 0o170000, 0o777


@lru_cache(maxsize=256)
def _format_mode(bits: int, abi: Abi) -> Value:
    file_type = abi.names(file_tables.FILE_TYPES).get(bits & _TYPE_MASK)
    if bits & _TYPE_MASK and not file_type:
        return Shown(f"0{bits:o}", bits)
    names = [file_type] if file_type else []
    names += flag_names(abi.constants(file_tables.SPECIAL_BITS), bits)[0]
    return Shown("|".join([*names, f"0{bits & _PERMISSIONS:02o}"]), bits)


def file_mode(raw: int, call: Call) -> Value:
    """`S_IFREG|S_ISUID|0755`"""
    return _format_mode(raw & 0xFFFF, call.abi)


def is_device(mode: int, call: Call) -> bool:
    return call.abi.names(file_tables.FILE_TYPES).get(mode & _TYPE_MASK) in ("S_IFCHR", "S_IFBLK")


def device(raw: int, call: Call) -> Value:
    """`makedev(0x8, 0x1)`. The major is in bits 8-19, and the minor in bits 0-7 and 20-31."""
    raw &= 0xFFFFFFFF
    major, minor = raw >> 8 & 0xFFF, raw & 0xFF | raw >> 12 & 0xFFF00
    return Shown(f"makedev({hexadecimal(major)}, {hexadecimal(minor)})", raw)


def new_device(mode_index: int) -> Kind:
    """mknod's `dev`, shown only if the mode in argument `mode_index` is that of a device."""
    return lambda raw, call: device(raw, call) if is_device(call.raw[mode_index], call) else OMITTED
