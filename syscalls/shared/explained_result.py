"""Return values that are followed by their meaning: `15 (SIGTERM)`."""

from __future__ import annotations

from syscalls.abi import Constants
from syscalls.call import Call, Kind
from syscalls.scalars import number
from syscalls.values import Explained, Value, symbol


def explained(meaning: Kind, shown: Kind = number) -> Kind:
    return lambda raw, call: Explained(shown(raw, call), meaning(raw, call))


def named_result(group: Constants, shown: Kind = number) -> Kind:
    """The number, and its name if `group` has one."""

    def decode(raw: int, call: Call) -> Value:
        name = call.abi.names(group).get(raw)
        return Explained(shown(raw, call), symbol(name)) if name else shown(raw, call)

    return decode
