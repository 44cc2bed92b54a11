"""personality."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.facts import CANNOT_FAIL
from syscalls.families.personality import tables
from syscalls.scalars import enum, flags, hex_number
from syscalls.shared.explained_result import explained
from syscalls.shared.joined_fields import joined
from syscalls.signature import Signature
from syscalls.values import Shown, Value

_QUERY, _PERSONA_BITS = 0xFFFFFFFF, 0xFF
_base_persona = enum(tables.PERSONAS, "PER_???")
_flags = flags(tables.PERSONA_FLAGS)


def _fields(raw: int, call: Call) -> Value:
    base, rest = _base_persona(raw & _PERSONA_BITS, call), raw & 0xFFFFFFFF & ~_PERSONA_BITS
    return joined(base, _flags(rest, call)) if rest else joined(base)


def persona(raw: int, call: Call) -> Value:
    return Shown(hex(_QUERY), [hex(_QUERY)]) if raw & _QUERY == _QUERY else _fields(raw, call)


previous_persona = explained(_fields, hex_number)


SIGNATURES = {
    "personality": Signature(CANNOT_FAIL, persona=persona, returns=previous_persona),
}
