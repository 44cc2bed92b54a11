"""The lsm_* calls, which query and configure Linux security modules."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.families.lsm import tables
from syscalls.pointers import Scalar, array, in_out, out, returned, sized
from syscalls.scalars import enum, flags, hex32, hex_number, uint32
from syscalls.signature import Signature
from syscalls.values import Struct, Value, address

_module = enum(tables.LSM_MODULES, "LSM_ID_???", 64)
attribute = enum(tables.LSM_ATTRIBUTES, "LSM_ATTR_???")
modules = array(Scalar(8, _module), returned)


def context(raw: int, call: Call) -> Value:
    layout = call.abi.layout(tables.lsm_ctx)
    data = call.read(raw, layout.size)
    if len(data) < layout.size:
        return address(raw)
    members = layout.unpack(data)
    return Struct(
        members
        | {
            "id": _module(members["id"], call),
            "flags": hex_number(members["flags"], call),
            "ctx": sized(raw + layout.size, members["ctx_len"], call),
        }
    )


def first_context(raw: int, call: Call) -> Value:
    return context(raw, call) if call.result else address(raw)


SIGNATURES = {
    "lsm_get_self_attr": Signature(
        attr=attribute,
        ctx=out(first_context),
        size=in_out(Scalar(4)),
        flags=flags(tables.LSM_FLAGS, "LSM_FLAG_???"),
    ),
    "lsm_set_self_attr": Signature(attr=attribute, ctx=context, size=uint32, flags=hex32),
    "lsm_list_modules": Signature(ids=out(modules), size=in_out(Scalar(4)), flags=hex32),
}
