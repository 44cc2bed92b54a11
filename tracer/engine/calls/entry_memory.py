"""A thread's memory as it was at the entry of a call that we hear of only later."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from itertools import compress
from typing import Any

from syscalls import facts
from syscalls.buffers import direct_buffers
from syscalls.call import Tracee
from syscalls.capture import Capture
from syscalls.facts import calls_with
from syscalls.scalars import signed
from tracer.bpf import records
from tracer.engine.calls.call_copies import add_chunks
from tracer.engine.core.threads import SystemCall, Thread
from tracer.linux import procfs

# An mmsghdr has 64 bytes.
_MESSAGES_A_CAPTURE = records.CAPTURE_SIZE // 64
_LONGEST_PATH = 4096
# Scripts can be each other's interpreters four deep, and each level adds up to two words.
_MOST_INTERPRETER_WORDS = 10


class LateMemory:
    """A late call's `memory`: its thread, but as it was while the entry is reported."""

    def __init__(self, thread: Thread) -> None:
        self.source: Tracee = thread

    def __getattr__(self, name: str) -> Any:
        return getattr(self.source, name)


class EntryMemory:
    """What the entry program has copied, and elsewhere the thread as it is now.

    `ended` has the names of processes that the call may have reaped, and so removed from /proc.
    """

    def __init__(
        self,
        thread: Thread,
        call: SystemCall,
        record: memoryview,
        chunks: bytes,
        fd_detail: int,
        ended: Mapping[int, bytes | None],
    ) -> None:
        words = record.cast("Q")
        self._thread = thread
        self._call = call
        self._copied_detail = fd_detail
        self._has_worked = signed(words[records.RESULT], 64) >= 0
        self._ended = ended
        self.interrupted_name = thread.interrupted_name
        self.describe_their_fd = thread.describe_their_fd
        self.addresses = tuple(words[records.CAPTURED_AT :][:6])
        self.pieces = [b""] * 6
        for index in compress(range(6), self.addresses):
            at = records.CAPTURED_BYTES + index * records.CAPTURE_SIZE
            self.pieces[index] = record[at : at + words[records.CAPTURED_SIZES + index]].tobytes()
        self._copy = copy = Capture({}, {})
        self.command = add_chunks(chunks, call.abi.word_size, copy, copy) if chunks else None
        # Whether the decoder has asked for a descriptor that the call has closed, in vain.
        self.has_lost_descriptor = False

    @property
    def is_incomplete(self) -> bool:
        """Whether the call has overwritten more than was copied."""
        call = self._call
        if call.name not in calls_with(facts.Receives, facts.MMSGHDRS):
            return False
        is_long = call.arguments[2] & 0xFFFFFFFF > _MESSAGES_A_CAPTURE
        return is_long and bool(self.pieces[1]) and call.arguments[1] not in self._copy.pieces

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        is_copied = not detail & ~self._copied_detail
        if is_copied and (description := self._copy.descriptors.get(fd)):
            return description(detail)
        call = self._call
        closes = facts.by_call(facts.Closes).get(call.name)
        if closes and self._has_worked and fd == call.arguments[closes.descriptor] & 0xFFFFFFFF:
            self.has_lost_descriptor = True
            return None
        return self._thread.describe_fd(fd, detail)

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[bytes | None, int | None]:
        command, ours = self._thread.describe_pid(number, role, detail)
        may_be_reaped = self._has_worked and role in ("pid", "tid")
        return command or (self._ended.get(number) if may_be_reaped else None), ours

    def read(self, address: int, size: int) -> bytes:
        if len(piece := self._copy.pieces.get(address, b"")) >= size:
            return piece[:size]
        overlapping, end = [], address + size
        for index in compress(range(6), self.addresses):
            start, piece = self.addresses[index], self.pieces[index]
            if not piece and start == address and self._is_lost(index):
                return b""
            if piece and start < end and address < start + len(piece):
                overlapping.append((start, piece))
        for start, piece in overlapping:
            if start <= address and end <= start + len(piece):
                return piece[address - start : end - start]
        data = bytearray(self._read_now(address, size))
        for start, piece in overlapping:
            low, high = max(address, start), min(end, start + len(piece))
            if low - address <= len(data):
                data[low - address : high - address] = piece[low - start : high - start]
        return bytes(data)

    def _read_now(self, address: int, size: int) -> bytes:
        """As the program could. Only if its thread is gone, through the others' memory file."""
        thread = self._thread
        data = thread.read(address, size)
        is_gone = not data and not thread.read(self._call.sp, 1)
        return thread.space.read(address, size) if is_gone else data

    def _is_lost(self, argument: int) -> bool:
        """Whether the call may have overwritten an argument that BPF could not copy."""
        buffers = direct_buffers(self._call.abi).get(self._call.name, ())
        return any(buffer.written and buffer.argument == argument for buffer in buffers)


