"""Arguments of the calls that make, change and describe mounts."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.kinds.bits import flag_terms, joined
from syscalls.kinds.by_operation import each, selected
from syscalls.kinds.machine import in_hexadecimal
from syscalls.kinds.versioned import members_within, read_versioned, versioned
from syscalls.pointers import path, sized, string
from syscalls.scalars import dirfd, enum, fd, flags, hex_number, int32, number, pointer
from syscalls.values import Struct, Value, address

_WITHOUT_DATA = ("MS_BIND", "MS_MOVE", "MS_UNBINDABLE", "MS_PRIVATE", "MS_SLAVE", "MS_SHARED")

_flags = flags("mount.flags", "MS_???", bits=64)
_parts = flags("mount.statmount_mask", "STATMOUNT_???", bits=64)
_attributes = flags("mount.attributes", "MOUNT_ATTR_???", bits=64)


def _without_magic(bits: int, call: Call) -> int:
    """Programs from before Linux 2.4 mark the upper half of the flags."""
    magic = call.abi.constants("mount.magic")
    marked = bits & magic["MS_MGC_MSK"] == magic["MS_MGC_VAL"]
    return bits ^ magic["MS_MGC_VAL"] if marked else bits


def mount_flags(raw: int, call: Call) -> Value:
    bits = _without_magic(raw, call)
    if bits == raw:
        return _flags(raw, call)
    return joined(["MS_MGC_VAL", *flag_terms("mount.flags", bits, call)])


def _has_any(names: tuple[str, ...], call: Call) -> bool:
    known = call.abi.constants("mount.flags")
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
    return selected(1, "mount.fsconfig", kinds, otherwise)


config_key = _by_command(pointer, ("FLAG STRING BINARY PATH PATH_EMPTY FD", string))
config_value = _by_command(
    pointer, ("STRING", string), ("BINARY", _blob), ("PATH PATH_EMPTY", path)
)
config_aux = _by_command(int32, ("PATH PATH_EMPTY", dirfd), ("FD", fd))


def _namespace_fd(raw: int, call: Call) -> Value:
    """A descriptor only in a request to map ids."""
    layout = call.abi.layout("mount.mount_attr")
    given = layout.unpack(call.read(call.raw[3], layout.size))
    mapping = call.abi.constants("mount.attributes")["MOUNT_ATTR_IDMAP"]
    used = (given["attr_set"] | given["attr_clr"]) & mapping
    return fd(raw, call) if used and not raw >> 31 else raw


attribute_changes = versioned(
    "mount.mount_attr",
    {
        "attr_set": _attributes,
        "attr_clr": _attributes,
        "propagation": enum("mount.propagation", "MS_???", 64),
        "userns_fd": _namespace_fd,
    },
    size_index=4,
    smallest=32,
)


def _request(parameter: Kind) -> Kind:
    members = {"size": number, "mnt_id": hex_number, "param": parameter, "mnt_ns_id": hex_number}
    return versioned("mount.mnt_id_req", members, size_index=None, smallest=24)


status_request = _request(_parts)
list_request = _request(hex_number)

# The members of `struct statmount` that each bit of its mask vouches for.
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
    data = read_versioned(raw, call.raw[2], "mount.statmount", call)
    if data is None:
        return address(raw)
    layout = call.abi.layout("mount.statmount")
    present = flag_terms("mount.statmount_mask", layout.member(data, "mask"), call)
    members: dict[str, Kind] = {"size": number, "mask": _parts}
    for part in present:
        members |= _NUMBERS.get(part.removeprefix("STATMOUNT_"), {})
    fields = members_within(data, "mount.statmount", members, call)
    for name, kind in _STRINGS.items():
        if f"STATMOUNT_{name.upper()}" in present:
            fields[name] = kind(raw + layout.size + layout.member(data, name), call)
    return Struct(fields)
