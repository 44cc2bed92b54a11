"""Write an ELF core file of a process whose threads are all stopped."""

from __future__ import annotations

import errno
import os
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from mmap import PROT_EXEC, PROT_READ, PROT_WRITE
from typing import IO

from tracer.arch import native
from tracer.engine.tracees import Thread
from tracer.linux import procfs, ptrace
from tracer.linux.compat_siginfo import siginfo_for
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping

_NT_PRSTATUS, _NT_PRPSINFO, _NT_AUXV, _NT_SIGINFO, _NT_FILE = 1, 3, 6, 0x53494749, 0x46494C45
_ET_CORE, _PT_LOAD, _PT_NOTE = 4, 1, 4
_SEGMENT_FLAGS = {PROT_EXEC: 1, PROT_WRITE: 2, PROT_READ: 4}
_MOST_SEGMENTS = 0xFFFE
_CHUNK = 1 << 20
_READ_WHOLE = 1 << 30
_IS_USED = bytes(bool(top & 0xC0) for top in range(256))
_ZEROS = bytes(_CHUNK)


def write_core(
    file: IO[bytes], first: Thread, threads: list[Thread], is_cancelled: Callable[[], bool]
) -> None:
    """`first` is the thread that a debugger will show first."""
    abi = first.space.abi
    is_wide = abi.word_size == 8
    every = procfs.mappings(first.tid)
    mappings = [m for m in every if not m.path.startswith(("[vvar", "[vsyscall"))][
        : _MOST_SEGMENTS - 1
    ]
    notes = b"".join(_note(*note) for note in _notes(first, threads, mappings))
    header_size, entry_size = (64, 56) if is_wide else (52, 32)
    count, word = len(mappings) + 1, "Q" if is_wide else "I"
    file.write(b"\x7fELF" + bytes((1 + is_wide, 1, 1)) + bytes(9))
    machine = native().conventions(abi).elf_machine
    file.write(struct.pack(f"<HHI3{word}I", _ET_CORE, machine, 1, 0, header_size, 0, 0))
    file.write(struct.pack("<6H", header_size, entry_size, count, 0, 0, 0))

    def segment(kind: int, flags: int, offset: int, address: int, stored: int, size: int) -> None:
        place = (offset, address, 0, stored, size)
        if is_wide:
            file.write(struct.pack("<II6Q", kind, flags, *place, 1))
        else:
            file.write(struct.pack("<8I", kind, *place, flags, 1))

    offset = header_size + count * entry_size
    segment(_PT_NOTE, 0, offset, 0, len(notes), 0)
    offset = (offset + len(notes) + PAGE_SIZE - 1) & -PAGE_SIZE
    dumpable, contents = _dumpable(first.tid), []
    for mapping in mappings:
        size, pages = mapping.end - mapping.start, dumpable.get(mapping.start)
        is_file = bool((mapping.inode or mapping.path == "[vdso]") and mapping.protection)
        stored = size if pages or (pages == 0 and is_file) else 0
        flags = sum(flag for bit, flag in _SEGMENT_FLAGS.items() if mapping.protection & bit)
        segment(_PT_LOAD, flags, offset, mapping.start, stored, size)
        contents += [(offset, mapping)] * bool(stored)
        offset += stored
    file.write(notes)
    for start, mapping in contents:
        for done in _used_chunks(first.tid, mapping, is_cancelled):
            low = mapping.start + done
            for address, data in _readable(first, low, min(low + _CHUNK, mapping.end)):
                if data != _ZEROS[: len(data)]:
                    file.seek(start + address - mapping.start)
                    file.write(data)
            if is_cancelled():
                raise InterruptedError(errno.EINTR, "a signal cut it short")
    file.truncate(offset)


def _readable(thread: Thread, start: int, end: int) -> Iterator[tuple[int, bytes]]:
    """A read ends at a page that cannot be read, such as a guard region, so go on after that."""
    while start < end:
        data = thread.space.read(start, end - start)
        yield start, data
        start += len(data) + PAGE_SIZE


