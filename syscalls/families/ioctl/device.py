"""Arguments of the ioctl requests of devices, namespaces, perf events and userfaultfd."""

from __future__ import annotations

from syscalls.call import Call, Later
from syscalls.families.ioctl import device_tables
from syscalls.pointers import Chars, Scalar, StructOf, array, out, string
from syscalls.scalars import enum, fd, flags, hex_number, int32, number, omitted, user_id
from syscalls.shared.bits import bit_numbers
from syscalls.shared.by_operation import each
from syscalls.shared.explained_result import explained
from syscalls.shared.in_out_struct import in_out_struct
from syscalls.values import CustomTextStruct, Struct, Value

_integer = Scalar(4, int32)
_namespace_type = enum(device_tables.NAMESPACE_TYPES)
_geometry = StructOf(
    device_tables.hd_geometry, dict.fromkeys(("heads", "sectors", "cylinders", "start"), number)
)
_loop = StructOf(
    device_tables.loop_info64,
    each(
        ("lo_device lo_inode lo_rdevice", number),
        ("lo_offset", hex_number),
        ("lo_sizelimit lo_number", number),
        ("lo_flags", flags(device_tables.LOOP_FLAGS, "LO_FLAGS_???")),
        ("lo_file_name", Chars()),
    ),
    ("lo_offset", "lo_number", "lo_flags", "lo_file_name"),
)
_DATE = ("tm_sec", "tm_min", "tm_hour", "tm_mday", "tm_mon", "tm_year")
_clock_time = StructOf(
    device_tables.rtc_time, dict.fromkeys((*_DATE, "tm_wday", "tm_yday", "tm_isdst"), number), _DATE
)
_console_mode = enum(device_tables.CONSOLE_MODES, "KD_???")
_uffd_range = StructOf(device_tables.uffdio_range, {"start": hex_number, "len": hex_number})
_uffd_ioctls = bit_numbers(device_tables.UFFD_IOCTLS, "_UFFDIO_???")
_uffd_features = flags(device_tables.UFFD_FEATURES, "UFFD_FEATURE_???", bits=64)
_uffd_api_struct = StructOf(
    device_tables.uffdio_api,
    {"api": hex_number, "features": _uffd_features, "ioctls": _uffd_ioctls},
)


_register_mode = flags(device_tables.REGISTER_MODES, "UFFDIO_REGISTER_???", bits=64)
_copy_mode = flags(device_tables.COPY_MODES, "UFFDIO_COPY_???", bits=64)
_zeropage_mode = flags(device_tables.ZEROPAGE_MODES, "UFFDIO_ZEROPAGE_???", bits=64)


def _uffdio_api(raw: int, call: Call) -> Value:
    """UFFDIO_API: the kernel overwrites the requested features with all that it supports."""
    given = _uffd_api_struct(raw, call)
    if not isinstance(given, Struct):
        return given
    wanted = given.fields["features"]
    before = Struct({"api": given.fields["api"], "features": wanted})

    def finish(call: Call) -> Value:
        answer = None if call.error else _uffd_api_struct(raw, call)
        if not isinstance(answer, Struct):
            return before
        offered = answer.fields["features"]
        change = {"features": f"features={wanted} => features={offered}"}
        return answer if str(offered) == str(wanted) else CustomTextStruct(answer.fields, change)

    return Later(finish, before)


