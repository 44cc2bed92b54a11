import os

import pytest

from tests.syscalls.harness import (
    arguments,
    assert_same_text,
    each_abi,
    traced,
)
from tests.syscalls.peer import needs_loopback, needs_strace

pytestmark = needs_loopback

CALLS = "trace=%network,?socketcall"
LOOPBACK = {"sa_family": "AF_INET", "sin_addr": "127.0.0.1"}

run = traced("net", "-e", CALLS)


@needs_strace
@each_abi
@pytest.mark.parametrize("flags", [(), ("-v", "-x", "-y", "-s4")], ids=" ".join)
def test_text_is_that_of_strace(abi, flags):
    assert_same_text("net", abi, "-e", CALLS, *flags)


def test_socket_type_is_a_list_of_names(run):
    assert arguments(run, "socket")[0] == {
        "domain": "AF_UNIX",
        "type": ["SOCK_STREAM", "SOCK_CLOEXEC", "SOCK_NONBLOCK"],
        "protocol": 0,
    }


def test_addresses_are_typed(run):
    addresses = [args["addr"] for args in arguments(run, "bind")]
    assert LOOPBACK | {"sin_port": 8080} in addresses
    assert {"sa_family": "AF_UNIX", "sun_path": "\0ab\0c"} in addresses
    assert {"sa_family": "AF_NETLINK", "nl_pid": 77, "nl_groups": 0x11} in addresses
    six = {"sa_family": "AF_INET6", "sin6_port": 443, "sin6_flowinfo": 5, "sin6_addr": "::1"}
    assert six in addresses
    assert None in addresses
    assert "0x10" in addresses


def test_an_address_that_the_kernel_fills_in(run):
    assert arguments(run, "getsockname")[0]["addr"] == LOOPBACK | {"sin_port": int(run.stdout)}
    (accepted,) = arguments(run, "accept4")[:1]
    assert (accepted["addrlen_in"], accepted["addrlen"]) == (128, 16)


def test_option_values_are_typed(run):
    values = [(args["optname"], args["optval"]) for args in arguments(run, "setsockopt")]
    assert ("TCP_KEEPIDLE", 60) in values
    assert ("SO_LINGER", {"l_onoff": 1, "l_linger": 30}) in values
    queried = {args["optname"]: args["optval"] for args in arguments(run, "getsockopt")}
    assert queried["SO_PEERCRED"]["uid"] == os.geteuid()


def test_a_message_with_descriptors(run):
    sent, received = arguments(run, "sendmsg")[0]["msg"], arguments(run, "recvmsg")[0]["msg"]
    assert [part["iov_base"] for part in sent["msg_iov"]] == ["hello ", "world"]
    assert [part["iov_base"] for part in received["msg_iov"]] == ["hel", "lo world"]
    (control,) = sent["msg_control"]
    assert (control["cmsg_type"], control["cmsg_data"]) == ("SCM_RIGHTS", [0, 0])


def test_a_batch_shows_only_the_messages_received(run):
    batch = arguments(run, "recvmmsg", "recvmmsg_time64")[0]
    assert [entry["msg_len"] for entry in batch["msgvec"]] == [3, 5]
    assert batch["vlen"] == 3
