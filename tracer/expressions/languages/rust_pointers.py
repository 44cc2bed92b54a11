"""Rust's pointers to values without a fixed size: slices, `dyn`, and structs that end in one."""

from __future__ import annotations

import re
from copy import copy
from functools import lru_cache

from tracer.expressions.languages.base import Viewer
from tracer.expressions.memory import Memory
from tracer.expressions.operands import Inconsistent, Operand, Unreadable
from tracer.expressions.views import MOST_BYTES, Items, Pointer, View
from tracer.symbols import types
from tracer.symbols.types import Kind, Type

_POINTER = re.compile(r"(&mut |&|\*const |\*mut |alloc::boxed::Box<)(.*)")
_TEXT = re.compile(r"(str|std::path::Path|std::ffi::os_str::OsStr)\b(?!::).*")
_MOST_NESTED = 16
_TEXT_ITEM = Type(Kind.CHAR, "u8", 1)
_TEXT_ITEM.language = "rust"
_UNKNOWN_TAIL = types.unknown("?", "the debug information does not say which part has the length")


def viewer(kind: Type) -> Viewer | None:
    names = [member.name for member in kind.members]
    is_wide = names in (["data_ptr", "length"], ["pointer", "vtable"])
    return wide_pointer if is_wide and _POINTER.fullmatch(kind.name) else None


def wide_pointer(memory: Memory, value: Operand) -> View:
    start, extra = (value.member(member) for member in value.type.members)
    mark, target = found.groups() if (found := _POINTER.fullmatch(value.type.name)) else ("*", "")
    address, declared = memory.word(start), start.type.target
    if value.type.members[1].name == "vtable":
        real = memory.context.real_type("rust", table := memory.word(extra))
        if not table:
            raise Unreadable("it has no vtable")
        tail = real or types.unknown("dyn", "no one type is described for its vtable")
        # A vtable has the destructor, the size and the alignment.
        alignment = real.alignment if real and real.alignment else memory.word_at(table, 2)
        return Pointer(_with_trait_object(declared, tail, alignment, 0), address, mark[0] != "*")
    length, is_text = memory.word(extra), bool(_TEXT.fullmatch(target))
    if is_text or target.startswith("["):
        item = types.integer(1, False) if is_text else declared
        return Items(item, address, length, is_text, value.type.name == "&str")
    if length >= MOST_BYTES:
        raise Inconsistent("its length is corrupt")
    return Pointer(_with_slice(declared, length), address, mark[0] != "*")


def _with_last(owner: Type, last: Type, alignment: int = 1) -> Type:
    member, whole = owner.last_member, copy(owner)
    assert member
    offset = member.offset + -member.offset % (8 * max(alignment, 1))
    fixed = [each for each in owner.members if each.name != member.name]
    whole.members = whole.own_members = [
        *fixed,
        member._replace(type=last, offset=offset, size=8 * last.size),
    ]
    end = max(offset // 8 + last.size, owner.size)
    whole.size = end + -end % max(owner.alignment, alignment, 1)
    vars(whole).pop("is_empty", None)
    return whole


@lru_cache(maxsize=1024)
def _with_trait_object(declared: Type, real: Type, alignment: int, depth: int) -> Type:
    """The offsets that are described are those for an alignment of 1."""
    if (
        declared.name.lstrip("(").startswith("dyn ")
        or not declared.last_member
        or depth > _MOST_NESTED
    ):
        return real
    inner = _with_trait_object(declared.last_member.type, real, alignment, depth + 1)
    return _with_last(declared, inner, alignment)


@lru_cache(maxsize=1024)
def _with_slice(owner: Type, length: int, depth: int = 0) -> Type:
    """A slice at a struct's end is described as one item, just as a struct there would be."""
    if owner.last_member is None or depth > _MOST_NESTED:
        return _UNKNOWN_TAIL
    last = owner.last_member.type
    if _ends_in_item(owner):
        is_text = last.name == "u8" and re.search(r"[< ]str[,>]", owner.name)
        item = _TEXT_ITEM if is_text else last
        return _with_last(owner, types.array_of(item, length))
    return _with_last(
        owner, _with_slice(last, length, depth + 1) if _is_unsized(last) else _UNKNOWN_TAIL
    )


def _ends_in_item(owner: Type) -> bool:
    member = owner.last_member
    return member is not None and (
        member.type.kind is not Kind.STRUCT
        or not member.type.last_member
        or member.offset + member.size > 8 * owner.size
        or f"[{member.type.qualified_name}]" in owner.name
    )


def _is_unsized(kind: Type, depth: int = 0) -> bool:
    member = kind.last_member if kind.kind is Kind.STRUCT and depth < _MOST_NESTED else None
    if member is None:
        return False
    names_slice = re.search(
        rf"[< ](\[{re.escape(member.type.qualified_name)}\]|str)[,>]", kind.name
    )
    is_beyond = member.offset + member.size > 8 * kind.size
    return (
        is_beyond
        or bool(names_slice and not _POINTER.match(member.type.name))
        or _is_unsized(member.type, depth + 1)
    )
