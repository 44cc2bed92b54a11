"""The Go runtime's own table of functions (the pclntab), which no stripping removes.

Its format has changed in Go 1.16, 1.18 and 1.20. Addresses are link-time ones.
"""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from tracer.byte_search import occurrences
from tracer.symbols.elf import Elf, c_string
from tracer.symbols.go_image import Image

# By its magic number, the Go 1.N in which a format came.
_FORMATS = {0xFFFFFFFB: 2, 0xFFFFFFFA: 16, 0xFFFFFFF0: 18, 0xFFFFFFF1: 20}
# The size of an inlined call's entry, and where that has the callee's name and the call's pc.
_INLINED_CALLS = {2: (20, 12, 16), 16: (20, 12, 16), 18: (20, 12, 16), 20: (16, 4, 8)}
_INLINE_INDEX, _SPWRITE, _ABSENT = 2, 2, 0xFFFFFFFF
_DEEPEST_INLINING, _MOST_CACHED, _MOST_TRIED = 256, 1 << 12, 256


class Function(NamedTuple):
    """The runtime's `_func`. Those from `stack_sizes` to `lines` are offsets of pc-value tables."""

    start: int
    end: int
    name_at: int
    argument_size: int
    stack_sizes: int
    files: int
    lines: int
    unit: int
    # Where its lists of further tables begin, and their lengths.
    lists_at: int
    table_count: int
    data_count: int


class Values(NamedTuple):
    """A pc-value table. Each value holds from the end before it up to its own."""

    ends: list[int]
    values: list[int]

    def at(self, pc: int) -> int:
        position = bisect_right(self.ends, pc)
        return self.values[position] if position < len(self.values) else -1


class InlinedCall(NamedTuple):
    name_at: int
    # An instruction whose file and line are the call's.
    caller_pc: int


