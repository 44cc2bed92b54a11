"""Plan the calls that finish a read, write or copy which a signal has cut short."""

from __future__ import annotations

import errno
import mmap
import struct
from collections.abc import Callable, Iterator

from syscalls import facts
from syscalls.effects import payload, vectors
from syscalls.facts import MSG_WAITALL, by_call, calls_with
from tracer.engine.interruptions.parts import Part, Parts, Rest, counting, repeating
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.linux.blocking import Descriptor

MSG_PEEK, MSG_DONTWAIT = 0x2, 0x40
_MSG_CTRUNC, _MSG_FASTOPEN = 0x8, 0x20000000
# MSG_OOB, MSG_DONTWAIT, MSG_ERRQUEUE and MSG_ZEROCOPY: a second call would not carry on.
_MSG_ONE_CALL = 0x1 | MSG_DONTWAIT | 0x2000 | 0x4000000
_SPLICE_F_NONBLOCK, _RWF_NOWAIT = 2, 8
# The level and type of SCM_RIGHTS and SCM_PIDFD, and of SCM_CREDENTIALS.
_DESCRIPTORS, _CREDENTIALS = {(1, 1), (1, 4)}, (1, 2)
_MOST_CONTROL, _LARGEST_DIRENT = 1 << 16, 280
# MAX_RW_COUNT
_MOST_MOVED = (1 << 31) - mmap.PAGESIZE
_MESSAGE_FLAGS, _READ_WRITE_FLAGS = by_call(facts.MessageFlags), by_call(facts.ReadWriteFlags)
_TARGETS = by_call(facts.Sends)
_Buffers = list[tuple[int, int]]


def rest_of_copy(call: WokenCall, done: int) -> Rest | None:
    """Finish sendfile, splice or copy_file_range, whose offsets the kernel has already advanced."""
    target, arguments = call.descriptor(_TARGETS[call.name].descriptor), [*call.arguments]
    count_at = 3 if facts.plain_name(call.name) == "sendfile" else 4
    wanted, stream = min(arguments[count_at], _MOST_MOVED), target.stream(receiving=False)
    # Into a pipe, none of them waits for more room.
    if target.is_pipe or not (stream or target.is_regular) or target.has_error():
        return None
    if call.name == "splice":
        # Once it has moved bytes, it does not wait for its pipe to fill again.
        arguments[5] |= _SPLICE_F_NONBLOCK

    def part(moved: int) -> Part:
        arguments[count_at] = wanted - moved
        return Part(call.name, tuple(arguments), moved)

    # copy_file_range stops short of RLIMIT_FSIZE, and the others run into it.
    quiet_error = errno.EFBIG if call.name == "copy_file_range" else errno.EPIPE
    seconds, never_waits = (stream.seconds, target.is_endless) if stream else (None, True)
    return Rest(counting(done, wanted, part), seconds, False, quiet_error, never_waits)


def rest_of_filling(call: WokenCall, done: int) -> Rest:
    """Finish getrandom or getdents, which never sleep but stop early if a signal is pending."""
    raw, at = call.arguments, 0 if call.name == "getrandom" else 1
    wanted = min(raw[1], _MOST_MOVED) if at == 0 else raw[2] & 0x7FFFFFFF

    # getdents leaves room over unless its next entry fits.
    enough = wanted - _LARGEST_DIRENT * at

    def part(filled: int) -> Part:
        rest = (raw[at] + filled, wanted - filled)
        return Part(call.name, (*raw[:at], *rest, *raw[at + 2 :]), filled)

    return Rest(counting(done, enough, part), never_waits=True)


def rest_of_buffers(call: WokenCall, done: int, scratch: int, control_size: int) -> Rest | None:
    """Finish a read or write. `control_size` is recvmsg's msg_controllen at its entry, or 0."""
    name, raw = call.name, call.arguments
    if name in _READ_WRITE_FLAGS and raw[_READ_WRITE_FLAGS[name].argument] & _RWF_NOWAIT:
        return None
    flags = raw[_MESSAGE_FLAGS[name].argument] if name in _MESSAGE_FLAGS else None
    if name in calls_with(facts.MSGHDR):
        return Transfer(call, flags, Message(call, raw[1], scratch, control_size)).rest(done)
    return Transfer(call, flags, payload(call.abi, name, raw, call.thread.read)).rest(done)


