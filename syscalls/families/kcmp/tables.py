"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

KCMP = Constants(
    {
        "KCMP_FILE": 0,
        "KCMP_VM": 1,
        "KCMP_FILES": 2,
        "KCMP_FS": 3,
        "KCMP_SIGHAND": 4,
        "KCMP_IO": 5,
        "KCMP_SYSVSEM": 6,
        "KCMP_EPOLL_TFD": 7,
    }
)
kcmp_epoll_slot = StructTable(12, {"efd": (0, 4, "u"), "tfd": (4, 4, "u"), "toff": (8, 4, "u")})
