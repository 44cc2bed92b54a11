"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants

AT_ACCESS = Constants({"AT_SYMLINK_NOFOLLOW": 256, "AT_EACCESS": 512, "AT_EMPTY_PATH": 4096})
RENAME = Constants({"RENAME_NOREPLACE": 1, "RENAME_EXCHANGE": 2, "RENAME_WHITEOUT": 4})
ACCESS = Constants({"F_OK": 0, "R_OK": 4, "W_OK": 2, "X_OK": 1})
