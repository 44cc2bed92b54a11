"""Find a global name in a program: the executable first, then its libraries."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain

from tracer.expressions import languages
from tracer.expressions.operands import EvaluationError, UnknownName
from tracer.expressions.syntax import Name
from tracer.inspection.cache import Table
from tracer.inspection.go_places import table_without_dwarf
from tracer.inspection.modules import Module, Program
from tracer.suggest import did_you_mean
from tracer.symbols import names, types
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.unit_search import units_mentioning
from tracer.symbols.symtab import Symbol, name_starts
from tracer.symbols.types import Type
from tracer.symbols.variables import (
    Variable,
    enumerator_spellings,
    find_enumerators,
    find_variables,
)

# A variable, an enumerator or a function.
Found = tuple[Module, Variable | Entry | Symbol]
_MOST_LISTED = 12
_Parts = tuple[str, ...]
_GLOBALS: Table[tuple[_Parts, str | None, bool], Found | EvaluationError] = Table()
_MENTIONS: Table[tuple[Module, str], bool] = Table()
_SYMBOL_TYPES: Table[Variable, Type] = Table()


def find_global(program: Program, name: Name) -> Found:
    known, key = program.cache[_GLOBALS], (name.parts, name.file, name.rooted)
    if key not in known:
        try:
            known[key] = _search(program, name)
        except EvaluationError as error:
            known[key] = error
    found = known[key]
    if isinstance(found, EvaluationError):
        raise found.with_traceback(None)
    return found


def _search(program: Program, name: Name) -> Found:
    if not program.modules:
        raise UnknownName(name, f"no symbol '{name}'")
    if name.parts[0] == "crate" and len(name.parts) > 1:
        name = Name(name.parts[1:], name.file)
    if (
        found := _variable(program, name)
        or _in_other_case(program, name)
        or _constant(program, name)
    ):
        return found
    executable = os.path.basename(program.modules[0].path)
    raise UnknownName(name, f"no symbol '{name}' in {executable} or its libraries")


def _in_other_case(program: Program, name: Name) -> Found | None:
    lower = tuple(part.lower() for part in name.parts)
    with suppress(EvaluationError):
        found = lower != name.parts and _variable(program, Name(lower, name.file, name.rooted))
        if found and isinstance(found[1], Variable) and found[1].entry:
            language = languages.named(found[1].entry.unit.language)
            return found if tuple(map(language.folded, name.parts)) == lower else None
    return None


def _variable(program: Program, name: Name) -> Found | None:
    executable, libraries = program.modules[0], program.modules[1:]
    if found := _in_module(executable, name, thorough=True):
        return found
    # An exported variable of any library takes precedence over static ones.
    exporters = [
        m for m in libraries if any(not s.is_code for s in m.binary.exported.named(name.parts))
    ]
    for module in (*exporters, *libraries):
        if found := _in_module(module, name, thorough=module.binary.has_own_debug):
            return found
    return None


def _constant(program: Program, name: Name) -> Found | None:
    """An enumerator or a function."""
    _, name = _without_inline_namespace(name)
    for module in program.modules:
        binary, enumerators = module.binary, []
        with binary.tolerating():
            is_searched = module is program.modules[0] or not binary.is_of_system
            enumerators = (
                find_enumerators(binary.debug, name.parts) if is_searched and binary.debug else []
            )
        if len(enumerators) > 1:
            listed = sorted("::".join(enumerator_spellings(entry)[0]) for entry in enumerators)
            raise EvaluationError(
                f"'{name}' is ambiguous; write one of {', '.join(listed[:_MOST_LISTED])}"
            )
        if enumerators:
            return module, enumerators[0]
        if functions := [symbol for symbol in binary.symbols.named(name.parts) if symbol.is_code]:
            return module, functions[0]
    return None


def _without_inline_namespace(name: Name) -> tuple[str | None, Name]:
    inline = names.inline_namespace(str(name)) if len(name.parts) > 1 else None
    parts = tuple(part for part in name.parts if part != inline)
    return inline, Name(parts, name.file, name.rooted) if inline else name


def _in_module(module: Module, name: Name, thorough: bool) -> Found | None:
    inline, name = _without_inline_namespace(name)
    candidates = find_variables(module.binary, name.parts, thorough)
    if inline:
        # libstdc++ has many a variable twice: in that namespace, and outside it for its old ABI.
        candidates = [v for v in candidates if names.inline_namespace(v.name) == inline]
    if name.file and not names.is_same_file(module.path, name.file):
        candidates = [variable for variable in candidates if variable.is_in_file(name.file)]
    exact = [v for v in candidates if v.is_called(name.parts, exactly=True)]
    # With inline namespaces, the source's name for one variable can be another's whole name.
    exact = [v for v in exact if v.spellings[0] == name.parts] or exact
    # libc's separate debug file has function-local statics with common names. So in a stripped
    # library, only a fully qualified name matches.
    has_symtab = module.binary.elf and module.binary.elf.section(".symtab")
    if exact or name.rooted or not (thorough or has_symtab):
        candidates = exact
    # Rust links its library in with global symbols, and the program's own statics are local.
    candidates = [v for v in candidates if not names.is_of_standard_library(v.name)] or candidates
    candidates = [variable for variable in candidates if not variable.is_local] or candidates
    # Several versions of one exported symbol are not an ambiguity.
    if (
        len(
            {
                v if v.is_local or not v.symbol else v.symbol.name.partition("@")[0]
                for v in candidates
            }
        )
        > 1
    ):
        clash = len({variable.spelling() for variable in candidates}) < len(candidates)
        spellings = {variable.spelling(whole_path=clash): variable for variable in candidates}
        listed = sorted(spellings)
        if len(spellings) < len(candidates):
            # Static locals of overloaded functions differ only in their parameters.
            symbols = [v.symbol.name for v in candidates if v.symbol]
            written = {names.readable(symbol, with_parameters=True) for symbol in symbols}
            listed = sorted(
                f"'{each}'" for each in (written if len(written) == len(symbols) else symbols)
            )
        raise EvaluationError(
            f"'{name}' is ambiguous; write one of {', '.join(listed[:_MOST_LISTED])}"
        )
    if not candidates:
        return None
    return module, candidates[0]


def type_of_symbol(program: Program, variable: Variable, is_needed: bool) -> Type:
    """Without a type it is an integer or bytes, and if one `is_needed` the user is told why."""
    known = program.cache[_SYMBOL_TYPES]
    if variable not in known:
        size = variable.symbol.size if variable.symbol else 0
        parts, binary = names.components(variable.name), variable.binary
        # A copy-relocated variable is described by the library that defines it.
        libraries = [] if variable.is_local or variable.type else program.modules[1:]
        definers = [module.binary for module in libraries if module.binary.exported.named(parts)]
        originals = (
            found.type for each in definers for found in find_variables(each, parts, False)
        )
        found = variable.type or next(
            (kind for kind in originals if kind and kind.size == size), None
        )
        if found is None:
            if not is_needed:
                return types.untyped(size or 4)
            _tell_of_missing_type(definers[0] if definers else binary, variable.name)
        known[variable] = found or types.untyped(size or 4)
    return known[variable]


def _tell_of_missing_type(binary: Binary, name: str) -> None:
    if binary.problems.was_told("debug information", "split DWARF"):
        return
    cause = f"{binary.path} has no debug information"
    if binary.debug:
        cause = f"the debug information of {binary.path} leaves it out, as without -g or with -g1"
    message = (
        f"{name} has no type, so it is shown as an integer or as bytes: {cause}; {binary.remedy}"
    )
    binary.problems.tell("types", message)


def mentions(program: Program, module: Module, name: str) -> bool:
    """Whether its debug information may have this name anywhere."""
    known = program.cache[_MENTIONS]
    if (module, name) not in known:
        known[module, name] = True
        with module.binary.tolerating():
            debug, spellings = module.binary.debug, {name, name.lower()}
            known[module, name] = bool(
                debug and any(any(units_mentioning(debug, s)) for s in spellings)
            )
    return known[module, name]


def near_names(program: Program, wanted: str, code: bool, others: Iterable[str] = ()) -> str:
    """`; did you mean ...?`, or nothing. `others` are names that have no symbol."""
    tables = [m.binary.exported if i else m.binary.symbols for i, m in enumerate(program.modules)]
    symbols: Iterable[str] = (symbol for table in tables for symbol in table.all_names(code))
    if code and program.modules and (go := table_without_dwarf(program.modules[0].binary)):
        # These include the functions that are always inlined.
        symbols = chain(symbols, (name for _, name in name_starts(go.names, ".")))
    readable = {names.readable(symbol) for symbol in symbols if len(symbol) < 4 * len(wanted) + 64}
    if "::" not in wanted:
        readable = {name.rpartition("::")[2] for name in readable}
    return did_you_mean(wanted, readable.union(others) - {wanted})
