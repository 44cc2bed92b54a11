"""Which bytes of a variable in a frame cannot have been stored to yet.

The debug information gives such a variable one place for all its scope, and until the program has
stored there, the place holds what an earlier call left.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from tracer.arch import native
from tracer.arch.summaries import Address, Summary
from tracer.inspection.flow import abi_of, flow_at
from tracer.inspection.imported_calls import callee_of
from tracer.inspection.prologues import is_optimised
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import operations_of
from tracer.symbols.types import Type, scalar_spans

_LARGEST_BY_BYTE = 256
# As a base: the canonical frame address, which unlike a register stays as it is.
_CFA = -3
_RETURNING_TWICE = re.compile(r"_*(sig)?setjmp|getcontext|vfork")


def unassigned(
    binary: Binary, function: Entry, variable: Entry, kind: Type, pc: int
) -> list[range]:
    """Offsets in its slot, which holds a `kind`. Empty wherever there is any doubt."""
    size = kind.size
    slot = _Slot.of(binary, function, variable, size, pc)
    flow = flow_at(binary, pc) if slot else None
    here = flow.containing(pc) if flow else None
    if not (slot and flow and here):
        return []
    block = variable.parent
    # A block's variables begin anew each time that it is entered. Rust's begins after their `let`.
    is_renewed = block and block.tag == "lexical_block" and not slot.is_optimised
    begins = block.ranges[0][0] if block and is_renewed and block.ranges else None
    earlier = flow.before(
        here, lambda each, to: to != begins or bool(block and block.covers(each.address))
    )
    if earlier is None:
        return []
    # In a caller's frame, the pc is inside the call.
    stored = slot.stored_by([*earlier, here] if pc != here.address else earlier)
    if stored is None or any(_returns_twice(binary, each) for each in earlier if each.is_call):
        return []
    if slot.is_optimised and variable.tag == "formal_parameter":
        # It is copied from its registers as late as can be, and in parts.
        spans = (range(start, start + length) for start, length in scalar_spans(kind))
        return [span for span in spans if not stored.issuperset(span)] if stored else [range(size)]
    # If nothing at all seems to store there, that is done in a way which is not understood.
    return [range(size)] if not stored and slot.stored_by(flow.at.values()) != set() else []


def _returns_twice(binary: Binary, call: Summary) -> bool:
    own = binary.symbols.function_at(call.target or 0)
    return bool(_RETURNING_TWICE.fullmatch(own.name if own else callee_of(binary, call) or ""))


class _Slot:
    def __init__(
        self, binary: Binary, start: Address, size: int, is_optimised: bool, is_local: bool
    ) -> None:
        conventions = native().conventions(abi_of(binary))
        self._binary = binary
        self._start = start
        self._size = size
        self._sp = conventions.stack_pointer
        self._bases = conventions.frame_registers
        self.is_optimised = is_optimised
        # An optimiser can reach one variable from the address of another.
        self._any_address_counts = is_optimised and is_local
        # It has a value all along, so what is in doubt must not be taken for its copy.
        self._is_copied_late = is_optimised and not is_local

    @classmethod
    def of(
        cls, binary: Binary, function: Entry, variable: Entry, size: int, pc: int
    ) -> _Slot | None:
        """None unless the variable has one place, and that is in the function's own frame."""
        location = [] if variable.has_location_list() else operations_of(variable, "location", pc)
        if not location or location[0].name not in ("fbreg", "breg", "call_frame_cfa"):
            return None
        name, arguments, _ = location[0]
        offset = arguments[-1] if arguments else 0
        if name == "fbreg":
            name, arguments, _ = operations_of(function, "frame_base", pc)[0]
            offset += sum(arguments[1:])
        is_cfa = name == "call_frame_cfa"
        start = (
            Address(_CFA, offset)
            if is_cfa
            else _from_cfa(binary, Address(arguments[0], offset), pc)
        )
        slot = cls(binary, start, size, is_optimised(function), variable.tag == "variable")
        is_in_frame = start.offset < 0 if start.base == _CFA else start.base in slot._bases
        return slot if is_in_frame else None

    def stored_by(self, instructions: Iterable[Summary]) -> set[int] | None:
        """The offsets that they store to. None if that may be all, as through a pointer."""
        stored: set[int] = set()
        pointers: set[int | None] = set()
        for each in instructions:
            result, store = each.result, each.store
            if result and result.base in self._bases and each.changed[0] not in self._bases[:2]:
                offset = self._offset(result, each)
                is_vague = offset is None or result.indexed_by is not None
                is_own = not self._is_copied_late if is_vague else 0 <= (offset or 0) < self._size
                if is_own and self._is_copied_late:
                    pointers.add(each.changed[0])
                elif is_own or self._any_address_counts:
                    return None
            if pointers and (self._is_real_call(each) or (store and store.to.base in pointers)):
                return None
            if store and store.to.base in self._bases:
                offset = self._offset(store.to, each)
                if offset is None or not store.size or store.to.indexed_by is not None:
                    is_push = store.to.base == self._sp and store.to.offset < 0
                    if is_push or self._is_copied_late:
                        continue
                    return None
                stored.update(range(max(offset, 0), min(offset + store.size, self._size)))
                if stored and (len(stored) == self._size or self._size > _LARGEST_BY_BYTE):
                    return None
        return stored

    def _is_real_call(self, instruction: Summary) -> bool:
        """i386 has a call that only gives the pc."""
        callee = self._binary.symbols.function_at(instruction.target or 0)
        return instruction.is_call and not (callee and "get_pc_thunk" in callee.name)

    def _offset(self, address: Address, instruction: Summary) -> int | None:
        base, offset = _from_cfa(self._binary, address, instruction.address)[:2]
        return offset - self._start.offset if base == self._start.base else None


def _from_cfa(binary: Binary, address: Address, pc: int) -> Address:
    rules = binary.rules_at(pc)
    if rules and rules.cfa_register == address.base:
        return Address(_CFA, address.offset - rules.cfa)
    return address
