"""The registers in which functions return values, and what an instruction does to them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Protocol


class Vectors(Protocol):
    """The part of a thread's `Registers` that is needed here."""

    def vector_by_dwarf_number(self, number: int) -> bytes | None: ...


class Effect(NamedTuple):
    """Registers are DWARF numbers. When in doubt, one counts as written and not as read."""

    reads: frozenset[int] = frozenset()
    writes: frozenset[int] = frozenset()
    # The code pointers that can come next. Of a call, that is its return address.
    following: tuple[int, ...] = ()
    is_call: bool = False
    callee: int | None = None
    # Whether it calls or jumps to code that it does not name. A return does neither.
    is_indirect: bool = False
    is_store: bool = False
    # The width in bytes with which it writes the first vector register.
    vector_width: int = 0


class ResultRegisters(ABC):
    """Each bank has DWARF numbers, in the order in which results take them."""

    general: tuple[int, ...]
    vector: tuple[int, ...]
    x87: tuple[int, ...] = ()
    go_general: tuple[int, ...] = ()
    go_vector: tuple[int, ...] = ()
    # For a result in memory: where its address is at the entry, and after the return.
    address_at_entry: int | None = None
    address_at_return: int | None = None
    # Where LLVM passes that address once it has made an ordinary first argument of it.
    first_argument: int

    def read(self, registers: Vectors, number: int, size: int) -> bytes | None:
        """At least the low `size` bytes of a vector or x87 register. None if it holds nothing."""
        return registers.vector_by_dwarf_number(number)

    @abstractmethod
    def effect(self, pointer: int, read: Callable[[int, int], bytes]) -> Effect:
        """Of the instruction at this code pointer."""
