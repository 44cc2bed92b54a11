"""Find the vtable of a class by its symbols, for an object that does not point to it yet."""

from __future__ import annotations

from tracer.inspection.cache import Table
from tracer.inspection.modules import Module, Program
from tracer.symbols import names
from tracer.symbols.symtab import Symbol
from tracer.symbols.types import Type

_MOST_WORDS = 1 << 14
_ADDRESS_POINTS: Table[tuple[Type, int], int | None] = Table()


def address_point(program: Program, complete: Type, offset: int) -> int | None:
    """What the vtable pointer at `offset` in such an object holds.

    Two words before an address point is the offset back to the object's start, and then the
    address of the type's description. The VTT lists the address points, also under -fno-rtti.
    """
    known, key = program.cache[_ADDRESS_POINTS], (complete, offset)
    if key not in known:
        found = (_in_module(program, module, complete, offset) for module in program.modules)
        known[key] = next(filter(None, found), None)
    return known[key]


def _in_module(program: Program, module: Module, complete: Type, offset: int) -> int | None:
    wanted, word = names.components(complete.qualified_name), program.space.abi.word_size
    symbols = module.binary.symbols.containing(names.without_arguments(wanted[-1]), False)
    tables = {
        symbol.name[:4]: symbol
        for symbol in symbols
        if symbol.name[:4] in ("_ZTV", "_ZTT", "_ZTI")
        # Without its prefix, the name demangles as a variable of the class's name would.
        and names.components(names.readable(f"_Z{symbol.name[4:]}")) == wanted
    }
    if "_ZTV" not in tables:
        return None

    def words(symbol: Symbol) -> list[int]:
        return program.words(module.bias + symbol.address, min(symbol.size // word, _MOST_WORDS))

    start, table = module.bias + tables["_ZTV"].address, words(tables["_ZTV"])
    if "_ZTT" in tables:
        places = [(point - start) // word for point in words(tables["_ZTT"])]
    else:
        described = module.bias + tables["_ZTI"].address if "_ZTI" in tables else None
        places = [index + 1 for index, value in enumerate(table) if value == described]
    back = -offset & program.space.abi.word_mask
    return next(
        (start + word * n for n in places if 2 <= n <= len(table) and table[n - 2] == back), None
    )
