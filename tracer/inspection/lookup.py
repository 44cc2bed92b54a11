"""Find a global name in a program: the executable first, then its libraries."""

from __future__ import annotations

import os

from tracer.expressions.operands import EvaluationError, UnknownName
from tracer.expressions.syntax import Name, TypeName
from tracer.inspection.modules import Module, Program
from tracer.suggest import did_you_mean
from tracer.symbols import dwarf_types, names
from tracer.symbols.entries import Entry
from tracer.symbols.symtab import Symbol
from tracer.symbols.types import Type
from tracer.symbols.variables import Variable, find_enumerator, find_variables

# A variable, an enumerator or a function.
Found = tuple[Module, Variable | Entry | Symbol]
_MOST_LISTED = 12
_TAGS = {
    "struct": ("structure_type", "class_type"),
    "class": ("structure_type", "class_type"),
    "union": ("union_type",),
    "enum": ("enumeration_type",),
}


def find_global(program: Program, name: Name) -> Found:
    key = ("global", name.parts, name.file, name.rooted)
    if key not in program.cache:
        try:
            program.cache[key] = _search(program, name)
        except EvaluationError as error:
            program.cache[key] = error
    found: Found | EvaluationError = program.cache[key]
    if isinstance(found, EvaluationError):
        raise found.with_traceback(None)
    return found


def _search(program: Program, name: Name) -> Found:
    if not program.modules:
        raise UnknownName(name, f"no symbol '{name}'")
    if name.parts[0] == "crate" and len(name.parts) > 1:
        name = Name(name.parts[1:], name.file)
    executable, libraries = program.modules[0], program.modules[1:]
    if found := _in_module(executable, name, thorough=True):
        return found
    # An exported variable of any library takes precedence over static ones.
    exporters = [
        m for m in libraries if any(not s.is_code for s in m.binary.exported.named(name.parts))
    ]
    for module in (*exporters, *libraries):
        if found := _in_module(module, name, thorough=False):
            return found
    for module in program.modules:
        binary = module.binary
        with binary.tolerating():
            has_own_debug = binary.elf and binary.elf.section(".debug_info")
            debug = binary.debug if module is executable or has_own_debug else None
            if debug and (enumerator := find_enumerator(debug, name.parts)):
                return module, enumerator
        if functions := [symbol for symbol in binary.symbols.named(name.parts) if symbol.is_code]:
            return module, functions[0]
    raise UnknownName(
        name, f"no symbol '{name}' in {os.path.basename(executable.path)} or its libraries"
    )


def _in_module(module: Module, name: Name, thorough: bool) -> Found | None:
    candidates = find_variables(module.binary, name.parts, thorough)
    if name.file and not names.is_same_file(module.path, name.file):
        candidates = [variable for variable in candidates if variable.is_in_file(name.file)]
    exact = [v for v in candidates if len(names.components(v.name)) == len(name.parts)]
    # libc's separate debug file has function-local statics with common names. So in a stripped
    # library, only a fully qualified name matches.
    has_symtab = module.binary.elf and module.binary.elf.section(".symtab")
    if exact or name.rooted or not (thorough or has_symtab):
        candidates = exact
    candidates = [variable for variable in candidates if not variable.is_local] or candidates
    # Several versions of one exported symbol are not an ambiguity.
    if len({v if v.is_local else v.name for v in candidates}) > 1:
        clash = len({variable.spelling() for variable in candidates}) < len(candidates)
        spellings = {variable.spelling(whole_path=clash): variable for variable in candidates}
        listed = sorted(spellings)
        if len(spellings) < len(candidates):
            # Static locals of overloaded functions differ only in their mangled names.
            listed = sorted(f"'{v.symbol.name}'" for v in candidates if v.symbol)
        raise EvaluationError(
            f"'{name}' is ambiguous; write one of {', '.join(listed[:_MOST_LISTED])}"
        )
    if not candidates:
        return None
    return module, candidates[0]


def copied_type(program: Program, variable: Variable) -> Type | None:
    """The type of a copy-relocated variable, from the DWARF of the library that defines it."""
    key = ("copied", variable)
    if key not in program.cache:
        parts = names.components(variable.name)
        libraries = [] if variable.is_local else program.modules[1:]
        definers = (module.binary for module in libraries if module.binary.exported.named(parts))
        originals = (found for binary in definers for found in find_variables(binary, parts, False))
        size = variable.symbol.size if variable.symbol else 0
        program.cache[key] = next(
            (v.type for v in originals if v.type and v.type.size == size), None
        )
    found: Type | None = program.cache[key]
    return found


def find_type(program: Program, name: TypeName) -> Type:
    key = ("type", name.words, name.tag)
    if key not in program.cache:
        program.cache[key] = None
        for module in program.modules:
            with module.binary.tolerating():
                debug, tags = module.binary.debug, _TAGS.get(name.tag or "", dwarf_types.NAMED_TAGS)
                if debug and (entry := dwarf_types.find_type(debug, name.words, tags)):
                    program.cache[key] = dwarf_types.load_type(entry)
                    break
    found: Type | None = program.cache[key]
    if found is None:
        written = Name(name.words)
        raise UnknownName(written, f"no type '{written}' in the debug information")
    return found


def near_names(program: Program, wanted: str, code: bool) -> str:
    """`; did you mean ...?`, or nothing."""
    tables = [m.binary.exported if i else m.binary.symbols for i, m in enumerate(program.modules)]
    symbols = (symbol for table in tables for symbol in table.all_names(code))
    readable = {names.readable(symbol) for symbol in symbols if len(symbol) < 4 * len(wanted) + 64}
    if "::" not in wanted:
        readable = {name.rpartition("::")[2] for name in readable}
    return did_you_mean(wanted, readable - {wanted})
