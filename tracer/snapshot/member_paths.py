"""The way from a variable to a lock, as its source would spell it."""

from __future__ import annotations

import re
from typing import NamedTuple

from tracer.symbols.types import Kind, Type

# The standard libraries' own members, which the user never writes.
RESERVED = re.compile(r"_[_A-Z].*|")
# A member's name, an index, or None for following a pointer.
Step = str | int | None


class MemberPath(NamedTuple):
    variable: str
    steps: tuple[Step, ...] = ()

    def then(self, *steps: Step) -> MemberPath:
        return MemberPath(self.variable, self.steps + steps)

    @property
    def visible(self) -> list[Step]:
        return [s for s in self.steps if not (isinstance(s, str) and RESERVED.fullmatch(s))]

    def __str__(self) -> str:
        text, pointers = self.variable, 0
        for step in self.visible:
            if step is None:
                pointers += 1
                continue
            is_arrow = pointers and isinstance(step, str)
            if stars := "*" * (pointers - bool(is_arrow)):
                text = f"({stars}{text})"
            text += f"[{step}]" if isinstance(step, int) else f"{'->' if is_arrow else '.'}{step}"
            pointers = 0
        return "*" * pointers + text


def steps_into(kind: Type, offset: int) -> tuple[Step, ...]:
    """To the lock that has this byte, and no further."""
    if kind.kind is Kind.ARRAY and kind.target.size and not kind.target.is_scalar:
        index, offset = divmod(offset, kind.target.size)
        return index, *steps_into(kind.target, offset)
    if kind.language == "rust" and kind.qualified_name.startswith(("std::", "core::")):
        return ()
    for member in kind.members:
        if 0 <= offset - member.offset // 8 < member.type.size:
            return member.name, *steps_into(member.type, offset - member.offset // 8)
    return ()
