"""Trap instructions and debug registers: what an address space holds, shared by their users."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from tracer.arch import native
from tracer.arch.base import EXECUTE, Span
from tracer.engine.control import Control
from tracer.engine.tracees import AddressSpace, SlotOwner, Thread, Trap

Listener = Callable[[Thread, int], object]
_MOST_SLOT_BYTES = 128


def add_trap(control: Control, thread: Thread, address: int, listener: Listener) -> Trap | None:
    """None if there is no code to write to at that address."""
    control.instrument(thread)
    space, instruction = thread.space, control.arch.trap_instruction
    trap = space.traps.get(address)
    if trap is None:
        original = space.read(address, len(instruction))
        if len(original) < len(instruction) or not space.write(address, instruction):
            return None
        trap = space.traps[address] = Trap(original)
        space.retired_traps.pop(address, None)
        space.trap_areas.add(address >> 16)
    trap.listeners.append(listener)
    return trap


def remove_trap(space: AddressSpace, address: int, listener: Listener) -> None:
    trap = space.traps.get(address)
    if trap and listener in trap.listeners:
        trap.listeners.remove(listener)
        if not trap.listeners:
            _retire(space, address)


def remove_all(space: AddressSpace) -> None:
    for address in list(space.traps):
        _retire(space, address)
    space.slots.clear()
    space.borrowers.clear()
    for thread in space.threads.values():
        thread.slots.clear()


def _retire(space: AddressSpace, address: int) -> None:
    original = space.retired_traps[address] = space.traps.pop(address).original
    # The library may be gone, and something else mapped in its place.
    if space.read(address, len(original)) == native().trap_instruction:
        space.write(address, original)


def copy_traps(original: AddressSpace, copy: AddressSpace) -> None:
    """A fork copies our trap instructions. They have no listeners until someone adds one."""
    copy.retired_traps = original.retired_traps | {
        address: trap.original for address, trap in original.traps.items()
    }


def clean_copy(space: AddressSpace) -> None:
    for address, original in list(space.retired_traps.items()):
        if address not in space.traps:
            space.traps[address] = Trap(original)
            _retire(space, address)


def add_slots(
    control: Control, thread: Thread, span: Span, owner: SlotOwner, private: bool = False
) -> bool:
    """Cover `span` in every thread of the space, or with `private` in this one, if it fits."""
    if span.size > _MOST_SLOT_BYTES:
        return False
    space, registers = thread.space, thread.debug_registers
    slots = registers.slots_for(span)
    sharers = [thread] if private else [thread, *(t for t in space.threads.values() if t.slots)]
    while not all(registers.fit(thread.tid, _merged(other, slots)) for other in sharers):
        if not space.borrowers or owner in space.borrowers:
            return False
        space.borrowers.popitem()[1](thread)
    control.instrument(thread)
    try:
        registers.write(thread.tid, _merged(thread, slots))
    except ProcessLookupError:
        raise
    except OSError:
        # Not a user address, or perf events hold the registers.
        return False
    for slot in slots:
        (thread.slots if private else space.slots).setdefault(slot, []).append(owner)
    return True


def remove_slots(slots: dict[Span, list[SlotOwner]], owner: SlotOwner) -> None:
    for slot, owners in list(slots.items()):
        owners[:] = [other for other in owners if other is not owner]
        if not owners:
            del slots[slot]


def _merged(thread: Thread, more: Sequence[Span]) -> tuple[Span, ...]:
    return tuple({**thread.space.slots, **thread.slots, **dict.fromkeys(more, ())})


def sync_slots(thread: Thread, stepping: bool = False) -> None:
    """Bring the thread's registers up to date. A step needs only the breakpoints ahead of it."""
    slots = _merged(thread, ()) if thread.slots else tuple(thread.space.slots)
    if stepping:
        passed = thread.passed_breakpoint
        slots = tuple(s for s in slots if s.access == EXECUTE and s.address != passed)
    if slots != thread.debug_registers.written:
        thread.debug_registers.write(thread.tid, slots)


def notify_owners(thread: Thread, hits: list[Span]) -> None:
    if len(hits) == 1 and not thread.slots:
        for owner in tuple(thread.space.slots.get(hits[0], ())):
            owner.slots_hit(thread, hits)
        return
    owned: dict[SlotOwner, list[Span]] = {}
    for slot in hits:
        for owner in (*thread.space.slots.get(slot, ()), *thread.slots.get(slot, ())):
            owned.setdefault(owner, []).append(slot)
    for owner, slots in owned.items():
        owner.slots_hit(thread, slots)
