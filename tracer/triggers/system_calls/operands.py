"""A call's decoded arguments and its errno, as the values of an expression."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, reduce
from operator import or_

from syscalls import values
from syscalls.abi import Abi
from syscalls.call import Later
from syscalls.constants import constant_named
from syscalls.values import Value
from tracer.expressions.operands import Operand, from_number
from tracer.symbols import types
from tracer.symbols.types import Kind, Member, Type

# A number, a string, items or members.
_Plain = int | bytes | list["_Plain"] | dict[str, "_Plain"]
_CHAR = Type(Kind.CHAR, "char", 1, signed=False)


@cache
def errno_type(abi: Abi) -> Type:
    return Type(Kind.ENUM, "errno", 4, signed=True, enumerators=abi.errno_names)


def constant(abi: Abi, name: str) -> Operand | None:
    """With the type that C would give its digits in hexadecimal."""
    number = constant_named(abi, name)
    if number is None:
        return None
    size = 4 if -(1 << 31) <= number < 1 << 32 else 8
    return from_number(types.integer(size, number < 1 << 8 * size - 1), number)


def operand_of(abi: Abi, name: str, value: Value, register: int) -> Operand:
    """`register` stands for a value that was decoded to names of which we know no number."""
    plain = _plain(abi, value)
    if values.is_omitted(value) or plain is None:
        plain = register
    kind = _shape(name, [plain])
    return Operand(kind, None, _packed(plain, kind))


def is_address(value: Value) -> bool:
    """Whether it shows only where a string or a struct is, as when the call has failed."""
    value = value.meanwhile if isinstance(value, Later) else value
    shown = value.json if isinstance(value, values.Shown) else 0
    return shown is None or (isinstance(shown, str) and shown.startswith("0x"))


def _plain(abi: Abi, value: Value) -> _Plain | None:
    match value:
        case int():
            return value
        case values.Bytes():
            return value.content
        case values.Descriptor() | values.ProcessId():
            return value.number
        case values.Struct():
            return dict(_members(abi, value))
        case values.Array():
            return [item for each in value.items if (item := _plain(abi, each)) is not None]
        case values.Shown():
            return _from_json(abi, value.json)
        case values.Upgraded():
            return _plain(abi, value.released if values.is_omitted(value) else value.decoded)
        case values.Changed():
            return _plain(abi, value.after)
    return next((_plain(abi, part) for part in value.parts()), None)


def _members(abi: Abi, struct: values.Struct) -> Iterator[tuple[str, _Plain]]:
    for name, value in struct.fields.items():
        if not values.is_omitted(value) and (plain := _plain(abi, value)) is not None:
            yield name, plain


def _from_json(abi: Abi, data: object) -> _Plain | None:
    if isinstance(data, str):
        with suppress(ValueError):
            return int(data, 16) if data.startswith("0x") else int(data)
        number = constant_named(abi, data)
        return data.encode(errors="replace") if number is None else number
    if isinstance(data, list):
        items = [_from_json(abi, item) for item in data]
        are_flags = all(isinstance(item, str) for item in data) and not any(
            str(item).startswith("SIG") for item in data
        )
        numbers = [item for item in items if isinstance(item, int)]
        if are_flags and len(numbers) == len(items):
            return reduce(or_, numbers, 0)
        return None if are_flags else [item for item in items if item is not None]
    if isinstance(data, dict):
        return {
            name: item for name, each in data.items() if (item := _from_json(abi, each)) is not None
        }
    return int(data) if isinstance(data, int | float) else 0


def _shape(name: str, plains: Sequence[_Plain]) -> Type:
    """A type that has room for each of these."""
    if structs := [each for each in plains if isinstance(each, dict)]:
        members, size = [], 0
        for key in dict.fromkeys(key for each in structs for key in each):
            inner = _shape(key, [each[key] for each in structs if key in each])
            members.append(Member(key, inner, 8 * size, 8 * inner.size))
            size += inner.size
        kind = Type(Kind.STRUCT, name, size)
        kind.own_members = members
        return kind
    if lists := [each for each in plains if isinstance(each, list)]:
        return types.array_of(
            _shape(name, [item for each in lists for item in each]), max(map(len, lists))
        )
    if texts := [each for each in plains if isinstance(each, bytes)]:
        return types.array_of(_CHAR, max(1, *map(len, texts)))
    return types.integer(8, not any(isinstance(each, int) and each >> 63 > 0 for each in plains))


def _packed(plain: _Plain | None, kind: Type) -> bytes:
    if isinstance(plain, dict):
        data = b"".join(_packed(plain.get(member.name), member.type) for member in kind.members)
    elif isinstance(plain, list) and kind.kind is Kind.ARRAY:
        data = b"".join(_packed(item, kind.target) for item in plain)
    elif isinstance(plain, int) and kind.is_integral:
        data = (plain % (1 << 64)).to_bytes(8, "little")
    else:
        data = plain if isinstance(plain, bytes) and kind.kind is Kind.ARRAY else b""
    return data.ljust(kind.size, b"\0")[: kind.size]
