"""stat, lstat, fstat and fstatat, in each layout of `struct stat`."""

from __future__ import annotations

from syscalls.abi import Fields, Layout, StructTable
from syscalls.call import Call
from syscalls.facts import Fills, Reads
from syscalls.families.stat import tables
from syscalls.pointers import Element, out, path
from syscalls.scalars import dirfd, fd, signed
from syscalls.shared.dates import dated
from syscalls.shared.file_mode import device64, file_mode32, is_device
from syscalls.shared.open_flags import at_flags
from syscalls.signature import Signature
from syscalls.values import Struct, Value

_NUMBERS = ("st_nlink", "st_uid", "st_gid", "st_blksize", "st_blocks")
_TIMES = [(name, f"{name}_nsec") for name in ("st_atime", "st_mtime", "st_ctime")]


def _unsigned(layout: Layout, members: Fields, name: str) -> int:
    """Layouts disagree on the signs of members, and the oldest has none for blocks."""
    number: int = members.get(name, 0)
    return number if number >= 0 else number + (1 << 8 * layout.fields[name][1])


def _times(layout: Layout, members: Fields, call: Call) -> dict[str, Value]:
    fields: dict[str, Value] = {}
    for name, fine in _TIMES:
        # Some layouts declare the seconds unsigned, but times before 1970 are negative there too.
        seconds = signed(members[name], 8 * layout.fields[name][1])
        fraction = _unsigned(layout, members, fine)
        # Only text has dates, and only under `-v`.
        fields[name] = dated(seconds, seconds, fraction) if call.options.verbose else seconds
        if fine in members:
            fields[fine] = fraction
    return fields


class Status(Element):
    """`struct stat`. A device file shows st_rdev in place of st_size."""

    def __init__(self, layout: StructTable) -> None:
        self._layout = layout

    def size(self, call: Call) -> int:
        return call.abi.layout(self._layout).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        layout = call.abi.layout(self._layout)
        members = layout.unpack(data)
        mode = members["st_mode"]
        if is_device(mode, call):
            name, extent = "st_rdev", device64(members["st_rdev"], call)
        else:
            name, extent = "st_size", _unsigned(layout, members, "st_size")
        brief = ("st_mode", name)
        if not call.options.whole_structs:
            return Struct({"st_mode": file_mode32(mode, call), name: extent}, brief)
        fields = {
            "st_dev": device64(members["st_dev"], call),
            "st_ino": members["st_ino"],
            "st_mode": file_mode32(mode, call),
            **{member: _unsigned(layout, members, member) for member in _NUMBERS},
            name: extent,
            **_times(layout, members, call),
        }
        return Struct(fields, None if call.options.verbose else brief)


def _stat_calls(spelling: str, layout: StructTable) -> dict[str, Signature]:
    statbuf = out(Status(layout))
    return {
        spelling.format("stat"): Signature(
            "file stat %stat", Reads(0), Fills(1), pathname=path, statbuf=statbuf
        ),
        spelling.format("lstat"): Signature(
            "file lstat %stat", Reads(0), Fills(1), pathname=path, statbuf=statbuf
        ),
        spelling.format("fstat"): Signature("desc fstat %stat", Fills(1), fd=fd, statbuf=statbuf),
    }


def _stat_at(layout: StructTable) -> Signature:
    statbuf = out(Status(layout))
    return Signature(
        "desc file fstat %stat",
        Reads(1),
        Fills(2),
        dirfd=dirfd,
        pathname=path,
        statbuf=statbuf,
        flags=at_flags,
    )


SIGNATURES = {
    **_stat_calls("{}", tables.stat),
    **_stat_calls("{}64", tables.stat64),
    **_stat_calls("old{}", tables.old_stat),
    "newfstatat": _stat_at(tables.stat),
    "fstatat64": _stat_at(tables.stat64),
}
