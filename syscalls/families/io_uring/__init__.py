"""io_uring_setup, io_uring_enter and io_uring_register.

The rings themselves are shared memory, and are not shown.
"""

from __future__ import annotations

from syscalls.abi import Fields, StructTable
from syscalls.call import Call, Kind
from syscalls.families.io_uring import tables
from syscalls.pointers import Record, Scalar, StructOf, items
from syscalls.scalars import enum, fd, flags, hex_number, number, pointer, uint32
from syscalls.shared.bits import flag_terms, join_terms
from syscalls.shared.by_operation import each
from syscalls.shared.in_out_struct import in_out_struct
from syscalls.shared.iovec import read_iovec_addresses
from syscalls.shared.sigset import sized_sigset
from syscalls.signature import Signature
from syscalls.values import OMITTED, Struct, Value

_OPCODE = 0x7FFFFFFF
_RING = ("head", "tail", "ring_mask", "ring_entries")

_opcode = enum(tables.RING_REGISTER, "IORING_REGISTER_???")


def _offsets(layout: StructTable, *members: str) -> StructOf:
    return StructOf(layout, dict.fromkeys((*_RING, *members), number))


def _work_queue(raw: int, call: Call) -> Value:
    layout = call.abi.layout(tables.io_uring_params)
    setup = layout.member(call.read(call.raw[1], layout.size), "flags")
    attached = setup & call.abi.constants(tables.RING_SETUP)["IORING_SETUP_ATTACH_WQ"]
    return fd(raw, call) if attached else OMITTED


parameters = in_out_struct(
    tables.io_uring_params,
    {
        "flags": flags(tables.RING_SETUP, "IORING_SETUP_???"),
        "sq_thread_cpu": hex_number,
        "sq_thread_idle": number,
        "wq_fd": _work_queue,
    },
    {
        "sq_entries": number,
        "cq_entries": number,
        "features": flags(tables.RING_FEATURES, "IORING_FEAT_???"),
        "sq_off": _offsets(tables.io_sqring_offsets, "flags", "dropped", "array"),
        "cq_off": _offsets(tables.io_cqring_offsets, "overflow", "cqes", "flags"),
    },
)


def opcode(raw: int, call: Call) -> Value:
    name = _opcode(raw & _OPCODE, call)
    modifiers = flag_terms(tables.RING_REGISTER_FLAGS, raw & _OPCODE + 1, call)
    return join_terms([str(name), *modifiers]) if modifiers else name


def _count(call: Call) -> int:
    return call.raw[3] & 0xFFFFFFFF


def _descriptors(raw: int, call: Call) -> Value:
    return items(raw, _count(call), Scalar(4, fd), call)


def _files_update(members: Fields, call: Call) -> Value:
    return Struct({"offset": members["offset"], "fds": _descriptors(members["fds"], call)})


_RESOURCES: dict[str, Kind] = each(
    ("BUFFERS", lambda raw, call: read_iovec_addresses(raw, _count(call), call)),
    ("FILES EVENTFD EVENTFD_ASYNC", _descriptors),
    ("FILES_UPDATE", Record(tables.io_uring_files_update, _files_update)),
)


def resource(raw: int, call: Call) -> Value:
    name = call.abi.names(tables.RING_REGISTER).get(call.raw[1] & _OPCODE, "")
    return _RESOURCES.get(name.removeprefix("IORING_REGISTER_"), pointer)(raw, call)


SIGNATURES = {
    "io_uring_setup": Signature("desc", entries=uint32, p=parameters, returns=fd),
    "io_uring_enter": Signature(
        "desc signal",
        fd=fd,
        to_submit=uint32,
        min_complete=uint32,
        flags=flags(tables.RING_ENTER, "IORING_ENTER_???"),
        sig=sized_sigset(5),
        sz=number,
    ),
    "io_uring_register": Signature(
        "desc memory", fd=fd, opcode=opcode, arg=resource, nr_args=uint32
    ),
}
