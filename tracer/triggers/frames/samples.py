"""Lay out the few registers and bytes that a call's record needs, and take them from a thread.

A uprobe's program makes the very same bytes, so a record does not depend on which has taken them.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

from syscalls.abi import Abi
from tracer.arch import native
from tracer.arch.base import NumberedRegisters
from tracer.engine.tracees import Probe, Thread, ThreadState
from tracer.inspection.modules import Program
from tracer.inspection.stacks import site_at
from tracer.terms import Sampled, SampledText, Term, room_for
from tracer.triggers.frames.stacks import Stack, Stacks

# Memory this close together is read at once.
_NEAR = 128
_WORDS = {4: struct.Struct("<I"), 8: struct.Struct("<Q")}
_pack_word = _WORDS[8].pack


class Layout:
    """`at` gives the position of each of the `wanted` places in a sample."""

    def __init__(self, abi: Abi, wanted: Iterable[Sampled]) -> None:
        self.parts: list[Sampled | SampledText] = []
        self.at: dict[Sampled, int] = {}
        self.word_at = _WORDS[abi.word_size].unpack_from
        self._size = 0
        for place in sorted(
            set(wanted), key=lambda p: (p.offset is not None, p.register, p.offset or 0)
        ):
            self._add(place)

    def _add(self, place: Sampled) -> None:
        last = self.parts[-1] if self.parts else None
        if (
            isinstance(last, Sampled)
            and last.register == place.register
            and last.offset is not None
            and place.offset is not None
            and place.offset - last.offset - last.size <= _NEAR
        ):
            self._size -= room_for(self.parts.pop())
            self.at[place] = self._size + place.offset - last.offset
            size = max(last.size, place.offset + place.size - last.offset)
            place = Sampled(last.register, last.offset, size)
        else:
            self.at[place] = self._size
        self.parts.append(place)
        self._size += room_for(place)

    def add_text(self, pointer: Sampled, size: int) -> int:
        """Gives its position."""
        self.parts.append(part := SampledText(self.at[pointer], size))
        self._size += room_for(part)
        return self._size - room_for(part)

    def probe(
        self,
        address: int,
        on_sample: Callable[[Thread, float, bytes], object],
        on_stop: Callable[[Thread, ThreadState], object],
        stops_if: Term | None = None,
    ) -> Probe:
        return Probe(address, tuple(self.parts), self.take, on_sample, on_stop, stops_if)

    def take(self, values: NumberedRegisters, thread: ThreadState) -> bytes:
        """`values` are the registers. Memory that cannot be read gives zeros."""
        sample, read = b"", thread.space.read
        for register, offset, size, room in self._steps:
            if register is None:
                (pointer,) = self.word_at(sample, offset)
                data = read(pointer, size - 1) if pointer else b""
                sample += _pack_word(len(data)) + data.ljust(room - 8, b"\0")
            elif offset is None:
                sample += _pack_word(values[register])
            else:
                sample += read(values[register] + offset, size).ljust(room, b"\0")
        return sample

    @cached_property
    def _steps(self) -> list[tuple[int | None, Any, int, int]]:
        """The parts as plain tuples, which are faster to take apart."""
        return [
            (None, part.pointer_at, part.size, room_for(part))
            if isinstance(part, SampledText)
            else (part.register, part.offset, part.size, room_for(part))
            for part in self.parts
        ]


class FramePlace:
    """Where a sample shows a frame: it ends `size` above its `base` register."""

    def __init__(
        self, abi: Abi, base: int, size: int, return_address: Sampled | None, is_go: bool
    ) -> None:
        conventions = native().conventions(abi)
        self._mask, self._size = conventions.code_address_mask, size
        self._base, self._return = Sampled(base), return_address
        self.wanted = [self._base, *filter(None, [return_address])]
        self._goroutine: tuple[Sampled, Sampled] | None = None
        if is_go and (number := conventions.goroutine_register) is not None:
            self._goroutine = Sampled(number), Sampled(number, 0, 2 * abi.word_size)
            self.wanted += self._goroutine

    @classmethod
    def at_boundary(cls, abi: Abi, is_go: bool, needs_return: bool = True) -> FramePlace:
        """At a function's first instruction, or at its return instruction."""
        conventions = native().conventions(abi)
        sp, link = conventions.stack_pointer, conventions.link_register
        where = Sampled(sp, 0, abi.word_size) if link is None else Sampled(link)
        return cls(abi, sp, conventions.entry_frame_size, where if needs_return else None, is_go)

    @classmethod
    def at(cls, program: Program, pointer: int, is_go: bool) -> FramePlace | None:
        """None if only the unwinder can find the frame there."""
        abi, site = program.space.abi, site_at(program, pointer, True)
        if is_go and site.conventions.goroutine_register is None:
            return None
        if program.function_start(site.pc) == site.pc:
            return cls.at_boundary(abi, is_go)
        rules, link = site.rules, site.conventions.link_register
        kind, offset = rules.registers.get(rules.return_column, ("SAME_VALUE", 0))
        if rules.cfa_register is None or not site.is_known:
            return None
        if kind == "OFFSET":
            where = Sampled(rules.cfa_register, rules.cfa + offset, abi.word_size)
        elif kind == "SAME_VALUE" and link is not None:
            where = Sampled(link)
        else:
            return None
        return cls(abi, rules.cfa_register, rules.cfa, where, is_go)

    def bind(self, layout: Layout) -> None:
        self._word_at, self._base_at = layout.word_at, layout.at[self._base]
        self._return_at = layout.at[self._return] if self._return else 0
        self._goroutine_at = self._goroutine and [layout.at[each] for each in self._goroutine]

    def frame(self, stacks: Stacks, thread: Thread, sample: bytes) -> tuple[Stack, int]:
        top = self._word_at(sample, self._base_at)[0] + self._size
        if not (self._goroutine and self._goroutine_at):
            return stacks.at(thread, top), top
        (goroutine,), bounds = self._word_at(sample, self._goroutine_at[0]), self._goroutine_at[1]
        return stacks.find_in_go(
            thread, goroutine, sample[bounds : bounds + self._goroutine[1].size], top
        )

    def return_pointer(self, sample: bytes) -> int:
        pointer: int = self._word_at(sample, self._return_at)[0] & self._mask
        return pointer
