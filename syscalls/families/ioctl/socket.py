"""Arguments of the ioctl requests of sockets and network interfaces."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind, Later
from syscalls.families.ioctl import tables
from syscalls.pointers import Chars, Element, Record, Scalar, StructOf, items, out, string
from syscalls.scalars import flags, hex_number, int32, number
from syscalls.shared.by_operation import each
from syscalls.shared.in_out_struct import in_out_struct
from syscalls.shared.sockaddr import embedded_sockaddr, hardware_type, interface_index
from syscalls.values import Changed, Framed, Struct, Value, address, symbol

_ADDRESS_SIZES = {"ARPHRD_ETHER": 6, "ARPHRD_LOOPBACK": 6, "ARPHRD_IEEE802": 6}


class _HardwareAddress(Element):
    def from_bytes(self, data: bytes, call: Call) -> Value:
        family = hardware_type(int.from_bytes(data[:2], "little"), call)
        octets = data[2:][: _ADDRESS_SIZES.get(str(family))]
        return Struct({"sa_family": family, "sa_data": symbol(octets.hex(":"))})


_device_map = StructOf(
    tables.ifmap,
    dict.fromkeys(("mem_start", "mem_end", "base_addr", "irq", "dma", "port"), hex_number),
)
# The member of `struct ifreq` that SIOCGIF... gets and SIOCSIF... sets, and its kind.
_PROPERTIES: dict[str, tuple[str, Kind]] = {
    "ADDR": ("ifr_addr", embedded_sockaddr),
    "DSTADDR": ("ifr_dstaddr", embedded_sockaddr),
    "BRDADDR": ("ifr_broadaddr", embedded_sockaddr),
    "NETMASK": ("ifr_netmask", embedded_sockaddr),
    "HWADDR": ("ifr_hwaddr", _HardwareAddress()),
    "FLAGS": ("ifr_flags", flags(tables.INTERFACE_FLAGS, "IFF_???", bits=16)),
    "METRIC": ("ifr_metric", number),
    "MTU": ("ifr_mtu", number),
    "TXQLEN": ("ifr_qlen", number),
    "INDEX": ("ifr_ifindex", number),
    "SLAVE": ("ifr_slave", Chars()),
    "MAP": ("ifr_map", _device_map),
}
_NAME: dict[str, Kind] = {"ifr_name": Chars()}


def _interface(member: str, kind: Kind) -> StructOf:
    return StructOf(tables.interface, _NAME | {member: kind})


def _interface_list(raw: int, call: Call) -> Value:
    entry = _interface(*_PROPERTIES["ADDR"])
    layout = call.abi.layout(tables.ifconf)

    def length(size: int) -> Value:
        count, rest = divmod(size, entry.size(call))
        return size if rest else Framed("", size, f" /* {count} * sizeof(struct ifreq) */")

    def unfilled(members: Fields, call: Call) -> Value:
        start = members["ifc_ifcu.ifcu_buf"]
        return Struct({"ifc_len": length(members["ifc_len"]), "ifc_buf": address(start)})

    header = Record(tables.ifconf, unfilled)
    given = header.fetch(raw, call)
    if given is None:
        return address(raw)
    before = header.from_bytes(given, call)

    def finish(call: Call) -> Value:
        answer = None if call.error else header.fetch(raw, call)
        if answer is None:
            return before
        start, room = layout.member(given, "ifc_ifcu.ifcu_buf"), layout.member(given, "ifc_len")
        used = layout.member(answer, "ifc_len")
        size = Changed(length(room), length(used)) if start and used != room else length(used)
        entries = items(start, used // entry.size(call), entry, call)
        return Struct({"ifc_len": size, "ifc_buf": entries})

    return Later(finish, before)


ARGUMENTS: dict[str, Kind] = {
    **{f"SIOCSIF{suffix}": _interface(*member) for suffix, member in _PROPERTIES.items()},
    **{
        f"SIOCGIF{suffix}": in_out_struct(tables.interface, _NAME, {member: kind})
        for suffix, (member, kind) in _PROPERTIES.items()
    },
    **each(
        ("SIOCGIFNAME", in_out_struct(tables.interface, {"ifr_ifindex": number}, _NAME)),
        ("SIOCSIFNAME", _interface("ifr_newname", Chars())),
        ("SIOCSIFHWBROADCAST SIOCADDMULTI SIOCDELMULTI", _interface(*_PROPERTIES["HWADDR"])),
        ("SIOCGIFCONF", _interface_list),
        ("SIOCBRADDBR SIOCBRDELBR", string),
        ("SIOCBRADDIF SIOCBRDELIF", StructOf(tables.interface, {"ifr_ifindex": interface_index})),
        ("FIOGETOWN SIOCGPGRP SIOCATMARK SIOCOUTQNSD SIOCGIFENCAP", out(Scalar(4, int32))),
        ("FIOSETOWN SIOCSPGRP SIOCSIFENCAP", Scalar(4, int32)),
    ),
}
