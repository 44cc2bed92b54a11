"""The command line end to end: exit codes, bad input, signals, pipes and terminals."""

import json
import os
import pty
import re
import resource
import select
import shlex
import signal
import subprocess
import sys

import pytest

from tests.support import (
    PYTRACE,
    TIMEOUT,
    as_root,
    assert_refused,
    build,
    has_ended,
    is_stalled,
    needs,
    proc_status,
    pytrace,
    read_until,
    run,
    started,
    tell,
    trace,
    wait_for,
)

SHELL_PYTRACE = shlex.join(PYTRACE)


@pytest.mark.parametrize(
    ("script", "code"), [("exit 0", 0), ("exit 42", 42), ("kill $$", -15), ("kill -9 $$", -9)]
)
def test_it_ends_as_the_command_did(script, code):
    assert pytrace("sh", "-c", script).returncode == code


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([], 2, ["nothing to trace"]),
        (["no-such-command"], 127, ["not found"]),
        (["/etc/passwd"], 126, ["permission denied"]),
        (["/"], 126, ["directory"]),
        (["-e", "wirte", "echo"], 2, ["did you mean write"]),
        (["-e", "%fiel", "echo"], 2, ["%file"]),
        (["-e", "/(", "echo"], 2, ["regular expression"]),
        (["-e", "signal=TREM", "echo"], 2, ["SIGTERM"]),
        (["-e", "inject=write:error=EWHAT", "echo"], 2, ["EWHAT"]),
        (["-e", "inject=write:error=EIO:when=x", "echo"], 2, ["when="]),
        (["-s", "many", "echo"], 2, ["-s"]),
        (["-o", "/no/such/folder/log", "echo"], 125, ["cannot write"]),
        (["-o"], 2, ["needs a value"]),
        (["--wacth", "x", "echo"], 2, ["--watch"]),
        (["-X", "loud", "echo"], 2, ["raw"]),
        (["--decode-pids=names", "echo"], 2, ["comm"]),
        (["-e", "wr\x1b[2Jite", "echo"], 2, ["\\x1b"]),
    ],
)
def test_bad_input_gets_one_line(arguments, code, words):
    result = pytrace(*arguments)
    assert_refused(result, code, *words)
    assert not result.stdout


@pytest.mark.parametrize(("content", "code"), [("#!/no/such\n", 127), ("no program\n", 126)])
def test_a_command_that_the_kernel_will_not_run(tmp_path, content, code):
    (tmp_path / "app").write_text(content)
    (tmp_path / "app").chmod(0o755)
    assert_refused(trace(tmp_path / "app"), code, "#!")


def test_forbidden_ptrace_gets_the_cause_and_the_remedy():
    result = run([build("behave/forbidding"), "ptrace", *PYTRACE, "echo", "ran"])
    assert_refused(result, 125, "a seccomp filter denies", "allow it in the profile")
    assert not result.stdout


def test_help_opens_with_examples_and_fits_two_screens():
    lines = pytrace("--help").stdout.splitlines()
    assert lines[0] == "Examples:"
    assert len(lines) <= 80
    assert max(map(len, lines)) <= 80


@needs("jq")
def test_json_goes_to_a_pipe_as_typed():
    query = """jq -c 'select(.type == "watch") | .new'"""
    command = f"{SHELL_PYTRACE} --json -e write --watch gCount {build('app')} | {query}"
    result = run(["sh", "-c", command])
    assert result.stdout.split() == ["1", "2", "40", "40", "41"]
    assert "main saw 41" in result.stderr


def test_the_log_can_go_to_a_command(tmp_path):
    result = pytrace("-e", "write", "-o", f"|grep -c hello >{tmp_path}/count", "echo", "hello")
    assert (result.stdout, (tmp_path / "count").read_text()) == ("hello\n", "1\n")


@pytest.mark.parametrize("flags", [[], ["-e", "write"]])
def test_a_closed_pipe_ends_even_a_command_that_ignores_sigterm(flags):
    script = "trap '' TERM; while :; do echo >/dev/null; done"
    with started([*PYTRACE, "--json", *flags, "sh", "-c", script]) as tracer:
        command = read_until(tracer.stdout, lambda record: record.get("name") == "write")[0]["pid"]
        tracer.stdout.close()
        assert (tracer.wait(), tracer.stderr.read()) == (141, "")
        assert has_ended(command)


