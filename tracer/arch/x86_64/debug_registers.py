"""DR0 to DR7. The arithmetic is pure; the class only writes it back."""

from __future__ import annotations

from collections.abc import Sequence

from tracer.arch import base
from tracer.arch.base import EXECUTE, READ, WRITE, Span
from tracer.linux import ptrace
from tracer.linux.signals import TRAP_HWBKPT, TRAP_TRACE

SLOT_COUNT = 4
# offsetof(struct user, u_debugreg)
_FIRST = 848
_STATUS, _CONTROL = _FIRST + 8 * 6, _FIRST + 8 * 7
_ACCESS_BITS = {EXECUTE: 0b00, WRITE: 0b01, READ | WRITE: 0b11}
_LENGTH_BITS = {1: 0b00, 2: 0b01, 4: 0b11, 8: 0b10}


def split(span: Span) -> list[Span]:
    """Aligned pieces that cover exactly `span`. There is no trap on reads alone."""
    if span.access == EXECUTE:
        return [Span(span.address, 1, EXECUTE)]
    slots = []
    address, end = span.address, span.address + span.size
    while address < end:
        size = next(n for n in (8, 4, 2, 1) if address % n == 0 and address + n <= end)
        slots.append(Span(address, size, span.access | WRITE))
        address += size
    return slots


def control_word(slots: Sequence[Span]) -> int:
    word = 0
    for index, slot in enumerate(slots):
        condition = _ACCESS_BITS[slot.access] | _LENGTH_BITS[slot.size] << 2
        word |= 1 << 2 * index | condition << 16 + 4 * index
    return word


def hit_slots(status: int, slots: Sequence[Span]) -> list[Span]:
    return [slot for index, slot in enumerate(slots) if status >> index & 1]


class DebugRegisters(base.DebugRegisters):
    def __init__(self) -> None:
        super().__init__()
        self._addresses: list[int | None] = [None] * SLOT_COUNT

    def slots_for(self, span: Span) -> list[Span]:
        return split(span)

    def fit(self, tid: int, slots: Sequence[Span]) -> bool:
        return len(slots) <= SLOT_COUNT

    def write(self, tid: int, slots: tuple[Span, ...]) -> None:
        if self.written:
            # The kernel checks a new address against the slot's old length, even if it is
            # disabled. Zero makes every length one byte.
            self.clear(tid)
        for index, slot in enumerate(slots):
            if self._addresses[index] != slot.address:
                ptrace.poke_user(tid, _FIRST + 8 * index, slot.address)
                self._addresses[index] = slot.address
        if slots:
            ptrace.poke_user(tid, _CONTROL, control_word(slots))
            self.written = slots

    def clear(self, tid: int) -> None:
        ptrace.poke_user(tid, _CONTROL, 0)
        self.written = ()

    def take_hits(self, tid: int, code: int, address: int) -> tuple[Span, ...]:
        if code == TRAP_HWBKPT and len(self.written) == 1:
            return self.written
        # DR6 keeps its old bits until the next debug exception, so other SIGTRAPs must not read it.
        if not self.written or code not in (TRAP_HWBKPT, TRAP_TRACE):
            return ()
        return tuple(hit_slots(ptrace.peek_user(tid, _STATUS), self.written))
