"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

RESOLVE = Constants(
    {
        "RESOLVE_NO_XDEV": 1,
        "RESOLVE_NO_MAGICLINKS": 2,
        "RESOLVE_NO_SYMLINKS": 4,
        "RESOLVE_BENEATH": 8,
        "RESOLVE_IN_ROOT": 16,
        "RESOLVE_CACHED": 32,
    }
)
open_how = StructTable(24, {"flags": (0, 8, "u"), "mode": (8, 8, "u"), "resolve": (16, 8, "u")})
