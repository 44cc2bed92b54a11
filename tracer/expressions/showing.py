"""A value as text in its language's own form. A corrupt heap costs a bounded number of reads."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from syscalls.quoting import HEX_NEVER, escape
from tracer.expressions import comparison, indexing, languages
from tracer.expressions.display import MAX_SHOWN, display
from tracer.expressions.languages.base import transparent_pointer
from tracer.expressions.operands import (
    EvaluationError,
    Inconsistent,
    NotAllocated,
    Operand,
    Unassigned,
    Unreadable,
)
from tracer.expressions.values import Values
from tracer.expressions.views import Choice, Fields, Items, Pointer, Position, View, Wrapped
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

# A value takes as much of MAX_SHOWN as this many characters.
_COST = 8
_MAX_DEPTH = 24
UNASSIGNED = "<not assigned yet>"


@lru_cache(maxsize=4096)
def has_own_form(kind: Type) -> bool:
    """Whether `shown` can say more than the plain value."""
    if kind.is_scalar:
        is_wide = kind.size > 8 or kind.is_character
        is_spelt = kind.kind is Kind.BOOLEAN and languages.of(kind).true != "true"
        return (
            is_wide or is_spelt or kind.kind is Kind.REFERENCE or languages.viewer(kind) is not None
        )
    if (
        kind.is_dynamic
        or kind.is_real_class
        or languages.viewer(kind)
        or languages.of(kind).has_own_forms
    ):
        return True
    inner = [kind.target] if kind.kind is Kind.ARRAY else [member.type for member in kind.members]
    return kind.kind is not Kind.UNION and any(
        has_own_form(each) and each.kind is not Kind.REFERENCE for each in inner
    )


@lru_cache(maxsize=4096)
def has_views(kind: Type) -> bool:
    """Whether it is, or has in it, a library's type. A pointer that is only followed is none."""
    if viewer := languages.viewer(kind):
        return viewer is not transparent_pointer
    inner = [kind.target] if kind.kind is Kind.ARRAY else [member.type for member in kind.members]
    return kind.kind is not Kind.UNION and any(map(has_views, inner))


def leads_to_text(kind: Type) -> bool:
    """Whether `print` shows the C string that it points to, or that it begins."""
    is_open_ended = kind.kind is Kind.POINTER or (kind.kind is Kind.ARRAY and not kind.count)
    return is_open_ended and kind.target.kind is Kind.CHAR and not languages.of(kind).has_own_forms


def leads_to_wide_text(kind: Type) -> bool:
    return kind.kind is Kind.POINTER and kind.target.is_character and kind.language in ("c", "c++")


def wide_text(values: Values, pointer: Operand) -> str | None:
    with suppress(Unreadable):
        text = comparison.text(values, pointer, MAX_SHOWN)
        return _quoted(text) + "..." * (len(text.decode(errors="replace")) >= MAX_SHOWN)
    return None


def shown(values: Values, operand: Operand) -> str:
    """Raises `Unreadable` only for the value itself. A part that cannot be read is marked."""
    return _Showing(values).whole(operand, 0)


def shown_or_marked(values: Values, operand: Operand, budget: int = MAX_SHOWN) -> str:
    return _Showing(values, budget).part(operand, -1)


def _quoted(data: bytes) -> str:
    """Printable characters of any script stay as they are."""
    text = data.decode(errors="surrogateescape")
    if text.isascii():
        return f'"{escape(data, HEX_NEVER)}"'
    return f'"{"".join(map(_character, text))}"'


def _character(character: str) -> str:
    data = character.encode(errors="surrogateescape")
    if not character.isprintable():
        return "".join(f"\\{byte:03o}" for byte in data)
    return escape(data, HEX_NEVER) if character.isascii() else character


