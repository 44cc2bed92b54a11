"""Decoders of attributes that hold a number, a string, an address or an array."""

from __future__ import annotations

from syscalls.abi import Constants
from syscalls.call import RAW, VERBOSE, Call, Kind
from syscalls.families.net.netlink import tables
from syscalls.families.net.netlink.shapes import Ipv6Address
from syscalls.families.net.netlink.span import Decoder, Span, opaque
from syscalls.pointers import item_limit
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import enum, flags, hex_number, in_hex, int32, int64, number, styled
from syscalls.shared import socket_tables
from syscalls.shared.sockaddr import interface_index, ip_text
from syscalls.values import OMITTED, Array, Bytes, Framed, Shown, Value, hexadecimal

_WIDEST = 8
_LONGEST_HARDWARE_ADDRESS = 32
_ADDRESS_SIZES = {"AF_INET": 4, "AF_INET6": 16}


def integer(size: int, kind: Kind = number) -> Decoder:
    """Like the kernel, this ignores any further bytes."""

    def decode(span: Span) -> Value | None:
        if span.size < size:
            return None
        if len(span.data) < size:
            return span.unreadable()
        return kind(int.from_bytes(span.data[:size], "little"), span.call)

    return decode


def narrow(size: int, kind: Kind) -> Decoder:
    """As `integer`, but not for a span that is too long to be any integer."""
    decode = integer(size, kind)
    return lambda span: decode(span) if span.size <= _WIDEST else None


def any_width(kind: Kind) -> Decoder:
    return lambda span: integer(span.size, kind)(span) if span.size <= _WIDEST else None


def choice(size: int, group: Constants, unknown: str) -> Decoder:
    return narrow(size, enum(group, unknown))


def flag_set(size: int, group: Constants, unknown: str) -> Decoder:
    return narrow(size, flags(group, unknown))


def swapped(raw: int, size: int) -> int:
    return int.from_bytes(raw.to_bytes(size, "little"), "big")


def big_endian(size: int, kind: Kind = number) -> Kind:
    function = {2: "htons(", 4: "htonl(", 8: "htobe64("}[size]
    return lambda raw, call: Framed(function, kind(swapped(raw, size), call), ")")


def unless_zero(kind: Kind) -> Kind:
    return lambda raw, call: kind(raw, call) if raw else OMITTED


def name_or_hex(group: Constants) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        name = call.abi.names(group).get(raw)
        return styled(Shown(name, name), in_hex(raw), call) if name else Shown(in_hex(raw), raw)

    return decode


def bit_set(group: Constants, unknown: str, term: str = "1<<{}", first: int = 0) -> Kind:
    """Flags whose constants number the bits, starting at `first`."""

    def decode(raw: int, call: Call) -> Value:
        named = sorted(call.abi.names(group).items())
        found = {name: 1 << n - first for n, name in named if n >= first and raw >> n - first & 1}
        rest = raw - sum(found.values())
        unnamed = [hex(rest)] if rest else []
        text = "|".join([*map(term.format, found), *unnamed]) or "0"
        comment = f" /* {unknown} */" if rest and not found else ""
        return styled(Shown(text + comment, [*found, *unnamed]), in_hex(raw), call)

    return decode


def _duration(digits: int) -> Decoder:
    def seconds(raw: int, call: Call) -> Value:
        if not raw or call.options.constants == RAW:
            return raw
        whole, fraction = divmod(raw, 10**digits)
        return Framed("", raw, f" /* {whole}.{fraction:0{digits}} s */")

    return any_width(seconds)


def hex64(raw: int, call: Call) -> Value:
    return hexadecimal(raw)


u8, u16, u32, u64 = map(integer, (1, 2, 4, 8))
x8, x16, x32, x64 = (integer(size, hex_number) for size in (1, 2, 4, 8))
s32, s64 = integer(4, int32), integer(8, int64)
be16, be32, be64 = (integer(size, big_endian(size)) for size in (2, 4, 8))
interface = integer(4, interface_index)
ticks, milliseconds = _duration(2), _duration(3)
ip_protocol = enum(tables.IP_PROTOCOLS, "IPPROTO_???", bits=64)


