"""File system statistics: statfs, fstatfs and ustat."""

from __future__ import annotations

from syscalls.abi import StructTable
from syscalls.call import Call
from syscalls.facts import Fills, Reads
from syscalls.families.statfs import tables
from syscalls.pointers import Element, StructOf, out, path
from syscalls.scalars import fd, flags, number, uint32
from syscalls.shared.file_mode import device
from syscalls.shared.file_systems import file_system_type
from syscalls.shared.file_values import short_array
from syscalls.signature import Signature
from syscalls.values import OMITTED, Struct, Upgraded, Value, address, hexadecimal

_COUNTS = ("f_bsize", "f_blocks", "f_bfree", "f_bavail", "f_files", "f_ffree")
_mount_flags = flags(tables.MOUNT_FLAGS, "ST_???", bits=64)


class _FileSystem(Element):
    def __init__(self, layout: StructTable) -> None:
        self._layout = layout

    def size(self, call: Call) -> int:
        return call.abi.layout(self._layout).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        # The headers declare some members signed, but none can be negative.
        members = {
            name: int.from_bytes(data[field[0] : field[0] + field[1]], "little")
            for name, field in call.abi.layout(self._layout).fields.items()
        }
        halves = divmod(members["f_fsid"], 1 << 32)[::-1]
        mount_flags = _mount_flags(members["f_flags"], call)
        has_flags = members["f_flags"] & call.abi.constants(tables.MOUNT_FLAGS)["ST_VALID"]
        fields = {
            "f_type": file_system_type(members["f_type"], call),
            **{count: members[count] for count in _COUNTS},
            "f_fsid": Struct({"val": short_array([hexadecimal(half) for half in halves], call)}),
            "f_namelen": members["f_namelen"],
            "f_frsize": members["f_frsize"],
            "f_flags": mount_flags if has_flags else Upgraded(mount_flags, OMITTED),
        }
        return Struct(fields)


statfs = _FileSystem(tables.statfs)
_statfs64 = _FileSystem(tables.statfs64)
ustat = StructOf(tables.ustat, {"f_tfree": uint32, "f_tinode": number})


def statfs64(raw: int, call: Call) -> Value:
    """The kernel fills in nothing unless the size is that of its struct."""
    return _statfs64(raw, call) if call.raw[1] == _statfs64.size(call) else address(raw)


SIGNATURES = {
    "statfs": Signature("file statfs %statfs", Reads(0), Fills(1), path=path, buf=out(statfs)),
    "fstatfs": Signature("desc fstatfs %statfs", Fills(1), fd=fd, buf=out(statfs)),
    "statfs64": Signature(
        "file statfs %statfs", Reads(0), Fills(2), path=path, size=number, buf=out(statfs64)
    ),
    "fstatfs64": Signature("desc fstatfs %statfs", Fills(2), fd=fd, size=number, buf=out(statfs64)),
    "ustat": Signature("%statfs", dev=device, ubuf=out(ustat)),
}
