"""Test a condition where a function's call has ended, whatever that call lacks."""

from __future__ import annotations

from functools import partial

from tracer.engine.tracees import Thread
from tracer.expressions import syntax
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Unreadable
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols.wildcards import has_wildcard
from tracer.triggers.ended_calls import Absent, holds_by_parts
from tracer.triggers.functions.plans import Plan
from tracer.triggers.hits import Hits
from tracer.triggers.state import TriggerState


class UnknownResult(EvaluationError):
    pass


class Tester:
    """A test of a value that the call does not have is false, as for a system call.

    The functions of a wildcard differ, so there a test is also false if it does not fit one.
    """

    def __init__(self, log: Log, hits: Hits) -> None:
        self._log = log
        self._hits = hits

    def holds(
        self,
        state: TriggerState,
        plan: Plan,
        thread: Thread,
        scope: Scope,
        has_returned: bool = True,
    ) -> bool:
        condition = state.trigger.condition
        try:
            return condition is None or Evaluator(scope).is_true(condition)
        except ProcessLookupError:
            return has_returned
        except EvaluationError:
            assert condition
        bare = condition.node if isinstance(condition, syntax.Written) else condition
        return holds_by_parts(bare, partial(self._test, state, plan, thread, scope, has_returned))

    def _test(
        self,
        state: TriggerState,
        plan: Plan,
        thread: Thread,
        scope: Scope,
        has_returned: bool,
        test: syntax.Node,
    ) -> bool:
        try:
            return Evaluator(scope).is_true(test)
        except (Absent, ProcessLookupError):
            return False
        except EvaluationError as error:
            location = state.trigger.location
            is_one_of_many = bool(location and has_wildcard(location.function or ""))
            is_misfit = is_one_of_many and not isinstance(error, Unreadable)
            if has_returned and not (is_misfit or isinstance(error, UnknownResult)):
                return self._hits.holds(state, thread, scope, test)
            if has_returned and state.is_news(type(error).__name__):
                where = f"in {plan.signature.name}, and in any like it"
                self._log.warn(thread, f"{state}: a test counts as false {where}, because {error}")
            return False