class GoTable:
    def __init__(self, image: Image, address: int) -> None:
        """Raises ValueError or struct.error if no table begins there."""
        self._image, self._address = image, address
        self._data = data = image.rest_of(address)
        magic, padding, self._quantum, word = struct.unpack_from("<IHBB", data)
        if magic not in _FORMATS or padding or word != image.word or self._quantum not in (1, 4):
            raise ValueError("its format is not that of Go 1.2 to 1.26")
        self._format = _FORMATS[magic]
        self._count, *header = struct.unpack_from(f"<8{image.word_code}", data, 8)
        self._row = struct.Struct("<II" if self._format >= 18 else f"<2{image.word_code}")
        if self._format == 2:
            self._names = self._files = self._tables = self._functions = 0
            self._index = 8 + word
            self._units = self._number(self._index + self._count * self._row.size + word)
        else:
            offsets = header[2:7] if self._format >= 18 else header[1:6]
            self._names, self._units, self._files, self._tables, self._index = offsets
            self._functions = self._index
        if not 0 < self._count < (len(data) - self._index) // self._row.size:
            raise ValueError("it is cut short")
        self._text, self._function_data = 0, 0
        if self._format >= 18:
            self._text, self._function_data = image.bases(address, self._names, self._format >= 20)
        self._values: dict[tuple[int, int], Values] = {}
        if self._start(0) >= self._start(self._count) or not image.is_code(self._start(0)):
            raise ValueError("its functions lie outside the code")

    @classmethod
    def of(cls, elf: Elf) -> GoTable | None:
        """A system linker can merge its section with others, and then it has to be searched for."""
        image = Image(elf)
        if section := elf.section(".gopclntab") or elf.section(".data.rel.ro.gopclntab"):
            return cls(image, section.address)
        found = (address - 1 for address in image.find(b"\xff\xff\xff\0\0"))
        likely = (at for at in found if at % 4 == 0 and image.number(at, 4) in _FORMATS)
        for address in islice(likely, _MOST_TRIED):
            with suppress(ValueError, struct.error):
                return cls(image, address)
        return None

    def _number(self, at: int) -> int:
        return int(struct.unpack_from("<I", self._data, at)[0])

    def _start(self, index: int) -> int:
        at = self._index + index * self._row.size
        if self._format >= 18:
            return self._text + self._number(at)
        return self._row.unpack_from(self._data, at)[0] or self._image.pointer(self._address + at)

    def _function(self, index: int) -> Function:
        at = (
            self._functions
            + self._row.unpack_from(self._data, self._index + index * self._row.size)[1]
        )
        at += self._row.size // 2
        name, arguments, _, sizes, files, lines, tables, unit = struct.unpack_from(
            "<IiIIIIII", self._data, at
        )
        lists_at = at + 32 + 4 * (self._format >= 16) + 4 * (self._format >= 20)
        return Function(
            *(self._start(index), self._start(index + 1), name, arguments, sizes, files, lines),
            *(unit if self._format >= 16 else 0, lists_at, tables, self._data[lists_at - 1]),
        )

    @cached_property
    def functions(self) -> list[Function]:
        return list(map(self._function, range(self._count)))

    @property
    def last_start(self) -> int:
        """That of the last function with lines. The linker adds some marks after the program."""
        last = map(self._function, reversed(range(self._count)))
        return next((function.start for function in last if function.lines), 0)

    def function_at(self, pc: int) -> Function | None:
        after = bisect_right(range(self._count + 1), pc, key=self._start)
        return self._function(after - 1) if 0 < after <= self._count else None

    @cached_property
    def names(self) -> bytes:
        """What a `name_at` is an offset in."""
        return self._data if self._format == 2 else self._data[self._names : self._units]

    def name(self, of: Function | InlinedCall) -> str:
        return c_string(self._data, self._names + of.name_at).decode(errors="replace")

    def writes_stack_pointer(self, function: Function) -> bool:
        """Other than by a constant, which its stack sizes then leave out."""
        return self._format >= 18 and bool(self._data[function.lists_at - 3] & _SPWRITE)

    def values(self, function: Function, table: int) -> Values:
        if (known := self._values.get((function.start, table))) is None:
            if len(self._values) >= _MOST_CACHED:
                self._values.clear()
            known = self._values[function.start, table] = self._decode(function, table)
        return known

    def _decode(self, function: Function, table: int) -> Values:
        """Pairs of varints: the value's change, with its sign in the low bit, and the pc's."""
        found, pc, value = Values([], []), function.start, -1
        numbers = self._varints(self._tables + table)
        for change, length in zip(numbers, numbers, strict=False) if table else ():
            if (found.ends and not change) or not length or pc >= function.end:
                break
            value += ~(change >> 1) if change & 1 else change >> 1
            pc += length * self._quantum
            found.ends.append(pc)
            found.values.append(value)
        return found

    def _varints(self, at: int) -> Iterator[int]:
        number = shift = 0
        for byte in memoryview(self._data)[at:]:
            number |= (byte & 127) << shift
            shift += 7
            if byte < 128:
                yield number
                number = shift = 0
            elif shift > 35:
                return

    def file(self, function: Function, number: int) -> str | None:
        at = self._number(self._units + 4 * (function.unit + number)) if number >= 0 else _ABSENT
        if at == _ABSENT:
            return None
        return c_string(self._data, self._files + at).decode(errors="replace")

    def line_at(self, function: Function, pc: int) -> tuple[str | None, int | None]:
        line = self.values(function, function.lines).at(pc)
        file = self.file(function, self.values(function, function.files).at(pc))
        return file, line if line > 0 else None

    def functions_near_file(self, basename: str) -> list[Function]:
        """Those of the packages that have code from a file whose path ends so."""
        if self._format == 2:
            return self.functions
        paths = self._data[self._files : self._tables]
        ends = occurrences(paths, basename.encode(errors="surrogateescape") + b"\0")
        starts = {paths.rfind(0, 0, at) + 1 for at in ends}
        listed = struct.iter_unpack("<I", self._data[self._units : self._files] if starts else b"")
        places = [place for place, (start,) in enumerate(listed) if start in starts]
        units = sorted({function.unit for function in self.functions}) if places else []
        wanted = {units[bisect_right(units, place) - 1] for place in places}
        return (
            [function for function in self.functions if function.unit in wanted] if wanted else []
        )

    def inline_indices(self, function: Function) -> Values:
        """For each pc, which of the function's inlined calls it is in, or -1."""
        is_listed = function.table_count > _INLINE_INDEX and self._inline_tree(function)
        table = self._number(function.lists_at + 4 * _INLINE_INDEX) if is_listed else 0
        return self.values(function, table)

    def _inline_tree(self, function: Function) -> int:
        position = 4 if self._format == 2 else 3
        # Before Go 1.13, which added .go.buildinfo, the lists had other orders.
        if position >= function.data_count or (
            self._format == 2 and not self._image.has_build_info
        ):
            return 0
        at, word = function.lists_at + 4 * function.table_count, self._image.word
        if self._format < 18:
            return self._image.pointer(self._address + at + -at % word + word * position)
        offset = self._number(at + 4 * position)
        return 0 if offset == _ABSENT else self._function_data + offset

    def inlined_call(self, function: Function, index: int) -> InlinedCall:
        size, name_at, pc_at = _INLINED_CALLS[self._format]
        at, number = self._inline_tree(function) + size * index, self._image.number
        return InlinedCall(number(at + name_at, 4), function.start + number(at + pc_at, 4))

    def functions_near_calls(self, names_at: set[int]) -> list[Function]:
        """They include all those in which a function with one of these names is inlined."""
        if not names_at:
            return []
        by_tree: dict[int, list[Function]] = {}
        for function in self.functions:
            by_tree.setdefault(self._inline_tree(function), []).append(function)
        trees = sorted(by_tree.keys() - {0})
        data = self._image.rest_of(trees[0]) if trees else b""
        size, name_at, _ = _INLINED_CALLS[self._format]
        found = []
        for tree, following in zip(trees, [*trees[1:], 0], strict=False):
            # Nothing gives a tree's length, but it ends before the next one.
            start, end = tree - trees[0], following - trees[0] if following else len(data)
            words = memoryview(data)[start : end - (end - start) % 4].cast("I")
            if not names_at.isdisjoint(words[name_at // 4 :: size // 4]):
                found += by_tree[tree]
        return found

    def places_at(self, pc: int) -> Iterator[tuple[str, str | None, int | None, bool]]:
        """Function, file, line, and whether it is inlined. The innermost comes first."""
        if (function := self.function_at(pc)) is None:
            return
        indices = self.inline_indices(function)
        for _ in range(_DEEPEST_INLINING):
            if (index := indices.at(pc)) < 0:
                break
            call = self.inlined_call(function, index)
            yield self.name(call), *self.line_at(function, pc), True
            pc = call.caller_pc
        yield self.name(function), *self.line_at(function, pc), False
