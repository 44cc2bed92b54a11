"""A breakpoint, and what stands for it at one address: a trap instruction or a debug register."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from tracer.arch import native
from tracer.arch.base import Span
from tracer.engine.interface import Instruments
from tracer.engine.modes import Reason
from tracer.engine.tracees import (
    AddressSpace,
    Counting,
    HitCopy,
    SlotListener,
    Thread,
    TrapListener,
)
from tracer.recording.log import Log
from tracer.triggers.grammar import Location
from tracer.triggers.locations import Locator

_HITS_TO_BE_HOT = 64
_IN_TRAP = "uses a trap instruction, so each hit stops"
_NOT_HOT = Reason("debug registers are few, and are kept for watches and frequent hits")
_NEEDED_ELSEWHERE = Reason("a watch needs its debug register, or the process has another thread")
_BEGINS_WITH_LOOP = Reason("its function begins with a loop, whose turns must be told from calls")
# Gets the address, any copy that BPF has made, and the owner of the debug register if it has one.
HitHandler = Callable[[Thread, int, HitCopy | None, SlotListener | None], None]


class Breakpoint:
    """`locate` gives its addresses in a program. One that is `optional` may have none."""

    def __init__(
        self,
        label: str,
        locate: Locator,
        on_hit: HitHandler,
        in_hardware: bool = False,
        optional: bool = False,
        location: Location | None = None,
    ) -> None:
        self.label = label
        self.locate = locate
        self.on_hit = on_hit
        self.in_hardware = in_hardware
        self.optional = optional
        self.location = location
        # Set if its condition is worth a BPF condition.
        self.counting: Counting | None = None
        self.placed: dict[AddressSpace, dict[int, Site]] = {}
        # Whether it is kept out of the debug registers, which a uprobe would not need.
        self.stays_trap = False
        self.ever_armed = self.told_pending = self.told_of_loop = False

    def explain(self, log: Log, thread: Thread, how: str, reason: Reason | None = None) -> None:
        log.explain(thread, f"{self.label} {how}", reason)


class Site:
    """A trap that is hit often moves to a free debug register, where BPF can run."""

    def __init__(
        self, instruments: Instruments, log: Log, breakpoint: Breakpoint, pointer: int
    ) -> None:
        self._log = log
        self._instruments = instruments
        self._breakpoint = breakpoint
        self.pointer = pointer
        self._hits = 0

    def put_in_register(self, thread: Thread) -> bool:
        breakpoint, slot = (
            self._breakpoint,
            self._instruments.breakpoint_span(thread.space, self.pointer),
        )
        if not self._instruments.add_slots(
            thread, slot, self.slots_hit, counting=breakpoint.counting
        ):
            return False
        breakpoint.explain(self._log, thread, "uses a debug register, which needs no step")
        return True

    def put_in_trap(self, thread: Thread) -> bool:
        reason = None if self._breakpoint.in_hardware else _NOT_HOT
        if not self._breakpoint.stays_trap:
            self._breakpoint.explain(self._log, thread, _IN_TRAP, reason)
        return self._instruments.add_trap(thread, self.pointer, self.reached)

    def reached(self, thread: Thread, address: int) -> None:
        self._hits += 1
        if self._hits == _HITS_TO_BE_HOT and not (
            native().traps_before_access or self._breakpoint.stays_trap
        ):
            self._move_to_register(thread)
        self._breakpoint.on_hit(thread, address, None, None)

    def _move_to_register(self, thread: Thread) -> None:
        instruments, space, counting = self._instruments, thread.space, self._breakpoint.counting
        slot = instruments.breakpoint_span(space, self.pointer)
        is_only_listener = instruments.count_trap_listeners(space, slot.address) == 1
        if is_only_listener and instruments.add_slots(
            thread, slot, self.slots_hit, False, counting, self._give_back
        ):
            instruments.remove_trap(space, self.pointer, self.reached)
            self._breakpoint.explain(
                self._log, thread, "is hit often, and now has a debug register"
            )

    def _give_back(self, thread: Thread) -> None:
        self._breakpoint.explain(self._log, thread, _IN_TRAP, _NEEDED_ELSEWHERE)
        self._instruments.add_trap(thread, self.pointer, self.reached)
        self._instruments.remove_slots(thread.space, self.slots_hit)

    def slots_hit(self, thread: Thread, slots: list[Span], pc: int, copy: HitCopy | None) -> None:
        self._breakpoint.on_hit(thread, slots[0].address, copy, self.slots_hit)

    def take_out(self, space: AddressSpace) -> None:
        self._instruments.remove_trap(space, self.pointer, self.reached)
        self._instruments.remove_slots(space, self.slots_hit)


class _Marker:
    """One of the addresses of a site in a loop."""

    def __init__(self, instruments: Instruments, pointer: int, listener: TrapListener) -> None:
        self._instruments = instruments
        self._pointer = pointer
        self._listener = listener

    def add(self, thread: Thread, in_hardware: bool) -> bool:
        instruments = self._instruments
        slot = instruments.breakpoint_span(thread.space, self._pointer)
        if in_hardware and instruments.add_slots(thread, slot, self._slots_hit):
            return True
        return instruments.add_trap(thread, self._pointer, self._listener)

    def _slots_hit(self, thread: Thread, slots: list[Span], *_: object) -> None:
        self._listener(thread, slots[0].address)

    def remove(self, space: AddressSpace) -> None:
        self._instruments.remove_trap(space, self._pointer, self._listener)
        self._instruments.remove_slots(space, self._slots_hit)


class _SiteInLoop(Site):
    """The head of a loop with which a function begins. Only a call's first turn is a hit."""

    def __init__(
        self, instruments: Instruments, log: Log, breakpoint: Breakpoint, pointer: int
    ) -> None:
        super().__init__(instruments, log, breakpoint, pointer)
        self._head = _Marker(instruments, pointer, self.reached)
        self._lasting: list[_Marker] = []

    def put_in_register(self, thread: Thread) -> bool:
        return self.put_in_trap(thread)

    def put_in_trap(self, thread: Thread) -> bool:
        self._breakpoint.explain(
            self._log, thread, "stops more than once a call", _BEGINS_WITH_LOOP
        )
        return all(marker.add(thread, self._breakpoint.in_hardware) for marker in self._lasting)

    def take_out(self, space: AddressSpace) -> None:
        for marker in (self._head, *self._lasting):
            marker.remove(space)


