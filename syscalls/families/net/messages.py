"""What is sent to and received from a socket: plain buffers, `msghdr` and `mmsghdr`."""

from __future__ import annotations

from syscalls.abi import Fields, common_tables
from syscalls.call import NETLINK_ONLY, Call, Kind, Later
from syscalls.families.net import tables
from syscalls.pointers import Element, Record, items, sized
from syscalls.scalars import flags, int32
from syscalls.shared.iovec import read_iovecs
from syscalls.shared.outcome import TIMED_OUT, time_left, with_outcome
from syscalls.shared.sockaddr import before_and_after, read_sockaddr
from syscalls.values import OMITTED, Array, Struct, Value, address

# Only this many messages of a batch get `-v`, or the limits on messages, iovecs and buffers
# would multiply.
_MAX_VERBOSE_MESSAGES = 4
# UIO_MAXIOV: the kernel takes no more messages in one call.
_MAX_BATCH = 1024
_NETLINK_HEADER_SIZE = 16

message_flags = flags(tables.MESSAGE_FLAGS, "MSG_???")


def _netlink(raw: int, size: int, call: Call) -> Value | None:
    """The netlink messages at `raw`; None if this is another kind of socket."""
    # Looking up a socket's family is slow, so first check for a plausible nlmsg_len.
    start = call.read(raw, 4) if raw and size >= _NETLINK_HEADER_SIZE else b""
    if not _NETLINK_HEADER_SIZE <= int.from_bytes(start, "little") <= size:
        return None
    description = call.tracee.describe_fd(int32(call.raw[0], call), NETLINK_ONLY) or b""
    if not description.lstrip(b"\0").startswith(b"NETLINK:"):
        return None
    from syscalls.families.net.netlink import read_netlink

    return read_netlink(raw, size, b"[ROUTE:" in description, call)


def _payload(raw: int, size: int, call: Call) -> Value:
    return _netlink(raw, size, call) or sized(raw, size, call)


def sent_data(raw: int, call: Call) -> Value:
    return _payload(raw, call.raw[2], call)


def received_data(raw: int, call: Call) -> Value:
    """With MSG_TRUNC the result is the size of the whole datagram, which may not have fitted."""
    return _payload(raw, min(call.result, call.raw[2]), call)


def _segments(raw: int, count: int, filled: int | None, call: Call) -> Value:
    layout = call.abi.layout(common_tables.iovec)
    if count == 1 and len(data := call.read(raw, layout.size)) == layout.size:
        base, length = layout.member(data, "iov_base"), layout.member(data, "iov_len")
        if messages := _netlink(base, length if filled is None else min(length, filled), call):
            return Array([Struct({"iov_base": messages, "iov_len": length})])
    return read_iovecs(raw, count, call, filled)


def _header(members: Fields, call: Call, room: int | None = None, size: int | None = None) -> Value:
    """For a received message, `room` is msg_namelen at entry and `size` the bytes received."""
    name_size = int32(members["msg_namelen"], call)
    room = name_size if room is None else int32(room, call)
    control: Value = OMITTED
    if members["msg_controllen"]:
        from syscalls.families.net.control_messages import read_control_messages

        control = read_control_messages(members["msg_control"], members["msg_controllen"], call)
    return Struct(
        {
            "msg_name": read_sockaddr(members["msg_name"], min(room, name_size), call),
            "msg_namelen": before_and_after(room, name_size),
            "msg_iov": _segments(members["msg_iov"], members["msg_iovlen"], size, call),
            "msg_iovlen": members["msg_iovlen"],
            "msg_control": control,
            "msg_controllen": members["msg_controllen"],
            "msg_flags": message_flags(members["msg_flags"], call),
        }
    )


sent_header = Record(tables.msghdr, _header)


def received_header(raw: int, call: Call) -> Value:
    data = sent_header.fetch(raw, call)
    if data is None:
        return address(raw)
    layout = call.abi.layout(tables.msghdr)
    room = int32(layout.member(data, "msg_namelen"), call)
    unfilled = Struct({"msg_namelen": room})

    def finish(call: Call) -> Value:
        data = None if call.error else sent_header.fetch(raw, call)
        return unfilled if data is None else _header(layout.unpack(data), call, room, call.result)

    return Later(finish, unfilled)


class _Batch(Element):
    """Decodes an `mmsghdr` array in order. The kernel has set msg_len in the first `done`."""

    def __init__(self, done: int, rooms: list[int] | None = None) -> None:
        self._done = done
        self._rooms = rooms
        self._index = 0

    def size(self, call: Call) -> int:
        return call.abi.layout(tables.mmsghdr).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        entry = call.abi.layout(tables.mmsghdr).unpack(data)
        members = call.abi.layout(tables.msghdr).unpack(entry["msg_hdr"])
        index, length = self._index, entry["msg_len"]
        self._index += 1
        if index >= _MAX_VERBOSE_MESSAGES and call.options.verbose:
            call = call.abridged()
        if self._rooms is None:
            header = _header(members, call)
        else:
            room = self._rooms[index] if index < len(self._rooms) else None
            header = _header(members, call, room, length)
        return Struct({"msg_hdr": header, "msg_len": length if index < self._done else OMITTED})


def _batch_size(call: Call) -> int:
    return min(call.raw[2] & 0xFFFFFFFF, _MAX_BATCH)


def sent_batch(raw: int, call: Call) -> Value:
    def finish(call: Call) -> Value:
        return items(raw, _batch_size(call), _Batch(0 if call.error else call.result), call)

    return Later(finish, address(raw))


def received_batch(raw: int, call: Call) -> Value:
    size, header = call.abi.layout(tables.mmsghdr).size, call.abi.layout(tables.msghdr)
    data = call.read(raw, _batch_size(call) * size) if raw else b""
    rooms = [header.member(data[at : at + size], "msg_namelen") for at in range(0, len(data), size)]

    def finish(call: Call) -> Value:
        if call.error:
            return address(raw)
        return items(raw, min(call.result, _MAX_BATCH), _Batch(call.result, rooms), call)

    return Later(finish, address(raw))


def batch_result(timeout: Element) -> Kind:
    return lambda result, call: (
        with_outcome(result, time_left(call.raw[4], timeout, call)) if result else TIMED_OUT
    )
