"""Scatter and gather lists: `[{iov_base="one", iov_len=3}]`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from struct import Struct
from typing import Any

from syscalls.call import Call, Kind, Later
from syscalls.pointers import Count, Element, items, read_items, sized
from syscalls.values import Array, Decoded, Value, address, put

# The most bytes of buffer contents read for one iovec array, whatever `-s` says.
_MAX_CONTENT = 1 << 26
# `struct iovec`, by the size of a word.
_IOVEC = {4: Struct("<II"), 8: Struct("<QQ")}

# Decodes a buffer, given its address and how many of its bytes count.
Content = Callable[[int, int, Call], Value]


class _Segment(Decoded):
    base: Value
    length: int

    def __str__(self) -> str:
        return f"{{iov_base={self.base!s}, iov_len={self.length}}}"

    def data(self) -> dict[str, Any]:
        members: dict[str, Any] = {}
        put(members, "iov_base", self.base)
        members["iov_len"] = self.length
        return members

    def parts(self) -> Iterable[Value]:
        return (self.base,)


def whole_array(raw: int, count: int, element: Element, call: Call) -> Value:
    """Like `items`, but shows only the address if the array's end would overflow 64 bits."""
    if raw + count * element.size(call) >= 1 << 64:
        return address(raw)
    return items(raw, count, element, call)


def counted_array(element: Element, count: Count) -> Kind:
    """`whole_array` as a kind, for a count that may have all 64 bits."""
    return lambda raw, call: whole_array(raw, _length(count, call), element, call)


def read_iovecs(
    raw: int, count: int, call: Call, filled: int | None = None, content: Content = sized
) -> Value:
    """The list with its buffers: all of each, or only the first `filled` bytes of them all."""
    iovec = _IOVEC[call.abi.word_size]
    found = read_items(raw, count, iovec.size, call) if raw + count * iovec.size < 1 << 64 else None
    if found is None:
        return address(raw)
    data, fault = found
    shown, budget, limit = [], _MAX_CONTENT, call.options.string_limit
    for base, length in iovec.iter_unpack(data):
        used = length
        if filled is not None:
            used = length if length < filled else max(0, filled)
            filled -= used
        shown.append(_Segment(content(base, used, call) if budget > 0 else address(base), length))
        budget -= used if used < limit else limit
    return Array(shown, count > len(shown), fault)


def read_iovec_addresses(raw: int, count: int, call: Call) -> Value:
    """The array without buffer contents, for buffers not yet filled or in another process."""
    return read_iovecs(raw, count, call, content=lambda base, size, call: address(base))


def _length(count: Count, call: Call) -> int:
    return call.raw[count] if isinstance(count, int) else count(call)


def iovecs(count: Count) -> Kind:
    return lambda raw, call: read_iovecs(raw, _length(count, call), call)


def iovecs_filled(count: Count) -> Kind:
    """A list whose buffers the call fills with as many bytes as it returns."""

    def decode(raw: int, call: Call) -> Value:
        def finish(call: Call) -> Value:
            if call.error:
                return read_iovec_addresses(raw, _length(count, call), call)
            return read_iovecs(raw, _length(count, call), call, call.result)

        return Later(finish, address(raw))

    return decode
