"""Written by `make tables` from tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

TIMERS = Constants({"ITIMER_REAL": 0, "ITIMER_VIRTUAL": 1, "ITIMER_PROF": 2})
TIMER_FLAGS = Constants({"TIMER_ABSTIME": 1})
TIMERFD = Constants(
    {
        "TFD_TIMER_ABSTIME": 1,
        "TFD_TIMER_CANCEL_ON_SET": 2,
        "TFD_CLOEXEC": 524288,
        "TFD_NONBLOCK": 2048,
    }
)
ADJUSTMENTS = Constants(
    {
        "ADJ_OFFSET_SS_READ": 40961,
        "ADJ_OFFSET_SINGLESHOT": 32769,
        "ADJ_OFFSET": 1,
        "ADJ_FREQUENCY": 2,
        "ADJ_MAXERROR": 4,
        "ADJ_ESTERROR": 8,
        "ADJ_STATUS": 16,
        "ADJ_TIMECONST": 32,
        "ADJ_TAI": 128,
        "ADJ_SETOFFSET": 256,
        "ADJ_MICRO": 4096,
        "ADJ_NANO": 8192,
        "ADJ_TICK": 16384,
    }
)
STATUSES = Constants(
    {
        "STA_PLL": 1,
        "STA_PPSFREQ": 2,
        "STA_PPSTIME": 4,
        "STA_FLL": 8,
        "STA_INS": 16,
        "STA_DEL": 32,
        "STA_UNSYNC": 64,
        "STA_FREQHOLD": 128,
        "STA_PPSSIGNAL": 256,
        "STA_PPSJITTER": 512,
        "STA_PPSWANDER": 1024,
        "STA_PPSERROR": 2048,
        "STA_CLOCKERR": 4096,
        "STA_NANO": 8192,
        "STA_MODE": 16384,
        "STA_CLK": 32768,
    }
)
STATES = Constants(
    {"TIME_OK": 0, "TIME_INS": 1, "TIME_DEL": 2, "TIME_OOP": 3, "TIME_WAIT": 4, "TIME_ERROR": 5}
)
timezone = StructTable(8, {"tz_minuteswest": (0, 4, "s"), "tz_dsttime": (4, 4, "s")})
itimerval = StructTable(
    32,
    {"it_interval": (0, 16, "b"), "it_value": (16, 16, "b")},
    i386=(16, {"it_interval": (0, (0, 8, "b")), "it_value": (1, (8, 8, "b"))}),
)
itimerspec = StructTable(
    32,
    {"it_interval": (0, 16, "b"), "it_value": (16, 16, "b")},
    i386=(16, {"it_interval": (0, (0, 8, "b")), "it_value": (1, (8, 8, "b"))}),
)
itimerspec64 = StructTable(32, {"it_interval": (0, 16, "b"), "it_value": (16, 16, "b")})
timex = StructTable(
    208,
    {
        "modes": (0, 4, "u"),
        "offset": (8, 8, "s"),
        "freq": (16, 8, "s"),
        "maxerror": (24, 8, "s"),
        "esterror": (32, 8, "s"),
        "status": (40, 4, "s"),
        "constant": (48, 8, "s"),
        "precision": (56, 8, "s"),
        "tolerance": (64, 8, "s"),
        "time": (72, 16, "b"),
        "tick": (88, 8, "s"),
        "ppsfreq": (96, 8, "s"),
        "jitter": (104, 8, "s"),
        "shift": (112, 4, "s"),
        "stabil": (120, 8, "s"),
        "jitcnt": (128, 8, "s"),
        "calcnt": (136, 8, "s"),
        "errcnt": (144, 8, "s"),
        "stbcnt": (152, 8, "s"),
        "tai": (160, 4, "s"),
    },
    i386=(
        128,
        {
            "offset": (1, (4, 4, "s")),
            "freq": (2, (8, 4, "s")),
            "maxerror": (3, (12, 4, "s")),
            "esterror": (4, (16, 4, "s")),
            "status": (5, (20, 4, "s")),
            "constant": (6, (24, 4, "s")),
            "precision": (7, (28, 4, "s")),
            "tolerance": (8, (32, 4, "s")),
            "time": (9, (36, 8, "b")),
            "tick": (10, (44, 4, "s")),
            "ppsfreq": (11, (48, 4, "s")),
            "jitter": (12, (52, 4, "s")),
            "shift": (13, (56, 4, "s")),
            "stabil": (14, (60, 4, "s")),
            "jitcnt": (15, (64, 4, "s")),
            "calcnt": (16, (68, 4, "s")),
            "errcnt": (17, (72, 4, "s")),
            "stbcnt": (18, (76, 4, "s")),
            "tai": (19, (80, 4, "s")),
        },
    ),
)
timex64 = StructTable(
    208,
    {
        "modes": (0, 4, "u"),
        "offset": (8, 8, "s"),
        "freq": (16, 8, "s"),
        "maxerror": (24, 8, "s"),
        "esterror": (32, 8, "s"),
        "status": (40, 4, "s"),
        "constant": (48, 8, "s"),
        "precision": (56, 8, "s"),
        "tolerance": (64, 8, "s"),
        "time": (72, 16, "b"),
        "tick": (88, 8, "s"),
        "ppsfreq": (96, 8, "s"),
        "jitter": (104, 8, "s"),
        "shift": (112, 4, "s"),
        "stabil": (120, 8, "s"),
        "jitcnt": (128, 8, "s"),
        "calcnt": (136, 8, "s"),
        "errcnt": (144, 8, "s"),
        "stbcnt": (152, 8, "s"),
        "tai": (160, 4, "s"),
    },
)
timeval64 = StructTable(16, {"tv_sec": (0, 8, "s"), "tv_usec": (8, 8, "s")})
