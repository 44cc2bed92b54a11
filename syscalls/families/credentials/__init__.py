"""User ids, group ids and supplementary groups."""

from __future__ import annotations

from syscalls.abi import ARM, I386
from syscalls.call import Call, Kind
from syscalls.facts import CANNOT_FAIL, NO_BUFFERS, Fills
from syscalls.pointers import Scalar, array, items, out
from syscalls.scalars import int32, user_id
from syscalls.signature import Signature
from syscalls.values import Value, address

# NGROUPS_MAX: the kernel refuses a longer list unread.
_MOST_GROUPS = 65536


def _short_id(raw: int, call: Call) -> Value:
    raw &= 0xFFFF
    return -1 if raw == 0xFFFF else raw


def _groups_written(call: Call) -> int:
    """With a size of 0, getgroups only counts."""
    return min(call.result, int32(call.raw[0], call))


def _id_calls(size: int, kind: Kind) -> dict[str, Signature]:
    """The calls whose ids have `size` bytes."""
    stored = Scalar(size, kind)

    def given_groups(raw: int, call: Call) -> Value:
        count = int32(call.raw[0], call)
        return items(raw, count, stored, call) if 0 <= count <= _MOST_GROUPS else address(raw)

    calls = {
        "getgroups": Signature(
            "creds", Fills(1, 0, 4), size=int32, list=out(array(stored, _groups_written))
        ),
        "setgroups": Signature("creds", size=int32, list=given_groups),
    }
    for id_name in ("uid", "gid"):
        real, effective, saved = (role + id_name for role in "res")
        all_three = (real, effective, saved)
        calls |= {
            f"set{id_name}": Signature("creds", **{id_name: kind}),
            f"setfs{id_name}": Signature("creds", CANNOT_FAIL, **{f"fs{id_name}": kind}),
            f"setre{id_name}": Signature("creds", **{real: kind, effective: kind}),
            f"setres{id_name}": Signature("creds", **dict.fromkeys(all_three, kind)),
            f"getres{id_name}": Signature(
                "creds",
                *(Fills(index, extra=4) for index in range(3)),
                **dict.fromkeys(all_three, out(stored)),
            ),
        }
        calls[f"get{id_name}"] = calls[f"get{effective}"] = Signature("creds pure", NO_BUFFERS)
    return calls


_ID_CALLS = _id_calls(4, user_id)


SIGNATURES = {
    **_ID_CALLS,
    **{f"{name}32": signature for name, signature in _ID_CALLS.items()},
}

# In the 32-bit ABIs the calls without the `32` suffix are the old ones, with 16-bit ids.
OVERRIDES = dict.fromkeys((I386, ARM), _id_calls(2, _short_id))
