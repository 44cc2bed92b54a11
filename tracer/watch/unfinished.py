"""Tell whether a store is only the beginning of a change, which must not be shown half done."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from tracer.arch.summaries import LOAD_BIAS, THREAD_POINTER, Address, Summary
from tracer.engine.tracees import Thread
from tracer.expressions import languages
from tracer.expressions.narrowing import narrow
from tracer.expressions.operands import Operand
from tracer.expressions.showing import has_views
from tracer.expressions.values import fixed_inner
from tracer.inspection.callers import is_system_code, own_depth
from tracer.inspection.flow import Flow, flow_at
from tracer.inspection.modules import Module, Program
from tracer.inspection.stacks import StackFrame, site_at
from tracer.symbols.binary import Binary, functions_among
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import Unavailable
from tracer.symbols.types import Kind, Type
from tracer.watch.model import Cause, Unfinished

_MOST_LOOKED_AT = 64
_MOST_EXITS = 32
# The user's functions by which a container copies, moves and destroys its items.
_SERVING_CONTAINERS = re.compile(
    r".*::(operator=|~.*)|(.*::)?swap(<.*)?|(.*::)?(\w+)(<.*>)?::\5(<.*)?"
)


@lru_cache(maxsize=4096)
def may_tear(kind: Type, word: int) -> bool:
    """Whether it has a part that is one value in the source, and may take several stores."""
    if kind.is_scalar:
        return kind.size > word and (kind.kind is not Kind.FLOAT or word < 8)
    if inner := fixed_inner(kind):
        return may_tear(inner.type, word)
    if languages.viewer(kind):
        return kind.kind is not Kind.COMPLEX
    parts = [kind.target] if kind.kind is Kind.ARRAY else [member.type for member in kind.members]
    return kind.kind is not Kind.UNION and any(may_tear(part, word) for part in parts)


def torn_parts(whole: Operand, first: int, end: int, word: int) -> list[Operand]:
    """Those such parts that have the first and the last of the bits that changed."""
    parts = (narrow(whole, "", bit, bit + 1, as_written=True)[0] for bit in (first, end - 1))
    return [
        part
        for part in parts
        if may_tear(part.type, word)
        and (part.type.is_scalar or (languages.viewer(part.type) and not fixed_inner(part.type)))
    ]


def is_container(parts: list[Operand]) -> bool:
    return any(has_views(part.type) for part in parts)


# In a library


def in_library(program: Program, cause: Cause) -> Unfinished | None:
    """A library has its containers in order again once it is back in the user's code.

    Go's runtime says itself when it is changing a map, and its stacks can move.
    """
    if not is_system_code(program, cause.store or 0):
        return None
    with suppress(Unavailable):
        for frame, pc, depth in islice(_callers(program, cause.thread, cause.store), 1):
            assert frame.module
            binary, bias = frame.module.binary, frame.bias
            addresses = [bias + each for each in _exits(binary, pc - bias, frame.pc - bias, depth)]
            is_over = frame.site.lookup_pc == frame.pc and frame.pc in addresses
            if addresses and not is_over:
                pointers = tuple(map(program.code_pointer, addresses))
                call = _call_at(frame, pc, depth)
                return Unfinished(cause.thread, cause, call, pc, pointers)
    return None


def _callers(
    program: Program, thread: Thread, store: int | None
) -> Iterator[tuple[StackFrame, int, int]]:
    """The frames with the user's code, each with its pc and how many inlined calls out that is."""
    is_in_std = False
    for index, frame in enumerate(StackFrame.innermost(program, thread.registers()).outwards()):
        pc, module = store if store and not index else frame.site.lookup_pc, frame.module
        if frame.site.is_signal_frame or module is None or module.binary.has_go_runtime:
            return
        # The C library calls the destructors of globals.
        is_destructor = is_in_std and module.is_c_library
        if (depth := 0 if is_destructor else own_depth(program, module, pc)) is not None:
            yield frame, pc, depth
        is_in_std = (frame.site.frames()[-1].function or "").startswith("std::")


def _call_at(frame: StackFrame, pc: int, depth: int) -> tuple[int, object]:
    """Tells one call of the library from all others that are under way."""
    scopes = frame.module.binary.scopes_at(pc - frame.bias) if frame.module and depth else None
    return frame.call_frame_address(), functions_among(scopes)[depth - 1] if scopes else pc


@lru_cache(maxsize=4096)
def _exits(binary: Binary, pc: int, start: int, depth: int) -> tuple[int, ...]:
    """Where the user's code goes on from `start`. At `pc`, that is `depth` inlined calls out."""
    if not depth:
        return (start,)
    inlined, flow = functions_among(binary.scopes_at(pc))[depth - 1], flow_at(binary, pc)
    if flow is None or start not in flow.at:
        return ()

    def is_exit(instruction: Summary) -> bool:
        is_last = flow.leaves(instruction) and not instruction.goes_on
        return is_last or not _goes_on_in(flow, instruction, inlined)

    exits = [each.address for each in flow.reachable([flow.at[start]], is_exit) if is_exit(each)]
    return tuple(exits) if len(exits) <= _MOST_EXITS else ()


