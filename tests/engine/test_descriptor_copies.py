"""What BPF copies of a descriptor gives the name that /proc has for it at that moment."""

import os
import pty
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest

from syscalls.call import FD_DETAILS
from syscalls.scalars import AT_FDCWD
from tests.support import ROOT, require, require_bpf, run, started
from tests.syscalls.peer import needs_loopback
from tracer.bpf.descriptors.check import copying, names_descriptors
from tracer.bpf.descriptors.names import name_of
from tracer.bpf.shared import Shared
from tracer.linux.descriptors import describe_fd

PATH, EVERYTHING = FD_DETAILS["path"], sum(FD_DETAILS.values())


@pytest.fixture(scope="module")
def shared():
    require_bpf()
    shared = Shared()
    if not shared.has_loops:
        pytest.skip("needs bpf_loop (Linux 5.17)")
    return shared


@pytest.fixture
def opened():
    with ExitStack() as stack:
        yield lambda fd: stack.callback(os.close, fd) and fd


def assert_as_in_proc(shared, fds):
    with copying(shared, EVERYTHING, len(fds)) as copier:
        copies = copier.copy(fds)
    assert all(copies)
    for detail in (EVERYTHING, *FD_DETAILS.values()):
        names = [name_of(copy, detail) for copy in copies]
        expected = [describe_fd(threading.get_native_id(), fd, detail) for fd in fds]
        assert [(type(name), name) for name in names] == [(type(name), name) for name in expected]


def test_this_kernel_passes_the_self_test(shared):
    assert names_descriptors(shared, PATH) and names_descriptors(shared, EVERYTHING)


def test_odd_paths(shared, opened, tmp_path):
    fds = [AT_FDCWD, 1 << 20, -7, opened(os.open("/", os.O_PATH))]
    for name in (b"plain", b"gone", b"named (deleted)", b"\xff\n", b"x" * 255):
        fds.append(opened(os.open(os.path.join(bytes(tmp_path), name), os.O_CREAT)))
    (tmp_path / "gone").unlink()
    fds.append(folder := opened(os.open(tmp_path, os.O_RDONLY)))
    # The last of these are longer than PATH_MAX, and so have no name.
    for _ in range(18):
        os.mkdir("d" * 250, dir_fd=folder)
        fds.append(folder := opened(os.open("d" * 250, os.O_RDONLY, dir_fd=folder)))
    fds += map(opened, pty.openpty())
    assert_as_in_proc(shared, fds)


@needs_loopback
def test_sockets_in_each_state(shared, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for family, address in ((socket.AF_INET, ("127.0.0.1", 0)), (socket.AF_UNIX, "name")):
        with socket.socket(family) as listener, socket.socket(family) as client:
            fds = [listener.fileno(), client.fileno()]
            listener.bind(address)
            assert_as_in_proc(shared, fds)
            listener.listen()
            client.connect(listener.getsockname())
            assert_as_in_proc(shared, fds)
            with listener.accept()[0] as server:
                assert_as_in_proc(shared, [*fds, server.fileno()])
                client.shutdown(socket.SHUT_WR)
                assert_as_in_proc(shared, [*fds, server.fileno()])


def test_mounts_that_are_bound_stacked_and_detached(shared, tmp_path):
    require("mount namespaces", "unshare", "-m", "mount", "-t", "tmpfs", "none", tmp_path)
    script = """
import os, subprocess
from tests.engine.test_descriptor_copies import Shared, assert_as_in_proc
def shell(command): subprocess.run(command, shell=True, check=True)
shell("mkdir -p a b && mount -t tmpfs none a && mkdir a/in && touch a/in/f && mount -B a/in b")
fds, shared = [os.open(path, os.O_RDONLY) for path in ("a", "a/in/f", "b", "b/f")], Shared()
for change in ("true", "mv a/in/f a/out", "mount -t tmpfs none a", "umount -l b"):
    shell(change)
    assert_as_in_proc(shared, fds)
"""
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    result = run(["unshare", "-m", sys.executable, "-c", script], cwd=tmp_path, env=variables)
    assert result.returncode == 0, result.stderr


def test_a_path_is_one_that_was_true_while_its_folders_are_renamed(shared, opened, tmp_path):
    (tmp_path / "a/a").mkdir(parents=True)
    fd = opened(os.open(tmp_path / "a/a", os.O_RDONLY))
    # The inner folder is "b" only while the outer one is.
    script = """
import os
while True:
    for old, new in (("a", "b"), ("b/a", "b/b"), ("b/b", "b/a"), ("b", "a")):
        os.rename(old, new)
"""
    command, seen, rounds = [sys.executable, "-c", script], set(), 0
    with started(command, cwd=tmp_path, stdin=subprocess.DEVNULL), copying(shared, PATH, 64) as c:
        while len(seen) < 3 or rounds < 30:
            seen.update(name_of(copy, PATH)[-3:] for copy in c.copy([fd] * 64) if copy)
            rounds += len(seen) > 1
    assert seen == {b"a/a", b"b/a", b"b/b"}
