"""Run pytrace until it prints the gdb command, and then run that command."""

import shlex
from contextlib import contextmanager

from tests.support import PYTRACE, Run, run, started


@contextmanager
def serving(folder, *arguments, gdb=("gdb",)):
    with started([*PYTRACE, "--json", "-o", "log", *arguments], cwd=folder) as tracer:
        tracer.command = shlex.split(tracer.stderr.readline().partition("run: ")[2])
        assert tracer.command[:1] == ["gdb"]
        tracer.command[:1] = gdb
        tracer.folder = folder
        yield tracer


def batch(tracer, *commands):
    return [*tracer.command, "-nx", "-batch", *(w for c in commands for w in ("-ex", c))]


def debug(tracer, *commands):
    result = run(batch(tracer, *commands))
    return result.stdout + result.stderr


def outcome(tracer):
    stdout, stderr = tracer.communicate()
    assert not (tracer.folder / "gdb.sock").exists()
    return Run(tracer.returncode, stdout, stderr, (tracer.folder / "log").read_text())
