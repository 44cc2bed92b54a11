"""Each fixture must behave the same with and without the tracer."""

import errno
import os
import resource
import signal
import sys

import pytest

from tests.support import (
    ENGINES,
    FIXTURES,
    PYTRACE,
    build,
    engine_flags,
    needs,
    require,
    run,
    started,
    succeeds,
    tell,
    trace,
    x86_only,
)

MODES = {
    "all": [],
    "filtered": ["-e", "write"],
    "none": ["-e", "none"],
    **{engine: ["-e", "write", *engine_flags(engine), "--watch", "gCount"] for engine in ENGINES},
}
# Each program, and how often it changes gCount.
PROGRAMS = [
    ("own_trap", 6),
    ("own_fault", 4),
    ("kernel_in_page", 16),
    ("realtime", 5),
    ("interrupted", 4),
    ("ignored_and_caught", 2),
    ("thread_exec", 2),
    ("leader_exits", 2),
    ("daemon", 1),
    ("vfork", 2),
    ("pid_namespace", 1),
    ("stopped_child", 1),
    ("own_filter", 2),
    ("affinity", 1),
    pytest.param("flags_register", 1, marks=x86_only("the trap flag")),
]


def assert_same(command, *flags, **options):
    plain, traced = run(command, **options), trace(*flags, *command, **options)
    assert plain.returncode != 99, plain.stderr
    assert plain.stdout, plain.stderr
    assert (traced.returncode, traced.stdout) == (plain.returncode, plain.stdout), traced.stderr
    return traced


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(("name", "changes"), PROGRAMS)
def test_fixture(name, changes, mode, tmp_path):
    if name == "pid_namespace" and not succeeds("unshare", "--pid", "true"):
        require("PID namespaces", "unshare", "--user", "--pid", "true")
    traced = assert_same([build(f"behave/{name}", "-O1", "-w")], *MODES[mode], cwd=tmp_path)
    assert len(traced.of("watch")) == (changes if mode in ENGINES else 0)
    threads = [traced.records[0]["tid"], *(spawn["child"] for spawn in traced.of("spawn"))]
    assert sorted(record["tid"] for record in traced.of("exit")) == sorted(threads)


@pytest.mark.parametrize("mode", ["all", "page", "filtered", "none"])
def test_ignored_signals_do_not_disturb_a_wait(mode):
    assert assert_same([build("behave/ignored_signal")], *MODES[mode]).stdout == "timed out\n"


@pytest.mark.parametrize("mode", ["all", "filtered"])
def test_ignored_signals_do_not_put_off_a_socket_s_timeout(mode):
    assert assert_same([build("behave/socket_timeout")], *MODES[mode]).stdout == "timed out\n"


def test_an_ignored_signal_does_not_undo_an_injected_failure():
    rule = "inject=/^epoll_p?wait$:error=EINTR:signal=SIGWINCH:when=1"
    result = trace("-e", rule, build("behave/ignored_signal"))
    assert result.stdout == os.strerror(errno.EINTR) + "\n"


def test_an_inherited_timer_is_the_command_s():
    script = "import signal; print(signal.getitimer(signal.ITIMER_REAL)[1])"
    timer = (signal.ITIMER_REAL, 1000, 7)
    command = [sys.executable, "-c", script]
    assert assert_same(command, preexec_fn=lambda: signal.setitimer(*timer)).stdout == "7.0\n"


def test_a_peer_sees_the_command_close_its_output():
    with started([*PYTRACE, "-o", os.devnull, "sh", "-c", "exec >&-; read line"]) as tracer:
        assert tracer.stdout.read() == ""
        tell(tracer, "still running\n")
        assert tracer.wait() == 0


def unusual_parent():
    os.close(0)
    os.dup2(1, 9)
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1, signal.SIGALRM])
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGCHLD, signal.SIGALRM):
        signal.signal(number, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_NOFILE, (100, 200))


@pytest.mark.parametrize("mode", ["all", "hardware"])
@pytest.mark.parametrize("prepare", [None, unusual_parent, lambda: os.close(2)])
def test_the_command_inherits_what_it_would_have(mode, prepare):
    # In the C locale CPython adds LC_CTYPE to its own environment.
    options = {"env": {"LANG": "C", "ODD": "a=\udcff"}, "preexec_fn": prepare, "close_fds": False}
    assert_same([build("behave/inheritance")], *MODES[mode], **options)


