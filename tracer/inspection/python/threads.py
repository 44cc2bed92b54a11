"""The interpreter's thread states, and the chain of frames that each has."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from tracer.arch.base import Reader
from tracer.inspection.python.code import Damaged, read_whole, read_word
from tracer.inspection.python.layouts import Layout

MOST_FRAMES = 4096
_OWNED_BY_GENERATOR, _OWNED_BY_C_STACK = 1, 3
_MOST_INTERPRETERS, _MOST_THREADS = 1 << 10, 1 << 16
_BLOCK_SIZE = 4096


class RawFrame(NamedTuple):
    code: int
    instruction: int
    is_of_generator: bool


class Chain:
    """A thread state's frames. `problem` says why they are not all there."""

    def __init__(self, layout: Layout, read: Reader) -> None:
        # By address, innermost first. None stands for the call of the evaluation loop that runs
        # the frames before it, and its address is on the C stack.
        self.frames: dict[int, RawFrame | None] = {}
        self.problem: str | None = None
        # The pointers that it was made from, by their address.
        self.pointers: dict[int, bytes] = {}
        self._word = layout.word
        self._read = read
        self._blocks: dict[int, bytes] = {}

    def add(self, address: int, frame: RawFrame | None) -> None:
        if address in self.frames:
            raise Damaged("they form a loop")
        if len(self.frames) >= MOST_FRAMES:
            raise Damaged(f"there are more than {MOST_FRAMES}")
        self.frames[address] = frame

    def word_at(self, address: int) -> int:
        data = self.pointers[address] = self.bytes_at(address, self._word)
        return int.from_bytes(data, "little")

    def bytes_at(self, address: int, size: int) -> bytes:
        """Most frames lie side by side, so they are read a page at a time."""
        start, offset = address & -_BLOCK_SIZE, address % _BLOCK_SIZE
        if start not in self._blocks:
            self._blocks[start] = self._read(start, _BLOCK_SIZE)
        data = self._blocks[start][offset : offset + size]
        return data if len(data) == size else read_whole(self._read, address, size)


class Threads:
    """`runtime` is the address of _PyRuntime."""

    def __init__(self, layout: Layout, runtime: int) -> None:
        self.layout = layout
        self.runtime = runtime

    def _linked(self, read: Reader, head: int, following: int, most: int) -> Iterator[int]:
        """Other threads may change the list meanwhile, so it just ends where it is broken."""
        seen = {0}
        with suppress(Damaged):
            address = read_word(self.layout, read, head)
            while address not in seen and len(seen) <= most:
                seen.add(address)
                yield address
                address = read_word(self.layout, read, address + following)

    def interpreters(self, read: Reader) -> Iterator[int]:
        head = self.runtime + self.layout.first_interpreter
        return self._linked(read, head, self.layout.next_interpreter, _MOST_INTERPRETERS)

    def states(self, read: Reader) -> list[int]:
        layout, found = self.layout, list[int]()
        for interpreter in self.interpreters(read):
            head = interpreter + layout.first_thread
            found += self._linked(read, head, layout.next_thread, _MOST_THREADS - len(found))
        return found

    def id_of(self, state: int, read: Reader) -> int:
        """In the process's own pid namespace."""
        return int.from_bytes(read(state + self.layout.thread_id, self.layout.word), "little")

    def innermost(self, state: int, read: Reader) -> tuple[int, bytes]:
        """The address of its innermost frame and where that is in its code, if it has one."""
        layout = self.layout
        try:
            frame = read_word(layout, read, state + layout.current)
            if layout.cframe_frame is not None:
                frame = read_word(layout, read, frame + layout.cframe_frame)
            return frame, read(frame + layout.frame_instruction, layout.word)
        except Damaged:
            return 0, b""

    def chain(self, state: int, read: Reader) -> Chain:
        chain = Chain(self.layout, read)
        try:
            self._walk(chain, chain.word_at(state + self.layout.current))
        except Damaged as error:
            chain.problem = str(error)
        return chain

    def _walk(self, chain: Chain, current: int) -> None:
        layout = self.layout
        if layout.cframe_frame is None or not current:
            self._follow(chain, current, 0)
            return
        frame = chain.word_at(current + layout.cframe_frame)
        if layout.has_entry_frames:
            self._follow(chain, frame, 0)
            return
        # `is_entry` would not do: `throw` links a generator in without a call of the loop.
        while frame:
            outer = chain.word_at(current + layout.cframe_frame + layout.word)
            last = outer and chain.word_at(outer + layout.cframe_frame)
            self._follow(chain, frame, last)
            chain.add(current, None)
            current, frame = outer, last

    def _follow(self, chain: Chain, frame: int, last: int) -> None:
        layout = self.layout
        while frame and frame != last:
            owner = chain.bytes_at(frame + layout.frame_owner, 1)[0]
            if owner >= _OWNED_BY_C_STACK:
                chain.add(frame, None)
            else:
                # From 3.14, the low bits of a reference are a tag.
                code = chain.word_at(frame + layout.frame_code) & ~3
                instruction = chain.word_at(frame + layout.frame_instruction)
                chain.add(frame, RawFrame(code, instruction, owner == _OWNED_BY_GENERATOR))
            frame = chain.word_at(frame + layout.frame_previous)
