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
    runs = [""]
    for piece in pieces:
        if piece[0] == "*":
            runs.append("")
        else:
            runs[-1] += any_character if piece == "?" else re.escape(piece)
    # Text between two stars stays at its first match, or matching could take exponential time.
    middle = "".join(f"(?>{any_character}*?{run})" for run in runs[1:-1])
    return runs[0] + (f"{middle}{any_character}*{runs[-1]}" if runs[1:] else "")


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
        return any(map(self._ends, names.spellings(parts)))

    def _ends(self, parts: tuple[str, ...]) -> bool:
        # How many components can be left, once the pattern's last ones have taken theirs.
        counts = [len(parts)]
        for index in reversed(range(len(self._parts))):
            if self._parts[index] == "*":
                counts = list(range(max(counts)))
            else:
                counts = [n - 1 for n in counts if n and self._is_same(index, parts[n - 1])]
            if not counts:
                return False
        return True

    def _is_same(self, index: int, component: str) -> bool:
        fullmatch = self._patterns[index].fullmatch
        has_arguments = "<" in self._parts[index]
        return bool(fullmatch(_stem(component)) or (has_arguments and fullmatch(component)))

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
