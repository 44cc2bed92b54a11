"""Follow the ways through code without running it, and what they do to registers and the stack."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from tracer.arch.base import Conventions, Reader
from tracer.arch.frames import Value

_PAGE = 1 << 12


class Action(Enum):
    COPY = auto()
    LOAD = auto()
    STORE = auto()


class Effect(NamedTuple):
    """`base + offset` is the register's new value, or its address. None is anything unknown."""

    action: Action
    register: int | None
    base: int | None = None
    offset: int = 0


class Instruction(NamedTuple):
    end: int
    effects: tuple[Effect, ...] = ()
    goes_on: bool = True
    target: int | None = None
    is_call: bool = False
    # It returns, or jumps to another function that will. Its effects then set the pc.
    leaves: bool = False
    is_return: bool = False
    # A call whose effects are all that it does.
    is_thunk: bool = False


class Code(ABC):
    """One instruction set. `pc` is the DWARF number of the program counter."""

    pc: int

    def __init__(self, conventions: Conventions, word: int, read: Reader) -> None:
        self.conventions, self.word = conventions, word
        self._page = cache(lambda number: read(number * _PAGE, _PAGE).ljust(_PAGE, b"\0"))

    def read(self, address: int, size: int) -> bytes:
        """Zeros stand for what is not mapped."""
        first, skipped = divmod(address, _PAGE)
        pages = range(first, (address + size - 1) // _PAGE + 1)
        return b"".join(map(self._page, pages))[skipped : skipped + size]

    @abstractmethod
    def decode(self, address: int) -> Instruction: ...

    @abstractmethod
    def likely_starts(self, code: bytes, address: int) -> Iterator[int]:
        """What this code calls or takes the address of, and where it has a prologue."""

    @abstractmethod
    def callee_before(self, address: int) -> int | None:
        """The target of a direct call that ends there."""

    @abstractmethod
    def is_padding(self, address: int) -> bool: ...

    @abstractmethod
    def ends_thread(self, address: int) -> bool:
        """Whether `clone` goes on there once the thread's function has returned."""


class Call(NamedTuple):
    sp: Value
    end: int
    callee: int | None


class Path:
    """One way through the code, with the registers and stored words that are known on it."""

    def __init__(self, code: Code, values: dict[int, Value]) -> None:
        self.code, self.sp = code, code.conventions.stack_pointer
        self.values = values
        self.stored: dict[Value, Value | None] = {}
        self.calls: tuple[Call, ...] = ()

    def copy(self) -> Path:
        other = Path(self.code, self.values.copy())
        other.stored, other.calls = self.stored.copy(), self.calls
        return other

    def lose_stack_pointer(self, address: int) -> None:
        """It still serves as a base for what is stored from now on."""
        self.values[self.sp] = Value(-address)

    def run(self, instruction: Instruction) -> None:
        values = self.values
        for action, register, base, offset in instruction.effects:
            value = values[base].plus(offset) if base is not None and base in values else None
            if action is Action.STORE:
                if value:
                    self.stored[value] = None if register is None else values.get(register)
            elif register is not None:
                if value and action is Action.LOAD:
                    value = self.stored.get(value, Value(value))
                if value:
                    values[register] = value
                else:
                    values.pop(register, None)
        if self.sp not in values:
            self.lose_stack_pointer(instruction.end)
        if instruction.is_call and not instruction.is_thunk:
            self.call(instruction.end, instruction.target)

    def call(self, end: int, callee: int | None) -> None:
        kept = (self.sp, *self.code.conventions.callee_saved)
        self.values = {number: self.values[number] for number in kept if number in self.values}
        self.calls += (Call(self.values[self.sp], end, callee),)


def walk(start: int, first: Path, most: int) -> Iterator[tuple[int, Instruction, Path]]:
    """Each instruction that can be reached, with the path as it is before it.

    Ways with fewer calls come first: after one that never returns comes code that is unrelated.
    """
    waiting, seen = deque([(start, first)]), dict[int, Value]()
    while waiting and len(seen) < most:
        address, path = waiting.popleft()
        if address in seen:
            continue
        seen[address] = path.values[path.sp]
        instruction = first.code.decode(address)
        yield address, instruction, path
        path.run(instruction)
        if instruction.is_call:
            waiting.append((instruction.end, path))
            continue
        if (target := instruction.target) is not None:
            waiting.appendleft((target, path.copy() if instruction.goes_on else path))
            is_back = target in seen and 0 < address - target < 32
            if is_back and seen[target] != path.values[path.sp]:
                # A loop that probes the stack, or pushes, runs an unknown number of times.
                path.lose_stack_pointer(address)
        if instruction.goes_on:
            waiting.appendleft((instruction.end, path))


def unchanged(code: Code, numbers: Iterable[int]) -> Path:
    return Path(code, {number: Value(number) for number in numbers})
