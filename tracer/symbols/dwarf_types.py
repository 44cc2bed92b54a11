"""Build a `Type` from a DWARF entry. A type that is not supported becomes opaque bytes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cached_property, partial
from itertools import chain, islice

from syscalls.scalars import signed
from tracer.symbols import dwarf_arrays, names, types
from tracer.symbols.dwarf.entries import DebugInfo, Entry, Unit
from tracer.symbols.dwarf.locations import operations_of
from tracer.symbols.dwarf.unit_search import units_mentioning
from tracer.symbols.spelling import canonical
from tracer.symbols.types import Base, Kind, Member, Type, Variants

_ALIAS_TAGS = ("typedef", "const_type", "volatile_type", "restrict_type", "atomic_type")
_AGGREGATES = {"structure_type": Kind.STRUCT, "class_type": Kind.STRUCT, "union_type": Kind.UNION}
_POINTERS = {
    "pointer_type": Kind.POINTER,
    "reference_type": Kind.REFERENCE,
    "rvalue_reference_type": Kind.REFERENCE,
}
DEFINED_TAGS = ("enumeration_type", *_AGGREGATES)
NAMED_TAGS = ("typedef", "base_type", *DEFINED_TAGS)
_PARAMETER_TAGS = ("template_type_param", "template_value_param", "GNU_template_parameter_pack")
_BOOLEAN, _COMPLEX, _FLOAT, _UTF = 2, 3, 4, 16
_SIGNED, _UNSIGNED = (5, 6), (1, 7, 8, _UTF)
_DW_END_BIG = 1
_MAX_DEPTH = 64
# Each costs the reading of a unit, and a common header is in hundreds.
_MOST_DEFINITIONS = 16
# In C, these are typedefs of plain integers.
_WIDE_CHARACTERS = ("wchar_t", "char16_t", "char32_t")
_ANY_GO_POINTER = re.compile(r"go\.shape\.\*uint8(_\d+)?")
# clang leaves std::string to the library's own debug information. The ABI fixes its size, which is
# this many words and bytes.
_STRING_SIZES = {"std::__cxx11::basic_string<": (2, 16), "std::__1::basic_string<": (3, 0)}


class DwarfType(Type):
    def __init__(self, entry: Entry, kind: Kind, name: str, size: int) -> None:
        super().__init__(kind, name, size)
        self.entry = entry
        self.language = entry.unit.language
        self.go_kind = _number(entry, "go_kind")
        if self.language == "rust":
            self.alignment = _number(entry, "alignment")
            self.producer = entry.unit.producer
        self._tolerated = entry.unit.debug.problems.tolerated

    @cached_property
    def target(self) -> Type:
        with self._tolerated("debug information", "plain bytes"):
            return type_of(self.entry)
        return types.VOID

    @cached_property
    def qualified_name(self) -> str:
        with self._tolerated("debug information", "plain bytes"):
            return self.entry.scoped_name() or self.name
        return self.name

    @cached_property
    def own_members(self) -> list[Member]:
        with self._tolerated("debug information", "plain bytes"):
            stored = _members(self.entry, self.size) if self.kind in _AGGREGATES.values() else []
            return [m for m in stored if m.offset >= 0 and m.offset + m.size <= 8 * self.size]
        return []

    @cached_property
    def bases(self) -> list[Base]:
        with self._tolerated("debug information", "plain bytes"):
            return list(_bases(self.entry, 0))
        return []

    @cached_property
    def static_names(self) -> list[str]:
        with self._tolerated("debug information", "plain bytes"):
            children = self.entry.children("member", "variable")
            return [child.text("name") or "" for child in children if child.has("declaration")]
        return []

    @cached_property
    def method_names(self) -> list[str]:
        with self._tolerated("debug information", "plain bytes"):
            return [child.text("name") or "" for child in self.entry.children("subprogram")]
        return []

    @cached_property
    def arguments(self) -> list[Type | int]:
        with self._tolerated("debug information", "plain bytes"):
            return list(_arguments(self.entry))
        return []

    @cached_property
    def variants(self) -> Variants | None:
        with self._tolerated("debug information", "plain bytes"):
            return next(map(_variants, self.entry.children("variant_part")), None)
        return None

    @cached_property
    def last_member(self) -> Member | None:
        with self._tolerated("debug information", "plain bytes"):
            return next(map(member_of, list(self.entry.children("member"))[-1:]), None)
        return None

    @property
    def unit_path(self) -> str | None:
        with self._tolerated("debug information", "plain bytes"):
            return self.entry.unit.main.path
        return None

    def beside(self, name: str) -> Type | None:
        with self._tolerated("debug information", "plain bytes"):
            unit, wanted = (
                self.entry.unit,
                (*names.components(self.qualified_name)[:-1], canonical(name)),
            )
            near = (
                entry for entry in unit.named(name, *DEFINED_TAGS) if not entry.has("declaration")
            )
            far = definitions(unit.main.linked.debug, wanted, DEFINED_TAGS, exactly=True)
            return next(map(load_type, chain(near, far)), None)
        return None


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


def named_in(
    units: Iterable[Unit], wanted: tuple[str, ...], tags: tuple[str, ...]
) -> Iterator[Entry]:
    """The definitions whose name ends in `wanted`."""
    stem = names.without_arguments(wanted[-1])
    for unit in units:
        for entry in unit.named(stem, *tags, as_prefix=stem != wanted[-1]):
            parts = () if entry.has("declaration") else names.components(entry.scoped_name() or "")
            if names.ends_with(parts, wanted):
                yield entry


def definitions(
    debug: DebugInfo, wanted: tuple[str, ...], tags: tuple[str, ...], exactly: bool = False
) -> Iterator[Entry]:
    """Those of this very name, or else those in further scopes."""
    stem, nested, is_found = names.without_arguments(wanted[-1]), [], False
    for entry in named_in(units_mentioning(debug, stem, stem != wanted[-1]), wanted, tags):
        if names.components(entry.scoped_name() or "") == wanted:
            is_found = True
            yield entry
        elif not exactly:
            nested.append(entry)
    yield from () if is_found else nested


def distinct_types(entries: Iterable[Entry], wanted: tuple[str, ...], depth: int = 0) -> list[Type]:
    """One for each layout. Only C and anonymous namespaces give a whole name several."""
    found: dict[object, Type] = {}
    for entry in islice(entries, _MOST_DEFINITIONS):
        kind = load_type(entry, depth)
        stored = kind.entry.children("member") if isinstance(kind, DwarfType) else ()
        layout = tuple((each.text("name"), each.value("data_member_location")) for each in stored)
        found.setdefault((kind.kind, kind.size, layout), kind)
        is_unique = entry.unit.language != "c" and all(s.holder("name") for s in entry.scopes())
        if is_unique and names.components(entry.scoped_name() or "") == wanted:
            break
    return [kind for kind in found.values() if not kind.is_dynamic] or list(found.values())[:1]


def spelling(kind: Type) -> str:
    """With its file, as a cast can have it."""
    return f"'{os.path.basename(kind.unit_path or '')}'::{kind.qualified_name}"


def go_types(debug: DebugInfo) -> dict[int, Entry]:
    """By where the runtime's own description of each is. Go's linker puts them all in one unit."""
    tags = (*NAMED_TAGS, "pointer_type", "array_type", "subroutine_type")
    entries = (e for u in units_mentioning(debug, "runtime.eface") for e in u.top.children(*tags))
    return {place: entry for entry in entries if (place := entry.value("go_runtime_type"))}


def _build(entry: Entry, depth: int) -> Type:
    name, size = entry.text("name"), _number(entry, "byte_size")
    if entry.tag in _ALIAS_TAGS:
        return _aliased(entry, name or "", type_of(entry, depth))
    if entry.tag == "base_type":
        return _base(entry, name or "?", size)
    if entry.tag in _POINTERS:
        # In Fortran, naming a pointer or an allocatable scalar means its target.
        is_implicit = entry.unit.language == "fortran" and type_of(entry, depth).kind not in (
            Kind.VOID,
            Kind.FUNCTION,
        )
        kind = Kind.REFERENCE if is_implicit else _POINTERS[entry.tag]
        return DwarfType(entry, kind, name or "pointer", size or entry.unit.debug.word_size)
    if entry.tag == "subroutine_type":
        # Go's is a value: the address of a closure.
        if not size:
            return types.FUNCTION
        closure = types.pointer_to(types.FUNCTION, size)
        closure.language = entry.unit.language
        return closure
    if entry.tag == "string_type" and not (size or entry.has("string_length")):
        return types.unknown("character(:)", "the debug information has no length for this string")
    if entry.tag in ("array_type", "string_type"):
        array = dwarf_arrays.fixed_array(entry, item_of(entry, depth)) or _dynamic(entry, "array")
        if entry.has("GNU_vector"):
            array.is_vector = True
        return array
    if entry.tag == "unspecified_type" and name == "decltype(nullptr)":
        return types.pointer_to(types.VOID, entry.unit.debug.word_size)
    if entry.tag == "ptr_to_member_type":
        is_method = type_of(entry, depth).kind is Kind.FUNCTION
        pointer = copy(types.untyped(entry.unit.debug.word_size << is_method))
        pointer.is_method_pointer = is_method
        return pointer
    if entry.has("signature"):
        return load_type(entry.reference("signature"), depth + 1)
    if entry.has("declaration") and not (entry.tag == "enumeration_type" and size):
        return _declared(entry, depth)
    if entry.tag == "enumeration_type":
        return _enum(entry, name or "enum", size, depth)
    if entry.tag in _AGGREGATES:
        kind = Kind.OPAQUE if any(entry.children("variant_part")) else _AGGREGATES[entry.tag]
        return DwarfType(entry, kind, name or kind.name.lower(), size)
    return types.opaque(size, name or entry.tag)


def _aliased(entry: Entry, name: str, kind: Type) -> Type:
    """A typedef is its type, unless it says more of that."""
    if name in _WIDE_CHARACTERS and kind.kind is Kind.INTEGER:
        kind = copy(kind)
        kind.is_character = True
    elif entry.unit.language != "go":
        return kind
    elif _ANY_GO_POINTER.fullmatch(name):
        why = "this generic code serves all pointers, and its dictionary is not at hand here"
        kind = types.pointer_to(types.unknown("T", why), kind.size)
        kind.language = "go"
    elif (go_kind := _number(entry, "go_kind")) and go_kind != kind.go_kind:
        # Maps, channels and interfaces are typedefs of the runtime's structs.
        kind = copy(kind)
        kind.name, kind.go_kind = name, go_kind
        described = filter(None, map(entry.reference, ("go_key", "go_elem")))
        kind.go_parts = [partial(load_type, each) for each in described]
    return kind


def item_of(array: Entry, depth: int = 0) -> Type:
    if array.tag == "array_type":
        return type_of(array, depth)
    character = Type(Kind.CHAR, "character", 1)
    character.language = array.unit.language
    return character


def _dynamic(entry: Entry, name: str) -> Type:
    kind = DwarfType(entry, Kind.OPAQUE, name, 0)
    kind.is_dynamic = True
    return kind


def _declared(entry: Entry, depth: int) -> Type:
    """The definition may be in another unit, or else in another file of the running program."""
    name, debug = entry.scoped_name() or "", entry.unit.main.linked.debug
    if not name:
        return types.unknown("unknown", "the compiler has not described its type")
    found = definitions(debug, wanted := names.components(name), DEFINED_TAGS, exactly=True)
    if len(distinct := distinct_types(found, wanted, depth + 1)) > 1:
        return types.unknown(name, f"several files define {name}; cast to {spelling(distinct[0])}")
    if distinct:
        return distinct[0]
    for prefix, (words, rest) in _STRING_SIZES.items():
        if name.startswith(prefix) and name.endswith("> >"):
            return DwarfType(
                entry, Kind.OPAQUE, entry.text("name") or name, words * debug.word_size + rest
            )
    return _dynamic(entry, f"incomplete {name}")


def _number(entry: Entry, attribute: str) -> int:
    value = entry.value(attribute)
    is_constant = isinstance(value, int) and "ref" not in entry.form(attribute)
    return max(value, 0) if is_constant else 0


def _constant(entry: Entry, attribute: str) -> int:
    """One of 128 bits is a block."""
    value = entry.value(attribute)
    return int.from_bytes(value, "little") if isinstance(value, bytes) else int(value)


def _base(entry: Entry, name: str, size: int) -> Type:
    encoding = entry.value("encoding")
    if encoding == _COMPLEX and size // 2 in (4, 8, 12, 16):
        kind = DwarfType(entry, Kind.COMPLEX, name, size)
        kind.target = _float(entry, name, size // 2)
        return kind
    if encoding == _FLOAT and size in (2, 4, 8, 12, 16) and "bf16" not in name:
        return _float(entry, name, size)
    if encoding not in (_BOOLEAN, *_SIGNED, *_UNSIGNED) or size not in (1, 2, 4, 8, 16):
        return types.opaque(size, name)
    is_char = size == 1 and name in ("char", "character(kind=1)")
    plain = Kind.BOOLEAN if encoding == _BOOLEAN else Kind.CHAR if is_char else Kind.INTEGER
    kind = DwarfType(entry, plain, name, size)
    kind.signed, kind.is_big_endian = encoding in _SIGNED, entry.value("endianity") == _DW_END_BIG
    kind.is_character = encoding == _UTF or name == "wchar_t"
    return kind


def _float(entry: Entry, name: str, size: int) -> Type:
    kind = DwarfType(entry, Kind.FLOAT, name, size)
    is_x86 = entry.unit.debug.elf.file["e_machine"] in ("EM_386", "EM_X86_64")
    kind.is_x87 = is_x86 and not re.search(r"loat128|f128|kind=16", name)
    kind.is_big_endian = entry.value("endianity") == _DW_END_BIG
    return kind


def _enum(entry: Entry, name: str, size: int, depth: int) -> Type:
    size = size or type_of(entry, depth).size
    if size not in (1, 2, 4, 8, 16):
        return types.opaque(size, name)
    values = [
        (_constant(e, "const_value"), e.text("name") or "?") for e in entry.children("enumerator")
    ]
    kind = DwarfType(entry, Kind.ENUM, name, size)
    kind.signed = type_of(entry, depth).signed or any(value < 0 for value, _ in values)
    kind.is_big_endian = entry.value("endianity") == _DW_END_BIG
    kind.enumerators = {
        signed(value, 8 * size) if kind.signed else value: label
        for value, label in reversed(values)
    }
    return kind


def _offset(child: Entry) -> int:
    """In bits. DWARF 2 has it as an expression."""
    location = child.value("data_member_location", 0)
    if isinstance(location, bytes):
        location = operations_of(child, "data_member_location", None)[0].arguments[0]
    return int(8 * location)


def _bases(entry: Entry, depth: int) -> Iterator[Base]:
    if depth > _MAX_DEPTH:
        raise ValueError("a class is its own base")
    for child in entry.children("inheritance"):
        kind = type_of(child)
        if isinstance(kind, DwarfType) and "bases" not in vars(kind):
            kind.bases = list(_bases(kind.entry, depth + 1))
        if not child.value("virtuality"):
            yield Base(kind, _offset(child))
            continue
        # The expression takes the vtable pointer, subtracts a constant, and reads the offset there.
        operations = operations_of(child, "data_member_location", None)
        yield Base(kind, 0, abs(next(op.arguments[0] for op in operations if op.arguments)))


def member_of(child: Entry) -> Member:
    kind, offset, bits = type_of(child), _offset(child), _number(child, "bit_size")
    if child.has("data_bit_offset"):
        offset += child.value("data_bit_offset")
    elif child.has("bit_offset"):
        storage = _number(child, "byte_size") or kind.size
        offset += 8 * storage - signed(child.value("bit_offset"), 64) - bits
    name, is_embedded = child.text("name") or "", bool(child.value("go_embedded_field"))
    return Member(name, kind, offset, bits or 8 * kind.size, bool(bits), is_embedded)


def _members(entry: Entry, size: int) -> list[Member]:
    declared = [member_of(c) for c in entry.children("member") if not c.has("declaration")]
    # gcc marks only the plain numbers of a struct with `scalar_storage_order`.
    is_big_endian = any(_innermost(member.type).is_big_endian for member in declared)
    members: dict[str, Member] = {}
    for member in declared:
        kind = member.type
        if kind.is_dynamic:
            # An array's descriptor has no size in DWARF. It reaches to the next member.
            end = min((m.offset for m in declared if m.offset > member.offset), default=8 * size)
            member = member._replace(type=(kind := copy(kind)), size=end - member.offset)
            kind.size = member.size // 8
        elif is_big_endian and kind.is_integral and not kind.is_big_endian:
            member = member._replace(type=(kind := copy(kind)))
            kind.is_big_endian = True
        inner = (
            [m._replace(offset=member.offset + m.offset) for m in kind.members]
            if not member.name
            else [member]
        )
        for each in inner:
            # Go's blank fields share a name.
            name = f"{each.name}#{len(members)}" if each.name in members else each.name
            members[name] = each._replace(name=name)
    return list(members.values())


def _innermost(kind: Type) -> Type:
    return _innermost(kind.target) if kind.kind is Kind.ARRAY else kind


def _arguments(entry: Entry) -> Iterator[Type | int]:
    for child in entry.children(*_PARAMETER_TAGS):
        if child.tag == "template_type_param":
            yield type_of(child)
        elif child.tag == "template_value_param":
            yield _number(child, "const_value")
        else:
            yield from _arguments(child)


def _variants(part: Entry) -> Variants:
    described = part.reference("discr")
    tag, by_tag = member_of(described) if described else None, dict[int | None, Member]()
    for variant in part.children("variant"):
        if not all(_can_exist(type_of(child)) for child in variant.children("member")):
            continue
        is_tagged = tag and variant.has("discr_value")
        key = _constant(variant, "discr_value") & (1 << tag.size) - 1 if tag and is_tagged else None
        by_tag.update((key, member_of(child)) for child in variant.children("member"))
    return Variants(tag, by_tag)


def _can_exist(kind: Type) -> bool:
    """False for Rust's `!`, for an enum without variants, and for what must contain one."""
    if kind.variants:
        return bool(kind.variants.by_tag)
    if kind.kind is Kind.ARRAY:
        return not kind.count or _can_exist(kind.target)
    if kind.kind is Kind.STRUCT:
        return all(_can_exist(member.type) for member in kind.members)
    return kind.name != "!" and (kind.kind is not Kind.ENUM or bool(kind.enumerators))
