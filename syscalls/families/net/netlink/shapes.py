"""Values whose text is peculiar to netlink."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from syscalls.values import Array, Decoded, Framed, Struct, Value, is_omitted, to_object


class Ipv6Address(Framed):
    """`inet_pton(AF_INET6, "::1")`. In a struct, the member's name goes inside the call."""

    def as_member(self, name: str) -> str:
        if self.after.endswith("*/"):
            return f"{name}={self}"
        return f"{self.before}{self.inner}, &{name})"


class Members(Struct):
    """A struct. `rest` stands for the members that are missing or unreadable."""

    rest: str = ""

    def __str__(self) -> str:
        shown = [
            value.as_member(name) if isinstance(value, Ipv6Address) else f"{name}={value}"
            for name, value in self.fields.items()
            if not is_omitted(value)
        ]
        return "{" + ", ".join([*shown, self.rest] if self.rest else shown) + "}"


class Pieces(Struct):
    """Values that text lists without names or brackets, and JSON as one object."""

    def __str__(self) -> str:
        return ", ".join(str(value) for value in self.fields.values() if not is_omitted(value))


class Headed(Decoded):
    """A header and what follows it: `[{header}, payload]` in text, one object in JSON."""

    header: Mapping[str, Value]
    rest: Mapping[str, Value]

    def __str__(self) -> str:
        header, rest = str(Struct(self.header)), str(Pieces(self.rest))
        return f"[{header}, {rest}]" if rest else header

    def data(self) -> dict[str, Any]:
        return to_object({**self.header, **self.rest}.items())

    def parts(self) -> Iterable[Value]:
        return {**self.header, **self.rest}.values()


class Series(Array):
    """Text has no brackets around a single item."""

    def __str__(self) -> str:
        alone = len(self.items) == 1 and not self.truncated
        return str(self.items[0]) if alone else super().__str__()
