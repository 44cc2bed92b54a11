"""Items and slices of arrays, pointers and containers."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from tracer.expressions import comparison, languages
from tracer.expressions.operands import EvaluationError, Operand, Unreadable, constant
from tracer.expressions.values import Values
from tracer.expressions.views import Items, Linked
from tracer.symbols import types
from tracer.symbols.types import Dimension, Kind, Type

# An index, or the first and last of a section.
Subscript = int | tuple[int | None, int | None]
_WHOLE = (None, None)


def looked_up(values: Values, base: Operand, key: Operand) -> Operand:
    """`base[key]`."""
    base = values.plain(base, through_pointers=True)
    if base.type.kind is Kind.POINTER and languages.of(base.type).follows_references:
        # Once it has optimised, rustc can describe a reference as a raw pointer.
        target = values.plain(values.pointee(base), through_pointers=True)
        inner = values.view(target)
        has_items = isinstance(inner, Linked) or (isinstance(inner, Items) and not inner.is_text)
        base = target if has_items or target.type.kind is Kind.ARRAY else base
    view = values.view(base)
    if isinstance(view, Linked) and view.has_keys:
        # The key's own memory must be followed.
        key = values.loaded(key) if key.type.is_scalar else key
        with values.searching(view) as entries:
            for found, value in entries:
                if comparison.are_equal(values, found, key):
                    return value
        if view.missing:
            return view.missing()
        raise Unreadable("the map has no such key")
    key = values.dereferenced(key)
    if view or base.type.shape:
        return item(values, base, values.integer(key))
    return _array_item(values, base, values.as_integer(key))


def item(values: Values, base: Operand, index: int) -> Operand:
    base = values.plain(base, through_pointers=True)
    view = values.view(base)
    if isinstance(view, Items) and values.calculator.finds_only_types:
        return Operand(view.item, view.address)
    if isinstance(view, Items | Linked):
        if index < 0 or (view.count is not None and index >= view.count):
            raise Unreadable(f"index {index} is out of range for {view.count} items")
        values.context.is_contained = True
        if isinstance(view, Items):
            return Operand(view.item, view.address + index * view.item.size)
        if view.at:
            return view.at(index)
        with values.searching(view) as entries:
            for entry in islice(entries, index, None):
                return entry[-1]
        raise Unreadable(f"index {index} is out of range")
    if base.type.shape:
        return section(values, base, [index, *[_WHOLE] * (len(base.type.shape) - 1)])
    return _array_item(values, base, constant(index))


def _array_item(values: Values, base: Operand, index: Operand) -> Operand:
    """An item of a C array, or of what a pointer points to."""
    if base.type.why_unknown:
        base = values.context.settled(base)
    if base.type.kind is Kind.OPAQUE:
        base = base.part(types.array_of(types.integer(1, False), base.size), 0)
    if base.type.kind not in (Kind.ARRAY, Kind.POINTER):
        raise EvaluationError(f"a value of type {base.type.name} cannot be indexed")
    require_row(base.type)
    first = values.pointee(base)
    if not first.size and first.type.kind in (Kind.ARRAY, Kind.OPAQUE) and values.integer(index):
        raise EvaluationError(
            f"the debug information has no size for {first.type.name}; "
            "cast the pointer to its items, as in ((int *)grid)[row * columns + column]"
        )
    if base.type.kind is Kind.ARRAY and (base.data is not None or base.pieces is not None):
        if not 0 <= (number := values.integer(index)) < base.type.count:
            raise Unreadable(f"index {number} is out of range")
        return base.part(first.type, 8 * number * first.size)
    return values.calculator.step(first, index)


def require_row(pointer: Type) -> None:
    if pointer.is_position:
        raise EvaluationError("only *, -> and == apply to that iterator")


def repeated(first: Operand, count: int) -> Operand:
    if first.address is None or first.bits:
        raise EvaluationError("only a value in memory can begin an array")
    if count <= 0:
        raise Unreadable(f"an array cannot have {count} items")
    return Operand(types.array_of(first.type, count), first.address)


def sliced(values: Values, base: Operand, start: int, end: int | None) -> Operand:
    base = values.plain(base, through_pointers=True)
    if base.type.shape:
        rows = (start, None if end is None else end - 1)
        return section(values, base, [rows, *[_WHOLE] * (len(base.type.shape) - 1)])
    view = values.view(base)
    if isinstance(view, Linked):
        raise EvaluationError(f"the items of {base.type.name} do not lie in a row")
    if end is None:
        if not (isinstance(view, Items) or base.type.count):
            raise EvaluationError(f"{base.type.name} has no known length; give the slice an end")
        end = view.length if isinstance(view, Items) else base.type.count
    if isinstance(view, Items) and end > start:
        item(values, base, end - 1)
    first = item(values, base, start)
    if isinstance(view, Items) and view.is_text and first.size == 1:
        first = first.part(Type(Kind.CHAR, "char", 1), 0)
    return repeated(first, end - start)


def require_extent(array: Type) -> None:
    if array.is_open:
        raise EvaluationError("it has an assumed size; name its items, as in a(1:10)")


def section(values: Values, array: Operand, subscripts: Sequence[Subscript]) -> Operand:
    """`a(2,1)`, `a(:,1)`, or the substring `name(1:3)`."""
    kind = array.type
    shape = kind.shape or (Dimension(1, kind.count, kind.target.size),)
    if len(subscripts) != len(shape):
        raise EvaluationError(f"the array takes {len(shape)} subscripts, not {len(subscripts)}")
    if isinstance(subscripts[-1], tuple) and subscripts[-1][1] is None:
        require_extent(kind)
    offset, left = 0, []
    for (lower, length, stride), subscript in zip(shape, subscripts, strict=True):
        upper = lower + length - 1
        given = (subscript, subscript) if isinstance(subscript, int) else subscript
        first, last = (
            lower if given[0] is None else given[0],
            upper if given[1] is None else given[1],
        )
        # The last bound of an assumed-size array is not known.
        if first < lower or (length and last > upper):
            raise Unreadable(
                f"the subscript {first if first < lower else last} is outside {lower}:{upper}"
            )
        offset += (first - lower) * stride
        if not isinstance(subscript, int):
            left.append(Dimension(first, max(last - first + 1, 0), stride))
    part = (
        types.shaped_array(kind.item, left)
        if kind.shape or not left
        else types.array_of(kind.item, left[0].length)
    )
    if array.address is None and part.is_strided:
        raise EvaluationError("only an array in memory has such a section")
    found = array.part(part, 8 * offset)
    return Operand(part, found.address) if part.is_strided else found


def components(values: Values, array: Operand, name: str) -> Operand:
    """Fortran's `points%x`: the array of each item's `x`."""
    if array.address is None:
        raise EvaluationError("only an array in memory has such a section")
    first = values.member(Operand(array.type.item, array.address), name)
    if first.address is None or not 0 <= first.address - array.address < array.type.item.size:
        raise EvaluationError(f"{name} lies outside its item; give a subscript, as in a(1)%{name}")
    return Operand(types.shaped_array(first.type, array.type.shape), first.address)
