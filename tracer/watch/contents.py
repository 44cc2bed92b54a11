"""List what the containers in a watched value keep outside it."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice

from tracer.expressions import languages
from tracer.expressions.narrowing import stem_of
from tracer.expressions.operands import EvaluationError, Inconsistent, Operand
from tracer.expressions.showing import has_views, shown_or_marked
from tracer.expressions.values import Values
from tracer.expressions.views import Choice, Fields, Items, Linked, Wrapped
from tracer.inspection.scope import MAX_REGION, Scope
from tracer.symbols.types import Kind
from tracer.watch.model import Content

# Each is a region, and each change of a container lists them all again.
MOST_CONTENTS = 512
_MOST_VISITED = 8 * MOST_CONTENTS
_MAX_DEPTH = 32
_Owners = tuple[tuple[str, Operand], ...]


class Listing:
    """`is_cut` says that there is more than has been `found`.

    `changing` has the paths of the Go maps that the runtime is changing.
    """

    def __init__(self, scope: Scope, whole: Operand, text: str) -> None:
        self.found: list[Content] = []
        self.changing: set[str] = set()
        self.is_cut = False
        self._values = Values(scope)
        self._space = scope.thread.space
        self._budget = _MOST_VISITED
        self._visit(whole, text, (), whole, 0)

    def _has_room(self) -> bool:
        self._budget -= 1
        self.is_cut |= self._budget < 0 or len(self.found) >= MOST_CONTENTS
        return not self.is_cut

    def _add(self, content: Content, around: Operand) -> None:
        """A short string lies inside memory that is watched already."""
        value = content.value
        is_inside = 0 <= (value.address or 0) - (around.address or 0) < around.size
        if value.address and value.size and not is_inside:
            if value.size > MAX_REGION:
                last = value.address + value.size - 1
                self.is_cut |= bool(self._space.read(last, 1))
            elif self._has_room():
                self.found.append(content)

    def _visit(
        self, value: Operand, path: str, owners: _Owners, around: Operand, depth: int
    ) -> None:
        if not has_views(value.type) or depth > _MAX_DEPTH or not self._has_room():
            return
        with suppress(EvaluationError):
            kind = value.type
            view, stem, depth = self._values.view(value), stem_of(path), depth + 1
            if isinstance(view, Wrapped):
                self._visit(view.inner, path, owners, around, depth)
                return
            within = (*owners, (path, value)) if view else owners
            if isinstance(view, Linked):
                self._entries(view, stem, within, around, depth)
            elif isinstance(view, Items):
                if not view.is_constant:
                    items = view.array()
                    self._add(
                        Content(items, path, within, "text" if view.is_text else "items"), around
                    )
                    self._visit(items, path, within, items, depth)
            elif isinstance(view, Choice) and view.payload:
                self._visit(view.payload, path, within, around, depth)
            elif isinstance(view, Fields):
                for name, field in view.fields.items():
                    self._visit(field, f"{stem}.{name.removeprefix('__')}", within, around, depth)
            elif view is None and kind.kind is Kind.ARRAY and not kind.shape:
                for index in range(min(kind.count, _MOST_VISITED)):
                    item = value.part(kind.target, 8 * index * kind.target.size)
                    self._visit(item, f"{stem}[{index}]", owners, around, depth)
            elif view is None and kind.kind is Kind.STRUCT:
                for member in kind.members:
                    step = languages.of(kind).member_step(member.name)
                    self._visit(value.member(member), stem + step, owners, around, depth)

    def _entries(
        self, view: Linked, stem: str, owners: _Owners, around: Operand, depth: int
    ) -> None:
        if view.header:
            self._add(
                Content(view.header, f"len({stem})", owners, "header", view.count or 0), around
            )
        if view.storage:
            self._add(Content(view.storage, stem, owners, "text"), around)
        try:
            entries = self._values.entries(view) if view.has_values else ()
            for index, (*key, value) in enumerate(islice(entries, _MOST_VISITED)):
                if self.is_cut:
                    break
                path = f"{stem}[{shown_or_marked(self._values, key[0]) if key else index}]"
                self._add(Content(value, path, owners, "value"), around)
                self._visit(value, path, owners, value, depth)
        except Inconsistent:
            if view.header:
                self.changing.add(owners[-1][0])
