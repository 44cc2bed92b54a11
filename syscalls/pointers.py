"""Kinds of argument that point into the tracee: strings, buffers, structs and arrays.

Every read is bounded. A pointer that cannot be followed is shown as its address.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from syscalls.abi import Fields, StructTable
from syscalls.call import Call, Kind, Later, abandon
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import number
from syscalls.values import (
    NULL,
    Array,
    Bytes,
    Changed,
    Framed,
    Path,
    Struct,
    Upgraded,
    Value,
    address,
)

PATH_MAX = 4096
# No array shows more items than this, whatever `-s` and `-v` say.
MAX_ITEMS = 1 << 16
_FIRST_READ = 256

# The index of the argument that holds a length, or a function that finds it.
Count = int | Callable[[Call], int]


def returned(call: Call) -> int:
    """A `Count` for calls that return how many bytes or items they wrote."""
    return call.result


def _count(count: Count, call: Call) -> int:
    return call.raw[count] if isinstance(count, int) else count(call)


def read_terminated(start: int, limit: int, call: Call) -> tuple[bytes, bool] | None:
    """At most `limit` bytes of a C string, and whether it is longer. None if it is unreadable."""
    data = b""
    step = _FIRST_READ
    while len(data) <= limit:
        wanted = min(step, limit + 1 - len(data))
        chunk = call.read_string(start + len(data), wanted)
        end = chunk.find(0)
        if end >= 0:
            return data + chunk[:end], False
        if len(chunk) < wanted:
            return None
        data += chunk
        step *= 16
    return data[:limit], True


def path(raw: int, call: Call) -> Value:
    content, is_whole, _ = (
        (call.strings_only or call.tracee).read(raw, _FIRST_READ).partition(b"\0")
    )
    if is_whole and raw:
        return Path(content, False, call.options.hexadecimal)
    found = read_terminated(raw, PATH_MAX - 1, call) if raw else None
    return address(raw) if found is None else Path(*found, call.options.hexadecimal)


def string(raw: int, call: Call) -> Value:
    found = read_terminated(raw, call.options.string_limit, call) if raw else None
    return address(raw) if found is None else Bytes(*found, call.options.hexadecimal)


def sized(raw: int, size: int, call: Call) -> Value:
    """The `size` bytes at `raw`, cut by `-s`."""
    if not raw:
        return NULL
    options = call.options
    limit = options.string_limit
    # Read one byte more than is shown, so that `...` is printed only if the buffer goes on.
    wanted = size if size <= limit else limit + 1
    data = (call.strings_only or call.tracee).read(raw, wanted) if wanted > 0 else b""
    if len(data) < wanted:
        return address(raw)
    return Bytes(data[:limit], size > limit, options.hexadecimal)


def buffer(count: Count) -> Kind:
    if isinstance(count, int):
        return lambda raw, call: sized(raw, call.raw[count], call)
    return lambda raw, call: sized(raw, count(call), call)


def out(kind: Kind) -> Kind:
    """An argument that the kernel fills in when the call succeeds."""

    def decode(raw: int, call: Call) -> Value:
        unread = address(raw)
        return Later(lambda call: unread if call.error else kind(raw, call), unread)

    return decode


def in_out(kind: Kind) -> Kind:
    """An argument that the kernel reads and may change: `before => after` if it did."""

    def decode(raw: int, call: Call) -> Value:
        before = kind(raw, call)

        def finish(call: Call) -> Value:
            after = before if call.error else kind(raw, call)
            if str(after) == str(before):
                return before
            if isinstance(before, Framed) and isinstance(after, Framed):
                return Framed(before.before, Changed(before.inner, after.inner), before.after)
            return Changed(before, after)

        return Later(finish, before)

    return decode


def upgraded(released: Kind, decoded: Kind) -> Kind:
    """For what the first release gave as an address, a string or a number; see `Upgraded`."""

    def decode(raw: int, call: Call) -> Value:
        pair = released(raw, call), decoded(raw, call)
        if Later not in map(type, pair):
            return Upgraded(*pair)
        return Later(
            lambda call: Upgraded(*(v.finish(call) if type(v) is Later else v for v in pair)),
            Upgraded(*abandon(list(pair))),
        )

    return decode


class Element:
    """A fixed-size C object. Called as a kind, it reads one from the address in the argument."""

    def size(self, call: Call) -> int:
        raise NotImplementedError

    def from_bytes(self, data: bytes, call: Call) -> Value:
        raise NotImplementedError

    def fetch(self, raw: int, call: Call) -> bytes | None:
        size = self.size(call)
        data = call.tracee.read(raw, size) if raw else b""
        return data if len(data) == size else None

    def __call__(self, raw: int, call: Call) -> Value:
        data = self.fetch(raw, call)
        return address(raw) if data is None else self.from_bytes(data, call)


class Scalar(Element):
    """An integer of `size` bytes (None: a `long`). Behind a pointer it is shown as `[5]`."""

    def __init__(self, size: int | None, kind: Kind = number) -> None:
        self._size = size
        self._kind = kind

    def size(self, call: Call) -> int:
        return self._size or call.abi.word_size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return self._kind(int.from_bytes(data, "little"), call)

    def __call__(self, raw: int, call: Call) -> Value:
        data = self.fetch(raw, call)
        return address(raw) if data is None else Framed("[", self.from_bytes(data, call), "]")


class Chars(Element):
    """A member that is a NUL-padded character array."""

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return Bytes(data.partition(b"\0")[0], 0 not in data, call.options.hexadecimal)


class Record(Element):
    """A struct that `build` turns into a value, given its unpacked members."""

    def __init__(self, layout: StructTable, build: Callable[[Fields, Call], Value]) -> None:
        self.layout = layout
        self._build = build

    def size(self, call: Call) -> int:
        return call.abi.layout(self.layout).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return self._build(call.abi.layout(self.layout).unpack(data), call)


class StructOf(Element):
    """A struct that is shown member by member.

    A member that is an integer is given to its kind; the bytes of an array or a nested struct
    are given to an `Element`. Without `-v`, text shows only the members in `brief`.
    """

    def __init__(
        self, layout: StructTable, members: Mapping[str, Kind], brief: Sequence[str] | None = None
    ) -> None:
        self.layout = layout
        self._members = members
        self._brief = brief

    def size(self, call: Call) -> int:
        return call.abi.layout(self.layout).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        members = call.abi.layout(self.layout).unpack(data)
        brief = None if call.options.verbose else self._brief
        fields: dict[str, Value] = {}
        for name in self._members if brief is None or call.options.whole_structs else brief:
            kind, member = self._members[name], members[name]
            if isinstance(member, bytes) and isinstance(kind, Element):
                fields[name] = kind.from_bytes(member, call)
            else:
                fields[name] = kind(member, call)
        return Struct(fields, brief)


def item_limit(call: Call) -> int:
    limit = call.options.string_limit
    return MAX_ITEMS if call.options.verbose or limit > MAX_ITEMS else limit


def read_items(raw: int, count: int, size: int, call: Call) -> tuple[bytes, int | None] | None:
    """The bytes of the items that `-s` shows, and where any fault is. None if it is at `raw`."""
    if not raw:
        return None
    limit = item_limit(call)
    wanted = (count if count <= limit else limit + 1) * size
    data = call.tracee.read(raw, wanted) if wanted > 0 else b""
    if len(data) >= wanted:
        return data[: limit * size], None
    whole = len(data) - len(data) % size
    return (data[:whole], raw + whole) if whole else None


def items(raw: int, count: int, element: Element, call: Call) -> Value:
    """The `count` elements at `raw`, cut by `-s`."""
    size = element.size(call)
    found = read_items(raw, count, size, call)
    if found is None:
        return address(raw)
    data, fault = found
    shown = [element.from_bytes(data[at : at + size], call) for at in range(0, len(data), size)]
    return Array(shown, count > len(shown), fault)


def array(element: Element, count: Count) -> Kind:
    return lambda raw, call: items(raw, _count(count, call), element, call)


def in_hexadecimal(value: Value) -> Value:
    """Force hex escapes, for binary data that could happen to be printable."""
    return Bytes(value.content, value.truncated, HEX_ALWAYS) if isinstance(value, Bytes) else value
