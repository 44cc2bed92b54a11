"""Extended attributes, and the inode attributes of file_getattr and file_setattr."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.families.xattr import tables
from syscalls.pointers import out, path, sized, string
from syscalls.scalars import fd, flags, number
from syscalls.shared.open_flags import at_flags, at_signature
from syscalls.shared.versioned import extensible_struct
from syscalls.signature import Signature
from syscalls.values import Bytes, Value, address

# XATTR_SIZE_MAX.
_MAX_VALUE = 1 << 16

set_flags = flags(tables.XATTR, "XATTR_???")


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


# With a size of zero, these calls return the size that is needed and write nothing.
def value_got(raw: int, call: Call) -> Value:
    return value_of(raw, call.result, call) if call.raw[3] else address(raw)


def names(raw: int, call: Call) -> Value:
    return sized(raw, call.result, call) if call.raw[2] else address(raw)


def names_at(raw: int, call: Call) -> Value:
    return sized(raw, call.result, call) if call.raw[4] else address(raw)


_inode_flags = flags(tables.INODE_FLAGS, "FS_XFLAG_???", bits=64)


def _xattr_args(members: Fields, call: Call, length: int) -> dict[str, Value]:
    start = members["value"]
    return {
        "value": value_of(start, length, call) if members["size"] else address(start),
        "size": members["size"],
        "flags": set_flags(members["flags"], call),
    }


def _file_attr(members: Fields, call: Call) -> dict[str, Value]:
    return {**members, "fa_xflags": _inode_flags(members["fa_xflags"], call)}


file_attr = extensible_struct(tables.file_attr, 3, _file_attr)
xattr_to_set = extensible_struct(
    tables.xattr_args, 5, lambda members, call: _xattr_args(members, call, members["size"])
)
xattr_got = extensible_struct(
    tables.xattr_args, 5, lambda members, call: _xattr_args(members, call, call.result)
)


def _xattr_calls(name: str, /, **rest: Kind) -> dict[str, Signature]:
    """The three variants of one call: by path, `l` for a symlink itself, and `f` by descriptor."""
    by_name = Signature("file", path=path, **rest)
    return {name: by_name, f"l{name}": by_name, f"f{name}": Signature("desc", fd=fd, **rest)}


SIGNATURES = {
    **_xattr_calls("setxattr", name=string, value=value_to_set, size=number, flags=set_flags),
    **_xattr_calls("getxattr", name=string, value=out(value_got), size=number),
    **_xattr_calls("listxattr", list=out(names), size=number),
    **_xattr_calls("removexattr", name=string),
    "setxattrat": at_signature(at_flags=at_flags, name=string, args=xattr_to_set, size=number),
    "getxattrat": at_signature(at_flags=at_flags, name=string, args=out(xattr_got), size=number),
    "listxattrat": at_signature(at_flags=at_flags, list=out(names_at), size=number),
    "removexattrat": at_signature(at_flags=at_flags, name=string),
    "file_getattr": at_signature(fattr=out(file_attr), size=number, flags=at_flags),
    "file_setattr": at_signature(fattr=file_attr, size=number, flags=at_flags),
}