class Message:
    """A struct msghdr of the program's, as the call has left it."""

    def __init__(self, call: WokenCall, address: int, scratch: int, control_size: int = 0) -> None:
        self._space, self._address, self._scratch = call.thread.space, address, scratch
        self._word = call.abi.word_size
        self._layout = struct.Struct("<6Qi4x" if self._word == 8 else "<7I")
        data = call.thread.read(address, self._layout.size).ljust(self._layout.size, b"\0")
        _, _, iovecs, count, self.control_at, used, self._flags = self._layout.unpack(data)
        self.buffers = vectors(call.abi, iovecs, count, call.thread.read)
        self._control = call.thread.read(self.control_at, min(used, _MOST_CONTROL))
        self._room = control_size

    def _kinds(self) -> Iterator[tuple[int, int]]:
        head, at = struct.Struct("<Qii" if self._word == 8 else "<Iii"), 0
        while at + head.size <= len(self._control):
            size, level, kind = head.unpack_from(self._control, at)
            yield level, kind
            at += max(size + -size % self._word, head.size)

    def is_complete(self) -> bool:
        """Whether the kernel would stop here: it receives nothing after passed descriptors."""
        return bool(self._flags & _MSG_CTRUNC) or not _DESCRIPTORS.isdisjoint(self._kinds())

    def receive(self, plain: Part) -> Parts:
        """Make the recvfrom in `plain` as a recvmsg, so that control messages arrive too."""
        fd, address, size, flags = plain.arguments[:4]
        has_credentials = _CREDENTIALS in self._kinds()
        if has_credentials or not self._room:
            # Stop short of another sender's bytes, and of descriptors that might be dropped: the
            # kernel has overwritten the size of their buffer with how much of it is used.
            peek = (fd, address, size, flags & ~MSG_WAITALL | MSG_PEEK)
            size, _, header = yield self._part(peek, len(self._control), plain.so_far)
            is_other = has_credentials and self._control != self._read_control(len(self._control))
            self._space.write(self.control_at, self._control)
            if size <= 0 or is_other or (self._outputs(header)[1] & _MSG_CTRUNC and not self._room):
                return 0
        room = self._room or len(self._control)
        result, _, header = yield self._part((fd, address, size, flags), room, plain.so_far)
        used, new_flags = self._outputs(header)
        if result > 0:
            self._flags |= new_flags
            self._control = self._read_control(used) or self._control
            outputs = len(self._control).to_bytes(self._word, "little")
            outputs += self._flags.to_bytes(4, "little", signed=self._flags < 0)
            self._space.write(self._address + 5 * self._word, outputs)
        return result

    def _read_control(self, size: int) -> bytes:
        return self._space.read(self.control_at, min(size, _MOST_CONTROL))

    def _outputs(self, header: bytes) -> tuple[int, int]:
        """msg_controllen and msg_flags."""
        *_, used, flags = self._layout.unpack_from(header.ljust(self._layout.size, b"\0"))
        return used, flags

    def _part(self, arguments: tuple[int, int, int, int], room: int, so_far: int) -> Part:
        fd, address, size, flags = arguments
        iovec = b"".join(word.to_bytes(self._word, "little") for word in (address, size))
        iovec_at = self._scratch + self._layout.size
        header = self._layout.pack(0, 0, iovec_at, 1, self.control_at, room, 0)
        return Part("recvmsg", (fd, self._scratch, flags), so_far, header + iovec)


class Transfer:
    """Moves the remaining bytes with one call a buffer, which leaves the program's iovecs alone.

    `flags` are those of a socket call. `report` gives the program's result for a count of bytes.
    """

    def __init__(
        self,
        call: WokenCall,
        flags: int | None,
        place: _Buffers | Message,
        report: Callable[[int], int] = int,
    ) -> None:
        self._call, self._report = call, report
        self._is_receiving = call.name in calls_with(facts.Receives)
        self._is_socket_call, self._flags = flags is not None, (flags or 0) & 0xFFFFFFFF
        self._message: Message | None = None
        if isinstance(place, Message):
            # Control messages go with the first bytes that are sent, but can arrive with any.
            self._message = place if self._is_receiving and place.control_at else None
            place = place.buffers
        self._buffers = place

    def rest(self, done: int) -> Rest | None:
        """The calls for what follows `done` bytes. None if the kernel would stop there too."""
        wanted = min(sum(size for _, size in self._buffers), _MOST_MOVED)
        if done >= wanted or self._flags & _MSG_ONE_CALL:
            return None
        file = self._call.descriptor(0)
        stream = file.stream(self._is_receiving)
        if stream is None:
            return None
        if stream.fewest is not None and not self._flags & MSG_WAITALL:
            wanted = min(wanted, stream.fewest)
        if self._flags & MSG_PEEK and not file.has_peek_offset():
            if file.is_unix_socket():
                return None  # It peeks at what is there, whatever the flags say.
            # i386 has recv only through socketcall.
            name = self._call.name if self._call.name in self._call.abi.call_numbers else "recvfrom"
            again = Part(name, self._call.arguments, done)
            parts = repeating(again, lambda count: count >= wanted)
        else:
            parts = self._parts(file, done, wanted)
        quiet_error = errno.EPIPE if file.is_socket else 0
        return Rest(parts, stream.seconds, stream.is_timed_whole, quiet_error, file.is_endless)

    def _parts(self, file: Descriptor, done: int, wanted: int) -> Parts:
        message = self._message
        # An error that has ended the call is left for the program's next one.
        while done < wanted and not (message and message.is_complete()) and not file.has_error():
            part = self._plain_part(done, wanted)
            result = (yield from message.receive(part)) if message else (yield part).result
            if result <= 0:
                break
            done += result
        return self._report(done)

    def _plain_part(self, done: int, wanted: int) -> Part:
        address, size = _next_buffer(self._buffers, done)
        arguments = (self._call.arguments[0], address, min(size, wanted - done))
        if not self._is_socket_call:
            return Part("read" if self._is_receiving else "write", arguments, self._report(done))
        name, flags = "recvfrom" if self._is_receiving else "sendto", self._flags & ~_MSG_FASTOPEN
        return Part(name, (*arguments, flags, 0, 0), self._report(done))


def _next_buffer(buffers: _Buffers, moved: int) -> tuple[int, int]:
    for address, size in buffers:
        if moved < size:
            return address + moved, size - moved
        moved -= size
    return 0, 0
