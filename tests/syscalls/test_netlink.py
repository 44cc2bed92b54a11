"""Netlink messages in made-up memory. The expected text is what strace prints for those bytes."""

import struct

import pytest

from syscalls.abi import X86_64
from syscalls.call import Call, Options
from syscalls.families.net.messages import sent_data
from syscalls.values import to_data

START = 0x1000
ERROR, DONE, GETLINK, NEWADDR, GETADDR = 2, 3, 18, 20, 22
ROUTE_SOCKET = b"\0NETLINK:[ROUTE:77]"
# Interface 0 exists nowhere, so it has no name on any machine.
HOST_ADDRESS = struct.pack("BBBBI", 2, 8, 0x80, 254, 0)


class Sender:
    interrupted_name = None

    def __init__(self, memory, description):
        self.memory, self.description = memory, description

    def read(self, address, size):
        return self.memory[address - START :][:size]

    def describe_fd(self, fd, detail):
        return self.description


def decode(data, description=ROUTE_SOCKET):
    registers = (3, START, len(data), 0, 0, 0)
    return sent_data(START, Call(X86_64, registers, Sender(data, description), Options(), 0))


def padded(data):
    return data + bytes(-len(data) % 4)


def message(kind, flags, payload=b""):
    return padded(struct.pack("IHHII", 16 + len(payload), kind, flags, 1, 0) + payload)


def attribute(kind, data):
    return padded(struct.pack("HH", 4 + len(data), kind) + data)


def header(length, kind, flags):
    return (
        f"{{nlmsg_len={length}, nlmsg_type={kind}, nlmsg_flags={flags}, nlmsg_seq=1, nlmsg_pid=0}}"
    )


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (
            message(GETADDR, 0x301, bytes(4)),
            f"[{header(20, 'RTM_GETADDR', 'NLM_F_REQUEST|NLM_F_DUMP')}, "
            "{ifa_family=AF_UNSPEC, ...}]",
        ),
        (
            message(NEWADDR, 2, HOST_ADDRESS + attribute(1, b"\x7f\0\0\1") + attribute(3, b"lo\0"))
            + message(DONE, 2, bytes(4)),
            f"[[{header(40, 'RTM_NEWADDR', 'NLM_F_MULTI')}, {{ifa_family=AF_INET, ifa_prefixlen=8, "
            "ifa_flags=IFA_F_PERMANENT, ifa_scope=RT_SCOPE_HOST, ifa_index=0}, "
            '[[{nla_len=8, nla_type=IFA_ADDRESS}, inet_addr("127.0.0.1")], '
            '[{nla_len=7, nla_type=IFA_LABEL}, "lo"]]], '
            f"[{header(20, 'NLMSG_DONE', 'NLM_F_MULTI')}, 0]]",
        ),
        (
            message(ERROR, 0x100, struct.pack("i", -2) + message(GETADDR, 1)),
            f"[{header(36, 'NLMSG_ERROR', 'NLM_F_CAPPED')}, "
            f"{{error=-ENOENT, msg={header(16, 'RTM_GETADDR', 'NLM_F_REQUEST')}}}]",
        ),
        (message(1, 0) + b"abcd", f'[{header(16, "NLMSG_NOOP", 0)}, "\\x61\\x62\\x63\\x64"]'),
    ],
    ids=["request", "dump", "error", "trailing bytes"],
)
def test_text(data, text):
    assert str(decode(data)) == text


def test_json_is_a_list_even_of_one_message():
    (only,) = to_data(decode(message(GETLINK, 1, b"\x11")))
    assert only["nlmsg_flags"] == ["NLM_F_REQUEST"]
    assert only["payload"] == {"ifi_family": "AF_PACKET"}


def test_the_same_bytes_on_another_socket_are_a_string():
    data = message(DONE, 0)
    assert to_data(decode(data, b"\0UNIX-STREAM:[1->2]")) == data.decode()


def test_errors_that_quote_errors_do_not_recurse():
    data = b""
    for _ in range(2000):
        data = message(ERROR, 0, bytes(4) + data)
    assert str(decode(data)).count("NLMSG_ERROR") == 2
