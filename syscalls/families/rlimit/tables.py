"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

RESOURCES = Constants(
    {
        "RLIMIT_CPU": 0,
        "RLIMIT_FSIZE": 1,
        "RLIMIT_DATA": 2,
        "RLIMIT_STACK": 3,
        "RLIMIT_CORE": 4,
        "RLIMIT_RSS": 5,
        "RLIMIT_NPROC": 6,
        "RLIMIT_NOFILE": 7,
        "RLIMIT_MEMLOCK": 8,
        "RLIMIT_AS": 9,
        "RLIMIT_LOCKS": 10,
        "RLIMIT_SIGPENDING": 11,
        "RLIMIT_MSGQUEUE": 12,
        "RLIMIT_NICE": 13,
        "RLIMIT_RTPRIO": 14,
        "RLIMIT_RTTIME": 15,
    }
)
rlimit = StructTable(
    16,
    {"rlim_cur": (0, 8, "u"), "rlim_max": (8, 8, "u")},
    i386=(8, {"rlim_cur": (0, (0, 4, "u")), "rlim_max": (1, (4, 4, "u"))}),
)
rlimit64 = StructTable(16, {"rlim_cur": (0, 8, "u"), "rlim_max": (8, 8, "u")})
