"""The Go runtime's records of a thread (`m`) and of a goroutine (`g`), read without their types.

A thread has a `g` for its system stack (`g0`), and one for signals, besides that of the goroutine.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from tracer.arch import native
from tracer.arch.base import Reader, Registers
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program

# Words of a `g`, which begins with its stack's bounds. The others are in its `sched`.
_M, _SP, _PC, _CONTEXT = 6, 7, 8, 10
_G_WORDS = 13
# The words of an `m` that can be `gsignal`. `curg` is 13 words and a signal mask after that.
_SIGNAL_G_WORDS, _MASK_SIZE, _WORDS_TO_GOROUTINE = range(9, 13), 8, 13
_M_WORDS = 28
_THREAD_LOCAL_REACH, _MOST_COPIED, _BELOW_SYSTEM_SP = 1 << 13, 1 << 18, 1 << 14
# Where a thread's `g` has been found, from the thread pointer.
_G_OFFSETS: Table[int, None] = Table()


class Goroutine(NamedTuple):
    """`sp`, `pc` and `link` are where it has last left its stack."""

    low: int
    high: int
    sp: int
    pc: int
    link: int


class GoThread(NamedTuple):
    system: Goroutine
    # None between goroutines.
    current: Goroutine | None


class Runtime:
    def __init__(self, program: Program, read: Reader) -> None:
        self._program, self._read = program, read
        self._word = program.space.abi.word_size
        self._conventions = native().conventions(program.space.abi)

    def words(self, address: int, number: int) -> tuple[int, ...]:
        """Zeros stand for what cannot be read."""
        size = number * self._word
        data = self._read(address, size) if 0 < address < 1 << 56 else b""
        return struct.unpack(f"<{number}{'Q' if self._word == 8 else 'I'}", data.ljust(size, b"\0"))

    def thread_of(self, g: int) -> GoThread | None:
        """None if there is no `g` of a thread at this address."""
        own = self.words(0 if g % self._word else g, _G_WORDS)
        m = self.words(address := own[_M], _M_WORDS) if own[0] < own[1] else (0,)
        system = self.words(m[0], _G_WORDS)
        if not (system[1] and system[_M] == address):
            return None
        for index in _SIGNAL_G_WORDS:
            if self.words(m[index], _G_WORDS)[_M] == address:
                break
        else:
            return None
        # Until Go 1.25, a `gobuf` had one more word before the link register, and an `m` has one.
        link = _CONTEXT + 1 + (index > 9 + (self._word == 4))
        current = self.words(m[index + _WORDS_TO_GOROUTINE + _MASK_SIZE // self._word], _G_WORDS)
        first, second = (Goroutine(w[0], w[1], w[_SP], w[_PC], w[link]) for w in (system, current))
        return GoThread(first, second if current[_M] == address else None)

    def thread(self, registers: dict[int, int], pointer: Callable[[], int]) -> GoThread | None:
        """Go keeps the `g` in a register, if it has one to spare, and in thread-local storage."""
        number = self._conventions.goroutine_register
        if number is not None and (found := self.thread_of(registers.get(number, 0))):
            return found
        with suppress(OSError):
            base, known = pointer(), self._program.cache[_G_OFFSETS]
            for offset, g in self._thread_locals(base, list(known)) if base else ():
                if found := self.thread_of(g):
                    known[offset] = None
                    return found
        return None

    def _thread_locals(self, base: int, known: list[int]) -> Iterator[tuple[int, int]]:
        """Only relocations say where the variable is, so at first all are tried, nearest first."""
        yield from ((offset, self.words(base + offset, 1)[0]) for offset in known)
        step = -self._word if self._conventions.tls_below else self._word
        if not known or sum(m.binary.has_go_runtime for m in self._program.modules) > 1:
            for offset in count(step, step):
                if abs(offset) > _THREAD_LOCAL_REACH:
                    return
                yield offset, self.words(base + offset, 1)[0]


def read_go_stacks(program: Program, registers: Registers, read: Reader) -> None:
    """Read all that unwinding a stopped thread needs of Go's, so that `read` can keep a copy."""
    if not any(module.binary.has_go_runtime for module in program.modules):
        return
    thread = Runtime(program, read).thread(registers.by_dwarf_number(), registers.thread_pointer)
    if thread is None:
        return
    # A signal may have interrupted the system stack, and a callback has C frames on it.
    system = thread.system
    for start in (system.sp, max(system.sp - _BELOW_SYSTEM_SP, system.low)):
        read(start, min(max(system.high - start, _BELOW_SYSTEM_SP), _MOST_COPIED))
    if (current := thread.current) and current.low < current.high:
        is_large = current.high - current.low > _MOST_COPIED
        start = current.sp if is_large and current.low < current.sp < current.high else current.low
        read(start, min(current.high - start, _MOST_COPIED))
