"""A cgroup with a limit on memory, for a real out-of-memory kill."""

import os
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support import wait_for


def _place():
    """The folder to make it in, and the names of its limits on memory and on swap."""
    rows = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    for _, controllers, path in rows:
        if "memory" in controllers.split(","):
            return Path(f"/sys/fs/cgroup/memory{path}"), "limit_in_bytes", "swappiness"
    # In version 2, a cgroup with processes cannot give its children a controller.
    return Path(f"/sys/fs/cgroup{rows[-1][2]}").parent, "max", "swap.max"


@contextmanager
def memory_limit(size):
    """Gives a function that moves the process that calls it into the cgroup."""
    parent, memory, swap = _place()
    group = parent / f"pytrace-test-{os.getpid()}"
    try:
        try:
            group.mkdir()
            os.stat(group / f"memory.{memory}")
            (group / f"memory.{memory}").write_text(str(size))
        except OSError:
            pytest.skip("not available: a cgroup of our own that limits memory")
        with suppress(OSError):
            (group / f"memory.{swap}").write_text("0")
        yield lambda: (group / "cgroup.procs").write_text("0")
        wait_for(lambda: not (group / "cgroup.procs").read_text())
    finally:
        with suppress(OSError):
            group.rmdir()
