"""Debug registers: who has asked for which, and what each thread really has set.

A slot is the span that one register covers. The kernel keeps the registers for each thread, and
lets us set them only while it is stopped, so each thread catches up just before it resumes.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Protocol

from tracer.arch import native
from tracer.arch.base import EXECUTE, DebugRegisters, Span
from tracer.engine.tracees import BpfCondition, SlotListener, StopCallback

Owned = list[tuple[SlotListener, list[Span]]]


class PerfSlot(BpfCondition, Protocol):
    """What the debug registers need of `filters/bpf_conditions.py`, which lies above them."""

    def cover(self, tid: int) -> bool: ...

    def uncover(self, tid: int) -> None: ...

    def switch_off(self, tid: int) -> None: ...

    def thread_left(self, tid: int) -> None: ...

    def close(self) -> None: ...


class SlotTable:
    """Slots and their owners. Two owners that want the same span share a register."""

    def __init__(self) -> None:
        self.owners: dict[Span, tuple[SlotListener, ...]] = {}
        self.spans: tuple[Span, ...] = ()
        # The answers of `by_owner`, which hold until the table changes.
        self.by_hits: dict[tuple[Span, ...], Owned] = {}
        self.bpf_conditions: dict[SlotListener, tuple[Span, PerfSlot]] = {}
        # Owners that could do without their register, and how to make each give it back.
        self.optional: dict[SlotListener, StopCallback] = {}

    def add(self, slots: Iterable[Span], owner: SlotListener) -> None:
        for slot in slots:
            self.owners[slot] = (*self.owners.get(slot, ()), owner)
        self.spans, self.by_hits = tuple(self.owners), {}

    def remove(self, owner: SlotListener) -> None:
        self.optional.pop(owner, None)
        if owner in self.bpf_conditions:
            self.bpf_conditions.pop(owner)[1].close()
        self.owners = {
            slot: others
            for slot, owners in self.owners.items()
            if (others := tuple(other for other in owners if other != owner))
        }
        self.spans, self.by_hits = tuple(self.owners), {}

    def clear(self) -> None:
        for owner in {owner for owners in self.owners.values() for owner in owners}:
            self.remove(owner)


class ThreadSlots:
    """`shared` is the address space's table; `private` is for the thread's own variables."""

    def __init__(self, shared: SlotTable) -> None:
        self.shared = shared
        self.private = SlotTable()

    @cached_property
    def registers(self) -> DebugRegisters:
        return native().debug_registers()

    def wanted(self, more: Iterable[Span] = ()) -> tuple[Span, ...]:
        return tuple(dict.fromkeys((*self.shared.spans, *self.private.spans, *more)))

    def watch_any(self, accesses: Iterable[Span] | None) -> bool:
        """Whether one of them overlaps a watched span. None stands for any memory."""
        watched = [span for span in self.wanted() if span.access != EXECUTE]
        if accesses is None:
            return bool(watched)
        return any(span.overlaps(at, at + size) for at, size, _ in accesses for span in watched)

    def bpf_conditions(self) -> list[tuple[Span, PerfSlot]]:
        return [*self.shared.bpf_conditions.values(), *self.private.bpf_conditions.values()]

    def sync(self, tid: int) -> None:
        slots = self.shared.spans
        if self.private.spans or self.shared.bpf_conditions:
            slots = self._left_to_ptrace(tid, self.wanted())
        if slots != self.registers.written:
            self.registers.write(tid, slots)

    def sync_for_step(self, tid: int, passed_breakpoint: int | None) -> None:
        """Set only the breakpoints that a step can reach. Its accesses are decoded instead."""
        ahead = (s for s in self.wanted() if s.access == EXECUTE and s.address != passed_breakpoint)
        slots = self._left_to_ptrace(tid, tuple(ahead))
        if slots != self.registers.written:
            self.registers.write(tid, slots)

    def _left_to_ptrace(self, tid: int, slots: tuple[Span, ...]) -> tuple[Span, ...]:
        """Set the perf breakpoints of the slots that can have one, and give the other slots."""
        for slot, bpf_condition in self.bpf_conditions():
            if len(self.shared.owners.get(slot, ()) + self.private.owners.get(slot, ())) > 1:
                # Its other owner needs every hit.
                bpf_condition.uncover(tid)
            elif slot not in slots:
                bpf_condition.switch_off(tid)
            elif bpf_condition.cover(tid):
                slots = tuple(other for other in slots if other != slot)
        return slots

    def by_owner(self, hits: tuple[Span, ...]) -> Owned:
        """Each owner of these slots, with those of them that it owns."""
        if self.private.spans:
            return _by_owner(hits, self.shared, self.private)
        known = self.shared.by_hits
        return known.get(hits) or known.setdefault(hits, _by_owner(hits, self.shared))


def _by_owner(hits: tuple[Span, ...], *tables: SlotTable) -> Owned:
    owned: dict[SlotListener, list[Span]] = {}
    for slot in hits:
        for table in tables:
            for owner in table.owners.get(slot, ()):
                owned.setdefault(owner, []).append(slot)
    return list(owned.items())