ARGUMENTS = each(
    ("BLKSSZGET BLKROGET BLKBSZGET BLKALIGNOFF RNDGETENTCNT", out(_integer)),
    ("BLKPBSZGET BLKIOMIN BLKIOOPT BLKDISCARDZEROES BLKGETZONESZ BLKGETNRZONES", out(Scalar(4))),
    ("BLKSECTGET BLKROTATIONAL", out(Scalar(2))),
    ("BLKGETSIZE BLKRAGET BLKFRAGET", out(Scalar(None))),
    ("BLKGETSIZE64 BLKGETDISKSEQ PERF_EVENT_IOC_ID", out(Scalar(8))),
    ("BLKROSET BLKBSZSET RNDADDTOENTCNT", _integer),
    ("BLKRASET BLKFRASET LOOP_SET_DIRECT_IO LOOP_SET_BLOCK_SIZE", number),
    ("BLKDISCARD BLKSECDISCARD BLKZEROOUT", array(Scalar(8), lambda call: 2)),
    ("BLKFLSBUF BLKRRPART BLKTRACESTART BLKTRACESTOP BLKTRACETEARDOWN", omitted),
    ("LOOP_CLR_FD LOOP_SET_CAPACITY LOOP_CTL_GET_FREE", omitted),
    ("RNDZAPENTCNT RNDCLEARPOOL RNDRESEEDCRNG", omitted),
    ("LOOP_SET_FD LOOP_CHANGE_FD PERF_EVENT_IOC_SET_OUTPUT PERF_EVENT_IOC_SET_BPF", fd),
    ("LOOP_CTL_ADD LOOP_CTL_REMOVE PERF_EVENT_IOC_REFRESH INOTIFY_IOC_SETNEXTWD", int32),
    ("LOOP_GET_STATUS64", out(_loop)),
    ("LOOP_SET_STATUS64", _loop),
    (
        "LOOP_CONFIGURE",
        StructOf(device_tables.loop_config, {"fd": fd, "block_size": number, "info": _loop}),
    ),
    ("HDIO_GETGEO", out(_geometry)),
    ("RTC_RD_TIME RTC_ALM_READ", out(_clock_time)),
    ("RTC_SET_TIME RTC_ALM_SET", _clock_time),
    ("RTC_IRQP_READ RTC_EPOCH_READ", out(Scalar(None))),
    ("RTC_IRQP_SET RTC_EPOCH_SET", number),
    ("RTC_AIE_ON RTC_AIE_OFF RTC_UIE_ON RTC_UIE_OFF RTC_PIE_ON RTC_PIE_OFF", omitted),
    ("RTC_WIE_ON RTC_WIE_OFF RTC_VL_CLR WDIOC_KEEPALIVE", omitted),
    ("WDIOC_GETSTATUS WDIOC_GETBOOTSTATUS WDIOC_GETTEMP WDIOC_GETTIMEOUT", out(_integer)),
    ("WDIOC_GETPRETIMEOUT WDIOC_GETTIMELEFT", out(_integer)),
    ("WDIOC_SETTIMEOUT WDIOC_SETPRETIMEOUT", _integer),
    ("KDGKBTYPE", out(Scalar(1, enum(device_tables.KEYBOARD_TYPES, "KB_???")))),
    ("KDGKBMODE", out(Scalar(4, enum(device_tables.KEYBOARD_MODES, "K_???")))),
    ("KDGETMODE", out(Scalar(4, _console_mode))),
    ("KDSETMODE", _console_mode),
    ("NS_GET_USERNS NS_GET_PARENT NS_GET_NSTYPE", omitted),
    ("NS_GET_OWNER_UID", out(Scalar(4, user_id))),
    (
        "PERF_EVENT_IOC_ENABLE PERF_EVENT_IOC_DISABLE PERF_EVENT_IOC_RESET",
        flags(device_tables.COUNTER_FLAGS, "PERF_IOC_FLAG_???"),
    ),
    ("PERF_EVENT_IOC_PAUSE_OUTPUT", number),
    ("PERF_EVENT_IOC_PERIOD", Scalar(8)),
    ("PERF_EVENT_IOC_SET_FILTER", string),
    ("UFFDIO_API", _uffdio_api),
    ("UFFDIO_UNREGISTER UFFDIO_WAKE", _uffd_range),
    (
        "UFFDIO_REGISTER",
        in_out_struct(
            device_tables.uffdio_register,
            {"range": _uffd_range, "mode": _register_mode},
            {"ioctls": _uffd_ioctls},
        ),
    ),
    (
        "UFFDIO_COPY",
        in_out_struct(
            device_tables.uffdio_copy,
            each(("dst src len", hex_number), ("mode", _copy_mode)),
            {"copy": hex_number},
        ),
    ),
    (
        "UFFDIO_ZEROPAGE",
        in_out_struct(
            device_tables.uffdio_zeropage,
            {"range": _uffd_range, "mode": _zeropage_mode},
            {"zeropage": hex_number},
        ),
    ),
)
RESULTS = each(
    ("NS_GET_USERNS NS_GET_PARENT", fd),
    ("NS_GET_NSTYPE", explained(_namespace_type)),
)
