"""Give a stopped thread's stack, and say once why one lacks frames or names."""

from __future__ import annotations

from collections.abc import Callable

from tracer.engine.tracees import Thread
from tracer.events import Frame
from tracer.inspection.programs import Programs
from tracer.inspection.whole_stacks import first_frames, whole_stack

_MOST_NOTES = 64


class Unwinder:
    """`most_frames` is the limit for `-k`, or 0. With `folds`, the log omits an interpreter."""

    def __init__(
        self, programs: Programs, note: Callable[[Thread, str], None], most_frames: int, folds: bool
    ) -> None:
        self.most_frames = most_frames
        self._folds = folds
        self._programs = programs
        self._note = note
        self._told: set[str] = set()

    def stack_of(self, thread: Thread) -> list[Frame]:
        return self.first(self.stack(thread, None, self.most_frames), self.most_frames)

    def stack(self, thread: Thread, pc: int | None, enough: int) -> list[Frame]:
        """It may end after `enough` frames, unless that is 0."""
        if not thread.process.has_program:
            return []
        program = self._programs.of(thread.space)
        found = whole_stack(program, thread.tid, thread.registers(), pc, enough)
        self._programs.tell_problems(thread)
        if found.problem:
            self._tell(thread, f"the stack is corrupt or cut short: {found.problem}")
        for note in found.notes:
            self._tell(thread, note)
        return found.frames

    def first(self, frames: list[Frame], most: int) -> list[Frame]:
        return first_frames(frames, most, self._folds)

    def _tell(self, thread: Thread, note: str) -> None:
        if note not in self._told and len(self._told) < _MOST_NOTES:
            self._told.add(note)
            self._note(thread, note)
