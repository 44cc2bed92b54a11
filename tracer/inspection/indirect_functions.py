"""Find the implementations behind an STT_GNU_IFUNC symbol, such as `strlen`."""

from __future__ import annotations

import struct

from tracer.inspection.modules import Module, Program
from tracer.symbols.symtab import FUNCTION, INDIRECT_FUNCTION


def implementations(program: Program, module: Module, wanted: tuple[str, ...]) -> set[int]:
    """Link-time addresses. The symbol itself is only a resolver that picks one of them."""
    binary = module.binary
    resolvers = {s.address for s in binary.symbols.named(wanted) if s.kind == INDIRECT_FUNCTION}
    if not resolvers:
        return set()
    if program.interpreter and binary.elf and binary.elf.word_size == 8:
        with binary.tolerating():
            # An IRELATIVE relocation has the resolver as addend, and its GOT slot has the result.
            data = binary.elf.named_data(".rela.plt") + binary.elf.named_data(".rela.dyn")
            slots = (at for at, _, addend in struct.iter_unpack("<3Q", data) if addend in resolvers)
            chosen = {program.words(module.bias + slot, 1)[0] for slot in slots}
            if found := {a - module.bias for a in chosen if module.start <= a < module.end}:
                return found
    variants = binary.symbols.with_prefix(f"__{wanted[-1]}_")
    return {
        symbol.address
        for symbol in variants
        if symbol.kind == FUNCTION and "_chk" not in symbol.name and symbol.address not in resolvers
    }
