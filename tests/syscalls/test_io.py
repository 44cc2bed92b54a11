"""Calls on descriptors. Expected values are those of fixtures/calls/io.c, or strace's."""

import base64

import pytest

from tests.syscalls.harness import (
    FILE_CALLS,
    arguments,
    assert_same_text,
    each_abi,
    traced,
)
from tests.syscalls.peer import needs_strace

FAR = 0x123456789

run = traced("io", after="chdir")


@needs_strace
@each_abi
@pytest.mark.parametrize("flags", ["-s32", "-v", "-x", "-xx", "-y", "-s5"])
def test_text_is_that_of_strace(abi, flags):
    assert_same_text("io", abi, flags, **FILE_CALLS)


def test_buffers_are_lossless_or_marked_as_cut(run):
    long, binary, null, _, unmapped = arguments(run, "write")[:5]
    assert long["buf"] == "The quick brown fox jumps over t"
    assert (long["buf_truncated"], long["count"]) == (True, 43)
    assert base64.b64decode(binary["buf_b64"]) == b"\xff\033[0m\x001"
    assert (null["buf"], unmapped["buf"]) == (None, "0x1000")


def test_a_scattered_read_shows_only_what_was_filled(run):
    assert arguments(run, "readv")[0]["iov"] == [
        {"iov_base": "zy", "iov_len": 2},
        {"iov_base": " ", "iov_len": 50},
        {"iov_base": "", "iov_len": 4},
    ]


def test_offsets_keep_all_their_bits(run):
    assert {"fd": 3, "buf": "", "count": 3, "offset": FAR} in arguments(run, "pread64")
    assert arguments(run, "readahead") == [{"fd": 3, "offset": FAR, "count": 100}]
    assert arguments(run, "fallocate")[1] == {
        "fd": -1,
        "mode": ["FALLOC_FL_KEEP_SIZE", "FALLOC_FL_PUNCH_HOLE"],
        "offset": FAR,
        "len": -1,
    }


def test_an_advanced_offset_has_both_values(run):
    sent = arguments(run, "sendfile")[0]
    assert (sent["offset_in"], sent["offset"]) == (4, 9)


def test_a_huge_page_size_is_one_of_the_flags(run):
    assert arguments(run, "memfd_create")[1]["flags"] == ["MFD_HUGETLB", "21<<MFD_HUGE_SHIFT"]


def test_control_blocks_are_objects(run):
    assert arguments(run, "io_submit")[1]["iocbpp"][0] == {
        "aio_data": 0xABC,
        "aio_lio_opcode": "IOCB_CMD_PWRITE",
        "aio_fildes": 3,
        "aio_buf": "async",
        "aio_nbytes": 5,
        "aio_offset": 9,
    }


def test_cachestat_shows_its_range(run):
    assert arguments(run, "cachestat")[0]["cstat_range"] == {"off": 0, "len": 4096}
