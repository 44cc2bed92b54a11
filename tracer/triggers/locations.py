"""The addresses that a location stands for in a program, and how a breakpoint sees each."""

from __future__ import annotations

from collections.abc import Callable

from tracer.arch import native
from tracer.engine.tracees import Thread
from tracer.expressions import languages
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError
from tracer.inspection import code_places
from tracer.inspection.cache import Table
from tracer.inspection.indirect_functions import implementations
from tracer.inspection.modules import Module, Program
from tracer.inspection.prologues import Loop, loop_through
from tracer.inspection.scope import Scope
from tracer.symbols import names, viewpoints
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.grammar import Location

Locator = Callable[[Program, Thread], set[int]]
_VIEWPOINTS: Table[tuple[int, str | None, str | None, int | None], Viewpoint | None] = Table()


def locator(location: Location) -> Locator:
    def locate(program: Program, thread: Thread) -> set[int]:
        if location.address:
            evaluator = Evaluator(Scope(program, thread))
            try:
                return {int(evaluator.number(evaluator.evaluate(location.address)))}
            except EvaluationError:
                return set()
        found = {module: _in_module(program, module, location, False) for module in program.modules}
        # A system library's debug file is large, and has many inlined functions with common names.
        for module in [module for module in found if found[module]] or list(found):
            found[module] = _in_module(program, module, location, True)
        # The loader has private copies of some of the C library's functions.
        if program.interpreter and sum(map(bool, found.values())) > 1:
            del found[program.interpreter]
        return {module.bias + address for module in found for address in found[module]}

    return locate


def viewpoint_at(program: Program, location: Location, address: int) -> Viewpoint | None:
    """How a breakpoint on this location sees the code at one of its addresses."""
    known, key = (
        program.cache[_VIEWPOINTS],
        (address, location.function, location.file, location.line),
    )
    if key not in known:
        found, module = None, program.module_at(address)
        if module:
            binary, pc = module.binary, address - module.bias
            with binary.tolerating():
                if location.function:
                    found = viewpoints.of_function(binary, pc, names.components(location.function))
                elif location.file and location.line:
                    found = viewpoints.of_line(binary, pc, location.file, location.line)
        known[key] = found
    return known[key]


def _in_module(program: Program, module: Module, location: Location, thorough: bool) -> set[int]:
    """Without `thorough`, a system library is searched only by symbol."""
    binary = module.binary
    thorough |= program.is_own(module) or binary.has_own_debug
    key = (location.function, location.file, location.line, thorough)
    if key not in binary.code_places:
        if location.function:
            wanted = names.components(location.function)
            found = code_places.function_addresses(binary, wanted, location.file, thorough)
            if found and binary.has_go_runtime and not binary.debug:
                found = {_after_stack_check(program, module, address) for address in found}
            found |= implementations(program, module, wanted)
            if thorough and not found and not location.function.islower():
                found = _in_other_case(module, location.function, location.file)
        elif thorough and location.file and location.line:
            found = code_places.line_addresses(binary, location.file, location.line)
        else:
            found = set()
        binary.code_places[key] = found
    return binary.code_places[key]


def _after_stack_check(program: Program, module: Module, address: int) -> int:
    symbol = module.binary.symbols.function_at(address)
    code = program.space.read(module.bias + address, min(symbol.size if symbol else 0, 48))
    return address + native().go_stack_check_size(program.space.abi, code)


def _in_other_case(module: Module, function: str, file: str | None) -> set[int]:
    binary, lower = module.binary, function.lower()
    return {
        address
        for address in code_places.function_addresses(binary, names.components(lower), file, True)
        for scope in binary.scopes_at(address)[:1]
        if languages.named(scope.unit.language).folded(function) == lower
    }


def loop_at(program: Program, location: Location, address: int) -> Loop | None:
    """The loop, if the location is a function's start and the function begins with one."""
    module = None if location.address else program.module_at(address)
    if module is None:
        return None
    binary, pc = module.binary, address - module.bias
    viewpoint = viewpoint_at(program, location, address)
    with binary.tolerating():
        if location.line and not code_places.opens_function(binary, pc, location.line):
            return None
        return loop_through(binary, pc, viewpoint.function if viewpoint else None)
    return None