class SiteAfterEntry(_SiteInLoop):
    """The head is marked only while a call is on its way there, so later turns do not stop."""

    def __init__(
        self, instruments: Instruments, log: Log, breakpoint: Breakpoint, pointer: int, entry: int
    ) -> None:
        super().__init__(instruments, log, breakpoint, pointer)
        self._lasting = [_Marker(instruments, entry, self._entered)]
        # A thread can have several such calls, if a signal's handler makes one.
        self._on_their_way: Counter[Thread] = Counter()

    def _entered(self, thread: Thread, address: int) -> None:
        if not self._on_their_way:
            self._head.add(thread, self._breakpoint.in_hardware)
        self._on_their_way[thread] += 1

    def reached(self, thread: Thread, address: int) -> None:
        if thread in self._on_their_way:
            self._on_their_way -= Counter([thread])
            if not self._on_their_way:
                self._head.remove(thread.space)
            self._breakpoint.on_hit(thread, address, None, None)


class SiteWithJumps(_SiteInLoop):
    """No code comes before the head, so the `jumps` back are marked, and what `follows` them."""

    def __init__(
        self,
        instruments: Instruments,
        log: Log,
        breakpoint: Breakpoint,
        pointer: int,
        jumps: set[int],
        follows: set[int],
    ) -> None:
        super().__init__(instruments, log, breakpoint, pointer)
        self._lasting = [
            self._head,
            *(_Marker(instruments, each, self._not_taken) for each in follows - jumps),
            *(_Marker(instruments, each, self._jumping) for each in jumps),
        ]
        # The stack pointer tells a call that a signal's handler makes meanwhile.
        self._jumping_back: set[tuple[Thread, int]] = set()

    def _jumping(self, thread: Thread, address: int) -> None:
        self._jumping_back.add((thread, thread.registers().sp))

    def _not_taken(self, thread: Thread, address: int) -> None:
        self._jumping_back.discard((thread, thread.registers().sp))

    def reached(self, thread: Thread, address: int) -> None:
        if (turn := (thread, thread.registers().sp)) in self._jumping_back:
            self._jumping_back.remove(turn)
        else:
            self._breakpoint.on_hit(thread, address, None, None)
