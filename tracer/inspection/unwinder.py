"""Give a stopped thread's stack, and say once why one is cut short."""

from __future__ import annotations

from collections.abc import Callable

from tracer.engine.tracees import Thread
from tracer.events import Frame
from tracer.inspection.backtraces import backtrace
from tracer.inspection.programs import Programs

_MOST_PROBLEMS = 64


class Unwinder:
    """`most_frames` is the limit for `-k`, or 0."""

    def __init__(
        self, programs: Programs, note: Callable[[Thread, str], None], most_frames: int
    ) -> None:
        self.most_frames = most_frames
        self._programs = programs
        self._note = note
        self._told: set[str] = set()

    def stack_of(self, thread: Thread) -> list[Frame]:
        return self.stack(thread, None, self.most_frames)

    def stack(self, thread: Thread, pc: int | None, most: int) -> list[Frame]:
        program = self._programs.of(thread.space)
        frames, _, problem = backtrace(program, thread.registers(), pc, most)
        if problem and problem not in self._told and len(self._told) < _MOST_PROBLEMS:
            self._told.add(problem)
            self._note(thread, f"the stack is corrupt or cut short: {problem}")
        return frames[: most or None]
