"""Fedora's .gnu_debugdata: an ELF file in xz, with the symbols of functions that .dynsym lacks."""

from __future__ import annotations

import io

from tracer.symbols.elf import Elf, Problems
from tracer.symbols.section_data import largest_inflated
from tracer.symbols.symtab import SymbolTable

# Twice the dictionary of xz's highest level.
_MOST_MEMORY = 128 << 20


def symbols_of(elf: Elf) -> SymbolTable | None:
    """Raises if the section is damaged."""
    if not (stored := elf.named_data(".gnu_debugdata")):
        return None
    try:
        import lzma
    except ImportError:
        raise ImportError("this Python was built without lzma; run pytrace with another") from None
    inflater = lzma.LZMADecompressor(lzma.FORMAT_XZ, _MOST_MEMORY)
    data = inflater.decompress(stored, limit := largest_inflated(len(stored), 100))
    if not inflater.eof:
        raise ValueError(f"it is cut short, or inflates to more than {limit} bytes")
    table = SymbolTable.of_section(Elf(io.BytesIO(data), Problems("")), ".symtab")
    if table is None:
        raise ValueError("it has no symbol table")
    return table
