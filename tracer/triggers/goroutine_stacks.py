"""Hear of each move of a goroutine's stack, which the runtime copies when it grows or shrinks."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from tracer.engine.interface import Instruments
from tracer.engine.tracees import AddressSpace, Thread
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError
from tracer.expressions.syntax import Name
from tracer.inspection.homes import home_in
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.symbols.dwarf.locations import Unavailable
from tracer.triggers.grammar import Location
from tracer.triggers.locations import locator

# Gets the old stack's bounds. Its result, if any, gets the distance once the stack has moved.
MoveListener = Callable[[Thread, int, int], Callable[[int], None] | None]


class GoroutineStacks:
    def __init__(
        self, instruments: Instruments, programs: Programs, listener: MoveListener
    ) -> None:
        self._instruments = instruments
        self._programs = programs
        self._listener = listener
        self._followed: set[AddressSpace] = set()
        # For each thread in `copystack`: the goroutine, its old stack's end, and who is to be told.
        self._moving: dict[Thread, tuple[int, int, Callable[[int], None]]] = {}

    def follow(self, thread: Thread) -> None:
        if thread.space not in self._followed:
            self._followed.add(thread.space)
            program = self._programs.of(thread.space)
            for address in locator(Location("runtime.copystack"))(program, thread):
                self._instruments.add_trap(thread, program.code_pointer(address), self._copying)

    def _copying(self, thread: Thread, address: int) -> None:
        scope = Scope(self._programs.of(thread.space), thread, with_frame=True)
        evaluator = Evaluator(scope)
        with suppress(EvaluationError, Unavailable):
            goroutine = int(evaluator.number(evaluator.evaluate(Name(("gp",)))))
            # The runtime's own assembly relies on a `g` beginning with its stack's bounds.
            low, high = scope.program.words(goroutine, 2)
            return_address = home_in(scope.frame, None).return_address
            if tell := self._listener(thread, low, high):
                self._moving[thread] = (goroutine, high, tell)
                self._instruments.add_trap(thread, return_address, self._copied)

    def _copied(self, thread: Thread, address: int) -> None:
        if moving := self._moving.pop(thread, None):
            goroutine, high, tell = moving
            tell(self._programs.of(thread.space).words(goroutine, 2)[1] - high)

    def forget(self, space: AddressSpace) -> None:
        self._followed.discard(space)
        self._moving = {t: move for t, move in self._moving.items() if t.space is not space}
