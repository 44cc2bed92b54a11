"""`-P` and `--trace-fds`: does a call name one of these files, by path or by descriptor?"""

from __future__ import annotations

import os
from collections.abc import Container, Iterable
from fnmatch import fnmatchcase

from syscalls.call import FD_DETAILS, Tracee
from syscalls.scalars import AT_FDCWD
from syscalls.values import Descriptor, Path, UnlinkedPath, Value, walk


class PathFilter:
    def __init__(self, paths: Iterable[str], descriptors: Container[int] | None) -> None:
        self._descriptors = descriptors or ()
        given = [os.fsencode(path) for path in paths]
        self._names = {*given, *map(os.path.abspath, given), *map(os.path.realpath, given)}
        self._globs = [name for name in self._names if any(char in name for char in b"*?[")]

    def matches(self, thread: Tracee, values: list[Value]) -> bool:
        folder = AT_FDCWD
        for value in walk(values):
            if isinstance(value, Descriptor):
                folder = value.number
                if folder != AT_FDCWD and (
                    folder in self._descriptors
                    or (self._names and self._is_named(_path_of(thread, folder)))
                ):
                    return True
            elif isinstance(value, Path) and value.content and self._names:
                base = b"" if value.content[:1] == b"/" else _path_of(thread, folder) or b""
                full = os.path.normpath(os.path.join(base, value.content))
                if self._is_named(value.content) or self._is_named(full):
                    return True
                folder = AT_FDCWD
        return False

    def _is_named(self, path: bytes | None) -> bool:
        if path is None:
            return False
        return path in self._names or any(fnmatchcase(path, glob) for glob in self._globs)


def _path_of(thread: Tracee, fd: int) -> bytes | None:
    path = thread.describe_fd(fd, FD_DETAILS["path"])
    return path.former if isinstance(path, UnlinkedPath) else path
