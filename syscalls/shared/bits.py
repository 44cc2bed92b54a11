"""Integers that pack several things: an enum beside flags, or a set of bit numbers."""

from __future__ import annotations

from syscalls.abi import Constants
from syscalls.call import Call, Kind
from syscalls.scalars import flag_names
from syscalls.values import Shown, Value, hexadecimal


def enum_term(group: Constants, value: int, unknown: str, call: Call) -> str:
    return call.abi.names(group).get(value) or f"{hexadecimal(value)} /* {unknown} */"


def flag_terms(group: Constants, bits: int, call: Call) -> list[str]:
    names, rest = flag_names(call.abi.constants(group), bits)
    return [*names, hex(rest)] if rest else names


def join_terms(terms: list[str]) -> Shown:
    """`A|B`, and in JSON the list of the terms without their comments."""
    return Shown("|".join(terms) or "0", [term.partition(" /*")[0] for term in terms])


def bit_numbers(group: Constants, unknown: str) -> Kind:
    """A set whose constants number its bits: `1<<CAP_KILL|1<<CAP_SETUID`."""

    def decode(raw: int, call: Call) -> Value:
        found = {name: bit for bit, name in sorted(call.abi.names(group).items()) if raw >> bit & 1}
        rest = raw & ~sum(1 << bit for bit in found.values())
        unnamed = [hex(rest)] if rest else []
        text = "|".join([f"1<<{name}" for name in found] + unnamed) or "0"
        return Shown(f"{text} /* {unknown} */" if rest and not found else text, [*found, *unnamed])

    return decode


def number_with_name(group: Constants, unknown: str) -> Kind:
    """A number that has no name in user-space headers: `3 /* SYSLOG_ACTION_READ_ALL */`."""

    def decode(raw: int, call: Call) -> Value:
        value = (raw + 0x80000000 & 0xFFFFFFFF) - 0x80000000
        return Shown(f"{value} /* {call.abi.names(group).get(value, unknown)} */", value)

    return decode
