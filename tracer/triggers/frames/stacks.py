"""The frames whose end is awaited, by the stack that they are on."""

from __future__ import annotations

from bisect import bisect_left, insort
from typing import Any, Protocol

from msgspec import Struct

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.tracees import AddressSpace, Thread, ThreadState
from tracer.linux import procfs


class FrameOwner(Protocol):
    def returned(self, thread: Thread, frame: OpenFrame, registers: Registers) -> None: ...

    def left(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        """It is gone without a return. The thread may be running, or have ended."""

    def forked(self, child: Thread, frame: OpenFrame) -> OpenFrame | None:
        """A copy, if the child's is to be awaited too."""


class OpenFrame(Struct, eq=False):
    """`top` is its canonical frame address. On a goroutine's stack it counts from the end."""

    stack: Stack
    top: int
    return_pointer: int
    owner: FrameOwner
    item: Any
    # An inlined call has its caller's top and return address.
    is_inlined: bool = False
    has_trap: bool = False
    # Its thread is at one of its return instructions.
    is_returning: bool = False


def _depth(frame: OpenFrame) -> int:
    return -frame.top


class Stack(list[OpenFrame]):
    """The innermost frame is last.

    One that `is_mixed` stands for all the stacks of signal handlers and coroutines. Their bounds
    are not known, so there a frame says nothing of those below it.
    """

    def __init__(
        self, low: int = 0, high: int = 0, is_mixed: bool = False, is_goroutine: bool = False
    ) -> None:
        self.low, self.high = low, high
        self.is_mixed, self.is_goroutine = is_mixed, is_goroutine
        # How many uprobes have run on it.
        self.samples = 0

    def add(self, frame: OpenFrame) -> None:
        if self and self[-1].top < frame.top:
            insort(self, frame, key=_depth)
        else:
            self.append(frame)

    def discard(self, frame: OpenFrame) -> bool:
        for index in range(bisect_left(self, -frame.top, key=_depth), len(self)):
            if self[index] is frame:
                del self[index]
                return True
        return False

    def up_to(self, top: int, reach: int = 0) -> list[OpenFrame]:
        """Those that end when the stack pointer gets there, innermost first.

        `reach` is how far below it the same stack is known to go.
        """
        first = bisect_left(self, -top, key=_depth)
        end = bisect_left(self, reach - top + 1, key=_depth) if self.is_mixed else len(self)
        return self[first:end][::-1]

    def around(self, frame: OpenFrame) -> range:
        """The indexes of those that this one will be inside, innermost first."""
        count = bisect_left(self, 1 - frame.top, key=_depth) if self.is_mixed else len(self)
        return range(count - 1, -1, -1)


class Stacks:
    def __init__(self) -> None:
        self._own: dict[Thread, Stack] = {}
        # By goroutine; under 0, the mixed one.
        self._shared: dict[AddressSpace, dict[int, Stack]] = {}

    def own(self, thread: Thread) -> Stack:
        stack = self._own.get(thread)
        if stack is None:
            stack = self._own[thread] = Stack(*_bounds(thread))
        return stack

    def known_own(self, thread: Thread) -> list[OpenFrame]:
        return self._own.get(thread) or []

    def at(self, thread: Thread, address: int) -> Stack:
        """The one that has this address, in native code."""
        stack = self._own.get(thread)
        stack = self.own(thread) if stack is None else stack
        return stack if stack.low <= address <= stack.high else self.of_goroutine(thread.space, 0)

    def of_goroutine(self, space: AddressSpace, goroutine: int) -> Stack:
        """Go reuses the struct of a goroutine that has ended, so these are no more than it has."""
        shared = self._shared.setdefault(space, {})
        if goroutine not in shared:
            shared[goroutine] = Stack(is_mixed=not goroutine, is_goroutine=bool(goroutine))
        return shared[goroutine]

    def find(
        self, thread: Thread, registers: Registers, address: int, is_go: bool
    ) -> tuple[Stack, int]:
        """The stack that has this address, and the address as a frame's `top` there."""
        if is_go and (goroutine := goroutine_of(thread, registers)):
            word = thread.space.abi.word_size
            # The runtime's own assembly relies on a `g` beginning with its stack's bounds.
            bounds = thread.peek(goroutine, 2 * word)
            return self.find_in_go(thread, goroutine, bounds, address)
        return self.at(thread, address), address

    def find_in_go(
        self, thread: Thread, goroutine: int, bounds: bytes, address: int
    ) -> tuple[Stack, int]:
        word = len(bounds) // 2
        low, high = int.from_bytes(bounds[:word], "little"), int.from_bytes(bounds[word:], "little")
        if low <= address <= high:
            return self.of_goroutine(thread.space, goroutine), address - high
        return self.at(thread, address), address

    def inherit(self, parent: Thread, child: Thread) -> None:
        if child.space is parent.space:
            # As in posix_spawn, it can run anywhere, and all its frames end with it.
            self._own[child] = Stack(0, 1 << 64)
        elif parent in self._own or parent.tid != parent.process.pid:
            self._own[child] = Stack(self.own(parent).low, self.own(parent).high)

    def give_up(self, thread: Thread, is_last: bool) -> list[Stack]:
        """Those that end with the thread."""
        own = self._own.pop(thread, None)
        return [own or Stack(), *(self._shared.get(thread.space, {}).values() if is_last else ())]

    def space_ended(self, space: AddressSpace) -> None:
        self._shared.pop(space, None)


def goroutine_of(thread: ThreadState, registers: Registers) -> int:
    abi = thread.space.abi
    if (number := native().conventions(abi).goroutine_register) is not None:
        return registers.by_dwarf_number()[number]
    return int.from_bytes(
        thread.peek(thread.thread_pointer() - abi.word_size, abi.word_size), "little"
    )


def _bounds(thread: Thread) -> tuple[int, int]:
    """The first thread's stack can grow down to the next mapping. Another's ends at its TLS."""
    pointer, below = thread.thread_pointer(), 0
    for mapping in procfs.mappings(thread.space.tid) if thread.space.threads else ():
        if thread.tid == thread.process.pid:
            if mapping.path == "[stack]":
                return below, mapping.end
        elif mapping.start < pointer < mapping.end:
            return mapping.start, pointer
        below = mapping.end
    return 0, 0
