"""Work out a frame that no table describes, by following its function's code.

Debian's stripped armhf programs have .ARM.exidx entries only for what exceptions can pass, and
those hold only at calls. ARM has no chain of frame pointers to fall back on.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from syscalls.scalars import signed
from tracer.arch.aarch64.aarch32.code_patterns import ends_thread
from tracer.arch.aarch64.aarch32.decoding import Instruction, decode, number_in
from tracer.arch.aarch64.aarch32.registers import LR, NUMBERS, PC, SP, after_it_step
from tracer.arch.aarch64.aarch32.transfers import NotUnderstood, Transfer, transfer_of
from tracer.arch.base import Reader
from tracer.arch.frames import CodeQuestion, FrameShape, Value

_MOST_INSTRUCTIONS, _LONGEST_EPILOGUE = 3000, 8
_CALLEE_SAVED, _LOST_IN_CALLS = range(4, 12), (0, 1, 2, 3, 12, LR)
_ADDITIONS = {"add": 1, "adds": 1, "addw": 1, "sub": -1, "subs": -1, "subw": -1}


class _Value(NamedTuple):
    """What a register had at the start, plus an offset; or the word that was at that address."""

    register: int
    offset: int = 0
    is_loaded: bool = False


class _Path:
    """One way through the code, with the registers and the stored words that are known on it."""

    def __init__(self, values: dict[int, _Value], stored: dict[_Value, _Value | None]) -> None:
        self.values = values
        self.stored = stored

    def copy(self) -> _Path:
        return _Path(self.values.copy(), self.stored.copy())

    def _plus(self, number: int | None, offset: int) -> _Value | None:
        value = self.values.get(-1 if number is None else number)
        if value is None or (value.is_loaded and offset):
            return None
        return value._replace(offset=value.offset + offset)

    def _set(self, number: int, value: _Value | None) -> None:
        if value is None:
            self.values.pop(number, None)
        else:
            self.values[number] = value

    def run(self, instruction: Instruction) -> None:
        """Raises NotUnderstood."""
        name, operands, result = instruction.name, instruction.operands, instruction.result
        if transfer := transfer_of(instruction):
            self._transfer(transfer)
        elif instruction.is_call:
            for number in _LOST_IN_CALLS:
                self._set(number, None)
        elif name == "bx":
            self._set(PC, self._plus(NUMBERS.get(operands[0]), 0))
        elif result is None:
            return
        elif name in _ADDITIONS and operands[-1][0] == "#":
            added = _ADDITIONS[name] * signed(number_in(operands[-1]), 32)
            self._set(result, self._plus(NUMBERS.get(operands[-2]), added))
        else:
            is_copy = name in ("mov", "movs") and len(operands) == 2
            self._set(result, self._plus(NUMBERS.get(operands[1]), 0) if is_copy else None)

    def _transfer(self, transfer: Transfer) -> None:
        base, offset, step = self.values.get(transfer.base), transfer.offset, transfer.step
        is_known = base and not base.is_loaded and offset.register is None
        moved = self._plus(transfer.base, step.constant) if step and step.register is None else None
        at = offset.constant
        for place, size, is_vector, _ in transfer.items:
            address = base._replace(offset=base.offset + at) if base and is_known else None
            is_word, at = size == 4 and not is_vector, at + size
            if not transfer.is_load:
                if address:
                    self.stored[address] = self.values.get(place) if is_word else None
            elif not is_vector:
                loaded = address and self.stored.get(address, address._replace(is_loaded=True))
                self._set(place, loaded if is_word else None)
        if step:
            self._set(transfer.base, moved)

    def shape_since_entry(self) -> FrameShape | None:
        """For a path from the function's first instruction: the frame that it has set up."""
        saved = {
            value.register: address.offset
            for address, value in self.stored.items()
            if address.register == SP and value and value == _Value(value.register)
            if value.register in (*_CALLEE_SAVED, LR) and address.offset < 0
        }
        intact = [n for n in (*_CALLEE_SAVED, LR) if self.values.get(n) == _Value(n)]
        for base in (SP, *_CALLEE_SAVED):
            value = self.values.get(base)
            if value and value.register == SP and not value.is_loaded and LR in (*saved, *intact):
                # Go's code, which it may have called, preserves no register.
                is_popped = {n: base != SP or at < value.offset for n, at in saved.items()}
                saved = {n: at for n, at in saved.items() if not (n in intact and is_popped[n])}
                lost = [n for n in _CALLEE_SAVED if n not in (*saved, *intact)]
                return _shape(base, -value.offset, saved, lost, LR)
        return None

    def shape_at_return(self) -> FrameShape | None:
        """After a jump: the frame, if that was a return."""
        top, target = self.values.get(SP), self.values.get(PC)
        if top is None or top.is_loaded or target is None:
            return None
        if top.register == SP and top.offset < 0:
            return None
        places = {number: self.values.get(number) for number in (*_CALLEE_SAVED, PC)}
        saved = {
            number: value.offset - top.offset
            for number, value in places.items()
            if value and value.is_loaded and value.register == top.register
            if value.offset < top.offset
        }
        if PC not in saved and target != _Value(LR):
            return None
        lost = [n for n in _CALLEE_SAVED if n not in saved and places[n] != _Value(n)]
        return _shape(top.register, top.offset, saved, lost, PC if PC in saved else LR)