def _goes_on_in(flow: Flow, instruction: Summary, inlined: Entry) -> bool:
    """The optimiser mixes the instructions of an inlined call with those that follow it."""
    for each in islice(_straight_on(flow, instruction), _MOST_LOOKED_AT):
        if inlined.covers(each.address):
            return True
        if each.is_call or each.target is not None:
            break
    return False


def _straight_on(flow: Flow, instruction: Summary) -> Iterator[Summary]:
    yield instruction
    while instruction.goes_on and instruction.end in flow.at:
        yield (instruction := flow.at[instruction.end])


def is_same_call(program: Program, cause: Cause, change: Unfinished) -> bool:
    """False in a callback, and once an exception or `longjmp` has left the library."""
    with suppress(Unavailable):
        for frame, pc, depth in _callers(program, cause.thread, cause.store):
            if _call_at(frame, pc, depth) == change.call:
                return True
            function = site_at(program, program.code_pointer(pc), True).frames()[depth].function
            if not _SERVING_CONTAINERS.fullmatch(function or ""):
                return False
    # The stack cannot be unwound from here.
    return True


# In the user's own code


def with_more_stores(
    program: Program, cause: Cause, wholes: tuple[range, ...], stored: tuple[range, ...]
) -> Unfinished | None:
    """If the rest of the line is sure to store to more of these values than is `stored`."""
    module = program.module_at(cause.store or 0)
    pc = (cause.store or 0) - module.bias if module else 0
    flow = flow_at(module.binary, pc) if module else None
    if not (module and flow and pc in flow.at):
        return None
    registers, instruction = cause.thread.registers(), flow.at[pc]
    if registers.pc != module.bias + instruction.end:
        return None
    search = _Search(program, module, flow, wholes)
    known = registers.by_dwarf_number() | {LOAD_BIAS: module.bias}
    if instruction.store and instruction.store.to.base == THREAD_POINTER:
        known[THREAD_POINTER] = registers.thread_pointer()
    if not instruction.changed and (own := search.bytes_of(instruction, known)):
        stored = (*stored, own)
    line = search.line_of(instruction)
    if search.always_stores(list(flow.successors(instruction)), known, stored, line):
        return Unfinished(cause.thread, cause, wholes=wholes, stored=stored)
    return None


def _overlap(one: range, other: range) -> bool:
    return one.start < other.stop and other.start < one.stop


class _Search:
    def __init__(
        self, program: Program, module: Module, flow: Flow, wholes: tuple[range, ...]
    ) -> None:
        self._module = module
        self._flow = flow
        self._wholes = wholes
        self._program = program
        self._mask = program.space.abi.word_mask
        self._budget = _MOST_LOOKED_AT

    def line_of(self, instruction: Summary) -> int | None:
        return self._module.binary.places_at(instruction.address)[0].line

    def _value(self, address: Address, known: dict[int, int]) -> int | None:
        base, index = (
            0 if each is None else known.get(each) for each in (address.base, address.indexed_by)
        )
        if base is None or index is None:
            return None
        return base + address.offset + index * address.scale & self._mask

    def bytes_of(self, instruction: Summary, known: dict[int, int]) -> range | None:
        store = instruction.store
        start = self._value(store.to, known) if store and store.size else None
        return range(start, start + store.size) if store and start is not None else None

    def always_stores(
        self, ways: list[Summary], known: dict[int, int], done: tuple[range, ...], line: int | None
    ) -> bool:
        return bool(ways) and all(self._stores(way, known.copy(), done, line) for way in ways)

    def _stores(
        self, instruction: Summary, known: dict[int, int], done: tuple[range, ...], line: int | None
    ) -> bool:
        self._budget -= 1
        if self._budget < 0 or self._flow.leaves(instruction):
            return False
        if instruction.is_call:
            # While Go collects garbage, its runtime stores pointers, or is told of them first.
            callee = self._module.binary.symbols.function_at(instruction.target or 0)
            return callee is not None and "gcWriteBarrier" in callee.name
        span = self.bytes_of(instruction, known)
        if span and any(_overlap(span, whole) for whole in self._wholes):
            is_again = any(each.start <= span.start and span.stop <= each.stop for each in done)
            own_line = self.line_of(instruction)
            return not is_again and (own_line == line or not (own_line and line))
        result = instruction.result and self._value(instruction.result, known)
        if instruction.through and (source := self._value(instruction.through, known)):
            # Unoptimised code loads the value's address anew for each part.
            result = self._program.words(source, 1)[0]
        for register in instruction.changed:
            known.pop(register, None)
        if isinstance(result, int) and instruction.changed:
            known[instruction.changed[0]] = result
        return self.always_stores(list(self._flow.successors(instruction)), known, done, line)
