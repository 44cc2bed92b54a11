"""What is asked of an architecture about a frame without unwind tables, and its answer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import Struct


class Value(NamedTuple):
    """A register, by its DWARF number, or the word at the address that another value gives."""

    origin: int | Value
    offset: int = 0

    def plus(self, offset: int) -> Value:
        return Value(self.origin, self.offset + offset)


class FrameShape(Struct, frozen=True):
    """Where a frame ends, and where its caller's registers are. None stands for a lost one."""

    top: Value
    places: Mapping[int, Value | None]
    # The register in which the return address is, once those are restored.
    return_register: int


class CodeQuestion(NamedTuple):
    """Where a frame is to be worked out from the code."""

    pointer: int
    function_start: int | None
    # Otherwise `pointer` is a return address.
    was_interrupted: bool
    most_instructions: int = 4000
    # Whether the code around may be searched for the function's start.
    may_search: bool = False
    # Then only the way from the start counts, and the base is the stack pointer while it can be.
    may_change_stacks: bool = False
