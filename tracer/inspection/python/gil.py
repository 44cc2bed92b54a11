"""Recognise a futex of the GIL, and find who holds that."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from tracer.arch.base import Reader
from tracer.inspection.modules import Program
from tracer.inspection.python.code import Damaged, read_word
from tracer.inspection.python.interpreters import interpreter_of
from tracer.linux.process_ids import thread_meant

# After `last_holder`, `locked` and `switch_number` come two conditions, each with a mutex.
_CONDITION_SIZE = 48
_SMALLEST_MUTEX = {4: 24, 8: 40}


class Gil(NamedTuple):
    # A thread id in our pid namespace; None while it changes hands.
    holder: int | None


def gil_of(program: Program, address: int, read: Reader) -> Gil | None:
    """The GIL that has a futex word at this address, if one has."""
    interpreter = interpreter_of(program)
    if not (interpreter and interpreter.stacks):
        return None
    threads = interpreter.stacks.threads
    layout, word = threads.layout, threads.layout.word
    size = layout.gil_holder + 3 * word + 2 * (_CONDITION_SIZE + _SMALLEST_MUTEX[word])
    for start, state in gils(program, read).items():
        if start <= address < start + size:
            own_id = threads.id_of(state, read) if state else 0
            return Gil(thread_meant(program.space.tid, own_id, "tid") if own_id else None)
    return None


def gils(program: Program, read: Reader) -> dict[int, int]:
    """The address of each, with the thread state that holds it, or 0."""
    interpreter, found = interpreter_of(program), dict[int, int]()
    if not (interpreter and interpreter.stacks):
        return found
    threads = interpreter.stacks.threads
    layout = threads.layout
    for each in threads.interpreters(read):
        with suppress(Damaged):
            is_shared = layout.is_gil_shared
            gil = (
                threads.runtime + layout.gil
                if is_shared
                else read_word(layout, read, each + layout.gil)
            )
            is_locked = read(gil + layout.gil_holder + layout.word, 4) == b"\1\0\0\0"
            found[gil] = read_word(layout, read, gil + layout.gil_holder) if is_locked else 0
    return found
