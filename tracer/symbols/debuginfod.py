"""Fetch a debug file by its build id, from the servers in DEBUGINFOD_URLS.

The cache is that of elfutils' client, so gdb believes whatever we put there: a file, or a miss.
"""

from __future__ import annotations

import os
import re
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

from tracer.symbols import debuginfod_settings
from tracer.symbols.debuginfod_settings import Server
from tracer.symbols.debuginfod_signatures import Unverified, trusted_keys, verify
from tracer.symbols.debuginfod_transfer import BadAnswer, ServerDown, download
from tracer.symbols.elf import Elf, Problems

_SECONDS_A_MISS_HOLDS = 600
_settings = cache(debuginfod_settings.read)
# A server that is down is not waited for again, for each further library.
_down: set[Server] = set()
_told: set[str] = set()


def _cache() -> Path:
    if given := os.environ.get("DEBUGINFOD_CACHE_PATH"):
        return Path(given)
    home = Path(os.path.expanduser("~"))
    if os.path.isdir(old := home / ".debuginfod_client_cache"):
        return old
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "debuginfod_client")


def _seconds_a_miss_holds() -> int:
    with suppress(OSError, ValueError):
        return int((_cache() / "cache_miss_s").read_text())
    return _SECONDS_A_MISS_HOLDS


def _tell_once(problems: Problems, topic: str, message: str) -> None:
    """Once in the run. `problems` belongs to one file."""
    if topic not in _told:
        _told.add(topic)
        problems.tell(topic, message)


def fetch(build_id: str, name: str, problems: Problems) -> str | None:
    """The path of the file in the cache. `name` is what it is for."""
    if not re.fullmatch(r"[0-9a-f]{4,128}", build_id):
        return None
    for complaint in _settings().complaints:
        _tell_once(problems, complaint, complaint)
    target = _cache() / build_id / "debuginfo"
    with suppress(OSError):
        if (info := target.stat()).st_size:
            return str(target)
        # An empty file records that no server had it.
        if time.time() - info.st_mtime < _seconds_a_miss_holds():
            return None
        target.unlink()
    try:
        return str(target) if _ask_each(build_id, name, target, problems) else None
    except OSError as error:
        reason = f"{_cache()} cannot hold debug files ({error.strerror})"
        _tell_once(problems, "cache", f"{reason}; set DEBUGINFOD_CACHE_PATH to another folder")
        return None


def _ask_each(build_id: str, name: str, target: Path, problems: Problems) -> bool:
    settings, misses = _settings(), 0
    for server in settings.servers:
        if server in _down:
            continue
        try:
            if _store(server, build_id, name, target):
                return True
            misses += 1
        except Unverified as error:
            _tell_once(
                problems,
                f"{server.name}: {error}",
                f"ima:enforcing refuses debug information for {name} from {server.name}: {error}; "
                "to do without verification, put ima:ignore before that URL in DEBUGINFOD_URLS",
            )
        except BadAnswer as error:
            if isinstance(error, ServerDown):
                _down.add(server)
            message = f"{server.name} gave no debug information for {name}: {error}"
            _tell_once(problems, f"{server.name}: {error}", message)
    if misses and misses == len(settings.servers) and not settings.complaints:
        # Exclusively, because gdb may have fetched the file meanwhile.
        with suppress(OSError):
            target.touch(exist_ok=False)
    return False


def _store(server: Server, build_id: str, name: str, target: Path) -> bool:
    """False if the server does not have it."""
    if server.must_sign:
        # Without a key, the download would be in vain.
        trusted_keys()
    for folder in (_cache(), target.parent):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=target.parent) as file:
        signature = download(server, _settings().headers, build_id, name, file)
        if signature is None:
            return False
        if server.must_sign:
            verify(file.name, signature)
        if _build_id_of(file) != build_id:
            raise BadAnswer("what it sent is not the file of that build")
        os.chmod(file.name, 0o400)
        target.unlink(missing_ok=True)
        with suppress(FileExistsError):
            os.link(file.name, target)
    return True


def _build_id_of(file: IO[bytes]) -> str | None:
    problems = Problems(file.name)
    with problems.tolerated("file", "nothing"):
        return Elf(file, problems).build_id()
    return None
