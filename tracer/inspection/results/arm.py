"""Arm's procedure call standards, for 64 bits and for 32."""

from __future__ import annotations

from tracer.inspection.results.fields import Sort, fields_of
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import (
    NotKnown,
    Piece,
    Result,
    in_general_registers,
    in_memory,
)
from tracer.symbols.types import Type

_MOST_ITEMS, _WIDEST_ITEM = 4, 16
_SHORT_VECTORS = (8, 16)
_EF_ARM_ABI_FLOAT_HARD = 0x400


def of_aarch64(function: Function, kind: Type) -> Result:
    if size := _item_size(kind):
        places = zip(range(0, kind.size, size), function.banks.vector, strict=False)
        return Result(kind, parts=tuple(Piece(at, size, number) for at, number in places))
    if kind.size > 2 * function.abi.word_size:
        return in_memory(function.abi, kind)
    return in_general_registers(function.abi, kind)


def of_arm(function: Function, kind: Type) -> Result:
    elf, word = function.binary.elf, function.abi.word_size
    is_hard = elf and elf.file["e_flags"] & _EF_ARM_ABI_FLOAT_HARD and not function.is_variadic
    size = _item_size(kind)
    if size and is_hard:
        if size < word and not kind.is_scalar:
            raise NotKnown("compilers differ on a struct of half-precision numbers")
        places = zip(range(0, kind.size, word), function.banks.vector, strict=False)
        return Result(kind, parts=tuple(Piece(at, min(size, word), n) for at, n in places))
    is_number = (kind.is_scalar and not kind.is_method_pointer) or (kind.is_vector and size)
    if is_number or kind.size <= word:
        return in_general_registers(function.abi, kind)
    return in_memory(function.abi, kind)


def _item_size(kind: Type) -> int:
    """If it is nothing but up to four floats, or short vectors, of one size. Otherwise 0."""
    if kind.size > _MOST_ITEMS * _WIDEST_ITEM:
        return 0
    fields = fields_of(kind)
    if kind.is_vector and kind.size < _SHORT_VECTORS[0]:
        raise NotKnown("compilers differ on so short a vector")
    shapes = {(field.sort, field.size) for field in fields if field.size}
    if len(shapes) != 1:
        return 0
    ((sort, size),) = shapes
    is_item = sort is Sort.FLOAT or (sort is Sort.VECTOR and size in _SHORT_VECTORS)
    offsets = {field.offset for field in fields if field.size}
    if not is_item or len(offsets) > _MOST_ITEMS or offsets != set(range(0, kind.size, size)):
        return 0
    if not all(field.size for field in fields):
        raise NotKnown("compilers differ on floats beside an empty member")
    return size
