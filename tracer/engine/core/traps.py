"""The trap instructions in one address space, and the code that they replace."""

from __future__ import annotations

from collections.abc import Callable

from tracer.arch import native
from tracer.engine.tracees import TrapListener


class Trap:
    def __init__(self, instruction: bytes, original: bytes) -> None:
        self.instruction = instruction
        self.original = original
        self.listeners: list[TrapListener] = []
        # Whether the code has a lock that keeps other threads away while one steps over it.
        self.serialised = False


class Traps:
    """`read` and `write` reach the memory as it really is."""

    def __init__(
        self, read: Callable[[int, int], bytes], write: Callable[[int, bytes], bool]
    ) -> None:
        self.placed: dict[int, Trap] = {}
        # The code at traps that were taken out. A thread may have hit one just before that,
        # and a fork may have copied one.
        self.retired: dict[int, bytes] = {}
        # The 64 KiB blocks that have had a trap. Most reads lie outside them.
        self.blocks: set[int] = set()
        self._read = read
        self._write = write

    def add(
        self, address: int, instruction: bytes, original: bytes, listener: TrapListener
    ) -> Trap | None:
        """Write a trap instruction, unless one is there. None if the code cannot be written to."""
        trap = self.placed.get(address)
        if trap is None:
            if not self._write(address, instruction):
                return None
            trap = self.placed[address] = Trap(instruction, original)
            self.retired.pop(address, None)
            self.blocks.add(address >> 16)
        if listener not in trap.listeners:
            trap.listeners.append(listener)
        return trap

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
        self.retired[address] = self.placed.pop(address).original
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

    def clean_copy(self) -> None:
        for address in self.retired.keys() - self.placed.keys():
            self._restore(address)

    def was_ours(self, address: int) -> bool:
        """Whether a trap that was raised at this address came from an instruction of ours."""
        return address in self.placed or (
            address in self.retired and not self._is_still_trap(address)
        )

    def hidden_in(self, address: int, data: bytes) -> bytes:
        """`data`, which was read at `address`, with the program's code in place of each trap."""
        for trap_address, trap in self.placed.items():
            offset = trap_address - address
            if -len(trap.original) < offset < len(data):
                patch = trap.original[max(0, -offset) : len(data) - offset]
                data = data[: max(0, offset)] + patch + data[max(0, offset) + len(patch) :]
        return data

    def keep_over(self, address: int, data: bytes) -> None:
        """`data` has been written at `address`: put back the traps there, with it beneath them."""
        for at, trap in self.placed.items():
            if address - len(trap.original) < at < address + len(data):
                trap.original = bytes(
                    data[at + n - address] if address <= at + n < address + len(data) else old
                    for n, old in enumerate(trap.original)
                )
                self._write(at, trap.instruction)