@pytest.mark.parametrize("flags", [[], ["-e", "write"], ["--watch", "*(long *)&environ"]])
def test_a_full_disk_gives_one_message_and_the_program_runs_on(tmp_path, flags):
    script = "i=0; while [ $i -lt 2000 ]; do echo x; i=$((i+1)); done"
    result = pytrace(
        *("--json", "-o", tmp_path / "log", *flags, "sh", "-c", script),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert_refused(result, 125, "cannot write the log")
    assert result.stdout == "x\n" * 2000
    assert len([json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]) > 3
    assert_refused(pytrace("-o", "/dev/full", "true"), 125, "No space")


def test_a_missing_type_is_mentioned_unless_a_cast_gives_one():
    program = build("watch/stores", "-g0")
    assert "gCount has no type" in trace("-e", "none", "--watch", "gCount", program).notes()
    cast = trace("-e", "none", "--watch", "*(int *)&gCount", program)
    assert cast.changes() == [(5, 6), (6, -7)]
    assert "no type" not in cast.notes()


def test_a_slow_reader_holds_the_program_back_and_misses_nothing():
    program = [build("bench/work"), "write", 30_000, os.devnull]
    with started([*PYTRACE, "--json", "-e", "write", *program]) as tracer:
        wait_for(lambda: is_stalled(tracer.pid))
        first = json.loads(tracer.stdout.readline())
        assert not has_ended(first["pid"])
        assert sum('"name":"write"' in line for line in tracer.stdout) == 30_000


def test_signals_get_through_while_the_reader_is_stalled():
    with started([*PYTRACE, "--json", build("bench/work"), "write", 10**9, os.devnull]) as tracer:
        wait_for(lambda: is_stalled(tracer.pid))
        command = json.loads(tracer.stdout.readline())["pid"]
        tracer.terminate()
        wait_for(lambda: has_ended(command))
        assert json.loads(tracer.stdout.readlines()[-1])["signal"] == "SIGTERM"


def test_a_reader_that_cannot_start_is_our_failure():
    result = pytrace("-o", "|no-such-reader", "true")
    assert (result.returncode, "cannot write the log" in result.stderr) == (125, True)


def test_a_launched_command_dies_with_us():
    with started([*PYTRACE, "--json", "sleep", "1000"]) as tracer:
        command = read_until(tracer.stdout, lambda record: record["type"] == "exec")[0]["pid"]
        tracer.kill()
        wait_for(lambda: has_ended(command))


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["to us", "to the group"])
def test_a_terminating_signal_reaches_the_command_once(send):
    command = [*PYTRACE, "-o", os.devnull, build("behave/terminal")]
    with started(command, start_new_session=True) as tracer:
        assert tracer.stdout.readline() == "ready\n"
        send(tracer.pid, signal.SIGTERM)
        assert tracer.stdout.readline() == "interrupt 1\n"
        wait_for(lambda: not int(proc_status(tracer.pid, "ShdPnd"), 16) >> signal.SIGTERM - 1 & 1)
        tell(tracer, "x\n")
        assert tracer.stdout.readline() == "got x\n"
        tracer.stdin.close()
        assert tracer.wait() == 41


class Terminal:
    def __init__(self, command, **environment):
        self._fd, other = pty.openpty()
        self._unread = ""
        self.process = subprocess.Popen(
            list(map(str, command)),
            preexec_fn=lambda: os.login_tty(other),
            pass_fds=[other],
            env={"PATH": os.environ["PATH"], "TERM": "xterm", **environment},
        )
        os.close(other)

    def type(self, text):
        os.write(self._fd, text.encode())

    def expect(self, pattern):
        while not (match := re.search(pattern, self._unread)):
            assert select.select([self._fd], [], [], TIMEOUT)[0], self._unread
            self._unread += os.read(self._fd, 65536).decode(errors="replace")
        seen, self._unread = self._unread[: match.end()], self._unread[match.end() :]
        return seen

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.close(self._fd)
        self.process.wait()


@needs("bash")
@pytest.mark.parametrize(
    ("flags", "argument"),
    [("-o /dev/null", ""), ("-e none -o '|cat >/dev/null'", ""), ("-o /dev/null", "regroup")],
)
def test_job_control(flags, argument):
    with Terminal(["bash", "--norc", "-i"], PS1="PROMPT ") as terminal:
        terminal.expect("PROMPT")
        terminal.type(f"{SHELL_PYTRACE} {flags} {build('behave/terminal')} {argument}\n")
        terminal.expect("ready")
        terminal.type("\x03")
        terminal.expect("interrupt 1")
        for _ in range(2):
            terminal.type("\x1a")
            terminal.expect("(?s)Stopped.*PROMPT")
            terminal.type("fg\n")
            terminal.expect("terminal.*\r")
            terminal.type("hello\n")
            terminal.expect("got hello")
        terminal.type("\x04")
        terminal.expect("PROMPT")
        terminal.type("echo code $?; exit\n")
        terminal.expect("code 41")


