"""Which C++ classes are returned in memory whatever their size, since a copy has to run code."""

from __future__ import annotations

from tracer.inspection.results.fields import members_of
from tracer.inspection.results.result import NotKnown
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf_types import DwarfType, type_of
from tracer.symbols.types import Kind, Type

_DW_CC_PASS_BY_REFERENCE, _DW_CC_PASS_BY_VALUE = 4, 5
_DW_DEFAULTED_IN_CLASS = 1
_MOST_CLASSES = 512


def needs_address(kind: Type) -> bool:
    waiting, seen, doubt = [kind], {kind}, None
    for each in waiting:
        if len(waiting) > _MOST_CLASSES:
            raise NotKnown("its type is too intricate")
        inner = [each.target] if each.kind is Kind.ARRAY else []
        if isinstance(each, DwarfType) and each.language == "c++" and not each.is_scalar:
            stated = each.entry.value("calling_convention")
            if stated == _DW_CC_PASS_BY_VALUE:
                continue
            try:
                if stated == _DW_CC_PASS_BY_REFERENCE or _has_own_reason(each):
                    return True
            except NotKnown as error:
                doubt = error
            inner = [*(base.type for base in each.bases), *map(type_of, members_of(each.entry))]
        waiting += (other for other in dict.fromkeys(inner) if other not in seen)
        seen.update(inner)
    if doubt:
        raise doubt
    return False


def _has_own_reason(kind: DwarfType) -> bool:
    """Apart from its bases and members. gcc leaves this to be told from the declarations."""
    entry = kind.entry
    if entry.has("declaration"):
        if kind.is_dynamic:
            raise NotKnown(f"its type has the {kind.name}")
        return True  # Only std::string has a size without a definition.
    methods = list(entry.children("subprogram"))
    if entry.has("containing_type") or any(
        each.value("virtuality") for each in (*methods, *entry.children("inheritance"))
    ):
        return True
    own_name = (entry.text("name") or "").partition("<")[0]
    destructors, copies, moves = list[Entry](), list[Entry](), list[Entry]()
    assigns_by_move = may_copy = False
    for method in methods:
        name = method.text("name") or ""
        if method.value("artificial"):
            continue
        if name.startswith("~"):
            destructors.append(method)
        elif name in (own_name, "operator="):
            given = [p for p in method.children("formal_parameter") if not p.value("artificial")]
            reference = _reference_to(kind, given[0]) if given else ""
            is_move = reference == "rvalue_reference_type"
            if name == "operator=":
                assigns_by_move |= is_move
            elif reference and len(given) > 1:
                may_copy = True
            elif reference:
                (moves if is_move else copies).append(method)
    groups = [group for group in (destructors, copies, moves) if group]
    unit = entry.unit.main
    if groups and unit.format.version < 5 and "-gstrict-dwarf" in unit.producer:
        raise NotKnown(f"strict DWARF does not say which methods of {kind.name} are defaulted")
    if any(all(map(_is_provided, group)) for group in groups):
        return True
    if may_copy or any(_is_provided(method) for group in groups for method in group):
        # Neither default arguments nor constraints are described.
        raise NotKnown(f"the debug information does not say how {kind.name} is copied")
    # One that can be neither copied nor moved has to be made in its place.
    declared = copies + moves
    return all(method.value("deleted") for method in declared) if declared else assigns_by_move


def _is_provided(method: Entry) -> bool:
    return not method.value("deleted") and method.value("defaulted") != _DW_DEFAULTED_IN_CLASS


def _reference_to(kind: DwarfType, parameter: Entry) -> str:
    """The tag of the parameter's type, if that is a reference to this class."""
    reference = type_of(parameter)
    if not isinstance(reference, DwarfType) or reference.kind is not Kind.REFERENCE:
        return ""
    target = reference.target
    is_own = target is kind or (target.name, target.qualified_name) == (
        kind.name,
        kind.qualified_name,
    )
    return reference.entry.tag if is_own else ""
