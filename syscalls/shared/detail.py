"""Arguments that text shows as strace does, as a bare number or address, but JSON decodes."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.pointers import out
from syscalls.values import Struct, Upgraded, Value


class _Detailed(Upgraded):
    def __str__(self) -> str:
        return str(self.released)


def with_detail(plain: Kind, detail: Kind) -> Kind:
    """Text and NAME have `plain`, and NAME_decoded has `detail`."""

    def decode(raw: int, call: Call) -> Value:
        shown = plain(raw, call)
        if not call.options.whole_structs:
            return shown
        found = detail(raw, call)
        if isinstance(found, Later):
            return Later(
                lambda end: shown if end.error else _Detailed(shown, found.finish(end)), shown
            )
        return _Detailed(shown, found)

    return decode


def with_struct(plain: Kind, struct: Kind, is_output: bool = False) -> Kind:
    """The same, with no NAME_decoded if the struct cannot be read."""

    def detail(raw: int, call: Call) -> Value:
        found = struct(raw, call)
        return found if isinstance(found, Struct) else plain(raw, call)

    return with_detail(plain, out(detail) if is_output else detail)
