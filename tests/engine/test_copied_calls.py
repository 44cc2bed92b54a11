"""Vectors, messages, ioctls, paths and names are captured as a stop would have seen them."""

import os
import re
import shutil

import pytest

from tests.engine.test_capture import WAYS
from tests.support import COMMAND, build, require_bpf, trace_text
from tests.syscalls.peer import SAME_LAYOUT, needs_loopback

# A file system may sleep, which the program cannot tell from a stop.
DISK = 6
# The scenario, the flags, and the most stops in its last round.
QUICK = [
    ("vectors", "", 1),
    ("messages", "--json -y", 0),
    ("batches", "", 0),
    ("controls", "-y", 10),
    ("ioctls", "", 0),
    ("paths", "-y -i", DISK),
    ("paths", "-P b -P b/two -P a/one", DISK),
    pytest.param("sockets", "-yy", 0, marks=needs_loopback),
    ("commands", "-Y -z", 12),
]
THOROUGH = [
    *((name, flags, 1) for name in ("vectors", "messages") for flags in ("-s0", "-s1", "-v -s99")),
    ("vectors", "-s 20000", 6),
    ("batches", "-v", 0),
    ("batches", "-y -e %net,umask", 0),
    ("controls", "", 0),
    ("ioctls", "-v -yy", 0),
    ("paths", "-yy --json", DISK),
    ("paths", "-y -e close,dup3,umask", DISK),
    ("paths", "--decode-fds=dev -P /dev/null -P b", DISK),
    ("paths", "--trace-fds=3", DISK),
]
# What differs between any two runs: times, ids, inodes, ports and the count of stops.
VARYING = re.compile(
    r'"(?:time|duration|[pt]id)":[\d.e-]+|^\d+ *|(?<=:\[)[\d>-]+|(?<=127\.0\.0\.1:)\d+|htons\(\d+\)'
    r"|eventfd-id=\d+|/dev/pts/\d+|\b\d+(?=<[a-h]2?\d>)|si_pid=\d+|.*getrusage.*"
    r"|(?:clone|set_robust_list).*|(?<=0, NULL\) = )\d+|(?<=two.{1}, )\{.*|\"statbuf.*| {2,}",
    re.MULTILINE,
)


def logged(folder, flags, name, variables=WAYS["ring"]):
    """The first thread's lines between its markers, and the stops of its last round."""
    shutil.rmtree(work := folder / "work", ignore_errors=True)
    work.mkdir()
    hidden = [f"--env={variable}" for variable in variables]
    program = build("kernel/copied_calls", "-w")
    options = {"command": [*SAME_LAYOUT, *COMMAND], "cwd": work, "env": os.environ | variables}
    result = trace_text(*hidden, *flags, program, name, **options)
    assert result.returncode == 0 and not result.stderr, result.stderr
    lines = [line for line in result.log.splitlines() if "exited" not in line]
    markers = [index for index, line in enumerate(lines) if "umask" in line] or [0, -1]
    return [VARYING.sub("", line) for line in lines[markers[0] : markers[-1]]], int(result.stdout)


@pytest.mark.parametrize(
    ("name", "flags", "most"),
    [*QUICK, *(pytest.param(*row, marks=pytest.mark.thorough) for row in THOROUGH)],
)
def test_captured_calls_are_as_at_a_stop(name, flags, most, tmp_path):
    require_bpf()
    flags = flags.split()
    expected, plain_stops = logged(tmp_path, ["--no-bpf", *flags], name)
    lines, stops = logged(tmp_path, flags, name)
    assert lines == expected and len(lines) > 12
    assert stops <= most < plain_stops


@pytest.mark.thorough
@pytest.mark.parametrize("way", ["tiny ring", "ring, preempting"])
@pytest.mark.parametrize("name", ["vectors", "batches", "paths"])
def test_so_have_those_that_find_the_ring_full_or_the_kernel_preempting(name, way, tmp_path):
    require_bpf()
    expected, _ = logged(tmp_path, ["--no-bpf", "-y"], name)
    assert logged(tmp_path, ["-y"], name, WAYS[way])[0] == expected