@pytest.mark.parametrize(("environment", "coloured"), [({}, True), ({"NO_COLOR": "1"}, False)])
def test_colour_on_a_terminal_only(environment, coloured):
    with Terminal([*PYTRACE, "-e", "execve", "true"], **environment) as terminal:
        assert ("\x1b[" in terminal.expect("exited")) == coloured
    piped = pytrace("true").stderr
    assert "execve(" in piped
    assert "\x1b" not in piped


def test_a_blocked_call_shows_its_entry_and_then_its_end():
    with started([*PYTRACE, "-e", "read", "-o", "/dev/stderr", "cat"]) as tracer:
        seen = b""
        while not seen.endswith(b"read(0, "):
            seen += os.read(tracer.stderr.fileno(), 4096)
        tell(tracer, "hi")
        assert re.match(r'"hi", \d+\) += 2\n', tracer.stderr.readline())


# Python may live where only root can read, so everything is loaded before the user changes.
AS_NOBODY = """
import ctypes, importlib, os, pkgutil, sys, traceback, difflib, select, resource, fnmatch
import encodings.unicode_escape, encodings.latin_1, ptrace.binding, syscalls, tracer
foreign = "x86_64" if os.uname().machine == "aarch64" else "aarch64"
for package in (syscalls, tracer):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        is_foreign = module.name.startswith(f"tracer.arch.{foreign}")
        if not (is_foreign or module.name.endswith(("__main__", "generate"))):
            importlib.import_module(module.name)
tracer.arch.native().instructions(tracer.arch.native().abis[0])
os.setgroups([]); os.setgid(65534); os.setuid(65534); ctypes.CDLL(None).prctl(4, 1)
tracer.cli.main.main()
"""


def as_nobody(*arguments, program=None):
    with open(program or os.devnull) as file:
        command = [f"/proc/self/fd/{file.fileno()}"] if program else []
        tracer = [sys.executable, "-c", AS_NOBODY, "--json", *arguments, *command]
        result = run(tracer, pass_fds=[file.fileno()], cwd="/")
    result.log = result.stdout
    return result


@as_root
@pytest.mark.parametrize("engine", ["hardware", "page"])
def test_an_ordinary_user(engine):
    flags = ["-e", "write", "--watch", "gCount", "--watch-engine", engine]
    result = as_nobody(*flags, program=build("app"))
    assert [new for _, new in result.changes()] == [1, 2, 40, 40, 41]
    assert result.of("watch")[0]["function"] == "bump"


@as_root
def test_a_non_dumpable_program():
    result = as_nobody("-e", "write", "--watch", "gCount", program=build("behave/non_dumpable"))
    first, second = (call["args"]["buf"] for call in result.calls("write"))
    assert (first, second[:2], result.changes()) == ("open\n", "0x", [(0, 1)])
    assert "non-dumpable" in result.notes()
    assert "secret" in result.stderr


@as_root
def test_another_user_s_process_is_refused():
    with started(["cat"]) as ours:
        assert_refused(as_nobody("-p", ours.pid), 125, "permission denied", "user 0")


@pytest.mark.parametrize(
    ("shell", "script"),
    [
        pytest.param(
            "bash",
            "source $0; COMP_WORDS=(pytrace --); COMP_CWORD=1; "
            '$(complete -p pytrace | grep -o "_shtab[a-z_]*"); echo "${COMPREPLY[@]}"',
            marks=needs("bash"),
        ),
        pytest.param("zsh", "zsh -n $0 && grep -o -- '--[a-z-]*' $0", marks=needs("zsh")),
        pytest.param("fish", "source $argv; complete -C 'pytrace --'", marks=needs("fish")),
    ],
)
def test_completion(shell, script, tmp_path):
    (tmp_path / "completion").write_text(pytrace("--completion", shell).stdout)
    offered = run([shell, "-c", script, tmp_path / "completion"]).stdout.split()
    assert {"--watch-engine", "--func", "--on-syscall", "--ring"} <= set(offered)
