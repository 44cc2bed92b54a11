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


def is_tail(site: Entry) -> bool:
    return site.has("call_tail_call") or site.has("GNU_tail_call")


def is_tail_call(function: Entry, jump: int, end: int) -> bool:
    """For the instruction from `jump` up to `end`."""
    tails = filter(is_tail, of_function(function))
    return any(site.value("call_pc") == jump or _return_address(site) == end for site in tails)


def callee(site: Entry) -> Entry | None:
    """None for a call through a pointer."""
    name = "call_origin" if site.has("call_origin") else "abstract_origin"
    return site.reference(name) if site.has(name) else None


def parameters(site: Entry) -> Iterator[Entry]:
    return site.children(*(f"{tag}_parameter" for tag in _SITES))
