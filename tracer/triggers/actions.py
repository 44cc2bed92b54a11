"""Log a hit, and do what its trigger says."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import NamedTuple

from syscalls.values import Shown
from tracer.engine.interface import Engine
from tracer.engine.tracees import NotCopied, Thread
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand, Unreadable
from tracer.inspection.backtraces import seen_from
from tracer.inspection.unwinder import Unwinder
from tracer.recording.calls import CallLogger
from tracer.recording.flight_recorder import FlightRecorder
from tracer.recording.log import Log
from tracer.triggers import files_and_commands, printing
from tracer.triggers.ended_calls import EndedCallScope, is_own_global
from tracer.triggers.files_and_commands import ActionError
from tracer.triggers.grammar import Action
from tracer.triggers.placed_watches import PlacedWatches
from tracer.triggers.registry import Registry
from tracer.triggers.state import Firing
from tracer.triggers.unknown_names import explained

# These run before the hit is logged. All other actions run afterwards, in the order written.
_BEFORE_THE_RECORD = ("history", "bt", "print")


class Surroundings(NamedTuple):
    """What actions need from the run as a whole."""

    let_go: Callable[[], None]
    serve_gdb: Callable[[Thread, str, str], None]
    # Called while a command runs; it answers True if the run is ending.
    keep_alive: Callable[[], bool]
    before_command: Callable[[], None]
    command_stdout: int
    always_stack: bool
    recorder: FlightRecorder | None


class Actions:
    def __init__(
        self,
        engine: Engine,
        log: Log,
        calls: CallLogger,
        unwinder: Unwinder,
        registry: Registry,
        placed: PlacedWatches,
        surroundings: Surroundings,
    ) -> None:
        self._engine = engine
        self._log = log
        self._calls = calls
        self._unwinder = unwinder
        self._registry = registry
        self._placed = placed
        self._surroundings = surroundings

    def respond(self, *firings: Firing) -> None:
        """They share one record."""
        first = firings[0]
        actions = [(f, action) for f in firings for action in f.state.trigger.actions]
        if first.state.trigger.kind == "tbreak":
            self._registry.end(first.state)
        try:
            if self._surroundings.always_stack:
                self._bt(first, Action("bt", number=self._unwinder.most_frames))
            for firing, action in actions:
                if action.name in _BEFORE_THE_RECORD:
                    self._perform(firing, action)
        finally:
            recorder = self._surroundings.recorder
            has_history = recorder and any(action.name == "history" for _, action in actions)
            with recorder.writing_through() if recorder and has_history else nullcontext():
                first.log(self._log)
        self._registry.programs.tell_problems(first.thread)
        for firing, action in actions:
            if action.name not in _BEFORE_THE_RECORD:
                self._perform(firing, action)

    def _perform(self, firing: Firing, action: Action) -> None:
        try:
            getattr(self, f"_{action.name}")(firing, action)
        except ProcessLookupError:
            pass
        except (ActionError, EvaluationError, NotCopied, OSError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            written = " ".join(filter(None, (action.name, action.text, action.argument)))
            state, problem = firing.state, f"'{written}' failed: {reason}"
            if not isinstance(error, EvaluationError) or isinstance(error, Unreadable):
                state.complain(self._log, firing.thread, problem)
            elif state.is_news(problem):
                reason = explained(error, firing.scope)
                self._log.warn(firing.thread, f"{state}: '{written}' failed: {reason}")

    def _bt(self, firing: Firing, action: Action) -> None:
        stack, viewpoint = firing.event.stack or firing.stack_at_entry, firing.scope.viewpoint
        if not stack:
            most = action.number and action.number + (viewpoint.replaced if viewpoint else 0)
            stack = self._unwinder.stack(firing.thread, firing.pc, most)
            stack = seen_from(viewpoint, stack) if viewpoint else stack
        firing.event.stack = self._unwinder.first(stack, action.number)

    def _value(self, firing: Firing, action: Action) -> Operand:
        assert action.expression
        return Evaluator(firing.scope).evaluate(action.expression)

    def _print(self, firing: Firing, action: Action) -> None:
        values = firing.event.values = firing.event.values or {}
        values[action.text] = Shown("<unavailable>", None)
        scope, text = firing.scope, action.text
        assert action.expression
        if (decoded := firing.decoded(text)) is not None:
            found = printing.Printed(decoded)
        elif text in printing.GROUPS and not (
            scope.has_local(text) or is_own_global(scope.program, text)
        ):
            found = printing.group(
                scope, text, scope.arguments if isinstance(scope, EndedCallScope) else None
            )
        else:
            found = printing.printed(scope, Evaluator(scope).evaluate_whole(action.expression))
        values[text] = found.value
        if found.shown:
            firing.event.shown = {**(firing.event.shown or {}), text: found.shown}

    def _history(self, firing: Firing, action: Action) -> None:
        self._calls.release_history(action.number)

    def _start(self, firing: Firing, action: Action) -> None:
        self._calls.switch(True)

    def _stop(self, firing: Firing, action: Action) -> None:
        self._calls.switch(False)

    def _enable(self, firing: Firing, action: Action) -> None:
        self._registry.enable(self._registry.numbered[action.number], firing.thread)

    def _disable(self, firing: Firing, action: Action) -> None:
        self._registry.disable(self._registry.numbered[action.number])

    def _watch(self, firing: Firing, action: Action) -> None:
        value = self._value(firing, action)
        self._placed.place(firing.thread, action.text, value, firing.scope.frame, action.condition)

    def _path(self, firing: Firing, action: Action) -> str:
        return files_and_commands.file_name(
            action.argument, firing.thread.process.pid, firing.state.hits
        )

    def _dump(self, firing: Firing, action: Action) -> None:
        self._engine.holding.hold_others(firing.thread)
        data = Evaluator(firing.scope).data(self._value(firing, action))
        with files_and_commands.create_private(path := self._path(firing, action)) as file:
            file.write(data)
        self._log.note(firing.thread, f"saved {len(data)} bytes of {action.text} in {path}")

    def _core(self, firing: Firing, action: Action) -> None:
        self._log.output.flush()
        path = self._path(firing, action)
        engine, is_cancelled = self._engine, self._surroundings.keep_alive
        files_and_commands.save_core(
            engine.holding, engine.instruments, firing.thread, path, is_cancelled
        )
        self._log.note(firing.thread, f"saved a core file in {path}")

    def _run(self, firing: Firing, action: Action) -> None:
        around = self._surroundings
        self._engine.holding.hold_others(firing.thread)
        self._log.output.flush()
        around.before_command()
        files_and_commands.run_command(
            action.argument, firing.record(), around.command_stdout, around.keep_alive
        )

    def _gdb(self, firing: Firing, action: Action) -> None:
        self._surroundings.serve_gdb(firing.thread, self._path(firing, action), str(firing.state))

    def _kill(self, firing: Firing, action: Action) -> None:
        for pid in {thread.process.pid for thread in self._engine.run.threads.values()}:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def _detach(self, firing: Firing, action: Action) -> None:
        self._engine.holding.pause([firing.thread], self)
        self._surroundings.let_go()
