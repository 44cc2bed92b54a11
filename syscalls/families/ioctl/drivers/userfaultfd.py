"""The requests of a userfaultfd."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.families.ioctl.drivers import userfaultfd_tables as tables
from syscalls.families.ioctl.members import Shape, asks, bit_set, newer
from syscalls.scalars import fd, flags
from syscalls.shared.by_operation import each
from syscalls.values import CustomTextStruct, Struct, Value

_range = Shape(tables.uffdio_range, "start:x len:x")
_ioctls = bit_set(tables.RANGE_IOCTLS, "1<<_UFFDIO_???")
_api = Shape(
    tables.uffdio_api,
    "api:x features",
    features=flags(tables.FEATURES, "UFFD_FEATURE_???", bits=64),
    ioctls=bit_set(tables.IOCTLS, "_UFFDIO_???"),
)


def _handshake(raw: int, call: Call) -> Value:
    """UFFDIO_API: the kernel overwrites the requested features with all that it supports."""
    before = _api(raw, call)
    if not isinstance(before, Struct):
        return before
    wanted = before.fields["features"]

    def finish(call: Call) -> Value:
        answer = None if call.error else _api.showing("api:x features ioctls")(raw, call)
        if not isinstance(answer, Struct):
            return before
        offered = answer.fields["features"]
        change = {"features": f"features={wanted} => features={offered}"}
        return (
            answer
            if str(offered) == str(wanted)
            else CustomTextStruct(answer.fields, member_texts=change)
        )

    return Later(finish, before)


def _operation(name: str, words: str, answer: str) -> Kind:
    mode = flags(getattr(tables, name), f"UFFDIO_{name}_MODE_???", bits=64)
    layout = getattr(tables, f"uffdio_{name.lower()}")
    return asks(Shape(layout, words, "mode", range=_range, mode=mode, ioctls=_ioctls), answer)


ARGUMENTS = each(
    ("UFFDIO_API", _handshake),
    ("UFFDIO_UNREGISTER UFFDIO_WAKE", _range),
    ("UFFDIO_REGISTER", _operation("REGISTER", "range", "ioctls")),
    ("UFFDIO_COPY", _operation("COPY", "dst:x src:x len:x", "copy:x")),
    ("UFFDIO_ZEROPAGE", _operation("ZEROPAGE", "range", "zeropage:x")),
) | newer(
    ("UFFDIO_WRITEPROTECT", _operation("WRITEPROTECT", "range", "")),
    ("UFFDIO_CONTINUE", _operation("CONTINUE", "range", "mapped:u")),
    ("UFFDIO_POISON", _operation("POISON", "range", "updated:u")),
    ("UFFDIO_MOVE", _operation("MOVE", "dst:x src:x len:x", "move:x")),
)
RESULTS = {"USERFAULTFD_IOC_NEW": fd}
