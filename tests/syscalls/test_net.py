import os

import pytest

from tests.support import ABI_FLAGS, build, trace
from tests.syscalls.peer import compare, needs_strace

CALLS = "trace=%network,?socketcall"
LOOPBACK = {"sa_family": "AF_INET", "sin_addr": "127.0.0.1"}


@pytest.fixture(scope="module", params=ABI_FLAGS)
def traced(request):
    result = trace("-e", CALLS, build("calls/net", *request.param))
    assert result.returncode == 0
    return result


def arguments(traced, *names):
    return [call["args"] for call in traced.calls(*names)]


@needs_strace
@pytest.mark.parametrize("abi_flags", ABI_FLAGS)
@pytest.mark.parametrize("flags", [(), ("-v", "-x", "-y", "-s4")], ids=" ".join)
def test_text_is_that_of_strace(abi_flags, flags):
    assert compare([build("calls/net", *abi_flags)], "-e", CALLS, *flags).differences == []


def test_socket_type_is_a_list_of_names(traced):
    assert arguments(traced, "socket")[0] == {
        "domain": "AF_UNIX",
        "type": ["SOCK_STREAM", "SOCK_CLOEXEC", "SOCK_NONBLOCK"],
        "protocol": 0,
    }


def test_addresses_are_typed(traced):
    addresses = [args["addr"] for args in arguments(traced, "bind")]
    assert LOOPBACK | {"sin_port": 8080} in addresses
    assert {"sa_family": "AF_UNIX", "sun_path": "\0ab\0c"} in addresses
    assert {"sa_family": "AF_NETLINK", "nl_pid": 77, "nl_groups": 0x11} in addresses
    six = {"sa_family": "AF_INET6", "sin6_port": 443, "sin6_flowinfo": 5, "sin6_addr": "::1"}
    assert six in addresses
    assert None in addresses
    assert "0x10" in addresses


def test_an_address_that_the_kernel_fills_in(traced):
    assert arguments(traced, "getsockname")[0]["addr"] == LOOPBACK | {
        "sin_port": int(traced.stdout)
    }
    (accepted,) = arguments(traced, "accept4")[:1]
    assert (accepted["addrlen_in"], accepted["addrlen"]) == (128, 16)


def test_option_values_are_typed(traced):
    values = [(args["optname"], args["optval"]) for args in arguments(traced, "setsockopt")]
    assert ("TCP_KEEPIDLE", 60) in values
    assert ("SO_LINGER", {"l_onoff": 1, "l_linger": 30}) in values
    queried = {args["optname"]: args["optval"] for args in arguments(traced, "getsockopt")}
    assert queried["SO_PEERCRED"]["uid"] == os.geteuid()


def test_a_message_with_descriptors(traced):
    sent, received = arguments(traced, "sendmsg")[0]["msg"], arguments(traced, "recvmsg")[0]["msg"]
    assert [part["iov_base"] for part in sent["msg_iov"]] == ["hello ", "world"]
    assert [part["iov_base"] for part in received["msg_iov"]] == ["hel", "lo world"]
    (control,) = sent["msg_control"]
    assert (control["cmsg_type"], control["cmsg_data"]) == ("SCM_RIGHTS", [0, 0])


def test_a_batch_shows_only_the_messages_received(traced):
    batch = arguments(traced, "recvmmsg", "recvmmsg_time64")[0]
    assert [entry["msg_len"] for entry in batch["msgvec"]] == [3, 5]
    assert batch["vlen"] == 3
