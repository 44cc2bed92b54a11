"""Find a type by its name: in the scopes around a pc, and then in the whole program."""

from __future__ import annotations

from tracer.expressions.operands import AmbiguousType, EvaluationError, UnknownName
from tracer.expressions.syntax import Name, TypeName
from tracer.inspection.cache import Table
from tracer.inspection.frame_names import type_in_scope
from tracer.inspection.modules import Program
from tracer.symbols import dwarf_types, names, types
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.types import Type
from tracer.symbols.viewpoints import CodePlace

_TAGS = {
    "struct": ("structure_type", "class_type"),
    "class": ("structure_type", "class_type"),
    "union": ("union_type",),
    "enum": ("enumeration_type",),
}
_IN_SCOPE: Table[tuple[CodePlace, tuple[str, ...], str | None], Type | None] = Table()
_TYPES: Table[tuple[tuple[str, ...], tuple[str, ...], str | None, bool], list[Type]] = Table()


def _tags_of(name: TypeName) -> tuple[str, ...]:
    return _TAGS.get(name.tag or "", dwarf_types.NAMED_TAGS)


def candidates(
    program: Program,
    parts: tuple[str, ...],
    tags: tuple[str, ...] = dwarf_types.DEFINED_TAGS,
    file: str | None = None,
    exactly: bool = True,
) -> list[Type]:
    """One for each layout, from the first module that has any."""
    known, key = program.cache[_TYPES], (parts, tags, file, exactly)
    if key not in known:
        known[key] = []
        for module in program.modules if parts else ():
            with module.binary.tolerating():
                debug = module.binary.debug
                found = dwarf_types.definitions(debug, parts, tags, exactly) if debug else ()
                meant = (entry for entry in found if not file or _is_in_file(entry, file))
                known[key] = dwarf_types.distinct_types(meant, parts)
            if known[key]:
                break
    return known[key]


def _is_in_file(entry: Entry, file: str) -> bool:
    paths = (entry.unit.main.path, entry.source_file or "")
    return any(names.is_same_file(path, file) for path in paths)


def _in_scope(program: Program, name: TypeName, here: CodePlace) -> Type | None:
    known, key = program.cache[_IN_SCOPE], (here, name.words, name.tag)
    if key not in known:
        known[key] = None
        with here.binary.tolerating():
            known[key] = (
                type_in_scope(here.scopes, name.words, _tags_of(name)) if here.scopes else None
            )
    return known[key]


def find_type(program: Program, name: TypeName, here: CodePlace | None) -> Type:
    if here and not name.file and (nearest := _in_scope(program, name, here)):
        return nearest
    found = candidates(program, name.words, _tags_of(name), name.file, exactly=False)
    written = Name(name.words, name.file)
    if not found:
        raise UnknownName(written, f"no type '{written}' in the debug information")
    if found[1:]:
        listed = ", ".join(sorted(map(dwarf_types.spelling, found)))
        raise AmbiguousType(f"the type '{written}' is ambiguous; write one of {listed}")
    return found[0]


def defined_elsewhere(program: Program, declared: Type) -> Type:
    """The definition of a type that its own file only declares."""
    name = declared.name.removeprefix("incomplete ")
    found = candidates(program, names.components(name))
    if found[1:]:
        raise EvaluationError(
            f"several files define {name}; cast to {dwarf_types.spelling(found[0])}"
        )
    if not found:
        program.modules[0].binary.problems.tell(
            name,
            f"{name} is only declared in the debug information, so its members are unknown; "
            "install the debug package of the library that defines it, or rebuild with clang's "
            "-fstandalone-debug or gcc's -femit-class-debug-always",
        )
    return found[0] if found else types.opaque(declared.size, declared.name)
