"""Find the smallest member or slice of a value that contains a change, and its path."""

from __future__ import annotations

import re

from tracer.expressions import languages
from tracer.expressions.operands import Operand
from tracer.expressions.values import fixed_inner
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

_CHUNK = 4096
_MAX_UNSLICED_OPAQUE = 64
_MAX_DEPTH = 64
_KEY = r'\[(?:"(?:[^"\\]|\\.)*"|-\d+)\]'
_SIMPLE_PATH = rf"(?:'[^']*'|[\w:'])(?:{_KEY}|[\w:'.%\[\]]|->|<[\w:, ]*>|\([-\w, ]*\))*"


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


def stem_of(text: str) -> str:
    """The expression, so that a member or a subscript can follow."""
    return text if re.fullmatch(_SIMPLE_PATH, text) else f"({text})"


def narrow(
    whole: Operand, text: str, first: int, end: int, as_written: bool = False
) -> tuple[Operand, str | None]:
    """The part of `whole` that contains bits `first` to `end`, and its path; None for a scalar.

    `as_written` stops at a library's type, and gives the path as the language has it.
    """
    if whole.type.is_scalar:
        return whole, None
    part, suffix, index_base = whole, "", 0
    if repeated := re.fullmatch(rf"({_SIMPLE_PATH})\[(\d+)(?:\]\s*@.*|\s*:.*\])", text):
        stem, index_base = repeated[1], int(repeated[2])
    elif len(whole.type.shape) == 1 and (section := re.fullmatch(r"(.*)\([^(),]*:[^(),]*\)", text)):
        stem = section[1]
    elif pointed := re.fullmatch(rf"\*\s*({_SIMPLE_PATH})\s*@.*", text):
        stem = pointed[1]
    else:
        stem = stem_of(text)
    for _ in range(_MAX_DEPTH):
        found = _inner(part, first, end, 0 if suffix else index_base, as_written)
        if found is None:
            break
        part, offset, step = found
        first, end, suffix = first - offset, end - offset, suffix + step
        if ":" in step and step[0] in "[(":
            break
    if suffix.startswith(".") and (pointed := re.fullmatch(rf"\*\s*({_SIMPLE_PATH})", text)):
        return part, f"{pointed[1]}->{suffix[1:]}"
    return part, stem + suffix if suffix else text


def _inner(
    part: Operand, first: int, end: int, base: int, as_written: bool
) -> tuple[Operand, int, str] | None:
    kind = part.type
    if as_written and (kind.is_dynamic or languages.viewer(kind)):
        inner = fixed_inner(kind)
        is_inside = inner and inner.offset <= first and end <= inner.offset + inner.size
        return (part.member(inner), inner.offset, "") if inner and is_inside else None
    if kind.shape and kind.item.size:
        return _section(part, first, end)
    if as_written and kind.target.kind is Kind.CHAR and languages.of(kind).has_own_forms:
        return None
    # A change in padding is in no member, so show the raw bytes.
    stored = [member for member in kind.members if not member.type.is_empty]
    is_outside_members = kind.kind is Kind.STRUCT and not any(
        member.offset < end and first < member.offset + member.size for member in stored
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
    holding = [each for each in stored if each.offset <= first and end <= each.offset + each.size]
    if kind.kind is Kind.STRUCT and holding:
        member = holding[0]
        if kind.language == "c++" and member.type.kind is Kind.STRUCT:
            # Under [[no_unique_address]], the next member can lie in this one's padding.
            member = max(holding, key=lambda each: each.offset)
        step = languages.of(kind).member_step(member.name) if as_written else f".{member.name}"
        return part.member(member), member.offset, step
    return None


def _subscripts(kind: Type, index: int) -> list[int]:
    found = []
    for lower, length, _ in kind.shape:
        index, within = divmod(index, length or 1)
        found.append(lower + within)
    return found


def _section(array: Operand, first: int, end: int) -> tuple[Operand, int, str] | None:
    """One item, or the smallest section that lies in a row: `(2,1)`, `(1:2,3)`, `(:,2:3)`."""
    kind, bits = array.type, 8 * array.type.item.size
    low, high = _subscripts(kind, first // bits), _subscripts(kind, (end - 1) // bits)
    differing = max((n for n in range(len(low)) if low[n] != high[n]), default=-1)
    shape, written = list(kind.shape[: max(differing, 0)]), [":"] * differing
    if differing >= 0:
        length = high[differing] - low[differing] + 1
        shape.append(kind.shape[differing]._replace(lower=low[differing], length=length))
        written.append(f"{low[differing]}:{high[differing]}")
    part = types.shaped_array(kind.item, shape)
    if shape and part.size == kind.size:
        return None
    starts = list(zip(low, kind.shape, strict=True))[max(differing, 0) :]
    offset = 8 * sum((at - dimension.lower) * dimension.stride for at, dimension in starts)
    return (
        array.part(part, offset),
        offset,
        f"({','.join([*written, *map(str, low[differing + 1 :])])})",
    )
