"""rustc's own convention, as its versions 1.63 and 1.95 show it. Nothing specifies it.

One or two numbers each take a register. Other values take one general register if they fit,
and are otherwise in memory. Neither `extern "C"` nor `repr(C)` is described, so where one of them
would change the place, the caller's code has to bear our choice out.
"""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from tracer.arch.base import Reader
from tracer.inspection.results import c, uses
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import (
    NotKnown,
    Piece,
    Result,
    in_general_registers,
    in_memory,
)
from tracer.inspection.results.rust_layouts import Layouts, is_programs_own
from tracer.symbols.types import Kind, Type

_OLDEST, _NEWEST = 63, 95
# Before this version, a pair with a 128-bit number took three or four registers.
_WIDE_PAIRS_IN_MEMORY = 95
_NOT_TRIED = "Rust does not specify where it is, and this version of rustc has not been tried"
_NOT_BORNE_OUT = "Rust's debug information leaves its place open, and this caller does not show it"


def result_of(function: Function, kind: Type) -> Result:
    own, rivals = _by_rustc(function, kind)
    if _may_be_extern(function, kind):
        with suppress(NotKnown):
            foreign = c.by_platform(function, kind)
            if _is_unmangled(function) and _suits_c(kind):
                return _unless(function, foreign, [own], is_likely=True)
            rivals.append(foreign)
    return _unless(function, own, rivals, is_likely=False)


def _by_rustc(function: Function, kind: Type) -> tuple[Result, list[Result]]:
    """The likeliest place, and the others. One without parts stands for any other."""
    found = re.search(r"rustc version 1\.(\d+)", function.unit.producer)
    version, word = int(found[1]) if found else 0, function.abi.word_size
    is_tried = _OLDEST <= version <= _NEWEST and word == 8
    if kind.size > 32:
        return in_memory(function.abi, kind), []
    if kind.is_integral and kind.size <= 2 * word:
        return in_general_registers(function.abi, kind), []
    layouts = Layouts(version)
    scalars = layouts.scalars(kind)
    as_bytes = (in_general_registers if kind.size <= word else in_memory)(function.abi, kind)
    if not scalars:
        if is_tried or kind.size > 2 * word:
            return as_bytes, []
        if as_bytes.is_in_memory:
            both = in_general_registers(function.abi, kind)
            return as_bytes, [both]
        return as_bytes, [Result(kind)]
    if kind.size > 2 * word:
        if version < _WIDE_PAIRS_IN_MEMORY:
            raise NotKnown("versions of rustc differ on so large a pair")
        return as_bytes, []
    if word < 8 and any(scalar.sort == "f" for scalar in scalars):
        raise NotKnown(_NOT_TRIED)
    general, vector = iter(function.banks.general), iter(function.banks.vector)
    parts = []
    for offset, size, sort, _ in scalars:
        bank, step = (vector, size) if sort == "f" else (general, min(size, word))
        parts += [Piece(at, step, next(bank)) for at in range(offset, offset + size, step)]
    flags = tuple(scalar.offset for scalar in scalars if scalar.is_flag and len(scalars) > 1)
    is_odd = any(scalar.sort == "f" and scalar.size not in (4, 8) for scalar in scalars)
    rivals = [as_bytes] * layouts.is_guess
    rivals += [Result(kind)] * (is_odd or (len(scalars) > 1 and not is_tried))
    return Result(kind, parts=tuple(parts), flags=flags), rivals


def _is_unmangled(function: Function) -> bool:
    return not function.entry.linkage_name.startswith(("_ZN", "_R"))


def _suits_c(kind: Type) -> bool:
    """Whether it could have `repr(C)`, which keeps the members in their order."""
    offsets = [member.offset for member in kind.members]
    is_own = kind.kind in (Kind.STRUCT, Kind.UNION) and is_programs_own(kind)
    return is_own and offsets == sorted(offsets)


def _may_be_extern(function: Function, kind: Type) -> bool:
    """A callback keeps its mangled name. A method or a closure is taken for none."""
    if _is_unmangled(function):
        return True
    scope = next(function.entry.scopes(), None)
    is_free = scope is None or (scope.tag == "namespace" and "{" not in (scope.text("name") or ""))
    return is_free and _suits_c(kind)


def _unless(function: Function, chosen: Result, rivals: list[Result], is_likely: bool) -> Result:
    """A place that `is_likely` only must not be contradicted. Others have to be confirmed."""
    needed, barred, banks = set[int](), set[int](), function.banks
    for rival in rivals:
        if _places(rival) == _places(chosen):
            continue
        barred |= rival.registers - chosen.registers
        if chosen.is_in_memory:
            # A caller may use the address that it gets back.
            barred.discard(banks.address_at_return)
            chosen = replace(chosen, entry_register=banks.address_at_entry)
        elif not is_likely:
            needed |= chosen.registers - rival.registers
    if not (needed or barred):
        return chosen
    return replace(chosen, checks=(partial(_why_open, function, needed, barred),))


def _places(result: Result) -> list[tuple[int, int]] | None:
    return None if result.is_in_memory else [(p.offset, p.register) for p in result.parts]


def _why_open(
    function: Function, needed: set[int], barred: set[int], pointer: int, read: Reader
) -> str:
    is_read = partial(uses.is_read, function.banks, pointer=pointer, read=read)
    return "" if all(map(is_read, needed)) and not any(map(is_read, barred)) else _NOT_BORNE_OUT
