"""fanotify_init and fanotify_mark."""

from __future__ import annotations

from syscalls.abi import ARM, I386
from syscalls.call import Call
from syscalls.facts import NO_BUFFERS
from syscalls.families.fanotify import tables
from syscalls.pointers import path
from syscalls.scalars import at, dirfd, enum, fd, flags, int32, pair, styled
from syscalls.shared.file_values import joined_flags
from syscalls.shared.open_flags import open_flags
from syscalls.signature import Signature
from syscalls.values import Value, symbol

_fanotify_class = enum(tables.FANOTIFY_CLASSES, "FAN_CLASS_???")
_fanotify_bits = flags(tables.FANOTIFY_INIT, "FAN_???")


def fanotify_flags(raw: int, call: Call) -> Value:
    classes = call.abi.constants(tables.FANOTIFY_CLASSES)
    class_mask = classes["FAN_CLASS_CONTENT"] | classes["FAN_CLASS_PRE_CONTENT"]
    name = call.abi.names(tables.FANOTIFY_CLASSES).get(raw & class_mask, hex(class_mask))
    chosen = _fanotify_class(raw & class_mask, call)
    return joined_flags(chosen, [name], _fanotify_bits(raw & ~class_mask, call))


def fanotify_dirfd(raw: int, call: Call) -> Value:
    return styled(symbol("FAN_NOFD"), "-1", call) if int32(raw, call) == -1 else dirfd(raw, call)


_mark_flags = flags(tables.FANOTIFY_MARK, "FAN_MARK_???")
_mark_events = flags(tables.FANOTIFY_EVENTS, "FAN_???", bits=64)


SIGNATURES = {
    "fanotify_init": Signature(
        "desc", NO_BUFFERS, flags=fanotify_flags, event_f_flags=open_flags, returns=fd
    ),
    "fanotify_mark": Signature(
        "desc file",
        fanotify_fd=fd,
        flags=_mark_flags,
        mask=_mark_events,
        dirfd=fanotify_dirfd,
        pathname=path,
    ),
}


OVERRIDES = {
    abi: {
        "fanotify_mark": Signature(
            "desc file",
            fanotify_fd=fd,
            flags=_mark_flags,
            mask=pair(2, _mark_events),
            dirfd=at(4, fanotify_dirfd),
            pathname=at(5, path),
        ),
    }
    for abi in (I386, ARM)
}
