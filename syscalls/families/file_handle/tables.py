"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

AT_HANDLE = Constants(
    {
        "AT_HANDLE_MNT_ID_UNIQUE": 1,
        "AT_HANDLE_CONNECTABLE": 2,
        "AT_HANDLE_FID": 512,
        "AT_SYMLINK_FOLLOW": 1024,
        "AT_EMPTY_PATH": 4096,
    }
)
LIMITS = Constants({"MAX_HANDLE_SZ": 128})
file_handle = StructTable(
    8, {"handle_bytes": (0, 4, "u"), "handle_type": (4, 4, "s"), "f_handle": (8, 0, "b")}
)
