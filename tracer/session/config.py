"""All that decides one run."""

from __future__ import annotations

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING

from msgspec import Struct

from syscalls.call import FD_DETAILS, Options
from tracer.events import TextStyle
from tracer.recording.choices import DEFAULT_HISTORY, CallChoices
from tracer.recording.selection import NO_CALLS, CallSelection, Selection

if TYPE_CHECKING:
    from tracer.recording.tampering import Rule
    from tracer.triggers.grammar import Trigger


class Config(Struct, frozen=True, kw_only=True):
    command: list[str]
    pids: list[int]
    # Whether their existing descendants count too.
    tree: bool
    snapshot: bool
    environment: list[str]
    user: tuple[int, int, list[int]] | None
    argv0: str | None
    follow: bool
    detaches_at_exec: bool
    kills_on_exit: bool
    # How many -D, and the level of -I.
    daemonize: int
    interruptible: int
    debug: bool
    explain: bool
    tip: str | None
    use_seccomp: bool
    use_bpf: bool
    low_overhead: bool
    share_cpu: bool
    # What to log.
    choices: CallChoices
    decoding: Options
    signals: Selection[int]
    signals_chosen: bool
    paths: list[str]
    descriptors: Selection[int] | None
    injections: list[Rule]
    stacks: bool
    most_frames: int
    # Where and how.
    json: bool
    output: str | None
    append: bool
    separate_files: bool
    always_show_pid: bool
    colour: str
    quiet_paths: bool
    style: TextStyle
    summary: bool
    summary_only: bool
    summary_sort: str
    summary_wall_clock: bool
    summary_overhead: float
    # How many records the flight recorder keeps; 0 without one.
    ring: int
    # Watches and triggers.
    triggers: list[Trigger]
    embedded_breaks: bool
    all_stores: bool
    exact: bool
    watch_engine: str
    gdb_socket: str | None

    @property
    def has_triggers(self) -> bool:
        return bool(self.triggers or self.embedded_breaks or self.gdb_socket)

    @property
    def arms_triggers(self) -> bool:
        """Whether anything may be placed in a program that does not ask for it itself."""
        has_placed = any(trigger.id for trigger in self.triggers)
        return (
            has_placed or self.embedded_breaks or bool(self.gdb_socket) or self.has_action("watch")
        )

    @property
    def watched_calls(self) -> CallSelection:
        """Those of `--on-syscall`."""
        return reduce(or_, (trigger.calls for trigger in self.triggers if trigger.calls), NO_CALLS)

    @property
    def history_size(self) -> int:
        actions = (action for trigger in self.triggers for action in trigger.actions)
        return max(
            (action.number or DEFAULT_HISTORY for action in actions if action.name == "history"),
            default=0,
        )

    @property
    def folds_interpreter(self) -> bool:
        """Whether the log leaves the Python interpreter's own frames out."""
        return not (self.json or self.style.show_interpreter)

    @property
    def tells_of_blocking(self) -> bool:
        """Whether a call that stays blocked gets a note in JSON, or its stack in text."""
        is_written_as_it_goes = bool(self.choices.calls) and not (self.summary_only or self.ring)
        return is_written_as_it_goes and bool(self.pids if self.json else self.stacks)

    @property
    def has_remarks(self) -> bool:
        choices = self.choices
        return bool(choices.namespaces or choices.kvm) or choices.contexts is not None

    @property
    def fd_detail(self) -> int:
        """All that is looked up of a descriptor: what -y shows, and the path that -P matches."""
        return self.decoding.fd_detail | FD_DETAILS["path"] * bool(self.paths)

    def has_action(self, name: str) -> bool:
        return any(action.name == name for trigger in self.triggers for action in trigger.actions)
