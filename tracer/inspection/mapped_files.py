"""The files behind mappings, and where their code lies."""

from __future__ import annotations

import io
import os
import re
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from mmap import PROT_EXEC

from tracer.engine.tracees import AddressSpace, SpareCode
from tracer.linux import procfs
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping
from tracer.symbols.binary import Binary
from tracer.symbols.debug_files import open_regular
from tracer.symbols.elf import PF_W, PF_X, Segment

_MOST_BINARIES = 128
_LARGEST_IN_MEMORY = 1 << 28
_binaries: OrderedDict[object, Binary] = OrderedDict()


def _loads(binary: Binary) -> list[Segment]:
    return binary.elf.loads if binary.elf else []


class Module:
    """A mapped file. `bias` is added to a link-time address to get the run-time one."""

    def __init__(self, binary: Binary, path: str, start: int, end: int, bias: int) -> None:
        self.binary = binary
        self.path = path
        self.start, self.end, self.bias = start, end, bias
        # Its first bytes, to tell later that it is still there. Empty if it is there for good.
        self.header = b""

    def maps(self, mapping: Mapping) -> bool:
        """Whether a mapping of its file lies where one of its segments belongs."""
        shifts = [load.address - load.offset for load in _loads(self.binary)] or [0]
        is_inside = self.start <= mapping.start < self.end
        return is_inside and mapping.start - mapping.offset - self.bias in shifts

    def is_copied_in(self, space: AddressSpace, mapping: Mapping) -> bool:
        """Whether anonymous memory has its code, as after a move to huge pages."""
        address, elf = mapping.start - self.bias, self.binary.elf
        for load in _loads(self.binary):
            size = min(load.address + load.file_size - address, PAGE_SIZE)
            if elf and load.flags & PF_X and address >= load.address and size > 0:
                with suppress(ValueError):
                    return elf.read_at(address, size) == space.read(mapping.start, size)
        return False

    def spare_code(self) -> Iterator[SpareCode]:
        """The rest of the last page of each segment of code, unless another begins there."""
        loads = _loads(self.binary)
        for load in loads if self.path.startswith("/") else ():
            start = load.address + load.size + 15 & ~15
            end = start + PAGE_SIZE - 1 & -PAGE_SIZE
            is_alone = not any(load.address < other.address < end for other in loads)
            if load.flags & (PF_X | PF_W) == PF_X and is_alone:
                yield SpareCode(*(self.bias + at for at in (load.address, start, end)))

    @property
    def is_c_library(self) -> bool:
        """Its loader counts too."""
        return bool(re.fullmatch(r".*/(libc[.-]|ld-)[^/]*", self.path))


def has_file(space: AddressSpace, mappings: list[Mapping], path: str) -> bool:
    """Shared memory and memfds have inodes too, but only an ELF image in one counts as a file."""
    first = mappings[0]
    if path == first.path and not path.startswith("/dev/"):
        return True
    return any(not m.offset and space.read(m.start, 4) == b"\x7fELF" for m in mappings)


def binary_of(space: AddressSpace, mappings: list[Mapping], path: str) -> Binary:
    """`mappings` are all of one file."""
    first, tid = mappings[0], space.tid
    root = procfs.path(tid, "root")
    # These reach a file that was deleted or replaced, or is in another mount namespace.
    mapped = procfs.path(tid, f"map_files/{first.start:x}-{first.end:x}")
    for name in (mapped, procfs.path(tid, "exe"), root + path, path) if first.inode else ():
        try:
            info = os.stat(name)
        except OSError:
            continue
        key = (info.st_dev, info.st_ino, info.st_mtime_ns, info.st_size)
        # On overlayfs, stat and /proc/PID/maps can disagree on the inode number.
        is_by_path = name == root + path and path == first.path
        if info.st_ino != first.inode and name != mapped and not is_by_path:
            continue
        if key not in _binaries and (stream := open_regular(name)):
            _binaries[key] = Binary(stream, path)
            if len(_binaries) > _MOST_BINARIES:
                _binaries.popitem(last=False)
        if key in _binaries:
            _binaries.move_to_end(key)
            _binaries[key].root = root
            return _binaries[key]
    return Binary(_image_in_memory(space, mappings), path)


def _image_in_memory(space: AddressSpace, mappings: list[Mapping]) -> io.BytesIO:
    """The vDSO, or as much as is mapped of a file that cannot be opened."""
    image = io.BytesIO()
    for mapping in mappings:
        if mapping.offset + mapping.end - mapping.start <= _LARGEST_IN_MEMORY:
            image.seek(mapping.offset)
            image.write(space.read(mapping.start, mapping.end - mapping.start))
    return image


def with_code(mappings: list[Mapping]) -> list[list[Mapping]]:
    """The mappings of each file that has code in it."""
    files: dict[object, list[Mapping]] = {}
    for mapping in mappings:
        if mapping.inode or mapping.path == "[vdso]":
            files.setdefault((mapping.inode, mapping.path), []).append(mapping)
    return [each for each in files.values() if any(m.protection & PROT_EXEC for m in each)]


def modules_of(
    binary: Binary, path: str, mappings: list[Mapping]
) -> Iterator[tuple[Module, list[Mapping], bool]]:
    """Each with its mappings, and whether it is the whole file, laid out as by a loader."""
    loads, left = _loads(binary), dict.fromkeys(mappings)
    for first in mappings:
        if first in left and not (first.offset or first.shared):
            bias = first.start - (loads[0].address - loads[0].offset if loads else 0)
            size = max((load.address + load.size for load in loads), default=0)
            end = bias + size + PAGE_SIZE - 1 & -PAGE_SIZE if loads else mappings[-1].end
            module = Module(binary, path, first.start, end, bias)
            parts = [mapping for mapping in left if module.maps(mapping)]
            code = [part for part in parts if part.protection & PROT_EXEC]
            if code and (not loads or any(_bias_of(loads, part) == bias for part in code)):
                if not loads:
                    module.end = parts[-1].end
                left = {mapping: None for mapping in left if mapping not in parts}
                yield module, parts, True
    # Node, for one, maps a part of its own code a second time.
    for piece in left:
        if piece.protection & PROT_EXEC and (moved := _bias_of(loads, piece)) is not None:
            yield Module(binary, path, piece.start, piece.end, moved), [piece], False


def _bias_of(loads: list[Segment], mapping: Mapping) -> int | None:
    """By the segment that it has a part of, and by one of code if there are several."""
    end = mapping.offset + mapping.end - mapping.start
    inside = [s for s in loads if s.offset < end and mapping.offset < s.offset + s.file_size]
    load = max(inside, key=lambda load: load.flags & PF_X, default=None)
    return mapping.start - mapping.offset - load.address + load.offset if load else None
