"""Descriptor pairs and offsets that calls on descriptors write back."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.pointers import Element, Scalar
from syscalls.scalars import fd
from syscalls.values import Array, Changed, Value


class _PipeEnds(Element):
    """Both ends, whatever `-s` says."""

    def size(self, call: Call) -> int:
        return 8

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return Array([fd(int.from_bytes(end, "little"), call) for end in (data[:4], data[4:])])


pipe_ends = _PipeEnds()


def _advanced(offset: Scalar) -> Kind:
    """`[4] => [9]`, if the call moved any bytes."""

    def decode(raw: int, call: Call) -> Value:
        before = offset(raw, call)

        def finish(call: Call) -> Value:
            moved = not call.error and call.result
            return Changed(before, offset(raw, call)) if moved else before

        return Later(finish, before) if raw else before

    return decode


advanced_offset = _advanced(Scalar(None))
advanced_offset64 = _advanced(Scalar(8))
