"""The descendants of a process, which a tree of real processes names itself."""

import os
import subprocess
import sys

import pytest

from tracer.linux import family


def descendants(pid):
    return list(filter(family.is_alive, family.listed_below([pid])))


_TREE = """
import os, sys, threading

def branch(depth):
    if os.fork() == 0:
        os.write(1, b"%d\\n" % os.getpid())
        if depth:
            branch(depth - 1)
        os.read(0, 1)
        os._exit(0)

zombie = os.fork() or os._exit(0)
os.waitid(os.P_PID, zombie, os.WEXITED | os.WNOWAIT)
threading.Thread(target=lambda: (branch(2), os.read(0, 1))).start()
os.read(0, 1)
"""


@pytest.mark.parametrize("has_lists", [True, False])
def test_descendants_are_those_of_any_thread_and_depth_but_no_zombie(monkeypatch, has_lists):
    if not has_lists:
        monkeypatch.setattr(family, "_has_lists_of_children", lambda: False)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-W", "ignore", "-c", _TREE], **pipes) as root:
        told = [int(root.stdout.readline()) for _ in range(3)]
        assert descendants(root.pid) == told
        assert not {os.getpid(), root.pid, *told} & {*descendants(os.getppid())}
