"""Arguments whose meaning depends on a command in another argument."""

from __future__ import annotations

from collections.abc import Mapping

from syscalls.call import Call, Kind
from syscalls.values import Value


def each(*groups: tuple[str, Kind]) -> dict[str, Kind]:
    """`each(("A B", fd))` is `{"A": fd, "B": fd}`."""
    return {name: kind for names, kind in groups for name in names.split()}


def selected(
    index: int, group: str, kinds: Mapping[str, Kind], otherwise: Kind, unknown: Kind | None = None
) -> Kind:
    """The kind for the command of `group` in argument `index`.

    `otherwise` is for the remaining commands, and for numbers that are none unless `unknown` is.
    """

    def decode(raw: int, call: Call) -> Value:
        name = call.abi.names(group).get(call.raw[index] & 0xFFFFFFFF)
        if name is None:
            return (unknown or otherwise)(raw, call)
        return kinds.get(name, otherwise)(raw, call)

    return decode
