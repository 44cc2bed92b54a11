"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

SEEK = Constants({"SEEK_SET": 0, "SEEK_CUR": 1, "SEEK_END": 2, "SEEK_DATA": 3, "SEEK_HOLE": 4})
CLOSE_RANGE = Constants({"CLOSE_RANGE_UNSHARE": 2, "CLOSE_RANGE_CLOEXEC": 4})
EVENTFD = Constants({"EFD_SEMAPHORE": 1, "EFD_CLOEXEC": 524288, "EFD_NONBLOCK": 2048})
FLOCK = Constants(
    {
        "LOCK_SH": 1,
        "LOCK_EX": 2,
        "LOCK_NB": 4,
        "LOCK_UN": 8,
        "LOCK_MAND": 32,
        "LOCK_RW": 192,
        "LOCK_READ": 64,
        "LOCK_WRITE": 128,
    }
)
SYNC_RANGE = Constants(
    {"SYNC_FILE_RANGE_WAIT_BEFORE": 1, "SYNC_FILE_RANGE_WRITE": 2, "SYNC_FILE_RANGE_WAIT_AFTER": 4}
)
ADVICE = Constants(
    {
        "POSIX_FADV_NORMAL": 0,
        "POSIX_FADV_RANDOM": 1,
        "POSIX_FADV_SEQUENTIAL": 2,
        "POSIX_FADV_WILLNEED": 3,
        "POSIX_FADV_DONTNEED": 4,
        "POSIX_FADV_NOREUSE": 5,
    }
)
FALLOCATE = Constants(
    {
        "FALLOC_FL_KEEP_SIZE": 1,
        "FALLOC_FL_PUNCH_HOLE": 2,
        "FALLOC_FL_NO_HIDE_STALE": 4,
        "FALLOC_FL_COLLAPSE_RANGE": 8,
        "FALLOC_FL_ZERO_RANGE": 16,
        "FALLOC_FL_INSERT_RANGE": 32,
        "FALLOC_FL_UNSHARE_RANGE": 64,
        "FALLOC_FL_WRITE_ZEROES": 128,
    }
)
SPLICE = Constants(
    {"SPLICE_F_MOVE": 1, "SPLICE_F_NONBLOCK": 2, "SPLICE_F_MORE": 4, "SPLICE_F_GIFT": 8}
)
cachestat = StructTable(
    40,
    {
        "nr_cache": (0, 8, "u"),
        "nr_dirty": (8, 8, "u"),
        "nr_writeback": (16, 8, "u"),
        "nr_evicted": (24, 8, "u"),
        "nr_recently_evicted": (32, 8, "u"),
    },
)
cachestat_range = StructTable(16, {"off": (0, 8, "u"), "len": (8, 8, "u")})
