"""Read the DEBUGINFOD_ variables as elfutils' client does.

Any of their text can be a password, so a complaint gives a position and never quotes.
"""

from __future__ import annotations

import os
import re
from base64 import b64encode
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import unquote_to_bytes, urlsplit

from msgspec import Struct

_WEB_URL = re.compile(r"(https?://)(?:([^/?#]*)@)?([\w.:\[\]%-]+)(/[!-~]*)?", re.I | re.ASCII)
_FILE_URL = re.compile(r"file:(?://(?:localhost|127\.0\.0\.1)?)?(/.*)", re.I)
_HAS_SCHEME = re.compile(r"[a-z][a-z0-9+.-]*:/", re.I)
_HEADER = re.compile(r"([\w!#$%&'*+.^`|~-]+):[ \t]*([\t -~\x80-\xff]+)", re.ASCII)
_LARGEST_HEADERS_FILE = 1 << 20


class Server(Struct, frozen=True):
    """`location` is a folder, or a URL without credentials. Only `name` is fit to print."""

    name: str
    location: str
    authorization: str
    must_sign: bool


class Settings(Struct):
    """With a complaint, gdb may find a file that we do not."""

    servers: list[Server]
    headers: dict[str, str]
    complaints: list[str]


def number(name: str, default: int) -> int:
    """0 stands for no limit."""
    with suppress(ValueError):
        return max(0, min(int(os.environ.get(f"DEBUGINFOD_{name}", "")), 1 << 62))
    return default


def split_credentials(url: str) -> tuple[str, str] | None:
    """An HTTP URL without them, and their Authorization header. None if it is malformed."""
    if not (match := _WEB_URL.fullmatch(url)):
        return None
    scheme, credentials, host, path = match.groups("")
    try:
        parts = urlsplit(scheme + host)
        if not parts.hostname or parts.port == 0:
            return None
    except ValueError:
        return None
    pair = unquote_to_bytes(os.fsencode(credentials if ":" in credentials else f"{credentials}:"))
    authorization = f"Basic {b64encode(pair).decode()}" if credentials else ""
    return scheme.lower() + host + path, authorization


def _locate(word: str) -> tuple[str, str] | None:
    if match := _FILE_URL.fullmatch(word):
        folder = os.fsdecode(unquote_to_bytes(os.fsencode(match[1])))
        return None if "\0" in folder else (os.path.normpath(folder), "")
    if "?" in word or "#" in word:
        return None
    return split_credentials((word if _HAS_SCHEME.match(word) else f"http://{word}").rstrip("/"))


def _servers(words: list[str], complaints: list[str]) -> Iterator[Server]:
    # A space in a password would have made words of its pieces.
    may_be_torn = any("@" in word and not _HAS_SCHEME.match(word) for word in words[1:])
    must_sign, seen = False, set()
    for position, word in enumerate(words, 1):
        place = f"word {position} of DEBUGINFOD_URLS"
        if word in ("ima:enforcing", "ima:ignore"):
            must_sign = word == "ima:enforcing"
        elif word.startswith("ima:"):
            complaints.append(f"{place} is ignored; write ima:enforcing or ima:ignore")
        elif not (found := _locate(word)):
            complaints.append(
                f"{place} is ignored; write http[s]://[USER:PASSWORD@]HOST[:PORT][/PATH] or "
                "file:///FOLDER, with %XX for special characters"
            )
        elif found not in seen:
            seen.add(found)
            # A slash in a password would have made a host and a path of it.
            name = place if may_be_torn or "@" in found[0] else found[0]
            yield Server(name, *found, must_sign)


def _headers(path: str, complaints: list[str]) -> dict[str, str]:
    try:
        with open(path, "rb") as file:
            lines = file.read(_LARGEST_HEADERS_FILE).split(b"\n")
    except OSError as error:
        complaints.append(
            f"DEBUGINFOD_HEADERS_FILE cannot be read ({error.strerror}); set it to a file's path"
        )
        return {}
    headers: dict[str, str] = {}
    malformed = []
    for position, line in enumerate(map(bytes.strip, lines), 1):
        if match := _HEADER.fullmatch(line.decode("latin-1")):
            name = match[1].lower()
            headers[name] = f"{headers[name]}, {match[2]}" if name in headers else match[2]
        elif line:
            malformed.append(position)
    if malformed:
        complaints.append(
            f"line {malformed[0]} of DEBUGINFOD_HEADERS_FILE is ignored; write NAME: VALUE"
        )
    return headers


def read() -> Settings:
    complaints: list[str] = []
    servers = list(_servers(os.environ.get("DEBUGINFOD_URLS", "").split(), complaints))
    path = os.environ.get("DEBUGINFOD_HEADERS_FILE")
    return Settings(servers, _headers(path, complaints) if path else {}, complaints)
