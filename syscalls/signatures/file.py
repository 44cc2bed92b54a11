"""Opening, naming, listing and watching files, and changing what is known about them."""

from syscalls.call import Call, Kind
from syscalls.kinds.file_mode import file_mode, new_device
from syscalls.kinds.on_first_use import OnFirstUse
from syscalls.kinds.open_flags import at_flags, creation_mode, open_flags
from syscalls.pointers import buffer, out, path, returned, string
from syscalls.scalars import at, dirfd, fd, flags, int32, mode, number, pair, uint32, user_id
from syscalls.signature import Signature

_dirents = OnFirstUse("dirents")
_handle = OnFirstUse("file_handle")
_mixed = OnFirstUse("mixed_flags")
_sized = OnFirstUse("sized_structs")
_times = OnFirstUse("file_times")
_xattr = OnFirstUse("xattr")

_access_mode = flags("file.access", "?_OK")
_link_target = out(buffer(returned))
_mark_flags = flags("file.fanotify_mark", "FAN_MARK_???")
_mark_events = flags("file.fanotify_events", "FAN_???", bits=64)
_TWO_NAMES = {"olddirfd": dirfd, "oldpath": path, "newdirfd": dirfd, "newpath": path}


def _relative(**rest: Kind) -> Signature:
    """A call on a name that is relative to a directory."""
    return Signature("desc file", dirfd=dirfd, pathname=path, **rest)


def _user_id16(raw: int, call: Call) -> int:
    return -1 if raw & 0xFFFF == 0xFFFF else raw & 0xFFFF


def _chown_calls(suffix: str, owner: Kind) -> dict[str, Signature]:
    by_name = Signature("file", pathname=path, owner=owner, group=owner)
    by_descriptor = Signature("desc", fd=fd, owner=owner, group=owner)
    return {f"chown{suffix}": by_name, f"lchown{suffix}": by_name, f"fchown{suffix}": by_descriptor}


def _xattr_calls(name: str, /, **rest: Kind) -> dict[str, Signature]:
    """A call by name, its twin that does not follow a link, and its twin by descriptor."""
    by_name = Signature("file", path=path, **rest)
    return {name: by_name, f"l{name}": by_name, f"f{name}": Signature("desc", fd=fd, **rest)}


