"""The status of files and of file systems."""

from syscalls.kinds.file_mode import device
from syscalls.kinds.file_status import Status
from syscalls.kinds.on_first_use import OnFirstUse
from syscalls.kinds.open_flags import at_flags
from syscalls.pointers import out, path
from syscalls.scalars import dirfd, fd, flags, number
from syscalls.signature import Signature

_statfs = OnFirstUse("statfs")
_statx = OnFirstUse("statx")
_SYNC_TYPE = ("stat.statx_sync", 0x6000)


def _stat_calls(spelling: str, layout: str) -> dict[str, Signature]:
    statbuf = out(Status(layout))
    return {
        spelling.format("stat"): Signature("file stat %stat", pathname=path, statbuf=statbuf),
        spelling.format("lstat"): Signature("file lstat %stat", pathname=path, statbuf=statbuf),
        spelling.format("fstat"): Signature("desc fstat %stat", fd=fd, statbuf=statbuf),
    }


def _stat_at(layout: str) -> Signature:
    statbuf = out(Status(layout))
    return Signature(
        "desc file fstat %stat", dirfd=dirfd, pathname=path, statbuf=statbuf, flags=at_flags
    )


SIGNATURES = {
    **_stat_calls("{}", "stat.stat"),
    **_stat_calls("{}64", "stat.stat64"),
    **_stat_calls("old{}", "stat.old_stat"),
    "newfstatat": _stat_at("stat.stat"),
    "fstatat64": _stat_at("stat.stat64"),
    "statx": Signature(
        "desc file fstat %stat",
        dirfd=dirfd,
        pathname=path,
        flags=flags("stat.statx_flags", field=_SYNC_TYPE),
        mask=_statx.mask,
        statxbuf=out(_statx.status),
    ),
    "statfs": Signature("file statfs %statfs", path=path, buf=out(_statfs.statfs)),
    "fstatfs": Signature("desc fstatfs %statfs", fd=fd, buf=out(_statfs.statfs)),
    "statfs64": Signature("file statfs %statfs", path=path, size=number, buf=out(_statfs.statfs64)),
    "fstatfs64": Signature("desc fstatfs %statfs", fd=fd, size=number, buf=out(_statfs.statfs64)),
    "ustat": Signature("%statfs", dev=device, ubuf=out(_statfs.ustat)),
}
