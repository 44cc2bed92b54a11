"""Match functions, source files and modules against names with `*` and `?`."""

from __future__ import annotations

import os
import re

from tracer.symbols import names

# In these, `*` is a pointer or a product.
_LITERAL_PARTS = re.compile(
    r"\boperator ?(?:\*=?|->\*|[\w ]+\*+)(?=\(|$)|\([^()]*\)|<[^<>]*>|\[[^][]*\]"
)
_STANDARD_SCOPES = ("std", "core", "alloc", "__gnu_cxx", "__cxxabiv1", "__pstl", "__rustc")
_GO_RECEIVER = re.compile(r"\(\*?([\w*?]+)(?:\[.*\])?\)")


def has_wildcard(name: str) -> bool:
    name = name.replace("<*>", "*")
    while (shorter := _LITERAL_PARTS.sub("", name)) != name:
        name = shorter
    return "*" in name or "?" in name


def _regex(pattern: str, any_character: str) -> str:
    pieces = re.findall(r"\boperator[^\w(*?]+|<.*>|\(.*\)|\*+|.", pattern, re.DOTALL)
    # Each run of stars is one, so that matching cannot take exponential time.
    wild = {"*": f"{any_character}*", "?": any_character}
    return "".join(wild.get(piece[0]) or re.escape(piece) for piece in pieces)


class Wildcard:
    """A `*` that is a whole component stands for any number of them. Scopes may be left out."""

    def __init__(self, pattern: str) -> None:
        # A template's name alone matches all its instances.
        pattern = pattern.replace("<*>", "")
        if "::" not in pattern and "." in pattern:
            self._parts = tuple(re.split("[./]", _GO_RECEIVER.sub(r"\1", pattern)))
        else:
            self._parts = names.components(pattern)
        self._patterns = [re.compile(_regex(part, "."), re.DOTALL) for part in self._parts]
        words = re.findall(r"(?<![\w*?])(?!operator\b)\w+", " ".join(map(_stem, self._parts)))
        inner = re.findall(r"(?!operator\b)\b\w+", " ".join(map(_stem, self._parts)))
        # Text with which some identifier of each match begins, and text that each one contains.
        self.beginning: str = max(reversed(words), key=len, default="")
        self.piece: str = max(reversed(inner), key=len, default="")
        self.first_scope = self._parts[0] if self._parts[1:] else ""

    def matches(self, name: str) -> bool:
        """`name` is readable, with its scopes."""
        parts = names.components(name)
        return any(self._ends(each, len(self._parts)) for each in names.spellings(parts))

    def _ends(self, parts: tuple[str, ...], count: int) -> bool:
        """Whether `parts` end with the pattern's first `count` components."""
        if not (count and parts):
            return not count
        if self._parts[count - 1] == "*" and count > 1:
            return any(self._ends(parts[:end], count - 1) for end in range(len(parts)))
        fullmatch = self._patterns[count - 1].fullmatch
        is_same = fullmatch(_stem(parts[-1])) or (
            "<" in self._parts[count - 1] and fullmatch(parts[-1])
        )
        return bool(is_same) and self._ends(parts[:-1], count - 1)

    @property
    def names_standard_library(self) -> bool:
        return self.first_scope in _STANDARD_SCOPES


def _stem(component: str) -> str:
    return names.without_arguments(component)


def is_standard_instance(name: str) -> bool:
    """Whether a function's name is in C++'s or Rust's standard library, whoever has compiled it."""
    parts = names.components(name)
    return bool(parts) and parts[0] in _STANDARD_SCOPES


def is_file(path: str, wanted: str) -> bool:
    if not has_wildcard(wanted):
        return names.is_same_file(path, wanted)
    return bool(re.fullmatch(f"(?:.*/)?{_regex(wanted.removeprefix('./'), '[^/]')}", path))


def is_module(path: str, wanted: str) -> bool:
    """`libz` and `libz.so.1` both name libz.so.1.3."""
    folder, name = os.path.split(path)
    ends = (found.start() for found in re.finditer(r"\.so\b|(?<=\.so)\.|(?<=\d)\.|$", name))
    return any(is_file(os.path.join(folder, name[:end]), wanted) for end in ends)
