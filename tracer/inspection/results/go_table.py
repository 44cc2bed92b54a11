"""The Go runtime's own table of functions, in the format that it has had since Go 1.18."""

from __future__ import annotations

from bisect import bisect_left
from functools import lru_cache

from tracer.symbols.binary import Binary

_MAGICS = (0xFFFFFFF0, 0xFFFFFFF1)
# After eight bytes, the header has words. These count the functions and locate their index.
_COUNT, _INDEX = 0, 7
_MOST_FUNCTIONS = 1 << 24


def argument_size(binary: Binary, address: int) -> int | None:
    """How much of its caller's frame the function at this address takes."""
    elf = binary.elf
    table, text = _address_of(binary, "runtime.pclntab"), _address_of(binary, "runtime.text")
    if not (elf and table and text):
        return None

    def number(at: int, size: int = 4) -> int:
        return int.from_bytes(elf.read_at(at, size), "little")

    word = elf.word_size
    count, index = (number(table + 8 + word * n, word) for n in (_COUNT, _INDEX))
    if number(table) not in _MAGICS or count > _MOST_FUNCTIONS:
        return None
    # Each row has a function's offset in the text, and that of its description.
    index += table
    row = index + 8 * bisect_left(range(count), address - text, key=lambda n: number(index + 8 * n))
    return number(index + number(row + 4) + 8) if number(row) == address - text else None


@lru_cache(maxsize=16)
def _address_of(binary: Binary, name: str) -> int | None:
    return next((s.address for s in binary.symbols.with_prefix(name) if s.name == name), None)
