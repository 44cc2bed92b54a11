"""Structs of the file calls that come with their size, so that later kernels can extend them."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.kinds.open_flags import creates, open_flags64
from syscalls.kinds.xattr import set_flags, value_of
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import flags
from syscalls.values import OMITTED, Bytes, Shown, Struct, Value, address

# The kernel refuses a struct that is larger than a page.
_MAX_SIZE = 4096
_resolve_flags = flags("file.resolve", "RESOLVE_???", bits=64)
_inode_flags = flags("file.inode_flags", "FS_XFLAG_???", bits=64)


class _Extended(Struct):
    """A struct with bytes past its known members: `extension` in JSON, if they can be read."""

    __slots__ = ("known", "remark")

    def __init__(self, known: dict[str, Value], extension: Value, remark: str) -> None:
        super().__init__({**known, "extension": extension})
        self.known = known
        self.remark = remark

    def __str__(self) -> str:
        return f"{str(Struct(self.known))[:-1]}, {self.remark}}}"


def _with_size(
    layout_name: str, size_index: int, build: Callable[[Fields, Call], dict[str, Value]]
) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        layout, size = call.abi.layout(layout_name), min(call.raw[size_index], _MAX_SIZE)
        data = call.read(raw, size) if raw and size else b""
        if len(data) < layout.size:
            return address(raw)
        known, rest = build(layout.unpack(data), call), data[layout.size :]
        if len(data) < size:
            return _Extended(known, OMITTED, "???")
        if not any(rest):
            return Struct(known)
        limit = call.options.string_limit
        extension = Bytes(rest[:limit], len(rest) > limit, HEX_ALWAYS)
        return _Extended(known, extension, f"/* bytes {layout.size}..{size - 1} */ {extension}")

    return decode


def _open_how(members: Fields, call: Call) -> dict[str, Value]:
    mode = members["mode"]
    has_mode = mode or creates(members["flags"], call)
    return {
        "flags": open_flags64(members["flags"], call),
        "mode": Shown(f"0{mode:02o}", mode) if has_mode else OMITTED,
        "resolve": _resolve_flags(members["resolve"], call),
    }


def _xattr_args(members: Fields, call: Call, length: int) -> dict[str, Value]:
    start = members["value"]
    return {
        "value": value_of(start, length, call) if members["size"] else address(start),
        "size": members["size"],
        "flags": set_flags(members["flags"], call),
    }


def _file_attr(members: Fields, call: Call) -> dict[str, Value]:
    return {**members, "fa_xflags": _inode_flags(members["fa_xflags"], call)}


open_how = _with_size("file.open_how", 3, _open_how)
file_attr = _with_size("file.file_attr", 3, _file_attr)
xattr_to_set = _with_size(
    "file.xattr_args", 5, lambda members, call: _xattr_args(members, call, members["size"])
)
xattr_got = _with_size(
    "file.xattr_args", 5, lambda members, call: _xattr_args(members, call, call.result)
)