def _shape(base: int, size: int, saved: dict[int, int], lost: list[int], link: int) -> FrameShape:
    """`saved` has offsets from the frame's end."""
    places = {number: Value(Value(base, size + offset)) for number, offset in saved.items()}
    return FrameShape(Value(base, size), dict.fromkeys(lost) | places, link)


def frame_by_code(question: CodeQuestion, read: Reader) -> FrameShape | None:
    """Every way through a function gives the same answer, so the flags do not matter."""
    pointer, function_start, was_interrupted = question[:3]
    mode, pc = pointer & 1, pointer & ~1
    if ends_thread(pc, read):
        return _shape(SP, 0, {}, [LR], LR)
    if function_start is not None:
        paths = _walk(function_start, mode, range(PC), read)
        arrived = next((path for address, path in paths if address == pc), None)
        if arrived and (shape := arrived.shape_since_entry()):
            return shape
    if question.may_change_stacks:
        return None
    # After a call that does not return, the code runs into another function. That one returns
    # through a link register that the call has overwritten, so it does not count.
    paths = _walk(pc, mode, range(PC) if was_interrupted else (*_CALLEE_SAVED, SP), read)
    shapes = (path.shape_at_return() for address, path in paths if address is None)
    return next(filter(None, shapes), None)


def _walk(
    start: int, mode: int, known: Iterable[int], read: Reader
) -> Iterator[tuple[int | None, _Path]]:
    """Each address that can be reached, nearest first, and None after a jump through a register."""
    first = _Path({number: _Value(number) for number in known}, {})
    waiting, seen = deque([(start, 0, first)]), set[int]()
    while waiting and len(seen) < _MOST_INSTRUCTIONS:
        address, it_state, path = waiting.popleft()
        if address in seen:
            continue
        seen.add(address)
        yield address, path
        instruction = decode(read, address, mode, it_state)
        it_state = instruction.it_state or after_it_step(it_state)
        if instruction.may_go_on:
            # An epilogue can be conditional, so one path skips what this one runs.
            waiting.append((*_past_condition(instruction, it_state, read), path.copy()))
        try:
            path.run(instruction)
        except NotUnderstood:
            continue
        if instruction.target is not None:
            waiting.append((instruction.target, 0, path))
        elif instruction.jumps:
            yield None, path
        elif instruction.name not in ("udf", "bkpt", "trap"):
            waiting.append((instruction.end, it_state, path))


def _past_condition(instruction: Instruction, it_state: int, read: Reader) -> tuple[int, int]:
    """The address and ITSTATE after it, and after those that follow with the same condition."""
    address, condition = instruction.end, instruction.condition
    for _ in range(0 if instruction.jumps else _LONGEST_EPILOGUE):
        other = decode(read, address, instruction.mode, it_state)
        if other.condition != condition:
            break
        address, it_state = other.end, after_it_step(it_state)
    return address, it_state
