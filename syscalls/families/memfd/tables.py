"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants

MEMFD = Constants(
    {
        "MFD_CLOEXEC": 1,
        "MFD_ALLOW_SEALING": 2,
        "MFD_HUGETLB": 4,
        "MFD_NOEXEC_SEAL": 8,
        "MFD_EXEC": 16,
    }
)
MEMFD_HUGE = Constants({"MFD_HUGE_SHIFT": 26, "MFD_HUGE_MASK": 63})
MEMFD_SECRET = Constants({"O_CLOEXEC": 524288})
