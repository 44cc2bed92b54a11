"""Values and kinds that the calls on files, descriptors and memory have in common."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from syscalls.call import RAW, Call, Kind, Later
from syscalls.pointers import Count, Element, item_limit, out, path, sized
from syscalls.scalars import AT_FDCWD, in_hex, int32
from syscalls.shared.iovec import counted_array
from syscalls.values import (
    Array,
    Bytes,
    Decoded,
    Descriptor,
    Path,
    Shown,
    Value,
    put,
    to_data,
)


class Reworded(Decoded):
    """`value` in JSON, and `text` in its place in the text."""

    text: str
    value: Value

    def __str__(self) -> str:
        return self.text

    def data(self) -> Any:
        return to_data(self.value)

    def store(self, target: dict[str, Any], name: str) -> None:
        put(target, name, self.value)

    def parts(self) -> Iterable[Value]:
        return (self.value,)


def joined_flags(first: Value, first_names: list[str], rest: Value) -> Value:
    """`FIRST|REST`, where `-X` treats the two apart. A `rest` without flags is left out."""
    names = to_data(rest)
    return Shown(f"{first}|{rest}" if names else str(first), [*first_names, *names])


def always_numbered(named: Shown, raw: int, call: Call) -> Shown:
    """Like `styled`, but `-X verbose` gives the number even if the text begins with one."""
    style = call.options.constants
    if not style:
        return named
    return Shown(in_hex(raw) if style == RAW else f"{in_hex(raw)} /* {named} */", named.json)


def short_array(items: list[Value], call: Call) -> Value:
    """A few items. `-s` cuts the text, but JSON has them all."""
    limit = item_limit(call)
    whole = Array(items)
    return whole if len(items) <= limit else Reworded(str(Array(items[:limit], True)), whole)


def filled_bytes(size_index: int) -> Kind:
    """A buffer with as many bytes as the call returns, but no more than it has room for."""
    return out(lambda raw, call: sized(raw, min(call.result, call.raw[size_index]), call))


def filled_array(element: Element, room: Count, count: Count | None = None) -> Kind:
    """An array that the call fills. One without room reads `[]`, even if the call fails."""
    filled = out(counted_array(element, room if count is None else count))

    def decode(raw: int, call: Call) -> Value:
        value = filled(raw, call)
        has_room = call.raw[room] if isinstance(room, int) else room(call)
        if has_room or not raw or not isinstance(value, Later):
            return value
        return Later(lambda call: Reworded("[]", value.finish(call)), value.meanwhile)

    return decode


def path_text(raw: int, call: Call) -> Value:
    """Text that is shown whole, like a file name, but names no file that the call touches."""
    found = path(raw, call)
    if isinstance(found, Path):
        return Bytes(found.content, found.truncated, found.hexadecimal)
    return found


class _PathInFolder(Reworded):
    folder: int

    def parts(self) -> Iterable[Value]:
        return (Descriptor(self.folder, None), self.value)


def path_from(dirfd_index: int | None) -> Kind:
    """A file name that is not relative to the descriptor before it, as `-P` would assume.

    It is relative to argument `dirfd_index`, or with None, to the working directory.
    """

    def decode(raw: int, call: Call) -> Value:
        folder = AT_FDCWD if dirfd_index is None else int32(call.raw[dirfd_index], call)
        name = path(raw, call)
        return _PathInFolder(str(name), name, folder)

    return decode
