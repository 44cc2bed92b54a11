"""personality."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.families.personality import tables
from syscalls.scalars import enum, flag_names, hex32
from syscalls.shared.explained_result import explained
from syscalls.signature import Signature
from syscalls.values import Shown, Value

_QUERY, _PERSONA_BITS = 0xFFFFFFFF, 0xFF
_base_persona = enum(tables.PERSONAS, "PER_???")


def persona(raw: int, call: Call) -> Value:
    bits = raw & 0xFFFFFFFF
    if bits == _QUERY:
        return Shown(hex(bits), [hex(bits)])
    base = str(_base_persona(bits & _PERSONA_BITS, call))
    names, rest = flag_names(call.abi.constants(tables.PERSONA_FLAGS), bits & ~_PERSONA_BITS)
    if rest:
        names.append(hex(rest))
    return Shown("|".join([base, *names]), [base.partition(" ")[0], *names])


previous_persona = explained(persona, hex32)


SIGNATURES = {
    "personality": Signature(persona=persona, returns=previous_persona),
}
