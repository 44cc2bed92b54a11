"""What an instruction does, as far as that can be told without running it."""

from typing import NamedTuple

# As a base: the distance by which the file has been moved, and the thread pointer.
LOAD_BIAS, THREAD_POINTER = -1, -2


class Address(NamedTuple):
    """`base + offset + indexed_by * scale`, with registers by their DWARF numbers."""

    base: int | None
    offset: int
    indexed_by: int | None = None
    scale: int = 1


class Store(NamedTuple):
    """A `size` of 0 means that it is not known which bytes are stored."""

    to: Address
    size: int


class Summary(NamedTuple):
    address: int
    end: int
    # Whether the next instruction can follow it, as it does after a call.
    goes_on: bool = True
    # Where a direct jump or call leads.
    target: int | None = None
    is_call: bool = False
    # A jump through a register or memory. A return is none.
    is_indirect: bool = False
    # Where it loads a word from: that destination, or the value of the register that it changes.
    through: Address | None = None
    is_nop: bool = False
    store: Store | None = None
    # The general registers that it changes; and the first one's new value, if it is that simple.
    changed: tuple[int, ...] = ()
    result: Address | None = None
    # Only x86 says this.
    is_return: bool = False
