"""The System V conventions of x86-64 and i386."""

from __future__ import annotations

from tracer.inspection.results import uses
from tracer.inspection.results.fields import Field, Sort, fields_of
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import (
    NO_CONVENTION,
    NotKnown,
    Piece,
    Result,
    in_general_registers,
    in_memory,
)
from tracer.symbols.types import Kind, Type

_EIGHT, _WIDE_VECTORS = 8, (32, 64)
_INTEGERS = {Sort.INTEGER, Sort.BITS}
_SSE = {Sort.FLOAT, Sort.VECTOR}


def of_x86_64(function: Function, kind: Type) -> Result:
    banks, memory = function.banks, in_memory(function.abi, kind)
    if kind.kind is Kind.COMPLEX and kind.target.is_x87 and kind.target.size > _EIGHT:
        half = kind.target.size
        return Result(kind, parts=tuple(Piece(half * i, half, n) for i, n in enumerate(banks.x87)))
    may_be_vector = kind.is_vector or (kind.size in _WIDE_VECTORS and kind.kind is not Kind.COMPLEX)
    if kind.size > 2 * _EIGHT and not may_be_vector:
        return memory
    fields = fields_of(kind)
    if kind.size > 2 * _EIGHT:
        if Field(Sort.VECTOR, 0, kind.size) not in fields:
            return memory
        if len(fields) > 1:
            raise NotKnown("compilers differ on a union of wide vectors")
        return _in_wide_register(function, kind)
    if any(f.sort in (Sort.INTEGER, Sort.X87, *_SSE) and f.offset % f.size for f in fields):
        return memory
    if any(field.sort is Sort.EMPTY_ARRAY for field in fields):
        raise NotKnown("compilers differ on a struct with an array of no length")
    sorts = [
        {f.sort for f in fields if f.offset < at + _EIGHT and at < f.offset + f.size}
        for at in range(0, kind.size, _EIGHT)
    ]
    if sorts and Sort.X87 in sorts[0] and not all(each & _INTEGERS for each in sorts):
        is_alone = all(each == {Sort.X87} for each in sorts)
        return Result(kind, parts=(Piece(0, kind.size, banks.x87[0]),)) if is_alone else memory
    if any(Sort.X87 in each and each & _SSE for each in sorts):
        raise NotKnown("the order of its members decides where it is")
    return Result(kind, parts=_by_eights(function, kind, fields, sorts))


def _by_eights(
    function: Function, kind: Type, fields: list[Field], sorts: list[set[Sort]]
) -> tuple[Piece, ...]:
    general, vector = iter(function.banks.general), iter(function.banks.vector)
    parts: list[Piece] = []
    for index, here in enumerate(sorts):
        at = _EIGHT * index
        size = min(_EIGHT, kind.size - at)
        if here & _INTEGERS:
            parts.append(Piece(at, size, next(general)))
        elif Sort.GAP in here and not function.is_by_llvm:
            raise NotKnown("it may have a bit-field without a name, which is not described")
        elif any(f.sort is Sort.VECTOR and f.size < _EIGHT for f in fields):
            raise NotKnown("compilers differ on so short a vector")
        elif here & _SSE:
            # The upper half of a wide number stays with its lower half, unless another begins here.
            begins = any(f.sort in _SSE and f.offset >= at for f in fields)
            if begins or sorts[0] & _INTEGERS:
                parts.append(Piece(at, size, next(vector)))
            else:
                parts[0] = parts[0]._replace(size=kind.size)
    is_quad = Field(Sort.FLOAT, 0, 2 * _EIGHT) in fields
    if is_quad and not kind.is_scalar and function.is_by_llvm:
        raise NotKnown("versions of clang differ on a struct with a __float128")
    return tuple(parts)


def _in_wide_register(function: Function, kind: Type) -> Result:
    """Only code that is compiled for such registers returns in them."""
    if not uses.fills_vector(function, kind.size):
        raise NotKnown("its place depends on the instruction set that it was compiled for")
    return Result(kind, parts=(Piece(0, kind.size, function.banks.vector[0]),))


def of_i386(function: Function, kind: Type) -> Result:
    if kind.is_vector:
        if kind.size < 2 * _EIGHT:
            raise NotKnown("compilers differ on so short a vector")
        return _in_wide_register(function, kind)
    half = kind.target if kind.kind is Kind.COMPLEX else kind
    if half.kind is Kind.FLOAT and half.size == 2:
        return Result(kind, parts=(Piece(0, kind.size, function.banks.vector[0]),))
    if kind.kind is Kind.FLOAT and kind.is_x87:
        return Result(kind, parts=(Piece(0, kind.size, function.banks.x87[0]),))
    is_number = kind.kind is Kind.COMPLEX or (kind.is_scalar and not kind.is_method_pointer)
    if is_number and kind.size <= _EIGHT:
        return in_general_registers(function.abi, kind)
    if kind.kind is Kind.OPAQUE and not kind.variants:
        raise NotKnown(f"{NO_CONVENTION} for {kind.name}")
    return in_memory(function.abi, kind)
