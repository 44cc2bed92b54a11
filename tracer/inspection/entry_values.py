"""Find what an argument was at a function's entry, from the description of its call."""

from __future__ import annotations

from functools import lru_cache

from tracer.inspection.flow import flow_at
from tracer.inspection.stacks import BrokenStack, StackFrame
from tracer.symbols import call_sites
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import Argument, Unavailable, operations_of
from tracer.symbols.dwarf.operations import Operation

_MOST_TAIL_CALLED = 32


def _lost(why: str) -> Unavailable:
    return Unavailable(f"it was optimised out, and {why}")


def at_call(frame: StackFrame, argument: Argument) -> tuple[StackFrame, list[Operation]]:
    """The caller's frame, and the expression that gives the argument there."""
    try:
        caller = frame.caller()
    except BrokenStack:
        caller = None
    if not (caller and caller.module and frame.module) or caller.site.is_signal_frame:
        raise _lost("its caller is not known")
    site = _site(
        frame.module.binary,
        frame.site.lookup_pc - frame.bias,
        caller.module.binary,
        caller.pc - caller.bias,
    )
    if isinstance(site, str):
        raise _lost(site)
    stem = "data_value" if argument.is_target else "value"
    for parameter in call_sites.parameters(site):
        if _is_for(parameter, argument):
            for name in (f"call_{stem}", f"GNU_call_site_{stem}"):
                operations = operations_of(parameter, name, None)
                if operations and not _is_stale(caller, site, argument, operations):
                    return caller, operations
    raise _lost("its caller has not kept it either")


def _is_stale(caller: StackFrame, site: Entry, argument: Argument, value: list[Operation]) -> bool:
    """LLVM describes an argument as it was loaded, by registers that may change before the call."""
    used = {op.arguments[0] for op in value if op.name in ("reg", "breg")}
    if any(op.name == "fbreg" for op in value):
        used.add(caller.site.conventions.stack_pointer)
    if not (used and caller.module) or site.unit.is_by_gcc:
        return False
    pc, changed = caller.site.lookup_pc - caller.bias, set[int]()
    flow = flow_at(caller.module.binary, pc)
    loading = flow.containing(pc) if flow else None
    while flow and loading and argument.register not in loading.changed:
        changed.update(loading.changed)
        loading = flow.containing(loading.address - 1)
    return loading is None or not changed.isdisjoint(
        {*used, loading.result and loading.result.base}
    )


def _is_for(parameter: Entry, argument: Argument) -> bool:
    if argument.register is None:
        name = "call_parameter" if parameter.has("call_parameter") else "abstract_origin"
        meant = parameter.reference(name)
        return meant is not None and meant.offset == argument.parameter
    place = operations_of(parameter, "location", None) if parameter.has("location") else []
    return [(op.name, op.arguments) for op in place] == [("reg", [argument.register])]


@lru_cache(maxsize=1024)
def _site(binary: Binary, pc: int, of_caller: Binary, return_address: int) -> Entry | str:
    """The description of the call, or why there is none that holds for this frame."""
    callers, flow = of_caller.scopes_at(return_address - 1), flow_at(binary, pc)
    site = call_sites.returning_to(callers[0], return_address) if callers else None
    if site is None or flow is None:
        return "its call is not described"
    if not _leads_to(site, of_caller, return_address, binary, flow.start):
        return "it may have been called by way of another function"
    return "it may have been called again by a jump" if _may_come_back(binary, flow.start) else site


def _leads_to(site: Entry, caller: Binary, return_address: int, binary: Binary, start: int) -> bool:
    flow = flow_at(caller, return_address - 1)
    call = flow.containing(return_address - 1) if flow else None
    if call and call.target and caller.symbols.function_at(call.target):
        return caller is binary and call.target == start
    callee, symbol = call_sites.callee(site), binary.symbols.function_at(start)
    name = callee and (callee.linkage_name or callee.text("name"))
    return symbol is not None and symbol.name.partition("@")[0] == name


def _may_come_back(binary: Binary, start: int) -> bool:
    """Whether tail calls can lead from the function to itself, with other arguments."""
    reached = [start]
    for address in reached:
        flow, scopes = flow_at(binary, address), binary.scopes_at(address)
        tails = [s for f in scopes[:1] for s in call_sites.of_function(f) if call_sites.is_tail(s)]
        if len(reached) > _MOST_TAIL_CALLED or not all(map(call_sites.callee, tails)):
            return True
        for jump in flow.at.values() if flow else ():
            if flow and jump.target and not jump.is_call:
                if jump.target == start and (
                    address != start or call_sites.is_tail_call(scopes[0], jump.address, jump.end)
                ):
                    return True
                if jump.target not in flow.at and jump.target not in reached:
                    reached.append(jump.target)
    return False
