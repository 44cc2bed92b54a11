"""Which memory a call can touch, given its arguments. A call that is not known can touch any.

Watches need this: the kernel's writes to user memory do not trigger debug registers, and a call
fails with EFAULT on a page that we have protected. A range may be too large, but never too small.
"""

from __future__ import annotations

import errno
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from mmap import PAGESIZE
from typing import NamedTuple

from syscalls import facts, subcalls
from syscalls.abi import X86_64, Abi
from syscalls.buffers import Buffer, Role, declared_buffers, direct_buffers
from syscalls.facts import (
    LARGEST_PAGE,
    MAPPING,
    PINNED,
    Fills,
    Reads,
    by_call,
    calls_with,
    plain_name,
)

Reader = Callable[[int, int], bytes]
_MAX_IOVECS = 1024
_RECEIVING = calls_with(facts.Receives)
_VECTORED = calls_with(facts.IOVECS)
_MESSAGES, _BATCHES = calls_with(facts.MSGHDR), calls_with(facts.MMSGHDRS)
# The kernel follows their pointers to the data, and is done with it when they return.
_INDIRECT = (_VECTORED | _MESSAGES) - calls_with(facts.LENDS_PAGES)
FOLLOWING_POINTERS = _INDIRECT | _BATCHES
# These follow pointers, but only to read, and leave the program's memory in place.
ONLY_READING = (_INDIRECT - _RECEIVING) | (
    calls_with(facts.READS_ANYWHERE) - calls_with(facts.REPLACES_REGISTERS)
)
# Which argument has the flags. With MSG_TRUNC, TCP counts bytes that it does not store.
RECEIVE_FLAGS = {
    name: flags.argument
    for name, flags in by_call(facts.MessageFlags).items()
    if name in _RECEIVING
}
_MSG_TRUNC = 0x20
_CLONES = calls_with(facts.TAKES_CLONE_FLAGS)
_FUTEX_PRIVATE, _FUTEX_COMMAND = 128, 127
# FUTEX_WAIT, FUTEX_WAKE and their bitset forms; FUTEX_REQUEUE and FUTEX_CMP_REQUEUE.
_FUTEX_WAITS_AND_WAKES, _FUTEX_REQUEUES = (0, 1, 9, 10), (3, 4)
_CLONE_PIDFD, _CLONE_PARENT_SETTID, _CLONE_CHILD_SETTID = 0x1000, 0x100000, 0x1000000
_CLONE_CHILD_CLEARTID, _CHILD_TID_OFFSET = 0x200000, 16
_MREMAP_FIXED = 2
# F_SETLKW, F_SETLKW64 and F_OFD_SETLKW.
WAITING_FOR_LOCKS = (7, 14, 38)
_TERMINAL_IOCTLS, _TIOCLINUX = range(0x5401, 0x5461), 0x541C
_IPPROTO_SCTP, _TCP_ZEROCOPY_RECEIVE = 132, (6, 35)
_PR_GET_AUXV = 0x41555856


class Use(NamedTuple):
    """One buffer of a call.

    With a `holder`, which is the index of an earlier use, `pointer` is the address there of the
    pointer to this one. Without, it is the number of an argument.
    """

    start: int
    end: int
    written: bool
    role: Role = Role.PINNED
    pointer: int = 0
    holder: int | None = None


READS_ANYWHERE = Use(0, 1 << 64, False)


@cache
def known_calls(abi: Abi) -> frozenset[str]:
    """The calls of which we know what memory they can touch, whatever their arguments."""
    return frozenset((*direct_buffers(abi), *_INDIRECT))


def vectors(abi: Abi, address: int, count: int, read: Reader) -> list[tuple[int, int]]:
    layout = struct.Struct("<QQ" if abi.word_size == 8 else "<II")
    data = read(address, min(count, _MAX_IOVECS) * layout.size)
    return list(layout.iter_unpack(data[: len(data) - len(data) % layout.size]))


def _message(abi: Abi, address: int, read: Reader) -> list[tuple[int, int]]:
    """A msghdr begins with three pairs of pointer and length: name, iovecs and control."""
    pairs = vectors(abi, address, 3, read)
    return [(start, length & 0xFFFFFFFF) for start, length in pairs] if len(pairs) == 3 else []


def payload(abi: Abi, name: str, raw: Sequence[int], read: Reader) -> list[tuple[int, int]]:
    """The buffers whose bytes a call moves to or from its descriptor."""
    if name in _VECTORED:
        return vectors(abi, raw[1], raw[2], read)
    if name in _MESSAGES:
        parts = _message(abi, raw[1], read)
        return vectors(abi, *parts[1], read) if parts else []
    return [(raw[1], raw[2])]


