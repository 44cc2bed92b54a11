"""Leave out those parts of a variable's location that its function's code contradicts.

Optimisers go on describing a register after they have reused it, and a slot before they have stored
there. The program may instead have assigned the parameter, but that is rare, and is not guessed at.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from tracer.arch import native
from tracer.arch.summaries import Address, Summary
from tracer.inspection.flow import Flow, abi_of, flow_at
from tracer.inspection.prologues import is_optimised
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import location_list, operations_of
from tracer.symbols.dwarf.operations import Operation
from tracer.symbols.dwarf_types import DwarfType, type_of
from tracer.symbols.types import Type, scalar_spans

_DW_CC_PASS_BY_REFERENCE = 4


def trusted_location(binary: Binary, function: Entry, variable: Entry, pc: int) -> list[Operation]:
    location = operations_of(variable, "location", pc)
    is_by_register = (
        bool(location) and location[0].name == "breg" and not variable.has_location_list()
    )
    is_suspect = variable.tag == "formal_parameter" or (is_by_register and function.unit.is_by_gcc)
    is_suspect |= function.unit.language == "go" and variable.has_location_list()
    is_returned = is_by_register and variable.tag == "variable"
    if not (location and is_suspect and (is_returned or is_optimised(function))):
        return location
    flow = flow_at(binary, pc)
    here = flow.containing(pc) if flow else None
    if not (flow and here):
        return location
    check = _Check(binary, function, variable, flow, here)
    kind = type_of(variable)
    if not (kind.is_scalar or function.unit.is_by_gcc) and _may_be_passed_by_address(
        function, kind
    ):
        # LLVM forgets that the caller has pushed only the address of such an object.
        if kind.language == "c++" and _is_pushed(binary, function, location, pc):
            return [*location, Operation("deref", [], 0)]
        listed = location_list(variable)
        if any(
            _is_pushed(binary, function, place, min(max(low, pc), high - 1))
            for low, high, place in listed
        ):
            return []
    return [
        operation
        for place, piece in _pieces(location)
        for operation in (*(() if place and check.doubts(place, piece) else place), *piece)
    ]


def _may_be_passed_by_address(function: Entry, kind: Type) -> bool:
    """For C++ that is certain. Strings are often only declared, and so are not marked."""
    if kind.language == "rust":
        is_rust_call = function.linkage_name.startswith(("_Z", "_R"))
        return is_rust_call and kind.size > function.unit.debug.word_size
    convention = kind.entry.value("calling_convention") if isinstance(kind, DwarfType) else None
    return convention == _DW_CC_PASS_BY_REFERENCE or kind.name.startswith("basic_string<")


def _is_pushed(binary: Binary, function: Entry, location: list[Operation], pc: int) -> bool:
    """Whether the location is one whole slot among those that the caller has filled."""
    base, rules = operations_of(function, "frame_base", pc), binary.rules_at(pc)
    if len(location) != 1 or not (base and rules) or base[0].name != "reg":
        return False
    name, arguments, _ = location[0]
    register = {"fbreg": base[0].arguments, "breg": arguments}.get(name, [])[:1]
    return register == [rules.cfa_register] and arguments[-1] >= rules.cfa


def _pieces(location: list[Operation]) -> Iterator[tuple[list[Operation], list[Operation]]]:
    """Each place, with the DW_OP_piece that follows it, if any."""
    place: list[Operation] = []
    for operation in location:
        if operation.name == "piece":
            yield place, [operation]
            place = []
        else:
            place.append(operation)
    if place:
        yield place, []


class _Check:
    def __init__(
        self, binary: Binary, function: Entry, variable: Entry, flow: Flow, here: Summary
    ) -> None:
        self._binary = binary
        self._function = function
        self._variable = variable
        self._location = operations_of(variable, "location", here.address)
        self._flow = flow
        self._here = here
        self._conventions = native().conventions(abi_of(binary))
        self._is_by_gcc = function.unit.is_by_gcc
        spans = (range(low, high) for low, high, _ in location_list(variable))
        self._span = next((span for span in spans if here.address in span), range(0))

    def doubts(self, place: list[Operation], piece: list[Operation]) -> bool:
        (name, arguments, _), kind = place[0], type_of(self._variable)
        if kind.language == "go":
            return self._doubts_in_go(place[0], piece[0].arguments[0] if piece else None)
        if name in ("reg", "breg") and self._is_copy(arguments[0]):
            return True
        if name == "reg":
            # gcc and LLVM follow a whole number faithfully, also through assignments.
            is_prone = self._is_by_gcc and (bool(piece) or not kind.is_scalar)
            return is_prone and any(arguments[0] in each.changed for each in self._earlier())
        if not self._is_by_gcc or name not in ("breg", "fbreg"):
            return False
        if name == "breg" and arguments[0] not in self._conventions.frame_registers:
            return not self._variable.has_location_list() and self._is_reused(arguments[0])
        is_inlined = self._variable.parent is not self._function
        size = piece[0].arguments[0] if piece else kind.size
        return (
            is_inlined
            and self._variable.has_location_list()
            and self._is_stored_later(place[0], size)
        )

    def _doubts_in_go(self, place: Operation, size: int | None) -> bool:
        """Go gives the place of a struct's last live field as that of the whole."""
        kind = type_of(self._variable)
        is_pushed = place.name == "call_frame_cfa" or (
            place.name == "fbreg" and place.arguments[0] >= 0
        )
        if size is None and not is_pushed and len(list(islice(scalar_spans(kind), 2))) > 1:
            return True
        if place.name == "reg":
            is_parameter = self._variable.tag == "formal_parameter"
            return is_parameter and any(
                place.arguments[0] in each.changed for each in self._earlier()
            )
        return (
            place.name == "fbreg"
            and not is_pushed
            and self._is_stored(place, size or kind.size, self._earlier())
        )

    def _earlier(self) -> list[Summary]:
        """Since its description began to hold."""
        return self._flow.before(self._here, lambda each, _: each.address in self._span) or []

    def _is_copy(self, register: int) -> bool:
        """Whether it holds a copy of what cannot be this place, as its description begins.

        That is the stack pointer for LLVM, and another piece of the same parameter for gcc.
        """
        last = self._flow.containing(self._span.start - 1)
        while last and register not in last.changed and not self._is_by_gcc:
            last = self._flow.containing(last.address - 1)
        if not (last and last.result and register in last.changed) or last.result[1:3] != (0, None):
            return False
        if self._is_by_gcc:
            return any(
                op.name == "reg" and op.arguments == [last.result.base] for op in self._location
            )
        is_base = register in self._conventions.frame_registers
        return last.result.base == self._conventions.stack_pointer and not is_base

    def _is_reused(self, base: int) -> bool:
        """gcc can describe a place for all time by the register that leads there for a while.

        It does so for arguments where it realigns the stack, and for an object to be returned.
        """
        earlier, is_saved = self._earlier(), base in self._conventions.callee_saved
        changes = [each.address for each in earlier if base in each.changed]
        is_as_passed = self._variable.tag == "variable" and not is_saved
        if len(changes) != (0 if is_as_passed else 1):
            return True
        since = max(changes, default=-1)
        return not is_saved and any(each.is_call and each.address > since for each in earlier)

    def _is_stored_later(self, slot: Operation, size: int) -> bool:
        def ends_search(each: Summary) -> bool:
            return each.address not in self._span and (each.is_call or each.target is not None)

        return self._is_stored(slot, size, self._flow.reachable([self._here], ends_search))

    def _is_stored(self, slot: Operation, size: int, instructions: list[Summary]) -> bool:
        start, stores = self._address(slot), (each.store for each in instructions if each.store)
        return start is not None and any(
            to.base == start.base and -length < to.offset - start.offset < size
            for to, length in stores
            if to.indexed_by is None
        )

    def _address(self, slot: Operation) -> Address | None:
        if slot.name == "breg":
            return Address(*slot.arguments)
        rules = self._binary.rules_at(self._here.address)
        is_plain = rules is not None and rules.cfa_register is not None
        return (
            Address(rules.cfa_register, rules.cfa + slot.arguments[0])
            if rules and is_plain
            else None
        )
