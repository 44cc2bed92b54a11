"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

QUOTA_COMMANDS = Constants(
    {
        "Q_XQUOTAON": 22529,
        "Q_XQUOTAOFF": 22530,
        "Q_XGETQUOTA": 22531,
        "Q_XSETQLIM": 22532,
        "Q_XGETQSTAT": 22533,
        "Q_XQUOTARM": 22534,
        "Q_XQUOTASYNC": 22535,
        "Q_XGETQSTATV": 22536,
        "Q_XGETNEXTQUOTA": 22537,
        "Q_SYNC": 8388609,
        "Q_QUOTAON": 8388610,
        "Q_QUOTAOFF": 8388611,
        "Q_GETFMT": 8388612,
        "Q_GETINFO": 8388613,
        "Q_SETINFO": 8388614,
        "Q_GETQUOTA": 8388615,
        "Q_SETQUOTA": 8388616,
        "Q_GETNEXTQUOTA": 8388617,
    }
)
QUOTA_TYPES = Constants({"USRQUOTA": 0, "GRPQUOTA": 1, "PRJQUOTA": 2})
QUOTA_FORMATS = Constants(
    {"QFMT_VFS_OLD": 1, "QFMT_VFS_V0": 2, "QFMT_OCFS2": 3, "QFMT_VFS_V1": 4, "QFMT_SHMEM": 5}
)
QUOTA_VALID = Constants(
    {
        "QIF_BLIMITS": 1,
        "QIF_SPACE": 2,
        "QIF_ILIMITS": 4,
        "QIF_INODES": 8,
        "QIF_BTIME": 16,
        "QIF_ITIME": 32,
    }
)
QUOTA_INFO_FLAGS = Constants({"DQF_ROOT_SQUASH": 1, "DQF_SYS_FILE": 65536})
QUOTA_INFO_VALID = Constants({"IIF_BGRACE": 1, "IIF_IGRACE": 2, "IIF_FLAGS": 4})
if_dqblk = StructTable(
    72,
    {
        "dqb_bhardlimit": (0, 8, "u"),
        "dqb_bsoftlimit": (8, 8, "u"),
        "dqb_curspace": (16, 8, "u"),
        "dqb_ihardlimit": (24, 8, "u"),
        "dqb_isoftlimit": (32, 8, "u"),
        "dqb_curinodes": (40, 8, "u"),
        "dqb_btime": (48, 8, "u"),
        "dqb_itime": (56, 8, "u"),
        "dqb_valid": (64, 4, "u"),
    },
    i386=(68, {}),
)
if_nextdqblk = StructTable(
    72,
    {
        "dqb_bhardlimit": (0, 8, "u"),
        "dqb_bsoftlimit": (8, 8, "u"),
        "dqb_curspace": (16, 8, "u"),
        "dqb_ihardlimit": (24, 8, "u"),
        "dqb_isoftlimit": (32, 8, "u"),
        "dqb_curinodes": (40, 8, "u"),
        "dqb_btime": (48, 8, "u"),
        "dqb_itime": (56, 8, "u"),
        "dqb_valid": (64, 4, "u"),
        "dqb_id": (68, 4, "u"),
    },
)
if_dqinfo = StructTable(
    24,
    {
        "dqi_bgrace": (0, 8, "u"),
        "dqi_igrace": (8, 8, "u"),
        "dqi_flags": (16, 4, "u"),
        "dqi_valid": (20, 4, "u"),
    },
)
