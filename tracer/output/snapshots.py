"""A snapshot as text: its deadlocks, and then each process's threads, grouped by their stacks."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

from syscalls.quoting import inert
from tracer import events
from tracer.events import DeadlockEvent, Event, TextStyle, ThreadEvent, WaitsFor
from tracer.output import lines, readback
from tracer.output.colours import painted
from tracer.output.prefixes import PID_ALWAYS
from tracer.output.sink import Sink
from tracer.output.text import TextOutput

_BOLD, _RED, _YELLOW = "1", "1;31", "33"
_MOST_HOLDERS, _LONGEST_COMMAND = 8, 200
# For each kind of wait: what is waited for, and how its holders are introduced.
_WORDS = {
    "condition": ("condition variable {}", "held by"),
    "once": ("pthread_once of {}", "held by"),
    "python_lock": ("Python lock {}", "held by"),
    "gil": ("the GIL", "held by"),
    "file_lock": ("a lock on {}", "held by"),
    "pipe": ("{}", "whose other end is open in"),
    "socket": ("{}", "whose other end is open in"),
    "descriptors": ("{}", "whose other ends are open in"),
}


def _listed(ids: Sequence[int], names: Sequence[str], most: int) -> str:
    padded = [*names, *[""] * len(ids)]
    each = [f"{tid} ({name})" if name else str(tid) for tid, name in zip(ids, padded, strict=False)]
    return ", ".join(each[:most]) + (f" and {len(each) - most} more" if len(each) > most else "")


def wait_text(wait: WaitsFor) -> str:
    """What follows `waits for`."""
    holders = _listed(wait.holders, wait.holder_names, _MOST_HOLDERS)
    details = ", ".join(filter(None, (wait.detail, "with a timeout" * wait.timed)))
    details = f" ({details})" if details else ""
    if wait.kind in ("thread", "child") and holders:
        noun = wait.kind if len(wait.holders) == 1 else "any child of"
        return f"{noun} {holders}{details}"
    form, relation = _WORDS.get(wait.kind, (wait.kind + " {}", "held by"))
    subject = form.replace("{}", wait.name) + details
    if holders:
        others = f", or for {wait.others} other descriptor{'s' * (wait.others > 1)}"
        return f"{subject}, {relation} {holders}{others * bool(wait.others)}"
    return f"{subject}; {wait.unknown}" if wait.unknown else subject


def activity_text(thread: ThreadEvent) -> str:
    """Its state and its call."""
    state = f"{thread.state} ({thread.kernel_function})" if thread.kernel_function else thread.state
    if not (call := thread.syscall):
        return state
    text = (thread.text or {}).get("syscall")
    text = text or f"{call.name}({', '.join(map(str, readback.members(call.args).values()))})"
    return f"{state} in {text}"


def cycle_text(event: DeadlockEvent) -> str:
    """A name that two of the threads have is followed by the id."""
    names = [*event.names, *[""] * len(event.cycle)]
    uses = Counter(event.names)
    labels = [
        name if name and uses[name] == 1 else f"{name}[{tid}]" if name else str(tid)
        for tid, name in zip(event.cycle, names, strict=False)
    ]
    return " -> ".join(labels + labels[:1])


class SnapshotText(TextOutput):
    """A process's threads are written when all have come. Other records are written as ever."""

    def __init__(self, sink: Sink, style: TextStyle, colour: str = "auto") -> None:
        super().__init__(sink, style, PID_ALWAYS, colour)
        self._threads: list[ThreadEvent] = []
        self._attached: events.AttachEvent | None = None
        self._has_written = False

    def emit(self, event: Event) -> None:
        if not (isinstance(event, ThreadEvent) and self._threads[:1] and self._is_same(event)):
            self._write_threads()
        if isinstance(event, ThreadEvent):
            self._threads.append(event)
        elif isinstance(event, DeadlockEvent):
            self._write(self._line(f"deadlock: {cycle_text(event)}", _RED))
        else:
            self._attached = event if isinstance(event, events.AttachEvent) else self._attached
            super().emit(event)

    def close(self) -> None:
        self._write_threads()
        super().close()

    def _is_same(self, event: Event) -> bool:
        return (event.pid, event.time) == (self._threads[0].pid, self._threads[0].time)

    def _line(self, text: str, colour: str = "") -> str:
        return painted(colour if self._palette else "", inert(text)) + "\n"

    def _write(self, text: str) -> None:
        self._has_written = True
        self._sink.write(text.encode(errors="backslashreplace"))

    def _write_threads(self) -> None:
        threads, self._threads = self._threads, []
        if not threads:
            return
        pid, attached = threads[0].pid, self._attached
        words = attached.argv if attached and attached.pid == pid else []
        # A server that writes a title over its arguments fills the rest with NULs or spaces.
        is_title = len(words) < 2 or not any(words[1:])
        command = ("".join(words[:1]) if is_title else shlex.join(words)).strip()[:_LONGEST_COMMAND]
        heading = f"process {pid}: {command}" if command else f"process {pid}"
        self._write("\n" * self._has_written + self._line(heading, _BOLD))
        groups: dict[object, list[ThreadEvent]] = {}
        for thread in threads:
            groups.setdefault((*(thread.stack or ()), thread.stack_problem), []).append(thread)
        for group in groups.values():
            self._write("\n" + "".join(self._group_lines(group)))

    def _group_lines(self, group: list[ThreadEvent]) -> Iterator[str]:
        alike: dict[tuple[str, str], list[ThreadEvent]] = {}
        for thread in group:
            wait = wait_text(thread.waits_for) if thread.waits_for else ""
            alike.setdefault((activity_text(thread), wait), []).append(thread)
        for (activity, wait), threads in alike.items():
            yield self._line(f"{_names(threads)}: {activity}", _BOLD)
            if wait:
                yield self._line(f"  waits for {wait}", _YELLOW)
        first = group[0]
        yield lines.stack_lines(first.stack or [], self._style)
        if first.stack_problem:
            lack = "the stack ends here" if first.stack else "no stack"
            yield self._line(f" > ({lack}: {first.stack_problem})")


def _names(threads: list[ThreadEvent]) -> str:
    if len(threads) == 1:
        return f"thread {threads[0].tid} ({threads[0].name})"
    by_name: dict[str, list[str]] = {}
    for thread in threads:
        by_name.setdefault(thread.name, []).append(str(thread.tid))
    listed = ", ".join(f"{' '.join(tids)} ({name})" for name, tids in by_name.items())
    return f"{len(threads)} threads {listed}"
