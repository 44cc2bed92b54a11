"""Key management: add_key, request_key and each keyctl operation."""

from __future__ import annotations

from syscalls.abi import common_tables
from syscalls.call import Call, Kind
from syscalls.families.keyctl import tables
from syscalls.pointers import StructOf, buffer, out, sized, string
from syscalls.scalars import enum, fd, flags, hex_number, int32, number, pointer, uint32, user_id
from syscalls.shared.by_operation import Operations, named_by
from syscalls.shared.iovec import iovecs
from syscalls.signature import Signature
from syscalls.values import Array, Bytes, Value, address

key = enum(tables.SPECIAL_KEYS)
operation = enum(tables.KEY_OPERATIONS, "KEYCTL_???")

_FEATURES = (flags(tables.KEY_FEATURES0), flags(tables.KEY_FEATURES1))
_dh_keys = StructOf(tables.keyctl_dh_params, {"private": key, "prime": key, "base": key})


def _payload(raw: int, call: Call) -> Value:
    """keyctl returns the payload's full size, which can exceed the buffer's."""
    return sized(raw, min(call.result, call.raw[3]), call)


def _text(raw: int, call: Call) -> Value:
    found = _payload(raw, call)
    if isinstance(found, Bytes) and not found.truncated:
        found.content = found.content.removesuffix(b"\0")
    return found


def _features(raw: int, call: Call) -> Value:
    data = call.read(raw, max(0, min(call.result, call.raw[2], len(_FEATURES))))
    found = [kind(byte, call) for kind, byte in zip(_FEATURES, data, strict=False)]
    return Array(found) if found else address(raw)


_ARGUMENTS: dict[str, tuple[Kind, ...]] = {
    "GET_KEYRING_ID": (key, int32),
    "JOIN_SESSION_KEYRING": (string,),
    "UPDATE": (key, buffer(3), number),
    "REVOKE": (key,),
    "CHOWN": (key, user_id, user_id),
    "SETPERM": (key, flags(tables.KEY_RIGHTS, "KEY_???")),
    "DESCRIBE": (key, out(_text), number),
    "CLEAR": (key,),
    "LINK": (key, key),
    "UNLINK": (key, key),
    "SEARCH": (key, string, string, key),
    "READ": (key, out(_payload), number),
    "INSTANTIATE": (key, buffer(3), number, key),
    "NEGATE": (key, uint32, key),
    "SET_REQKEY_KEYRING": (enum(tables.DEFAULT_KEYRINGS, "KEY_REQKEY_DEFL_???"),),
    "SET_TIMEOUT": (key, uint32),
    "ASSUME_AUTHORITY": (key,),
    "GET_SECURITY": (key, out(_text), number),
    "SESSION_TO_PARENT": (),
    "REJECT": (key, uint32, enum(common_tables.ERRNO), key),
    "INSTANTIATE_IOV": (key, iovecs(3), number, key),
    "INVALIDATE": (key,),
    "GET_PERSISTENT": (user_id, key),
    "DH_COMPUTE": (_dh_keys, out(_payload), number, pointer),
    "PKEY_QUERY": (key, hex_number, string, pointer),
    "PKEY_ENCRYPT": (pointer, string, pointer, pointer),
    "PKEY_DECRYPT": (pointer, string, pointer, pointer),
    "PKEY_SIGN": (pointer, string, pointer, pointer),
    "PKEY_VERIFY": (pointer, string, pointer, pointer),
    "RESTRICT_KEYRING": (key, string, string),
    "MOVE": (key, key, key, flags(tables.KEY_MOVE, "KEYCTL_MOVE_???")),
    "CAPABILITIES": (out(_features), number),
    "WATCH_KEY": (key, fd, int32),
}


_operations = Operations(
    named_by(0, tables.KEY_OPERATIONS),
    {f"KEYCTL_{name}": kinds for name, kinds in _ARGUMENTS.items()},
    otherwise=[hex_number] * 4,
)
arg2, arg3, arg4, arg5 = map(_operations.argument, range(4))


SIGNATURES = {
    "add_key": Signature(
        type=string, description=string, payload=buffer(3), plen=number, keyring=key
    ),
    "request_key": Signature(
        type=string, description=string, callout_info=string, dest_keyring=key
    ),
    "keyctl": Signature(
        operation=operation,
        arg2=arg2,
        arg3=arg3,
        arg4=arg4,
        arg5=arg5,
    ),
}