def _dumpable(tid: int) -> dict[int, int]:
    """For each mapping that may be dumped, how many of its pages are in memory or in swap."""
    pages: dict[int, int] = {}
    start = 0
    for line in procfs.read(tid, "smaps").split(b"\n"):
        key, *rest = line.split() or [b""]
        if b"-" in key:
            start = int(key.partition(b"-")[0], 16)
        elif key in (b"Rss:", b"Swap:"):
            pages[start] = pages.get(start, 0) + int(rest[0]) * 1024 // PAGE_SIZE
        elif key == b"VmFlags:" and (b"dd" in rest or b"io" in rest):
            del pages[start]
    return pages


def _used_chunks(tid: int, mapping: Mapping, is_cancelled: Callable[[], bool]) -> Iterator[int]:
    """The offsets worth reading. Address space that is mostly only reserved can be terabytes."""
    size, entries = mapping.end - mapping.start, _CHUNK // PAGE_SIZE
    if mapping.inode or size <= _READ_WHOLE:
        yield from range(0, size, _CHUNK)
        return
    with open(procfs.path(tid, "pagemap"), "rb", buffering=0) as pagemap:
        for area in range(0, size, _READ_WHOLE):
            if is_cancelled():
                raise InterruptedError(errno.EINTR, "a signal cut it short")
            count = min(_READ_WHOLE, size - area) // PAGE_SIZE
            table = os.pread(pagemap.fileno(), 8 * count, (mapping.start + area) // PAGE_SIZE * 8)
            # The top two bits of an entry say "present" and "swapped".
            used = table[7::8].translate(_IS_USED)
            for first in range(0, count, entries) if 1 in used else ():
                if 1 in used[first : first + entries]:
                    yield area + first * PAGE_SIZE


def _note(owner: bytes, kind: int, content: bytes) -> bytes:
    name = owner + b"\0"
    padded = (part + bytes(-len(part) % 4) for part in (name, content))
    return struct.pack("<III", len(name), len(content), kind) + b"".join(padded)


def _notes(
    first: Thread, threads: list[Thread], mappings: list[Mapping]
) -> Iterator[tuple[bytes, int, bytes]]:
    abi, pid = first.space.abi, first.process.pid
    word = "Q" if abi.word_size == 8 else "I"
    ids = procfs.status(first.tid)
    parent, group, session = (int(ids.get(k, "0").split()[0]) for k in ("PPid", "NSpgid", "NSsid"))
    for thread in [first, *(other for other in threads if other is not first)]:
        with suppress(ProcessLookupError):
            # struct elf_prstatus: the signal, two masks, four ids, four times, the registers.
            status = struct.pack(
                f"<3ih2x2{word}4i8{word}",
                *(first.signal, 0, 0, first.signal, 0, 0, thread.tid, parent, group, session),
                *bytes(8),
            )
            registers = ptrace.register_set(thread.tid, _NT_PRSTATUS, 1024)
            yield b"CORE", _NT_PRSTATUS, status + registers + struct.pack(f"<{word}", 1)
            yield from native().remote_registers(abi).core_notes(thread.tid)
            if thread is first and first.signal:
                info = ptrace.signal_info(first.tid)
                yield b"CORE", _NT_SIGINFO, siginfo_for(abi.word_size, info)
    name = procfs.read(first.tid, "comm").rstrip(b"\n")
    arguments = b" ".join(procfs.strings(first.tid, "cmdline"))[:79]
    head = "<4x4x8x8x" if abi.word_size == 8 else "<4x4x4x"
    info = struct.pack(f"{head}4i16s80s", pid, parent, group, session, name, arguments)
    yield b"CORE", _NT_PRPSINFO, info
    yield b"CORE", _NT_AUXV, procfs.read(first.tid, "auxv")
    files = [mapping for mapping in mappings if mapping.inode]
    places = (value for m in files for value in (m.start, m.end, m.offset // PAGE_SIZE))
    table = struct.pack(f"<{2 + 3 * len(files)}{word}", len(files), PAGE_SIZE, *places)
    yield b"CORE", _NT_FILE, table + b"".join(os.fsencode(m.path) + b"\0" for m in files)