def uses(abi: Abi, name: str, raw: Sequence[int], read: Reader) -> list[Use] | None:
    """None if they are not known."""
    found = _Uses(abi, raw, read)
    if not found.add_call(name):
        return None
    if name in RECEIVE_FLAGS and raw[RECEIVE_FLAGS[name]] & _MSG_TRUNC:
        return [use._replace(role=Role.DATA) for use in found.listed]
    return found.listed


def filled(listed: list[Use], result: int | None) -> list[Use]:
    """The same uses once the call has returned: each payload is cut to what was stored in it."""
    if result is None or result == -errno.EFAULT:
        return listed
    left, cut = max(result, 0), []
    for use in listed:
        if use.role is Role.PAYLOAD:
            use = use._replace(end=min(use.end, use.start + left))
            left -= use.end - use.start
        cut.append(use)
    return cut


def stores(
    abi: Abi, name: str, raw: Sequence[int], read: Reader, result: int | None
) -> list[tuple[int, int]] | None:
    """The ranges whose contents a call may have changed, or None if they are not known."""
    found = None if name in ("brk", "mremap") else uses(abi, name, raw, read)
    if found is None:
        return None
    unit = PAGESIZE if name == "madvise" else 1
    return [
        (use.start, use.end + -use.end % (PAGESIZE if use.role is Role.MAPPING else unit))
        for use in filled(found, result)
        if use.written and use.role is not Role.FUTEX_KEY
    ]


def clone_flags(name: str, raw: Sequence[int], read: Reader) -> int:
    return int.from_bytes(read(raw[0], 8), "little") if name == "clone3" else raw[0]


def cleared_tid(abi: Abi, name: str, raw: Sequence[int], read: Reader) -> int:
    """The address that the kernel is to clear when the child of this call ends, or 0."""
    if name not in _CLONES or not clone_flags(name, raw, read) & _CLONE_CHILD_CLEARTID:
        return 0
    if name == "clone3":
        return int.from_bytes(read(raw[0] + _CHILD_TID_OFFSET, 8), "little")
    return raw[3 if abi is X86_64 else 4]


