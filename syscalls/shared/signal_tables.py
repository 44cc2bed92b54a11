"""Written by `make tables` from signal_tables.toml and the Linux UAPI headers. Do not edit."""

from syscalls.abi import Constants, StructTable

CODES = Constants(
    {
        "SI_ASYNCNL": -60,
        "SI_DETHREAD": -7,
        "SI_TKILL": -6,
        "SI_SIGIO": -5,
        "SI_ASYNCIO": -4,
        "SI_MESGQ": -3,
        "SI_TIMER": -2,
        "SI_QUEUE": -1,
        "SI_USER": 0,
        "SI_KERNEL": 128,
    }
)
SIGILL = Constants(
    {
        "ILL_ILLOPC": 1,
        "ILL_ILLOPN": 2,
        "ILL_ILLADR": 3,
        "ILL_ILLTRP": 4,
        "ILL_PRVOPC": 5,
        "ILL_PRVREG": 6,
        "ILL_COPROC": 7,
        "ILL_BADSTK": 8,
        "ILL_BADIADDR": 9,
    }
)
SIGFPE = Constants(
    {
        "FPE_INTDIV": 1,
        "FPE_INTOVF": 2,
        "FPE_FLTDIV": 3,
        "FPE_FLTOVF": 4,
        "FPE_FLTUND": 5,
        "FPE_FLTRES": 6,
        "FPE_FLTINV": 7,
        "FPE_FLTSUB": 8,
        "FPE_FLTUNK": 14,
        "FPE_CONDTRAP": 15,
    }
)
SIGSEGV = Constants(
    {
        "SEGV_MAPERR": 1,
        "SEGV_ACCERR": 2,
        "SEGV_BNDERR": 3,
        "SEGV_PKUERR": 4,
        "SEGV_ACCADI": 5,
        "SEGV_ADIDERR": 6,
        "SEGV_ADIPERR": 7,
        "SEGV_MTEAERR": 8,
        "SEGV_MTESERR": 9,
        "SEGV_CPERR": 10,
    }
)
SIGBUS = Constants(
    {"BUS_ADRALN": 1, "BUS_ADRERR": 2, "BUS_OBJERR": 3, "BUS_MCEERR_AR": 4, "BUS_MCEERR_AO": 5}
)
SIGTRAP = Constants(
    {
        "TRAP_BRKPT": 1,
        "TRAP_TRACE": 2,
        "TRAP_BRANCH": 3,
        "TRAP_HWBKPT": 4,
        "TRAP_UNK": 5,
        "TRAP_PERF": 6,
    }
)
SIGCHLD = Constants(
    {
        "CLD_EXITED": 1,
        "CLD_KILLED": 2,
        "CLD_DUMPED": 3,
        "CLD_TRAPPED": 4,
        "CLD_STOPPED": 5,
        "CLD_CONTINUED": 6,
    }
)
SIGIO = Constants(
    {"POLL_IN": 1, "POLL_OUT": 2, "POLL_MSG": 3, "POLL_ERR": 4, "POLL_PRI": 5, "POLL_HUP": 6}
)
SIGSYS = Constants({"SYS_SECCOMP": 1, "SYS_USER_DISPATCH": 2})
ARCHES = Constants(
    {
        "AUDIT_ARCH_SPARC": 2,
        "AUDIT_ARCH_M68K": 4,
        "AUDIT_ARCH_MIPS": 8,
        "AUDIT_ARCH_PARISC": 15,
        "AUDIT_ARCH_PPC": 20,
        "AUDIT_ARCH_S390": 22,
        "AUDIT_ARCH_ARMEB": 40,
        "AUDIT_ARCH_SH": 42,
        "AUDIT_ARCH_H8300": 46,
        "AUDIT_ARCH_M32R": 88,
        "AUDIT_ARCH_OPENRISC": 92,
        "AUDIT_ARCH_ARCOMPACTBE": 93,
        "AUDIT_ARCH_XTENSA": 94,
        "AUDIT_ARCH_C6XBE": 140,
        "AUDIT_ARCH_HEXAGON": 164,
        "AUDIT_ARCH_NDS32BE": 167,
        "AUDIT_ARCH_MICROBLAZE": 189,
        "AUDIT_ARCH_ARCV2BE": 195,
        "AUDIT_ARCH_FRV": 21569,
        "AUDIT_ARCH_I386": 1073741827,
        "AUDIT_ARCH_MIPSEL": 1073741832,
        "AUDIT_ARCH_ARM": 1073741864,
        "AUDIT_ARCH_SHEL": 1073741866,
        "AUDIT_ARCH_CRIS": 1073741900,
        "AUDIT_ARCH_ARCOMPACT": 1073741917,
        "AUDIT_ARCH_UNICORE": 1073741934,
        "AUDIT_ARCH_NIOS2": 1073741937,
        "AUDIT_ARCH_C6X": 1073741964,
        "AUDIT_ARCH_NDS32": 1073741991,
        "AUDIT_ARCH_TILEPRO": 1073742012,
        "AUDIT_ARCH_TILEGX32": 1073742015,
        "AUDIT_ARCH_ARCV2": 1073742019,
        "AUDIT_ARCH_RISCV32": 1073742067,
        "AUDIT_ARCH_CSKY": 1073742076,
        "AUDIT_ARCH_LOONGARCH32": 1073742082,
        "AUDIT_ARCH_MIPS64": 2147483656,
        "AUDIT_ARCH_PARISC64": 2147483663,
        "AUDIT_ARCH_PPC64": 2147483669,
        "AUDIT_ARCH_S390X": 2147483670,
        "AUDIT_ARCH_SH64": 2147483690,
        "AUDIT_ARCH_SPARC64": 2147483691,
        "AUDIT_ARCH_MIPS64N32": 2684354568,
        "AUDIT_ARCH_MIPSEL64": 3221225480,
        "AUDIT_ARCH_PPC64LE": 3221225493,
        "AUDIT_ARCH_SHEL64": 3221225514,
        "AUDIT_ARCH_IA64": 3221225522,
        "AUDIT_ARCH_X86_64": 3221225534,
        "AUDIT_ARCH_AARCH64": 3221225655,
        "AUDIT_ARCH_TILEGX": 3221225663,
        "AUDIT_ARCH_RISCV64": 3221225715,
        "AUDIT_ARCH_LOONGARCH64": 3221225730,
        "AUDIT_ARCH_ALPHA": 3221262374,
        "AUDIT_ARCH_MIPSEL64N32": 3758096392,
    }
)
NOTIFICATIONS = Constants(
    {"SIGEV_SIGNAL": 0, "SIGEV_NONE": 1, "SIGEV_THREAD": 2, "SIGEV_THREAD_ID": 4}
)
siginfo = StructTable(
    128,
    {
        "si_signo": (0, 4, "s"),
        "si_errno": (4, 4, "s"),
        "si_code": (8, 4, "s"),
        "_sifields": (16, 32, "b"),
        "_si_pad": (0, 128, "b"),
    },
    i386=(128, {"_sifields": (3, (12, 20, "b"))}),
)
sifields = StructTable(
    32,
    {
        "_kill": (0, 8, "b"),
        "_kill._pid": (0, 4, "s"),
        "_kill._uid": (4, 4, "u"),
        "_timer": (0, 24, "b"),
        "_timer._tid": (0, 4, "s"),
        "_timer._overrun": (4, 4, "s"),
        "_timer._sigval": (8, 8, "b"),
        "_timer._sys_private": (16, 4, "s"),
        "_rt": (0, 16, "b"),
        "_rt._pid": (0, 4, "s"),
        "_rt._uid": (4, 4, "u"),
        "_rt._sigval": (8, 8, "b"),
        "_sigchld": (0, 32, "b"),
        "_sigchld._pid": (0, 4, "s"),
        "_sigchld._uid": (4, 4, "u"),
        "_sigchld._status": (8, 4, "s"),
        "_sigchld._utime": (16, 8, "s"),
        "_sigchld._stime": (24, 8, "s"),
        "_sigfault": (0, 32, "b"),
        "_sigfault._addr": (0, 8, "u"),
        "_sigfault._trapno": (8, 4, "s"),
        "_sigfault._addr_lsb": (8, 2, "s"),
        "_sigfault._addr_bnd": (8, 24, "b"),
        "_sigfault._addr_bnd._dummy_bnd": (8, 8, "b"),
        "_sigfault._addr_bnd._lower": (16, 8, "u"),
        "_sigfault._addr_bnd._upper": (24, 8, "u"),
        "_sigfault._addr_pkey": (8, 12, "b"),
        "_sigfault._addr_pkey._dummy_pkey": (8, 8, "b"),
        "_sigfault._addr_pkey._pkey": (16, 4, "u"),
        "_sigfault._perf": (8, 16, "b"),
        "_sigfault._perf._data": (8, 8, "u"),
        "_sigfault._perf._type": (16, 4, "u"),
        "_sigfault._perf._flags": (20, 4, "u"),
        "_sigpoll": (0, 16, "b"),
        "_sigpoll._band": (0, 8, "s"),
        "_sigpoll._fd": (8, 4, "s"),
        "_sigsys": (0, 16, "b"),
        "_sigsys._call_addr": (0, 8, "u"),
        "_sigsys._syscall": (8, 4, "s"),
        "_sigsys._arch": (12, 4, "u"),
    },
    i386=(
        20,
        {
            "_timer": (3, (0, 16, "b")),
            "_timer._sigval": (6, (8, 4, "b")),
            "_timer._sys_private": (7, (12, 4, "s")),
            "_rt": (8, (0, 12, "b")),
            "_rt._sigval": (11, (8, 4, "b")),
            "_sigchld": (12, (0, 20, "b")),
            "_sigchld._utime": (16, (12, 4, "s")),
            "_sigchld._stime": (17, (16, 4, "s")),
            "_sigfault": (18, (0, 16, "b")),
            "_sigfault._addr": (19, (0, 4, "u")),
            "_sigfault._trapno": (20, (4, 4, "s")),
            "_sigfault._addr_lsb": (21, (4, 2, "s")),
            "_sigfault._addr_bnd": (22, (4, 12, "b")),
            "_sigfault._addr_bnd._dummy_bnd": (23, (4, 4, "b")),
            "_sigfault._addr_bnd._lower": (24, (8, 4, "u")),
            "_sigfault._addr_bnd._upper": (25, (12, 4, "u")),
            "_sigfault._addr_pkey": (26, (4, 8, "b")),
            "_sigfault._addr_pkey._dummy_pkey": (27, (4, 4, "b")),
            "_sigfault._addr_pkey._pkey": (28, (8, 4, "u")),
            "_sigfault._perf": (29, (4, 12, "b")),
            "_sigfault._perf._data": (30, (4, 4, "u")),
            "_sigfault._perf._type": (31, (8, 4, "u")),
            "_sigfault._perf._flags": (32, (12, 4, "u")),
            "_sigpoll": (33, (0, 8, "b")),
            "_sigpoll._band": (34, (0, 4, "s")),
            "_sigpoll._fd": (35, (4, 4, "s")),
            "_sigsys": (36, (0, 12, "b")),
            "_sigsys._call_addr": (37, (0, 4, "u")),
            "_sigsys._syscall": (38, (4, 4, "s")),
            "_sigsys._arch": (39, (8, 4, "u")),
        },
    ),
)
sigevent = StructTable(
    64,
    {
        "sigev_value": (0, 8, "b"),
        "sigev_signo": (8, 4, "s"),
        "sigev_notify": (12, 4, "s"),
        "_sigev_un": (16, 48, "b"),
        "_sigev_un._pad": (16, 48, "b"),
        "_sigev_un._tid": (16, 4, "s"),
        "_sigev_un._sigev_thread": (16, 16, "b"),
        "_sigev_un._sigev_thread._function": (16, 8, "u"),
        "_sigev_un._sigev_thread._attribute": (24, 8, "u"),
    },
    i386=(
        64,
        {
            "sigev_value": (0, (0, 4, "b")),
            "sigev_signo": (1, (4, 4, "s")),
            "sigev_notify": (2, (8, 4, "s")),
            "_sigev_un": (3, (12, 52, "b")),
            "_sigev_un._pad": (4, (12, 52, "b")),
            "_sigev_un._tid": (5, (12, 4, "s")),
            "_sigev_un._sigev_thread": (6, (12, 8, "b")),
            "_sigev_un._sigev_thread._function": (7, (12, 4, "u")),
            "_sigev_un._sigev_thread._attribute": (8, (16, 4, "u")),
        },
    ),
)
