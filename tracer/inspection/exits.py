"""Where a call ends: a function's returns, and the ways out of an inlined call."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, starmap
from typing import NamedTuple

from tracer.arch import native
from tracer.arch.summaries import LOAD_BIAS, Summary
from tracer.inspection.flow import Flow, abi_of, flow_at
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry

_MOST_INSTRUCTIONS, _MOST_RETURNS, _BYTES_AT_ONCE = 4000, 32, 256
_LONGEST_INSTRUCTION = 15


class Returns(NamedTuple):
    """Return instructions, and the jumps into another module with which a call can end instead."""

    instructions: frozenset[int]
    tail_calls: frozenset[int]


def returns_from(binary: Binary, pc: int, follows_tail_calls: bool) -> Returns | None:
    """All that jumps lead to from `pc`. None if a call can go where the code does not show.

    Exception handlers are out of such reach. Only x86's summaries tell returns.
    """
    own = binary.symbols.function_at(pc)
    waiting, seen, returns, tail_calls = [pc], set[int](), set[int](), set[int]()
    for start in waiting:
        for each in _straight_code(binary, start):
            # Code after a call that never returns belongs to the next function.
            if each.address in seen or (own and each.address == own.address + own.size != start):
                break
            seen.add(each.address)
            if each.is_indirect or len(seen) > _MOST_INSTRUCTIONS:
                return None
            if each.is_return:
                returns.add(each.address)
            elif binary.has_go_runtime and own and each.target == own.address and not each.is_call:
                # After a panic's call comes the code that grows the stack and starts again.
                continue
            elif each.target and not each.is_call:
                symbol = binary.symbols.function_at(each.target)
                is_function = (
                    symbol and symbol.address == each.target and ".cold" not in symbol.name
                )
                is_import = _is_stub(binary, each.target)
                if (is_function or is_import) and not follows_tail_calls:
                    return None
                if is_import and each.goes_on:
                    return None
                if is_import:
                    tail_calls.add(each.address)
                else:
                    waiting.append(each.target)
    is_few = 0 < len(returns) + len(tail_calls) <= _MOST_RETURNS
    return Returns(frozenset(returns), frozenset(tail_calls)) if is_few else None


def _straight_code(binary: Binary, address: int) -> Iterator[Summary]:
    """Up to the first instruction that nothing follows."""
    while binary.elf and (code := binary.elf.read_at(address, _BYTES_AT_ONCE)):
        whole_until = address + len(code) - _LONGEST_INSTRUCTION * (len(code) == _BYTES_AT_ONCE)
        for each in native().summaries(abi_of(binary), code, address):
            yield each
            address = each.end
            if not each.goes_on:
                return
            if address >= whole_until:
                break


def _is_stub(binary: Binary, address: int) -> bool:
    """Whether it only jumps through the GOT, perhaps after an `endbr`."""
    first = islice(_straight_code(binary, address), 2)
    return any(e.is_indirect and e.through and e.through.base == LOAD_BIAS for e in first)


class InlinedExits(NamedTuple):
    """The first instructions after the call. With `may_return`, it can end with its caller."""

    addresses: frozenset[int]
    may_return: bool


def exits_of_inlined(binary: Binary, call: Entry, pc: int) -> InlinedExits | None:
    """For the call that begins at `pc`. None if it is not known where that ends.

    The optimiser mixes its instructions with its caller's, so it is over only where none of them
    can follow before the next such call.
    """
    flow = flow_at(binary, pc)
    if flow is None or pc not in flow.at:
        return None
    first = flow.at[pc]

    def begins_anew(earlier: Summary, later: Summary) -> bool:
        return later is first and not call.covers(earlier.address)

    reached = flow.reachable(flow.successors(first), lambda each: each is first)
    own = [each for each in reached if each is not first and call.covers(each.address)]
    inside = {first} | _leading_to(flow, own, [each for each in reached if each is not first])
    ways = [(each, later) for each in inside for later in flow.successors(each)]
    is_unclear = any(each.is_indirect for each in inside) or any(starmap(begins_anew, ways))
    if is_unclear or _has_other_way_in(flow, call, first, inside):
        return None
    after = frozenset(later.address for _, later in ways if later not in inside)
    return InlinedExits(after, any(map(flow.leaves, inside)))


def _leading_to(flow: Flow, ends: list[Summary], among: list[Summary]) -> set[Summary]:
    earlier: dict[Summary, list[Summary]] = {}
    for each in among:
        for later in flow.successors(each):
            earlier.setdefault(later, []).append(each)
    waiting, found = ends.copy(), set(ends)
    for later in waiting:
        waiting += (new := [each for each in earlier.get(later, ()) if each not in found])
        found.update(new)
    return found


def _has_other_way_in(flow: Flow, call: Entry, first: Summary, inside: set[Summary]) -> bool:
    """Whether some calls pass its first instruction by, as when a jump is threaded through it."""
    before = flow.reachable([flow.at[flow.start]], lambda each: each is first)
    moved_up = _leading_to(flow, [first], before) - inside
    return any(e is not first and e not in moved_up and call.covers(e.address) for e in before)
