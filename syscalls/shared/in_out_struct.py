"""Structs of which the caller fills in some members, and the kernel others."""

from __future__ import annotations

from collections.abc import Mapping

from syscalls.abi import StructTable
from syscalls.call import Call, Kind, Later
from syscalls.pointers import StructOf
from syscalls.values import Struct, Value


def in_out_struct(
    layout: StructTable, given: Mapping[str, Kind], answered: Mapping[str, Kind]
) -> Kind:
    """Shows the `given` members as read at entry, and after a success the `answered` ones too."""
    question, answer = StructOf(layout, given), StructOf(layout, answered)

    def decode(raw: int, call: Call) -> Value:
        before = question(raw, call)
        if not isinstance(before, Struct):
            return before

        def finish(call: Call) -> Value:
            after = None if call.error else answer(raw, call)
            if isinstance(after, Struct):
                return Struct({**before.fields, **after.fields})
            return before

        return Later(finish, before)

    return decode
