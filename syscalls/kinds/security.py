"""Landlock rules, and the attributes of Linux security modules."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.kinds.by_operation import selected
from syscalls.kinds.versioned import versioned
from syscalls.pointers import Scalar, StructOf, array, returned, sized
from syscalls.scalars import enum, fd, flags, hex_number, number, pointer
from syscalls.values import Struct, Value, address

_file_access = flags("credentials.landlock_files", "LANDLOCK_ACCESS_FS_???", bits=64)
_port_access = flags("credentials.landlock_ports", "LANDLOCK_ACCESS_NET_???", bits=64)
_scopes = flags("credentials.landlock_scopes", "LANDLOCK_SCOPE_???", bits=64)
_module = enum("credentials.lsm_modules", "LSM_ID_???", 64)
_RULES: dict[str, Kind] = {
    "LANDLOCK_RULE_PATH_BENEATH": StructOf(
        "credentials.landlock_path_beneath_attr", {"allowed_access": _file_access, "parent_fd": fd}
    ),
    "LANDLOCK_RULE_NET_PORT": StructOf(
        "credentials.landlock_net_port_attr", {"allowed_access": _port_access, "port": number}
    ),
}

ruleset = versioned(
    "credentials.landlock_ruleset_attr",
    {
        "handled_access_fs": _file_access,
        "handled_access_net": _port_access,
        "scoped": _scopes,
        "quiet_access_fs": _file_access,
        "quiet_access_net": _port_access,
        "quiet_scoped": _scopes,
    },
    size_index=1,
    smallest=8,
)
rule = selected(1, "credentials.landlock_rules", _RULES, pointer)
attribute = enum("credentials.lsm_attributes", "LSM_ATTR_???")
modules = array(Scalar(8, _module), returned)


def ruleset_result(raw: int, call: Call) -> Value:
    """With any flag, the call answers a question and makes no ruleset."""
    return raw if call.raw[2] & 0xFFFFFFFF else fd(raw, call)


def context(raw: int, call: Call) -> Value:
    layout = call.abi.layout("credentials.lsm_ctx")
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
