"""All that decides one run."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec import Struct

from syscalls.call import Options
from tracer.output.text import TextStyle
from tracer.recording.calls import CallChoices
from tracer.recording.selection import Selection

if TYPE_CHECKING:
    from tracer.recording.tampering import Rule
    from tracer.triggers.grammar import Trigger


class Config(Struct, frozen=True, kw_only=True):
    command: list[str]
    pids: list[int]
    environment: list[str]
    user: tuple[int, int, list[int]] | None
    follow: bool
    use_seccomp: bool
    use_bpf: bool
    low_overhead: bool
    share_cpu: bool
    # What to log.
    choices: CallChoices
    decoding: Options
    signals: Selection[int]
    paths: list[str]
    injections: list[Rule]
    stacks: bool
    # Where and how.
    json: bool
    output: str | None
    append: bool
    separate_files: bool
    style: TextStyle
    summary: bool
    summary_only: bool
    summary_sort: str
    summary_wall_clock: bool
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

    def has_action(self, name: str) -> bool:
        return any(action.name == name for trigger in self.triggers for action in trigger.actions)
