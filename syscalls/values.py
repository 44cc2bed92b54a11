"""Decoded values. Each one is decoded once; `str()` gives its text and `to_data()` its JSON.

A plain `int` is a value too: a decimal number in both.
"""

from __future__ import annotations

from binascii import b2a_base64
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec

from syscalls.quoting import HEX_NEVER, escape, escape_bracketed


class Decoded(msgspec.Struct, eq=False, gc=False):
    """Base of every value but plain integers. msgspec gives each a constructor that is in C."""

    def data(self) -> Any:
        raise NotImplementedError

    def store(self, target: dict[str, Any], name: str) -> None:
        """Set `target[name]` to the JSON form, with any companion keys such as NAME_b64."""
        target[name] = self.data()

    def parts(self) -> Iterable[Value]:
        return ()


Value = int | Decoded


def to_data(value: Value) -> Any:
    return value if isinstance(value, int) else value.data()


def to_object(fields: Iterable[tuple[str, Value]]) -> dict[str, Any]:
    target: dict[str, Any] = {}
    for name, value in fields:
        if isinstance(value, int):
            target[name] = value
        else:
            value.store(target, name)
    return target


def put(target: dict[str, Any], name: str, value: Value) -> None:
    if isinstance(value, int):
        target[name] = value
    else:
        value.store(target, name)


def walk(values: Iterable[Value]) -> Iterator[Decoded]:
    """Every value in `values`, at any depth."""
    for value in values:
        if not isinstance(value, int):
            yield value
            yield from walk(value.parts())


class Shown(Decoded):
    """A value with ready-made text and JSON: `0644` and 420, `O_RDWR` and ["O_RDWR"]."""

    text: str
    json: Any

    def __str__(self) -> str:
        return self.text

    def data(self) -> Any:
        return self.json

    def store(self, target: dict[str, Any], name: str) -> None:
        target[name] = self.json


class _Omitted(Shown):
    def store(self, target: dict[str, Any], name: str) -> None:
        pass


NULL = Shown("NULL", None)
# An argument or member that does not apply, such as the mode of an `open` that creates nothing.
OMITTED = _Omitted("", None)


def is_omitted(value: Value) -> bool:
    """Whether text leaves it out."""
    return value is OMITTED or (type(value) is Upgraded and value.decoded is OMITTED)


def address(number: int) -> Shown:
    if not number:
        return NULL
    text = hex(number)
    return Shown(text, text)


def hexadecimal(number: int) -> Shown:
    return Shown(hex(number) if number else "0", number)


def symbol(name: str) -> Shown:
    return Shown(name, name)


class Bytes(Decoded):
    """A buffer or a string from the tracee."""

    content: bytes
    truncated: bool = False
    hexadecimal: int = HEX_NEVER

    def __str__(self) -> str:
        text = escape(self.content, self.hexadecimal)
        return f'"{text}"...' if self.truncated else f'"{text}"'

    def data(self) -> str:
        return self.content.decode(errors="replace")

    def store(self, target: dict[str, Any], name: str) -> None:
        try:
            target[name] = self.content.decode()
        except UnicodeDecodeError:
            target[name] = self.data()
            target[f"{name}_b64"] = b2a_base64(self.content, newline=False).decode()
        if self.truncated:
            target[f"{name}_truncated"] = True


class Path(Bytes):
    """A file name: `-P` matches it, and `-s` does not cut it."""


class UnlinkedPath(bytes):
    """What /proc gives for a file that is gone: the path that it had, and the kernel's suffix."""

    __slots__ = ()
    SUFFIX = b" (deleted)"

    @property
    def former(self) -> bytes:
        return self.partition(b"\0")[0].removesuffix(self.SUFFIX)


class Descriptor(Decoded):
    """A file descriptor and, under `-y`, what it refers to."""

    number: int
    target: bytes | None
    label: Shown | None = None

    def __str__(self) -> str:
        name, target = self.label.text if self.label else self.number, self.target
        if target is None:
            return str(name)
        # After a NUL, which no path can hold, comes detail that needs no escaping.
        path, _, detail = target.partition(b"\0")
        if isinstance(target, UnlinkedPath):
            return f"{name}<{escape_bracketed(target.former)}{detail.decode()}>(deleted)"
        return f"{name}<{escape_bracketed(path)}{detail.decode()}>"

    def data(self) -> Any:
        return self.label.json if self.label else self.number

    def store(self, target: dict[str, Any], name: str) -> None:
        target[name] = self.data()
        if self.target is not None:
            Bytes(self.target.replace(b"\0", b"")).store(target, f"{name}_path")


class ProcessId(Decoded):
    """An id with its command under `-Y`, and with our id for it if it is in another namespace."""

    number: int
    command: bytes | None
    ours: int | None

    def __str__(self) -> str:
        command = "" if self.command is None else f"<{escape_bracketed(self.command)}>"
        # Scripts that read strace's lines know this remark by its words.
        ours = "" if self.ours is None else f" /* {self.ours} in strace's PID NS */"
        return f"{self.number}{command}{ours}"

    def data(self) -> int:
        return self.number

    def store(self, target: dict[str, Any], name: str) -> None:
        target[name] = self.number
        if self.command is not None:
            target[f"{name}_comm"] = self.command.decode(errors="replace")
        if self.ours is not None:
            target[f"{name}_translated"] = self.ours


