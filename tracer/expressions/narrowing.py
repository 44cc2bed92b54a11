"""Find the smallest member or slice of a value that contains a change, and its path."""

from __future__ import annotations

import re

from tracer.expressions.operands import Operand
from tracer.symbols import types
from tracer.symbols.types import Kind

_CHUNK = 4096
_MAX_UNSLICED_OPAQUE = 64
_MAX_DEPTH = 64
_SIMPLE_PATH = r"[\w:'.\[\]]+(?:->[\w.\[\]]+)*"


def changed_bits(old: bytes, new: bytes) -> tuple[int, int] | None:
    """The first bit that differs, and the one after the last."""
    if old == new:
        return None
    starts = range(0, len(old), _CHUNK)
    first, last = (
        next(at for at in order if old[at : at + _CHUNK] != new[at : at + _CHUNK])
        for order in (starts, reversed(starts))
    )
    low, high = (
        int.from_bytes(old[at : at + _CHUNK], "little")
        ^ int.from_bytes(new[at : at + _CHUNK], "little")
        for at in (first, last)
    )
    return 8 * first + (low & -low).bit_length() - 1, 8 * last + high.bit_length()


def narrow(whole: Operand, text: str, first: int, end: int) -> tuple[Operand, str | None]:
    """The part of `whole` that contains bits `first` to `end`, and its path; None for a scalar."""
    if whole.type.is_scalar:
        return whole, None
    part, suffix, index_base = whole, "", 0
    if repeated := re.fullmatch(rf"({_SIMPLE_PATH})\[(\d+)(?:\]\s*@.*|\s*:.*\])", text):
        stem, index_base = repeated[1], int(repeated[2])
    elif pointed := re.fullmatch(rf"\*\s*({_SIMPLE_PATH})\s*@.*", text):
        stem = pointed[1]
    else:
        stem = text if re.fullmatch(_SIMPLE_PATH, text) else f"({text})"
    for _ in range(_MAX_DEPTH):
        found = _inner(part, first, end, 0 if suffix else index_base)
        if found is None:
            break
        part, offset, step = found
        first, end, suffix = first - offset, end - offset, suffix + step
        if ":" in step:
            break
    if suffix.startswith(".") and (pointed := re.fullmatch(rf"\*\s*({_SIMPLE_PATH})", text)):
        return part, f"{pointed[1]}->{suffix[1:]}"
    return part, stem + suffix if suffix else text


def _inner(part: Operand, first: int, end: int, base: int) -> tuple[Operand, int, str] | None:
    kind = part.type
    # A change in padding or in a virtual base class is in no member, so show the raw bytes.
    is_outside_members = kind.kind is Kind.STRUCT and not any(
        member.offset < end and first < member.offset + member.size for member in kind.members
    )
    if is_outside_members or (kind.kind is Kind.OPAQUE and kind.size > _MAX_UNSLICED_OPAQUE):
        low, high = first // 8, (end + 7) // 8
        return part.part(types.opaque(high - low), 8 * low), 8 * low, f"[{low}:{high}]"
    if kind.kind is Kind.ARRAY and kind.target.size:
        bits = 8 * kind.target.size
        low, high = first // bits, (end + bits - 1) // bits
        if high - low == 1:
            return part.part(kind.target, low * bits), low * bits, f"[{base + low}]"
        if high - low < kind.count:
            items = types.array_of(kind.target, high - low)
            return part.part(items, low * bits), low * bits, f"[{base + low}:{base + high}]"
    if kind.kind is Kind.STRUCT:
        for member in kind.members:
            if member.offset <= first and end <= member.offset + member.size:
                inner = part.part(member.type, member.offset, member.size * member.is_bit_field)
                return inner, member.offset, f".{member.name}"
    return None
