"""Find `func::local`: each copy of an automatic variable, and where its life begins."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from tracer.arch import native
from tracer.expressions import languages
from tracer.inspection import code_places
from tracer.inspection.cache import Table
from tracer.inspection.doubtful_places import trusted_location
from tracer.inspection.flow import flow_at
from tracer.inspection.frame_names import Local
from tracer.inspection.modules import Module, Program
from tracer.inspection.prologues import after_prologue
from tracer.symbols.binary import Binary, functions_among
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import location_list, operations_of
from tracer.symbols.dwarf.operations import Operation
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.types import Kind
from tracer.symbols.viewpoints import entry_address

_NOT_MEMORY = {"reg", "stack_value", "implicit_value", "implicit_pointer", "piece", "bit_piece"}
_AUTOMATICS: Table[tuple[tuple[str, ...], str], list[Automatic]] = Table()


class Automatic(NamedTuple):
    """One variable in one function or inlined call. `block` is its scope.

    Its address can be worked out at each of its `sites`. It has none if it is never in memory.
    """

    module: Module
    entry: Entry
    block: Entry
    sites: frozenset[int]
    is_ever_in_register: bool
    # Go describes a variable that has escaped to the heap by a pointer to it.
    is_indirect: bool
    # Rust's scope begins after the `let`. These are the lines of that statement.
    opening: range = range(0)

    def local_at(self, pc: int) -> Local:
        linked = pc - self.module.bias
        return Local(
            self.module.binary, self.entry, self.module.binary.scopes_at(linked)[0], linked
        )


def find_automatics(program: Program, function: tuple[str, ...], name: str) -> list[Automatic]:
    known, key = program.cache[_AUTOMATICS], (function, name)
    if key not in known:
        bases, found = native().conventions(program.space.abi).frame_registers, list[Automatic]()
        for module in program.modules:
            binary = module.binary
            with binary.tolerating():
                if program.is_own(module) or binary.symbols.named(function):
                    for code in code_places.described_code(binary, function):
                        found += _in_function(module, code, name, bases)
        known[key] = found
    return known[key]


def names_of_locals(program: Program, function: tuple[str, ...]) -> set[str]:
    """Each as `function::name`, from the executable."""
    binary = program.modules[0].binary
    with binary.tolerating():
        copies = code_places.described_code(binary, function)
        blocks = (origin for code in copies for origin in code.origins())
        found = (entry.text("name") for block in blocks for entry, _ in _variables(block, block))
        return {"::".join((*function, name)) for name in found if name}
    return set()


def _variables(block: Entry, scope: Entry) -> Iterator[tuple[Entry, Entry]]:
    """Each with the innermost block that has code."""
    scope = block if block.ranges else scope
    yield from ((entry, scope) for entry in block.children("variable", "formal_parameter"))
    for inner in block.children("lexical_block"):
        yield from _variables(inner, scope)


def _in_function(module: Module, code: Entry, name: str, bases: tuple[int, ...]) -> list[Automatic]:
    language = languages.named(code.unit.language)
    name = language.folded(name)
    # What the optimiser has dropped is named only by the abstract instance.
    for origin in code.origins():
        found = []
        for entry, block in _variables(origin, code):
            is_indirect = language.is_indirect(entry.text("name") or "", name)
            if (is_indirect or entry.text("name") == name) and not entry.has("declaration"):
                found.append(_automatic(module, entry, block, bases, is_indirect))
        if found:
            return found
    return []


def _is_in_frame(location: list[Operation], bases: tuple[int, ...] | None) -> bool:
    """Without `bases`, it may also lie wherever a register points."""
    if not location or any(operation.name in _NOT_MEMORY for operation in location):
        return False
    name, arguments, _ = location[0]
    return name in ("fbreg", "call_frame_cfa") or (
        name == "breg" and (not bases or arguments[0] in bases)
    )


def _automatic(
    module: Module, entry: Entry, block: Entry, bases: tuple[int, ...], is_indirect: bool
) -> Automatic:
    listed, sites = location_list(entry), set()
    # An object that is returned by value is made in its caller's frame.
    is_object = type_of(entry).kind is Kind.STRUCT
    in_frame = [item for item in listed if _is_in_frame(item[2], None if is_object else bases)]
    opening, around = _opening(module.binary, entry, block)
    for low, high, location in in_frame:
        spans = [(max(low, start), min(high, end)) for start, end in around.ranges]
        spans = [(start, end) for start, end in spans if start < end]
        if _is_in_frame(location, bases):
            sites |= _sites(module.binary, entry, around, location, spans)
        elif spans and flow_at(module.binary, spans[0][0]) is None:
            continue
        elif entry.has_location_list():
            sites |= {start for start, _ in spans}
        elif spans:
            sites |= _once_described(module.binary, entry, spans[0][0])
    # A parameter arrives in a register, and a variable's first value may be worked out in one.
    first = min((low for low, _, _ in in_frame), default=0)
    in_register = any(
        first <= low < high and any(operation.name == "reg" for operation in location)
        for low, high, location in listed
    )
    biased = frozenset(module.bias + _instruction_from(module.binary, site) for site in sites)
    return Automatic(module, entry, block, biased, in_register, is_indirect, opening)


def _instruction_from(binary: Binary, address: int) -> int:
    """gcc changes a location inside a call instruction, where a trap would corrupt that."""
    flow = flow_at(binary, address)
    around = flow.containing(address) if flow else None
    return around.end if around and around.address != address else address


def _once_described(binary: Binary, entry: Entry, start: int) -> set[int]:
    """The first instruction from `start` at which the register that leads to it can be trusted."""
    flow, function = flow_at(binary, start), binary.scopes_at(start)[0]
    if flow and start in flow.at:
        for each in flow.reachable([flow.at[start]], lambda each: each.target is not None):
            if trusted_location(binary, function, entry, each.address):
                return {each.address}
    return set()


def _opening(binary: Binary, entry: Entry, block: Entry) -> tuple[range, Entry]:
    """The lines that give it its first value before its block begins, and the block of those."""
    if entry.unit.language != "rust" or block.tag != "lexical_block" or entry.has_location_list():
        return range(0), block
    around = block.parent
    while around and not around.ranges:
        around = around.parent
    depth = len(functions_among(binary.scopes_at(block.ranges[0][0]))) if around else 0
    own = [s for s in binary.scopes_at(block.ranges[0][0]) if s.offset <= block.offset]
    places = binary.places_at(block.ranges[0][0])[depth - len(functions_among(own)) :]
    declared, first = entry.value("decl_line", 0), places[0].line if places else None
    return range(declared, max(first or 0, declared) + 1), around or block


def _sites(
    binary: Binary,
    entry: Entry,
    block: Entry,
    location: list[Operation],
    spans: list[tuple[int, int]],
) -> set[int]:
    function = binary.scopes_at(spans[0][0])[0] if spans else None
    if function is None:
        return set()
    rows = [row for span in spans for row in function.unit.lines.between(*span)]
    symbol = binary.symbols.function_at(spans[0][0])
    begins = symbol.address if symbol else function.ranges[0][0]
    body = after_prologue(binary, symbol) if symbol else begins
    if (
        entry.tag == "variable"
        and (
            type_of(entry).is_dynamic
            # The prologue stores the address of an object that is to be returned by value.
            or (location[1:] and Local(binary, entry, function, max(body, spans[0][0])).unassigned)
        )
    ):
        # A variable-length array has its place and its bounds once its declaration has run.
        declared = entry.value("decl_line", 0)
        return set([row.address for row in rows if (row.line or 0) > declared][:1])
    starts = {start for start, _ in spans}
    if block.tag == "inlined_subroutine":
        entered = entry_address(block)
        starts.update(entered for start, end in spans if start <= entered < end)
    base = operations_of(function, "frame_base", begins)
    if body == begins and (location[0].name == "breg" or base[0].name != "call_frame_cfa"):
        return _with_whole_frame(binary, begins, [row.address for row in rows]) or starts
    return {body if begins <= start < body else start for start in starts}


def _with_whole_frame(binary: Binary, begins: int, addresses: list[int]) -> set[int]:
    """Optimised code can set its frame up anywhere, and only then are offsets from sp valid."""

    def shape(pc: int) -> object:
        rules = binary.rules_at(pc)
        return (rules.cfa_register, repr(rules.cfa)) if rules else None

    shapes = [shape(address) for address in addresses]
    usual = Counter(each for each in shapes if each != shape(begins)).most_common(1)
    return {
        address
        for address, own, before in zip(addresses, shapes, [None, *shapes], strict=False)
        if usual and before != own == usual[0][0]
    }
