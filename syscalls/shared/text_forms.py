"""Values whose text says something other than their JSON does."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from syscalls.abi import Constants
from syscalls.call import RAW, Call, Kind
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import in_hex, styled
from syscalls.values import (
    OMITTED,
    Bytes,
    Decoded,
    Shown,
    Struct,
    Upgraded,
    Value,
    hexadecimal,
    is_omitted,
    put,
    symbol,
    to_data,
)


class ShownAs(Decoded):
    """The text of `text` with the JSON of `inner`."""

    text: str | Value
    inner: Value

    def __str__(self) -> str:
        return str(self.text)

    def data(self) -> Any:
        return to_data(self.inner)

    def store(self, target: dict[str, Any], name: str) -> None:
        put(target, name, self.inner)

    def parts(self) -> Iterable[Value]:
        return (self.inner,)


class Unnamed(ShownAs):
    """A member that a `LooseStruct` shows without `name=`."""


class LooseStruct(Struct):
    def __str__(self) -> str:
        shown = [
            str(value) if type(value) is Unnamed else f"{name}={value!s}"
            for name, value in self.fields.items()
            if not is_omitted(value)
        ]
        return "{" + ", ".join(shown) + "}"


# The last member of a `LooseStruct` that has more bytes than its members account for.
MORE = Unnamed("...", OMITTED)


def json_only(value: Value) -> Value:
    """A member that text leaves out."""
    return Upgraded(value, OMITTED)


def with_detail(value: Value, detail: Value | None) -> Value:
    """`value`, and in JSON alone also `detail`, as NAME_decoded."""
    return value if detail is None else ShownAs(value, Upgraded(value, detail))


def binary(data: bytes) -> Bytes:
    return Bytes(data, False, HEX_ALWAYS)


def unless_zero(raw: int) -> Value:
    """For padding and reserved members."""
    return hexadecimal(raw) if raw else OMITTED


def styled_bytes(named: Value, data: bytes, call: Call) -> Value:
    """Something in network byte order, which `-X` shows as its bytes."""
    style = call.options.constants
    if not style:
        return named
    return ShownAs(binary(data) if style == RAW else f"{binary(data)} /* {named} */", named)


def name_or_hex(group: Constants) -> Kind:
    """A number of which only a few values are special."""

    def decode(raw: int, call: Call) -> Value:
        name = call.abi.names(group).get(raw)
        return styled(symbol(name), in_hex(raw), call) if name else hexadecimal(raw)

    return decode


def commented(group: Constants, unknown: str | None = None) -> Kind:
    """A constant that no header gives to programs: `0x2 /* NAME */`."""

    def decode(raw: int, call: Call) -> Value:
        name = call.abi.names(group).get(raw)
        comment = call.options.constants != RAW and (name or unknown)
        return Shown(f"{in_hex(raw)} /* {comment} */" if comment else in_hex(raw), name or raw)

    return decode
