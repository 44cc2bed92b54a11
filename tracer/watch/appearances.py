"""Put a change in its language's own form.

A string's old text is gone by the time that its header changes, so each is remembered.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from tracer.expressions import languages
from tracer.expressions.display import MAX_SHOWN
from tracer.expressions.narrowing import changed_bits, narrow
from tracer.expressions.operands import EvaluationError, Inconsistent, Operand
from tracer.expressions.showing import UNASSIGNED, has_own_form, has_views, shown, shown_or_marked
from tracer.expressions.values import Values, fixed_inner
from tracer.expressions.views import Items
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.symbols import types
from tracer.symbols.types import Kind, Type
from tracer.watch.model import Content, Hit, ShownChange, Watch

_MOST_AT_FIRST, _MOST_REMEMBERED = 256, 4096
_UNKNOWN = "<not recorded>"


def is_shown(kind: Type) -> bool:
    """A watch on a pointer is on the pointer itself, unless that is a map or a channel."""
    if kind.kind in (Kind.POINTER, Kind.REFERENCE):
        return has_views(kind)
    return has_own_form(kind)


def remember(scope: Scope, watch: Watch) -> None:
    """Take in the watch's value as it is now."""
    watch.appearances = {}
    if (whole := watch.current()) and is_shown(whole.type):
        _remember(scope, watch, whole, watch.request.text, _MOST_AT_FIRST)
        remember_contents(scope, watch, list(watch.contents.values()))


def remember_contents(scope: Scope, watch: Watch, contents: list[Content]) -> None:
    most = _MOST_AT_FIRST
    for content in contents:
        if content.kind in ("items", "value"):
            most -= _remember(scope, watch, content.value, content.path, most)


def _remember(scope: Scope, watch: Watch, whole: Operand, text: str, most: int) -> int:
    offsets = list(islice(_viewed_offsets(whole.type, 0), most))
    for offset in offsets:
        part, path = narrow(whole, text, offset, offset + 1, as_written=True)
        with suppress(Inconsistent):
            _look(scope, watch, path or text, part)
    return len(offsets)


def of_owners(scope: Scope, watch: Watch, content: Content) -> ShownChange | None:
    """Take in the containers around a content that has changed, and give the innermost's change."""
    change = None
    for path, owner in content.owners:
        owner = Operand(owner.type, owner.address, None if owner.address else owner.data)
        old_text, old = watch.appearances.get(path) or (_UNKNOWN, None)
        try:
            new_text = _look(scope, watch, path, owner)
        except Inconsistent:
            change = None
        else:
            # Only what was copied can still be looked into.
            change = ShownChange(
                path, old if old and old.address is None else None, owner, old_text, new_text
            )
    return change


def _viewed_offsets(kind: Type, offset: int) -> Iterator[int]:
    """In bits, where the library's types begin."""
    if not has_own_form(kind) or (kind.is_scalar and not has_views(kind)):
        return
    if inner := fixed_inner(kind):
        yield from _viewed_offsets(inner.type, offset + inner.offset)
    elif kind.is_dynamic or languages.viewer(kind):
        yield offset
    elif kind.kind is Kind.ARRAY and any(True for _ in _viewed_offsets(kind.target, 0)):
        for index in range(kind.count):
            yield from _viewed_offsets(kind.target, offset + 8 * index * kind.target.size)
    for member in kind.members if kind.kind is Kind.STRUCT and not languages.viewer(kind) else ():
        yield from _viewed_offsets(member.type, offset + member.offset)


def _look(scope: Scope, watch: Watch, path: str, part: Operand) -> str:
    values, before = Values(scope), len(scope.reads)
    try:
        text = shown(values, part)
    except Inconsistent:
        raise
    except EvaluationError:
        text = shown_or_marked(values, part)
    if len(scope.reads) > before or path in watch.appearances or languages.viewer(part.type):
        if len(watch.appearances) >= _MOST_REMEMBERED:
            watch.appearances.pop(next(iter(watch.appearances)))
        watch.appearances[path] = (text, _frozen(values, part))
    return text


def _frozen(values: Values, part: Operand) -> Operand:
    """What a condition sees as `old`: the items, and not the pointer to where they were."""
    with suppress(EvaluationError):
        view = values.view(part)
        if isinstance(view, Items) and view.length <= MAX_SHOWN:
            item = Type(Kind.CHAR, "char", 1) if view.is_text and view.item.size == 1 else view.item
            return Operand(types.array_of(item, view.length), data=values.data(view.array()))
    return part


def _described(
    scope: Scope,
    watch: Watch,
    old: Operand | None,
    new: Operand | None,
    text: str,
    used: tuple[int, int] | None,
) -> ShownChange | None:
    """`old` and `new` are all of what `text` names. None if the raw values say as much.

    `used` has the bits of an access, which tell the part if none of them has changed.
    """
    path = text
    if old and new and old.size == new.size and old.type.kind is new.type.kind:
        changed = changed_bits(bytes(old.data or b""), bytes(new.data or b""))
        bits = changed or used or (0, 8 * new.size)
        old, (new, found) = narrow(old, "", *bits, True)[0], narrow(new, text, *bits, True)
        path = found or text
        if fixed_inner(new.type) and old.data != new.data:
            return None  # It is the wrapper's own change, as of a lock.
    known = watch.appearances.get(path)
    try:
        new_text = _look(scope, watch, path, new) if new else "<unreadable>"
    except Inconsistent:
        return None
    if old is None or (watch.request.is_unbuilt and has_views(old.type)):
        return ShownChange(path, None, new, UNASSIGNED if old else "<unreadable>", new_text)
    before = len(scope.reads)
    old_text = shown_or_marked(Values(scope), old)
    if len(scope.reads) > before or (known and old_text.startswith("<")):
        old_text, old = known or (_UNKNOWN, None)
    return ShownChange(path, old, new, old_text, new_text)


def shown_change(
    program: Program,
    hit: Hit,
    old: Operand | None,
    new: Operand | None,
    text: str,
    used: tuple[int, int] | None = None,
) -> ShownChange | None:
    """As `_described`, but None also for a number that its raw value shows as well."""
    scope = Scope(program, hit.cause.stopped or hit.cause.thread)
    change = _described(scope, hit.watch, old, new, text, used)
    part = change and (change.new or change.old)
    is_plain = change and change.path == (hit.path or text) and part and not is_shown(part.type)
    return None if is_plain else change
