"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

SECCOMP_OPERATIONS = Constants(
    {
        "SECCOMP_SET_MODE_STRICT": 0,
        "SECCOMP_SET_MODE_FILTER": 1,
        "SECCOMP_GET_ACTION_AVAIL": 2,
        "SECCOMP_GET_NOTIF_SIZES": 3,
    }
)
SECCOMP_FLAGS = Constants(
    {
        "SECCOMP_FILTER_FLAG_TSYNC": 1,
        "SECCOMP_FILTER_FLAG_LOG": 2,
        "SECCOMP_FILTER_FLAG_SPEC_ALLOW": 4,
        "SECCOMP_FILTER_FLAG_NEW_LISTENER": 8,
        "SECCOMP_FILTER_FLAG_TSYNC_ESRCH": 16,
        "SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV": 32,
    }
)
seccomp_notif_sizes = StructTable(
    6,
    {"seccomp_notif": (0, 2, "u"), "seccomp_notif_resp": (2, 2, "u"), "seccomp_data": (4, 2, "u")},
)
