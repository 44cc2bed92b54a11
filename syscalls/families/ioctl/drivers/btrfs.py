"""Btrfs: subvolumes, devices, quotas, balancing and scrubbing."""

from __future__ import annotations

from syscalls.abi import Constants
from syscalls.call import Call, Kind
from syscalls.families.ioctl.drivers import btrfs_tables as tables
from syscalls.families.ioctl.drivers.btrfs_trees import TREE_ARGUMENTS, limit, object_id
from syscalls.families.ioctl.members import (
    Computed,
    FromBytes,
    Pair,
    Shape,
    View,
    Words,
    exchanged,
    following,
    newer,
    remarked,
    trades,
)
from syscalls.pointers import Scalar, items, out
from syscalls.scalars import enum, flags, omitted, signed
from syscalls.shared.dates import local_date
from syscalls.values import Array, CustomTextStruct, Framed, Struct, Value, address


def _flags(group: Constants, prefix: str) -> Kind:
    return flags(group, f"BTRFS_{prefix}_???", bits=64)


def _enum(group: Constants, prefix: str) -> Kind:
    return enum(group, f"BTRFS_{prefix}_???", bits=64)


def _if_set(group: Constants, prefix: str, **words: str) -> Words:
    """The words for each flag that the member `flags` has."""
    return lambda view: " ".join(
        shown for flag, shown in words.items() if view.has("flags", group, prefix + flag)
    )


_subvolume_flags = _flags(tables.SUBVOLUME_FLAGS, "SUBVOL")
_group_flags = _flags(tables.GROUP_FLAGS, "BLOCK_GROUP")
_limits = Shape(
    tables.qgroup_limit,
    "flags max_rfer max_excl rsv_rfer rsv_excl",
    flags=_flags(tables.LIMIT_FLAGS, "QGROUP_LIMIT"),
)
_inheritance = Shape(
    tables.qgroup_inherit,
    "flags num_qgroups num_ref_copies num_excl_copies lim ... qgroups",
    flags=_flags(tables.INHERIT_FLAGS, "QGROUP_INHERIT"),
    lim=_limits,
    qgroups=following("qgroups", Scalar(8), "num_qgroups"),
)
_subvolume = Shape(
    tables.vol_args_v2,
    "fd:fd flags",
    _if_set(tables.SUBVOLUME_FLAGS, "BTRFS_SUBVOL_", QGROUP_INHERIT="size qgroup_inherit"),
    "name:text",
    flags=_subvolume_flags,
    qgroup_inherit=_inheritance,
)
_defragment = Shape(
    tables.defrag_range_args,
    "start len flags extent_thresh compress_type",
    len=limit,
    flags=_flags(tables.DEFRAG_FLAGS, "DEFRAG_RANGE"),
    compress_type=_enum(tables.COMPRESSIONS, "COMPRESS"),
)
_space = Shape(
    tables.space_info,
    "flags total_bytes used_bytes",
    flags=_flags(tables.GROUP_FLAGS, "SPACE_INFO"),
)


def _spaces(view: View) -> Value:
    """With no slots, the kernel only counts."""
    return items(
        view.address_of("spaces"), min(view["total_spaces"], view["space_slots"]), _space, view.call
    )


