"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

USAGE = Constants({"RUSAGE_BOTH": -2, "RUSAGE_CHILDREN": -1, "RUSAGE_SELF": 0, "RUSAGE_THREAD": 1})
tms = StructTable(
    32,
    {
        "tms_utime": (0, 8, "s"),
        "tms_stime": (8, 8, "s"),
        "tms_cutime": (16, 8, "s"),
        "tms_cstime": (24, 8, "s"),
    },
    i386=(
        16,
        {
            "tms_utime": (0, (0, 4, "s")),
            "tms_stime": (1, (4, 4, "s")),
            "tms_cutime": (2, (8, 4, "s")),
            "tms_cstime": (3, (12, 4, "s")),
        },
    ),
)
