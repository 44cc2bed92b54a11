"""Fedora's .gnu_debugdata."""

import lzma
import os
import random

import pytest

from tests.support import ABI_FLAGS, build, run, trace

FIXTURE = "stacks/exports"
STACK = ["hidden_step", "exported", "own_step", "main"]


def succeed(*command):
    result = run(command)
    assert result.returncode == 0, result.stderr
    return result.stdout


def minimise(whole, target, change=lzma.compress):
    """As Fedora does: the section has the functions that .dynsym lacks, and nothing else."""
    is_arm32 = whole.read_bytes()[18] == 40
    objcopy = "arm-linux-gnueabihf-objcopy" if is_arm32 else "objcopy"
    exported = succeed("nm", "-Dj", "--defined-only", whole).split()
    listed = [line.split() for line in succeed("nm", "--defined-only", whole).splitlines()]
    kept = [f"-K{name}" for _, kind, name in listed if kind in "tT" and name not in exported]
    mini = target.with_suffix(".mini")
    succeed(objcopy, "--only-keep-debug", whole, mini)
    succeed(objcopy, "-S", *kept, mini)
    mini.write_bytes(change(mini.read_bytes()))
    succeed(objcopy, "-S", f"--add-section=.gnu_debugdata={mini}", whole, target)
    return target


def traced(folder, *arguments, flags=(), change=lzma.compress, **environment):
    library = build(FIXTURE, "-shared", "-fPIC", "-Wl,-soname,libsteps.so", *flags)
    program = minimise(build(FIXTURE, "-DPROGRAM", library, *flags), folder / "program")
    minimise(library, folder / "libsteps.so", change)
    command = ["-E", f"LD_LIBRARY_PATH={folder}", *arguments, program]
    return trace(*command, env=os.environ | environment)


def callers(result):
    return [frame.get("function") for frame in result.calls("getppid")[0]["stack"][1:5]]


@pytest.mark.parametrize("flags", ABI_FLAGS)
def test_it_serves_stacks_breakpoints_and_functions(tmp_path, flags):
    asked = ["--break", "hidden_step", "--break", "exported", "--func", "*_step"]
    result = traced(tmp_path, "-k", "-e", "getppid", *asked, flags=flags)
    assert [name for name in callers(result) if name in STACK][:3] == STACK[:3]
    assert [hit["function"] for hit in result.of("break")] == ["exported", "hidden_step"]
    assert [call["name"] for call in result.of("function")] == ["hidden_step", "own_step"]


def test_a_debug_file_wins(tmp_path):
    whole = build(FIXTURE, "-shared", "-fPIC", "-g0")
    library, debug = minimise(whole, tmp_path / "library"), tmp_path / "library.debug"
    succeed("objcopy", "--only-keep-debug", "--redefine-sym=hidden_step=renamed", whole, debug)
    succeed("objcopy", f"--add-gnu-debuglink={debug}", library)
    result = trace("-k", "-e", "getppid", build(FIXTURE, "-DPROGRAM", library))
    assert callers(result)[0] == "renamed"


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda data: lzma.compress(data)[:-40], id="short"),
        pytest.param(
            lambda data: random.Random(1).randbytes(500), id="noise", marks=pytest.mark.thorough
        ),
        pytest.param(
            lambda data: lzma.compress(data[:100]), id="no-table", marks=pytest.mark.thorough
        ),
        pytest.param(lambda data: lzma.compress(data + bytes(8 << 20), preset=0), id="bomb"),
    ],
)
def test_damaged_data_is_one_warning(tmp_path, change):
    result = traced(tmp_path, "-k", "-e", "getppid", "--break", "exported", change=change)
    assert callers(result) == [None, *STACK[1:]]
    assert result.notes().count(".gnu_debugdata") == 1


def test_a_python_without_lzma_says_so(tmp_path):
    (tmp_path / "lzma.py").write_text("raise ImportError\n")
    result = traced(
        tmp_path, "-k", "-e", "getppid", "--break", "exported", PYTHONPATH=str(tmp_path)
    )
    assert callers(result) == [None, "exported", None, None]
    assert result.notes().count("without lzma") == 2  # the program and the library
