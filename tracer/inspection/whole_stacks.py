"""A thread's stack with the frames of an interpreter among its native ones."""

from __future__ import annotations

from itertools import islice

from tracer.arch.base import Reader, Registers
from tracer.events import Frame
from tracer.inspection.backtraces import Backtrace, backtrace
from tracer.inspection.modules import Program
from tracer.inspection.python.interpreters import interpreter_of


def whole_stack(
    program: Program,
    tid: int,
    registers: Registers,
    pc: int | None = None,
    most: int = 0,
    peek: Reader | None = None,
) -> Backtrace:
    """The arguments are as for `backtrace`. There may be more than `most` frames."""
    # Python frames are placed by native ones that lie further out.
    native = backtrace(program, registers, pc, 0 if interpreter_of(program) else most, peek)
    # Unwinding may have come upon a library that is new.
    interpreter = interpreter_of(program)
    if interpreter is None:
        return native
    if stacks := interpreter.stacks:
        return stacks.added_to(native, tid, peek or program.space.read, peek is None)
    if any(map(interpreter.has_frame, native.frames)):
        return native._replace(notes=(*native.notes, interpreter.why_unknown))
    return native


def first_frames(frames: list[Frame], most: int, folds: bool) -> list[Frame]:
    """At most `most`, unless that is 0. With `folds`, those that text omits do not count."""
    if not 0 < most < len(frames):
        return frames
    shown = (index for index, frame in enumerate(frames) if not (folds and frame.interpreter))
    return frames[: next(islice(shown, most, None), None)]


def touch_runtime_state(program: Program, read: Reader) -> None:
    """Read what stacks need besides their own memory, so that `read` can keep it."""
    interpreter = interpreter_of(program)
    if interpreter and interpreter.stacks:
        from tracer.inspection.python.gil import gils

        interpreter.stacks.touch(read)
        gils(program, read)
