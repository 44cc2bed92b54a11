"""Name the function that a call reaches by way of the PLT or the GOT."""

from __future__ import annotations

import struct
from functools import lru_cache

from tracer.arch import native
from tracer.arch.summaries import LOAD_BIAS, Address, Summary
from tracer.inspection.flow import abi_of
from tracer.symbols.binary import Binary
from tracer.symbols.elf import Elf

_LONGEST_STUB = 16


def callee_of(binary: Binary, call: Summary) -> str | None:
    """Its linker name. None for a direct call, and for a stub that is not understood."""
    slot = slot_of(binary, call)
    return _imports(binary, binary.elf).get(slot) if slot and binary.elf else None


def slot_of(binary: Binary, call: Summary) -> int | None:
    """The address of the entry in the GOT that has the function's address."""
    elf = binary.elf
    if elf is None:
        return None
    slot = call.through.offset if call.through and call.through.base in (None, LOAD_BIAS) else None
    if call.target and is_in_plt(binary, call.target):
        slot = _slot_of_stub(binary, elf, call.target)
    return slot if slot and _is_in(elf, ".got", slot) else None


def is_in_plt(binary: Binary, address: int) -> bool:
    return binary.elf is not None and _is_in(binary.elf, ".plt", address)


def _is_in(elf: Elf, prefix: str, address: int) -> bool:
    tables = (section for section in elf.sections if section.name.startswith(prefix))
    return any(0 <= address - table.address < table.size for table in tables)


def _slot_of_stub(binary: Binary, elf: Elf, start: int) -> int | None:
    """x86 jumps through it, on i386 from the GOT's address. A64 puts its address in a register."""
    table, known, last = (
        elf.section(".got.plt") or elf.section(".got"),
        dict[int | None, int](),
        None,
    )
    for each in native().summaries(abi_of(binary), elf.read_at(start, _LONGEST_STUB + 4), start):
        if each.through and each.is_indirect:
            base, offset = each.through[:2]
            return offset if base in (None, LOAD_BIAS) else table and table.address + offset
        if each.is_indirect:
            break
        if isinstance(result := each.result, Address):
            last = known[each.changed[0]] = known.get(result.base, 0) + result.offset
    return last


@lru_cache(maxsize=16)
def _imports(binary: Binary, elf: Elf) -> dict[int, str]:
    """By the address of the slot that the loader fills."""
    found: dict[int, str] = {}
    word, shift = ("Q", 32) if elf.word_size == 8 else ("I", 8)
    for section in elf.sections:
        if section.type in ("SHT_REL", "SHT_RELA") and section.is_loaded:
            layout = "<" + word * (3 if section.type == "SHT_RELA" else 2)
            rows = struct.iter_unpack(layout, elf.data(section))
            found |= {
                row[0]: binary.exported.name_of(row[1] >> shift) for row in rows if row[1] >> shift
            }
    return found
