"""The stat calls. Expected values are those of fixtures/calls/stat.c, or strace's."""

import os
import stat

import pytest

from tests.syscalls.peer import class_members, needs_strace
from tests.syscalls.sandbox import assert_same_text, sandboxed

program, arguments = sandboxed("stat")


@needs_strace
@pytest.mark.parametrize("flags", ["-s32", "-v", "-y"])
def test_text_is_that_of_strace(program, flags):
    assert_same_text(program, flags)


@needs_strace
def test_dates_are_local(program):
    assert_same_text(program, "-v", env=os.environ | {"TZ": "XYZ-5:30"})


@needs_strace
@pytest.mark.parametrize(
    "name", ["stat", "lstat", "fstat", "%stat", "statfs", "fstatfs", "%statfs"]
)
def test_classes_hold_the_calls_that_they_do_in_strace(program, name):
    theirs, ours = class_members(name, [program])
    assert ours == theirs


def test_json_has_the_members_that_text_abbreviates(arguments):
    calls = arguments.get("newfstatat") or arguments["fstatat64"]
    data, _, null = (call["statbuf"] for call in calls[:3])
    expected = {
        "st_mode": stat.S_IFREG | 0o4640,
        "st_nlink": 1,
        "st_uid": os.geteuid(),
        "st_size": 1234,
        "st_atime": 1000000000,
        "st_atime_nsec": 5,
        "st_mtime": 1200000000,
    }
    assert {name: data[name] for name in expected} == expected
    assert null["st_rdev"] == os.stat("/dev/null").st_rdev


def test_statx_has_the_members_that_its_mask_vouches_for(arguments):
    call = arguments["statx"][0]
    assert (call["flags"], call["mask"]) == (["AT_STATX_SYNC_AS_STAT"], ["STATX_BASIC_STATS"])
    assert call["statxbuf"]["stx_atime"] == {"tv_sec": 1000000000, "tv_nsec": 5}
    assert "stx_dio_mem_align" not in call["statxbuf"]


def test_statfs_names_the_file_system(arguments):
    found = arguments["statfs"][0]["buf"]
    assert found["f_type"] == "PROC_SUPER_MAGIC"
    assert found["f_namelen"] == os.statvfs("/proc").f_namemax
