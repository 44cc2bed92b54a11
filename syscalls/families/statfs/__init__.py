"""File system statistics: statfs, fstatfs and ustat."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call
from syscalls.families.statfs import tables
from syscalls.pointers import Record, StructOf, out, path
from syscalls.scalars import fd, flags, number
from syscalls.shared.file_mode import device
from syscalls.signature import Signature
from syscalls.values import Array, Struct, Value, hexadecimal, symbol

_COUNTS = ("f_bsize", "f_blocks", "f_bfree", "f_bavail", "f_files", "f_ffree")
_mount_flags = flags(tables.MOUNT_FLAGS, "ST_???")


def _file_system(members: Fields, call: Call) -> Value:
    magic = members["f_type"] & call.abi.word_mask
    name = call.abi.names(tables.FILE_SYSTEMS).get(magic)
    halves = members["f_fsid"][:4], members["f_fsid"][4:]
    identity = Array([hexadecimal(int.from_bytes(half, "little")) for half in halves])
    fields = {
        "f_type": symbol(name) if name else hexadecimal(magic),
        **{count: members[count] % (1 << 64) for count in _COUNTS},
        "f_fsid": Struct({"val": identity}),
        "f_namelen": members["f_namelen"],
        "f_frsize": members["f_frsize"],
        "f_flags": _mount_flags(members["f_flags"], call),
    }
    return Struct(fields)


statfs = Record(tables.statfs, _file_system)
statfs64 = Record(tables.statfs64, _file_system)
ustat = StructOf(tables.ustat, {"f_tfree": number, "f_tinode": number})


SIGNATURES = {
    "statfs": Signature("file statfs %statfs", path=path, buf=out(statfs)),
    "fstatfs": Signature("desc fstatfs %statfs", fd=fd, buf=out(statfs)),
    "statfs64": Signature("file statfs %statfs", path=path, size=number, buf=out(statfs64)),
    "fstatfs64": Signature("desc fstatfs %statfs", fd=fd, size=number, buf=out(statfs64)),
    "ustat": Signature("%statfs", dev=device, ubuf=out(ustat)),
}
