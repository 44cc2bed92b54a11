"""The methods and built-in functions that can be answered by reading memory alone."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from math import prod

from tracer.expressions import comparison, indexing, syntax
from tracer.expressions.arithmetic import calculate
from tracer.expressions.operands import EvaluationError, Operand, Unreadable, from_number
from tracer.expressions.result_types import promoted
from tracer.expressions.values import Values
from tracer.expressions.views import Choice, Fields, Items, Linked, Pointer, Wrapped
from tracer.suggest import did_you_mean
from tracer.symbols import types
from tracer.symbols.spelling import canonical
from tracer.symbols.types import Dimension, Kind, Type

# Gets the object, and the other arguments.
_Method = Callable[[Values, Operand, Sequence[Operand]], Operand | int | bool]
_GUARDING = ("borrow", "borrow_mut", "lock", "read", "write")
_PRESENT = ("value", "Some", "Ok")


def _inner(values: Values, operand: Operand) -> Operand:
    return values.plain(values.plain(operand, through_pointers=True))


def _refusal(operand: Operand, lacks: str) -> EvaluationError:
    return EvaluationError(f"a value of type {operand.type.name} {lacks}")


def _dimensions(values: Values, array: Operand, given: Sequence[Operand]) -> Sequence[Dimension]:
    shape, chosen = array.type.shape, [values.integer(each) for each in given[:1]]
    if not shape or not all(1 <= number <= len(shape) for number in chosen):
        raise _refusal(array, "has no such dimension")
    return [shape[chosen[0] - 1]] if chosen else shape


def _extents(values: Values, array: Operand, given: Sequence[Operand]) -> list[int]:
    dimensions = _dimensions(values, array, given)
    if dimensions[-1] is array.type.shape[-1]:
        indexing.require_extent(array.type)
    return [dimension.length for dimension in dimensions]


def _size(values: Values, operand: Operand, given: Sequence[Operand] = ()) -> int:
    operand = _inner(values, operand)
    view = values.view(operand)
    if isinstance(view, Items):
        return view.length
    if isinstance(view, Linked):
        return sum(1 for _ in values.entries(view)) if view.count is None else view.count
    if operand.type.shape:
        return prod(_extents(values, operand, given))
    if operand.type.kind is not Kind.ARRAY:
        raise _refusal(operand, "has no length that pytrace knows")
    return operand.type.count


def _capacity(values: Values, operand: Operand, given: Sequence[Operand]) -> int:
    view = values.view(_inner(values, operand))
    if not isinstance(view, Items | Linked) or view.capacity is None:
        raise _refusal(operand, "has no capacity that pytrace knows")
    return view.capacity()


def _start(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
    view = values.view(operand := _inner(values, operand))
    if isinstance(view, Items):
        return values.pointer(view.item, view.address)
    return values.pointer(operand.type.target, values.integer(operand))


def _iterator(is_start: bool) -> _Method:
    def method(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
        view = values.view(operand := _inner(values, operand))
        if isinstance(view, Linked):
            if view.position is None:
                raise _refusal(operand, "has no iterators that pytrace knows")
            return values.position(view.position(is_start))
        start, skipped = _start(values, operand, ()), 0 if is_start else _size(values, operand)
        item = start.type.target
        return values.pointer(item, values.integer(start) + skipped * item.size)

    return method


def _reverse_iterator(is_start: bool) -> _Method:
    def method(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
        after = _iterator(not is_start)(values, operand, given)
        assert isinstance(after, Operand)
        if after.type.is_position:
            raise _refusal(operand, "has no such iterator that pytrace knows; use it.base()")
        item = after.type.target
        return values.pointer(item, values.integer(after) - item.size)

    return method


def _choice(values: Values, operand: Operand) -> Choice:
    view = values.view(operand)
    if not isinstance(view, Choice):
        view = values.view(_inner(values, operand))
    if not isinstance(view, Choice):
        raise _refusal(operand, "has no alternatives")
    return view


def _is_present(values: Values, operand: Operand, given: Sequence[Operand] = ()) -> bool:
    choice = _choice(values, operand)
    return choice.labels[choice.index] in _PRESENT


def _content(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
    """`lock().unwrap()` is the guarded value itself, so either may find nothing to take off."""
    while isinstance(view := values.view(operand), Pointer) and view.is_transparent:
        operand = values.at(view.target, view.address)
    if isinstance(view, Choice):
        if not view.is_plain and view.labels[view.index] not in _PRESENT:
            raise Unreadable(f"it is {view.labels[view.index]}")
        return values.payload(view)
    return operand


def _held(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
    """An atomic's, a cell's or a lock's value, a smart pointer's address, or `get(key)`."""
    if given:
        return indexing.looked_up(values, operand, given[0])
    if isinstance(values.view(operand), Wrapped | Pointer) or operand.type.kind is Kind.STRUCT:
        return _inner(values, operand)
    raise _refusal(operand, "holds no other value")


def _owners(values: Values, operand: Operand, given: Sequence[Operand]) -> int:
    view = values.view(values.pointee(operand) if operand.type.kind is Kind.POINTER else operand)
    if not isinstance(view, Pointer) or view.count_owners is None:
        raise _refusal(operand, "counts no owners")
    return view.count_owners()


def _count_of(values: Values, operand: Operand, given: Sequence[Operand]) -> int:
    view = values.view(operand := _inner(values, operand))
    if len(given) != 1:
        raise EvaluationError("this takes one argument")
    if comparison.is_string(values, operand):
        return comparison.text(values, operand).count(comparison.text(values, given[0]))
    if isinstance(view, Linked):
        key = values.loaded(given[0]) if given[0].type.is_scalar else given[0]
        with values.searching(view) as entries:
            return sum(comparison.are_equal(values, entry[0], key) for entry in entries)
    items = (indexing.item(values, operand, index) for index in range(_size(values, operand)))
    return sum(comparison.are_equal(values, each, given[0]) for each in items)


def _has_affix(test: Callable[[bytes, bytes], bool]) -> _Method:
    def method(values: Values, operand: Operand, given: Sequence[Operand]) -> bool:
        if len(given) != 1:
            raise EvaluationError("this takes one argument")
        return test(comparison.text(values, operand), comparison.text(values, given[0]))

    return method


def _lower_bound(values: Values, array: Operand, given: Sequence[Operand]) -> int:
    first, *others = _dimensions(values, array, given)
    if others:
        raise _refusal(array, "has several dimensions; name one, as in lbound(a, 1)")
    return first.lower


def _upper_bound(values: Values, array: Operand, given: Sequence[Operand]) -> int:
    return _lower_bound(values, array, given) + _extents(values, array, given)[0] - 1


def _real(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
    if operand.type.is_scalar:
        return from_number(types.DOUBLE, values.number(values.dereferenced(operand)))
    return values.member(operand, "re")


def _magnitude(values: Values, operand: Operand, given: Sequence[Operand]) -> Operand:
    number = values.number(operand := values.dereferenced(operand))
    return from_number(promoted(values.plain(operand)), -number if number < 0 else number)


def _is_nan(values: Values, operand: Operand, given: Sequence[Operand]) -> bool:
    number = values.number(values.dereferenced(operand))
    return number != number


def _remainder(values: Values, operand: Operand, given: Sequence[Operand]) -> int:
    if len(given) != 1:
        raise EvaluationError("this takes two arguments")
    return int(calculate("%", values.integer(operand), values.integer(given[0])))


def _for_each(spellings: str, method: _Method) -> dict[str, _Method]:
    return dict.fromkeys(spellings.split(), method)


# A method's object may as well be a function's first argument, as in `len(s)` and `s.len()`.
_METHODS: dict[str, _Method] = {
    **_for_each("size length len", _size),
    **_for_each("empty is_empty", lambda values, operand, _: not _size(values, operand)),
    **_for_each("capacity cap", _capacity),
    **_for_each("data c_str as_ptr", _start),
    **_for_each("begin cbegin", _iterator(is_start=True)),
    **_for_each("end cend", _iterator(is_start=False)),
    **_for_each("rbegin crbegin", _reverse_iterator(is_start=True)),
    **_for_each("rend crend", _reverse_iterator(is_start=False)),
    "base": lambda values, operand, _: values.member(operand, "current"),
    **_for_each("front first", lambda values, operand, _: indexing.item(values, operand, 0)),
    **_for_each(
        "back last", lambda v, operand, _: indexing.item(v, operand, _size(v, operand) - 1)
    ),
    **_for_each("has_value is_some is_ok", _is_present),
    **_for_each("is_none is_err", lambda values, operand, _: not _is_present(values, operand)),
    **_for_each("value unwrap", _content),
    **_for_each("get at load", _held),
    **dict.fromkeys(_GUARDING, _held),
    **_for_each("as_str as_ref as_slice trim", lambda values, operand, _: operand),
    **_for_each("use_count strong_count", _owners),
    **_for_each("contains contains_key", lambda *given: bool(_count_of(*given))),
    "count": _count_of,
    "index": lambda values, operand, _: _choice(values, operand).index,
    "starts_with": _has_affix(bytes.startswith),
    "ends_with": _has_affix(bytes.endswith),
    "len_trim": lambda values, operand, _: len(comparison.text(values, operand)),
    "lbound": _lower_bound,
    "ubound": _upper_bound,
    "mod": _remainder,
    **_for_each("isnan is_nan ieee_is_nan", _is_nan),
    **_for_each("abs fabs", _magnitude),
    **_for_each("real creal", _real),
    **_for_each("imag aimag cimag", lambda values, operand, _: values.member(operand, "im")),
}


def _is_named(kind: Type, written: str) -> bool:
    whole = canonical(f"<{kind.qualified_name}>")[1:-1]
    return f"::{whole}".endswith(f"::{written}")


def _element(values: Values, operand: Operand, which: str) -> Operand:
    """`std::get<0>(t)` or `std::get<int>(v)`."""
    view = values.view(operand)
    if isinstance(view, Choice):
        label = view.labels[view.index]
        if which != str(view.index) and not (view.payload and _is_named(view.payload.type, which)):
            raise Unreadable(f"it holds {label} now")
        return values.payload(view)
    if not isinstance(view, Fields):
        return indexing.item(values, operand, int(which) if which.isdecimal() else -1)
    for index, field in enumerate(view.fields.values()):
        if which == str(index) or _is_named(field.type, which):
            return field
    raise _refusal(operand, f"has no element {which}")


def gives_guard(node: syntax.Node) -> bool:
    """For `m.lock().unwrap()` and the like, which here are the guarded value without a `*`."""
    if not (isinstance(node, syntax.Call) and isinstance(method := node.operand, syntax.Field)):
        return False
    return gives_guard(method.operand) if method.name == "unwrap" else method.name in _GUARDING


def is_known(name: str) -> bool:
    return name.lower() in _METHODS or name.startswith("get<")


def call(values: Values, name: str, arguments: Sequence[Operand]) -> Operand:
    if not is_known(name) or not arguments:
        hint = did_you_mean(name, _METHODS.keys() - {name})
        raise EvaluationError(
            f"{name}() would have to run in the program, which pytrace never does{hint}"
        )
    if element := re.fullmatch(r"get<(.*)>", name):
        return _element(values, arguments[0], element[1])
    result = _METHODS[name.lower()](values, arguments[0], arguments[1:])
    if isinstance(result, Operand):
        return result
    return from_number(types.BOOLEAN if isinstance(result, bool) else types.integer(8), result)
