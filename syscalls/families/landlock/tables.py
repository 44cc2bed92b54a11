"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

LANDLOCK_CREATE = Constants(
    {"LANDLOCK_CREATE_RULESET_VERSION": 1, "LANDLOCK_CREATE_RULESET_ERRATA": 2}
)
LANDLOCK_ADD = Constants({"LANDLOCK_ADD_RULE_QUIET": 1})
LANDLOCK_RESTRICT = Constants(
    {
        "LANDLOCK_RESTRICT_SELF_LOG_SAME_EXEC_OFF": 1,
        "LANDLOCK_RESTRICT_SELF_LOG_NEW_EXEC_ON": 2,
        "LANDLOCK_RESTRICT_SELF_LOG_SUBDOMAINS_OFF": 4,
        "LANDLOCK_RESTRICT_SELF_TSYNC": 8,
    }
)
LANDLOCK_RULES = Constants({"LANDLOCK_RULE_PATH_BENEATH": 1, "LANDLOCK_RULE_NET_PORT": 2})
LANDLOCK_FILES = Constants(
    {
        "LANDLOCK_ACCESS_FS_EXECUTE": 1,
        "LANDLOCK_ACCESS_FS_WRITE_FILE": 2,
        "LANDLOCK_ACCESS_FS_READ_FILE": 4,
        "LANDLOCK_ACCESS_FS_READ_DIR": 8,
        "LANDLOCK_ACCESS_FS_REMOVE_DIR": 16,
        "LANDLOCK_ACCESS_FS_REMOVE_FILE": 32,
        "LANDLOCK_ACCESS_FS_MAKE_CHAR": 64,
        "LANDLOCK_ACCESS_FS_MAKE_DIR": 128,
        "LANDLOCK_ACCESS_FS_MAKE_REG": 256,
        "LANDLOCK_ACCESS_FS_MAKE_SOCK": 512,
        "LANDLOCK_ACCESS_FS_MAKE_FIFO": 1024,
        "LANDLOCK_ACCESS_FS_MAKE_BLOCK": 2048,
        "LANDLOCK_ACCESS_FS_MAKE_SYM": 4096,
        "LANDLOCK_ACCESS_FS_REFER": 8192,
        "LANDLOCK_ACCESS_FS_TRUNCATE": 16384,
        "LANDLOCK_ACCESS_FS_IOCTL_DEV": 32768,
        "LANDLOCK_ACCESS_FS_RESOLVE_UNIX": 65536,
    }
)
LANDLOCK_PORTS = Constants(
    {
        "LANDLOCK_ACCESS_NET_BIND_TCP": 1,
        "LANDLOCK_ACCESS_NET_CONNECT_TCP": 2,
        "LANDLOCK_ACCESS_NET_BIND_UDP": 4,
        "LANDLOCK_ACCESS_NET_CONNECT_SEND_UDP": 8,
    }
)
LANDLOCK_SCOPES = Constants({"LANDLOCK_SCOPE_ABSTRACT_UNIX_SOCKET": 1, "LANDLOCK_SCOPE_SIGNAL": 2})
landlock_ruleset_attr = StructTable(
    48,
    {
        "handled_access_fs": (0, 8, "u"),
        "handled_access_net": (8, 8, "u"),
        "scoped": (16, 8, "u"),
        "quiet_access_fs": (24, 8, "u"),
        "quiet_access_net": (32, 8, "u"),
        "quiet_scoped": (40, 8, "u"),
    },
)
landlock_path_beneath_attr = StructTable(
    12, {"allowed_access": (0, 8, "u"), "parent_fd": (8, 4, "s")}
)
landlock_net_port_attr = StructTable(16, {"allowed_access": (0, 8, "u"), "port": (8, 8, "u")})
