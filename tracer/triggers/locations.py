"""The addresses that a location stands for in a program, and how a breakpoint sees each."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache, partial

from tracer.engine.tracees import Thread
from tracer.expressions import languages
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError
from tracer.inspection import code_places
from tracer.inspection.cache import Table
from tracer.inspection.code_places import Functions
from tracer.inspection.flow import flow_at
from tracer.inspection.indirect_functions import implementations
from tracer.inspection.modules import Module, Program
from tracer.inspection.prologues import Loop, loop_through
from tracer.inspection.scope import Scope
from tracer.inspection.wildcard_search import Search
from tracer.symbols import names, viewpoints, wildcards
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.symtab import INDIRECT_FUNCTION
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.grammar import Location

MOST_MATCHES = 1000
# Above this many, the matches are not even sorted by their source files.
_MOST_CANDIDATES = 10 * MOST_MATCHES
_STANDARD_LIBRARY = re.compile(
    r".*/(lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+(abi)?|std)[.-]|ld-)[^/]*|\[.*"
)
Locator = Callable[[Program, Thread], set[int]]
_VIEWPOINTS: Table[tuple[int, Location], list[Viewpoint]] = Table()
_search = lru_cache(maxsize=256)(Search)


def locator(location: Location) -> Locator:
    """Its function raises EvaluationError for a location that must not be armed."""
    return partial(_locate, location)


def _locate(location: Location, program: Program, thread: Thread) -> set[int]:
    if location.address:
        evaluator = Evaluator(Scope(program, thread))
        try:
            return {int(evaluator.number(evaluator.evaluate(location.address)))}
        except EvaluationError:
            if not location.function:
                return set()
    named = _modules_named(program, location)
    file = None if named else location.file
    if wildcards.has_wildcard(location.function or ""):
        found = _by_wildcard(program, named, location, file)
    else:
        found = _by_name(program, named or program.modules, location, file)
    return {module.bias + address for module in found for address in found[module]}


def _modules_named(program: Program, location: Location) -> list[Module]:
    wanted = location.function and location.file
    return [m for m in program.modules if wanted and wildcards.is_module(m.path, wanted)]


def _by_name(
    program: Program, modules: list[Module], location: Location, file: str | None
) -> dict[Module, set[int]]:
    found = {module: _in_module(program, module, location, file, False) for module in modules}
    # A system library's debug file is large, and has many inlined functions with common names.
    for module in [module for module in found if found[module]] or list(found):
        found[module] = _in_module(program, module, location, file, True)
    # The loader has private copies of some of the C library's functions.
    if program.interpreter in found and sum(map(bool, found.values())) > 1:
        del found[program.interpreter]
    return found


def _in_module(
    program: Program, module: Module, location: Location, file: str | None, thorough: bool
) -> set[int]:
    """Without `thorough`, a system library is searched only by symbol."""
    binary = module.binary
    thorough |= program.is_own(module) or binary.has_own_debug
    key = (location.function, file, location.line, location.offset, thorough)
    if key not in binary.code_places:
        if location.function:
            wanted = names.components(location.function)
            functions = code_places.functions_named(binary, wanted, thorough)
            found = _addresses(binary, functions, location.offset)
            if file:
                found = {
                    a for a in found if wildcards.is_file(binary.places_at(a)[0].file or "", file)
                }
            found |= {a + (location.offset or 0) for a in implementations(program, module, wanted)}
            if thorough and not (found or location.function.islower() or location.offset):
                found = _in_other_case(binary, location.function, file)
        elif thorough and file and location.line:
            found = code_places.line_addresses(binary, file, location.line)
        else:
            found = set()
        binary.code_places[key] = found
    return binary.code_places[key]


def _addresses(binary: Binary, functions: Functions, offset: int | None) -> set[int]:
    if offset is not None:
        starts = code_places.function_starts(binary, functions)
        return {_instruction_at(binary, start, offset) for start in starts}
    return code_places.function_addresses(binary, functions)


def _instruction_at(binary: Binary, start: int, offset: int) -> int:
    """A trap in the middle of an instruction would change what that does."""
    flow, name = flow_at(binary, start), binary.places_at(start)[-1].function
    if not offset or (flow and start + offset in flow.at):
        return start + offset
    if flow and (around := flow.containing(start + offset)):
        choices = f"+{around.address - start} or +{around.end - start}"
        raise EvaluationError(f"no instruction of {name} begins at +{offset}; write {choices}")
    raise EvaluationError(
        f"{name} is not known to reach as far as +{offset}; give a smaller offset"
    )


def _by_wildcard(
    program: Program, named: list[Module], location: Location, file: str | None
) -> dict[Module, set[int]]:
    search = _search(location.function or "", file)
    wildcard, others = search.wildcard, list[Module]()
    if not named and not file and wildcard.piece:
        others = [module for module in program.modules if not program.is_own(module)]
    standard = [module for module in others if _STANDARD_LIBRARY.fullmatch(module.path)]
    first = [*filter(program.is_own, program.modules), *(m for m in others if m not in standard)]
    if wildcard.names_standard_library:
        first += standard
    found = {m: _matches_in(program, m, location, search, bool(named)) for m in named or first}
    if wildcard.beginning and not any(found.values()):
        # As with `pthread_*`, it can mean nothing else.
        libraries = (module for module in standard if module is not program.interpreter)
        found = {
            module: _matches_in(program, module, location, search, False) for module in libraries
        }
    _check_count(sum(map(len, found.values())), MOST_MATCHES)
    return found


def _matches_in(
    program: Program, module: Module, location: Location, search: Search, is_named: bool
) -> set[int]:
    """Of a system library, only what it exports, unless the location names it."""
    binary, is_own = module.binary, program.is_own(module)
    key = (search, location.offset, is_own, is_named)
    if key not in binary.code_places:
        symbols = search.symbols(binary.symbols if is_own or is_named else binary.exported)
        if not location.file or is_named:
            _check_count(len({symbol.address for symbol in symbols}), _MOST_CANDIDATES)
        functions = search.functions(binary, symbols, is_own)
        _check_count(len({symbol.address for symbol in functions.symbols}), MOST_MATCHES)
        found = _addresses(binary, functions, location.offset)
        for symbol in symbols if location.offset is None else ():
            if symbol.kind == INDIRECT_FUNCTION:
                found |= implementations(program, module, (symbol.name,))
        binary.code_places[key] = found
    return binary.code_places[key]


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise EvaluationError(
            f"it matches {count} functions, and the limit is {MOST_MATCHES}; "
            "write more of the name, or put a file or a library before it, as in file.c:*"
        )


def _in_other_case(binary: Binary, function: str, file: str | None) -> set[int]:
    lower = function.lower()
    functions = code_places.functions_named(binary, names.components(lower), True)
    return {
        address
        for address in code_places.function_addresses(binary, functions)
        for scope in binary.scopes_at(address)[:1]
        if languages.named(scope.unit.language).folded(function) == lower
        if not file or wildcards.is_file(binary.places_at(address)[0].file or "", file)
    }


def viewpoints_at(program: Program, location: Location, address: int) -> list[Viewpoint]:
    """How a breakpoint on this location sees the code at one of its addresses.

    A wildcard can mean several functions there, of which the inner ones are inlined.
    """
    known, key = program.cache[_VIEWPOINTS], (address, location)
    if key not in known:
        found, module = list[Viewpoint](), program.module_at(address)
        if module and location.offset is None:
            binary, pc = module.binary, address - module.bias
            with binary.tolerating():
                if location.function:
                    found += viewpoints.of_functions(binary, pc, _test_of(program, location))
                elif location.file and location.line:
                    found += filter(
                        None, [viewpoints.of_line(binary, pc, location.file, location.line)]
                    )
        known[key] = found
    return known[key]


def viewpoint_at(program: Program, location: Location, address: int) -> Viewpoint | None:
    return next(iter(viewpoints_at(program, location, address)), None)


def _test_of(program: Program, location: Location) -> Callable[[Entry], bool]:
    name = location.function or ""
    if wildcards.has_wildcard(name):
        return _search(name, None if _modules_named(program, location) else location.file).is_meant
    return partial(viewpoints.is_called, wanted=names.components(name))


def name_as_given(program: Program, location: Location, address: int, name: str) -> str:
    """`name` is that of the function there. A C library exports many under other names."""
    given, module = location.function or "", program.module_at(address)
    if not (module and name.isidentifier()) or location.address:
        return name
    if not wildcards.has_wildcard(given):
        is_alias = given.isidentifier() and given.lower() != name.lower()
        return given if is_alias and not given.startswith("_Z") else name
    search, start = _search(given, None), program.function_start(address)
    if search.wildcard.matches(name):
        return name
    binary = module.binary
    aliases = (
        symbol.name.partition("@")[0]
        for symbol in search.symbols(binary.symbols if program.is_own(module) else binary.exported)
        for each in (
            implementations(program, module, (symbol.name,))
            if symbol.kind == INDIRECT_FUNCTION
            else [symbol.address]
        )
        if module.bias + each == start
    )
    return min(aliases, key=len, default=name)


def loop_at(program: Program, location: Location, address: int) -> Loop | None:
    """The loop, if the location is a function's start and the function begins with one."""
    is_exact = location.offset is not None or (location.address and not location.function)
    module = None if is_exact else program.module_at(address)
    if module is None:
        return None
    binary, pc = module.binary, address - module.bias
    viewpoint = viewpoint_at(program, location, address)
    with binary.tolerating():
        if location.line and not code_places.opens_function(binary, pc, location.line):
            return None
        return loop_through(binary, pc, viewpoint.function if viewpoint else None)
    return None
