"""Written by `python -m syscalls.generate_index` from the signatures. Do not edit."""

from typing import Any

FAMILIES = {
    "aio": """
        io_cancel io_destroy io_getevents io_pgetevents io_pgetevents_time64 io_setup io_submit
    """,
    "arch_prctl": "arch_prctl",
    "arm": "breakpoint cacheflush get_tls set_tls usr26 usr32",
    "bpf": "bpf",
    "capabilities": "capget capset",
    "clone": "clone clone3 fork vfork",
    "credentials": """
        getegid getegid32 geteuid geteuid32 getgid getgid32 getgroups getgroups32 getresgid
        getresgid32 getresuid getresuid32 getuid getuid32 setfsgid setfsgid32 setfsuid setfsuid32
        setgid setgid32 setgroups setgroups32 setregid setregid32 setresgid setresgid32 setresuid
        setresuid32 setreuid setreuid32 setuid setuid32
    """,
    "execve": "execve execveat",
    "fanotify": "fanotify_init fanotify_mark",
    "fcntl": "fcntl fcntl64",
    "file": """
        access chdir chmod chown chown32 creat faccessat faccessat2 fchdir fchmod fchmodat fchmodat2
        fchown fchown32 fchownat getcwd lchown lchown32 link linkat mkdir mkdirat mknod mknodat open
        openat readlink readlinkat rename renameat renameat2 rmdir symlink symlinkat truncate
        truncate64 umask unlink unlinkat
    """,
    "file_handle": "name_to_handle_at open_by_handle_at",
    "futex": "futex futex_requeue futex_time64 futex_wait futex_waitv futex_wake",
    "getdents": "getdents getdents64 readdir",
    "inotify": "inotify_add_watch inotify_init inotify_init1 inotify_rm_watch",
    "io": """
        _llseek cachestat close close_range copy_file_range dup dup2 dup3 eventfd eventfd2 fadvise64
        fadvise64_64 fallocate fdatasync flock fsync ftruncate ftruncate64 lseek pipe pipe2 pread64
        preadv preadv2 pwrite64 pwritev pwritev2 read readahead readv sendfile sendfile64 splice
        sync sync_file_range sync_file_range2 syncfs tee vmsplice write writev
    """,
    "io_uring": "io_uring_enter io_uring_register io_uring_setup",
    "ioctl": "ioctl",
    "ipc": """
        ipc msgctl msgget msgrcv msgsnd semctl semget semop semtimedop semtimedop_time64 shmat
        shmctl shmdt shmget
    """,
    "kcmp": "kcmp",
    "keyctl": "add_key keyctl request_key",
    "landlock": "landlock_add_rule landlock_create_ruleset landlock_restrict_self",
    "lsm": "lsm_get_self_attr lsm_list_modules lsm_set_self_attr",
    "membarrier": "membarrier",
    "memfd": "memfd_create memfd_secret",
    "memory": """
        brk madvise map_shadow_stack mincore mlock mlock2 mlockall mmap mmap2 mprotect mremap mseal
        msync munlock munlockall munmap pkey_alloc pkey_free pkey_mprotect process_madvise
        process_vm_readv process_vm_writev remap_file_pages userfaultfd
    """,
    "mount": """
        chroot fsconfig fsmount fsopen fspick listmount mount mount_setattr move_mount open_tree
        open_tree_attr pivot_root statmount umount umount2
    """,
    "mqueue": """
        mq_getsetattr mq_notify mq_open mq_timedreceive mq_timedreceive_time64 mq_timedsend
        mq_timedsend_time64 mq_unlink
    """,
    "namespaces": "listns setns unshare",
    "net": """
        accept accept4 bind connect getpeername getsockname getsockopt listen recv recvfrom recvmmsg
        recvmmsg_time64 recvmsg send sendmmsg sendmsg sendto setsockopt shutdown socket socketcall
        socketpair
    """,
    "numa": "get_mempolicy mbind migrate_pages move_pages set_mempolicy set_mempolicy_home_node",
    "obsolete": """
        _sysctl afs_syscall bdflush break create_module epoll_ctl_old epoll_wait_old ftime
        get_kernel_syms getpmsg gtty idle lock lookup_dcookie mpx nfsservctl oldolduname olduname
        pciconfig_iobase pciconfig_read pciconfig_write prof profil putpmsg query_module security
        stty sysfs tuxcall ulimit uselib vm86 vm86old vserver
    """,
    "openat2": "openat2",
    "perf_event": "perf_event_open",
    "personality": "personality",
    "pidfd": "pidfd_getfd pidfd_open process_mrelease",
    "polling": """
        _newselect epoll_create epoll_create1 epoll_ctl epoll_pwait epoll_pwait2 epoll_wait poll
        ppoll ppoll_time64 pselect6 pselect6_time64 select
    """,
    "prctl": "prctl",
    "process": """
        exit exit_group get_robust_list getpgid getpgrp getpid getppid getsid gettid rseq
        rseq_slice_yield set_robust_list set_tid_address setpgid setsid
    """,
    "ptrace": "ptrace",
    "quotactl": "quotactl quotactl_fd",
    "rlimit": "getrlimit prlimit64 setrlimit ugetrlimit",
    "rusage": "getrusage times",
    "scheduling": """
        getcpu getpriority ioprio_get ioprio_set nice sched_get_priority_max sched_get_priority_min
        sched_getaffinity sched_getattr sched_getparam sched_getscheduler sched_rr_get_interval
        sched_rr_get_interval_time64 sched_setaffinity sched_setattr sched_setparam
        sched_setscheduler sched_yield setpriority
    """,
    "seccomp": "seccomp",
    "signal": """
        kill pause pidfd_send_signal restart_syscall rt_sigaction rt_sigpending rt_sigprocmask
        rt_sigqueueinfo rt_sigreturn rt_sigsuspend rt_sigtimedwait rt_sigtimedwait_time64
        rt_tgsigqueueinfo sgetmask sigaction sigaltstack signal signalfd signalfd4 sigpending
        sigprocmask sigreturn sigsuspend ssetmask tgkill tkill
    """,
    "stat": """
        fstat fstat64 fstatat64 lstat lstat64 newfstatat oldfstat oldlstat oldstat stat stat64
    """,
    "statfs": "fstatfs fstatfs64 statfs statfs64 ustat",
    "statx": "statx",
    "system": """
        acct delete_module finit_module getrandom init_module ioperm iopl kexec_file_load kexec_load
        reboot setdomainname sethostname swapoff swapon sysinfo syslog uname uprobe uretprobe
        vhangup
    """,
    "thread_area": "get_thread_area modify_ldt set_thread_area",
    "time": """
        adjtimex alarm clock_adjtime clock_adjtime64 clock_getres clock_getres_time64 clock_gettime
        clock_gettime64 clock_nanosleep clock_nanosleep_time64 clock_settime clock_settime64
        getitimer gettimeofday nanosleep setitimer settimeofday stime time timer_create timer_delete
        timer_getoverrun timer_gettime timer_gettime64 timer_settime timer_settime64 timerfd_create
        timerfd_gettime timerfd_gettime64 timerfd_settime timerfd_settime64
    """,
    "utime": "futimesat utime utimensat utimensat_time64 utimes",
    "wait": "wait4 waitid waitpid",
    "xattr": """
        fgetxattr file_getattr file_setattr flistxattr fremovexattr fsetxattr getxattr getxattrat
        lgetxattr listxattr listxattrat llistxattr lremovexattr lsetxattr removexattr removexattrat
        setxattr setxattrat
    """,
}

