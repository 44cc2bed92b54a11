import signal

import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import class_members, compare, needs_strace


@pytest.fixture(scope="module", params=ABI_FLAGS)
def signalled(request):
    return trace(build("calls/signal", *request.param))


@needs_strace
@pytest.mark.parametrize("abi_flags", ABI_FLAGS)
def test_text_is_that_of_strace(abi_flags):
    program = build("calls/signal", *abi_flags)
    # Nothing was interrupted, so the name is a guess of either tracer.
    masks = [(r"resuming interrupted \w+", "resuming")]
    found = compare([program], "-y", start="rt_sigaction(SIGUSR2", ignore=r"write\(", masks=masks)
    assert found.differences == []


@needs_strace
@pytest.mark.parametrize("abi_flags", ABI_FLAGS)
@pytest.mark.parametrize("name", ["signal", "process"])
def test_classes_are_those_of_strace(name, abi_flags):
    theirs, ours = class_members(name, [build("calls/signal", *abi_flags)])
    assert ours == theirs


def test_an_action(signalled):
    assert signalled.calls("rt_sigaction")[0]["args"] == {
        "signum": "SIGUSR2",
        "act": {
            "sa_handler": "SIG_IGN",
            "sa_mask": ["SIGINT", "SIGRT_2"],
            "sa_flags": ["SA_RESTART", "SA_SIGINFO"],
        },
        "oldact": {"sa_handler": "SIG_DFL", "sa_mask": [], "sa_flags": []},
        "sigsetsize": 8,
    }


def test_a_nearly_full_set_lists_its_members(signalled):
    blocked = signalled.calls("rt_sigprocmask")[5]["args"]["oldset"]
    assert len(blocked) == 62
    assert {"SIGKILL", "SIGSTOP"}.isdisjoint(blocked)


def test_a_queued_value(signalled):
    info = signalled.calls("rt_sigqueueinfo")[0]["args"]["info"]
    assert (info["si_pid"], info["si_int"], info["si_ptr"]) == (int(signalled.stdout), 42, "0x2a")
    assert info in [record["info"] for record in signalled.of("signal")]


def test_a_handler_returns_to_the_mask_before_the_suspension(signalled):
    returns = signalled.calls("rt_sigreturn", "sigreturn")
    for call in returns[3:5]:
        assert call["args"]["frame"] == {"mask": ["SIGUSR1", "SIGTERM", "SIGRT_8"]}


def test_the_awaited_signal(signalled):
    call = signalled.calls("rt_sigtimedwait")[0]
    assert (call["ret"], call["ret_info"]) == (signal.SIGTERM, "SIGTERM")
