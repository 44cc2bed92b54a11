"""statx. `stx_mask` says which members the kernel filled in."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.facts import Fills, Reads
from syscalls.families.statx import tables
from syscalls.pointers import Element, Record, out, path
from syscalls.scalars import dirfd, flags, hex_number, number, user_id
from syscalls.shared import file_tables
from syscalls.shared.dates import dated_timespec
from syscalls.shared.file_mode import file_mode
from syscalls.shared.file_values import joined_flags
from syscalls.signature import Signature
from syscalls.values import OMITTED, Struct, Upgraded, Value, to_data

mask = flags(tables.STATX_MASK, "STATX_???")
_attributes = flags(tables.STATX_ATTRIBUTES, "STATX_ATTR_???", bits=64)
_timestamp = Record(tables.statx_timestamp, dated_timespec)

_BRIEF = ("stx_mask", "stx_attributes", "stx_mode", "stx_size")
# Each member's kind, and the bits of stx_mask that mark it as valid. With none, it always is.
_MEMBERS: dict[str, tuple[Kind, tuple[str, ...]]] = {
    "stx_mask": (mask, ()),
    "stx_blksize": (number, ()),
    "stx_attributes": (_attributes, ()),
    "stx_nlink": (number, ("STATX_NLINK",)),
    "stx_uid": (user_id, ("STATX_UID",)),
    "stx_gid": (user_id, ("STATX_GID",)),
    "stx_mode": (file_mode, ("STATX_TYPE", "STATX_MODE")),
    "stx_ino": (number, ("STATX_INO",)),
    "stx_size": (number, ("STATX_SIZE",)),
    "stx_blocks": (number, ("STATX_BLOCKS",)),
    "stx_attributes_mask": (_attributes, ()),
    "stx_atime": (_timestamp, ("STATX_ATIME",)),
    "stx_btime": (_timestamp, ("STATX_BTIME",)),
    "stx_ctime": (_timestamp, ("STATX_CTIME",)),
    "stx_mtime": (_timestamp, ("STATX_MTIME",)),
    "stx_rdev_major": (number, ()),
    "stx_rdev_minor": (number, ()),
    "stx_dev_major": (number, ()),
    "stx_dev_minor": (number, ()),
    "stx_mnt_id": (hex_number, ("STATX_MNT_ID", "STATX_MNT_ID_UNIQUE")),
    "stx_dio_mem_align": (number, ("STATX_DIOALIGN",)),
    "stx_dio_offset_align": (number, ("STATX_DIOALIGN",)),
    "stx_subvol": (hex_number, ("STATX_SUBVOL",)),
    "stx_atomic_write_unit_min": (number, ("STATX_WRITE_ATOMIC",)),
    "stx_atomic_write_unit_max": (number, ("STATX_WRITE_ATOMIC",)),
    "stx_atomic_write_segments_max": (number, ("STATX_WRITE_ATOMIC",)),
    "stx_dio_read_offset_align": (number, ("STATX_DIO_READ_ALIGN",)),
    "stx_atomic_write_unit_max_opt": (number, ("STATX_WRITE_ATOMIC",)),
}


def _left_out_of_text(filled: int, attributes: int, call: Call) -> list[str]:
    """As in strace: the limits of atomic writes for a file that has none, and a unique mount id."""
    names = [] if filled & call.abi.constants(tables.STATX_MASK)["STATX_MNT_ID"] else ["stx_mnt_id"]
    if not attributes & call.abi.constants(tables.STATX_ATTRIBUTES)["STATX_ATTR_WRITE_ATOMIC"]:
        names += [name for name in _MEMBERS if name.startswith("stx_atomic_")]
    return names


class _ExtendedStatus(Element):
    def size(self, call: Call) -> int:
        return call.abi.layout(tables.statx).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        layout, bits = call.abi.layout(tables.statx), call.abi.constants(tables.STATX_MASK)
        filled = layout.member(data, "stx_mask")
        fields: dict[str, Value] = {}
        for name in _MEMBERS if call.options.whole_structs else _BRIEF:
            kind, mask_bits = _MEMBERS[name]
            if not mask_bits or any(filled & bits[bit] for bit in mask_bits):
                decode = kind.from_bytes if isinstance(kind, Element) else kind
                fields[name] = decode(layout.member(data, name), call)
        if call.options.verbose:
            for name in _left_out_of_text(filled, layout.member(data, "stx_attributes"), call):
                if name in fields:
                    fields[name] = Upgraded(fields[name], OMITTED)
        return Struct(fields, None if call.options.verbose else _BRIEF)


status = _ExtendedStatus()

_sync_type = flags(tables.STATX_SYNC)
_other_flags = flags(file_tables.AT)


def _flags(raw: int, call: Call) -> Value:
    field = call.abi.constants(tables.FIELDS)["AT_STATX_SYNC_TYPE"]
    sync_type = _sync_type(raw & field, call)
    return joined_flags(sync_type, to_data(sync_type), _other_flags(raw & ~field, call))


SIGNATURES = {
    "statx": Signature(
        "desc file fstat %stat",
        Reads(1),
        Fills(4),
        dirfd=dirfd,
        pathname=path,
        flags=_flags,
        mask=mask,
        statxbuf=out(status),
    ),
}
