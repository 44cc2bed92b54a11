"""User ids, group ids and supplementary groups."""

from __future__ import annotations

from syscalls.abi import I386
from syscalls.call import Call, Kind
from syscalls.pointers import Scalar, array, out, returned
from syscalls.scalars import int32, user_id
from syscalls.signature import Signature
from syscalls.values import Value


def _short_id(raw: int, call: Call) -> Value:
    raw &= 0xFFFF
    return -1 if raw == 0xFFFF else raw


def _id_calls(size: int, kind: Kind) -> dict[str, Signature]:
    """The calls whose ids have `size` bytes."""
    stored = Scalar(size, kind)
    calls = {
        "getgroups": Signature("creds", size=int32, list=out(array(stored, returned))),
        "setgroups": Signature(
            "creds", size=int32, list=array(stored, lambda call: call.raw[0] & 0xFFFFFFFF)
        ),
    }
    for id_name in ("uid", "gid"):
        real, effective, saved = (role + id_name for role in "res")
        for name, parameters in [
            (f"set{id_name}", {id_name: kind}),
            (f"setfs{id_name}", {f"fs{id_name}": kind}),
            (f"setre{id_name}", {real: kind, effective: kind}),
            (f"setres{id_name}", dict.fromkeys((real, effective, saved), kind)),
            (f"getres{id_name}", dict.fromkeys((real, effective, saved), out(stored))),
        ]:
            calls[name] = Signature("creds", **parameters)
        calls[f"get{id_name}"] = calls[f"get{effective}"] = Signature("creds pure")
    return calls


_ID_CALLS = _id_calls(4, user_id)


SIGNATURES = {
    **_ID_CALLS,
    **{f"{name}32": signature for name, signature in _ID_CALLS.items()},
}

# On i386 the calls without the `32` suffix are the old ones, with 16-bit ids.
OVERRIDES = {I386: _id_calls(2, _short_id)}
