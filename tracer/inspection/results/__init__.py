"""Where a function leaves its result, by the calling convention of its language and CPU."""

from __future__ import annotations

from msgspec.structs import replace

from syscalls.abi import Abi
from tracer.inspection.results import optimisers
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import (
    NotKnown,
    Piece,
    Result,
    in_general_registers,
    registers_of,
)
from tracer.symbols import types
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.types import Kind, Type

__all__ = ["Piece", "Result", "has_types", "result_of"]


def has_types(abi: Abi, binary: Binary, function: Entry) -> bool:
    return Function(abi, binary, function).has_types


def result_of(abi: Abi, binary: Binary, function: Entry | None) -> Result:
    """Without a `function`, it is the first integer register."""
    kind = types.integer(abi.word_size)
    if function is None:
        return _with_pieces(abi, in_general_registers(abi, kind))
    described = Function(abi, binary, function)
    try:
        if described.unit.language == "go":
            from tracer.inspection.results import go

            return _with_pieces(abi, go.result_of(described))
        if not described.has_types:
            raise NotKnown("the debug information has no types")
        kind = described.result_type()
        if kind.kind is Kind.VOID or (kind.name in ("()", "!") and not kind.size):
            return Result(types.VOID)
        return _with_pieces(abi, optimisers.guarded(described, _placed(described, kind)))
    except NotKnown as error:
        return Result(kind, str(error))


def _placed(function: Function, kind: Type) -> Result:
    if function.is_inlined:
        raise NotKnown("the call was inlined")
    if kind.is_dynamic:
        raise NotKnown(kind.why_unknown or f"the layout of its type is not known: {kind.name}")
    is_integer = kind.is_scalar and kind.kind is not Kind.FLOAT
    if is_integer and kind.size <= function.abi.word_size:
        return in_general_registers(function.abi, kind)
    from tracer.inspection.results import c, rust

    if function.unit.language == "rust":
        return rust.result_of(function, kind) if kind.size else Result(kind)
    return c.result_of(function, kind)


def _with_pieces(abi: Abi, result: Result) -> Result:
    banks, parts = registers_of(abi), result.parts
    is_general = result.registers <= {*banks.general, *banks.go_general}
    # A caller takes a single piece for the whole value.
    is_whole = len(parts) > 1 or (parts and parts[0][:2] == (0, result.type.size))
    is_plain = is_general and is_whole and not (result.stacked or result.flags)
    return replace(result, pieces=parts) if is_plain else result
