"""The values of extended attributes, and lists of their names."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.pointers import sized
from syscalls.scalars import flags
from syscalls.values import Bytes, Value, address

# The kernel takes no larger value.
_MAX_VALUE = 1 << 16

set_flags = flags("file.xattr", "XATTR_???")


class _Value(Bytes):
    """Many values are C strings, so text leaves a final NUL out. JSON keeps it."""

    __slots__ = ()

    def __str__(self) -> str:
        if self.truncated or self.hexadecimal:
            return super().__str__()
        return str(Bytes(self.content.removesuffix(b"\0")))


def value_of(raw: int, size: int, call: Call) -> Value:
    found = sized(raw, size, call) if size <= _MAX_VALUE else address(raw)
    if not isinstance(found, Bytes):
        return found
    return _Value(found.content, found.truncated, found.hexadecimal)


def value_to_set(raw: int, call: Call) -> Value:
    return value_of(raw, call.raw[3], call)


# With a size of zero a call only says how much room it needs, and fills in nothing.
def value_got(raw: int, call: Call) -> Value:
    return value_of(raw, call.result, call) if call.raw[3] else address(raw)


def names(raw: int, call: Call) -> Value:
    return sized(raw, call.result, call) if call.raw[2] else address(raw)


def names_at(raw: int, call: Call) -> Value:
    return sized(raw, call.result, call) if call.raw[4] else address(raw)
