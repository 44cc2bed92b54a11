"""Copy one debug file from one debuginfod server, or from a folder that is laid out like one."""

from __future__ import annotations

import http.client
import io
import os
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import IO
from urllib.parse import urljoin, urlsplit

from syscalls.quoting import inert
from tracer.symbols.debuginfod_settings import Server, number, split_credentials

_DEFAULT_TIMEOUT, _NEVER = 90, 1 << 30
_LARGEST_FILE, _CHUNK = 16 << 30, 1 << 18
_REDIRECTS, _MOST_REDIRECTS = (301, 302, 303, 307, 308), 20
_DENIALS = (401, 403, 404)


class BadAnswer(Exception):
    """The server may still have other files. The text is fit to print."""


class ServerDown(BadAnswer):
    """It is not worth waiting for again."""


def download(
    server: Server, headers: dict[str, str], build_id: str, name: str, file: IO[bytes]
) -> str | None:
    """The file's IMA signature, which may be empty; None if the server does not have the file.

    An OSError comes from writing `file`.
    """
    location = f"{server.location}/buildid/{build_id}/debuginfo"
    if location.startswith("/"):
        if not (stored := _open_stored(server.location, location)):
            return None
        with stored:
            _copy(stored, file, name)
        return ""
    credentials = {"authorization": server.authorization} if server.authorization else {}
    with _reworded():
        response = _request(location, credentials | headers)
    with response:
        # gdb sends most headers on, so it may be given the file.
        if headers and response.status in _DENIALS and _origin(response.url) != _origin(location):
            raise BadAnswer(
                "it redirects to a server that is not sent DEBUGINFOD_HEADERS_FILE; "
                "if that one needs the headers, add it to DEBUGINFOD_URLS"
            )
        if response.status == http.client.NOT_FOUND:
            return None
        if response.status != http.client.OK:
            raise _refusal(response.status)
        size = _copy(response, file, name)
    for header in ("Content-Length", "X-Debuginfod-Size"):
        promised = response.headers.get(header, "").strip()
        if promised.isdecimal() and promised.lstrip("0") != str(size).lstrip("0"):
            raise BadAnswer("the file is cut short")
    return response.headers.get("X-Debuginfod-Imasignature", "")


def _open_stored(folder: str, path: str) -> io.BufferedReader | None:
    if not os.path.isdir(folder):
        raise ServerDown("it is no folder; correct DEBUGINFOD_URLS")
    try:
        # Without O_NONBLOCK, a FIFO would hang us.
        return open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise BadAnswer(error.strerror) from None


@contextmanager
def _reworded() -> Iterator[None]:
    """urllib's own texts quote URLs, proxies and what the server sent, passwords included."""
    try:
        yield
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, TimeoutError):
            raise ServerDown("timed out; see DEBUGINFOD_TIMEOUT") from None
        if isinstance(cause, OSError) and cause.strerror:
            raise ServerDown(cause.strerror) from None
        raise ServerDown("it gave no valid HTTP answer; check its URL and any proxy") from None


def _refusal(status: int) -> BadAnswer:
    text = f"HTTP {status} {http.client.responses.get(status, '')}".strip()
    if status in (http.client.UNAUTHORIZED, http.client.FORBIDDEN):
        text += "; check the credentials in its URL or in DEBUGINFOD_HEADERS_FILE"
    # A store of plain files can answer a miss with 403 or 410.
    return ServerDown(text) if status >= 500 else BadAnswer(text)


@cache
def _opener() -> urllib.request.OpenerDirector:
    """The usual one would follow a redirect with all our headers."""
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.UnknownHandler())
    # Python can be built without TLS.
    if secure := getattr(urllib.request, "HTTPSHandler", None):
        opener.add_handler(secure())
    return opener


def _origin(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def _patience() -> int:
    return min(number("TIMEOUT", _DEFAULT_TIMEOUT) or _NEVER, _NEVER)


def _request(url: str, private: dict[str, str]) -> http.client.HTTPResponse:
    home, headers = _origin(url), private
    for _ in range(_MOST_REDIRECTS):
        request = urllib.request.Request(url, headers=headers)
        response: http.client.HTTPResponse = _opener().open(request, timeout=_patience())
        if response.status not in _REDIRECTS or "Location" not in response.headers:
            return response
        response.close()
        if not (found := split_credentials(urljoin(url, response.headers["Location"]))):
            raise BadAnswer("it redirects to something that is no HTTP URL")
        url, authorization = found
        headers = private if _origin(url) == home else {}
        if authorization:
            headers = headers | {"authorization": authorization}
    raise BadAnswer("it redirects without end")


def _copy(source: io.BufferedIOBase, file: IO[bytes], name: str) -> int:
    shows_progress = sys.stderr.isatty() or "DEBUGINFOD_PROGRESS" in os.environ
    label = f"\rpytrace: downloading debug information for {inert(os.path.basename(name))}"
    largest, longest = number("MAXSIZE", 0) or _LARGEST_FILE, number("MAXTIME", 0) or _NEVER
    began, patience, size = time.monotonic(), _patience(), 0
    try:
        while True:
            with _reworded():
                chunk = source.read1(_CHUNK)
            if not chunk:
                break
            size += file.write(chunk)
            if shows_progress:
                print(f"{label}: {size / 1e6:.1f} MB", end="", file=sys.stderr, flush=True)
            elapsed = time.monotonic() - began
            if size > largest:
                raise BadAnswer(f"the file has more than {largest} bytes; see DEBUGINFOD_MAXSIZE")
            if elapsed > longest:
                raise ServerDown("it is too slow; see DEBUGINFOD_MAXTIME")
            # As for elfutils, the time-out is the time in which 100 KiB must arrive.
            if elapsed > patience * (1 + size / 102400):
                raise ServerDown("it is too slow; see DEBUGINFOD_TIMEOUT")
    finally:
        if shows_progress and size:
            print(file=sys.stderr)
    file.flush()
    return size
