"""Look the triggers' names up before attaching, so that the process is not held for that.

Nothing is armed. What remains is the symbols and debug information, read and cached by file.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from tracer.engine.tracees import Thread
from tracer.expressions.operands import EvaluationError
from tracer.expressions.syntax import Node
from tracer.inspection.modules import Program
from tracer.triggers.grammar import Trigger
from tracer.triggers.locations import locator
from tracer.watch.reading import Reading


def rehearse(thread: Thread, triggers: Iterable[Trigger]) -> None:
    program = Program(thread.space)
    program.refresh()
    program.loader_symbol("_dl_debug_state")
    for trigger in triggers:
        with suppress(EvaluationError):
            if trigger.location:
                locator(trigger.location)(program, thread)
            elif isinstance(trigger.subject, Node):
                Reading(program, thread, trigger.subject)
