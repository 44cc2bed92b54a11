"""Calls such as futex and prctl, in which a command argument decides the types of the others."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from syscalls.abi import Constants
from syscalls.call import Call, Kind
from syscalls.scalars import number
from syscalls.values import OMITTED, Value


class Operations:
    """`arguments` has the kinds of the arguments that follow, by the operation's name.

    Arguments beyond the end of an operation's list are left out.
    """

    def __init__(
        self,
        name_of: Callable[[Call], str | None],
        arguments: Mapping[str, Sequence[Kind]],
        otherwise: Sequence[Kind],
        results: Mapping[str, Kind] | None = None,
    ) -> None:
        self._name_of = name_of
        self._arguments = arguments
        self._otherwise = otherwise
        self._results = results or {}

    def argument(self, position: int) -> Kind:
        def decode(raw: int, call: Call) -> Value:
            kinds = self._arguments.get(self._name_of(call) or "", self._otherwise)
            return kinds[position](raw, call) if position < len(kinds) else OMITTED

        return decode

    def result(self, raw: int, call: Call) -> Value:
        return self._results.get(self._name_of(call) or "", number)(raw, call)


def named_by(index: int, group: Constants) -> Callable[[Call], str | None]:
    """A function that gives the name in `group` of the `int` in argument `index`."""
    return lambda call: call.abi.names(group).get(call.raw[index] & 0xFFFFFFFF)


def each(*groups: tuple[str, Kind]) -> dict[str, Kind]:
    """`each(("A B", fd))` is `{"A": fd, "B": fd}`."""
    return {name: kind for names, kind in groups for name in names.split()}


def by_command(
    index: int,
    group: Constants,
    kinds: Mapping[str, Kind],
    otherwise: Kind,
    unknown: Kind | None = None,
) -> Kind:
    """Pick from `kinds` by the name in `group` of the command in argument `index`.

    Other commands use `otherwise`. So do numbers without a name, unless `unknown` is given.
    """

    name_of = named_by(index, group)

    def decode(raw: int, call: Call) -> Value:
        name = name_of(call)
        if name is None:
            return (unknown or otherwise)(raw, call)
        return kinds.get(name, otherwise)(raw, call)

    return decode
