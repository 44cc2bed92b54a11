"""Build a `Type` from a DWARF entry. A type that is not supported becomes opaque bytes."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from syscalls.scalars import signed
from tracer.symbols import names, types
from tracer.symbols.entries import DebugInfo, Entry
from tracer.symbols.outline import leb128
from tracer.symbols.types import Kind, Member, Type
from tracer.symbols.unit_search import units_mentioning

_ALIAS_TAGS = ("typedef", "const_type", "volatile_type", "restrict_type", "atomic_type")
_AGGREGATES = {"structure_type": Kind.STRUCT, "class_type": Kind.STRUCT, "union_type": Kind.UNION}
_POINTERS = {
    "pointer_type": Kind.POINTER,
    "reference_type": Kind.REFERENCE,
    "rvalue_reference_type": Kind.REFERENCE,
}
NAMED_TAGS = ("typedef", "base_type", "enumeration_type", *_AGGREGATES)
_BOOLEAN, _FLOAT, _SIGNED, _UNSIGNED = (2,), (4,), (5, 6), (1, 7, 8, 16)
_DW_OP_PLUS_UCONST = 0x23
_MAX_DEPTH = 64
_MAX_UNITS = 200


def type_of(entry: Entry, depth: int = 0) -> Type:
    """The type that the entry's DW_AT_type refers to."""
    return load_type(entry.reference("type"), depth + 1)


def load_type(entry: Entry | None, depth: int = 0) -> Type:
    if entry is None:
        return types.VOID
    if depth > _MAX_DEPTH:
        raise ValueError("a type contains itself")
    known = entry.unit.debug.types
    if entry not in known:
        known[entry] = _build(entry, depth)
    loaded: Type = known[entry]
    return loaded


def find_type(debug: DebugInfo, wanted: tuple[str, ...], tags: tuple[str, ...]) -> Entry | None:
    for unit in islice(units_mentioning(debug, wanted[-1]), _MAX_UNITS):
        for entry in unit.named(wanted[-1], *tags):
            parts = names.components(entry.qualified_name or "")
            if not entry.has("declaration") and names.ends_with(parts, wanted):
                return entry
    return None


def _build(entry: Entry, depth: int) -> Type:
    name, size = entry.text("name"), _number(entry, "byte_size")
    if entry.tag in _ALIAS_TAGS:
        return type_of(entry, depth)
    if entry.tag == "base_type":
        is_x86 = entry.unit.debug.dwarf.config.machine_arch in ("x86", "x64")
        return _base(name or "?", size, entry.value("encoding"), is_x86)
    if entry.tag in _POINTERS:
        size = size or entry.unit.debug.word_size
        return Type(_POINTERS[entry.tag], name or "pointer", size, target=lambda: _target(entry))
    if entry.tag == "subroutine_type":
        return types.FUNCTION
    if entry.tag == "array_type":
        return _array(entry, depth)
    if entry.has("declaration") or entry.has("signature"):
        # A forward declaration: the definition may be in another unit, or in a type unit.
        parts = names.components(entry.qualified_name or "")
        full = entry.reference("signature") or (
            parts and find_type(entry.unit.debug, parts, NAMED_TAGS[2:])
        )
        return load_type(full, depth + 1) if full else types.opaque(0, f"incomplete {name}")
    if entry.tag == "enumeration_type":
        return _enum(entry, name or "enum", size, depth)
    # A Rust enum with data (DW_TAG_variant_part) stays opaque: its discriminant is not decoded.
    if entry.tag in _AGGREGATES and not any(entry.children("variant_part")):
        kind = _AGGREGATES[entry.tag]
        return Type(kind, name or kind.name.lower(), size, members=lambda: _members(entry, size))
    return types.opaque(size, name or entry.tag)


def _number(entry: Entry, attribute: str) -> int:
    value = entry.value(attribute)
    return value if isinstance(value, int) and value > 0 else 0


def _base(name: str, size: int, encoding: int, is_x86: bool) -> Type:
    if encoding in _FLOAT and size in (4, 8, 12, 16):
        return Type(Kind.FLOAT, name, size, is_x87=is_x86 and "128" not in name)
    if encoding not in (*_BOOLEAN, *_SIGNED, *_UNSIGNED) or size not in (1, 2, 4, 8, 16):
        return types.opaque(size, name)
    kind = Kind.CHAR if (name, size) == ("char", 1) else Kind.INTEGER
    return Type(
        Kind.BOOLEAN if encoding in _BOOLEAN else kind, name, size, signed=encoding in _SIGNED
    )


def _target(entry: Entry) -> Type:
    with entry.unit.debug.problems.tolerated("debug information", "plain bytes"):
        return type_of(entry)
    return types.VOID


def _array(entry: Entry, depth: int) -> Type:
    built = type_of(entry, depth)
    for dimension in reversed(list(islice(entry.children("subrange_type"), _MAX_DEPTH))):
        count = 0
        for attribute, extra in (("count", 0), ("upper_bound", 1)):
            bound = dimension.die.attributes.get(f"DW_AT_{attribute}")
            # Other forms are run-time bounds, as of a variable-length array.
            if bound and ("data" in bound.form or "const" in bound.form):
                count = bound.value + extra if 0 <= bound.value < (1 << 32) - 1 else 0
        built = types.array_of(built, count)
    return built


def _enum(entry: Entry, name: str, size: int, depth: int) -> Type:
    if size not in (1, 2, 4, 8):
        return types.opaque(size, name)
    values = [(e.value("const_value"), e.text("name") or "?") for e in entry.children("enumerator")]
    is_signed = type_of(entry, depth).signed or any(value < 0 for value, _ in values)
    enumerators = {
        signed(value, 8 * size) if is_signed else value: label for value, label in reversed(values)
    }
    return Type(Kind.ENUM, name, size, signed=is_signed, enumerators=enumerators)


def _members(entry: Entry, size: int) -> list[Member]:
    with entry.unit.debug.problems.tolerated("debug information", "plain bytes"):
        return [
            m for m in _flattened_members(entry) if m.offset >= 0 and m.offset + m.size <= 8 * size
        ]
    return []


def _flattened_members(entry: Entry) -> Iterator[Member]:
    for child in entry.children("member", "inheritance"):
        location = child.value("data_member_location", 0)
        if not isinstance(location, int):
            # Skip virtual base classes: their offset is in the vtable, known only at run time.
            if location[0] != _DW_OP_PLUS_UCONST:
                continue
            location = leb128(bytes(location), 1)[0]
        if child.has("declaration"):
            continue
        kind, offset, bits = type_of(child), 8 * location, _number(child, "bit_size")
        if child.has("data_bit_offset"):
            offset += child.value("data_bit_offset")
        elif child.has("bit_offset"):
            storage = _number(child, "byte_size") or kind.size
            offset += 8 * storage - signed(child.value("bit_offset"), 64) - bits
        if name := child.text("name"):
            yield Member(name, kind, offset, bits or 8 * kind.size, bool(bits))
        else:
            yield from (inner._replace(offset=offset + inner.offset) for inner in kind.members)