_progress = Shape(
    tables.scrub_progress,
    """data_extents_scrubbed tree_extents_scrubbed data_bytes_scrubbed tree_bytes_scrubbed
    read_errors csum_errors verify_errors no_csum csum_discards super_errors malloc_errors
    uncorrectable_errors corrected_errors last_physical unverified_errors""",
)
_scrub = Shape(
    tables.scrub_args,
    "devid:dev start end flags",
    end=limit,
    flags=_flags(tables.SCRUB_FLAGS, "SCRUB"),
    progress=_progress,
)
_file_system = Shape(
    tables.fs_info_args,
    "max_id num_devices fsid:uuid nodesize sectorsize clone_alignment",
    _if_set(tables.INFO_FLAGS, "BTRFS_FS_INFO_FLAG_", CSUM_INFO="csum_type csum_size"),
    "flags",
    _if_set(
        tables.INFO_FLAGS,
        "BTRFS_FS_INFO_FLAG_",
        GENERATION="generation",
        METADATA_UUID="metadata_uuid:uuid",
    ),
    csum_type=_enum(tables.CHECKSUMS, "CSUM_TYPE"),
    flags=_flags(tables.INFO_FLAGS, "FS_INFO_FLAG"),
)
_filter = Shape(
    tables.balance_filter,
    "profiles usage:limit devid:dev pstart:limit pend:limit vstart:limit vend:limit target:limit",
    "flags",
    profiles=_group_flags,
    limit=limit,
    flags=_flags(tables.BALANCE_FILTERS, "BALANCE_ARGS"),
)
_filters = _if_set(
    tables.BALANCE_FLAGS,
    "BTRFS_BALANCE_",
    DATA="data:filter",
    METADATA="meta:filter",
    SYSTEM="sys:filter",
)
_balance = Shape(
    tables.balance_args,
    "flags state",
    _filters,
    flags=_flags(tables.BALANCE_FLAGS, "BALANCE"),
    state=_flags(tables.BALANCE_STATES, "BALANCE_STATE"),
    filter=_filter,
)


def _moment(data: bytes, call: Call) -> Value:
    view = View(tables.timespec, data, call)
    return remarked(
        Struct({"sec": view["sec"], "nsec": view["nsec"]}),
        local_date(signed(view["sec"], 64), view["nsec"]),
    )


def _clone_sources(view: View) -> Value:
    if not view.call.options.verbose:
        return address(view["clone_sources"])
    return items(
        view["clone_sources"], view["clone_sources_count"], Scalar(8, object_id), view.call
    )


_received = Shape(
    tables.received_subvol_args, "uuid:uuid stransid stime:moment flags", moment=FromBytes(_moment)
)
_send = Shape(
    tables.send_args,
    "send_fd:fd clone_sources_count clone_sources parent_root flags",
    clone_sources=Computed(_clone_sources),
    parent_root=object_id,
    flags=_flags(tables.SEND_FLAGS, "SEND_FLAG"),
)
_statistics = Shape(
    tables.get_dev_stats,
    "devid:dev nr_items flags",
    flags=_flags(tables.STATISTICS_FLAGS, "DEV_STATS"),
)
_statistic = enum(tables.STATISTICS, decimal=True)


def _error_counts(raw: int, call: Call) -> Value:
    view = _statistics.view(raw, call)
    if view is None:
        return address(raw)
    data = view["values"][: 8 * view["nr_items"]]
    counts = [int.from_bytes(data[at : at + 8], "little") for at in range(0, len(data), 8)]
    named = [Framed(f"[{_statistic(index, call)}]=", count) for index, count in enumerate(counts)]
    values = Array(named, len(counts) < view["nr_items"])
    fields = _statistics.showing("nr_items flags").show(view).fields
    return CustomTextStruct({**fields, "values": values}, member_texts={"values": str(values)})


def _per_mille(raw: int, call: Call) -> Value:
    return remarked(raw, f"{raw // 10}.{raw % 10}%" if raw <= 1000 else "")


def _for_command(name: str, words: str) -> Words:
    return lambda view: words * view.name("cmd", tables.REPLACE_COMMANDS).endswith(name)


_replacement = Shape(
    tables.dev_replace_args,
    "cmd",
    _for_command("START", "start"),
    cmd=_enum(tables.REPLACE_COMMANDS, "IOCTL_DEV_REPLACE_CMD"),
    result=_enum(tables.REPLACE_RESULTS, "IOCTL_DEV_REPLACE_RESULT"),
    start=Shape(
        tables.dev_replace_start_params,
        "srcdevid:dev cont_reading_from_srcdev_mode:mode srcdev_name:text tgtdev_name:text",
        mode=_enum(tables.REPLACE_MODES, "IOCTL_DEV_REPLACE_CONT_READING_FROM_SRCDEV_MODE"),
    ),
    status=Shape(
        tables.dev_replace_status_params,
        "replace_state progress_1000 time_started:date time_stopped:date",
        "num_write_errors num_uncorrectable_read_errors",
        replace_state=_enum(tables.REPLACE_STATES, "IOCTL_DEV_REPLACE_STATE"),
        progress_1000=_per_mille,
        date=lambda raw, call: remarked(raw, local_date(signed(raw, 64))),
    ),
)
_features = Shape(
    tables.feature_flags,
    "compat_flags compat_ro_flags incompat_flags",
    compat_flags=_flags(tables.COMPAT, "FEATURE_COMPAT"),
    compat_ro_flags=_flags(tables.COMPAT_RO, "FEATURE_COMPAT_RO"),
    incompat_flags=_flags(tables.INCOMPAT, "FEATURE_INCOMPAT"),
)


