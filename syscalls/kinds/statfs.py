"""What the statfs calls say about a file system."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call
from syscalls.pointers import Record, StructOf
from syscalls.scalars import flags, number
from syscalls.values import Array, Struct, Value, hexadecimal, symbol

_COUNTS = ("f_bsize", "f_blocks", "f_bfree", "f_bavail", "f_files", "f_ffree")
_mount_flags = flags("stat.mount_flags", "ST_???")


def _file_system(members: Fields, call: Call) -> Value:
    magic = members["f_type"] & call.abi.word_mask
    name = call.abi.names("stat.file_systems").get(magic)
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


statfs = Record("stat.statfs", _file_system)
statfs64 = Record("stat.statfs64", _file_system)
ustat = StructOf("stat.ustat", {"f_tfree": number, "f_tinode": number})
