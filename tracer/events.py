"""The typed events: all that outputs know, and the source of the log's JSON Schema.

In a log, and from the Python API, every field is plain JSON data. On their way to an output,
the fields typed `Any` hold `syscalls.values`, from which both text and JSON are made.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from msgspec import UNSET, Meta, Struct
from msgspec.structs import replace

if TYPE_CHECKING:
    from syscalls.values import Value

SCHEMA = 1
_Digits = Annotated[int, Meta(ge=0, le=9)]
# The note of `--syscall-limit`. In text it goes where "Process N detached" goes.
LIMIT_REACHED = "System call limit has been reached, detaching tracees"


class Frame(Struct, omit_defaults=True, frozen=True):
    """One level of a stack. An inlined function shares the pc of the frame that follows it."""

    pc: str
    function: str | None = None
    file: str | None = None
    line: int | None = None
    module: str | None = None
    inlined: bool = False
    # The pc within `module`, as addr2line takes it.
    offset: str | None = None
    # `python` for a frame of Python code, and `jit` for one that a perf map names.
    language: str | None = None
    # Native code of the Python interpreter itself, which text shows only under -v.
    interpreter: bool = False
    # The function has left the stack by a tail call, which the debug information records.
    tail_call: bool = False
    # For a frame without a name: the pc's place in the module's file, if that is not `offset`.
    file_offset: str | None = None


class TextStyle(Struct, frozen=True, omit_defaults=True):
    """Each `*_digits` is the number of decimal places of that time, or None to omit it."""

    clock_digits: _Digits | None = None
    clock_is_epoch: bool = False
    relative_digits: _Digits | None = None
    duration_digits: _Digits | None = None
    column: Annotated[int, Meta(ge=0, le=1 << 16)] = 40
    show_pc: bool = False
    show_number: bool = False
    show_names: bool = False
    show_command: bool = False
    show_interpreter: bool = False
    quiet_attach: bool = False
    quiet_exit: bool = False
    quiet_personality: bool = False
    quiet_superseded: bool = False
    summary_columns: tuple[str, ...] = ()
    # `+++ killed by SIG +++` is shown only for these signals; None means all.
    shown_signals: frozenset[str] | None = None


class Event(Struct, kw_only=True, omit_defaults=True, tag_field="type"):
    """What every record has. `time` is in seconds since the epoch."""

    time: float
    pid: int
    tid: int
    stack: list[Frame] | None = None
    values: dict[str, Any] | None = None
    # `old`, `new` and printed expressions, as text in their language's own form.
    shown: dict[str, str] | None = None
    # The text log's form of arguments and other values, where their JSON does not imply it.
    text: dict[str, str] | None = None
    # The thread's command name, under -Y.
    comm: str | None = None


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
    # What flags such as -T asked of the text.
    style: TextStyle | None = None


class SyscallEvent(Event, kw_only=True, tag="syscall"):
    """One call, written when it ends; `time` is its entry. `ret` is null if it never returned."""

    name: str
    args: dict[str, Any]
    ret: int | None
    errno: str | None = None
    duration: float | None = None
    # The seconds at the end of `duration` in which pytrace was too busy to see the call return.
    unattended: float | None = None
    ret_info: Any = None
    ret_path: str | None = None
    ret_path_b64: str | None = None
    abi: str | None = None
    pc: str | None = None
    number: int | None = None
    # For an execve that has given it the leader's id: the thread that made the call.
    former_tid: int | None = None
    # SELinux contexts, by argument, `ret` or `thread`.
    contexts: dict[str, str] | None = None
    remarks: list[str] | None = None
    injected: bool = False
    injected_signal: str | None = None
    poked: bool = False
    delayed: bool = False
    history: bool = False
    data: str | None = None
    data_b64: str | None = None
    data_truncated: bool = False
    # How `data` is divided, if it is from several buffers.
    data_lengths: list[int] | None = None
    # How many of those buffers each message has, for sendmmsg and recvmmsg.
    data_messages: list[int] | None = None
    detached: bool = False


class SignalEvent(Event, kw_only=True, tag="signal"):
    """A signal that is about to be delivered."""

    name: str
    info: Any
    pc: str | None = None


class StopEvent(Event, kw_only=True, tag="stop"):
    """A thread was stopped by a job-control signal."""

    signal: str
    pc: str | None = None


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
    # The file that has the code, if no symbol names its function.
    module: str | None = None
    # The nearest frame in the user's own source, if the store was in a system library or header.
    caller: Frame | None = None
    # Under `after free`: the frame in the user's own source that freed the block.
    freed: Frame | None = None
    path: str | None = None
    # The part that `shown` has, if that is another than `path`.
    shown_path: str | None = None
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


class FunctionEvent(Event, kw_only=True, tag="function"):
    """One call of a function, written when it ends; `time` is its entry. `void` has no `ret`."""

    id: int
    name: str
    args: dict[str, Any]
    depth: int
    duration: float
    # The part of `duration` that tracing has added, at the least.
    overhead: float = 0.0
    file: str | None = None
    line: int | None = None
    ret: Any = UNSET
    ret_b64: Any = None
    ret_truncated: bool = False
    # False if an exception, a longjmp or its thread's end has left it, or pytrace has let go.
    returned: bool = True
    detached: bool = False
    inlined: bool = False
    # There is no debug information, so `args` and `ret` are integer registers.
    registers: bool = False
    # Why a value is null, by the parameter's name or "ret".
    unknown: dict[str, str] | None = None


def argument_key(name: str) -> str:
    """A parameter's key in `shown`, `text` and `unknown`, where "ret" is the result."""
    return "args.ret" if name == "ret" else name


