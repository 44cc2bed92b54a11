"""What an instruction does, as far as that can be told without running it."""

from typing import NamedTuple


class Address(NamedTuple):
    """A register, by its DWARF number, plus a constant. Without a register it is the constant."""

    base: int | None
    offset: int


class Store(NamedTuple):
    """A `size` of 0 means that an index or a count decides which bytes are stored."""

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
    # Where in memory such a jump or call has its destination.
    through: Address | None = None
    is_nop: bool = False
    store: Store | None = None
    # The general registers that it changes; and the first one's new value, if it is that simple.
    changed: tuple[int, ...] = ()
    result: Address | None = None
