"""Get a thread past a trap instruction with no step, and without holding the other threads.

The instruction under the trap is copied, with a jump back, to the unused end of the last page of
its module's code, and the thread is resumed there. If it stops before it is back, it is moved to
the same point of its own code (`Thread.leave_detour`), so nothing else sees that address.
"""

from __future__ import annotations

from collections.abc import Sequence

from tracer.arch.base import DETOUR_SIZE, Detour, Registers
from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.core.traps import Trap
from tracer.engine.tracees import SpareCode


class _Room:
    """One module's spare bytes. `used` has the trap of each place there, the oldest first."""

    def __init__(self, spare: SpareCode, original: bytes | None = None) -> None:
        self.spare = spare
        # None until something is written there.
        self.original = original
        self.free = list(range(spare.start, spare.end - DETOUR_SIZE + 1, DETOUR_SIZE))
        self.used: dict[int, Trap] = {}

    def next_place(self, space: AddressSpace) -> int | None:
        if self.free:
            return self.free[-1]
        busy = {thread.detour.start for thread in space.threads.values() if thread.detour}
        return next((start for start in self.used if start not in busy), None)

    def give(self, space: AddressSpace, trap: Trap, detour: Detour) -> None:
        if self.original is None:
            self.original = space.read(self.spare.start, self.spare.end - self.spare.start)
        if self.free:
            self.free.pop()
        elif (earlier := self.used.pop(detour.start)).detour:
            earlier.detour = earlier.detour if earlier.detour.start != detour.start else None
        self.used[detour.start] = trap
        trap.detour = detour if space.write_raw(detour.start, detour.code) else None


class Detours(ThreadListener):
    def __init__(self) -> None:
        self._rooms: dict[AddressSpace, list[_Room]] = {}

    def offer(self, space: AddressSpace, spares: Sequence[SpareCode]) -> None:
        known = {room.spare: room for room in self._rooms.get(space, ())}
        self._rooms[space] = [known.get(spare) or _Room(spare) for spare in spares]

    def find(
        self, thread: Thread, address: int, trap: Trap, registers: Registers | None = None
    ) -> Detour | None:
        """None if the thread must step."""
        space, slots = thread.space, thread.slots
        detour = trap.detour or self._make(space, address, trap)
        # A debug register's trap would name the copy. A page fault is turned back first.
        if detour and detour.uses_memory and (slots.shared.spans or slots.private.spans):
            step = space.instructions.decode_step(registers or thread.registers(), space.read)
            if slots.watch_any(step.accesses):
                return None
        return detour

    def _make(self, space: AddressSpace, address: int, trap: Trap) -> Detour | None:
        rooms = self._rooms.get(space, ())
        room = next((r for r in rooms if r.spare.code_start <= address < r.spare.start), None)
        start = room and room.next_place(space)
        if room and start and (detour := space.instructions.detour(address, start, space.read)):
            room.give(space, trap, detour)
        return trap.detour

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        self._rooms[copy] = [_Room(r.spare, r.original) for r in self._rooms.get(original, ())]

    def releasing(self, thread: Thread) -> None:
        for room in self._rooms.pop(thread.space, ()):
            if room.original:
                thread.space.write_raw(room.spare.start, room.original)

    def space_ended(self, space: AddressSpace) -> None:
        self._rooms.pop(space, None)
