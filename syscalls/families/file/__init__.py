"""Opening, creating, linking and removing files, and changing their mode, owner and size."""

from __future__ import annotations

from syscalls.abi import ARM, I386
from syscalls.call import Call, Kind
from syscalls.facts import CANNOT_FAIL, NO_BUFFERS, OPENS_PATH, Fills, Reads
from syscalls.families.file import tables
from syscalls.pointers import PATH_MAX, out, path
from syscalls.scalars import dirfd, fd, flags, mode, number, pair, user_id
from syscalls.shared.file_mode import file_mode, new_device
from syscalls.shared.file_values import filled_bytes, path_text
from syscalls.shared.open_flags import (
    at_flags,
    at_signature,
    creation_mode,
    lookup_flags,
    open_flags,
)
from syscalls.signature import Signature
from syscalls.values import Bytes, Shown, Value, address

_access_mode = flags(tables.ACCESS, "?_OK")
_TWO_NAMES = {"olddirfd": dirfd, "oldpath": path, "newdirfd": dirfd, "newpath": path}


def _working_directory(raw: int, call: Call) -> Value:
    """The result of getcwd counts the final NUL."""
    size = max(0, min(call.result, call.raw[1], PATH_MAX))
    data = call.read_string(raw, size) if raw and size else b""
    name, ended, _ = data.partition(b"\0")
    if not raw or (len(data) < size and not ended):
        return address(raw)
    return Bytes(name if ended else name[:-1], bool(size and not ended), call.options.hexadecimal)


def _previous_mask(raw: int, call: Call) -> Value:
    return Shown(f"0{raw & call.abi.word_mask:02o}", raw)


def _user_id16(raw: int, call: Call) -> int:
    return -1 if raw & 0xFFFF == 0xFFFF else raw & 0xFFFF


def _chown_calls(suffix: str, owner: Kind) -> dict[str, Signature]:
    by_name = Signature("file", Reads(0), pathname=path, owner=owner, group=owner)
    by_descriptor = Signature("desc", NO_BUFFERS, fd=fd, owner=owner, group=owner)
    return {f"chown{suffix}": by_name, f"lchown{suffix}": by_name, f"fchown{suffix}": by_descriptor}


SIGNATURES = {
    # Opening.
    "open": Signature(
        "desc file",
        OPENS_PATH,
        Reads(0),
        pathname=path,
        flags=open_flags,
        mode=creation_mode(1),
        returns=fd,
    ),
    "openat": at_signature(
        OPENS_PATH, Reads(1), flags=open_flags, mode=creation_mode(2), returns=fd
    ),
    "creat": Signature("desc file", OPENS_PATH, Reads(0), pathname=path, mode=mode, returns=fd),
    "access": Signature("file", Reads(0), pathname=path, mode=_access_mode),
    "faccessat": at_signature(Reads(1), mode=_access_mode),
    "faccessat2": at_signature(
        Reads(1), mode=_access_mode, flags=flags(tables.AT_ACCESS, "AT_???")
    ),
    # Directories.
    "getcwd": Signature("file", Fills(0, 1), buf=out(_working_directory), size=number),
    "chdir": Signature("file", Reads(0), path=path),
    "fchdir": Signature("desc", NO_BUFFERS, fd=fd),
    "mkdir": Signature("file", Reads(0), pathname=path, mode=mode),
    "mkdirat": at_signature(Reads(1), mode=mode),
    "rmdir": Signature("file", Reads(0), pathname=path),
    # Names and links.
    "mknod": Signature("file", Reads(0), pathname=path, mode=file_mode, dev=new_device(1)),
    "mknodat": at_signature(Reads(1), mode=file_mode, dev=new_device(2)),
    "link": Signature("file", Reads(0), Reads(1), oldpath=path, newpath=path),
    "linkat": Signature("desc file", Reads(1), Reads(3), **_TWO_NAMES, flags=at_flags),
    "symlink": Signature("file", Reads(0), Reads(1), target=path_text, linkpath=path),
    "symlinkat": Signature(
        "desc file", Reads(0), Reads(2), target=path_text, newdirfd=dirfd, linkpath=path
    ),
    "readlink": Signature(
        "file", Reads(0), Fills(1, 2), pathname=path, buf=filled_bytes(2), bufsiz=number
    ),
    "readlinkat": at_signature(Reads(1), Fills(2, 3), buf=filled_bytes(3), bufsiz=number),
    "rename": Signature("file", Reads(0), Reads(1), oldpath=path, newpath=path),
    "renameat": Signature("desc file", Reads(1), Reads(3), **_TWO_NAMES),
    "renameat2": Signature(
        "desc file", Reads(1), Reads(3), **_TWO_NAMES, flags=flags(tables.RENAME, "RENAME_???")
    ),
    "unlink": Signature("file", Reads(0), pathname=path),
    "unlinkat": at_signature(Reads(1), flags=at_flags),
    # Sizes, permissions, owners and times.
    "truncate": Signature("file", Reads(0), path=path, length=number),
    "truncate64": Signature("file", Reads(0), path=path, length=pair(1, number)),
    "umask": Signature(CANNOT_FAIL, NO_BUFFERS, mask=mode, returns=_previous_mask),
    "chmod": Signature("file", Reads(0), pathname=path, mode=mode),
    "fchmod": Signature("desc", NO_BUFFERS, fd=fd, mode=mode),
    "fchmodat": at_signature(Reads(1), mode=mode),
    "fchmodat2": at_signature(Reads(1), mode=mode, flags=lookup_flags),
    **_chown_calls("", user_id),
    **_chown_calls("32", user_id),
    "fchownat": at_signature(Reads(1), owner=user_id, group=user_id, flags=at_flags),
}


OVERRIDES = {
    I386: _chown_calls("", _user_id16),
    ARM: {
        **_chown_calls("", _user_id16),
        "truncate64": Signature("file", path=path, length=pair(2, number)),
    },
}