class _Uses:
    def __init__(self, abi: Abi, raw: Sequence[int], read: Reader) -> None:
        self.listed: list[Use] = []
        self._abi, self._raw, self._read = abi, raw, read

    def add_call(self, name: str) -> bool:
        raw = self._raw
        buffers: Sequence[Buffer] | None = declared_buffers(self._abi).get(name)
        if plain_name(name) == "futex":
            buffers = _futex(raw[1]) or buffers
        elif plain_name(name) == "fcntl" and raw[1] & 0xFFFFFFFF in WAITING_FOR_LOCKS:
            buffers = (Buffer.of(Reads(2)),)
        elif buffers is None and (declared := self._by_arguments(name)):
            buffers = [Buffer.of(fact) for fact in declared]
        if buffers is None:
            return self._add_indirect(name)
        self._add_direct(buffers)
        if name in calls_with(facts.INDIRECT_SIGNAL_MASK) and raw[5]:
            holder = len(self.listed) - 1
            for mask, size in vectors(self._abi, raw[5], 1, self._read):
                self._add(mask, size, False, Role.DATA, self.listed[holder].start, holder)
        return True

    def _add(
        self, start: int, size: int, written: bool, role: Role, pointer: int, holder: int | None
    ) -> int:
        start &= self._abi.address_mask
        self.listed.append(Use(start, start + size, written, role, pointer, holder))
        return len(self.listed) - 1

    def _add_direct(self, buffers: Iterable[Buffer]) -> None:
        for written, argument, count, scale, extra, role in buffers:
            if start := self._raw[argument]:
                size = 0 if count is None else self._raw[count] * scale
                size += 0 if extra == LARGEST_PAGE else extra
                self._add(start, size, written, role, argument, None)

    def _by_arguments(self, name: str) -> Sequence[Fills] | None:
        """The buffers of a call for which they depend on what it is asked to do."""
        second, third = (argument & 0xFFFFFFFF for argument in self._raw[1:3])
        if name == "ioctl" and second in _TERMINAL_IOCTLS and second != _TIOCLINUX:
            return (Fills(2, extra=128),)
        if name == "getsockopt" and second != _IPPROTO_SCTP:
            size = int.from_bytes(self._read(self._raw[4], 4), "little")
            is_plain = (second, third) != _TCP_ZEROCOPY_RECEIVE
            # SO_GET_FILTER counts instructions, and not bytes.
            return (Fills(3, extra=8 * size + 1), Fills(4, extra=4)) if is_plain else None
        if name == "mremap":
            places = (0, 4) if self._raw[3] & _MREMAP_FIXED else (0,)
            return [Fills(at, 2 if at else 1, role=MAPPING) for at in places]
        return None

    def _add_indirect(self, name: str) -> bool:
        raw, word, receives = self._raw, self._abi.word_size, name in _RECEIVING
        if name in _VECTORED and name in _INDIRECT:
            self._add_vectors(raw[1], raw[2], receives, Role.PAYLOAD, 1, None)
        elif name in _MESSAGES:
            header = self._add(raw[1], 7 * word, receives, Role.DATA, 1, None)
            self._add_message(header, 0, receives, Role.PAYLOAD)
        elif name in _BATCHES:
            count = min(raw[2] & 0xFFFFFFFF, _MAX_IOVECS)
            headers = self._add(raw[1], 8 * word * count, True, Role.DATA, 1, None)
            for index in range(count):
                self._add_message(headers, 8 * word * index, receives, Role.DATA)
            self._add_direct([Buffer.of(Fills(4, extra=16))] if receives else [])
        elif name == "socketcall":
            return self._add_socketcall()
        elif name in _CLONES:
            self._add_clone(name)
        elif name == "prctl" and raw[0] & 0xFFFFFFFF != _PR_GET_AUXV:
            self._add_direct(Buffer.of(Fills(at, extra=16, role=PINNED)) for at in (1, 4))
            self.listed.append(READS_ANYWHERE)
        elif name in calls_with(facts.READS_ANYWHERE):
            self.listed.append(READS_ANYWHERE)
        else:
            return False
        return True

    def _add_vectors(
        self, array: int, count: int, written: bool, role: Role, pointer: int, holder: int | None
    ) -> None:
        size, pairs = 2 * self._abi.word_size, vectors(self._abi, array, count, self._read)
        index = self._add(array, size * min(count, _MAX_IOVECS), False, Role.DATA, pointer, holder)
        for number, (start, length) in enumerate(pairs):
            at = self.listed[index].start + size * number
            self._add(start, length, written, role if written else Role.DATA, at, index)

    def _add_message(self, holder: int, offset: int, written: bool, role: Role) -> None:
        at, pair = self.listed[holder].start + offset, 2 * self._abi.word_size
        if parts := _message(self._abi, at, self._read):
            self._add_vectors(*parts[1], written, role, at + pair, holder)
            for number in (0, 2):
                self._add(*parts[number], written, Role.DATA, at + pair * number, holder)

    def _add_socketcall(self) -> bool:
        """The uses of the call that it carries, whose arguments are words of a block."""
        abi, block = self._abi, self._raw[1]
        name = subcalls.carried_names(abi, "socketcall").get(self._raw[0], "")
        words = list(struct.unpack("<6I", self._read(block, 24).ljust(24, b"\0")))
        if name in ("recv", "send"):
            name, words[4:] = "recvfrom" if name == "recv" else "sendto", (0, 0)
        carried = uses(abi, name, words, self._read)
        self._add(block, 24, False, Role.DATA, 1, None)
        self.listed += [
            use._replace(pointer=block + 4 * use.pointer, holder=0)
            if use.holder is None
            else use._replace(holder=use.holder + 1)
            for use in carried or ()
        ]
        return carried is not None

    def _add_clone(self, name: str) -> None:
        raw, flags = self._raw, clone_flags(name, self._raw, self._read)
        # The ABIs disagree on whether the child's id or the thread pointer comes first.
        ids = [raw[2], raw[3], raw[4]]
        if name == "clone3":
            ids = list(struct.unpack("<8x3Q", self._read(raw[0], 32).ljust(32, b"\0")))
            self.listed.append(READS_ANYWHERE)
        if flags & (_CLONE_PIDFD | _CLONE_PARENT_SETTID | _CLONE_CHILD_SETTID):
            for address in filter(None, ids):
                self._add(address, 4, True, Role.PINNED, 0, None)


def _futex(operation: int) -> list[Buffer] | None:
    """To find the key of a shared futex, the kernel asks for write access to its page."""
    command, is_shared = operation & _FUTEX_COMMAND, not operation & _FUTEX_PRIVATE
    if command not in (*_FUTEX_WAITS_AND_WAKES, *_FUTEX_REQUEUES):
        return None
    words = (0, 4) if command in _FUTEX_REQUEUES else (0,)
    keys = [Buffer(is_shared, argument, None, 1, 4, Role.FUTEX_KEY) for argument in words]
    return [*keys, Buffer(False, 3, None, 1, 16, Role.FUTEX_KEY)]
