"""Tell a store by `free`, to storage that a container has given back, from a change."""

from __future__ import annotations

import os
import re

from tracer.events import Frame
from tracer.expressions.operands import Operand
from tracer.inspection.backtraces import backtrace
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.recording.log import Log
from tracer.watch.model import Cause, Watch

_FREE = re.compile(r"(_+GI)?_*(libc_|je_|mi_|tc_|int_)?c?(free|realloc)|operator delete.*")
_LIBRARY = ("std::", "__gnu_cxx::", "alloc::", "core::", "<alloc::", "__rust", "__rdl")
_NEAREST = 6
# The instructions that are known to be no part of `free`.
_NOT_FREEING: Table[int | None, bool] = Table()


def _freer(program: Program, cause: Cause) -> Frame | None:
    """If `free` has made the store, for its own lists: the frame that has asked for that."""
    module = program.module_at(cause.store) if cause.store else None
    if module is None or cause.store in program.cache[_NOT_FREEING]:
        return None
    frames = backtrace(program, cause.thread.registers(), cause.store).frames
    physical = [index for index, frame in enumerate(frames) if not frame.inlined][:_NEAREST]
    freeing = [index for index in physical if _FREE.fullmatch(frames[index].function or "")]
    if not freeing:
        program.cache[_NOT_FREEING][cause.store] = True
        return None
    callers = (f for f in frames[freeing[-1] + 1 :] if not (f.function or "").startswith(_LIBRARY))
    return next(callers, frames[-1])


def is_freed(program: Program, log: Log, watch: Watch, cause: Cause, value: Operand | None) -> bool:
    """A container frees its storage before it points elsewhere, and `free` stores there."""
    frame = _freer(program, cause)
    if frame and watch.held is None:
        watch.held = value
        where = f" ({os.path.basename(frame.file)}:{frame.line})" if frame.file else ""
        message = f"its storage was freed in {frame.function or frame.pc}{where}"
        if message not in watch.request.told:
            watch.request.told.add(message)
            log.note(cause.thread, f"{watch.request}: {message}")
    return frame is not None
