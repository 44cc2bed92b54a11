"""Creating, changing and querying mounts."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.facts import Reads
from syscalls.families.mount import queries, tables
from syscalls.pointers import in_hexadecimal, path, sized, string
from syscalls.scalars import dirfd, enum, fd, flags, int32, number, pointer, styled
from syscalls.shared.by_operation import by_command, each
from syscalls.shared.file_values import joined_flags, path_from, path_text
from syscalls.shared.versioned import extensible_struct
from syscalls.signature import Signature
from syscalls.values import Bytes, Path, Value, address, symbol

_WITHOUT_DATA = ("MS_BIND", "MS_MOVE", "MS_UNBINDABLE", "MS_PRIVATE", "MS_SLAVE", "MS_SHARED")
# fsconfig refuses a larger value unread.
_MAX_BLOB = 1 << 20

_flags = flags(tables.FLAGS, "MS_???", bits=64)
_propagation = enum(tables.PROPAGATION, "MS_???", 64)
_attributes = flags(tables.ATTRIBUTES, "MOUNT_ATTR_???", bits=64)


def _without_magic(bits: int, call: Call) -> int:
    """Before Linux 2.4, mount required MS_MGC_VAL in the top 16 bits. It is still accepted."""
    magic = call.abi.constants(tables.MAGIC)
    marked = bits & magic["MS_MGC_MSK"] == magic["MS_MGC_VAL"]
    return bits & 0xFFFFFFFF & ~magic["MS_MGC_MSK"] if marked else bits


def mount_flags(raw: int, call: Call) -> Value:
    bits = _without_magic(raw, call)
    if bits == raw:
        return _flags(raw, call)
    magic = styled(symbol("MS_MGC_VAL"), hex(raw & 0xFFFFFFFF ^ bits), call)
    return joined_flags(magic, ["MS_MGC_VAL"], _flags(bits, call))


def _has_any(names: tuple[str, ...], call: Call) -> bool:
    known = call.abi.constants(tables.FLAGS)
    return any(_without_magic(call.raw[3], call) & known[name] for name in names)


def mount_source(raw: int, call: Call) -> Value:
    """The file to bind or move, or a device. A word such as `tmpfs` is only a label."""
    if _has_any(("MS_BIND", "MS_MOVE"), call) and not _has_any(("MS_REMOUNT",), call):
        return path(raw, call)
    text = path_text(raw, call)
    is_new = not _has_any(("MS_REMOUNT", *_WITHOUT_DATA), call)
    if is_new and isinstance(text, Bytes) and b"/" in text.content:
        return Path(text.content, text.truncated, text.hexadecimal)
    return text


def filesystem_type(raw: int, call: Call) -> Value:
    """Only a new mount has a type; for the others, the pointer may be anything."""
    return (pointer if _has_any(("MS_REMOUNT", *_WITHOUT_DATA), call) else string)(raw, call)


def mount_data(raw: int, call: Call) -> Value:
    ignored = _has_any(_WITHOUT_DATA, call) and not _has_any(("MS_REMOUNT",), call)
    return (pointer if ignored else string)(raw, call)


def _blob(raw: int, call: Call) -> Value:
    size = int32(call.raw[4], call)
    return in_hexadecimal(sized(raw, size, call)) if 0 <= size <= _MAX_BLOB else address(raw)


def _by_command(otherwise: Kind, *groups: tuple[str, Kind]) -> Kind:
    kinds = {f"FSCONFIG_SET_{name}": kind for name, kind in each(*groups).items()}
    return by_command(1, tables.FSCONFIG, kinds, otherwise)


config_key = _by_command(pointer, ("FLAG STRING BINARY PATH PATH_EMPTY FD", string))
config_value = _by_command(
    pointer, ("STRING", string), ("BINARY", _blob), ("PATH PATH_EMPTY", path_from(4))
)
config_aux = _by_command(int32, ("PATH PATH_EMPTY", dirfd), ("FD", fd))


def _attribute_changes(members: Fields, call: Call) -> dict[str, Value]:
    mapping = call.abi.constants(tables.ATTRIBUTES)["MOUNT_ATTR_IDMAP"]
    namespace = members["userns_fd"]
    is_descriptor = (members["attr_set"] | members["attr_clr"]) & mapping and not namespace >> 31
    return {
        "attr_set": _attributes(members["attr_set"], call),
        "attr_clr": _attributes(members["attr_clr"], call),
        "propagation": _propagation(members["propagation"], call),
        "userns_fd": fd(namespace, call) if is_descriptor else namespace,
    }


attribute_changes = extensible_struct(tables.mount_attr, 4, _attribute_changes)
_tree_flags = flags(tables.OPEN_TREE, "OPEN_TREE_???")


SIGNATURES = {
    "mount": Signature(
        "file",
        source=mount_source,
        target=path,
        filesystemtype=filesystem_type,
        mountflags=mount_flags,
        data=mount_data,
    ),
    "umount": Signature("file", target=path),
    "umount2": Signature("file", target=path, flags=flags(tables.UNMOUNT, "MNT_???")),
    "chroot": Signature("file", Reads(0), path=path),
    "pivot_root": Signature("file", new_root=path, put_old=path),
    "open_tree": Signature("desc file", dirfd=dirfd, path=path, flags=_tree_flags, returns=fd),
    "open_tree_attr": Signature(
        "desc file",
        dirfd=dirfd,
        path=path,
        flags=_tree_flags,
        attr=attribute_changes,
        size=number,
        returns=fd,
    ),
    "move_mount": Signature(
        "desc file",
        from_dirfd=dirfd,
        from_path=path,
        to_dirfd=dirfd,
        to_path=path,
        flags=flags(tables.MOVE, "MOVE_MOUNT_???"),
    ),
    "mount_setattr": Signature(
        "desc file",
        dirfd=dirfd,
        pathname=path,
        flags=flags(tables.LOOKUP, "AT_???"),
        attr=attribute_changes,
        size=number,
    ),
    "fsopen": Signature(
        "desc", fsname=string, flags=flags(tables.FSOPEN, "FSOPEN_???"), returns=fd
    ),
    "fspick": Signature(
        "desc file", dirfd=dirfd, path=path, flags=flags(tables.FSPICK, "FSPICK_???"), returns=fd
    ),
    "fsconfig": Signature(
        "desc file",
        fd=fd,
        cmd=enum(tables.FSCONFIG, "FSCONFIG_???"),
        key=config_key,
        value=config_value,
        aux=config_aux,
    ),
    "fsmount": Signature(
        "desc",
        fsfd=fd,
        flags=flags(tables.FSMOUNT, "FSMOUNT_???"),
        attr_flags=flags(tables.NEW_ATTRIBUTES, "MOUNT_ATTR_???"),
        returns=fd,
    ),
    **queries.SIGNATURES,
}
