"""Find the separate files that hold a binary's debug information."""

from __future__ import annotations

import os
import stat
import zlib
from contextlib import suppress
from typing import IO

from tracer.symbols.elf import Elf, Problems, c_string

DEBUG_FOLDERS_VARIABLE = "PYTRACE_DEBUG_DIRS"


def open_regular(path: str) -> IO[bytes] | None:
    """None unless it is a regular file: an untrusted path could name a FIFO or a device."""
    with suppress(OSError, ValueError):
        if stat.S_ISREG(os.stat(path).st_mode):
            return open(path, "rb")
    return None


def _debug_folders(root: str) -> list[str]:
    extra = os.environ.get(DEBUG_FOLDERS_VARIABLE, "").split(":")
    return [*filter(None, extra), f"{root}/usr/lib/debug", "/usr/lib/debug"]


def _by_build_id(build_id: str | None, root: str) -> list[str]:
    name = f".build-id/{build_id[:2]}/{build_id[2:]}.debug" if build_id else None
    return [f"{folder}/{name}" for folder in _debug_folders(root) if name]


def _checksum(stream: IO[bytes]) -> int:
    stream.seek(0)
    checksum = 0
    while chunk := stream.read(1 << 20):
        checksum = zlib.crc32(chunk, checksum)
    return checksum


def _first_match(
    paths: list[str], build_id: str | None, checksum: int | None, problems: Problems
) -> Elf | None:
    for stream in filter(None, map(open_regular, paths)):
        with problems.tolerated("debug file", "symbols"):
            elf = Elf(stream, problems)
            if (build_id and elf.build_id() == build_id) or _checksum(stream) == checksum:
                return elf
            raise ValueError(f"{stream.name} belongs to another build")
        stream.close()
    return None


def find_debug_file(elf: Elf, path: str, root: str, problems: Problems) -> Elf | None:
    """Search by build id, then by .gnu_debuglink. `root` is the tracee's root directory."""
    paths, checksum = _by_build_id(elf.build_id(), root), None
    if link := elf.named_data(".gnu_debuglink"):
        name, folder = os.path.basename(os.fsdecode(c_string(link, 0))), os.path.dirname(path)
        checksum = int.from_bytes(link[-4:], "little")
        paths += [f"{root}{folder}/{name}", f"{root}{folder}/.debug/{name}"]
        paths += [f"{base}{folder}/{name}" for base in _debug_folders(root)]
    return _first_match(paths, elf.build_id(), checksum, problems)


def find_supplement(elf: Elf, path: str, root: str, problems: Problems) -> Elf | None:
    """The file named by .gnu_debugaltlink, where `dwz` puts the DWARF that binaries share."""
    name, _, build_id = elf.named_data(".gnu_debugaltlink").partition(b"\0")
    if not build_id:
        return None
    named = root + os.path.join(os.path.dirname(path), os.fsdecode(name))
    paths = [named, *_by_build_id(build_id.hex(), root)]
    return _first_match(paths, build_id.hex(), None, problems)
