"""What a benchmark's load is, and the commands that loads are made of."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from tests.syscalls.peer import STRACE

BIN = Path(sys.executable).parent
PYTRACE, REPORT = BIN / "pytrace", BIN / "pytrace-report"
PINNED = ["taskset", "-c", "0"]
GDB = ["gdb", "-nx", "-batch"]


@dataclass
class Load:
    """`targets` has, for some peers, the most that our time may be of theirs."""

    title: str
    ours: list
    peers: dict
    targets: dict = field(default_factory=dict)
    # What is counted, and how many there are.
    per: tuple | None = None
    memory_target: float | None = None
    shows_memory: bool = False
    # For a server: makes its requests, and then ends it.
    drive: Callable[[], None] = lambda: None


def strace_peers(*arguments):
    command = [STRACE, "-f", "-o", "log", *arguments]
    return {"strace": command, "pinned strace": [*PINNED, *command]}


def gdb_peers(script, *program):
    name = f"gdb{abs(hash(script))}"
    Path(name).write_text(script)
    command = [*GDB, "-x", name, "--args", *program]
    return {"gdb": command, "pinned gdb": [*PINNED, *command]}


def ours(*arguments):
    return [PYTRACE, "-o", "log", *arguments]
