"""Which calls need no handler at their stops, because a copy of their memory will do later."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tracer.engine.core.control import Control
from tracer.engine.tracees import CapturedCall

if TYPE_CHECKING:
    from syscalls.capture import Plan


class Capturing:
    """The plans of the native calls, by number. Each is asked for when its call is first seen."""

    def __init__(self, control: Control) -> None:
        self._hooks = control.hooks
        self.names = control.arch.abis[0].call_names
        self._plans: dict[int, Plan | None] = {}
        self._refused: set[str] = set()
        self._hooks_version = -1
        self._version = 0

    @property
    def version(self) -> int:
        """Goes up when the plans that were given out may no longer hold."""
        if self._hooks_version != self._hooks.version:
            self._hooks_version = self._hooks.version
            self.forget()
        return self._version

    def forget(self) -> None:
        self._plans.clear()
        self._version += 1

    def plan(self, number: int) -> Plan | None:
        if number not in self._plans and (name := self.names.get(number)):
            is_free = name not in self._refused and not self._hooks.must_hear_of(name)
            self._plans[number] = self._hooks.capture_plan(name) if is_free else None
        return self._plans.get(number)

    def deliver(self, calls: Sequence[CapturedCall]) -> None:
        if missed := self._hooks.calls_captured(calls):
            self._refused |= missed
            self.forget()