class Upgraded(Decoded):
    """Text shows `decoded`. JSON keeps the first release's form as NAME, and adds NAME_decoded."""

    released: Value
    decoded: Value

    def __str__(self) -> str:
        return str(self.decoded)

    def data(self) -> Any:
        return to_data(self.released)

    def store(self, target: dict[str, Any], name: str) -> None:
        put(target, name, self.released)
        if self.decoded is not OMITTED and to_data(self.decoded) != target.get(name):
            put(target, f"{name}_decoded", self.decoded)

    def parts(self) -> Iterable[Value]:
        return (self.decoded,)


class Struct(Decoded):
    """`{a=1, b=2}`. With `brief`, text shows only those members and then `...`."""

    fields: Mapping[str, Value]
    brief: Sequence[str] | None = None

    def __str__(self) -> str:
        fields, shown = self.fields, []
        if self.brief is not None:
            fields = {name: fields[name] for name in self.brief if name in fields}
        for name, value in fields.items():
            if type(value) is int or not is_omitted(value):
                shown.append(f"{name}={value!s}")
        if self.brief is not None:
            shown.append("...")
        return f"{{{', '.join(shown)}}}"

    def data(self) -> dict[str, Any]:
        return to_object(self.fields.items())

    def parts(self) -> Iterable[Value]:
        return self.fields.values()


class Array(Decoded):
    """`[1, 2, ...]`. `fault` is the address at which the rest could not be read."""

    items: Sequence[Value]
    truncated: bool = False
    fault: int | None = None
    separator: str = ", "

    def __post_init__(self) -> None:
        if self.fault is not None:
            self.truncated = True

    def __str__(self) -> str:
        shown = [*map(str, self.items)]
        if self.truncated:
            shown.append("..." if self.fault is None else f"... /* {self.fault:#x} */")
        return f"[{self.separator.join(shown)}]"

    def data(self) -> list[Any]:
        return [to_data(item) for item in self.items]

    def store(self, target: dict[str, Any], name: str) -> None:
        # Items have no keys, so their companions (_b64, _path) become parallel lists.
        data = target[name] = []
        companions: dict[int, dict[str, Any]] = {}
        stored: dict[str, Any] = {}
        for item in self.items:
            if isinstance(item, int):
                data.append(item)
                continue
            item.store(stored, "")
            data.append(stored.pop("", None))
            if stored:
                companions[len(data) - 1], stored = stored, {}
        is_truncated = self.truncated
        if companions:
            suffixes = set[str]().union(*companions.values())
            is_truncated = is_truncated or "_truncated" in suffixes
            for suffix in ("_b64", "_path", "_path_b64", "_decoded"):
                if suffix in suffixes:
                    listed = [companions.get(i, {}).get(suffix) for i in range(len(data))]
                    target[name + suffix] = listed
        if is_truncated:
            target[f"{name}_truncated"] = True

    def parts(self) -> Iterable[Value]:
        return self.items


class Framed(Decoded):
    """A value with a prefix and suffix that only text shows: `[5]`, `0x1 /* 3 vars */`."""

    before: str
    inner: Value
    after: str = ""

    def __str__(self) -> str:
        return f"{self.before}{self.inner!s}{self.after}"

    def data(self) -> Any:
        return to_data(self.inner)

    def store(self, target: dict[str, Any], name: str) -> None:
        put(target, name, self.inner)

    def parts(self) -> Iterable[Value]:
        return (self.inner,)


class Changed(Decoded):
    """An in-out value: `16 => 2`. JSON has the result as NAME and the input as NAME_in."""

    before: Value
    after: Value

    def __str__(self) -> str:
        return f"{self.before} => {self.after}"

    def data(self) -> Any:
        return to_data(self.after)

    def store(self, target: dict[str, Any], name: str) -> None:
        put(target, name, self.after)
        put(target, f"{name}_in", self.before)

    def parts(self) -> Iterable[Value]:
        return (self.before, self.after)


class Explained(Decoded):
    """A return value and what it means: `1 ([{fd=3, revents=POLLIN}])`.

    JSON has the number as `ret` and the explanation as `ret_info`.
    """

    number: Value
    explanation: Value

    def __str__(self) -> str:
        text = str(self.explanation)
        return f"{self.number} ({text})" if text else str(self.number)

    def data(self) -> Any:
        return to_data(self.explanation)


class CustomTextStruct(Struct, kw_only=True):
    """A struct in which the members in `member_texts` have that text in place of `name=value`."""

    member_texts: Mapping[str, str]

    def __str__(self) -> str:
        shown = [self.member_texts.get(n) or f"{n}={value}" for n, value in self.fields.items()]
        return "{" + ", ".join(shown) + "}"
