"""A trigger while the program runs, and one of its hits."""

from __future__ import annotations

from collections.abc import Callable

from msgspec.structs import astuple

from tracer.engine.views import HitCounter, Thread
from tracer.events import Event, TriggerTotal
from tracer.expressions import syntax
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.triggers.breakpoints import Breakpoint
from tracer.triggers.grammar import Trigger
from tracer.watch.model import Request


def _looks_inside(node: object) -> bool:
    if isinstance(node, syntax.Field | syntax.Index):
        base = node.operand
        if (base.name if isinstance(base, syntax.Special) else str(base)) in ("old", "new"):
            return True
    return isinstance(node, syntax.Node) and any(map(_looks_inside, astuple(node)))


class Live:
    """`reached` counts hits before the condition, and `hits` those that passed it."""

    def __init__(self, trigger: Trigger) -> None:
        self.trigger = trigger
        self.request: Request | None = None
        self.breakpoint: Breakpoint | None = None
        expressions = (trigger.condition, *(action.expression for action in trigger.actions))
        # `new.member` and `old[3]` speak of the whole value, not of the part that changed.
        self.wants_wholes = any(map(_looks_inside, expressions))
        # Whether a hit needs names and registers, and not only its record.
        self.needs_scope = bool(trigger.condition or trigger.actions)
        self.enabled = True
        self.ended = False
        self.reached = self.hits = 0
        # Counts in place of `reached`, if prefilters can see hits that we do not.
        self.counter: HitCounter | None = None
        # For a local variable: whether its frame has gone without returning, as by longjmp.
        self.is_over: Callable[[Thread], bool] | None = None
        self._told: set[str] = set()

    def __str__(self) -> str:
        trigger = self.trigger
        return (
            f"{trigger.kind} {trigger.id} ({trigger.text})"
            if trigger.id
            else f"on-signal {trigger.text}"
        )

    @property
    def ever_armed(self) -> bool:
        armed = self.request or self.breakpoint
        return armed is None or armed.ever_armed

    def count(self, number: int) -> None:
        """A hit has come. `number` is 0 unless a prefilter has counted it."""
        self.reached = number or (self.counter.add() if self.counter else self.reached + 1)

    def complain(self, log: Log, thread: Thread, problem: str) -> None:
        """A problem that repeats at every hit is a warning once, and then a plain note."""
        level = "info" if problem in self._told or len(self._told) > 16 else "warning"
        if level == "warning":
            self._told.add(problem)
        log.note(thread, f"{self}: {problem}", level)

    def total(self) -> TriggerTotal:
        if self.ended or not self.enabled:
            state = "ended" if self.ended else "disabled"
        else:
            state = "armed" if self.ever_armed else "pending"
        trigger = self.trigger
        return TriggerTotal(trigger.id, trigger.kind, trigger.text, state, self.hits)


class Firing:
    """`pc` is the instruction that made the access, if the thread has already moved past it."""

    def __init__(
        self, live: Live, thread: Thread, scope: Scope, event: Event, pc: int | None = None
    ) -> None:
        self.live = live
        self.thread = thread
        self.scope = scope
        self.event = event
        self.pc = pc
