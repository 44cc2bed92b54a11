"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

CAPABILITY_VERSIONS = Constants(
    {
        "_LINUX_CAPABILITY_VERSION_1": 429392688,
        "_LINUX_CAPABILITY_VERSION_2": 537333798,
        "_LINUX_CAPABILITY_VERSION_3": 537396514,
    }
)
capability_header = StructTable(8, {"version": (0, 4, "u"), "pid": (4, 4, "s")})
capability_sets = StructTable(
    12, {"effective": (0, 4, "u"), "permitted": (4, 4, "u"), "inheritable": (8, 4, "u")}
)