CLASSES = {
    "%stat": """
        fstat fstat64 fstatat64 lstat lstat64 newfstatat oldfstat oldlstat oldstat stat stat64 statx
    """,
    "%statfs": "fstatfs fstatfs64 statfs statfs64 ustat",
    "clock": """
        adjtimex clock_adjtime clock_adjtime64 clock_getres clock_getres_time64 clock_gettime
        clock_gettime64 clock_settime clock_settime64 gettimeofday settimeofday time
    """,
    "creds": """
        capget capset getegid getegid32 geteuid geteuid32 getgid getgid32 getgroups getgroups32
        getresgid getresgid32 getresuid getresuid32 getuid getuid32 prctl setfsgid setfsgid32
        setfsuid setfsuid32 setgid setgid32 setgroups setgroups32 setregid setregid32 setresgid
        setresgid32 setresuid setresuid32 setreuid setreuid32 setuid setuid32
    """,
    "desc": """
        _llseek _newselect bpf cachestat close copy_file_range creat dup dup2 dup3 epoll_create
        epoll_create1 epoll_ctl epoll_pwait epoll_pwait2 epoll_wait eventfd eventfd2 execveat
        faccessat faccessat2 fadvise64 fadvise64_64 fallocate fanotify_init fanotify_mark fchdir
        fchmod fchmodat fchmodat2 fchown fchown32 fchownat fcntl fcntl64 fdatasync fgetxattr
        file_getattr file_setattr finit_module flistxattr flock fremovexattr fsconfig fsetxattr
        fsmount fsopen fspick fstat fstat64 fstatat64 fstatfs fstatfs64 fsync ftruncate ftruncate64
        futimesat getdents getdents64 getxattrat inotify_add_watch inotify_init inotify_init1
        inotify_rm_watch io_uring_enter io_uring_register io_uring_setup ioctl kexec_file_load
        landlock_add_rule landlock_create_ruleset landlock_restrict_self linkat listxattrat lseek
        memfd_create memfd_secret mkdirat mknodat mmap mmap2 mount_setattr move_mount mq_getsetattr
        mq_notify mq_open mq_timedreceive mq_timedreceive_time64 mq_timedsend mq_timedsend_time64
        name_to_handle_at newfstatat oldfstat open open_by_handle_at open_tree open_tree_attr openat
        openat2 perf_event_open pidfd_getfd pidfd_open pidfd_send_signal pipe pipe2 poll ppoll
        ppoll_time64 pread64 preadv preadv2 process_madvise process_mrelease pselect6
        pselect6_time64 pwrite64 pwritev pwritev2 quotactl_fd read readahead readdir readlinkat
        readv removexattrat renameat renameat2 select sendfile sendfile64 setns setxattrat signalfd
        signalfd4 socketcall splice statx symlinkat sync_file_range sync_file_range2 syncfs tee
        timerfd_create timerfd_gettime timerfd_gettime64 timerfd_settime timerfd_settime64 unlinkat
        userfaultfd utimensat utimensat_time64 vmsplice write writev
    """,
    "file": """
        access acct chdir chmod chown chown32 chroot creat execve execveat faccessat faccessat2
        fanotify_mark fchmodat fchmodat2 fchownat file_getattr file_setattr fsconfig fspick
        fstatat64 futimesat getcwd getxattr getxattrat inotify_add_watch lchown lchown32 lgetxattr
        link linkat listxattr listxattrat llistxattr lremovexattr lsetxattr lstat lstat64 mkdir
        mkdirat mknod mknodat mount mount_setattr move_mount name_to_handle_at newfstatat oldlstat
        oldstat open open_tree open_tree_attr openat openat2 pivot_root quotactl readlink readlinkat
        removexattr removexattrat rename renameat renameat2 rmdir setxattr setxattrat stat stat64
        statfs statfs64 statx swapoff swapon symlink symlinkat truncate truncate64 umount umount2
        unlink unlinkat uselib utime utimensat utimensat_time64 utimes
    """,
    "fstat": "fstat fstat64 fstatat64 newfstatat oldfstat statx",
    "fstatfs": "fstatfs fstatfs64",
    "ipc": """
        ipc msgctl msgget msgrcv msgsnd semctl semget semop semtimedop semtimedop_time64 shmat
        shmctl shmdt shmget
    """,
    "lstat": "lstat lstat64 oldlstat",
    "memory": """
        break brk get_mempolicy io_destroy io_setup io_uring_register madvise map_shadow_stack mbind
        migrate_pages mincore mlock mlock2 mlockall mmap mmap2 move_pages mprotect mremap mseal
        msync munlock munlockall munmap pkey_mprotect remap_file_pages set_mempolicy
        set_mempolicy_home_node shmat shmdt
    """,
    "network": """
        accept accept4 bind connect getpeername getpmsg getsockname getsockopt listen putpmsg recv
        recvfrom recvmmsg recvmmsg_time64 recvmsg send sendfile sendfile64 sendmmsg sendmsg sendto
        setsockopt shutdown socket socketpair
    """,
    "process": """
        clone clone3 execve execveat exit exit_group fork kill pidfd_send_signal rt_sigqueueinfo
        rt_tgsigqueueinfo tgkill tkill vfork wait4 waitid waitpid
    """,
    "pure": """
        getegid getegid32 geteuid geteuid32 getgid getgid32 getpgrp getpid getppid gettid getuid
        getuid32
    """,
    "signal": """
        io_uring_enter kill pause pidfd_send_signal rt_sigaction rt_sigpending rt_sigprocmask
        rt_sigqueueinfo rt_sigreturn rt_sigsuspend rt_sigtimedwait rt_sigtimedwait_time64
        rt_tgsigqueueinfo sgetmask sigaction sigaltstack signal signalfd signalfd4 sigpending
        sigprocmask sigreturn sigsuspend ssetmask tgkill tkill
    """,
    "stat": "oldstat stat stat64",
    "statfs": "statfs statfs64",
}

