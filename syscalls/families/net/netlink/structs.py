"""Decoders of structs, alone in an attribute or at the start of a message's payload."""

from __future__ import annotations

from collections.abc import Mapping

from syscalls.abi import StructTable
from syscalls.call import Call, Kind
from syscalls.families.net.netlink.scalars import elements, family_name
from syscalls.families.net.netlink.shapes import Members, Pieces
from syscalls.families.net.netlink.span import Decoder, Parts, Span, aligned, decoded, opaque
from syscalls.scalars import number
from syscalls.shared.sockaddr import address_family
from syscalls.values import Value


class Record:
    """A struct, in the header's order. A member is a decimal number unless `kinds` has it.

    Arrays and nested structs are shown only if `nested` has a decoder for them, and the members
    in `hidden` never. The struct has grown from the member `newer` on, and may end anywhere there.
    """

    def __init__(
        self,
        layout: StructTable,
        nested: Mapping[str, Decoder] | None = None,
        hidden: str = "",
        newer: str | None = None,
        **kinds: Kind,
    ) -> None:
        self.layout = layout
        self._nested = nested or {}
        self.hidden = hidden.split()
        self._newer = newer
        self._kinds = kinds

    def size(self, call: Call) -> int:
        return call.abi.layout(self.layout).size

    def members(self, span: Span) -> Parts:
        call, found = span.call, {}
        layout = call.abi.layout(self.layout)
        for name, field in layout.fields.items():
            start, end = field[0], field[0] + field[1]
            if end > span.size or name in self.hidden:
                continue
            if name in self._nested:
                found[name] = decoded(self._nested[name], span.part(start, end))
            elif field[2] != "b":
                found[name] = self._kinds.get(name, number)(layout.member(span.data, name), call)
        return found

    def __call__(self, span: Span) -> Value | None:
        layout = span.call.abi.layout(self.layout)
        if span.size < (layout.fields[self._newer][0] if self._newer else layout.size):
            return None
        span = span.part(0, layout.size)
        return Members(self.members(span)) if span.is_readable else span.unreadable()

    def repeated(self, span: Span) -> Value | None:
        return elements(span, self.size(span.call), self)

    def parts(self, span: Span, attributes: Decoder) -> Parts:
        """A payload of this struct and attributes."""
        size = self.size(span.call)
        parts = {"payload": decoded(self, span)}
        if span.size > aligned(size) and len(span.data) >= size:
            parts["attributes"] = decoded(attributes, span.part(aligned(size)))
        return parts

    def then(self, rest: Decoder = opaque, name: str = "data") -> Decoder:
        """This struct, and whatever follows it."""

        def decode(span: Span) -> Value | None:
            size, value = self.size(span.call), self(span)
            if value is None or len(span.data) < size:
                return value
            after = span.part(aligned(size))
            return Pieces({"value": value, **({name: decoded(rest, after)} if after.size else {})})

        return decode


class Unpadded(Record):
    """A struct that may come without the padding at its end."""

    def __call__(self, span: Span) -> Value | None:
        last = [*span.call.abi.layout(self.layout).fields.values()][-1]
        size = last[0] + last[1]
        if span.size < size:
            return None
        return Members(self.members(span)) if len(span.data) >= size else span.unreadable()


class Body:
    """A payload: a struct that starts with an address family, and then attributes."""

    def __init__(self, record: Record, attributes: Decoder | None = None) -> None:
        self.record = record
        self.attributes = attributes
        self._is_padding_only = len(record.layout.shared) - len(record.hidden) == 1

    def __call__(self, span: Span) -> Parts:
        layout = span.call.abi.layout(self.record.layout)
        first = next(iter(layout.fields))
        family = {first: address_family(span.data[0], span.call)}
        # A request for a dump needs only the family.
        if self._is_padding_only and len(span.data) < layout.size:
            return {"payload": Members(family)}
        if span.size < layout.size:
            return {"payload": Members(family, rest="...")}
        if len(span.data) < layout.size:
            return {"payload": Members(family, rest=hex(span.address + 1))}
        span.context.family = family_name(span.data[0], span.call)
        parts: Parts = {"payload": Members(self.record.members(span) | family)}
        rest = span.part(aligned(layout.size))
        if rest.size and self.attributes:
            parts["attributes"] = decoded(self.attributes, rest)
        return parts


def family_and_data(span: Span) -> Parts:
    """A payload of which only the first byte is known."""
    rest = {"data": opaque(span.part(1))} if span.size > 1 else {}
    return {"payload": Members({"family": address_family(span.data[0], span.call), **rest})}
