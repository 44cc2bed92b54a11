"""What the stacks of ordinary programs say where names are missing, and around an execve."""

import os
import re
import sys

import pytest

from tests.support import build, line_of, needs, run, trace, trace_text, x86_only

LAUNCHER = "stacks/launcher"
thorough = pytest.mark.thorough


def test_our_own_launcher_is_on_no_stack():
    program = build(LAUNCHER)
    (call,) = trace("-k", "-e", "execve", program).calls("execve")
    (frame,) = call["stack"]
    assert os.path.basename(frame["module"]).startswith("ld-")


@thorough
def test_a_command_that_cannot_be_executed_has_no_stack(tmp_path):
    (tmp_path / "bad").write_text("no program")
    (tmp_path / "bad").chmod(0o755)
    (call,) = trace("-k", tmp_path / "bad").calls("execve")
    assert call["errno"] == "ENOEXEC"
    assert not call.get("stack")


def own_lines(call):
    own = (frame for frame in call["stack"] if frame.get("file", "").endswith("/launcher.c"))
    return [(frame["function"], frame["line"]) for frame in own]


EXPECTED = [("launch", line_of(LAUNCHER, "// executes")), ("main", line_of(LAUNCHER, "// calls"))]


@thorough
@pytest.mark.parametrize(
    "flags",
    [
        ("--on-syscall", "execve do bt"),
        ("--on-syscall", "execve do bt", "--no-bpf"),
        ("--on-syscall", "execve do bt", "-e", "all"),
        ("--on-syscall", "execve,execveat if ret == 0 do bt"),
        ("--on-syscall", "%process do bt"),
    ],
    ids=" ".join,
)
def test_bt_shows_who_has_called_execve(flags):
    _, call = trace(*flags, build(LAUNCHER), "/bin/true", input="").calls("execve")
    assert own_lines(call) == EXPECTED


@thorough
def test_bt_shows_the_python_line_that_has_run_a_command():
    script = "import subprocess\n\nsubprocess.run('/bin/true')"
    result = trace("--on-syscall", "execve do bt", sys.executable, "-c", script)
    python = [frame for frame in result.calls("execve")[-1]["stack"] if "language" in frame]
    assert (python[-1]["function"], python[-1]["line"]) == ("<module>", 3)


@thorough
@needs("strace")
@pytest.mark.parametrize("flags", [("-pie", "-fPIE"), ("-no-pie",)], ids=" ".join)
def test_a_nameless_frame_serves_strace_users_and_addr2line(flags, tmp_path):
    full, program = build(LAUNCHER, *flags), tmp_path / "stripped"
    run(["strip", "-o", program, full])
    arguments = ("-k", "-e", "getppid", program)
    first = r"stripped\(\) \[(0x\w+)\](?: \(addr2line (0x\w+)\))?"
    offset, linked = re.search(first, trace_text(*arguments).log).groups()
    assert offset == re.search(first, run(["strace", *arguments]).stderr)[1]
    assert run(["addr2line", "-f", "-e", full, linked or offset]).stdout.split()[0] == "main"


@thorough
@x86_only("the fixture has assembly code")
def test_assembly_code_without_sizes_has_its_labels(tmp_path):
    def names(program):
        (call,) = trace("-k", "-e", "getppid", program).calls("getppid")
        return [frame.get("function") for frame in call["stack"][:4]]

    program = build("stacks/labels", "-g0", "-rdynamic")
    assert names(program) == ["untyped", "unsized", "hidden", "main"]
    # Code that has lost its name does not take that of a label before it.
    run(["strip", "-N", "hidden", "-o", tmp_path / "partly", program])
    assert names(tmp_path / "partly") == ["untyped", "unsized", None, "main"]
    run(["strip", "-o", tmp_path / "stripped", program])
    assert names(tmp_path / "stripped") == [None, None, None, "main"]