TRAITS = {
    "AFFECTS_OTHER_MEMORY": """
        brk exit exit_group fork io_getevents io_pgetevents io_pgetevents_time64 sigaltstack vfork
    """,
    "ASYNC_IO": "io_setup io_submit io_uring_enter io_uring_register io_uring_setup",
    "BETWEEN_FILES": "copy_file_range sendfile sendfile64 splice",
    "CANNOT_FAIL": """
        getegid getegid32 geteuid geteuid32 getgid getgid32 getpgrp getpid getppid gettid getuid
        getuid32 personality setfsgid setfsgid32 setfsuid setfsuid32 umask
    """,
    "CAN_BE_CUT_SHORT": """
        copy_file_range getdents getdents64 getrandom io_getevents io_pgetevents
        io_pgetevents_time64 io_uring_enter pread64 preadv preadv2 pwrite64 pwritev pwritev2 read
        readv recv recvfrom recvmmsg recvmmsg_time64 recvmsg send sendfile sendfile64 sendmmsg
        sendmsg sendto splice write writev
    """,
    "CAN_INSTALL_FILTER": "prctl seccomp",
    "CHANGES_SOCKET": "bind connect listen sendmmsg sendmsg sendto shutdown",
    "CONNECTION": "accept accept4 connect",
    "COPIES_BETWEEN_PROCESSES": "process_vm_readv process_vm_writev",
    "CPU_AFFINITY": "sched_getaffinity sched_setaffinity",
    "CREATES_TASK": "clone clone3 fork vfork",
    "DESCRIPTOR_SETS": "_newselect pselect6 pselect6_time64 select",
    "DUPLICATES": "dup dup2 dup3",
    "ENDS_TASK": "exit exit_group",
    "ENTERS_NAMESPACES": "clone clone3 setns unshare",
    "INDIRECT_SIGNAL_MASK": "io_pgetevents io_pgetevents_time64 pselect6 pselect6_time64",
    "IOVECS": "preadv preadv2 pwritev pwritev2 readv vmsplice writev",
    "LENDS_PAGES": "vmsplice",
    "MAPS": "brk map_shadow_stack mmap mmap2 mremap remap_file_pages shmat",
    "MMSGHDRS": "recvmmsg recvmmsg_time64 sendmmsg",
    "MSGHDR": "recvmsg sendmsg",
    "NEVER_RESTARTS": """
        epoll_pwait epoll_pwait2 epoll_wait io_getevents io_uring_enter rt_sigtimedwait
        rt_sigtimedwait_time64 semop semtimedop semtimedop_time64
    """,
    "NOT_REPEATABLE": "close restart_syscall",
    "NO_BUFFERS": """
        alarm brk close close_range dup dup2 dup3 epoll_create epoll_create1 eventfd eventfd2 exit
        exit_group fadvise64 fadvise64_64 fallocate fanotify_init fchdir fchmod fchown fchown32
        fdatasync flock fork fsync ftruncate ftruncate64 get_tls getegid getegid32 geteuid geteuid32
        getgid getgid32 getpgid getpgrp getpid getppid getpriority getsid gettid getuid getuid32
        inotify_init inotify_init1 inotify_rm_watch ioprio_get ioprio_set kill listen lseek
        membarrier mlock mlock2 msgget msync munlock nice pause pidfd_getfd pidfd_open readahead
        sched_get_priority_max sched_get_priority_min sched_getscheduler sched_yield semget
        set_robust_list set_tid_address set_tls setpgid setpriority setsid shmget shutdown socket
        sync sync_file_range sync_file_range2 syncfs tee tgkill timer_delete timer_getoverrun
        timerfd_create tkill umask vfork
    """,
    "ONE_BUFFER": """
        mq_timedreceive mq_timedreceive_time64 mq_timedsend mq_timedsend_time64 pread64 pwrite64
        read recv recvfrom send sendto write
    """,
    "OPENS_PATH": "creat open openat openat2",
    "PACKED_IN_32_BITS": "mmap select",
    "POLLFDS": "poll ppoll ppoll_time64",
    "READS_ANYWHERE": "execve execveat rt_sigreturn setsockopt sigreturn",
    "REPLACES_REGISTERS": "execve execveat rt_sigreturn sigreturn",
    "RESTARTS": """
        flock mq_timedreceive mq_timedreceive_time64 mq_timedsend mq_timedsend_time64 wait4 waitid
        waitpid
    """,
    "RESTARTS_UNLESS_HANDLED": """
        _newselect io_pgetevents io_pgetevents_time64 msgrcv msgsnd pause ppoll ppoll_time64
        pselect6 pselect6_time64 rt_sigsuspend select sigsuspend
    """,
    "RESUMES_UNLESS_HANDLED": """
        clock_nanosleep clock_nanosleep_time64 futex futex_time64 nanosleep poll restart_syscall
    """,
    "RETURNS_ADDRESS": "brk get_tls map_shadow_stack mmap mmap2 mremap shmat",
    "RETURNS_ANY_BITS": "rt_sigreturn sgetmask sigreturn ssetmask",
    "SETS_SIGNAL_ACTION": "rt_sigaction sigaction signal",
    "SETS_SIGNAL_MASK": "rt_sigprocmask rt_sigreturn sigprocmask sigreturn ssetmask",
    "SOCKET_TIMEOUT": """
        accept accept4 connect preadv2 pwritev2 read readv recv recvfrom recvmmsg recvmmsg_time64
        recvmsg send sendfile sendfile64 sendmmsg sendmsg sendto splice write writev
    """,
    "TAKES_CLONE_FLAGS": "clone clone3",
    "UNMAPS": "brk mremap munmap shmdt",
    "UPDATES_TIMEOUT": "_newselect ppoll ppoll_time64 pselect6 pselect6_time64 select",
    "WAITS_FOR_CHILD": "wait4 waitid waitpid",
    "WAITS_FOR_EPOLL": "epoll_pwait epoll_pwait2 epoll_wait",
    "WAITS_FOR_HANDLER": "pause rt_sigsuspend sigsuspend",
}

