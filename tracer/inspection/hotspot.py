"""Name Java methods from HotSpot's memory.

Its perf map is written only on demand or at exit, and calls every interpreted frame `Interpreter`.
For debuggers, though, it exports a description of its own structures (vmStructs.cpp).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from tracer.arch.base import Reader

_MOST_ROWS, _LONGEST_NAME, _MOST_HEAPS, _MOST_HOPS, _MOST_METHODS = 8192, 128, 8, 4096, 1 << 16
_FREE_SEGMENT = 0xFF
_CONST_METHOD_HEADER = 56
INTERPRETER = "Interpreter"
# In words below an interpreted frame's frame pointer: its Method*, and the end of its fixed part.
METHOD_SLOT, FIXED_SLOTS = 3, 9


class Unknown(Exception):
    """The memory is unreadable, or this version of HotSpot has no such field."""


class _Heap(NamedTuple):
    """Of code. For each segment, a byte at `steps` leads back towards the start of its block."""

    low: int
    high: int
    shift: int
    steps: int


class HotSpot:
    """`symbol` gives the address of one of libjvm.so's. Any method can raise `Unknown`."""

    def __init__(self, read: Reader, word: int, symbol: Callable[[str], int | None]) -> None:
        self._read, self._word, self._symbol = read, word, symbol
        # A static field has its address, and any other its offset.
        self._fields: dict[str, int] = {}
        self._methods: dict[tuple[int, bytes], str] = {}
        self._in_interpreter = range(0)
        columns = ("TypeName", "FieldName", "IsStatic", "Offset", "Address")
        for owner, name, is_static, offset, address in self._rows("Struct", columns):
            place = self._number(address) if self._number(is_static, 4) else self._number(offset)
            self._fields[f"{self._text(owner)}.{self._text(name)}"] = place
        types = self._rows("Type", ("TypeName", "Size"))
        self._sizes = {self._text(name): self._number(size) for name, size in types}

    def _number(self, address: int, size: int = 0) -> int:
        data = self._read(address, size or self._word) if 0 < address < 1 << 63 else b""
        if len(data) < (size or self._word):
            raise Unknown
        return int.from_bytes(data, "little")

    def _text(self, pointer_address: int) -> str:
        data = self._read(self._number(pointer_address), _LONGEST_NAME)
        return data.partition(b"\0")[0].decode(errors="replace")

    def _rows(self, table: str, columns: tuple[str, ...]) -> Iterator[list[int]]:
        """The addresses of each row's columns. A row without a type's name ends the table."""
        names = ("s", "EntryArrayStride", *(f"Entry{column}Offset" for column in columns))
        first, stride, *offsets = (
            self._number(self._symbol(f"gHotSpotVM{table}{name}") or 0) for name in names
        )
        for index in range(_MOST_ROWS):
            row = [first + index * stride + offset for offset in offsets]
            if not self._number(row[0]):
                return
            yield row

    def _place(self, *names: str) -> int:
        """Fields move between classes, so one can have several names."""
        for name in names:
            if name in self._fields:
                return self._fields[name]
        raise Unknown

    def _get(self, base: int, name: str, size: int = 0) -> int:
        return self._number(base + self._place(name), size)

    def _size(self, *names: str) -> int:
        for name in names:
            if self._sizes.get(name):
                return self._sizes[name]
        raise Unknown

    def flag(self, wanted: str) -> bool:
        """The value of `-XX:+wanted`."""
        kind = "JVMFlag" if "JVMFlag" in self._sizes else "Flag"
        first, size = self._get(0, f"{kind}.flags"), self._size(kind)
        for index in range(min(self._get(0, f"{kind}.numFlags"), _MOST_ROWS)):
            if self._text(first + index * size + self._place(f"{kind}._name")) == wanted:
                return bool(self._number(self._get(first + index * size, f"{kind}._addr"), 1))
        raise Unknown

    def _heap_addresses(self) -> list[int]:
        if "CodeCache._heap" in self._fields:
            return [self._get(0, "CodeCache._heap")]
        array = self._get(0, "CodeCache._heaps")
        length = self._place("GrowableArrayBase._len", "GenericGrowableArray._len")
        count, data = self._number(array + length, 4), self._get(array, "GrowableArray<int>._data")
        return [self._number(data + i * self._word) for i in range(min(count, _MOST_HEAPS))]

    @cached_property
    def _heaps(self) -> list[_Heap]:
        """They are all reserved before any code is generated."""
        heaps = []
        for heap in self._heap_addresses():
            memory, steps = (heap + self._place(f"CodeHeap.{n}") for n in ("_memory", "_segmap"))
            low, high = (self._get(memory, f"VirtualSpace.{n}_boundary") for n in ("_low", "_high"))
            shift = self._get(heap, "CodeHeap._log2_segment_size", 4) & 31
            heaps.append(_Heap(low, high, shift, self._get(steps, "VirtualSpace._low")))
        return heaps

    def _blob_at(self, pc: int) -> int:
        heap = next((heap for heap in self._heaps if heap.low <= pc < heap.high), None)
        if heap is None:
            raise Unknown
        segment = pc - heap.low >> heap.shift
        for _ in range(_MOST_HOPS):
            step = self._number(heap.steps + segment, 1)
            if step in (0, _FREE_SEGMENT):
                break
            segment -= step
        block = heap.low + (segment << heap.shift)
        header = block + self._place("HeapBlock._header")
        if step or not self._get(header, "HeapBlock::Header._used", 1):
            raise Unknown
        return block + self._size("HeapBlock")

    def name_at(self, pc: int) -> str:
        """That of a compiled method, or of a stub such as `INTERPRETER`."""
        if pc in self._in_interpreter:
            return INTERPRETER
        blob = self._blob_at(pc)
        kind = self._text(blob + self._place("CodeBlob._name"))
        if kind == INTERPRETER:
            self._in_interpreter = range(blob, blob + self._get(blob, "CodeBlob._size", 4))
        if kind not in ("nmethod", "native nmethod"):
            return kind
        field = self._place("nmethod._method", "CompiledMethod._method")
        return self.method_name(self._number(blob + field))

    def method_name(self, method: int) -> str:
        """Such as `java.io.File.exists`."""
        constant = self._get(method, "Method._constMethod")
        # Once a class is unloaded, another method can be put at the same address.
        key = (constant, self._read(constant, _CONST_METHOD_HEADER))
        if key not in self._methods:
            if len(self._methods) >= _MOST_METHODS:
                self._methods.clear()
            pool = self._get(constant, "ConstMethod._constants")
            holder = self._get(pool, "ConstantPool._pool_holder")
            if self._get(holder, "InstanceKlass._constants") != pool:
                raise Unknown
            index = self._get(constant, "ConstMethod._name_index", 2)
            name = self._number(pool + self._size("ConstantPool") + index * self._word)
            owner = self._spelling(self._get(holder, "Klass._name")).replace("/", ".")
            self._methods[key] = f"{owner}.{self._spelling(name)}"
        return self._methods[key]

    def _spelling(self, symbol: int) -> str:
        length = min(self._get(symbol, "Symbol._length", 2), 1024)
        body = symbol + self._place("Symbol._body", "Symbol._body[0]")
        return self._read(body, length).decode(errors="replace")
