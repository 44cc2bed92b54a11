"""What is sent to and received from a socket: plain buffers, `msghdr` and `mmsghdr`."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import FD_DETAILS, MSG_TRUNC, NETLINK_ONLY, Call, Kind, Later
from syscalls.families.net import tables
from syscalls.pointers import Element, Record, item_limit, items, sized
from syscalls.scalars import flags, int32
from syscalls.shared.iovec import read_iovecs
from syscalls.shared.outcome import TIMED_OUT, time_left, with_outcome
from syscalls.shared.sockaddr import before_and_after, read_sockaddr
from syscalls.values import OMITTED, Array, Bytes, Struct, Upgraded, Value, address

# The limits on messages, iovecs and control messages would multiply. So after this many iovecs a
# batch loses `-v`, and after this many bytes of control messages it shows no more of those.
_BATCH_IOVECS, _BATCH_CONTROL, _LONG_CONTROL = 1 << 12, 1 << 18, 1 << 12
# UIO_MAXIOV: the kernel takes no more messages in one call.
_MAX_BATCH = 1024
_NETLINK_HEADER_SIZE = 16
_MAX_NETLINK_SEGMENTS = 16
# udev's own messages begin with "libudev".
_UDEV_START = b"libu"

message_flags = flags(tables.MESSAGE_FLAGS, "MSG_???")


# Looking up a socket's family is slow. On a descriptor number that was last seen as another kind
# of socket, it is done again only for data that looks like netlink.
_not_netlink: set[int] = set()


def _beside_bytes(messages: Value, plain: Value) -> Value:
    """For netlink messages that the first release gave as a string."""
    return messages if type(messages) is Upgraded else Upgraded(plain, messages)


def _netlink(raw: int, size: int, plain: Value, call: Call) -> Value | None:
    """The netlink messages in the buffer that `plain` shows; None for another kind of socket."""
    if not raw or size <= 0 or call.strings_only:
        return None
    start = b""
    if size >= _NETLINK_HEADER_SIZE:
        start = plain.content[:4] if type(plain) is Bytes else b""
        if len(start) < 4:
            start = call.read(raw, 4)
    has_header = _NETLINK_HEADER_SIZE <= int.from_bytes(start, "little") <= size
    descriptor = int32(call.raw[0], call)
    if not has_header and descriptor in _not_netlink and start != _UDEV_START:
        return None
    description = call.tracee.describe_fd(descriptor, NETLINK_ONLY) or b""
    if not description.lstrip(b"\0").startswith(b"NETLINK:"):
        # Only open descriptors are kept, which bounds the set.
        if description:
            _not_netlink.add(descriptor)
        return None
    _not_netlink.discard(descriptor)
    from syscalls.families.net.netlink import read_netlink

    messages = read_netlink(raw, size, b"[ROUTE:" in description, call)
    return messages if has_header else _beside_bytes(messages, plain)


def _payload(raw: int, size: int, call: Call) -> Value:
    plain = sized(raw, size, call)
    return _netlink(raw, size, plain, call) or plain


def sent_data(raw: int, call: Call) -> Value:
    return _payload(raw, call.raw[2], call)


def received_data(raw: int, call: Call) -> Value:
    """With MSG_TRUNC the result is the size of the whole datagram, which may not have fitted."""
    if _is_discarded(call.raw[3], call):
        return address(raw)
    return _payload(raw, min(call.result, call.raw[2]), call)


def _is_discarded(flags: int, call: Call) -> bool:
    """TCP takes MSG_TRUNC to mean that the bytes are counted, but not copied."""
    if not flags & MSG_TRUNC:
        return False
    description = call.tracee.describe_fd(int32(call.raw[0], call), FD_DETAILS["socket"]) or b""
    return description.startswith((b"\0TCP", b"\0MPTCP"))


def _segments(raw: int, count: int, filled: int | None, call: Call) -> Value:
    """The buffers are taken for netlink messages only if the first one holds some."""
    if count == 1:
        return read_iovecs(raw, count, call, filled, _payload)
    if count > _MAX_NETLINK_SEGMENTS or int32(call.raw[0], call) in _not_netlink:
        return read_iovecs(raw, count, call, filled)
    is_netlink: bool | None = None

    def content(base: int, size: int, call: Call) -> Value:
        nonlocal is_netlink
        plain = sized(base, size, call)
        messages = None if is_netlink is False else _netlink(base, size, plain, call)
        is_netlink = is_netlink or messages is not None
        return plain if messages is None else _beside_bytes(messages, plain)

    return read_iovecs(raw, count, call, filled, content)


def _control(members: Fields, call: Call) -> Value:
    if not members["msg_controllen"]:
        return OMITTED
    from syscalls.families.net.control_messages import read_control_messages

    return read_control_messages(members["msg_control"], members["msg_controllen"], call)


def _header(
    members: Fields,
    call: Call,
    room: int | None = None,
    size: int | None = None,
    control: Value | None = None,
) -> Struct:
    """For a received message, `room` is msg_namelen at entry and `size` the bytes received."""
    name_size = int32(members["msg_namelen"], call)
    room = name_size if room is None else int32(room, call)
    return Struct(
        {
            "msg_name": read_sockaddr(members["msg_name"], min(room, name_size), call),
            "msg_namelen": before_and_after(room, name_size),
            "msg_iov": _segments(members["msg_iov"], members["msg_iovlen"], size, call),
            "msg_iovlen": members["msg_iovlen"],
            "msg_control": control or _control(members, call),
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
        filled = 0 if _is_discarded(call.raw[2], call) else call.result
        return unfilled if data is None else _header(layout.unpack(data), call, room, filled)

    return Later(finish, unfilled)


class _Batch(Element):
    """Decodes an `mmsghdr` array in order. The kernel has set msg_len in the first `done`."""

    def __init__(self, done: int, rooms: list[int] | None = None) -> None:
        self._done = done
        self._rooms = rooms
        self._index = self._iovecs = self._control_size = 0

    def size(self, call: Call) -> int:
        return call.abi.layout(tables.mmsghdr).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        entry = call.abi.layout(tables.mmsghdr).unpack(data)
        members = call.abi.layout(tables.msghdr).unpack(entry["msg_hdr"])
        index, length = self._index, entry["msg_len"]
        self._index += 1
        if self._iovecs > _BATCH_IOVECS and call.options.verbose:
            call = call.abridged()
        is_spent = self._control_size > _BATCH_CONTROL and members["msg_controllen"]
        control = Array([], True) if is_spent else None
        if self._rooms is None:
            header = _header(members, call, control=control)
        else:
            room = self._rooms[index] if index < len(self._rooms) else None
            header = _header(members, call, room, length, control)
        self._iovecs += members["msg_iovlen"]
        if isinstance(header.fields["msg_control"], Array):
            self._control_size += members["msg_controllen"]
        elif members["msg_controllen"] > _LONG_CONTROL:
            # It is shown as an address, but most of it may have been read.
            self._control_size += _LONG_CONTROL
        return Struct({"msg_hdr": header, "msg_len": length if index < self._done else OMITTED})


def _batch_size(call: Call) -> int:
    return min(call.raw[2] & 0xFFFFFFFF, _MAX_BATCH)


def sent_batch(raw: int, call: Call) -> Value:
    def finish(call: Call) -> Value:
        if call.strings_only:
            return address(raw)
        return items(raw, _batch_size(call), _Batch(0 if call.error else call.result), call)

    return Later(finish, address(raw))


def received_batch(raw: int, call: Call) -> Value:
    size, header = call.abi.layout(tables.mmsghdr).size, call.abi.layout(tables.msghdr)
    data = call.read(raw, min(_batch_size(call), item_limit(call) + 1) * size) if raw else b""
    rooms = [header.member(data[at : at + size], "msg_namelen") for at in range(0, len(data), size)]

    def finish(call: Call) -> Value:
        is_unreadable = call.strings_only or (call.result and not data and not call.read(raw, size))
        if call.error or is_unreadable:
            return address(raw)
        count = min(call.result, _batch_size(call))
        shown = items(raw, count, _Batch(count, rooms), call)
        if isinstance(shown, Array) and count < call.result:
            shown.truncated = True
        return shown

    return Later(finish, address(raw))


def batch_result(timeout: Element) -> Kind:
    def decode(result: int, call: Call) -> Value:
        if not result:
            return TIMED_OUT
        return with_outcome(
            result, {} if call.strings_only else time_left(call.raw[4], timeout, call)
        )

    return decode
