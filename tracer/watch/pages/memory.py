"""Read and write for a thread as if no page were closed: only the program's protections count."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from mmap import PROT_READ, PROT_WRITE

from tracer.engine.tracees import Thread
from tracer.linux import ptrace
from tracer.linux.memory import read_memory, write_memory
from tracer.watch.pages.aliases import Alias, alias_of
from tracer.watch.pages.protection import Protection
from tracer.watch.pages.runs import Run, extent_at, gaps, ranges_of, within

# Some bytes, at an address, and the closed run that they are all in, if any.
_Piece = tuple[int, bytes, Run | None]
_WORD = 8


class GuardedMemory:
    def __init__(self, protection: Protection) -> None:
        self._protection = protection
        self._aliases: list[tuple[Run, Alias | None]] = []

    def map_shared(self, thread: Thread, to_close: list[Run]) -> None:
        shared = (run for run in to_close if run.mapping.shared and run.original & PROT_WRITE)
        self._aliases = [(run, alias_of(thread.tid, run)) for run in shared]

    def alias_at(self, address: int) -> Alias | None:
        return next((alias for run, alias in self._aliases if run.start <= address < run.end), None)

    @property
    def lacks_aliases(self) -> bool:
        return not all(alias for _, alias in self._aliases)

    def run_at(self, address: int) -> Run | None:
        return extent_at(self._protection.closed, address)

    def read(self, thread: Thread, address: int, size: int) -> bytes:
        data = b""
        while len(data) < size:
            at, left = address + len(data), size - len(data)
            if run := self.run_at(at):
                is_readable = run.original & (PROT_READ | PROT_WRITE)
                more = thread.space.read(at, min(left, run.end - at)) if is_readable else b""
            else:
                more = _read_plainly(thread, at, left)
            if not more:
                break
            data += more
        return data

    def store(self, thread: Thread, stores: Sequence[tuple[int, bytes]], is_atomic: bool) -> bool:
        """Make all of an instruction's stores, or none if only the CPU can make one of them."""
        pieces = [piece for address, data in stores for piece in self._pieces(address, data)]
        # Another thread can store outside the closed pages, and another process to shared ones.
        if is_atomic and any(run is None or run.mapping.shared for _, _, run in pieces):
            return False
        if len(pieces) == 1:
            return self._write(thread, *pieces[0])
        made: list[_Piece] = []
        for address, data, run in sorted(pieces, key=lambda piece: piece[2] is not None):
            made.append((address, self.read(thread, address, len(data)), run))
            if not self._write(thread, address, data, run):
                for piece in reversed(made):
                    self._write(thread, *piece)
                return False
        return True

    def write(self, thread: Thread, address: int, data: bytes) -> bool:
        """Page by page, as the kernel would."""
        return all(self._write(thread, *piece) for piece in self._pieces(address, data))

    def _pieces(self, address: int, data: bytes) -> list[_Piece]:
        end, run = address + len(data), self.run_at(address)
        if run and end <= run.end:
            return [(address, data, run)]
        closed = within(self._protection.closed, [(address, end)])
        parts: list[tuple[int, int, Run | None]] = [(run.start, run.end, run) for run in closed]
        parts += [(low, high, None) for low, high in gaps(ranges_of(closed), address, end)]
        return [
            (low, data[low - address : high - address], run) for low, high, run in sorted(parts)
        ]

    def _write(self, thread: Thread, address: int, data: bytes, run: Run | None) -> bool:
        if run is None:
            return write_memory(thread.tid, address, data)
        if not run.original & PROT_WRITE:
            return False
        if run.mapping.shared:
            alias = self.alias_at(address)
            return alias is not None and alias.write(address, data)
        return thread.space.write(address, data) or _poke(thread, address, data)


def _read_plainly(thread: Thread, address: int, size: int) -> bytes:
    with suppress(OSError):
        return read_memory(thread.tid, address, size)
    return b""


def _poke(thread: Thread, address: int, data: bytes) -> bool:
    """Where proc_mem.force_override forbids the quick way, PTRACE_POKEDATA still writes."""
    start, end = address & -_WORD, address + len(data) + _WORD - 1 & -_WORD
    words = bytearray(thread.space.read(start, end - start))
    if len(words) < end - start:
        return False
    words[address - start : address - start + len(data)] = data
    try:
        for at in range(0, len(words), _WORD):
            ptrace.poke_data(thread.tid, start + at, bytes(words[at : at + _WORD]))
    except ProcessLookupError:
        raise
    except OSError:
        return False
    return True
