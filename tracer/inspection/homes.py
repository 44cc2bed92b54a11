"""The frame and the scope in which a place on a stack is one and the same variable."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from tracer.inspection.modules import Program
from tracer.inspection.stacks import BrokenStack, StackFrame
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import Unavailable, operations_of
from tracer.symbols.dwarf_types import type_of

_RED_ZONE = 128
# A parameter that is passed on the stack lies above its function's frame.
_MOST_PARAMETER_BYTES = 1024
RETURNED, OUT_OF_SCOPE = "its frame has returned", "its scope has been left"


class Home(NamedTuple):
    """`top` is the canonical frame address: the stack pointer once the function has returned.

    `block` is the variable's scope, if the debug information has it. `return_address` has its mode.
    """

    top: int
    return_address: int
    function_start: int | None
    block: Entry | None
    # A goroutine goes from thread to thread, and its stack is moved when it grows.
    is_goroutine: bool
    # The lines outside `block` that give the variable its first value.
    opening: range = range(0)

    def why_over(self, innermost: StackFrame, store: int | None) -> str | None:
        """For a thread that may be running this frame. `store` is what it has just run.

        After longjmp or an exception, other frames may lie where this one was. The return address
        cannot tell, because the store that is hunted may have overwritten it.
        """
        with suppress(Unavailable):
            for frame in innermost.outwards():
                if frame.site.is_signal_frame:
                    continue
                bottom, top = _stack_pointer(frame), frame.call_frame_address()
                if top == self.top:
                    is_store = store and frame is innermost
                    return self._why_not(
                        frame, store if store and is_store else frame.site.lookup_pc
                    )
                if bottom < self.top < top:
                    return RETURNED
        return None

    def why_over_in(self, program: Program, top: int, pc: int) -> str | None:
        """For what a frame with this canonical frame address did earlier, at `pc`."""
        if top != self.top:
            return RETURNED if top > self.top else None
        return self._why_not(StackFrame(program, program.code_pointer(pc), {}, True), pc)

    def _why_not(self, frame: StackFrame, pc: int) -> str | None:
        if self.block and self.block.covers(pc - frame.bias):
            return None
        if frame.program.function_start(pc) == self.function_start:
            places = frame.module.binary.places_at(pc - frame.bias) if frame.module else []
            if any(place.line in self.opening for place in places):
                return None
            # Code that clang has merged from several scopes belongs to none, and has no line.
            return OUT_OF_SCOPE if self.block and frame.program.place_at(pc).line else None
        if self.block:
            return RETURNED
        # The cold part of a function has a symbol of its own.
        return None if _return_address(frame) == self.return_address else RETURNED


def _stack_pointer(frame: StackFrame) -> int:
    return frame.registers[frame.site.conventions.stack_pointer]


def _return_address(frame: StackFrame) -> int:
    with suppress(Unavailable, BrokenStack):
        return caller.pointer if (caller := frame.caller()) else 0
    return 0


def home_in(frame: StackFrame, block: Entry | None) -> Home:
    """Raises Unavailable."""
    start = frame.program.function_start(frame.site.lookup_pc)
    is_goroutine = bool(frame.module and frame.module.binary.has_go_runtime) and (
        block is None or block.unit.language == "go"
    )
    return Home(frame.call_frame_address(), _return_address(frame), start, block, is_goroutine)


def home_of(innermost: StackFrame, address: int) -> Home | None:
    """None if no frame of this thread holds the address."""
    if address < _stack_pointer(innermost) - _RED_ZONE:
        return None
    with suppress(Unavailable):
        for frame in innermost.outwards():
            if frame.site.is_signal_frame or address < _stack_pointer(frame) - _RED_ZONE:
                continue
            top = frame.call_frame_address()
            block = (
                _block_holding(frame, address) if address < top + _MOST_PARAMETER_BYTES else None
            )
            if block or address < top:
                return home_in(frame, block)
        return None
    return None


def _block_holding(frame: StackFrame, address: int) -> Entry | None:
    """The scope of the variable at this address, or else the function, if it lies in its frame."""
    if frame.module is None:
        return None
    binary, pc = frame.module.binary, frame.site.lookup_pc - frame.bias
    scopes = binary.scopes_at(pc)
    with binary.tolerating():
        for block in reversed(scopes):
            for entry in block.children("variable", "formal_parameter"):
                start = _slot(frame, entry, scopes[0], pc)
                if start and start <= address < start + type_of(entry).size:
                    return block
    return scopes[0] if scopes and address < frame.call_frame_address() else None


def _slot(frame: StackFrame, entry: Entry, function: Entry, pc: int) -> int | None:
    location, offset = operations_of(entry, "location", pc), 0
    if len(location) == 1 and location[0].name == "fbreg":
        location, offset = operations_of(function, "frame_base", pc), location[0].arguments[0]
    elif len(location) == 1 and location[0].name == "reg":
        return None
    name, arguments, _ = location[0] if len(location) == 1 else ("", [], 0)
    if name == "call_frame_cfa":
        return frame.call_frame_address() + offset
    if name in ("reg", "breg") and arguments[0] in frame.registers:
        return int(frame.registers[arguments[0]] + sum(arguments[1:]) + offset)
    return None
