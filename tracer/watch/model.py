"""What is watched, the memory behind it, and a hit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from msgspec import Struct

from tracer.arch.base import Span
from tracer.engine.modes import Reason
from tracer.engine.tracees import (
    AddressSpace,
    HitCopy,
    HitCounter,
    RepeatHit,
    SharedSnapshot,
    SlotListener,
    Thread,
    TrapListener,
)
from tracer.events import Frame, WatchEvent
from tracer.expressions.operands import Operand
from tracer.expressions.syntax import Node
from tracer.recording.log import Log

HARDWARE, PAGE, STEP = "hardware", "page", "step"
FORCED = Reason("--watch-engine is given", "leave out --watch-engine", is_asked_for=True)


def with_bytes(value: Operand, snapshot: bytearray | memoryview) -> Operand:
    return Operand(value.type, value.address, bytes(snapshot), value.bits)


class Cause(Struct, frozen=True):
    """`by` is instruction, kernel or unknown. `access` is what is known to have been done."""

    thread: Thread
    by: str
    access: int = 0
    pc: int | None = None
    syscall: str | None = None
    racy: bool = False
    # The thread at whose stop the change was noticed, if that is another one.
    stopped: Thread | None = None
    # Where the thread stood when a debug register trapped.
    trap_pc: int | None = None
    # The addresses from and up to which the instruction used memory, if that was worked out.
    used: tuple[int, int] | None = None
    # If the thread has left the library that stored: the user's instruction that led there, and
    # the canonical frame address of that.
    own_pc: int | None = None
    own_frame: int = 0

    @property
    def store(self) -> int | None:
        """The address of the instruction, if one of the program's did it."""
        return self.pc if self.by == "instruction" else None

    @property
    def frame_pc(self) -> int | None:
        """What stands for the store in the thread's innermost frame."""
        return self.own_pc or self.store


class Content(NamedTuple):
    """Memory that belongs to a container, but lies outside it."""

    value: Operand
    path: str
    # The containers that it is in, each with its path. The outermost is first.
    owners: tuple[tuple[str, Operand], ...]
    # What is shown whole, as text is; items in a row; an entry's value; a Go map's header.
    kind: Literal["text", "items", "value", "header"]
    # For a header: how many entries it counted.
    entries: int = 0


class Unfinished(Struct, eq=False):
    """A change that takes several stores. The snapshots stay as they were until it is over."""

    thread: Thread
    last: Cause
    # In a library: the user's frame, by its canonical frame address; its call; and traps there.
    call: tuple[int, object] = (0, None)
    own_pc: int | None = None
    exits: tuple[int, ...] = ()
    on_exit: TrapListener | None = None
    # In the user's own code: the values that are half written, and the bytes that are done.
    wholes: tuple[range, ...] = ()
    stored: tuple[range, ...] = ()
    is_racy: bool = False
    # The regions that it has stored to, as they were after that.
    latest: dict[Region, bytearray] = {}


class ShownChange(Struct):
    """A change as the language has it: of a whole string, say, and not of its length."""

    path: str
    old: Operand | None
    new: Operand | None
    old_text: str
    new_text: str


class Hit(Struct):
    """`old` and `new` hold their bytes, or are None for a value that cannot be read."""

    watch: Watch
    cause: Cause
    is_read: bool
    old: Operand | None
    new: Operand | None
    address: int | None
    path: str | None
    method: str
    # Set if a BPF condition has seen the hit.
    copy: HitCopy | None = None
    shown: ShownChange | None = None
    # Set if it is in one of the watch's contents.
    content: Region | None = None
    # Whether such a hit can be reported only while its thread is stopped.
    needs_thread: bool = False
    # Under `after free`: who has freed the block.
    freed: Frame | None = None
    # Its listener may set this. It then gets the next such hits, which differ in time and values.
    repeat: RepeatHit | None = None


class Request:
    """A watch as it was asked for. `subject` is an expression, or a fixed place in memory."""

    def __init__(
        self,
        id: int,
        text: str,
        subject: Node | Operand,
        access: int,
        on_hit: Callable[[Hit], None],
    ) -> None:
        self.id = id
        self.text = text
        self.subject = subject
        self.access = access
        self.on_hit = on_hit
        self.all_stores = False
        # Set if its condition is worth a BPF condition.
        self.counter: HitCounter | None = None
        self.follows_forks = True
        # Whether it is known not to be in shared memory.
        self.is_private = False
        # Another, if this one only watches that one's memory where a second process maps it.
        self.origin = self
        self.ever_armed = False
        # Whether it names a local, so that each call gets a request of its own.
        self.is_automatic = False
        # Whether that local is still to be constructed, so that its pointers lead anywhere.
        self.is_unbuilt = False
        # False once it has been disabled or has ended.
        self.is_live = True
        # The methods and the problems that the user has been told of.
        self.told: set[str] = set()

    def warn_once(self, log: Log, thread: Thread, text: str) -> None:
        if text not in self.told:
            self.told.add(text)
            log.warn(thread, f"{self} {text}")

    def __str__(self) -> str:
        return f"watch {self.id} ({self.text})" if self.id else f"the watch on {self.text}"


