"""The offset that `sendfile` reads and writes back."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.pointers import Scalar
from syscalls.values import Changed, Value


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