class ExecMemory:
    """The arguments of an execve that has worked, and so has destroyed the memory that held them.

    The kernel has copied the path and all the strings to the new stack. They are put back at the
    addresses that the call named, with made-up pointers between the vectors and their strings.
    """

    def __init__(self, thread: Thread, call: SystemCall, entry: EntryMemory) -> None:
        pid, first = thread.process.pid, facts.by_call(facts.Executes)[call.name].path
        path_at, argv_at, envp_at = call.arguments[first : first + 3]
        self._word_size = call.abi.word_size
        self.interrupted_name = entry.interrupted_name
        self.describe_fd, self.describe_their_fd = entry.describe_fd, entry.describe_their_fd
        self.describe_pid = entry.describe_pid
        self._blocks: dict[int, bytes] = {}
        self._free = call.abi.word_mask - (1 << 28)
        file_name = _executed_name(pid)
        path = file_name
        if first and path.startswith(prefix := b"/dev/fd/%d" % (call.arguments[0] & 0xFFFFFFFF)):
            path = path[len(prefix) + 1 :]
        self._blocks[path_at] = (_string(entry.pieces[first]) or path) + b"\0"
        argv: list[bytes | None] = [*procfs.strings(pid, "cmdline")]
        own_name_at = entry.addresses[5]
        if (script := _script_position(pid, file_name, argv)) is not None:
            # For a script, the kernel drops argv[0], and puts the interpreter and the path first.
            own_name = _string(entry.pieces[5])
            if own_name is None and (parent := thread.space.forked_from):
                # A page that is not resident after a fork is the file's, so the parent has it too.
                own_name = _string(parent.read(own_name_at, _LONGEST_PATH))
            argv = [path if own_name_at == path_at else own_name, *argv[script + 1 :]]
        # The kernel gives an empty argv one empty string.
        self._place_vector(argv_at, argv if own_name_at or argv != [b""] else [], own_name_at)
        self._place_vector(envp_at, [*procfs.strings(pid, "environ")], 0)
        self._blocks.pop(0, None)

    def _place_vector(self, address: int, strings: list[bytes | None], unknown: int) -> None:
        pointers = []
        for string in strings:
            pointers.append(unknown if string is None else self._free)
            if string is not None:
                self._blocks[self._free] = string + b"\0"
                self._free += len(string) + 1
        words = (pointer.to_bytes(self._word_size, "little") for pointer in (*pointers, 0))
        self._blocks[address] = b"".join(words)

    def read(self, address: int, size: int) -> bytes:
        if address in self._blocks:
            return self._blocks[address][:size]
        for start, block in self._blocks.items():
            if start <= address < start + len(block):
                return block[address - start :][:size]
        return b""


def _string(data: bytes) -> bytes | None:
    text, is_whole, _ = data.partition(b"\0")
    return text if is_whole else None


def _executed_name(pid: int) -> bytes:
    """The path that execve was given, which the kernel keeps after the environment's strings."""
    with suppress(OSError, IndexError), open(procfs.path(pid, "mem"), "rb", buffering=0) as memory:
        return (
            _string(os.pread(memory.fileno(), _LONGEST_PATH + 32, procfs.environment_end(pid)))
            or b""
        )
    return b""


def _script_position(pid: int, file_name: bytes, argv: list[bytes | None]) -> int | None:
    """Where the new argv has the path, if the kernel has run an interpreter in its place."""
    if file_name not in argv[1 : 1 + _MOST_INTERPRETER_WORDS]:
        return None
    base = procfs.path(pid, "root/" if file_name.startswith(b"/") else "cwd/").encode()
    with suppress(OSError):
        if os.path.samefile(base + file_name, procfs.path(pid, "exe")):
            return None
    return argv.index(file_name, 1)
