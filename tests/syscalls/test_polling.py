import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import compare, needs_strace

CALLS = "trace=/poll|select"
READER, WRITER, CLOSED = 20, 21, 22


@pytest.fixture(scope="module", params=ABI_FLAGS)
def polled(request):
    return trace("-e", CALLS, build("calls/polling", *request.param))


@needs_strace
@pytest.mark.parametrize("abi_flags", ABI_FLAGS)
@pytest.mark.parametrize("flags", [(), ("-v", "-y"), ("-s2",)], ids=" ".join)
def test_text_is_that_of_strace(abi_flags, flags):
    assert compare([build("calls/polling", *abi_flags)], "-e", CALLS, *flags).differences == []


def test_poll_lists_the_ready_descriptors(polled):
    call = polled.calls("ppoll")[0]
    assert call["args"]["fds"][:2] == [{"fd": READER, "events": ["POLLIN", "POLLPRI"]}, {"fd": -1}]
    assert call["ret"] == 3
    assert call["ret_info"]["ready"] == [
        {"fd": READER, "revents": ["POLLIN"]},
        {"fd": WRITER, "revents": ["POLLOUT"]},
        {"fd": CLOSED, "revents": ["POLLNVAL"]},
    ]


def test_select_shows_its_sets_before_and_after(polled):
    both, timed, idle, *_ = polled.calls("pselect6")
    assert both["args"]["readfds"] == [READER, WRITER]
    assert both["args"]["sigmask"] == {"sigmask": ["SIGUSR1"], "sigsetsize": 8}
    assert both["ret_info"] == {"in": [READER], "out": [WRITER]}
    assert timed["args"]["timeout"] == {"tv_sec": 5, "tv_nsec": 0}
    assert timed["ret_info"]["left"]["tv_sec"] <= 5
    assert (idle["ret"], idle["ret_info"]) == (0, {"timeout": True})


def test_epoll_events_keep_their_data(polled):
    events = [call["args"]["events"] for call in polled.calls("epoll_pwait")]
    assert [{"events": ["EPOLLIN"], "data": {"u32": 7, "u64": 0x100000007}}] in events
