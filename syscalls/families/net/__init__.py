"""Sockets."""

from __future__ import annotations

from syscalls.abi import common_tables
from syscalls.facts import (
    CAN_BE_CUT_SHORT,
    CHANGES_SOCKET,
    CONNECTION,
    MMSGHDRS,
    MSGHDR,
    NO_BUFFERS,
    ONE_BUFFER,
    PAYLOAD,
    READS_ANYWHERE,
    SOCKET_TIMEOUT,
    Creates,
    Fills,
    MessageFlags,
    Reads,
    Receives,
    Sends,
)
from syscalls.families.net import tables
from syscalls.families.net.messages import (
    batch_result,
    message_flags,
    received_batch,
    received_data,
    received_header,
    sent_batch,
    sent_data,
    sent_header,
)
from syscalls.families.net.option_names import level_kind, option_name
from syscalls.families.net.socket_creation import protocol, socket_type, type_flags
from syscalls.families.net.socket_options import option_value, option_value_filled
from syscalls.pointers import Element, Scalar, array, out
from syscalls.scalars import enum, fd, int32, number, pointer, uint32
from syscalls.shared.sockaddr import (
    address_family,
    address_length,
    length_in_out,
    sockaddr,
    sockaddr_filled,
)
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64

_level = level_kind("SOL_??")
_GIVES_ADDRESS = {"sockfd": fd, "addr": sockaddr(2), "addrlen": int32}
_GETS_ADDRESS = {"sockfd": fd, "addr": sockaddr_filled(2), "addrlen": address_length(1)}
_FILLS_ADDRESS = (Fills(1, extra=128), Fills(2, extra=4))
_ACCEPTS = (Receives(0), CONNECTION, SOCKET_TIMEOUT, *_FILLS_ADDRESS)
_SEND = {"sockfd": fd, "buf": sent_data, "len": number, "flags": message_flags}
_RECEIVE = {"sockfd": fd, "buf": out(received_data), "len": number, "flags": message_flags}


def _recvmmsg(timeout: Element) -> Signature:
    return Signature(
        "network",
        Receives(0),
        MMSGHDRS,
        MessageFlags(3),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        sockfd=fd,
        msgvec=received_batch,
        vlen=uint32,
        flags=message_flags,
        timeout=timeout,
        returns=batch_result(timeout),
    )


SIGNATURES = {
    "socket": Signature(
        "network",
        Creates("socket"),
        NO_BUFFERS,
        domain=address_family,
        type=socket_type,
        protocol=protocol,
        returns=fd,
    ),
    "socketpair": Signature(
        "network",
        Creates("socket pair"),
        Fills(3, extra=8),
        domain=address_family,
        type=socket_type,
        protocol=uint32,
        sv=out(array(Scalar(4, fd), lambda call: 2)),
    ),
    "bind": Signature("network", CHANGES_SOCKET, Reads(1), **_GIVES_ADDRESS),
    "connect": Signature(
        "network", Sends(0), CONNECTION, SOCKET_TIMEOUT, CHANGES_SOCKET, Reads(1), **_GIVES_ADDRESS
    ),
    "listen": Signature("network", CHANGES_SOCKET, NO_BUFFERS, sockfd=fd, backlog=int32),
    "accept": Signature("network", *_ACCEPTS, **_GETS_ADDRESS, returns=fd),
    "accept4": Signature("network", *_ACCEPTS, **_GETS_ADDRESS, flags=type_flags, returns=fd),
    "getsockname": Signature("network", *_FILLS_ADDRESS, **_GETS_ADDRESS),
    "getpeername": Signature("network", *_FILLS_ADDRESS, **_GETS_ADDRESS),
    "shutdown": Signature(
        "network", CHANGES_SOCKET, NO_BUFFERS, sockfd=fd, how=enum(tables.SHUTDOWN, "SHUT_???")
    ),
    # `send` and `recv` exist only through `socketcall`.
    "send": Signature(
        "network",
        Sends(0),
        ONE_BUFFER,
        MessageFlags(3),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        Reads(1, 2),
        **_SEND,
    ),
    "recv": Signature(
        "network",
        Receives(0),
        ONE_BUFFER,
        MessageFlags(3),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        Fills(1, 2, role=PAYLOAD),
        **_RECEIVE,
    ),
    "sendto": Signature(
        "network",
        Sends(0),
        ONE_BUFFER,
        MessageFlags(3),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        CHANGES_SOCKET,
        Reads(1, 2),
        Reads(4),
        **_SEND,
        dest_addr=sockaddr(5),
        addrlen=int32,
    ),
    "recvfrom": Signature(
        "network",
        Receives(0),
        ONE_BUFFER,
        MessageFlags(3),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        Fills(1, 2, role=PAYLOAD),
        Fills(4, extra=128),
        Fills(5, extra=4),
        **_RECEIVE,
        src_addr=sockaddr_filled(5),
        addrlen=address_length(4),
    ),
    "sendmsg": Signature(
        "network",
        Sends(0),
        MSGHDR,
        MessageFlags(2),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        CHANGES_SOCKET,
        sockfd=fd,
        msg=sent_header,
        flags=message_flags,
    ),
    "recvmsg": Signature(
        "network",
        Receives(0),
        MSGHDR,
        MessageFlags(2),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        sockfd=fd,
        msg=received_header,
        flags=message_flags,
    ),
    "sendmmsg": Signature(
        "network",
        Sends(0),
        MMSGHDRS,
        MessageFlags(3),
        SOCKET_TIMEOUT,
        CAN_BE_CUT_SHORT,
        CHANGES_SOCKET,
        sockfd=fd,
        msgvec=sent_batch,
        vlen=uint32,
        flags=message_flags,
    ),
    "recvmmsg": _recvmmsg(timespec),
    "recvmmsg_time64": _recvmmsg(timespec64),
    "setsockopt": Signature(
        "network",
        READS_ANYWHERE,
        sockfd=fd,
        level=_level,
        optname=option_name(is_query=False),
        optval=option_value,
        optlen=int32,
    ),
    "getsockopt": Signature(
        "network",
        sockfd=fd,
        level=_level,
        optname=option_name(is_query=True),
        optval=option_value_filled,
        optlen=length_in_out,
    ),
    # Used only for an unknown subcall or unreadable arguments. `syscalls.subcalls` has the rest.
    "socketcall": Signature("desc", call=enum(common_tables.SOCKETCALLS), args=pointer),
}
