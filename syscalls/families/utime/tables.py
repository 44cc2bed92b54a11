"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

SPECIAL_TIMES = Constants({"UTIME_OMIT": 1073741822, "UTIME_NOW": 1073741823})
utimbuf = StructTable(
    16,
    {"actime": (0, 8, "s"), "modtime": (8, 8, "s")},
    i386=(8, {"actime": (0, (0, 4, "s")), "modtime": (1, (4, 4, "s"))}),
)
