"""A condition as plain arithmetic on 64-bit words, with every conversion between types written out.

`expressions/lowering.py` makes these terms, and `bpf/condition_programs.py` compiles them.
"""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct
from msgspec.structs import astuple


class Term(Struct, frozen=True):
    pass


class Constant(Term, frozen=True):
    value: int


class Input(Term, frozen=True):
    """old, new, hits, pid or tid; or of a call, arg0 to arg5, result or nanoseconds."""

    name: str


class Register(Term, frozen=True):
    dwarf_number: int


class Load(Term, frozen=True):
    """Up to 8 bytes of the program's memory, unsigned."""

    address: Term
    size: int


class Narrow(Term, frozen=True):
    """The low bits of a word, extended again with their sign or with zeros."""

    operand: Term
    bits: int
    is_signed: bool


class Operation(Term, frozen=True):
    """One of C's arithmetic, bitwise or comparison operators. A comparison gives 0 or 1."""

    operator: str
    left: Term
    right: Term
    is_signed: bool = False


class Choice(Term, frozen=True):
    """Only the chosen side is evaluated."""

    condition: Term
    if_true: Term
    if_false: Term


class Listed(Term, frozen=True):
    """1 if the value has been given to `Bpf.list_value`. Very few others give 1 too."""

    value: Term


class Memory(Struct, frozen=True):
    """`size` bytes, or a string of at most that size with its NUL."""

    address: Term
    size: int
    is_string: bool = False


class HitPlan(Struct, frozen=True):
    """What must be copied at a hit, besides a watch's old and new value."""

    has_registers: bool = False
    memory: tuple[Memory, ...] = ()


class Sampled(Struct, frozen=True):
    """A part of a *sample*: a few of a thread's registers and bytes in a row, each padded to words.

    Without an `offset` it is the register. With one, it is the bytes at that distance from there.
    """

    register: int
    offset: int | None = None
    size: int = 8


class SampledText(Struct, frozen=True):
    """A word that is 0 if nothing could be read, and then up to `size` bytes of a C string.

    The pointer to that is earlier in the sample.
    """

    pointer_at: int
    size: int


def room_for(part: Sampled | SampledText) -> int:
    return 8 * isinstance(part, SampledText) + (part.size + 7 & ~7)


def loads_in(term: Term) -> Iterator[Memory]:
    """All that evaluating it may read."""
    if isinstance(term, Load):
        yield Memory(term.address, term.size)
    for part in astuple(term):
        if isinstance(part, Term):
            yield from loads_in(part)
