import pytest

from tests.support import trace
from tests.syscalls.harness import (
    assert_same_text,
    each_abi,
    program,
    skip_if_refused,
    traced,
)
from tests.syscalls.peer import needs_strace

CALLS = "trace=/poll|select"
READER, WRITER, CLOSED = 20, 21, 22

run = traced("polling", "-e", CALLS)


@needs_strace
@each_abi
@pytest.mark.parametrize("flags", [(), ("-v", "-y"), ("-s2",)], ids=" ".join)
def test_text_is_that_of_strace(abi, flags):
    # strace prints the timeout of epoll_pwait2 only if the call succeeds.
    skip_if_refused(trace(program("polling", abi)), "epoll_pwait2", "epoll_pwait2 (Linux 5.11)")
    assert_same_text("polling", abi, "-e", CALLS, *flags)


def test_poll_lists_the_ready_descriptors(run):
    call = run.calls("ppoll")[0]
    assert call["args"]["fds"][:2] == [{"fd": READER, "events": ["POLLIN", "POLLPRI"]}, {"fd": -1}]
    assert call["ret"] == 3
    assert call["ret_info"]["ready"] == [
        {"fd": READER, "revents": ["POLLIN"]},
        {"fd": WRITER, "revents": ["POLLOUT"]},
        {"fd": CLOSED, "revents": ["POLLNVAL"]},
    ]


def test_select_shows_its_sets_before_and_after(run):
    both, timed, idle, *_ = run.calls("pselect6")
    assert both["args"]["readfds"] == [READER, WRITER]
    assert both["args"]["sigmask"] == {"sigmask": ["SIGUSR1"], "sigsetsize": 8}
    assert both["ret_info"] == {"in": [READER], "out": [WRITER]}
    assert timed["args"]["timeout"] == {"tv_sec": 5, "tv_nsec": 0}
    assert timed["ret_info"]["left"]["tv_sec"] <= 5
    assert (idle["ret"], idle["ret_info"]) == (0, {"timeout": True})


def test_epoll_events_keep_their_data(run):
    skip_if_refused(run, "epoll_create1", "epoll")
    events = [call["args"]["events"] for call in run.calls("epoll_pwait")]
    assert [{"events": ["EPOLLIN"], "data": {"u32": 7, "u64": 0x100000007}}] in events
