"""The typed events: all that outputs know, and the source of the log's JSON Schema.

In a log, and from the Python API, every field is plain JSON data. On their way to an output,
the fields typed `Any` hold `syscalls.values`, from which both text and JSON are made.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from msgspec import Struct

if TYPE_CHECKING:
    from syscalls.values import Value

SCHEMA = 1


class Frame(Struct, omit_defaults=True, frozen=True):
    """One level of a stack. An inlined function shares the pc of the frame that follows it."""

    pc: str
    function: str | None = None
    file: str | None = None
    line: int | None = None
    module: str | None = None
    inlined: bool = False


class Event(Struct, kw_only=True, omit_defaults=True, tag_field="type"):
    """What every record has. `time` is in seconds since the epoch."""

    time: float
    pid: int
    tid: int
    stack: list[Frame] | None = None
    values: dict[str, Any] | None = None


class StartEvent(Event, kw_only=True, tag="start"):
    """The first record of a run."""

    schema: int
    version: str
    argv: list[str]
    host: str
    arch: str
    kernel: str
    argv_b64: list[str | None] | None = None
    # Under `-ff`, the thread whose file this is.
    part: int | None = None


class SyscallEvent(Event, kw_only=True, tag="syscall"):
    """One call, written when it ends; `time` is its entry. `ret` is null if it never returned."""

    name: str
    args: dict[str, Any]
    ret: int | None
    errno: str | None = None
    duration: float | None = None
    ret_info: Any = None
    ret_path: str | None = None
    ret_path_b64: str | None = None
    abi: str | None = None
    pc: str | None = None
    injected: bool = False
    injected_signal: str | None = None
    delayed: bool = False
    history: bool = False
    data: str | None = None
    data_b64: str | None = None
    data_truncated: bool = False


class SignalEvent(Event, kw_only=True, tag="signal"):
    """A signal that is about to be delivered."""

    name: str
    info: Any


class StopEvent(Event, kw_only=True, tag="stop"):
    """A thread was stopped by a job-control signal."""

    signal: str


class SpawnEvent(Event, kw_only=True, tag="spawn"):
    """`kind` is fork, vfork or thread."""

    kind: str
    child: int
    followed: bool = True


class ExecEvent(Event, kw_only=True, tag="exec"):
    """A process has a new program."""

    path: Any
    path_b64: str | None = None
    argv: list[str] | None = None
    argv_b64: list[str | None] | None = None


class AttachEvent(Event, kw_only=True, tag="attach"):
    """Tracing of a running process began."""

    threads: list[int]
    argv: list[str]
    argv_b64: list[str | None] | None = None


class DetachEvent(Event, kw_only=True, tag="detach"):
    """A thread was let go."""


class ExitEvent(Event, kw_only=True, tag="exit"):
    """A thread ended. `superseded`: it called exec, and goes on under its process's id."""

    code: int | None = None
    signal: str | None = None
    core_dumped: bool = False
    superseded: bool = False


class WatchEvent(Event, kw_only=True, tag="watch"):
    """A watched value was changed or read. A value that cannot be read is null."""

    id: int
    expr: str
    access: str
    old: Any
    new: Any
    by: str
    address: str | None = None
    engine: str | None = None
    syscall: str | None = None
    pc: str | None = None
    function: str | None = None
    file: str | None = None
    line: int | None = None
    path: str | None = None
    racy: bool = False
    old_b64: Any = None
    new_b64: Any = None
    old_truncated: bool = False
    new_truncated: bool = False


class BreakEvent(Event, kw_only=True, tag="break"):
    """A breakpoint was reached."""

    id: int
    location: str
    pc: str
    function: str | None = None
    file: str | None = None
    line: int | None = None


class NoteEvent(Event, kw_only=True, tag="note"):
    """`level` is info, notice (something to act on) or warning."""

    level: str
    message: str


class CallTotal(Struct):
    """The summary of one call name."""

    name: str
    calls: int = 0
    errors: int = 0
    seconds: float = 0.0
    shortest: float = 0.0
    longest: float = 0.0


class TriggerTotal(Struct):
    """The summary of one watch or breakpoint."""

    id: int
    kind: str
    expr: str
    state: str
    hits: int


class SummaryEvent(Event, kw_only=True, tag="summary"):
    """The last record under `-c` or `-C`."""

    calls: list[CallTotal]
    triggers: list[TriggerTotal]


Record = (
    StartEvent
    | SyscallEvent
    | SignalEvent
    | StopEvent
    | SpawnEvent
    | ExecEvent
    | AttachEvent
    | DetachEvent
    | ExitEvent
    | WatchEvent
    | BreakEvent
    | NoteEvent
    | SummaryEvent
)


class LiveCall(Struct, eq=False):
    """A call on its way to being a `SyscallEvent`: text shows its entry before it ends.

    `entry` has the arguments as they were known then, and `values` as they are in the end.
    """

    time: float
    pid: int
    tid: int
    name: str
    names: tuple[str, ...]
    entry: list[Value]
    values: list[Value]
    # Whether the output is told of its entry, and whether that has happened yet.
    announced: bool = False
    entry_passed: bool = False
    ret: int | None = None
    result: Value | None = None
    errno: str | None = None
    error_number: int = 0
    duration: float | None = None
    detached: bool = False
    # How many arguments text has already shown, once it has shown the entry.
    shown: int | None = None
    extras: CallExtras | None = None


class CallExtras(Struct):
    """What only some flags add to a call."""

    abi: str | None = None
    pc: int | None = None
    injected: bool = False
    injected_signal: str | None = None
    delayed: bool = False
    history: bool = False
    stack: list[Frame] | None = None
    data: list[bytes] | None = None
    data_truncated: bool = False
