"""A function's instructions, and the ways from one to another. Addresses are link-time ones."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, lru_cache

from syscalls.abi import Abi
from tracer.arch import native
from tracer.arch.summaries import Summary
from tracer.symbols.binary import Binary
from tracer.symbols.viewpoints import entry_address

_LARGEST_FUNCTION = 1 << 19


class Flow:
    def __init__(self, start: int, instructions: Iterable[Summary]) -> None:
        self.start = start
        self.at = {instruction.address: instruction for instruction in instructions}

    @cached_property
    def _addresses(self) -> list[int]:
        return sorted(self.at)

    def containing(self, pc: int) -> Summary | None:
        found = self.at[self._addresses[bisect_right(self._addresses, pc) - 1]]
        return found if found.address <= pc < found.end else None

    def successors(self, instruction: Summary) -> Iterator[Summary]:
        """Those inside the function, and not those of an indirect jump."""
        if instruction.goes_on and instruction.end in self.at:
            yield self.at[instruction.end]
        if instruction.target in self.at and not instruction.is_call:
            yield self.at[instruction.target]

    def leaves(self, instruction: Summary) -> bool:
        """Whether it may return, or jump to another function."""
        if instruction.target is None or instruction.is_call:
            return not instruction.goes_on
        return instruction.target not in self.at

    def reachable(
        self, first: Iterable[Summary], stops_at: Callable[[Summary], bool] = lambda _: False
    ) -> list[Summary]:
        """The nearest come first. Those at which it stops are among them."""
        found = list(dict.fromkeys(first))
        seen = {instruction.address for instruction in found}
        for instruction in found:
            for following in () if stops_at(instruction) else self.successors(instruction):
                if following.address not in seen:
                    seen.add(following.address)
                    found.append(following)
        return found

    def always_reaches(self, address: int) -> bool:
        """Whether every call gets there."""
        before = self.reachable([self.at[self.start]], lambda each: each.address == address)
        return not any(self.leaves(each) for each in before if each.address != address)

    @cached_property
    def _predecessors(self) -> dict[int, list[Summary]]:
        found: dict[int, list[Summary]] = {}
        for instruction in self.at.values():
            # Padding that nothing leads to would seem to lead to the code after it.
            if (
                instruction.address in found
                or instruction.address == self.start
                or not instruction.is_nop
            ):
                for following in self.successors(instruction):
                    found.setdefault(following.address, []).append(instruction)
        return found

    def before(
        self, instruction: Summary, may_follow: Callable[[Summary, int], bool]
    ) -> list[Summary] | None:
        """All that may have run earlier in this call, or None if the way here is not known.

        `may_follow` says whether a way from an instruction to an address is to be traced back.
        """
        indirect = [each for each in self.at.values() if each.is_indirect]
        prologue = self.reachable([self.at[self.start]], lambda s: bool(s.target or s.is_indirect))
        entered = {each.address for each in prologue}
        waiting, found = [instruction.address], dict[int, Summary]()
        for address in waiting:
            earlier = self._predecessors.get(address, [])
            if indirect and address not in entered:
                earlier = earlier + indirect
            if not earlier and address != self.start:
                return None  # It is a landing pad for exceptions.
            for each in earlier:
                if each.address not in found and may_follow(each, address):
                    found[each.address] = each
                    waiting.append(each.address)
        return [found[address] for address in sorted(found)]


def abi_of(binary: Binary) -> Abi:
    size = binary.elf.word_size if binary.elf else 0
    return next((abi for abi in native().abis if abi.word_size == size), native().abis[0])


def flow_at(binary: Binary, pc: int) -> Flow | None:
    """That of the function which has this address."""
    symbol = binary.symbols.function_at(pc)
    for function in binary.scopes_at(pc)[:1]:
        is_entry = symbol and ".cold" not in symbol.name and function.covers(symbol.address)
        start = symbol.address if symbol and is_entry else entry_address(function)
        return _flow(binary, start, tuple(function.ranges))
    if symbol is None:
        return None
    return _flow(binary, symbol.address, ((symbol.address, symbol.address + symbol.size),))


@lru_cache(maxsize=64)
def _flow(binary: Binary, start: int, spans: tuple[tuple[int, int], ...]) -> Flow | None:
    elf, instructions = binary.elf, list[Summary]()
    if elf is None or sum(max(high - low, 0) for low, high in spans) > _LARGEST_FUNCTION:
        return None
    with binary.problems.tolerated("code", "line tables alone"):
        for low, high in spans:
            mode = (binary.symbols.mode_at(low) or 0) if elf.mode_bits else 0
            code = elf.read_at(low, max(high - low, 0))
            instructions += native().summaries(abi_of(binary), code, low | mode)
        flow = Flow(start, instructions)
        return flow if start in flow.at else None
    return None
