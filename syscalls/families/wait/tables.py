"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants

WAIT = Constants(
    {
        "WNOHANG": 1,
        "WEXITED": 4,
        "WSTOPPED": 2,
        "WCONTINUED": 8,
        "WNOWAIT": 16777216,
        "__WCLONE": 2147483648,
        "__WALL": 1073741824,
        "__WNOTHREAD": 536870912,
    }
)
ID_TYPES = Constants({"P_ALL": 0, "P_PID": 1, "P_PGID": 2, "P_PIDFD": 3})
EVENTS = Constants(
    {
        "PTRACE_EVENT_FORK": 1,
        "PTRACE_EVENT_VFORK": 2,
        "PTRACE_EVENT_CLONE": 3,
        "PTRACE_EVENT_EXEC": 4,
        "PTRACE_EVENT_VFORK_DONE": 5,
        "PTRACE_EVENT_EXIT": 6,
        "PTRACE_EVENT_SECCOMP": 7,
        "PTRACE_EVENT_STOP": 128,
    }
)
