"""Arguments of the ioctl requests that are common to all file systems."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.families.ioctl import tables
from syscalls.pointers import Scalar, StructOf, items, out, read_terminated
from syscalls.scalars import fd, flags, hex_number, number, omitted
from syscalls.shared.by_operation import each
from syscalls.values import Bytes, Changed, Struct, Value, address

_LABEL_SIZE = 256

_file_flags = Scalar(4, flags(tables.FILE_FLAGS, "FS_???_FL"))
_map_flags = flags(tables.MAP_FLAGS, "FIEMAP_FLAG_???")
_map_request = StructOf(
    tables.fiemap,
    {"fm_start": number, "fm_length": number, "fm_flags": _map_flags, "fm_extent_count": number},
)
_extent = StructOf(
    tables.fiemap_extent,
    dict.fromkeys(("fe_logical", "fe_physical", "fe_length"), number)
    | {"fe_flags": flags(tables.EXTENT_FLAGS, "FIEMAP_EXTENT_???")},
)
_ATTRIBUTES: dict[str, Kind] = {
    "fsx_xflags": flags(tables.EXTENDED_FLAGS, "FS_XFLAG_???"),
    "fsx_extsize": number,
    "fsx_nextents": number,
    "fsx_projid": hex_number,
    "fsx_cowextsize": number,
}
_clone_range = StructOf(
    tables.file_clone_range,
    {"src_fd": fd, "src_offset": number, "src_length": number, "dest_offset": number},
)


def _extent_map(raw: int, call: Call) -> Value:
    asked = _map_request(raw, call)

    def finish(call: Call) -> Value:
        data = None if call.error else _map_request.fetch(raw, call)
        if data is None:
            return asked
        header = call.abi.layout(tables.fiemap).unpack(data)
        mapped = header["fm_mapped_extents"]
        found = {"fm_flags": _map_flags(header["fm_flags"], call), "fm_mapped_extents": mapped}
        brief = None if call.options.verbose else tuple(found)
        if call.options.whole_structs:
            count = min(mapped, header["fm_extent_count"])
            found["fm_extents"] = items(raw + len(data), count, _extent, call)
        return Changed(asked, Struct(found, brief))

    return Later(finish, asked)


def _label(raw: int, call: Call) -> Value:
    found = read_terminated(raw, _LABEL_SIZE - 1, call)
    return address(raw) if found is None else Bytes(*found, call.options.hexadecimal)


ARGUMENTS = each(
    ("FS_IOC_GETFLAGS FS_IOC32_GETFLAGS", out(_file_flags)),
    ("FS_IOC_SETFLAGS FS_IOC32_SETFLAGS", _file_flags),
    ("FS_IOC_FSGETXATTR", out(StructOf(tables.fsxattr, _ATTRIBUTES))),
    ("FS_IOC_FSSETXATTR", StructOf(tables.fsxattr, _ATTRIBUTES | {"fsx_nextents": omitted})),
    ("FS_IOC_GETFSLABEL", out(_label)),
    ("FS_IOC_SETFSLABEL", _label),
    ("FS_IOC_FIEMAP", _extent_map),
    ("FICLONE", fd),
    ("FICLONERANGE", _clone_range),
    (
        "FITRIM",
        StructOf(tables.fstrim_range, {"start": hex_number, "len": number, "minlen": number}),
    ),
    ("FIFREEZE FITHAW", omitted),
)