class _Terminated(Bytes):
    """Under `-xx`, strace shows the NUL as well, and then takes the string for a cut one."""

    def __str__(self) -> str:
        if self.hexadecimal != HEX_ALWAYS:
            return super().__str__()
        return str(Bytes(self.content + b"\0", True, HEX_ALWAYS))


def string(span: Span) -> Value:
    """The last byte should be a NUL. If it is not, `...` follows."""
    options = span.call.options
    limit = options.string_limit
    if len(span.data) < min(span.size, limit + 1):
        return span.unreadable()
    if span.size <= limit and span.data.endswith(b"\0"):
        return _Terminated(span.data[:-1], False, options.hexadecimal)
    return Bytes(span.data[:limit], True, options.hexadecimal)


def characters(span: Span) -> Value:
    """A member that is padded with NULs."""
    content, end, _ = span.data.partition(b"\0")
    return Bytes(content if end else content[:-1], not end, span.call.options.hexadecimal)


def remembered(key: str, shown: Decoder = string) -> Decoder:
    """A string that later attributes depend on."""

    def decode(span: Span) -> Value | None:
        span.context.names[key] = span.data.partition(b"\0")[0]
        return shown(span)

    return decode


def octets(span: Span) -> Value:
    return Bytes(span.data, False, HEX_ALWAYS)


def with_octets(value: Framed, span: Span) -> Value:
    """Under `-X`, the bytes take the place that a constant's number has."""
    style = span.call.options.constants
    if style == RAW:
        return Shown(str(octets(span)), value.data())
    if style == VERBOSE:
        return type(value)(f"{octets(span)} /* {value.before}", value.inner, f"{value.after} */")
    return value


def hardware_address(span: Span) -> Value | None:
    if span.size > _LONGEST_HARDWARE_ADDRESS:
        return None
    if not span.is_readable:
        return span.unreadable()
    text = span.data.hex(":")
    return with_octets(Framed("", Shown(text, text)), span)


def family_name(raw: int, call: Call) -> str:
    return call.abi.names(socket_tables.FAMILIES).get(raw, "")


def ip_address(span: Span, family: str | None = None, is_union: bool = False) -> Value | None:
    """An address of `family`, or else of the message's. `-X` shows all the bytes of a union."""
    family = span.context.family if family is None else family
    size = _ADDRESS_SIZES.get(family)
    if size is None or span.size < size:
        return None
    if len(span.data) < size:
        return span.unreadable()
    text = ip_text(span.data[:size], span.call)
    span = span if is_union else span.part(0, size)
    if family == "AF_INET":
        return with_octets(Framed("inet_addr(", text, ")"), span)
    return with_octets(Ipv6Address("inet_pton(AF_INET6, ", text, ")"), span)


def ipv4(span: Span) -> Value | None:
    return ip_address(span, "AF_INET")


def ipv6(span: Span) -> Value | None:
    return ip_address(span, "AF_INET6")


def elements(span: Span, size: int, element: Decoder, index: Kind | None = None) -> Value | None:
    """With `index`, each item is labelled: `[[NAME]=1, ...]`."""
    count, readable, limit = span.size // size, len(span.data) // size, item_limit(span.call)
    if not count:
        return None
    if not readable:
        return span.unreadable()
    found: list[Value] = []
    for n in range(min(readable, limit)):
        value = element(span.part(n * size, (n + 1) * size))
        value = opaque(span.part(n * size, (n + 1) * size)) if value is None else value
        found.append(Framed(f"[{index(n, span.call)}]=", value) if index else value)
    is_cut = readable < min(count, limit + 1)
    return Array(found, count > len(found), span.address + readable * size if is_cut else None)


def array(size: int, element: Decoder, index: Kind | None = None) -> Decoder:
    return lambda span: elements(span, size, element, index)


def indexed(size: int, element: Decoder, group: Constants, unknown: str) -> Decoder:
    return array(size, element, enum(group, unknown, decimal=True))
