"""Evaluate a watch's expression, to find the memory that must be watched."""

from __future__ import annotations

from contextlib import suppress

from tracer.arch.base import READ
from tracer.engine.tracees import Thread
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand, Unreadable
from tracer.expressions.syntax import Node
from tracer.inspection.modules import Program
from tracer.inspection.scope import MAX_REGION, Scope
from tracer.symbols.types import Kind

MOST_SOURCES = 256


class Reading:
    """One evaluation of a watch: its value or place, and the memory that led there."""

    def __init__(self, program: Program, thread: Thread, subject: Node | Operand) -> None:
        scope = Scope(program, thread)
        evaluator = Evaluator(scope)
        self.value: Operand | None = None
        self.problem: Unreadable | None = None
        try:
            value = (
                evaluator.completed(subject)
                if isinstance(subject, Operand)
                else evaluator.evaluate_whole(subject)
            )
            is_scattered = value.pieces is not None or value.type.is_strided
            self.value = evaluator.loaded(value) if is_scattered else value
        except Unreadable as error:
            self.problem = error
        self._recheck = (program, thread, subject)
        self.sources = list(dict.fromkeys(scope.reads))
        self.is_thread_local = scope.is_thread_local
        self.is_contained = scope.is_contained
        self.is_searched = scope.is_searched
        self.is_missing = scope.lacks_thread_block

    def check(self, access: int) -> None:
        """Refuse what cannot be watched."""
        value = self.value
        if len(self.sources) > MOST_SOURCES:
            raise EvaluationError(f"it depends on more than {MOST_SOURCES} places in memory")
        if value is None:
            if not self.sources and not self.is_thread_local:
                raise EvaluationError(f"it can never have a value: {self.problem}")
            self._check_beyond_null()
            return
        if value.type.kind is Kind.FUNCTION:
            raise EvaluationError("it is a function, not a variable; use --break")
        if value.address is None and not self.sources:
            raise EvaluationError("it is a constant or was optimised out, so it never changes")
        if value.address is None and access & READ and not self.is_searched:
            raise EvaluationError("it is computed, so it is never read; use --watch")
        if not value.size:
            raise EvaluationError("its size is not known; give a length, as in buf[0]@16")
        if value.size > MAX_REGION:
            raise EvaluationError(
                f"its {value.size} bytes exceed the limit of {MAX_REGION >> 20} MiB; watch a slice"
            )

    def _check_beyond_null(self) -> None:
        """Report a misspelt member now, although the pointer before it is still null."""
        program, thread, subject = self._recheck
        scope = Scope(program, thread)
        scope.pretends = True
        if not isinstance(subject, Operand):
            with suppress(Unreadable):
                Evaluator(scope).evaluate(subject)
