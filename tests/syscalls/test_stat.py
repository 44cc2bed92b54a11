"""The stat calls. Expected values are those of fixtures/calls/stat.c, or strace's."""

import os
import platform
import stat

import pytest

from tests.syscalls.harness import (
    FILE_CALLS,
    arguments,
    assert_same_class,
    assert_same_text,
    each_abi,
    skip_if_refused,
    traced,
)
from tests.syscalls.peer import needs_strace

run = traced("stat", after="chdir")


@needs_strace
@each_abi
@pytest.mark.parametrize("flags", ["-s32", "-v", "-y"])
def test_text_is_that_of_strace(abi, flags):
    assert_same_text("stat", abi, flags, **FILE_CALLS)


@needs_strace
@each_abi
def test_dates_are_local(abi):
    assert_same_text("stat", abi, "-v", env=os.environ | {"TZ": "XYZ-5:30"}, **FILE_CALLS)


@needs_strace
@each_abi
@pytest.mark.parametrize(
    "name", ["stat", "lstat", "fstat", "%stat", "statfs", "fstatfs", "%statfs"]
)
def test_classes_hold_the_calls_that_they_do_in_strace(abi, name):
    # AArch64 has only fstatat, which is in neither class.
    absent = platform.machine() == "aarch64" and name in ("stat", "lstat")
    assert_same_class("stat", abi, name, may_be_empty=absent)


def test_json_has_the_members_that_text_abbreviates(run):
    calls = arguments(run, "newfstatat", "fstatat64")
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


def test_statx_has_the_members_that_its_mask_marks_valid(run):
    skip_if_refused(run, "statx", "statx")
    call = arguments(run, "statx")[0]
    assert (call["flags"], call["mask"]) == (["AT_STATX_SYNC_AS_STAT"], ["STATX_BASIC_STATS"])
    assert call["statxbuf"]["stx_atime"] == {"tv_sec": 1000000000, "tv_nsec": 5}
    assert "stx_dio_mem_align" not in call["statxbuf"]


def test_statfs_names_the_file_system(run):
    found = arguments(run, "statfs")[0]["buf"]
    assert found["f_type"] == "PROC_SUPER_MAGIC"
    assert found["f_namelen"] == os.statvfs("/proc").f_namemax
