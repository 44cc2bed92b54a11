"""Follow code to see what becomes of registers, where the debug information leaves a doubt."""

from __future__ import annotations

from collections.abc import Iterator

from tracer.arch.base import Reader
from tracer.arch.results import Effect, ResultRegisters
from tracer.inspection.results.function import Function

_MOST_FOLLOWED, _MOST_SEARCHED = 512, 8192


def is_read(banks: ResultRegisters, register: int, pointer: int, read: Reader) -> bool | None:
    """Whether the code from here on needs the register's value. None if it does not show that."""
    waiting, is_open = [(pointer, False)], False
    seen = set(waiting)
    for at, is_in_callee in waiting:
        if len(waiting) > _MOST_FOLLOWED:
            return None
        effect = banks.effect(at, read)
        if register in effect.reads:
            # A variadic function stores all the registers that could be arguments.
            if not (is_in_callee and effect.is_store):
                return True
            is_open = True
        if register in effect.writes:
            continue
        is_open |= effect.is_indirect
        # Nothing that we ask about outlives a call, but it can be an argument.
        following = [effect.callee] if effect.is_call else effect.following
        for each in following:
            step = (each or 0, is_in_callee or effect.is_call)
            if each is not None and step not in seen:
                seen.add(step)
                waiting.append(step)
    return None if is_open else False


def may_write(function: Function, register: int) -> bool:
    """Itself, or in what it calls."""
    effects = _reachable(function, with_callees=True)
    return any(register in effect.writes or effect.is_indirect for effect in effects)


def fills_vector(function: Function, size: int) -> bool:
    """Whether it writes as many bytes of the first vector register."""
    return any(effect.vector_width == size for effect in _reachable(function, with_callees=False))


def _reachable(function: Function, with_callees: bool) -> Iterator[Effect]:
    waiting, seen = [function.start], {function.start}
    for at in waiting:
        if len(waiting) > _MOST_SEARCHED:
            return
        if with_callees or function.entry.covers(at):
            yield (effect := function.banks.effect(at, function.read_code))
            for each in (*effect.following, effect.callee):
                if each is not None and each not in seen:
                    seen.add(each)
                    waiting.append(each)
