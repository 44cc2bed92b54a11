"""statmount and listmount."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.families.mount import tables
from syscalls.pointers import Scalar, item_limit, out
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import fd, flags, hex_number, number, styled
from syscalls.shared.by_operation import each
from syscalls.shared.file_systems import file_system_type
from syscalls.shared.file_values import Reworded, filled_array
from syscalls.signature import Signature
from syscalls.values import (
    OMITTED,
    Array,
    Bytes,
    CustomTextStruct,
    Shown,
    Struct,
    Upgraded,
    Value,
    address,
    hexadecimal,
)

# The kernel refuses a larger request.
_MAX_REQUEST = 4096
# Bounds the read. The strings of a mount, with the many layers of an overlay, are far smaller.
_MAX_STRINGS = 1 << 20
_MISSING = Shown("???", None)

_parts = flags(tables.STATMOUNT_MASK, "STATMOUNT_???", bits=64)


def _listed_mount(raw: int, call: Call) -> Value:
    is_root = raw == call.abi.constants(tables.SPECIAL_IDS)["LSMT_ROOT"] % (1 << 64)
    return styled(Shown("LSMT_ROOT", raw), hex(raw), call) if is_root else hexadecimal(raw)


def _namespace_fd(raw: int, call: Call) -> Value:
    """Zero stands for none, so `-P` must not take it for standard input."""
    return fd(raw, call) if raw else Reworded(str(fd(raw, call)), raw)


def _request_fd(raw: int, call: Call) -> Value:
    by_descriptor = call.raw[3] & call.abi.constants(tables.STATMOUNT)["STATMOUNT_BY_FD"]
    return (fd if by_descriptor else _namespace_fd)(raw, call)


def _with_extension(fields: dict[str, Value], data: bytes, size: int, call: Call) -> Value:
    """The members of a request, and any bytes that a later version of it has."""
    known, limit = call.abi.layout(tables.mnt_id_req).size, call.options.string_limit
    rest = data[known:]
    if len(data) < size:
        return CustomTextStruct({**fields, "extension": OMITTED}, member_texts={"extension": "???"})
    if not any(rest):
        return Struct(fields)
    extension = Bytes(rest[:limit], len(rest) > limit, HEX_ALWAYS)
    text = f"/* bytes {known}..{size - 1} */ {extension}"
    return CustomTextStruct({**fields, "extension": extension}, member_texts={"extension": text})


def _request(**members: Kind) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        layout = call.abi.layout(tables.mnt_id_req)
        size_width = layout.fields["size"][1]
        data = call.read(raw, size_width) if raw else b""
        if len(data) < size_width:
            return address(raw)
        size = layout.member(data, "size")
        fields: dict[str, Value] = {"size": size}
        if size < call.abi.constants(tables.REQUEST_SIZES)["MNT_ID_REQ_SIZE_VER0"]:
            return Upgraded(address(raw), Struct(fields))
        size = min(size, _MAX_REQUEST)
        data = call.read(raw, size)
        if len(data) < min(size, layout.size):
            return Upgraded(address(raw), _with_extension(fields, data, size, call))
        for name, kind in members.items():
            if sum(layout.fields[name][:2]) <= size:
                fields[name] = kind(layout.member(data, name), call)
        return _with_extension(fields, data, size, call)

    return decode


def _magic(raw: int, call: Call) -> Value:
    return Reworded(str(file_system_type(raw, call)), raw)


# The members of `struct statmount` that each bit of its mask marks as valid. Those without a
# kind are offsets into the strings that follow the struct.
_MEMBERS: dict[str, dict[str, Kind | None]] = {
    "SB_BASIC": {
        **each(("sb_dev_major sb_dev_minor", number)),
        "sb_magic": _magic,
        "sb_flags": flags(tables.SUPERBLOCK, "MS_???"),
    },
    "MNT_BASIC": {
        **each(("mnt_id mnt_parent_id mnt_id_old mnt_parent_id_old", hex_number)),
        "mnt_attr": flags(tables.ATTRIBUTES, "MOUNT_ATTR_???", bits=64),
        "mnt_propagation": flags(tables.PROPAGATION, "MS_???", bits=64),
        **each(("mnt_peer_group mnt_master", hex_number)),
    },
    "PROPAGATE_FROM": {"propagate_from": hex_number},
    "MNT_ROOT": {"mnt_root": None},
    "MNT_POINT": {"mnt_point": None},
    "FS_TYPE": {"fs_type": None},
    "MNT_NS_ID": {"mnt_ns_id": hex_number},
    "MNT_OPTS": {"mnt_opts": None},
    "FS_SUBTYPE": {"fs_subtype": None},
    "SB_SOURCE": {"sb_source": None},
    "OPT_ARRAY": {"opt_num": number, "opt_array": None},
    "OPT_SEC_ARRAY": {"opt_sec_num": number, "opt_sec_array": None},
    "SUPPORTED_MASK": {"supported_mask": _parts},
    "MNT_UIDMAP": {"mnt_uidmap_num": number, "mnt_uidmap": None},
    "MNT_GIDMAP": {"mnt_gidmap_num": number, "mnt_gidmap": None},
}
# The arrays of strings, and the members that have their lengths.
_LENGTHS = {
    "opt_array": "opt_num",
    "opt_sec_array": "opt_sec_num",
    "mnt_uidmap": "mnt_uidmap_num",
    "mnt_gidmap": "mnt_gidmap_num",
}


def _string_at(strings: bytes, offset: int, call: Call) -> Bytes:
    end = strings.find(0, offset)
    return Bytes(strings[offset:end], end < 0, call.options.hexadecimal)


def _string_array(strings: bytes, offset: int, count: int, call: Call) -> Value:
    found: list[Value] = []
    while len(found) < min(count, item_limit(call)):
        if offset >= len(strings):
            return Reworded(str(Array([*found, _MISSING])), Array(found, truncated=True))
        found.append(text := _string_at(strings, offset, call))
        offset += len(text.content) + 1
    return Array(found, len(found) < count)


def _status(raw: int, call: Call) -> Value:
    layout, room = call.abi.layout(tables.statmount), call.raw[2]
    wanted = min(room, layout.size)
    data = call.read(raw, wanted) if raw and room else b""
    if len(data) < max(wanted, layout.fields["size"][1]):
        return address(raw)
    given, bits = layout.unpack(data), call.abi.constants(tables.STATMOUNT_MASK)
    kinds: dict[str, Kind | None] = {"size": number, "mask": _parts}
    for part, members in _MEMBERS.items():
        if given["mask"] & bits[f"STATMOUNT_{part}"]:
            kinds |= members
    length = min(given["size"] - layout.size, _MAX_STRINGS) if given["size"] <= room else 0
    strings = call.read(raw + layout.size, length) if length > 0 else b""
    if len(strings) < length:
        strings = b""
    fields: dict[str, Value] = {}
    for name, field in layout.fields.items():
        if name not in kinds or field[0] + field[1] > room:
            continue
        kind, member = kinds[name], given[name]
        if kind:
            fields[name] = kind(member, call)
        elif member >= len(strings):
            fields[name] = Shown(str(hexadecimal(member)), hex(member))
        elif name in _LENGTHS:
            fields[name] = _string_array(strings, member, given[_LENGTHS[name]], call)
        else:
            fields[name] = _string_at(strings, member, call)
    return Struct(fields)


SIGNATURES = {
    "statmount": Signature(
        req=_request(mnt_ns_fd=_request_fd, mnt_id=hex_number, param=_parts, mnt_ns_id=hex_number),
        smbuf=out(_status),
        bufsize=number,
        flags=flags(tables.STATMOUNT, "STATMOUNT_???"),
    ),
    "listmount": Signature(
        req=_request(
            mnt_ns_fd=_namespace_fd, mnt_id=_listed_mount, param=hex_number, mnt_ns_id=hex_number
        ),
        mnt_ids=filled_array(Scalar(8, hex_number), 2, lambda call: min(call.result, call.raw[2])),
        nr_mnt_ids=number,
        flags=flags(tables.LISTMOUNT, "LISTMOUNT_???"),
    ),
}
