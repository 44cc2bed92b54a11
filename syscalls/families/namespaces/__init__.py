"""unshare, setns and listns."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.facts import ENTERS_NAMESPACES
from syscalls.families.namespaces import tables
from syscalls.pointers import Scalar, array, out
from syscalls.scalars import fd, flags, hex32, hex_number, int64, number, styled
from syscalls.shared.versioned import with_extension
from syscalls.signature import Signature
from syscalls.values import (
    OMITTED,
    CustomTextStruct,
    Shown,
    Struct,
    Value,
    address,
    hexadecimal,
)

_types = flags(tables.TYPES, "???_NS")


def _owner(raw: int, call: Call) -> Value:
    name = call.abi.names(tables.OWNERS).get(int64(raw, call))
    return styled(Shown(name, raw), hex(raw), call) if name else hexadecimal(raw)


def _unreadable_rest(members: dict[str, Value]) -> Value:
    return CustomTextStruct(members | {"extension": OMITTED}, member_texts={"extension": "???"})


def namespace_request(raw: int, call: Call) -> Value:
    """`struct ns_id_req`, whose first member is its size."""
    layout = call.abi.layout(tables.ns_id_req)
    head = call.read(raw, 4) if raw else b""
    if len(head) < 4:
        return address(raw)
    members: dict[str, Value] = {"size": layout.member(head, "size")}
    size = layout.member(head, "size")
    if size < layout.size:
        return Struct(members)
    data = call.read(raw, layout.size)
    if len(data) < layout.size:
        return _unreadable_rest(members)
    for name, kind in _REQUEST.items():
        if (member := layout.member(data, name)) or not name.startswith("spare"):
            members[name] = kind(member, call)
    return with_extension(members, raw, layout.size, size, call)


_REQUEST: dict[str, Kind] = {
    "spare": hex_number,
    "ns_id": hex_number,
    "ns_type": _types,
    "spare2": hex_number,
    "user_ns_id": _owner,
}
_listed = out(array(Scalar(8, hex_number), lambda call: min(call.result, call.raw[2])))


def namespace_ids(raw: int, call: Call) -> Value:
    """An array without room is shown as empty, even if the call fails."""
    listed = _listed(raw, call)
    if not raw or call.raw[2] or not isinstance(listed, Later):
        return listed
    unread = Shown("[]", hex(raw))
    return Later(lambda call: unread if call.error else listed.finish(call), unread)


SIGNATURES = {
    "unshare": Signature(ENTERS_NAMESPACES, flags=flags(tables.UNSHARE, "CLONE_???", bits=64)),
    "setns": Signature(
        "desc", ENTERS_NAMESPACES, fd=fd, nstype=flags(tables.NAMESPACES, "CLONE_NEW???")
    ),
    "listns": Signature(req=namespace_request, ns_ids=namespace_ids, nr_ns_ids=number, flags=hex32),
}
