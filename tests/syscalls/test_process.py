import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import class_members, compare, needs_strace

MASKS = [
    (r"\b(ru_[a-z]+=)\d+", r"\1COUNT"),
    (r"\b(tms_[a-z]+=)\d+(?: /\* [\d.]+ s \*/)?", r"\1TIME"),
    (r"^(times\(.* = )-?\d+", r"\1TIME"),
    # The tracers do not pass on quite the same environment.
    (r"^(execve\(\"(?!/nonexistent)).*", r"\1"),
]


@pytest.fixture(scope="module", params=ABI_FLAGS)
def abi_flags(request):
    return request.param


@pytest.fixture(scope="module")
def family(abi_flags):
    return trace(build("calls/process", *abi_flags))


@needs_strace
@pytest.mark.parametrize("flags", [("-y",), ("-v", "-xx", "-s2")], ids=" ".join)
def test_text_is_that_of_strace(abi_flags, flags):
    program = build("calls/process", *abi_flags)
    assert compare([program], *flags, start="rt_sigprocmask(", masks=MASKS).differences == []


@needs_strace
def test_futex_text_is_that_of_strace(abi_flags):
    calls = "trace=/^futex(_time64|_waitv)?$"
    # strace 6.1 knows neither the newest calls nor that FUTEX_LOCK_PI2 takes a clock.
    newer = r"syscall_0x|futex\(NULL, (0x1.d|FUTEX_LOCK_PI2\w*\|)"
    program = build("calls/futex", *abi_flags)
    assert compare([program], "-e", calls, ignore=newer).differences == []


@needs_strace
def test_prctl_and_ptrace_text_is_that_of_strace(abi_flags):
    # strace names the registers and requests of x86-64 for i386 too.
    unlike = r"ptrace\((PTRACE_P...USER|PTRACE_ARCH_PRCTL|0x1e)" if abi_flags else None
    program = build("calls/prctl", *abi_flags)
    # To skip the other calls quickly, pytrace gives the program a seccomp filter.
    masks = [(r"^(prctl\(PR_GET_SECCOMP\) = )\d", r"\1MODE")]
    # On AArch64 it also names those of 32-bit ARM, which mean nothing in a 64-bit program.
    masks.append((r"/\* COMPAT_PTRACE_\w+", "/* PTRACE_???"))
    assert (
        compare([program], "-e", "trace=prctl,ptrace", ignore=unlike, masks=masks).differences == []
    )


@needs_strace
@pytest.mark.parametrize("name", ["process", "desc", "file", "pure"])
def test_classes_are_those_of_strace(name, abi_flags):
    theirs, ours = class_members(name, [build("calls/process", *abi_flags)])
    assert ours == theirs


def test_a_child_from_birth_to_status(family):
    born = family.calls("clone")[0]
    assert born["args"]["flags"] == ["CLONE_PARENT_SETTID", "CLONE_CHILD_SETTID", "SIGCHLD"]
    assert born["args"]["parent_tid"] == born["ret"]
    assert "tls" not in born["args"]
    info = family.calls("waitid")[0]["args"]["infop"]
    assert (info["si_pid"], info["si_code"], info["si_status"]) == (born["ret"], "CLD_EXITED", 7)
    exited, _, killed = (call["args"] for call in family.calls("wait4")[:3])
    assert (exited["wstatus"], killed["wstatus"]) == ({"code": 7}, {"signal": "SIGTERM"})
    assert "ru_maxrss" in exited["rusage"]


def test_clone3_has_its_results_among_its_arguments(family):
    call = family.calls("clone3")[0]
    arguments = call["args"]["cl_args"]
    assert (arguments["exit_signal"], arguments["parent_tid"]) == ("SIGCHLD", call["ret"])


def test_arguments_are_lossless_and_the_environment_is_not_shown(family):
    arguments = family.calls("execve")[1]["args"]
    assert arguments["argv"][:2] == ["one", "two words"]
    assert arguments["argv_b64"] == [None, None, "/w=="]
    assert arguments["envp"].startswith("0x")


def test_limits_are_numbers(family):
    limits = [call["args"]["new_limit"] for call in family.calls("prlimit64")]
    assert {"rlim_cur": 1024, "rlim_max": 2048} in limits


def test_futex_calls_that_strace_does_not_know(abi_flags):
    run = trace(build("calls/futex", *abi_flags))
    word = {"uaddr": run.stdout.strip(), "mask": 3, "flags": ["FUTEX_32"]}
    wake, wait, requeue = (
        c["args"] for c in run.calls("futex_wake", "futex_wait", "futex_requeue")
    )
    assert wake == word | {"nr": 1}
    timeout = {"tv_sec": 3, "tv_nsec": 4}
    assert wait == word | {"val": 5, "timeout": timeout, "clockid": "CLOCK_MONOTONIC"}
    assert [waiter["val"] for waiter in requeue["waiters"]] == [5, 0]


def test_a_debugger_and_its_child(abi_flags):
    run = trace("--no-follow", build("calls/prctl", *abi_flags), "debug")
    assert [call["args"]["wstatus"] for call in run.calls("wait4")] == [
        {"stopped": "SIGSTOP"},
        {"stopped": "SIGTRAP", "syscall": True},
        {"stopped": "SIGTRAP", "event": "PTRACE_EVENT_EXIT"},
        {"code": 3},
    ]
    # Of several calls with one request, the last one stays.
    data = {call["args"]["request"]: call["args"]["data"] for call in run.calls("ptrace")}
    assert data["PTRACE_PEEKDATA"].endswith(b"4321".hex())
    assert data["PTRACE_GETSIGINFO"]["si_signo"] == "SIGSTOP"
    assert data["PTRACE_GETEVENTMSG"] == 3 << 8
    entry = data["PTRACE_GET_SYSCALL_INFO"]["entry"]
    assert (entry["nr"], entry["args"][0]) == ("exit", 3)
    assert data["PTRACE_GETREGSET"]["iov_base"].keys() & {"rip", "eip", "pc"}
