"""Netlink messages: every header, errors, and the routing messages about addresses and links."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from syscalls.abi import Fields, StructTable, common_tables
from syscalls.call import Call
from syscalls.families.net import netlink_tables
from syscalls.pointers import Chars, Element, Scalar, StructOf, item_limit
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import enum, flag_names, flags, hex32, int32, number
from syscalls.shared.sockaddr import (
    address_family,
    hardware_type,
    interface_index,
    ip_text,
    ipv4_address,
)
from syscalls.values import Array, Bytes, Framed, Shown, Struct, Value, address

_MAX_SIZE = 1 << 18
_ALIGNMENT = 4
_IPV4_SIZE, _IPV6_SIZE = 4, 16

_plain_type = enum(netlink_tables.TYPES, "NLMSG_???")
_route_type = enum(netlink_tables.ROUTE_TYPES, "RTM_???")
_plain_flags = flags(netlink_tables.FLAGS, "NLM_F_???")
# The high byte of nlmsg_flags depends on whether the message is a GET, NEW, DEL or error.
_FLAGS = {
    "RTM_GET": flags(netlink_tables.FLAGS_GET, "NLM_F_???"),
    "RTM_NEW": flags(netlink_tables.FLAGS_NEW, "NLM_F_???"),
    "RTM_DEL": flags(netlink_tables.FLAGS_DEL, "NLM_F_???"),
    "NLMSG_E": flags(netlink_tables.FLAGS_ERROR, "NLM_F_???"),
}
_address_flags = flags(netlink_tables.ADDRESS_FLAGS, "IFA_F_???")
_address_attribute = enum(netlink_tables.ADDRESS_ATTRIBUTES, "IFA_???")
_ifaddrmsg = StructOf(
    netlink_tables.ifaddrmsg,
    {
        "ifa_family": address_family,
        "ifa_prefixlen": number,
        "ifa_flags": _address_flags,
        "ifa_scope": enum(netlink_tables.SCOPES),
        "ifa_index": interface_index,
    },
)
_ifinfomsg = StructOf(
    netlink_tables.ifinfomsg,
    {
        "ifi_family": address_family,
        "ifi_type": hardware_type,
        "ifi_index": interface_index,
        "ifi_flags": flags(netlink_tables.LINK_FLAGS, "IFF_???"),
        "ifi_change": hex32,
    },
)
_ADDRESS_ATTRIBUTES: dict[str, Element] = {
    "IFA_FLAGS": Scalar(4, _address_flags),
    "IFA_RT_PRIORITY": Scalar(4),
    "IFA_TARGET_NETNSID": Scalar(4, int32),
    "IFA_CACHEINFO": StructOf(
        netlink_tables.ifa_cacheinfo,
        dict.fromkeys(("ifa_prefered", "ifa_valid", "cstamp", "tstamp"), number),
    ),
}
_IP_ATTRIBUTES = ("IFA_ADDRESS", "IFA_LOCAL", "IFA_BROADCAST", "IFA_ANYCAST", "IFA_MULTICAST")


class _HeaderAndPayload(Struct):
    """A header and what follows it: `[{header}, payload]` in text, one object in JSON."""

    __slots__ = ("header", "rest")

    def __init__(self, header: Mapping[str, Value], rest: Mapping[str, Value]) -> None:
        super().__init__({**header, **rest})
        self.header = Struct(header)
        self.rest = rest

    def __str__(self) -> str:
        return str(Array([self.header, *self.rest.values()]) if self.rest else self.header)


class _Series(Array):
    """Text has no brackets around a single item."""

    __slots__ = ()

    def __str__(self) -> str:
        alone = len(self.items) == 1 and not self.truncated
        return str(self.items[0]) if alone else super().__str__()


def _opaque(data: bytes, call: Call) -> Value:
    limit = call.options.string_limit
    return Bytes(data[:limit], len(data) > limit, HEX_ALWAYS)


def _series(
    data: bytes, layout: StructTable, decode: Callable[[Fields, bytes], Value], call: Call
) -> Value:
    """Items that each start with a header whose first member is their length."""
    header = call.abi.layout(layout)
    found: list[Value] = []
    start = 0
    while start < len(data):
        if len(found) >= item_limit(call):
            return _Series(found, True)
        if len(data) - start < header.size:
            return _Series([*found, _opaque(data[start:], call)])
        members = header.unpack(data[start : start + header.size])
        length = next(iter(members.values()))
        found.append(decode(members, data[start + header.size : start + length]))
        if length < header.size:
            break
        start += -(-length // _ALIGNMENT) * _ALIGNMENT
    return _Series(found)


def _address_value(name: str, data: bytes, call: Call) -> Value:
    if name in _IP_ATTRIBUTES and len(data) == _IPV4_SIZE:
        return ipv4_address.from_bytes(data, call)
    if name in _IP_ATTRIBUTES and len(data) == _IPV6_SIZE:
        return Framed("inet_pton(AF_INET6, ", ip_text(data, call), ")")
    if name == "IFA_LABEL":
        return Chars().from_bytes(data, call)
    element = _ADDRESS_ATTRIBUTES.get(name)
    if element and len(data) >= element.size(call):
        return element.from_bytes(data[: element.size(call)], call)
    return _opaque(data, call)


def _attributes(data: bytes, of_address: bool, call: Call) -> Value:
    def decode(members: Fields, content: bytes) -> Value:
        known = call.abi.constants(netlink_tables.ATTRIBUTE_FLAGS)
        marks, index = flag_names(dict(reversed(known.items())), members["nla_type"])
        kind = _address_attribute(index, call) if of_address else hex32(index, call)
        header = {
            "nla_len": members["nla_len"],
            "nla_type": Framed("".join(f"{mark}|" for mark in marks), kind),
        }
        return _HeaderAndPayload(
            header, {"data": _address_value(str(kind), content, call)} if content else {}
        )

    return _series(data, netlink_tables.nlattr, decode, call)


def _route_payload(type_name: str, data: bytes, call: Call) -> dict[str, Value]:
    subject = type_name[len("RTM_NEW") :]
    element = {"ADDR": _ifaddrmsg, "LINK": _ifinfomsg}.get(subject)
    family = address_family(data[0], call)
    if element is None:
        rest = {"data": _opaque(data[1:], call)} if data[1:] else {}
        return {"payload": Struct({"family": family, **rest})}
    layout = call.abi.layout(element.layout)
    if len(data) < layout.size:
        # A request for a dump needs only the family.
        first = next(iter(layout.fields))
        return {"payload": Struct({first: family}, brief=[first])}
    parts = {"payload": element.from_bytes(data[: layout.size], call)}
    if len(data) > layout.size:
        parts["attributes"] = _attributes(data[layout.size :], element is _ifaddrmsg, call)
    return parts


def _error(data: bytes, route: bool, call: Call) -> Value:
    code = int.from_bytes(data[:4], "little", signed=True)
    name = call.abi.names(common_tables.ERRNO).get(-code)
    fields: dict[str, Value] = {"error": Shown(f"-{name}", code) if name else code}
    header = call.abi.layout(netlink_tables.nlmsghdr)
    if len(request := data[4:]) >= header.size:
        members = header.unpack(request)
        content = request[header.size : members["nlmsg_len"]]
        fields["msg"] = _message(members, content, route, call, quoted=True)
    return Struct(fields)


def _message(members: Fields, data: bytes, route: bool, call: Call, quoted: bool = False) -> Value:
    """`quoted` marks the request inside an NLMSG_ERROR. Errors nested in it are not decoded."""
    raw_type = members["nlmsg_type"]
    routing = route and raw_type >= call.abi.constants(netlink_tables.ROUTE_TYPES)["RTM_NEWLINK"]
    kind = (_route_type if routing else _plain_type)(raw_type, call)
    name = str(kind)
    header = members | {
        "nlmsg_type": kind,
        "nlmsg_flags": _FLAGS.get(name[:7], _plain_flags)(members["nlmsg_flags"], call),
        "nlmsg_pid": int32(members["nlmsg_pid"], call),
    }
    rest: dict[str, Value] = {}
    if name == "NLMSG_ERROR" and len(data) >= 4 and not quoted:
        rest["payload"] = _error(data, route, call)
    elif name == "NLMSG_DONE" and len(data) == 4:
        rest["payload"] = int.from_bytes(data, "little", signed=True)
    elif data:
        rest = _route_payload(name, data, call) if routing else {"payload": _opaque(data, call)}
    return _HeaderAndPayload(header, rest)


def read_netlink(raw: int, size: int, route: bool, call: Call) -> Value:
    """`route` says that the socket's protocol is NETLINK_ROUTE."""
    data = call.read(raw, min(size, _MAX_SIZE))
    if len(data) < min(size, _MAX_SIZE):
        return address(raw)
    return _series(
        data,
        netlink_tables.nlmsghdr,
        lambda members, rest: _message(members, rest, route, call),
        call,
    )
