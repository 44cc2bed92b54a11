import mmap
import os

import pytest

from tests.syscalls.harness import (
    arguments,
    assert_same_class,
    assert_same_text,
    each_abi,
    each_text_style,
    matching,
    traced,
)
from tests.syscalls.peer import needs_strace

run = traced("system")
MASKS = [(r"\b(loads=\[[^]]*\]|(free|shared|buffer)(ram|swap)=\d+|procs=\d+)", "LOAD")]


@needs_strace
@each_abi
@each_text_style
def test_text_is_that_of_strace(abi, flags):
    assert_same_text("system", abi, *flags, start="uname(", masks=MASKS)


@needs_strace
@pytest.mark.parametrize("name", ["file", "desc", "network"])
def test_classes_are_those_of_strace(name):
    assert_same_class("system", (), name)


def test_the_names_of_the_machine(run):
    names, own = arguments(run, "uname")[0]["buf"], os.uname()
    assert (names["nodename"], names["release"]) == (own.nodename, own.release)


def test_the_size_of_memory(run):
    info = arguments(run, "sysinfo")[0]["info"]
    assert info["totalram"] * info["mem_unit"] == os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    assert len(info["loads"]) == 3


def test_a_quota_command_decides_the_arguments(run):
    (given,) = arguments(run, "quotactl", cmd=["Q_SETQUOTA", "GRPQUOTA"])
    assert (given["id"], given["addr"]["dqb_itime"]) == (1000, 8)


def test_the_fixture_changes_nothing(run):
    names = "reboot sethostname setdomainname swapon swapoff acct quotactl kexec_load init_module"
    for name in names.split():
        assert {call["ret"] for call in matching(run, name)} == {-1}, name