SIGNATURES = {
    # Opening.
    "open": Signature(
        "desc file", pathname=path, flags=open_flags, mode=creation_mode(1), returns=fd
    ),
    "openat": _relative(flags=open_flags, mode=creation_mode(2), returns=fd),
    "openat2": _relative(how=_sized.open_how, size=number, returns=fd),
    "creat": Signature("desc file", pathname=path, mode=mode, returns=fd),
    "access": Signature("file", pathname=path, mode=_access_mode),
    "faccessat": _relative(mode=_access_mode),
    "faccessat2": _relative(mode=_access_mode, flags=flags("file.at_access", "AT_???")),
    "name_to_handle_at": _relative(
        handle=_handle.requested,
        mount_id=out(_handle.mount_id),
        flags=flags("file.at_handle", "AT_???"),
    ),
    "open_by_handle_at": Signature(
        "desc", mount_fd=dirfd, handle=_handle.given, flags=open_flags, returns=fd
    ),
    # Directories.
    "getcwd": Signature("file", buf=out(path), size=number),
    "chdir": Signature("file", path=path),
    "fchdir": Signature("desc", fd=fd),
    "mkdir": Signature("file", pathname=path, mode=mode),
    "mkdirat": _relative(mode=mode),
    "rmdir": Signature("file", pathname=path),
    "getdents": Signature("desc", fd=fd, dirp=out(_dirents.entries), count=uint32),
    "getdents64": Signature("desc", fd=fd, dirp=out(_dirents.entries64), count=uint32),
    "readdir": Signature("desc", fd=fd, dirp=out(_dirents.one_entry)),
    # Names and links.
    "mknod": Signature("file", pathname=path, mode=file_mode, dev=new_device(1)),
    "mknodat": _relative(mode=file_mode, dev=new_device(2)),
    "link": Signature("file", oldpath=path, newpath=path),
    "linkat": Signature("desc file", **_TWO_NAMES, flags=at_flags),
    "symlink": Signature("file", target=path, linkpath=path),
    "symlinkat": Signature("desc file", target=path, newdirfd=dirfd, linkpath=path),
    "readlink": Signature("file", pathname=path, buf=_link_target, bufsiz=number),
    "readlinkat": _relative(buf=_link_target, bufsiz=number),
    "rename": Signature("file", oldpath=path, newpath=path),
    "renameat": Signature("desc file", **_TWO_NAMES),
    "renameat2": Signature("desc file", **_TWO_NAMES, flags=flags("file.rename", "RENAME_??")),
    "unlink": Signature("file", pathname=path),
    "unlinkat": _relative(flags=at_flags),
    # Sizes, permissions, owners and times.
    "truncate": Signature("file", path=path, length=number),
    "truncate64": Signature("file", path=path, length=pair(1, number)),
    "umask": Signature(mask=mode, returns=mode),
    "chmod": Signature("file", pathname=path, mode=mode),
    "fchmod": Signature("desc", fd=fd, mode=mode),
    "fchmodat": _relative(mode=mode),
    "fchmodat2": _relative(mode=mode, flags=at_flags),
    **_chown_calls("", user_id),
    **_chown_calls("32", user_id),
    "fchownat": _relative(owner=user_id, group=user_id, flags=at_flags),
    "utime": Signature("file", filename=path, times=_times.utimbuf),
    "utimes": Signature("file", filename=path, times=_times.timevals),
    "futimesat": _relative(times=_times.timevals),
    "utimensat": _relative(times=_times.timespecs, flags=at_flags),
    "utimensat_time64": _relative(times=_times.timespecs64, flags=at_flags),
    # Attributes.
    **_xattr_calls(
        "setxattr", name=string, value=_xattr.value_to_set, size=number, flags=_xattr.set_flags
    ),
    **_xattr_calls("getxattr", name=string, value=out(_xattr.value_got), size=number),
    **_xattr_calls("listxattr", list=out(_xattr.names), size=number),
    **_xattr_calls("removexattr", name=string),
    "setxattrat": _relative(at_flags=at_flags, name=string, args=_sized.xattr_to_set, size=number),
    "getxattrat": _relative(
        at_flags=at_flags, name=string, args=out(_sized.xattr_got), size=number
    ),
    "listxattrat": _relative(at_flags=at_flags, list=out(_xattr.names_at), size=number),
    "removexattrat": _relative(at_flags=at_flags, name=string),
    "file_getattr": _relative(fattr=out(_sized.file_attr), size=number, flags=at_flags),
    "file_setattr": _relative(fattr=_sized.file_attr, size=number, flags=at_flags),
    # Notification.
    "inotify_init": Signature("desc", returns=fd),
    "inotify_init1": Signature("desc", flags=flags("file.inotify_init", "IN_???"), returns=fd),
    "inotify_add_watch": Signature(
        "desc file", fd=fd, pathname=path, mask=flags("file.inotify", "IN_???")
    ),
    "inotify_rm_watch": Signature("desc", fd=fd, wd=int32),
    "fanotify_init": Signature(
        "desc", flags=_mixed.fanotify_flags, event_f_flags=open_flags, returns=fd
    ),
    "fanotify_mark": Signature(
        "desc file",
        fanotify_fd=fd,
        flags=_mark_flags,
        mask=_mark_events,
        dirfd=_mixed.fanotify_dirfd,
        pathname=path,
    ),
}

OVERRIDES = {
    "i386": {
        **_chown_calls("", _user_id16),
        "fanotify_mark": Signature(
            "desc file",
            fanotify_fd=fd,
            flags=_mark_flags,
            mask=pair(2, _mark_events),
            dirfd=at(4, _mixed.fanotify_dirfd),
            pathname=at(5, path),
        ),
    }
}
