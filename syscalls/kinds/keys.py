"""The arguments of each keyctl operation."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.kinds.by_operation import Operations, named_by
from syscalls.kinds.iovec import iovecs
from syscalls.pointers import StructOf, buffer, out, sized, string
from syscalls.scalars import enum, fd, flags, hex_number, int32, number, pointer, uint32
from syscalls.scalars import user_id as user
from syscalls.values import Array, Bytes, Value, address

key = enum("credentials.special_keys")
operation = enum("credentials.key_operations", "KEYCTL_???")

_FEATURES = (flags("credentials.key_features0"), flags("credentials.key_features1"))
_dh_keys = StructOf("credentials.keyctl_dh_params", {"private": key, "prime": key, "base": key})


def _payload(raw: int, call: Call) -> Value:
    """The result is the size of the whole, however little room there was."""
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
    "CHOWN": (key, user, user),
    "SETPERM": (key, flags("credentials.key_rights", "KEY_???")),
    "DESCRIBE": (key, out(_text), number),
    "CLEAR": (key,),
    "LINK": (key, key),
    "UNLINK": (key, key),
    "SEARCH": (key, string, string, key),
    "READ": (key, out(_payload), number),
    "INSTANTIATE": (key, buffer(3), number, key),
    "NEGATE": (key, uint32, key),
    "SET_REQKEY_KEYRING": (enum("credentials.default_keyrings", "KEY_REQKEY_DEFL_???"),),
    "SET_TIMEOUT": (key, uint32),
    "ASSUME_AUTHORITY": (key,),
    "GET_SECURITY": (key, out(_text), number),
    "SESSION_TO_PARENT": (),
    "REJECT": (key, uint32, enum("common.errno"), key),
    "INSTANTIATE_IOV": (key, iovecs(3), number, key),
    "INVALIDATE": (key,),
    "GET_PERSISTENT": (user, key),
    "DH_COMPUTE": (_dh_keys, out(_payload), number, pointer),
    "PKEY_QUERY": (key, hex_number, string, pointer),
    "PKEY_ENCRYPT": (pointer, string, pointer, pointer),
    "PKEY_DECRYPT": (pointer, string, pointer, pointer),
    "PKEY_SIGN": (pointer, string, pointer, pointer),
    "PKEY_VERIFY": (pointer, string, pointer, pointer),
    "RESTRICT_KEYRING": (key, string, string),
    "MOVE": (key, key, key, flags("credentials.key_move", "KEYCTL_MOVE_???")),
    "CAPABILITIES": (out(_features), number),
    "WATCH_KEY": (key, fd, int32),
}


_operations = Operations(
    named_by(0, "credentials.key_operations"),
    {f"KEYCTL_{name}": kinds for name, kinds in _ARGUMENTS.items()},
    otherwise=[hex_number] * 4,
)
arg2, arg3, arg4, arg5 = map(_operations.argument, range(4))