FACTS: dict[str, dict[tuple[Any, ...], str]] = {
    "Closes": {
        (0,): "close close_range",
        (1,): "dup2 dup3",
    },
    "Creates": {
        ("epoll",): "epoll_create epoll_create1",
        ("eventfd",): "eventfd eventfd2",
        ("inotify",): "inotify_init inotify_init1",
        ("memfd",): "memfd_create",
        ("pidfd",): "pidfd_open",
        ("pipe",): "pipe pipe2",
        ("signalfd",): "signalfd signalfd4",
        ("socket pair",): "socketpair",
        ("socket",): "socket",
        ("timerfd",): "timerfd_create",
        ("userfaultfd",): "userfaultfd",
    },
    "Executes": {
        (0,): "execve",
        (1,): "execveat",
    },
    "Fills": {
        (0, 1, 1, 0, "DATA"): "getcwd",
        (0, 1, 1, 0, "PAYLOAD"): "getrandom",
        (0, 1, 1, 65536, "MAPPING"): "mmap mmap2 mprotect mseal munmap pkey_mprotect",
        (0, 1, 1, 65536, "PINNED"): "madvise",
        (0, 1, 8, 0, "DATA"): "poll ppoll ppoll_time64",
        (0, None, 1, 0, "DATA"): "sysinfo uname",
        (0, None, 1, 16, "DATA"): "gettimeofday",
        (0, None, 1, 32, "DATA"): "time times",
        (0, None, 1, 4, "DATA"): "getcpu getresgid getresgid32 getresuid getresuid32",
        (0, None, 1, 4, "PINNED"): "futex futex_time64",
        (0, None, 1, 8, "DATA"): "pipe pipe2 rt_sigpending",
        (1, 0, 1, 8, "DATA"): "_newselect pselect6 pselect6_time64 select",
        (1, 0, 4, 0, "DATA"): "getgroups getgroups32",
        (1, 2, 1, 0, "DATA"): """
            flistxattr getdents getdents64 listxattr llistxattr mq_timedreceive
            mq_timedreceive_time64 readlink
        """,
        (1, 2, 1, 0, "PAYLOAD"): "pread64 read recv recvfrom",
        (1, 2, 1, 8, "DATA"): "msgrcv",
        (1, 2, 16, 0, "DATA"): "epoll_pwait epoll_pwait2 epoll_wait",
        (1, None, 1, 0, "DATA"): """
            fstat fstat64 fstatfs getrusage lstat lstat64 oldfstat oldlstat oldstat sched_getparam
            stat stat64 statfs
        """,
        (1, None, 1, 128, "DATA"): """
            accept accept4 getpeername getsockname rt_sigtimedwait rt_sigtimedwait_time64
        """,
        (1, None, 1, 16, "DATA"): """
            clock_getres clock_getres_time64 clock_gettime clock_gettime64 getrlimit nanosleep
            ugetrlimit
        """,
        (1, None, 1, 24, "DATA"): "sigaltstack",
        (1, None, 1, 32, "DATA"): """
            getitimer timer_gettime timer_gettime64 timerfd_gettime timerfd_gettime64
        """,
        (1, None, 1, 4, "DATA"): "getcpu getresgid getresgid32 getresuid getresuid32 wait4 waitpid",
        (1, None, 1, 8, "DATA"): "copy_file_range gettimeofday splice",
        (2, 0, 1, 8, "DATA"): "_newselect pselect6 pselect6_time64 select",
        (2, 1, 1, 0, "DATA"): "sched_getaffinity",
        (2, 3, 1, 0, "DATA"): "fgetxattr getxattr lgetxattr readlinkat",
        (2, None, 1, 0, "DATA"): "fstatat64 fstatfs64 newfstatat statfs64",
        (2, None, 1, 128, "DATA"): "waitid",
        (2, None, 1, 16, "DATA"): "ppoll ppoll_time64",
        (2, None, 1, 32, "DATA"): "rt_sigaction rt_sigprocmask setitimer",
        (2, None, 1, 32, "PINNED"): "fcntl fcntl64",
        (2, None, 1, 4, "DATA"): """
            accept accept4 getpeername getresgid getresgid32 getresuid getresuid32 getsockname
            timer_create
        """,
        (2, None, 1, 8, "DATA"): "sendfile sendfile64",
        (3, 0, 1, 8, "DATA"): "_newselect pselect6 pselect6_time64 select",
        (3, 2, 32, 0, "DATA"): "io_getevents io_pgetevents io_pgetevents_time64",
        (3, None, 1, 0, "DATA"): "wait4",
        (3, None, 1, 16, "DATA"): "clock_nanosleep clock_nanosleep_time64 prlimit64",
        (3, None, 1, 32, "DATA"): "timer_settime timer_settime64 timerfd_settime timerfd_settime64",
        (3, None, 1, 4, "DATA"): "mq_timedreceive mq_timedreceive_time64",
        (3, None, 1, 8, "DATA"): "_llseek copy_file_range socketpair splice",
        (4, None, 1, 0, "DATA"): "statx waitid",
        (4, None, 1, 128, "DATA"): "recvfrom",
        (4, None, 1, 16, "DATA"): "_newselect pselect6 pselect6_time64 select",
        (4, None, 1, 4, "PINNED"): "futex futex_time64",
        (5, None, 1, 4, "DATA"): "recvfrom",
    },
    "MessageFlags": {
        (2,): "recvmsg sendmsg",
        (3,): "recv recvfrom recvmmsg recvmmsg_time64 send sendmmsg sendto",
    },
    "ReadWriteFlags": {
        (5,): "preadv2 pwritev2",
    },
    "Reads": {
        (0, None, 1, 0, "DATA"): """
            access chdir chmod chown chown32 chroot creat getxattr lchown lchown32 lgetxattr link
            listxattr llistxattr lremovexattr lsetxattr lstat lstat64 memfd_create mkdir mknod
            nanosleep oldlstat oldstat open readlink removexattr rename rmdir rt_sigsuspend
            rt_sigtimedwait rt_sigtimedwait_time64 setxattr sigaltstack stat stat64 statfs statfs64
            symlink symlinkat truncate truncate64 unlink utime utimes
        """,
        (1, 2, 1, 0, "DATA"): "mq_timedsend mq_timedsend_time64 pwrite64 send sendto write",
        (1, 2, 1, 8, "DATA"): "msgsnd",
        (1, 2, 6, 0, "DATA"): "semop semtimedop semtimedop_time64",
        (1, None, 1, 0, "DATA"): """
            bind connect faccessat faccessat2 fchmodat fchmodat2 fchownat fgetxattr fremovexattr
            fsetxattr fstatat64 futimesat getxattr inotify_add_watch lgetxattr link linkat
            lremovexattr lsetxattr mkdirat mknodat newfstatat openat openat2 readlinkat removexattr
            rename renameat renameat2 rt_sigaction rt_sigprocmask setitimer setrlimit setxattr
            signalfd signalfd4 statx symlink timer_create unlinkat utime utimensat utimensat_time64
            utimes
        """,
        (2, 1, 1, 0, "DATA"): "sched_setaffinity",
        (2, 3, 1, 0, "DATA"): "fsetxattr lsetxattr setxattr",
        (2, None, 1, 0, "DATA"): """
            clock_nanosleep clock_nanosleep_time64 futimesat openat2 pidfd_send_signal prlimit64
            rt_sigqueueinfo rt_sigtimedwait rt_sigtimedwait_time64 symlinkat timer_settime
            timer_settime64 timerfd_settime timerfd_settime64 utimensat utimensat_time64
        """,
        (3, None, 1, 0, "DATA"): """
            epoll_ctl epoll_pwait2 linkat ppoll ppoll_time64 renameat renameat2 rt_tgsigqueueinfo
            semtimedop semtimedop_time64
        """,
        (3, None, 1, 0, "PINNED"): "futex futex_time64",
        (4, None, 1, 0, "DATA"): """
            epoll_pwait epoll_pwait2 io_getevents io_pgetevents io_pgetevents_time64 mq_timedreceive
            mq_timedreceive_time64 mq_timedsend mq_timedsend_time64 sendto
        """,
        (5, None, 1, 0, "DATA"): "pselect6 pselect6_time64",
        (5, None, 1, 16, "DATA"): "io_pgetevents io_pgetevents_time64",
    },
    "Receives": {
        (0,): """
            accept accept4 copy_file_range mq_timedreceive mq_timedreceive_time64 pread64 preadv
            preadv2 read readv recv recvfrom recvmmsg recvmmsg_time64 recvmsg splice vmsplice
        """,
        (1,): "sendfile sendfile64",
    },
    "ResourceLimit": {
        (0, 1): "setrlimit",
        (0, None): "getrlimit ugetrlimit",
        (1, 2): "prlimit64",
    },
    "ResumedTimeout": {
        (2, "milliseconds"): "poll",
        (3, "timespec"): "futex futex_time64",
    },
    "Sends": {
        (0,): """
            connect mq_timedsend mq_timedsend_time64 pwrite64 pwritev pwritev2 send sendfile
            sendfile64 sendmmsg sendmsg sendto vmsplice write writev
        """,
        (2,): "copy_file_range splice",
    },
    "Timeout": {
        (2, "timespec", 0): "ppoll ppoll_time64",
        (2, "timespec", 11): "rt_sigtimedwait rt_sigtimedwait_time64",
        (3, "milliseconds", 0): "epoll_pwait epoll_wait",
        (3, "timespec", 11): "semtimedop semtimedop_time64",
        (3, "timespec64", 0): "epoll_pwait2",
        (4, "timespec", 0): """
            io_getevents io_pgetevents io_pgetevents_time64 pselect6 pselect6_time64
        """,
        (4, "timeval", 0): "_newselect select",
    },
}

