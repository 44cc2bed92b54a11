"""What io_uring's three calls take. The rings themselves are shared memory, and not shown."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.kinds.amended import amended
from syscalls.kinds.bits import flag_terms, joined
from syscalls.kinds.by_operation import each
from syscalls.kinds.iovec import read_iovec_addresses
from syscalls.pointers import Record, Scalar, StructOf, items
from syscalls.scalars import enum, fd, flags, hex_number, number, pointer
from syscalls.values import OMITTED, Struct, Value

_OPCODE = 0x7FFFFFFF
_RING = ("head", "tail", "ring_mask", "ring_entries")

_opcode = enum("advanced.ring_register", "IORING_REGISTER_???")


def _offsets(layout: str, *members: str) -> StructOf:
    return StructOf(layout, dict.fromkeys((*_RING, *members), number))


def _work_queue(raw: int, call: Call) -> Value:
    layout = call.abi.layout("advanced.io_uring_params")
    setup = layout.member(call.read(call.raw[1], layout.size), "flags")
    attached = setup & call.abi.constants("advanced.ring_setup")["IORING_SETUP_ATTACH_WQ"]
    return fd(raw, call) if attached else OMITTED


parameters = amended(
    "advanced.io_uring_params",
    {
        "flags": flags("advanced.ring_setup", "IORING_SETUP_???"),
        "sq_thread_cpu": hex_number,
        "sq_thread_idle": number,
        "wq_fd": _work_queue,
    },
    {
        "sq_entries": number,
        "cq_entries": number,
        "features": flags("advanced.ring_features", "IORING_FEAT_???"),
        "sq_off": _offsets("advanced.io_sqring_offsets", "flags", "dropped", "array"),
        "cq_off": _offsets("advanced.io_cqring_offsets", "overflow", "cqes", "flags"),
    },
)


def opcode(raw: int, call: Call) -> Value:
    name = _opcode(raw & _OPCODE, call)
    modifiers = flag_terms("advanced.ring_register_flags", raw & _OPCODE + 1, call)
    return joined([str(name), *modifiers]) if modifiers else name


def _count(call: Call) -> int:
    return call.raw[3] & 0xFFFFFFFF


def _descriptors(raw: int, call: Call) -> Value:
    return items(raw, _count(call), Scalar(4, fd), call)


def _files_update(members: Fields, call: Call) -> Value:
    return Struct({"offset": members["offset"], "fds": _descriptors(members["fds"], call)})


_RESOURCES: dict[str, Kind] = each(
    ("BUFFERS", lambda raw, call: read_iovec_addresses(raw, _count(call), call)),
    ("FILES EVENTFD EVENTFD_ASYNC", _descriptors),
    ("FILES_UPDATE", Record("advanced.io_uring_files_update", _files_update)),
)


def resource(raw: int, call: Call) -> Value:
    name = call.abi.names("advanced.ring_register").get(call.raw[1] & _OPCODE, "")
    return _RESOURCES.get(name.removeprefix("IORING_REGISTER_"), pointer)(raw, call)
