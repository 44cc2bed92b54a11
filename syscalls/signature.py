"""The declaration of a call: its classes, its facts, its parameters and what it returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from syscalls import facts
from syscalls.call import Kind
from syscalls.scalars import hex_number, number

if TYPE_CHECKING:
    from syscalls.facts import Fact

# What `-e trace=%NAME` can select.
CLASSES = (
    "clock",
    "creds",
    "desc",
    "file",
    "fstat",
    "fstatfs",
    "ipc",
    "lstat",
    "memory",
    "network",
    "process",
    "pure",
    "signal",
    "stat",
    "statfs",
    "%stat",
    "%statfs",
)


class Signature:
    """`Signature("file desc", OPENS_PATH, Reads(1), dirfd=dirfd, pathname=path, returns=fd)`

    Any classes come first, in one string. The call's facts follow.
    Parameters take the argument registers in order, and have their man page names. A trailing
    underscore is dropped, for names that Python reserves. `returns` decodes a successful result.
    """

    __slots__ = ("classes", "decoded", "facts", "kinds", "names", "returns")

    def __init__(self, *declared: str | Fact, returns: Kind = number, **parameters: Kind):
        self.classes = declared[0].split() if declared and type(declared[0]) is str else []
        # These are for `generate_index.py`. Others ask `facts.py`, which loads no family.
        self.facts: tuple[Any, ...] = declared[bool(self.classes) :]
        self.names = tuple(name.removesuffix("_") for name in parameters)
        self.kinds = tuple(parameters.values())
        self.returns = returns
        # The arguments that need decoding. Plain numbers are skipped, for speed.
        self.decoded = [entry for entry in enumerate(self.kinds) if entry[1] is not number]


def raw_signature(names: tuple[str, ...] = (), returns: Kind = hex_number) -> Signature:
    """Arguments as bare numbers: six of them, unless their names are known."""
    parameters = dict.fromkeys(names or (f"arg{index}" for index in range(6)), hex_number)
    return Signature(returns=returns, **parameters)


def argument_count(name: str, signature: Signature) -> int:
    """How many registers its decoder reads. preadv2 and pwritev2 show six as five."""
    return 6 if name in facts.by_call(facts.ReadWriteFlags) else len(signature.names)
