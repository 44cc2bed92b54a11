"""Flag arguments of the file calls that also hold a number or an enum."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.scalars import dirfd, enum, flags, int32
from syscalls.values import Shown, Value, symbol, to_data

_memfd_bits = flags("io.memfd", "MFD_???")
_fanotify_class = enum("file.fanotify_classes", "FAN_CLASS_???")
_fanotify_bits = flags("file.fanotify_init", "FAN_???")


def memfd_flags(raw: int, call: Call) -> Value:
    """The size of a huge page is a power of two, whose exponent lies in the top bits."""
    huge = call.abi.constants("io.memfd_huge")
    exponent = raw >> huge["MFD_HUGE_SHIFT"] & huge["MFD_HUGE_MASK"]
    rest = raw & (1 << huge["MFD_HUGE_SHIFT"]) - 1
    bits = _memfd_bits(rest, call)
    if not exponent:
        return bits
    size = f"{exponent}<<MFD_HUGE_SHIFT"
    return Shown(f"{bits}|{size}" if rest else size, [*to_data(bits), size])


def fanotify_flags(raw: int, call: Call) -> Value:
    classes = call.abi.constants("file.fanotify_classes")
    class_mask = classes["FAN_CLASS_CONTENT"] | classes["FAN_CLASS_PRE_CONTENT"]
    chosen, rest = _fanotify_class(raw & class_mask, call), raw & 0xFFFFFFFF & ~class_mask
    bits = _fanotify_bits(rest, call)
    name = call.abi.names("file.fanotify_classes").get(raw & class_mask, hex(class_mask))
    return Shown(f"{chosen}|{bits}" if rest else str(chosen), [name, *to_data(bits)])


def fanotify_dirfd(raw: int, call: Call) -> Value:
    return symbol("FAN_NOFD") if int32(raw, call) == -1 else dirfd(raw, call)
