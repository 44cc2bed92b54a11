"""Extended attributes, and the inode attributes of file_getattr and file_setattr."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.abi import Fields
from syscalls.call import Call, Kind, Later
from syscalls.facts import Fact, Fills, Reads
from syscalls.families.xattr import tables
from syscalls.pointers import out, path, sized, string
from syscalls.scalars import fd, flags, hex_number, number
from syscalls.shared.file_values import Reworded
from syscalls.shared.open_flags import at_signature, lookup_flags
from syscalls.shared.versioned import extensible_struct
from syscalls.signature import Signature
from syscalls.values import OMITTED, Bytes, Upgraded, Value, address

# XATTR_SIZE_MAX.
_MAX_VALUE = 1 << 16
# The kernel refuses a larger `struct file_attr` unread.
_MAX_STRUCT = 4096

set_flags = flags(tables.XATTR, "XATTR_???")


class _Value(Bytes):
    """Many values are C strings, so text leaves a final NUL out. JSON keeps it."""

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


def _got(kind: Callable[[int, int, Call], Value], raw: int, room: int, call: Call) -> Value:
    """With no room, these calls return the size that is needed and write nothing."""
    return kind(raw, min(call.result, room), call) if room and not call.error else address(raw)


def value_got(raw: int, call: Call) -> Value:
    return _got(value_of, raw, call.raw[3], call)


def names(size_index: int) -> Kind:
    return out(lambda raw, call: _got(sized, raw, call.raw[size_index], call))


def _xattr_args(members: Fields, value: Value, call: Call) -> dict[str, Value]:
    return {"value": value, "size": members["size"], "flags": set_flags(members["flags"], call)}


def _args_to_set(members: Fields, call: Call) -> dict[str, Value]:
    return _xattr_args(members, value_of(members["value"], members["size"], call), call)


def _args_got(members: Fields, call: Call) -> dict[str, Value]:
    return _xattr_args(members, _got(value_of, members["value"], members["size"], call), call)


xattr_to_set = extensible_struct(tables.xattr_args, 5, _args_to_set)
_xattr_got = extensible_struct(tables.xattr_args, 5, _args_got)


def xattr_got(raw: int, call: Call) -> Value:
    """The caller fills in the struct, so a failed call shows it too."""

    def finish(call: Call) -> Value:
        found = _xattr_got(raw, call)
        return Upgraded(address(raw), found) if call.error else found

    return Later(finish, address(raw))


_inode_flags = flags(tables.INODE_FLAGS, "FS_XFLAG_???", bits=64)


def _attr_got(members: Fields, call: Call) -> dict[str, Value]:
    return {
        **members,
        "fa_xflags": _inode_flags(members["fa_xflags"], call),
        "fa_projid": hex_number(members["fa_projid"], call),
    }


def _attr_to_set(members: Fields, call: Call) -> dict[str, Value]:
    """The number of extents cannot be set."""
    return _attr_got(members, call) | {"fa_nextents": Upgraded(members["fa_nextents"], OMITTED)}


def _file_attr(build: Callable[[Fields, Call], dict[str, Value]]) -> Kind:
    whole = extensible_struct(tables.file_attr, 3, build)

    def decode(raw: int, call: Call) -> Value:
        found = whole(raw, call)
        return Reworded(str(address(raw)), found) if call.raw[3] > _MAX_STRUCT else found

    return decode


def _xattr_calls(name: str, /, *buffers: Fact, **rest: Kind) -> dict[str, Signature]:
    """The three variants of one call: by path, `l` for a symlink itself, and `f` by descriptor."""
    by_name = Signature("file", Reads(0), *buffers, path=path, **rest)
    by_descriptor = Signature("desc", *buffers, fd=fd, **rest)
    return {name: by_name, f"l{name}": by_name, f"f{name}": by_descriptor}


SIGNATURES = {
    **_xattr_calls(
        "setxattr",
        Reads(1),
        Reads(2, 3),
        name=string,
        value=value_to_set,
        size=number,
        flags=set_flags,
    ),
    **_xattr_calls(
        "getxattr", Reads(1), Fills(2, 3), name=string, value=out(value_got), size=number
    ),
    **_xattr_calls("listxattr", Fills(1, 2), list=names(2), size=number),
    **_xattr_calls("removexattr", Reads(1), name=string),
    "setxattrat": at_signature(at_flags=lookup_flags, name=string, args=xattr_to_set, size=number),
    "getxattrat": at_signature(at_flags=lookup_flags, name=string, args=xattr_got, size=number),
    "listxattrat": at_signature(at_flags=lookup_flags, list=names(4), size=number),
    "removexattrat": at_signature(at_flags=lookup_flags, name=string),
    "file_getattr": at_signature(fattr=out(_file_attr(_attr_got)), size=number, flags=lookup_flags),
    "file_setattr": at_signature(fattr=_file_attr(_attr_to_set), size=number, flags=lookup_flags),
}
