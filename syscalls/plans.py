"""Find what to copy of a call: run its decoder on made-up arguments, and note what it asks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from syscalls import facts
from syscalls.abi import Abi
from syscalls.buffers import Buffer, direct_buffers
from syscalls.call import NETLINK_ONLY, Call, Options
from syscalls.capture import (
    ANY_COMMAND,
    CURRENT_DIRECTORY,
    LARGEST_PIECE,
    LOWEST_ADDRESS,
    MOST_PIECES,
    RESULT,
    Piece,
    Plan,
)
from syscalls.decoder import decode_entry, decode_exit, decode_result
from syscalls.effects import FOLLOWING_POINTERS
from syscalls.pointers import PATH_MAX
from syscalls.scalars import AT_FDCWD, signed
from syscalls.signature import Signature, argument_count
from syscalls.values import Bytes, Path, walk

_SPACING = 1 << 24
# In the first trial all numbers differ, which shows where each descriptor comes from.
_DISTINCT, _DISTINCT_RESULT = (1, 2, 3, 4, 8, 16), 17
_SCALARS = (0, 1, 2, 3, 4, 8, 16, 128, LARGEST_PIECE + 1)
_CONTENTS = (b"\0", b"\1\0\0\0", b"\x80\0\0\0", b"a", b"\xff")
# The calls whose second argument is a command that decides which others are pointers, each with
# the bits above the sixth that a command can have.
_COMMAND_CALLS = {"fcntl": (0, 1024), "futex": (0, 128)}
_IOCTL_BUFFERS = (Buffer(True, 2, None, 1, 0),)
# The requests of terminals, of any file, and of sockets. Their structs have fixed sizes, and no
# pointers but for those of SIOCADDRT and SIOCDELRT.
_PLAIN_IOCTLS = (*range(0x5401, 0x5461), *range(0x8901, 0x890B), *range(0x890D, 0x8950))
_TIMESPEC_SIZE, _MSGHDR_WORDS = 16, 7
_RSEQ_CS, _RSEQ_SIZE = 8, 64
_Trial = tuple[tuple[int, ...], int, bytes]


def plan_for(
    abi: Abi, name: str, signature: Signature, options: Options, request: int | None = None
) -> Plan | None:
    """None if no copy is enough for the decoder. Each `request` of ioctl has a plan of its own."""
    count = argument_count(name, signature)
    if name in FOLLOWING_POINTERS:
        return _plan_for_vectors(abi, name, options, count)
    if name == "rseq":
        # Every new thread registers one of these, in which `rseq_cs` does not lead anywhere yet.
        area = Piece(0, False, False, 1, 1, 0, _RSEQ_SIZE, True, False, ANY_COMMAND)
        return Plan((area,), count, null_pointer=_RSEQ_CS)
    buffers = direct_buffers(abi).get(name) if request is None else _IOCTL_BUFFERS
    if buffers is None:
        return None
    probe = _Probe(buffers)
    trials = _trials(name, buffers) if request is None else _ioctl_trials(request)
    for arguments, result, content in trials:
        probe.run(signature, Call(abi, arguments, probe, options, 0), result, content)
        if probe.is_unplannable:
            return None
    pieces = tuple(use.piece(name in _COMMAND_CALLS) for _, use in sorted(probe.uses.items()))
    if len(pieces) > MOST_PIECES or (pieces and request not in (None, *_PLAIN_IOCTLS)):
        return None
    return Plan(pieces, count, _socket_flags(name), False, *probe.descriptors)


def _socket_flags(name: str) -> int | None:
    flags = facts.by_call(facts.MessageFlags).get(name)
    return flags.argument if flags else None


def _plan_for_vectors(abi: Abi, name: str, options: Options, count: int) -> Plan:
    """Its pieces are only what the kernel overwrites, and the decoder shows as it was given."""

    def piece(argument: int, size: int, at_exit: bool = False) -> Piece:
        return Piece(argument, at_exit, False, None, 1, size, size, True, False, ANY_COMMAND)

    pieces: tuple[Piece, ...] = ()
    if name in facts.calls_with(facts.Receives, facts.MSGHDR):
        pieces = (piece(1, _MSGHDR_WORDS * abi.word_size),)
    elif name in facts.calls_with(facts.Receives, facts.MMSGHDRS):
        pieces = (piece(4, _TIMESPEC_SIZE), piece(4, _TIMESPEC_SIZE, at_exit=True))
    return Plan(pieces, count, _socket_flags(name), True, int(bool(options.fd_detail)))


def _ioctl_trials(request: int) -> Iterator[_Trial]:
    for result, content in product((_DISTINCT_RESULT, 0, -1), _CONTENTS):
        yield (1, request, 3 * _SPACING, 0, 0, 0), result, content


def _trials(name: str, buffers: Sequence[Buffer]) -> Iterator[_Trial]:
    def with_pointers(scalars: Iterable[int]) -> list[int]:
        arguments = list(scalars)
        for buffer in buffers:
            arguments[buffer.argument] = (buffer.argument + 1) * _SPACING
        return arguments

    if name in _COMMAND_CALLS:
        for high, low, result in product(_COMMAND_CALLS[name], range(64), (_DISTINCT_RESULT, -1)):
            arguments = with_pointers([1] * 6)
            arguments[1] = high + low
            yield tuple(arguments), result, _CONTENTS[1]
        return
    yield tuple(with_pointers(_DISTINCT)), _DISTINCT_RESULT, _CONTENTS[0]
    for scalar, content in product(_SCALARS, _CONTENTS if buffers else _CONTENTS[:1]):
        # Long arrays are slow to decode, and one is enough to find how far they are read.
        if scalar < 128 or content == b"a":
            for result in {-1, 0, 1, scalar}:
                yield tuple(with_pointers([scalar] * 6)), result, content


class _Use:
    """What the trials have shown of one buffer, at the entry or at the exit."""

    def __init__(self, buffer: Buffer, at_exit: bool) -> None:
        self.buffer, self.at_exit = buffer, at_exit
        self.reach = self.commands = 0
        self.is_bytes = self.after_errors = False
        self.fits_result = at_exit

    def note(self, reach: int, call: Call) -> None:
        self.reach = max(self.reach, reach)
        self.commands |= 1 << (call.raw[1] & 63)
        self.after_errors |= bool(call.error)
        self.fits_result &= 0 < reach <= call.result * self.buffer.scale + self.buffer.extra

    def piece(self, has_commands: bool) -> Piece:
        buffer = self.buffer
        is_string = self.is_bytes and buffer.counter is None and not buffer.written
        counter, scale, extra, most = buffer.counter, buffer.scale, buffer.extra, self.reach
        if counter is None:
            extra = most = PATH_MAX if is_string else self.reach
        else:
            counter = RESULT if self.fits_result else counter
            # Only -s bounds what is read of a counted buffer whatever it holds.
            most = most if self.is_bytes and not extra else LARGEST_PIECE + 1
        commands = self.commands if has_commands else ANY_COMMAND
        shape = (counter, scale, extra, most)
        return Piece(
            buffer.argument,
            self.at_exit,
            is_string,
            *shape,
            buffer.written,
            self.after_errors,
            commands,
        )


class _Probe:
    """A made-up thread, whose memory is one pattern over and over."""

    interrupted_name = None

    def __init__(self, buffers: Sequence[Buffer]) -> None:
        self._buffers = {buffer.argument + 1: buffer for buffer in buffers}
        self.uses: dict[tuple[bool, int], _Use] = {}
        # As in a `Plan`: at the entry, and at the exit.
        self.descriptors = [0, 0]
        self.is_unplannable = False

    def run(self, signature: Signature, call: Call, result: int, content: bytes) -> None:
        self._call, self._content, self._at_exit = call, content, False
        entry = decode_entry(signature, call)
        if call.options.fd_detail and any(type(value) is Path for value in walk(entry)):
            self.descriptors[0] |= 1 << CURRENT_DIRECTORY
        call.result, call.error, self._at_exit = result, int(result < 0), True
        if result >= 0:
            decode_result(signature, call)
        for at_exit, values in ((False, entry), (True, decode_exit(call, entry))):
            for index, value in enumerate(values):
                if isinstance(value, Bytes) and (use := self.uses.get((at_exit, index))):
                    use.is_bytes = True

    def read(self, address: int, size: int) -> bytes:
        number, offset = divmod(address, _SPACING)
        buffer = self._buffers.get(number)
        if buffer is None:
            self.is_unplannable |= address >= LOWEST_ADDRESS
            return b""
        key = (self._at_exit, buffer.argument)
        use = self.uses.get(key) or self.uses.setdefault(key, _Use(buffer, self._at_exit))
        if size:
            use.note(offset + size, self._call)
        if offset + size > LARGEST_PIECE + 1:
            return b""
        return (self._content * size)[:size]

    def describe_fd(self, fd: int, detail: int) -> None:
        call = self._call
        if detail == NETLINK_ONLY:
            self.is_unplannable |= fd != call.raw[0]
            return
        numbers = [signed(argument, 32) for argument in call.raw]
        numbers.insert(RESULT, call.result if self._at_exit else -1)
        numbers.insert(CURRENT_DIRECTORY, AT_FDCWD)
        sources = sum(1 << index for index, number in enumerate(numbers) if number == fd)
        self.is_unplannable |= not sources or detail != call.options.fd_detail
        if not sources & self.descriptors[self._at_exit]:
            self.descriptors[self._at_exit] |= sources

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> None:
        self.is_unplannable = True

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[None, None]:
        self.is_unplannable = True
        return None, None
