"""Run the fixtures that include fixtures/calls/sandbox.h, each time in a new directory."""

import tempfile

import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import STRING, compare

# strace 6.1 has only numbers for the newer calls, and only an address for what ustat fills in.
BEYOND_STRACE = r"(syscall_0x\w+|cachestat|fchmodat2|\w+xattrat|file_[gs]etattr)\(|ustat.* = 0"
# The handle of a new file holds its inode number and a random generation.
NEW_HANDLE = (rf"^(name_to_handle_at\(.*f_handle=){STRING}", r"\1ID")


def assert_same_text(program, *flags, **options):
    comparison = compare(
        [program],
        *flags,
        start="chdir(",
        ignore=BEYOND_STRACE,
        masks=[NEW_HANDLE],
        **options,
    )
    assert not comparison.differences, str(comparison)


def arguments_by_call(program):
    """Call name -> the JSON arguments of each such call after start-up."""
    with tempfile.TemporaryDirectory() as directory:
        run = trace(program, cwd=directory)
    assert run.returncode == 0, run.stderr
    calls = run.of("syscall")
    found = {}
    for call in calls[calls.index(run.calls("chdir")[0]) + 1 :]:
        found.setdefault(call["name"], []).append(call["args"])
    return found


def sandboxed(family):
    """Two fixtures: the family's program for each ABI, and the arguments of its calls."""

    @pytest.fixture(scope="module", params=ABI_FLAGS)
    def program(request):
        return build(f"calls/{family}", *request.param)

    @pytest.fixture(scope="module")
    def arguments(program):
        return arguments_by_call(program)

    return program, arguments
