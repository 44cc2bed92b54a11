"""What a watch on a container, or on an item of one, needs besides its own bytes."""

from __future__ import annotations

import re
from contextlib import suppress

from tracer.events import Frame
from tracer.expressions.operands import EvaluationError, Operand
from tracer.expressions.values import Values
from tracer.expressions.views import Items
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.inspection.scope import MAX_REGION, Scope
from tracer.inspection.stacks import backtrace
from tracer.watch.model import Cause

_FREE = re.compile(r"(_+GI)?_*(libc_|je_|mi_|tc_|int_)?c?(free|realloc)|operator delete.*")
_LIBRARY = ("std::", "__gnu_cxx::", "alloc::", "core::", "<alloc::", "__rust", "__rdl")
_NEAREST = 6
# The instructions that are known to be no part of `free`.
_NOT_FREEING: Table[int | None, bool] = Table()


def contents(scope: Scope, value: Operand) -> Operand | None:
    """A string's or a vector's items, if they can change and lie outside it."""
    with suppress(EvaluationError):
        values = Values(scope)
        view = values.view(values.plain(value))
        if isinstance(view, Items) and not view.is_constant and 0 < view.array().size <= MAX_REGION:
            is_inside = 0 <= view.address - (value.address or 0) < value.size
            return None if is_inside else view.array()
    return None


def is_by_library(program: Program, cause: Cause) -> bool:
    """Whether a standard library's own code has made the store."""
    return cause.store is not None and (program.place_at(cause.store).function or "").startswith(
        _LIBRARY
    )


def freer(program: Program, cause: Cause) -> Frame | None:
    """If `free` has made the store, for its own lists: the frame that has asked for that."""
    module = program.module_at(cause.store) if cause.store else None
    if module is None or cause.store in program.cache[_NOT_FREEING]:
        return None
    frames = backtrace(program, cause.thread.registers(), cause.store)[0]
    physical = [index for index, frame in enumerate(frames) if not frame.inlined][:_NEAREST]
    freeing = [index for index in physical if _FREE.fullmatch(frames[index].function or "")]
    if not freeing:
        program.cache[_NOT_FREEING][cause.store] = True
        return None
    callers = (f for f in frames[freeing[-1] + 1 :] if not (f.function or "").startswith(_LIBRARY))
    return next(callers, frames[-1])
