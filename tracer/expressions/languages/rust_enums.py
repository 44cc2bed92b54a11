"""Rust's enums, and the types of its library that have a value only from some time on."""

from __future__ import annotations

import re

from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Inconsistent, Operand
from tracer.expressions.views import Choice, View, Wrapped

_MOST_CELLS = 2
_NOT_YET = "<uninit>"


def chosen(memory: Memory, value: Operand) -> Choice:
    assert value.type.variants
    tag, by_tag = value.type.variants
    number = int(memory.scalar(value.member(tag))) & (1 << tag.size) - 1 if tag else None
    variant = by_tag.get(number) or by_tag.get(None)
    if variant is None:
        raise Inconsistent(f"{number} is the tag of no variant of {value.type.name}")
    labels = [member.name for member in by_tag.values()]
    return Choice(labels, labels.index(variant.name), value.member(variant))


def cow(memory: Memory, value: Operand) -> View:
    variant = chosen(memory, value).payload
    assert variant
    return Wrapped(memory.field(variant, "__0"), is_target=True)


def _lazy(value: Operand | None) -> Choice:
    return Choice([_NOT_YET, "value"], int(value is not None), value, is_plain=True)


def _if_variant(memory: Memory, enum: Operand, *labels: str) -> Operand | None:
    """The variant, if it is one of these. The enum may be inside cells."""
    for _ in range(_MOST_CELLS):
        enum = enum if enum.type.variants else memory.field(enum, "value")
    if not enum.type.variants:
        raise UnknownLayout(f"{enum.type.name} is no enum")
    choice = chosen(memory, enum)
    return choice.payload if choice.labels[choice.index] in labels else None


def _in_enum(memory: Memory, enum: Operand) -> Choice:
    variant = _if_variant(memory, enum, "Some", "Init", "Alive")
    return _lazy(variant and memory.field(variant, "__0"))


def lazy_cell(memory: Memory, value: Operand) -> View:
    """Also a `OnceCell`."""
    return _in_enum(memory, memory.field(value, "state|inner"))


def lazy_lock(memory: Memory, value: Operand) -> View:
    """Also a `OnceLock`. The states of its `Once` are constants, which are not described."""
    found = re.search(r"rustc version 1\.(\d+)", value.type.producer)
    if found is None or int(found[1]) < 70:
        raise UnknownLayout("the states of this version's Once are not known")
    complete = 0 if int(found[1]) >= 90 else 3 if int(found[1]) >= 82 else 4
    stored = memory.field(value, "data|value").part(argument(value.type, 0), 0)
    return _lazy(stored if memory.count(value, "once") == complete else None)


def thread_local(memory: Memory, storage: Operand) -> Wrapped | Choice:
    """One with a constant initialiser has its value from the start."""
    kind = storage.type
    if kind.name.startswith("Key<"):
        return _in_enum(memory, memory.field(storage, "inner.inner"))
    if not any(member.name in ("value", "val") for member in kind.members):
        return _in_enum(memory, memory.field(storage, "state"))
    value = memory.field(storage, "value|val").part(argument(kind, 0), 0)
    if "::lazy::" not in kind.qualified_name.partition("<")[0]:
        return Wrapped(value)
    is_alive = _if_variant(memory, memory.field(storage, "state"), "Alive")
    return _lazy(value if is_alive else None)
