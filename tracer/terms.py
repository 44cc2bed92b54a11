"""A condition as plain arithmetic on 64-bit words, with every conversion between types written out.

`expressions/lowering.py` makes these terms, and `bpf/condition_programs.py` compiles them.
"""

from __future__ import annotations

from msgspec import Struct


class Term(Struct, frozen=True):
    pass


class Constant(Term, frozen=True):
    value: int


class Input(Term, frozen=True):
    """old, new, hits, pid or tid."""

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
