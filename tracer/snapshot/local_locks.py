"""Name a lock on the heap or a stack by way of the waiting thread's variables."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple, cast

from tracer.arch.base import Registers
from tracer.engine.tracees import AddressSpace, ThreadState
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.frame_names import Local
from tracer.inspection.scope import Scope
from tracer.inspection.stacks import StackFrame
from tracer.snapshot.member_paths import RESERVED, MemberPath, Step, steps_into
from tracer.snapshot.memory import number_at
from tracer.snapshot.threads import CopiedRegisters, Thread
from tracer.symbols.binary import is_of_system
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import Unavailable, operations_of
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.types import Kind, Type

_MOST_FRAMES, _MOST_POINTERS, _MOST_FOLLOWED, _MOST_MEMBERS = 16, 3, 2000, 200
_LARGEST_BLOCK, _MALLOC_ALIGNMENT = 1 << 30, 16
_INDIRECT = (Kind.POINTER, Kind.REFERENCE)
_GUARDS = re.compile(r"std::(__\w+::)?(lock_guard|unique_lock|scoped_lock|shared_lock)\b")


class _State(NamedTuple):
    """The `ThreadState` that a scope reads."""

    thread: Thread
    copied: CopiedRegisters

    @property
    def tid(self) -> int:
        return self.thread.tid

    @property
    def space(self) -> AddressSpace:
        return self.thread.process.program.space

    def registers(self) -> Registers:
        return self.copied.as_registers()

    def peek(self, address: int, size: int) -> bytes:
        return self.thread.read(address, size)

    def thread_pointer(self) -> int:
        return self.copied.pointer


def local_name(thread: Thread, address: int) -> str | None:
    """A name such as `to->lock` is better than `*mutex`, even if it is from an outer frame."""
    if not thread.registers:
        return None
    state, program = _State(thread, thread.registers), thread.process.program
    found: list[MemberPath] = []
    frames = StackFrame.innermost(program, state.registers(), thread.read).outwards()
    described = (
        f for f in frames if f.module and program.is_own(f.module) and f.module.binary.debug
    )
    for frame in islice(described, _MOST_FRAMES):
        assert frame.module
        with frame.module.binary.tolerating():
            scope = Scope(program, cast(ThreadState, state), True, frame=frame)
            for roots in (_locals(scope), _globals(scope)):
                found += _paths_to(address, list(roots), thread)
        if best := next((path for path in found if path.visible[-1:] != [None]), None):
            return str(best)
    return str(found[0]) if found else None


def _locals(scope: Scope) -> Iterator[tuple[MemberPath, Operand]]:
    """Those of the user's own functions at the frame's pc."""
    if not (here := scope.here):
        return
    for block in reversed(here.scopes):
        for entry in block.children("formal_parameter", "variable"):
            name = entry.text("name") or ""
            if RESERVED.fullmatch(name) or _is_of_system(block) or entry.has("declaration"):
                continue
            with suppress(Unavailable, EvaluationError):
                yield (
                    MemberPath(name),
                    scope.local(Local(here.binary, entry, here.scopes[0], here.pc)),
                )


def _globals(scope: Scope) -> Iterator[tuple[MemberPath, Operand]]:
    """Those of the frame's source file."""
    here = scope.here
    if not (here and here.scopes and scope.frame.module) or _is_of_system(here.scopes[0]):
        return
    unit = here.scopes[0].unit
    for entry in map(unit.entry_at, islice(unit.outline.variables, _MOST_MEMBERS)):
        location = operations_of(entry, "location", None)
        if [operation.name for operation in location] == ["addr"] and entry.qualified_name:
            address = scope.frame.module.bias + location[0].arguments[0]
            yield MemberPath(entry.qualified_name), Operand(type_of(entry), address)


def _is_of_system(block: Entry) -> bool:
    while block.tag == "lexical_block" and block.parent:
        block = block.parent
    return is_of_system(block.source_file or "")


def _paths_to(
    address: int, roots: list[tuple[MemberPath, Operand]], thread: Thread
) -> Iterator[MemberPath]:
    """The shortest first."""
    pending, seen = deque((path, operand, 0) for path, operand in roots), set[tuple[int, int]]()
    while pending and len(seen) < _MOST_FOLLOWED:
        path, operand, depth = pending.popleft()
        kind, start = operand.type, operand.address
        if start is not None and 0 <= address - start < kind.size:
            yield path.then(*steps_into(kind, address - start))
            continue
        pointers = islice(_pointers_in(kind), _MOST_MEMBERS) if depth < _MOST_POINTERS else ()
        for steps, pointer, offset in pointers:
            target, value = pointer.target, _word_of(operand, offset, pointer.size, thread)
            if not value or target.is_dynamic or (value, id(target)) in seen:
                continue
            seen.add((value, id(target)))
            is_pointer = pointer.kind is Kind.POINTER
            index = _index_in_block(thread, value, target, address) if is_pointer else None
            inner = Operand(target, value + (index or 0) * target.size)
            further = (*steps, index) if is_pointer else steps
            pending.append((path.then(*further), inner, depth + 1))


def _pointers_in(kind: Type) -> Iterator[tuple[tuple[Step, ...], Type, int]]:
    """Each with the steps that lead to it, and its offset."""
    if kind.kind in _INDIRECT:
        if kind.target.members or kind.target.kind in (*_INDIRECT, Kind.ARRAY):
            yield (), kind, 0
    elif kind.kind is Kind.ARRAY and next(_pointers_in(kind.target), None):
        for index in range(kind.count):
            for steps, pointer, offset in _pointers_in(kind.target):
                yield (index, *steps), pointer, index * kind.target.size + offset
    elif kind.kind is Kind.STRUCT and not _GUARDS.match(kind.qualified_name):
        # Of a library's class, only the first pointer is one that the user can name.
        for member in kind.members:
            for steps, pointer, offset in _pointers_in(member.type):
                if not RESERVED.fullmatch(member.name) or not member.offset + offset:
                    yield (member.name, *steps), pointer, member.offset // 8 + offset


def _word_of(operand: Operand, offset: int, size: int, thread: Thread) -> int | None:
    if operand.pieces is not None:
        piece = operand.pieces.get(offset)
        return _word_of(piece, 0, size, thread) if piece else None
    if operand.data is not None:
        return int.from_bytes(operand.data[offset : offset + size], "little")
    return number_at(thread.read, (operand.address or 0) + offset, size)


def _index_in_block(thread: Thread, start: int, item: Type, address: int) -> int | None:
    """If `start` is that of an array on the heap: its item that has the address.

    glibc's malloc has a block's size before it, with three flags.
    """
    word = thread.process.abi.word_size
    size = (number_at(thread.read, start - word, word) or 0) & ~7
    if not (item.size and 0 <= address - start < size - word) or start % (2 * word):
        return None
    index, offset = divmod(address - start, item.size)
    # A pointer to a base class or a header is also to the start of a larger block.
    is_array = (
        2 * item.size < size < _LARGEST_BLOCK and (size - word) % item.size < _MALLOC_ALIGNMENT
    )
    steps = MemberPath("", steps_into(item, offset))
    is_lock = len(steps.visible) < len(steps.steps)
    mapping = thread.process.mapping_at(start)
    is_heap = mapping and mapping.path in ("", "[heap]") and start + size <= mapping.end + 2 * word
    return index if is_array and is_lock and is_heap else None