class NoteEvent(Event, kw_only=True, tag="note"):
    """`level` is info, notice (something to act on) or warning."""

    level: str
    message: str
    # In the note that a call stays blocked: its name.
    call: str | None = None


class CurrentCall(Struct, omit_defaults=True):
    """The call that a thread is in. Arguments that it has yet to fill are addresses."""

    name: str
    args: dict[str, Any]
    abi: str | None = None
    # The kernel has it as restart_syscall, because it was interrupted once.
    restarted: bool = False


class WaitsFor(Struct, omit_defaults=True):
    """`holders` are the threads that can end the wait. A process is given by its id."""

    kind: str
    name: str
    holders: list[int]
    holder_names: list[str] = []
    address: str | None = None
    # Its state or variety, such as `full` or `recursive`.
    detail: str | None = None
    # Whether the wait has a timeout.
    timed: bool = False
    # How many further descriptors can end a poll.
    others: int = 0
    # Why no holder is given.
    unknown: str | None = None


class ThreadEvent(Event, kw_only=True, tag="thread"):
    """What a thread was doing at a snapshot. `state` is in the words of /proc/PID/status."""

    name: str
    state: str
    syscall: CurrentCall | None = None
    waits_for: WaitsFor | None = None
    # Where a thread in disk sleep waits: /proc/PID/wchan.
    kernel_function: str | None = None
    # Why `stack` is empty or ends early.
    stack_problem: str | None = None


class DeadlockEvent(Event, kw_only=True, tag="deadlock"):
    """Each thread of `cycle` waits for the next, and the last for the first."""

    cycle: list[int]
    names: list[str] = []


class CallTotal(Struct):
    """The summary of one call name."""

    name: str
    calls: int = 0
    errors: int = 0
    seconds: float = 0.0
    shortest: float = 0.0
    longest: float = 0.0
    wall_seconds: float = 0.0
    wall_shortest: float = 0.0
    wall_longest: float = 0.0


class TriggerTotal(Struct):
    """The summary of one watch or breakpoint."""

    id: int
    kind: str
    expr: str
    state: str
    hits: int


class FunctionTotal(Struct):
    """The summary of one function. `seconds` is elapsed time, with that of the calls inside."""

    name: str
    calls: int = 0
    seconds: float = 0.0
    overhead: float = 0.0
    longest: float = 0.0


class SummaryEvent(Event, kw_only=True, tag="summary"):
    """The last record under `-c` or `-C`."""

    calls: list[CallTotal]
    triggers: list[TriggerTotal]
    functions: list[FunctionTotal] = []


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
    | FunctionEvent
    | NoteEvent
    | ThreadEvent
    | DeadlockEvent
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
    # Whether text has shown its stack already, because it has blocked.
    is_stack_shown: bool = False
    extras: CallExtras | None = None
    # What the outputs have made of it, for its repetitions.
    as_text: tuple[str, str] | None = None
    as_json: SyscallEvent | None = None
    # An earlier call from which it differs only as a `RepeatedCall` does, and in its `extras`.
    like: LiveCall | None = None

    def as_history(self) -> LiveCall:
        return replace(
            self, extras=replace(self.extras or CallExtras(), history=True), announced=False
        )


class RepeatedCall(Struct, eq=False, gc=False):
    """A call that has ended, and that differs from an earlier one only in these fields."""

    like: LiveCall
    time: float
    pid: int
    tid: int
    duration: float

    def whole(self) -> LiveCall:
        return replace(
            self.like, time=self.time, pid=self.pid, tid=self.tid, duration=self.duration
        )


class LiveFunction(Struct, eq=False):
    """A call on its way to being a `FunctionEvent`. Text shows its entry if others come first."""

    time: float
    pid: int
    tid: int
    announced: bool = False
    entry_passed: bool = False
    is_entry_shown: bool = False

    def event(self) -> FunctionEvent:
        """As far as it is known. Its values are decoded only now."""
        raise NotImplementedError


class CallExtras(Struct):
    """What only some flags add to a call."""

    abi: str | None = None
    pc: int | None = None
    number: int | None = None
    comm: str | None = None
    former_tid: int | None = None
    contexts: dict[str, str] | None = None
    remarks: list[str] | None = None
    poked: bool = False
    injected: bool = False
    has_given_value: bool = False
    injected_signal: str | None = None
    delayed: bool = False
    history: bool = False
    stack: list[Frame] | None = None
    values: dict[str, Any] | None = None
    shown: dict[str, str] | None = None
    unattended: float | None = None
    data: list[bytes] | None = None
    data_messages: list[int] | None = None
    data_truncated: bool = False


# What a record has of these under the same name.
PLAIN_EXTRAS = (
    *("abi", "number", "comm", "former_tid", "contexts", "remarks", "poked", "injected_signal"),
    *("delayed", "history", "stack", "values", "shown", "unattended", "data_messages"),
)
