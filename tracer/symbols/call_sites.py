"""What the debug information of optimised code says of the calls that a function makes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

from tracer.symbols.dwarf.entries import Entry

_SITES = ("call_site", "GNU_call_site")


@lru_cache(maxsize=256)
def of_function(function: Entry) -> list[Entry]:
    blocks, sites = [function], list[Entry]()
    for block in blocks:
        blocks += block.children("lexical_block", "inlined_subroutine")
        sites += block.children(*_SITES)
    return sites


def _return_address(site: Entry) -> int | None:
    name = "call_return_pc" if site.has("call_return_pc") else "low_pc"
    return site.value(name) & ~site.unit.debug.elf.mode_bits if site.has(name) else None


def returning_to(function: Entry, address: int) -> Entry | None:
    sites = (site for site in of_function(function) if not is_tail(site))
    return next((site for site in sites if _return_address(site) == address), None)


def returning_from(scopes: list[Entry], address: int) -> Entry | None:
    """As `returning_to`, given the scopes at the call. The rest of the function is seldom read."""
    for scope in reversed(scopes):
        for site in scope.children(*_SITES):
            if _return_address(site) == address and not is_tail(site):
                return site
    return returning_to(scopes[0], address) if scopes and _lists_calls(scopes[0]) else None


def _lists_calls(function: Entry) -> bool:
    return function.has("call_all_calls") or function.has("GNU_all_call_sites")


def lists_all_tail_calls(function: Entry) -> bool:
    only_those = function.has("call_all_tail_calls") or function.has("GNU_all_tail_call_sites")
    return only_those or _lists_calls(function)


def is_tail(site: Entry) -> bool:
    return site.has("call_tail_call") or site.has("GNU_tail_call")


def is_tail_call(function: Entry, jump: int, end: int) -> bool:
    return tail_call_at(function, jump, end) is not None


def tail_call_at(function: Entry, jump: int, end: int) -> Entry | None:
    """For the instruction from `jump` up to `end`."""
    tails = filter(is_tail, of_function(function))
    # Of a jump through the GOT, x86's linker makes a direct one and a nop.
    ends = (end, end + 1)
    return next(
        (s for s in tails if s.value("call_pc") == jump or _return_address(s) in ends), None
    )


def callee(site: Entry) -> Entry | None:
    """None for a call through a pointer."""
    name = "call_origin" if site.has("call_origin") else "abstract_origin"
    return site.reference(name) if site.has(name) else None


def parameters(site: Entry) -> Iterator[Entry]:
    return site.children(*(f"{tag}_parameter" for tag in _SITES))
