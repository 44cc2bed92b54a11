"""Open the file behind a mapping, though it may be deleted, replaced or in another namespace."""

from __future__ import annotations

import io
import os
from collections import OrderedDict

from tracer.engine.tracees import AddressSpace
from tracer.linux import procfs
from tracer.linux.procfs import Mapping
from tracer.symbols.binary import Binary
from tracer.symbols.debug_files import open_regular

_MOST_BINARIES = 128
_LARGEST_IN_MEMORY = 1 << 28
_binaries: OrderedDict[object, Binary] = OrderedDict()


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
