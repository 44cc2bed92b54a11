"""A command's seccomp filter is suspended while logged calls are many. The program cannot tell."""

import os

import pytest

from tests.engine.test_capture import AT_ONCE
from tests.support import build, require_bpf, run, trace_with_bpf
from tracer.linux import seccomp

SUSPENDED = "the seccomp filter is suspended"


@pytest.fixture(autouse=True)
def _can_suspend():
    require_bpf()
    if seccomp.filter_count("self"):
        pytest.skip("a tracer that has a seccomp filter cannot suspend one")


def phases(*counts):
    return [build("kernel/phases"), *counts]


def test_many_logged_calls_are_captured():
    result = trace_with_bpf("--explain", "-e", "getppid", *phases(30_000))
    assert len(result.calls("getppid")) == 30_000
    assert int(result.stdout) < 15_000 and SUSPENDED in result.notes()


def test_few_logged_calls_do_without_bpf():
    result = trace_with_bpf("--explain", "-e", "getppid", *phases(200, 200_000))
    assert len(result.calls("getppid")) == 200 and SUSPENDED not in result.notes()


@pytest.mark.thorough
def test_the_filter_comes_back_when_other_calls_are_many():
    result = trace_with_bpf("-e", "getppid", *phases(30_000, 5_000_000, 500))
    first, _, last = map(int, result.stdout.split())
    assert len(result.calls("getppid")) == 30_500
    assert first < 15_000 and last >= 1000


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("asks_about_filter", []),
        ("own_filter", []),
        ("kernel_in_page", ["--watch-engine", "page", "--watch", "gCount"]),
        pytest.param("thread_exec", ["--watch", "gCount"], marks=pytest.mark.thorough),
        pytest.param("vfork", [], marks=pytest.mark.thorough),
    ],
)
@pytest.mark.parametrize("preempts", ["", pytest.param("yes", marks=pytest.mark.thorough)])
def test_the_program_behaves_as_untraced(name, flags, preempts, tmp_path):
    program = build(f"behave/{name}", "-O1", "-w")
    variables = os.environ | AT_ONCE | {"PYTRACE_PREEMPTION": preempts}
    arguments = ["--explain", "-e", "write,getppid,clone,clone3", *flags, program]
    plain, traced = (
        run([program], cwd=tmp_path),
        trace_with_bpf(*arguments, env=variables, cwd=tmp_path),
    )
    assert (traced.returncode, traced.stdout) == (plain.returncode, plain.stdout)
    assert plain.stdout and SUSPENDED in traced.notes()
    assert not [call for call in traced.of("syscall") if "ERESTART" in call.get("errno", "")]


@pytest.mark.parametrize("call", ["clone", "clone3"])
def test_a_child_that_would_have_no_tracer_can_make_logged_calls(call):
    arguments = ["-e", "getppid", *phases(2000, call)]
    result = trace_with_bpf(*arguments, env=os.environ | AT_ONCE)
    stops, status = result.stdout.split()
    assert int(stops) < 100 and status == "0"
    assert len(result.calls("getppid")) == 2001
