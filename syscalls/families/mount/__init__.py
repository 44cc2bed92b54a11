"""Creating, changing and querying mounts."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.families.mount import tables
from syscalls.pointers import Scalar, array, in_hexadecimal, out, path, returned, sized, string
from syscalls.scalars import dirfd, enum, fd, flags, hex_number, int32, number, pointer
from syscalls.shared.bits import flag_terms, join_terms
from syscalls.shared.by_operation import by_command, each
from syscalls.shared.versioned import members_within, read_versioned, versioned
from syscalls.signature import Signature
from syscalls.values import Struct, Value, address

_WITHOUT_DATA = ("MS_BIND", "MS_MOVE", "MS_UNBINDABLE", "MS_PRIVATE", "MS_SLAVE", "MS_SHARED")

_flags = flags(tables.FLAGS, "MS_???", bits=64)
_parts = flags(tables.STATMOUNT_MASK, "STATMOUNT_???", bits=64)
_attributes = flags(tables.ATTRIBUTES, "MOUNT_ATTR_???", bits=64)


def _without_magic(bits: int, call: Call) -> int:
    """Before Linux 2.4, mount required MS_MGC_VAL in the top 16 bits. It is still accepted."""
    magic = call.abi.constants(tables.MAGIC)
    marked = bits & magic["MS_MGC_MSK"] == magic["MS_MGC_VAL"]
    return bits ^ magic["MS_MGC_VAL"] if marked else bits


def mount_flags(raw: int, call: Call) -> Value:
    bits = _without_magic(raw, call)
    if bits == raw:
        return _flags(raw, call)
    return join_terms(["MS_MGC_VAL", *flag_terms(tables.FLAGS, bits, call)])


def _has_any(names: tuple[str, ...], call: Call) -> bool:
    known = call.abi.constants(tables.FLAGS)
    return any(_without_magic(call.raw[3], call) & known[name] for name in names)


def filesystem_type(raw: int, call: Call) -> Value:
    """Only a new mount has a type; for the others, the pointer may be anything."""
    return (pointer if _has_any(("MS_REMOUNT", *_WITHOUT_DATA), call) else string)(raw, call)


def mount_data(raw: int, call: Call) -> Value:
    ignored = _has_any(_WITHOUT_DATA, call) and not _has_any(("MS_REMOUNT",), call)
    return (pointer if ignored else string)(raw, call)


def _blob(raw: int, call: Call) -> Value:
    size = int32(call.raw[4], call)
    return address(raw) if size < 0 else in_hexadecimal(sized(raw, size, call))


def _by_command(otherwise: Kind, *groups: tuple[str, Kind]) -> Kind:
    kinds = {f"FSCONFIG_SET_{name}": kind for name, kind in each(*groups).items()}
    return by_command(1, tables.FSCONFIG, kinds, otherwise)


config_key = _by_command(pointer, ("FLAG STRING BINARY PATH PATH_EMPTY FD", string))
config_value = _by_command(
    pointer, ("STRING", string), ("BINARY", _blob), ("PATH PATH_EMPTY", path)
)
config_aux = _by_command(int32, ("PATH PATH_EMPTY", dirfd), ("FD", fd))


def _namespace_fd(raw: int, call: Call) -> Value:
    """`userns_fd` is a descriptor only with MOUNT_ATTR_IDMAP."""
    layout = call.abi.layout(tables.mount_attr)
    given = layout.unpack(call.read(call.raw[3], layout.size))
    mapping = call.abi.constants(tables.ATTRIBUTES)["MOUNT_ATTR_IDMAP"]
    used = (given["attr_set"] | given["attr_clr"]) & mapping
    return fd(raw, call) if used and not raw >> 31 else raw


attribute_changes = versioned(
    tables.mount_attr,
    {
        "attr_set": _attributes,
        "attr_clr": _attributes,
        "propagation": enum(tables.PROPAGATION, "MS_???", 64),
        "userns_fd": _namespace_fd,
    },
    size_index=4,
    smallest=32,
)


def _request(parameter: Kind) -> Kind:
    members = {"size": number, "mnt_id": hex_number, "param": parameter, "mnt_ns_id": hex_number}
    return versioned(tables.mnt_id_req, members, size_index=None, smallest=24)


status_request = _request(_parts)
list_request = _request(hex_number)

# The members of `struct statmount` that each bit of its mask marks as valid.
_NUMBERS: dict[str, dict[str, Kind]] = {
    "SB_BASIC": each(
        ("sb_dev_major sb_dev_minor", number), ("sb_magic", hex_number), ("sb_flags", _flags)
    ),
    "MNT_BASIC": each(
        ("mnt_id mnt_parent_id mnt_id_old mnt_parent_id_old", hex_number),
        ("mnt_attr", _attributes),
        ("mnt_propagation", _flags),
        ("mnt_peer_group mnt_master", hex_number),
    ),
    "PROPAGATE_FROM": {"propagate_from": hex_number},
    "MNT_NS_ID": {"mnt_ns_id": hex_number},
    "SUPPORTED_MASK": {"supported_mask": _parts},
}
_STRINGS: dict[str, Kind] = {
    **each(("fs_type fs_subtype mnt_opts", string)),
    **each(("mnt_root mnt_point sb_source", path)),
}


def status(raw: int, call: Call) -> Value:
    data = read_versioned(raw, call.raw[2], tables.statmount, call)
    if data is None:
        return address(raw)
    layout = call.abi.layout(tables.statmount)
    present = flag_terms(tables.STATMOUNT_MASK, layout.member(data, "mask"), call)
    members: dict[str, Kind] = {"size": number, "mask": _parts}
    for part in present:
        members |= _NUMBERS.get(part.removeprefix("STATMOUNT_"), {})
    fields = members_within(data, tables.statmount, members, call)
    for name, kind in _STRINGS.items():
        if f"STATMOUNT_{name.upper()}" in present:
            fields[name] = kind(raw + layout.size + layout.member(data, name), call)
    return Struct(fields)


_tree_flags = flags(tables.OPEN_TREE, "OPEN_TREE_???")


SIGNATURES = {
    "mount": Signature(
        "file",
        source=path,
        target=path,
        filesystemtype=filesystem_type,
        mountflags=mount_flags,
        data=mount_data,
    ),
    "umount": Signature("file", target=path),
    "umount2": Signature("file", target=path, flags=flags(tables.UNMOUNT, "MNT_???")),
    "chroot": Signature("file", path=path),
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
        attr_flags=flags(tables.ATTRIBUTES, "MOUNT_ATTR_???"),
        returns=fd,
    ),
    "statmount": Signature(
        req=status_request,
        smbuf=out(status),
        bufsize=number,
        flags=flags(tables.STATMOUNT, "STATMOUNT_???"),
    ),
    "listmount": Signature(
        req=list_request,
        mnt_ids=out(array(Scalar(8, hex_number), returned)),
        nr_mnt_ids=number,
        flags=flags(tables.LISTMOUNT, "LISTMOUNT_???"),
    ),
}