POINTER_CANDIDATES = {
    4: {
        0: """
            break breakpoint brk fork ftime get_mempolicy get_tls getegid getegid32 geteuid
            geteuid32 getgid getgid32 getpgrp getpid getppid gettid getuid getuid32 idle
            inotify_init io_destroy io_setup io_uring_register lock madvise map_shadow_stack mbind
            migrate_pages mincore mlock mlock2 mlockall mmap mmap2 move_pages mprotect mpx mremap
            mseal msync munlock munlockall munmap pause pkey_mprotect prof remap_file_pages
            rseq_slice_yield sched_yield set_mempolicy set_mempolicy_home_node setsid sgetmask shmat
            shmdt sync uprobe uretprobe usr26 usr32 vfork vhangup
        """,
        1: """
            _sysctl acct adjtimex alarm chdir chroot close dup epoll_create epoll_create1 eventfd
            exit exit_group fchdir fdatasync fsync get_kernel_syms get_thread_area getpgid getsid
            inotify_init1 iopl memfd_secret mq_unlink nice oldolduname olduname personality pipe
            pkey_free restart_syscall rmdir rt_sigreturn sched_get_priority_max
            sched_get_priority_min sched_getscheduler set_thread_area set_tid_address set_tls
            setfsgid setfsgid32 setfsuid setfsuid32 setgid setgid32 setuid setuid32 sigpending
            sigreturn sigsuspend ssetmask stime swapoff syncfs sysinfo time timer_delete
            timer_getoverrun times umask umount uname unlink unshare uselib userfaultfd vm86old
        """,
        2: """
            access arch_prctl bdflush capget capset chmod clock_adjtime clock_adjtime64 clock_getres
            clock_getres_time64 clock_gettime clock_gettime64 clock_settime clock_settime64 clone3
            creat create_module delete_module dup2 eventfd2 fanotify_init fchmod flock fremovexattr
            fsopen fstat fstat64 fstatfs ftruncate ftruncate64 getcwd getgroups getgroups32
            getitimer getpriority getrlimit getrusage gettimeofday gtty inotify_rm_watch
            io_uring_setup ioprio_get kill landlock_restrict_self link listen lremovexattr lstat
            lstat64 memfd_create mkdir mq_notify msgget nanosleep oldfstat oldlstat oldstat
            pidfd_open pipe2 pivot_root pkey_alloc process_mrelease removexattr rename rt_sigpending
            rt_sigsuspend sched_getparam sched_rr_get_interval sched_rr_get_interval_time64
            sched_setparam set_robust_list setdomainname setgroups setgroups32 sethostname setns
            setpgid setregid setregid32 setreuid setreuid32 setrlimit settimeofday shutdown
            sigaltstack signal socketcall stat stat64 statfs stty swapon symlink timer_gettime
            timer_gettime64 timerfd_create timerfd_gettime timerfd_gettime64 tkill truncate
            truncate64 ugetrlimit ulimit umount2 ustat utime utimes
        """,
        3: """
            accept bind bpf cacheflush chown chown32 close_range connect dup3 execve faccessat
            fchmodat fchown fchown32 fcntl fcntl64 finit_module flistxattr fsmount fspick fstatfs64
            futimesat get_robust_list getcpu getdents getdents64 getpeername getrandom getresgid
            getresgid32 getresuid getresuid32 getsockname init_module inotify_add_watch io_cancel
            io_submit ioctl ioperm ioprio_set landlock_create_ruleset lchown lchown32 listxattr
            llistxattr lookup_dcookie lseek lsm_list_modules membarrier mkdirat mknod modify_ldt
            mq_getsetattr msgctl nfsservctl open open_by_handle_at open_tree pciconfig_iobase
            pidfd_getfd poll read readahead readdir readlink readv recvmsg rt_sigqueueinfo
            sched_getaffinity sched_setaffinity sched_setattr sched_setscheduler seccomp security
            semget semop sendmsg setitimer setpriority setresgid setresgid32 setresuid setresuid32
            shmctl shmget sigaction signalfd sigprocmask socket statfs64 symlinkat sysfs syslog
            tgkill timer_create tuxcall unlinkat waitpid write writev
        """,
        4: """
            accept4 cachestat clock_nanosleep clock_nanosleep_time64 epoll_ctl epoll_ctl_old
            epoll_wait epoll_wait_old faccessat2 fadvise64 fadvise64_64 fallocate fchmodat2
            fgetxattr fstatat64 futex_requeue futex_wake getxattr kexec_load landlock_add_rule
            lgetxattr listmount listns lsm_get_self_attr lsm_set_self_attr mknodat mq_open msgsnd
            newfstatat openat openat2 pidfd_send_signal pread64 preadv prlimit64 profil ptrace
            pwrite64 pwritev quotactl quotactl_fd readlinkat reboot recv removexattrat renameat
            request_key rseq rt_sigaction rt_sigprocmask rt_sigtimedwait rt_sigtimedwait_time64
            rt_tgsigqueueinfo sched_getattr semctl semtimedop semtimedop_time64 send sendfile
            sendfile64 sendmmsg signalfd4 socketpair statmount sync_file_range sync_file_range2 tee
            timer_settime timer_settime64 timerfd_settime timerfd_settime64 utimensat
            utimensat_time64 vmsplice wait4
        """,
        5: """
            _llseek _newselect add_key afs_syscall clone execveat fanotify_mark fchownat
            file_getattr file_setattr fsconfig fsetxattr futex_waitv getpmsg getsockopt io_getevents
            kcmp kexec_file_load keyctl linkat listxattrat lsetxattr mount mount_setattr move_mount
            mq_timedreceive mq_timedreceive_time64 mq_timedsend mq_timedsend_time64 msgrcv
            name_to_handle_at open_tree_attr pciconfig_read pciconfig_write perf_event_open ppoll
            ppoll_time64 prctl preadv2 process_madvise putpmsg pwritev2 query_module recvmmsg
            recvmmsg_time64 renameat2 select setsockopt setxattr statx vm86 vserver waitid
        """,
        6: """
            copy_file_range epoll_pwait epoll_pwait2 futex futex_time64 futex_wait getxattrat
            io_pgetevents io_pgetevents_time64 io_uring_enter ipc process_vm_readv process_vm_writev
            pselect6 pselect6_time64 recvfrom sendto setxattrat splice
        """,
    },
    8: {
        0: """
            break breakpoint brk fork ftime get_mempolicy get_tls getegid getegid32 geteuid
            geteuid32 getgid getgid32 getpgrp getpid getppid gettid getuid getuid32 idle
            inotify_init io_destroy io_setup io_uring_register lock madvise map_shadow_stack mbind
            migrate_pages mincore mlock mlock2 mlockall mmap mmap2 move_pages mprotect mpx mremap
            mseal msync munlock munlockall munmap pause pkey_mprotect prof remap_file_pages
            rseq_slice_yield sched_yield set_mempolicy set_mempolicy_home_node setsid shmat shmdt
            sync uprobe uretprobe usr26 usr32 vfork vhangup
        """,
        1: """
            _sysctl acct adjtimex alarm chdir chroot close dup epoll_create epoll_create1 eventfd
            exit exit_group fchdir fdatasync fsync get_kernel_syms get_thread_area getpgid getsid
            inotify_init1 iopl memfd_secret mq_unlink nice oldolduname olduname personality pipe
            pkey_free restart_syscall rmdir rt_sigreturn sched_get_priority_max
            sched_get_priority_min sched_getscheduler set_thread_area set_tid_address set_tls
            setfsgid setfsgid32 setfsuid setfsuid32 setgid setgid32 setuid setuid32 stime swapoff
            syncfs sysinfo time timer_delete timer_getoverrun times umask umount uname unlink
            unshare uselib userfaultfd vm86old
        """,
        2: """
            access arch_prctl bdflush capget capset chmod clock_adjtime clock_adjtime64 clock_getres
            clock_getres_time64 clock_gettime clock_gettime64 clock_settime clock_settime64 clone3
            creat create_module delete_module dup2 eventfd2 fanotify_init fchmod flock fremovexattr
            fsopen fstat fstat64 fstatfs ftruncate ftruncate64 getcwd getgroups getgroups32
            getitimer getpriority getrlimit getrusage gettimeofday gtty inotify_rm_watch
            io_uring_setup ioprio_get kill landlock_restrict_self link listen lremovexattr lstat
            lstat64 memfd_create mkdir mq_notify msgget nanosleep oldfstat oldlstat oldstat
            pidfd_open pipe2 pivot_root pkey_alloc process_mrelease removexattr rename rt_sigpending
            rt_sigsuspend sched_getparam sched_rr_get_interval sched_rr_get_interval_time64
            sched_setparam set_robust_list setdomainname setgroups setgroups32 sethostname setns
            setpgid setregid setregid32 setreuid setreuid32 setrlimit settimeofday shutdown
            sigaltstack socketcall stat stat64 statfs stty swapon symlink timer_gettime
            timer_gettime64 timerfd_create timerfd_gettime timerfd_gettime64 tkill truncate
            truncate64 ugetrlimit ulimit umount2 ustat utime utimes
        """,
        3: """
            accept bind bpf cacheflush chown chown32 close_range connect dup3 execve faccessat
            fchmodat fchown fchown32 fcntl fcntl64 finit_module flistxattr fsmount fspick fstatfs64
            futimesat get_robust_list getcpu getdents getdents64 getpeername getrandom getresgid
            getresgid32 getresuid getresuid32 getsockname init_module inotify_add_watch io_cancel
            io_submit ioctl ioperm ioprio_set landlock_create_ruleset lchown lchown32 listxattr
            llistxattr lookup_dcookie lseek lsm_list_modules membarrier mkdirat mknod modify_ldt
            mq_getsetattr msgctl nfsservctl open open_by_handle_at open_tree pciconfig_iobase
            pidfd_getfd poll read readahead readdir readlink readv recvmsg rt_sigqueueinfo
            sched_getaffinity sched_setaffinity sched_setattr sched_setscheduler seccomp security
            semget semop sendmsg setitimer setpriority setresgid setresgid32 setresuid setresuid32
            shmctl shmget signalfd socket statfs64 symlinkat sysfs syslog tgkill timer_create
            tuxcall unlinkat waitpid write writev
        """,
        4: """
            accept4 cachestat clock_nanosleep clock_nanosleep_time64 epoll_ctl epoll_ctl_old
            epoll_wait epoll_wait_old faccessat2 fadvise64 fadvise64_64 fallocate fchmodat2
            fgetxattr fstatat64 futex_requeue futex_wake getxattr kexec_load landlock_add_rule
            lgetxattr listmount listns lsm_get_self_attr lsm_set_self_attr mknodat mq_open msgsnd
            newfstatat openat openat2 pidfd_send_signal pread64 preadv prlimit64 profil ptrace
            pwrite64 pwritev quotactl quotactl_fd readlinkat reboot recv removexattrat renameat
            request_key rseq rt_sigaction rt_sigprocmask rt_sigtimedwait rt_sigtimedwait_time64
            rt_tgsigqueueinfo sched_getattr semctl semtimedop semtimedop_time64 send sendfile
            sendfile64 sendmmsg signalfd4 socketpair statmount sync_file_range sync_file_range2 tee
            timer_settime timer_settime64 timerfd_settime timerfd_settime64 utimensat
            utimensat_time64 vmsplice wait4
        """,
        5: """
            _llseek _newselect add_key afs_syscall clone execveat fanotify_mark fchownat
            file_getattr file_setattr fsconfig fsetxattr futex_waitv getpmsg getsockopt io_getevents
            kcmp kexec_file_load keyctl linkat listxattrat lsetxattr mount mount_setattr move_mount
            mq_timedreceive mq_timedreceive_time64 mq_timedsend mq_timedsend_time64 msgrcv
            name_to_handle_at open_tree_attr pciconfig_read pciconfig_write perf_event_open ppoll
            ppoll_time64 prctl preadv2 process_madvise putpmsg pwritev2 query_module recvmmsg
            recvmmsg_time64 renameat2 select setsockopt setxattr statx vm86 vserver waitid
        """,
        6: """
            copy_file_range epoll_pwait epoll_pwait2 futex futex_time64 futex_wait getxattrat
            io_pgetevents io_pgetevents_time64 io_uring_enter ipc process_vm_readv process_vm_writev
            pselect6 pselect6_time64 recvfrom sendto setxattrat splice
        """,
    },
}
