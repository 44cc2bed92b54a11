"""Place and remove trap instructions and debug registers, as features ask."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from signal import SIGTRAP

from tracer.arch.base import EXECUTE, Span
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.slots import PerfSlot
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.tracees import (
    MOST_SLOT_BYTES,
    Counting,
    Probe,
    ProtectedPages,
    SlotListener,
    SpareCode,
    StopCallback,
    TrapListener,
)
from tracer.engine.traps.instrumentation import Instrumentation
from tracer.linux import ptrace

ConditionMaker = Callable[[AddressSpace, Span, SlotListener, Counting], PerfSlot | None]


class Placing:
    """Implements `Instruments` of `interface.py`."""

    def __init__(
        self,
        control: Control,
        holding: Holding,
        instrumentation: Instrumentation,
        make_condition: ConditionMaker,
    ) -> None:
        self._control = control
        self._arch = control.arch
        self._holding = holding
        self._make_condition = make_condition
        self.step_once = instrumentation.stepper.step
        self._detours = instrumentation.detours

    def code_changed(self, thread: Thread, spares: Sequence[SpareCode]) -> None:
        self._control.hooks.code_changed(thread)
        self._detours.offer(thread.space, spares)

    def instrument(self, thread: Thread) -> None:
        self._holding.hold_others(thread)
        thread.space.open_memory()
        thread.space.instrumented = True

    def add_trap(
        self,
        thread: Thread,
        pointer: int,
        listener: TrapListener,
        serialised: bool = False,
        is_first: bool = False,
    ) -> bool:
        space, address = thread.space, self._address_of(thread.space, pointer)
        instruction = self._arch.trap_at(space.abi, pointer, space.read)
        if instruction is None:
            return False
        # One aligned write replaces the whole instruction, so other threads can run meanwhile.
        if not space.instrumented or address % len(instruction):
            self.instrument(thread)
        original = space.read(address, len(instruction))
        if len(original) < len(instruction):
            return False
        self._control.hooks.placing_trap(space, address, original)
        if trap := space.traps.add(address, instruction, original, listener):
            trap.serialised |= serialised
            trap.listeners.sort(key=lambda other: not (is_first and other == listener))
        return trap is not None

    def remove_trap(self, space: AddressSpace, pointer: int, listener: TrapListener) -> None:
        space.traps.remove(self._address_of(space, pointer), listener)

    def pass_trap(self, thread: Thread) -> None:
        is_due = not (thread.signal or thread.is_single_stepped)
        if is_due and thread.passing == self._arch.read_pc(thread.tid):
            self.step_once(thread)

    def sample_at(self, space: AddressSpace, probes: Sequence[Probe]) -> None:
        for probe in probes:
            trap = space.traps.placed.get(probe.address)
            if trap and len(trap.listeners) == 1 and probe.stops_if is None:
                trap.probe, self._control.takes_samples = probe, True

    def count_trap_listeners(self, space: AddressSpace, address: int) -> int:
        trap = space.traps.placed.get(address)
        return len(trap.listeners) if trap else 0

    def trap_behind(self, thread: Thread) -> int | None:
        is_trap = self._control.queued_stops().get(thread.tid) == SIGTRAP
        if not is_trap or ptrace.signal_code(thread.tid) != self._arch.trap_code:
            return None
        address = self._arch.read_pc(thread.tid) - self._arch.trap_pc_offset
        return address if thread.space.traps.was_ours(address) else None

    def breakpoint_span(self, space: AddressSpace, pointer: int) -> Span:
        size = len(self._arch.trap_at(space.abi, pointer, space.read) or b"")
        return Span(self._address_of(space, pointer), size, EXECUTE)

    def _address_of(self, space: AddressSpace, pointer: int) -> int:
        return pointer & ~self._arch.conventions(space.abi).mode_bits

    def add_slots(
        self,
        thread: Thread,
        span: Span,
        owner: SlotListener,
        private: bool = False,
        counting: Counting | None = None,
        give_back: StopCallback | None = None,
    ) -> bool:
        if span.size > MOST_SLOT_BYTES or (give_back and len(thread.space.threads) > 1):
            return False
        shared, registers = thread.slots.shared, thread.slots.registers
        slots = registers.slots_for(span)
        others = () if private else thread.space.threads.values()
        sharers = [thread.slots, *(other.slots for other in others if other.slots.private.spans)]
        while not all(registers.fit(thread.tid, each.wanted(slots)) for each in sharers):
            if give_back or not shared.optional:
                return False
            shared.optional.popitem()[1](thread)
        if not (private and thread.space.instrumented):
            self.instrument(thread)
        table = thread.slots.private if private else shared
        table.add(slots, owner)
        if give_back:
            table.optional[owner] = give_back
        if counting:
            self.add_condition(thread, owner, counting)
        try:
            thread.slots.sync(thread.tid)
        except OSError as error:
            table.remove(owner)
            if isinstance(error, ProcessLookupError):
                raise
            # Not a user address, or someone else's perf events hold the registers.
            return False
        return True

    def add_condition(self, thread: Thread, owner: SlotListener, counting: Counting) -> bool:
        for table in (thread.slots.shared, thread.slots.private):
            slots = [slot for slot, owners in table.owners.items() if owner in owners]
            if len(slots) == 1 and (
                condition := self._make_condition(thread.space, slots[0], owner, counting)
            ):
                table.bpf_conditions[owner] = (slots[0], condition)
                return True
        return False

    def remove_slots(
        self, space: AddressSpace, owner: SlotListener, only: Thread | None = None
    ) -> None:
        (only.slots.private if only else space.slots).remove(owner)

    def declare_protected(self, space: AddressSpace, pages: Sequence[ProtectedPages]) -> None:
        space.has_protected_pages = bool(pages)
        self._control.hooks.protecting(space, pages)
