"""The interpreter's thread states, and the chain of frames that each has."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tracer.arch.base import Reader
from tracer.inspection.python.code import Damaged, read_whole, read_word
from tracer.inspection.python.layouts import Layout

MOST_FRAMES = 4096
OWNED_BY_GENERATOR, _OWNED_BY_C_STACK = 1, 3
_MOST_INTERPRETERS, _MOST_THREADS = 1 << 10, 1 << 16
_BLOCK_SIZE = 4096

# By address, innermost first: a frame's code object, instruction and owner. None stands for the
# call of the evaluation loop that runs the frames before it, and its address is on the C stack.
Chain = dict[int, tuple[int, int, int] | None]


class Threads:
    """`runtime` is the address of _PyRuntime."""

    def __init__(self, layout: Layout, runtime: int) -> None:
        self.layout = layout
        self.runtime = runtime
        word = "Q" if layout.word == 8 else "I"
        members = {
            layout.frame_code: word,
            layout.frame_previous: word,
            layout.frame_instruction: word,
            layout.frame_owner: "B",
        }
        pattern = "<"
        for offset, kind in members.items():
            pattern += f"{max(0, offset - struct.calcsize(pattern))}x{kind}"
        self._frame = struct.Struct(pattern)
        self._two_words = struct.Struct(f"<2{word}")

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

    def chain(self, state: int, read: Reader) -> tuple[Chain, str | None]:
        """With the reason, if it is not whole."""
        chain: Chain = {}
        try:
            self._walk(chain, state, _Blocks(read))
        except Damaged as error:
            return chain, str(error)
        return chain, None

    def _walk(self, chain: Chain, state: int, blocks: _Blocks) -> None:
        layout, pair = self.layout, self._two_words
        current = blocks.unpack(pair, state + layout.current)[0]
        if layout.cframe_frame is None or not current:
            self._follow(chain, current, 0, blocks)
            return
        frame, outer = blocks.unpack(pair, current + layout.cframe_frame)
        if layout.has_entry_frames:
            self._follow(chain, frame, 0, blocks)
            return
        # `is_entry` would not do: `throw` links a generator in without a call of the loop.
        while frame:
            last, next_outer = blocks.unpack(pair, outer + layout.cframe_frame) if outer else (0, 0)
            self._follow(chain, frame, last, blocks)
            _check_room(chain, current)
            chain[current] = None
            current, frame, outer = outer, last, next_outer

    def _follow(self, chain: Chain, frame: int, last: int, blocks: _Blocks) -> None:
        members, unpack = self._frame, blocks.unpack
        while frame and frame != last:
            _check_room(chain, frame)
            code, previous, instruction, owner = unpack(members, frame)
            # From 3.14, the low bits of a reference are a tag.
            chain[frame] = (code & ~3, instruction, owner) if owner < _OWNED_BY_C_STACK else None
            frame = previous


def _check_room(chain: Chain, address: int) -> None:
    if address in chain:
        raise Damaged("they form a loop")
    if len(chain) >= MOST_FRAMES:
        raise Damaged(f"there are more than {MOST_FRAMES}")


class _Blocks:
    """Most frames lie side by side, so they are read a page at a time."""

    def __init__(self, read: Reader) -> None:
        self._read = read
        self._blocks: dict[int, bytes] = {}

    def unpack(self, members: struct.Struct, address: int) -> tuple[Any, ...]:
        start = address & -_BLOCK_SIZE
        block = self._blocks.get(start)
        if block is None:
            block = self._blocks[start] = self._read(start, _BLOCK_SIZE)
        if address - start + members.size <= len(block):
            return members.unpack_from(block, address - start)
        return members.unpack(read_whole(self._read, address, members.size))
