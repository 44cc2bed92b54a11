"""A compiler that sees all the callers of a function may drop its result, or move it."""

from __future__ import annotations

import re
from functools import lru_cache, partial
from itertools import islice

from msgspec.structs import replace

from syscalls.abi import AARCH64, ARM, X86_64
from tracer.arch.base import Reader
from tracer.inspection.results import uses
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import NotKnown, Result
from tracer.symbols.dwarf.entries import Entry, Unit

_DW_CC_NOCALL = 3
_DW_OP_REGISTERS, _DW_OP_FBREG = range(0x50, 0x70), 0x91
_CLONE = re.compile(r"\.(isra|constprop|part)\b")
_VERSION = re.compile(r"(rustc version 1\.|clang version )(\d+)")
# From LLVM 15 on, a function that has lost its result has DW_CC_nocall.
_FIRST_TO_TELL = {"rustc version 1.": 73, "clang version ": 15}
_MOST_SAMPLED = 64
_DROPPED = "the optimiser may have dropped it, and this caller is not seen to use all of it"
_MOVED = "the optimiser may have dropped or moved it"


def guarded(function: Function, result: Result) -> Result:
    if result.is_in_memory:
        return _in_memory(function, result)
    # The x87 itself shows whether it holds a result.
    registers = result.registers - set(function.banks.x87)
    if not registers or not (_is_marked(function) or _is_private_to_llvm(function)):
        return result
    return replace(result, checks=(*result.checks, partial(_why_dropped, function, registers)))


def _why_dropped(function: Function, registers: frozenset[int], pointer: int, read: Reader) -> str:
    with function.binary.tolerating():
        if not _is_marked(function) and (_would_tell(function) or not _is_optimised(function)):
            return ""
        is_used = all(uses.is_read(function.banks, each, pointer, read) for each in registers)
        # gcc keeps the caller's own values in the registers that it knows a callee to leave alone.
        if is_used and (
            function.is_by_llvm or all(uses.may_write(function, each) for each in registers)
        ):
            return ""
    return _DROPPED


def _in_memory(function: Function, result: Result) -> Result:
    abi, banks = function.abi, function.banks
    is_private = _is_private_to_llvm(function) and _is_optimised(function)
    if not (is_private or _is_marked(function)):
        return result
    if abi is AARCH64:
        # The register for the address has no other use at an entry.
        assert banks.address_at_entry
        is_given = uses.is_read(banks, banks.address_at_entry, function.start, function.read_code)
        if is_given:
            return result
        if is_given is None or not is_private:
            raise NotKnown(_MOVED)
    if is_private and abi in (X86_64, AARCH64, ARM):
        # LLVM may make an ordinary argument of the address, which is then not returned.
        return replace(result, entry_register=banks.first_argument, address_register=None)
    # It is still given the address if it returns what it has found in that register.
    if is_private or (abi is X86_64 and not _has_parameter_in(function, banks.first_argument)):
        return replace(result, entry_register=banks.first_argument)
    raise NotKnown(_MOVED)


def _has_parameter_in(function: Function, register: int) -> bool:
    parameters = function.entry.children("formal_parameter")
    places = (each.expression("location", function.start) or b"" for each in parameters)
    return any(_DW_OP_REGISTERS[register] in place[:1] for place in places)


def _is_marked(function: Function) -> bool:
    if function.entry.value("calling_convention") == _DW_CC_NOCALL:
        return True
    if function.symbol is None:
        return function.unit.is_by_gcc and function.entry.has("abstract_origin")
    return bool(_CLONE.search(function.symbol.name))


def _is_private_to_llvm(function: Function) -> bool:
    """Link-time optimisation leaves DW_AT_external on what it has made private."""
    return function.is_by_llvm and (function.symbol is None or function.symbol.is_local)


def _would_tell(function: Function) -> bool:
    version = _VERSION.search(function.unit.producer)
    return bool(version and int(version[2]) >= _FIRST_TO_TELL[version[1]])


def _is_optimised(function: Function) -> bool:
    """LLVM does not record its flags. clang describes calls only when it optimises."""
    entry = function.entry
    if function.unit.language != "rust" and entry.unit.format.version >= 4:
        return bool(entry.holder("call_all_calls") or entry.holder("GNU_all_call_sites"))
    return not _keeps_all_in_frames(entry.unit)


@lru_cache(maxsize=256)
def _keeps_all_in_frames(unit: Unit) -> bool:
    functions = islice(unit.with_code("subprogram"), _MOST_SAMPLED)
    parameters = (p for function in functions for p in function.children("formal_parameter"))
    firsts = [first for parameter in parameters for first in _first_operations(parameter)]
    return _DW_OP_FBREG in firsts and not any(op in _DW_OP_REGISTERS or not op for op in firsts)


def _first_operations(variable: Entry) -> list[int]:
    """Of each of its locations. 0 stands for none."""
    stored = variable.attributes.get("location")
    if stored is None:
        return [0]
    if isinstance(stored[1], bytes):
        return list(stored[1][:1])
    items = islice(variable.unit.items(stored, True), _MOST_SAMPLED)
    return [code[0] for _, _, code in items if code]