class Watch:
    """A request in one address space; for a thread-local variable, in one thread.

    `target` is the watched memory. A computed value has none, only `value` and `sources`:
    the memory that was read to find the target or the value. `contents` is what the containers in
    the target keep elsewhere.
    """

    def __init__(self, request: Request, space: AddressSpace, thread: Thread | None) -> None:
        self.request = request
        self.space = space
        self.thread = thread
        self.value: Operand | None = None
        self.target: Region | None = None
        self.sources: list[Region] = []
        self.contents: dict[Region, Content] = {}
        # The paths of the Go maps among them that the runtime is changing.
        self.changing: set[str] = set()
        self.unfinished: Unfinished | None = None
        # Whether it has a part that can be half written; whether a container was searched for it.
        self.may_tear = self.is_searched = False
        # Whether the target lies in a container's storage; and its value while the container moves.
        self.is_contained = False
        self.held: Operand | None = None
        # By path, the parts that lead to other memory: their text and value when last seen.
        self.appearances: dict[str, tuple[str, Operand]] = {}
        # The thread's TLS block for the variable is not allocated yet.
        self.is_missing = False
        # How often it has been given a BPF condition, and when it last moved.
        self.bpf_conditions, self.placed_at = 0, 0.0
        # Earlier records by their origin, to make the next ones from. They hold source lines, so
        # they are dropped when a library comes or goes.
        self.records: dict[object, WatchEvent] = {}

    @property
    def regions(self) -> list[Region]:
        return [*filter(None, [self.target]), *self.contents, *self.sources]

    def current(self) -> Operand | None:
        """The value as it was last seen, with its bytes."""
        if self.target is None or self.value is None:
            return self.value
        data = self.target.snapshot
        return None if data is None else with_bytes(self.value, data)


class Region:
    """`snapshot` is the memory as it was last seen; None while any of it is unmapped."""

    def __init__(self, watch: Watch, span: Span) -> None:
        self.watch = watch
        self.span = span
        self.start, self.end = span.address, span.address + span.size
        self.method = ""
        # Whether the user has chosen that method.
        self.is_forced = False
        # Whether its pages have proved unable to stay closed, so that a debug register is better.
        self.shuns_pages = False
        # Whether it lies in a MAP_SHARED mapping.
        self.is_shared = False
        self.snapshot: bytearray | memoryview | None = None
        # Where the snapshot is kept if BPF needs it, and who hears of its debug registers.
        self.shared_snapshot: SharedSnapshot | None = None
        self.listener: SlotListener | None = None
        self.refresh()
        # Under a debug register: the threads whose store may be in the snapshot although their
        # trap is still to come, each with its count of stops then; and all that have stored here.
        self.merged: dict[Thread, int] = {}
        self.writers: set[Thread] = set()
        # Likewise those whose store was in the snapshot when BPF took that over.
        self.taken_over: dict[Thread, int] = {}
        # By a lone thread and the pc at which a debug register traps: what its next change needs.
        self.repeats: dict[tuple[Thread, int], RepeatHit] = {}

    def read_whole(self) -> bytearray | None:
        data = self.watch.space.read(self.start, self.span.size)
        return bytearray(data) if len(data) == self.span.size else None

    def refresh(self) -> None:
        """Take a new snapshot."""
        self.snapshot = self.read_whole()
        self._update_shared()

    def share_snapshot(self, shared: SharedSnapshot | None) -> None:
        if self.shared_snapshot:
            self.snapshot = None if self.snapshot is None else bytearray(self.snapshot)
            self.shared_snapshot.close()
        self.shared_snapshot = shared
        self._update_shared()

    def _update_shared(self) -> None:
        if self.shared_snapshot:
            if self.snapshot is not None:
                self.shared_snapshot.data[:] = self.snapshot
                self.snapshot = self.shared_snapshot.data
            self.shared_snapshot.set_unmapped(self.snapshot is None)

    def seen(self, start: int, end: int) -> bytes:
        """A part of the snapshot, by address."""
        return bytes(memoryview(self.snapshot or b"")[start - self.start : end - self.start])

    def differs(self, start: int, end: int) -> bool:
        """Whether the memory there is no longer as it was last seen."""
        read = self.watch.space.read
        if self.snapshot is None:
            return len(read(self.end - 1, 1)) == 1 and bool(self.read_whole())
        return read(start, end - start) != self.seen(start, end)