@pytest.mark.parametrize("mode", ["filtered", "hardware"])
def test_our_filter_does_not_show(mode):
    traced = assert_same([build("behave/asks_about_filter")], *MODES[mode])
    assert "child" in traced.stdout


def test_a_failed_seccomp_call_does_not_make_every_call_stop():
    script = (
        "import ctypes, os, resource; ctypes.CDLL(None).prctl(22, 2, 0)\n"
        "switches = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_nvcsw\n"
        "before = switches(); [os.getppid() for _ in range(2000)]; print(switches() - before)"
    )
    assert int(trace("-e", "openat", sys.executable, "-c", script).stdout) < 100


def test_an_address_sanitizer_build_ends():
    require(
        "AddressSanitizer",
        "sh",
        "-c",
        "echo 'int main(){}' | gcc -xc -fsanitize=address -o /dev/null -",
    )
    result = trace("-e", "!futex", build("app", "-fsanitize=address"))
    assert len(result.of("exit")) == len(result.of("spawn")) + 1 > 1


def test_a_call_that_the_program_s_own_filter_denies_is_still_logged():
    (call,) = trace("-e", "getppid", build("behave/own_filter", "-O1", "-w")).calls("getppid")
    assert call["errno"] == "EPERM"


@x86_only("int 0x80")
@pytest.mark.parametrize("calls", ["all", "getpid"])
def test_a_legacy_call_uses_the_i386_table(calls):
    program = build("behave/legacy_call")
    require("the kernel's IA-32 emulation", program)
    result = trace("-e", calls, program)
    first = result.calls("getpid")[0]
    assert (first["abi"], first["ret"]) == ("i386", int(result.stdout))


def test_exec_in_a_thread_returns_under_the_leader_s_id():
    result = trace(build("behave/thread_exec", "-O1", "-w"))
    leader, thread = result.records[0]["pid"], result.of("spawn")[0]["child"]
    assert [(call["tid"], call["ret"]) for call in result.calls("execve")] == [(leader, 0)] * 2
    assert [(e["tid"], e["code"]) for e in result.of("exit")] == [(thread, 0), (leader, 4)]


WATCHED = ["--watch", "environ"]
PYTHON = """
import concurrent.futures as f, multiprocessing as m
with m.Pool(2) as pool, f.ThreadPoolExecutor(3) as threads:
    print(pool.map(abs, range(-9, 0)), list(threads.map(len, ["a", "bb"] * 9)))
raise SystemExit(3)
"""
NODE = """
const {execFileSync} = require("child_process"), fs = require("fs/promises");
fs.readFile("/etc/passwd").then(data => setTimeout(() => {
  console.log(data.length, execFileSync("echo", ["child"]).toString());
  process.exit(4);
}, 5));
"""


@pytest.mark.parametrize("flags", [[], ["-e", "openat", *WATCHED]], ids=["all", "watched"])
@pytest.mark.parametrize(
    "command",
    [
        pytest.param([sys.executable, "-c", PYTHON], id="python"),
        pytest.param(["node", "-e", NODE], id="node", marks=needs("node")),
        pytest.param(["sh", "-c", "yes | head -n 5000 | sort | uniq -c; exit 5"], id="pipeline"),
    ],
)
def test_real_programs(command, flags):
    assert assert_same(command, *flags).of("syscall")


@needs("make")
def test_a_parallel_build(tmp_path):
    (tmp_path / "Makefile").write_text(
        f"VPATH = {FIXTURES}/symbols\n"
        "run: statics.o other_statics.o library.o\n\t$(CC) $^ -o app && ./app && cksum $^\n"
    )
    assert "statics.o" in assert_same(["make", "-sB", "-j4"], cwd=tmp_path).stdout


def test_pytrace_itself_can_be_traced_alone():
    inner = [*PYTRACE, "-e", "none", "-qq", "sh", "-c", "exit 9"]
    assert trace("--no-follow", "-e", "none", *inner).returncode == 9
