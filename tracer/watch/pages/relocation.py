"""Give a call copies of the buffers that lie in closed pages, and copy its results back.

The call then blocks, times out and is interrupted as it would be without us.
"""

from __future__ import annotations

import errno
import re
from mmap import PROT_READ, PROT_WRITE
from typing import NamedTuple

from syscalls import effects
from syscalls.abi import ERESTART_RESTARTBLOCK
from syscalls.buffers import Role
from syscalls.effects import Use
from tracer.engine.interface import CallControl
from tracer.engine.modes import Reason
from tracer.engine.tracees import SystemCall, Thread
from tracer.watch.pages.memory import GuardedMemory
from tracer.watch.pages.protection import Protection
from tracer.watch.pages.runs import Range, Run, gaps, merged, overlapping, pages_of, within
from tracer.watch.pages.scratch import Scratch

_MOST_SHADOWS, _LARGEST_SHADOW = 16, 1 << 31
_NONZERO = re.compile(rb"[^\0]+")
_AWAITS_RESTART = Reason("a call with moved buffers is about to be restarted")


class _Shadow(NamedTuple):
    """A chunk whose last pages stand in for these. Each byte keeps its place in its page."""

    pages: Range
    chunk: Range

    @property
    def shift(self) -> int:
        return self.chunk[1] - self.pages[1]


class _Relocation:
    def __init__(self, call: SystemCall, uses: list[Use]) -> None:
        self.call = call
        self.uses = uses
        self.shadows: list[_Shadow] = []
        # For each use that is moved, by its index: how far, and where it stops being accessible.
        self.moved: dict[int, tuple[int, int]] = {}
        # What the moved buffers that are no payload held, when the kernel was given them.
        self.given: dict[int, bytes] = {}


class Relocations:
    def __init__(
        self, calls: CallControl, protection: Protection, memory: GuardedMemory, scratch: Scratch
    ) -> None:
        self._calls = calls
        self._protection = protection
        self._memory = memory
        self._scratch = scratch
        self._active: dict[Thread, _Relocation] = {}
        # Interrupted calls whose restart block points into their shadows.
        self._resumable: dict[Thread, _Relocation] = {}

    def resume(self, thread: Thread, call: SystemCall) -> bool:
        """At any call's entry. True if it goes on with a call that was moved."""
        relocation = self._resumable.pop(thread, None)
        if relocation is None:
            return False
        thread.space.stop_at_every_call(relocation, None)
        if call is not relocation.call and call.name != "restart_syscall":
            self._free(relocation)
            return False
        self._begin(thread, relocation)
        return True

    def move(
        self, thread: Thread, call: SystemCall, uses: list[Use], indexes: list[int], runs: list[Run]
    ) -> bool:
        """Move these uses off `runs`, with those that point to them. False if they cannot be."""
        moving = set(indexes)
        for index in reversed(range(len(uses))):
            if index in moving and (holder := uses[index].holder) is not None:
                moving.add(holder)
        ends = {index: self._accessible_end(thread, uses[index], runs) for index in sorted(moving)}
        pages = merged(pages_of(uses[index].start, end) for index, end in ends.items())
        is_plain = all(uses[index].start < end for index, end in ends.items())
        if not is_plain or len(pages) > _MOST_SHADOWS:
            return False
        relocation = _Relocation(call, uses)
        for start, end in pages:
            chunk = end - start <= _LARGEST_SHADOW and self._scratch.take(thread, end - start)
            if not chunk:
                self._free(relocation)
                return False
            relocation.shadows.append(_Shadow((start, end), chunk))
        for index, end in ends.items():
            shadow = next(s for s in relocation.shadows if uses[index].start < s.pages[1])
            relocation.moved[index] = (shadow.shift, end)
        self._begin(thread, relocation)
        return True

    def _accessible_end(self, thread: Thread, use: Use, runs: list[Run]) -> int:
        """The kernel must fault in the copy where it would in the buffer."""
        needed, span = PROT_WRITE if use.written else PROT_READ, [(use.start, use.end)]
        allowed = [(r.start, r.end) for r in within(runs, span) if r.original & needed]
        if gaps(allowed, use.start, use.end):
            mappings = overlapping(self._protection.mappings(thread), use.start, use.end)
            allowed = [(m.start, m.end) for m in mappings if m.protection & needed]
        return next((start for start, _ in gaps(allowed, use.start, use.end)), use.end)

    def _begin(self, thread: Thread, relocation: _Relocation) -> None:
        space, uses, word = thread.space, relocation.uses, relocation.call.abi.word_size
        arguments, copied = {}, []
        for index, (shift, end) in relocation.moved.items():
            use = uses[index]
            if use.role is not Role.PAYLOAD:
                copied.append(index)
                data = space.read(use.start, end - use.start)
                space.write(use.start + shift, data)
        for index, (shift, _) in relocation.moved.items():
            use = uses[index]
            if use.holder is None:
                arguments[use.pointer] = use.start + shift
            else:
                pointer = (use.start + shift).to_bytes(word, "little")
                space.write(use.pointer + relocation.moved[use.holder][0], pointer)
        relocation.given = {
            index: self._read_copy(thread, relocation, index, uses[index])
            for index in copied
            if uses[index].written
        }
        self._active[thread] = relocation
        self._calls.replace_arguments(thread, arguments)

    def _read_copy(self, thread: Thread, relocation: _Relocation, index: int, use: Use) -> bytes:
        shift, end = relocation.moved[index]
        return thread.space.read(use.start + shift, min(end, use.end) - use.start)

    def results(self, thread: Thread, call: SystemCall) -> list[tuple[int, bytes]]:
        """At the call's exit: what the kernel has stored, by the address that it was meant for."""
        relocation = self._active.pop(thread, None)
        if relocation is None:
            return []
        stored = []
        # After EFAULT, nothing says how much of a payload is there.
        filled = effects.filled(relocation.uses, 0 if call.result == -errno.EFAULT else call.result)
        for index in relocation.moved:
            use = filled[index]
            if use.written and (data := self._read_copy(thread, relocation, index, use)):
                given = relocation.given.get(index)
                parts = [(0, len(data))] if given is None else _differences(given, data)
                stored += [(use.start + low, data[low:high]) for low, high in parts]
        if call.result == -ERESTART_RESTARTBLOCK:
            self._resumable[thread] = relocation
            thread.space.stop_at_every_call(relocation, _AWAITS_RESTART)
        else:
            self._free(relocation)
        return stored

    def _free(self, relocation: _Relocation) -> None:
        for shadow in relocation.shadows:
            self._scratch.give_back(shadow.chunk)

    def thread_left(self, thread: Thread) -> None:
        for table in (self._active, self._resumable):
            if relocation := table.pop(thread, None):
                thread.space.stop_at_every_call(relocation, None)
                self._free(relocation)

    def release(self) -> None:
        """We will not see these calls end, so a poll must not go on in its shadow.

        A sleep keeps its shadow: to begin it again would lengthen it.
        """
        for thread, relocation in list(self._resumable.items()):
            del self._resumable[thread]
            thread.space.stop_at_every_call(relocation, None)
            if relocation.call.name == "poll" and thread.is_stopped:
                self._calls.repeat_call(thread, relocation.call)
                self._free(relocation)


def _differences(old: bytes, new: bytes) -> list[Range]:
    """Other threads may have stored to the bytes between them, which the kernel has left alone."""
    if old == new:
        return []
    mixed = int.from_bytes(old, "little") ^ int.from_bytes(new, "little")
    return [found.span() for found in _NONZERO.finditer(mixed.to_bytes(len(old), "little"))]
