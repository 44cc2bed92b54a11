"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

LSM_MODULES = Constants(
    {
        "LSM_ID_UNDEF": 0,
        "LSM_ID_CAPABILITY": 100,
        "LSM_ID_SELINUX": 101,
        "LSM_ID_SMACK": 102,
        "LSM_ID_TOMOYO": 103,
        "LSM_ID_APPARMOR": 104,
        "LSM_ID_YAMA": 105,
        "LSM_ID_LOADPIN": 106,
        "LSM_ID_SAFESETID": 107,
        "LSM_ID_LOCKDOWN": 108,
        "LSM_ID_BPF": 109,
        "LSM_ID_LANDLOCK": 110,
        "LSM_ID_IMA": 111,
        "LSM_ID_EVM": 112,
        "LSM_ID_IPE": 113,
    }
)
LSM_ATTRIBUTES = Constants(
    {
        "LSM_ATTR_UNDEF": 0,
        "LSM_ATTR_CURRENT": 100,
        "LSM_ATTR_EXEC": 101,
        "LSM_ATTR_FSCREATE": 102,
        "LSM_ATTR_KEYCREATE": 103,
        "LSM_ATTR_PREV": 104,
        "LSM_ATTR_SOCKCREATE": 105,
    }
)
LSM_FLAGS = Constants({"LSM_FLAG_SINGLE": 1})
lsm_ctx = StructTable(
    32,
    {
        "id": (0, 8, "u"),
        "flags": (8, 8, "u"),
        "len": (16, 8, "u"),
        "ctx_len": (24, 8, "u"),
        "ctx": (32, 0, "b"),
    },
)
