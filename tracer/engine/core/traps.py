"""The trap instructions in one address space, and the code that they replace."""

from __future__ import annotations

from collections.abc import Callable

from tracer.arch import native
from tracer.arch.base import Detour
from tracer.engine.tracees import Probe, TrapListener

# Traps are listed by blocks of 256 bytes.
BLOCK_SHIFT = 8
_LONGEST_INSTRUCTION = 15


class Trap:
    def __init__(self, instruction: bytes, original: bytes) -> None:
        self.instruction = instruction
        self.original = original
        self.listeners: list[TrapListener] = []
        # Whether the code has a lock that keeps other threads away while one steps over it.
        self.serialised = False
        self.detour: Detour | None = None
        # What its only listener can do with in place of a stop.
        self.probe: Probe | None = None
        # Whether a uprobe takes its hits, so that they do not reach us as signals.
        self.is_probed = False


class Traps:
    """`read` and `write` reach the memory as it really is."""

    def __init__(
        self, read: Callable[[int, int], bytes], write: Callable[[int, bytes], bool]
    ) -> None:
        self.placed: dict[int, Trap] = {}
        # The code at traps that were taken out. A thread may have hit one just before that,
        # and a fork may have copied one.
        self.retired: dict[int, bytes] = {}
        # The addresses of the placed traps, by each block that they touch.
        self.blocks: dict[int, set[int]] = {}
        # Once an address space has had a uprobe, the kernel takes any trap instruction there for a
        # uprobe's, if some process has one at that place of the file. So ours then raise a fault.
        self.raise_faults = False
        self._read = read
        self._write = write

    def add(
        self, address: int, instruction: bytes, original: bytes, listener: TrapListener
    ) -> Trap | None:
        """Write a trap instruction, unless one is there. None if the code cannot be written to."""
        trap = self.placed.get(address)
        if trap is None:
            instruction = self.in_place_of(instruction)
            if not self._write(address, instruction):
                return None
            trap = self.placed[address] = Trap(instruction, original)
            self.retired.pop(address, None)
            for block in _blocks(address, len(original)):
                self.blocks.setdefault(block, set()).add(address)
        if listener not in trap.listeners:
            trap.listeners.append(listener)
            trap.probe = None
            self.set_probed(address, False)
        return trap

    def in_place_of(self, instruction: bytes) -> bytes:
        return native().faulting_trap if self.raise_faults else instruction

    def make_way_for_uprobes(self) -> None:
        self.raise_faults = True
        for address, trap in self.placed.items():
            self.set_probed(address, trap.is_probed)

    def set_probed(self, address: int, is_probed: bool) -> None:
        """Give the trap's hits to the uprobe that is there, or take them back."""
        trap, arch = self.placed[address], native()
        instruction = arch.trap_instructions[0] if is_probed else self.in_place_of(trap.instruction)
        if instruction != trap.instruction:
            self._write(address, instruction)
        trap.instruction, trap.is_probed = instruction, is_probed

    def expect_temporary(self, address: int, original: bytes) -> None:
        """Note a trap that is here for one step, because another thread's fork may copy it."""
        self.retired[address] = original

    def remove(self, address: int, listener: TrapListener) -> None:
        trap = self.placed.get(address)
        if trap and listener in trap.listeners:
            trap.listeners.remove(listener)
            if not trap.listeners:
                self._retire(address)

    def remove_all(self) -> None:
        for address in list(self.placed):
            self._retire(address)

    def _retire(self, address: int) -> None:
        original = self.retired[address] = self.placed.pop(address).original
        for block in _blocks(address, len(original)):
            self.blocks[block].remove(address)
            if not self.blocks[block]:
                del self.blocks[block]
        self._restore(address)

    def _restore(self, address: int) -> None:
        # The library may be gone, and something else mapped in its place.
        if self._is_still_trap(address):
            self._write(address, self.retired[address])

    def _is_still_trap(self, address: int) -> bool:
        return self._read(address, len(self.retired[address])) in native().trap_instructions

    def inherit(self, parent: Traps) -> None:
        """Note the traps that a fork has copied from the parent, for `clean_copy` to take out."""
        copied = {address: trap.original for address, trap in parent.placed.items()}
        self.retired = parent.retired | copied
        self.raise_faults = parent.raise_faults

    def clean_copy(self) -> None:
        for address in self.retired.keys() - self.placed.keys():
            self._restore(address)

    def is_in_place(self, address: int) -> bool:
        """False also if its library has gone, and it is yet to be removed."""
        trap = self.placed.get(address)
        return bool(trap and self._read(address, len(trap.instruction)) == trap.instruction)

    def was_ours(self, address: int) -> bool:
        """Whether a trap that was raised at this address came from an instruction of ours."""
        return address in self.placed or (
            address in self.retired and not self._is_still_trap(address)
        )

    def hidden_in(self, address: int, data: bytes) -> bytes:
        """`data`, which was read at `address`, with the program's code in place of each trap."""
        touched = _blocks(address, len(data))
        is_short = len(touched) < len(self.blocks)
        near = (at for block in touched for at in self.blocks.get(block, ()))
        for trap_address in near if is_short else self.placed:
            trap, offset = self.placed[trap_address], trap_address - address
            if -len(trap.original) < offset < len(data):
                patch = trap.original[max(0, -offset) : len(data) - offset]
                data = data[: max(0, offset)] + patch + data[max(0, offset) + len(patch) :]
        return data

    def keep_over(self, address: int, data: bytes) -> None:
        """`data` has been written at `address`: put back the traps there, with it beneath them."""
        # A detour's instruction can reach into the next block.
        touched = _blocks(address - _LONGEST_INSTRUCTION, len(data) + _LONGEST_INSTRUCTION)
        for at in {at for block in touched for at in self.blocks.get(block, ())}:
            trap = self.placed[at]
            if address - len(trap.original) < at < address + len(data):
                trap.original = bytes(
                    data[at + n - address] if address <= at + n < address + len(data) else old
                    for n, old in enumerate(trap.original)
                )
                self._write(at, trap.instruction)
            if trap.detour and address < trap.detour.following and at < address + len(data):
                trap.detour = None


def _blocks(address: int, size: int) -> range:
    return range(address >> BLOCK_SHIFT, (address + size - 1 >> BLOCK_SHIFT) + 1)