class _Showing:
    def __init__(self, values: Values, budget: int = MAX_SHOWN) -> None:
        self._values = values
        self._budget = budget
        self._followed: list[int] = []

    def part(self, operand: Operand, depth: int) -> str:
        try:
            return self.whole(operand, depth + 1)
        except Inconsistent:
            return "<corrupt>"
        except Unassigned:
            return UNASSIGNED
        except Unreadable as error:
            return "<not allocated>" if isinstance(error, NotAllocated) else "<unreadable>"
        except EvaluationError as error:
            return f"<{error}>"

    def whole(self, operand: Operand, depth: int) -> str:
        values, self._budget = self._values, self._budget - _COST
        if depth > _MAX_DEPTH or self._budget < 0:
            return "..."
        operand = values.context.settled(operand) if operand.type.is_dynamic else operand
        kind, language = operand.type, languages.of(operand.type)
        if view := values.view(operand):
            return self._viewed(kind, view, depth)
        if kind.kind is Kind.REFERENCE:
            return self._target(kind, Pointer(kind.target, values.word(operand)), depth)
        if kind.kind is Kind.ARRAY:
            indexing.require_extent(kind)
            return self._array(kind, operand, depth)
        if kind.kind is Kind.STRUCT:
            operand = values.completed(operand)
            stored = (m for m in operand.type.members if not m.name.startswith("_vptr"))
            fields = [
                (m.name, self.part(language.stored(values, operand, m), depth))
                for m in stored
                if self._budget > -_COST
            ]
            return kind.name * kind.is_real_class + language.struct_text(kind, fields)
        value = values.loaded(operand)
        if kind.kind is Kind.BOOLEAN and values.scalar(value) in (0, 1):
            return language.true if values.scalar(value) else language.false
        if kind.is_character and 0 <= (code := int(values.scalar(value))) < 0x110000:
            return f"'{_quoted(chr(code).encode(errors='surrogatepass'))[1:-1]}'"
        text = str(display(value)) or kind.name
        self._budget -= len(text) * (not kind.is_scalar)
        return text

    def _viewed(self, kind: Type, view: View, depth: int) -> str:
        language = languages.of(kind)
        if isinstance(view, Wrapped):
            return self.whole(view.inner, depth + 1)
        if isinstance(view, Pointer):
            return self._target(kind, view, depth)
        if isinstance(view, Position):
            item = self.part(view.item, depth) if view.address else "end"
            return language.pointer_text(view.item.address or 0, item)
        if isinstance(view, Choice):
            return self.part(view.payload, depth) if view.payload else view.labels[view.index]
        if isinstance(view, Fields):
            parts = [self.part(field, depth) for field in view.fields.values()]
            return (
                language.complex_text(*parts)
                if kind.kind is Kind.COMPLEX
                else language.list_text(kind, parts)
            )
        if isinstance(view, Items):
            return self._text(view) if view.is_text else self._array(kind, view.array(), depth)
        listed = self._listed(kind, self._values.entries(view), depth)
        return (language.map_text if view.has_keys else language.list_text)(kind, listed)

    def _target(self, kind: Type, view: Pointer, depth: int) -> str:
        language = languages.of(kind)
        if not view.address:
            return language.null
        if view.address in self._followed or view.target.kind in (Kind.VOID, Kind.FUNCTION):
            return hex(view.address)
        self._followed.append(view.address)
        target = self.part(self._values.as_real_class(Operand(view.target, view.address)), depth)
        self._followed.pop()
        return (
            target if kind.kind is Kind.REFERENCE else language.pointer_text(view.address, target)
        )

    def _text(self, view: Items) -> str:
        longest = max(self._budget, 16)
        data = self._values.data(view.array(longest)) if view.length else b""
        self._budget -= len(data)
        return _quoted(comparison.decoded(data, view.item.size)) + "..." * (view.length > longest)

    def _array(self, kind: Type, array: Operand, depth: int) -> str:
        """`kind` is the array's own type, or its container's."""
        array = self._values.loaded(array) if array.type.is_strided else array
        item, count, language = array.type.target, array.type.count, languages.of(kind)
        is_text = item.kind is Kind.CHAR or (item.is_character and not language.has_own_forms)
        if is_text and kind.kind is Kind.ARRAY:
            longest = max(self._budget, 16)
            data = self._values.data(array.part(types.array_of(item, min(count, longest)), 0))
            self._budget -= len(data)
            text = comparison.decoded(data, item.size).rstrip(language.padding)
            return _quoted(text) + "..." * (count > longest)
        items = ((array.part(item, 8 * item.size * index),) for index in range(count))
        return language.list_text(kind, self._listed(kind, items, depth))

    def _listed(self, kind: Type, entries: Iterable[tuple[Operand, ...]], depth: int) -> list[str]:
        listed: list[str] = []
        try:
            for entry in entries:
                if self._budget < _COST:
                    return [*listed, "..."]
                parts = [self.part(operand, depth) for operand in entry]
                listed.append(languages.of(kind).entry_text(*parts) if parts[1:] else parts[0])
                if parts[0] == "<unreadable>":
                    break
        except Unreadable:
            listed.append("<corrupt>")
        return listed