def _supported_features(raw: int, call: Call) -> Value:
    meanings, size = ("supported", "safe to set", "safe to clear"), _features.size(call)
    data = call.read(raw, len(meanings) * size) if raw else b""
    if len(data) < len(meanings) * size:
        return address(raw)
    return Array(
        [
            remarked(_features.from_bytes(data[index * size :], call), meaning)
            for index, meaning in enumerate(meanings)
        ]
    )


_bare_flags = FromBytes(Scalar(8, _subvolume_flags).from_bytes, 8)
_volume = Shape(tables.vol_args, "fd:fd name:text")
_rescan = Shape(tables.quota_rescan_args, "flags")
_ARGUMENTS = (
    ("SNAP_CREATE SNAP_DESTROY SUBVOL_CREATE RESIZE", _volume),
    ("SCAN_DEV FORGET_DEV ADD_DEV RM_DEV DEVICES_READY", _volume),
    ("SNAP_CREATE_V2 SUBVOL_CREATE_V2", trades(_subvolume, "transid")),
    ("SUBVOL_GETFLAGS", out(_bare_flags)),
    ("SUBVOL_SETFLAGS", _bare_flags),
    ("DEFAULT_SUBVOL WAIT_SYNC", Scalar(8)),
    ("START_SYNC", out(Scalar(8))),
    ("DEFRAG TRANS_START TRANS_END SYNC BALANCE SCRUB_CANCEL QUOTA_RESCAN_WAIT", omitted),
    ("DEFRAG_RANGE", _defragment),
    (
        "SPACE_INFO",
        trades(
            Shape(tables.space_args, "space_slots", spaces=Computed(_spaces)),
            "total_spaces ... spaces",
        ),
    ),
    ("SCRUB", trades(_scrub, "progress")),
    ("SCRUB_PROGRESS", trades(_scrub.showing("devid:dev"), "progress")),
    (
        "DEV_INFO",
        trades(
            Shape(tables.dev_info_args, "devid:dev uuid:uuid?"),
            "uuid:uuid? bytes_used total_bytes path:text",
        ),
    ),
    ("FS_INFO", out(_file_system)),
    ("BALANCE_V2", exchanged(_balance.showing("flags", _filters), _balance)),
    ("BALANCE_PROGRESS", out(_balance)),
    ("BALANCE_CTL", enum(tables.BALANCE_COMMANDS, "BTRFS_BALANCE_CTL_???")),
    ("SET_RECEIVED_SUBVOL", trades(_received, "rtransid rtime:moment")),
    ("SEND", _send),
    (
        "QUOTA_CTL",
        Shape(tables.quota_ctl_args, "cmd", cmd=_enum(tables.QUOTA_COMMANDS, "QUOTA_CTL")),
    ),
    ("QGROUP_ASSIGN", Shape(tables.qgroup_assign_args, "assign src dst")),
    ("QGROUP_CREATE", Shape(tables.qgroup_create_args, "create qgroupid")),
    ("QGROUP_LIMIT", out(Shape(tables.qgroup_limit_args, "qgroupid lim", lim=_limits))),
    ("QUOTA_RESCAN", _rescan),
    ("QUOTA_RESCAN_STATUS", out(_rescan.showing("flags progress", progress=object_id))),
    ("GET_DEV_STATS", exchanged(_statistics, _error_counts)),
    ("DEV_REPLACE", trades(_replacement, "result", _for_command("STATUS", "status"))),
    ("GET_FEATURES", out(_features)),
    ("GET_SUPPORTED_FEATURES", out(_supported_features)),
    ("SET_FEATURES", Pair(_features)),
)
ARGUMENTS = TREE_ARGUMENTS | newer(
    *((f"BTRFS_IOC_{name}", kind) for names, kind in _ARGUMENTS for name in names.split())
)
