"""A trigger while the program runs, and one of its hits."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.values import Value
from tracer.engine.modes import Reason
from tracer.engine.tracees import HitCopy, HitCounter, Thread
from tracer.events import Event, Frame, TriggerTotal
from tracer.expressions import syntax
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.recording.log import Log
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.grammar import Trigger
from tracer.triggers.locations import viewpoint_at
from tracer.triggers.sites import Breakpoint
from tracer.watch.model import Request

_MOST_PROBLEMS = 24


def _looks_inside(expression: syntax.Node | None) -> bool:
    parts = (
        n
        for n in syntax.walk(expression)
        if isinstance(n, syntax.Field | syntax.Index | syntax.Call)
    )
    bases = (part.operand for part in parts)
    return any(
        (base.name if isinstance(base, syntax.Special) else str(base)) in ("old", "new")
        for base in bases
    )


def _why_hits_stop(trigger: Trigger) -> Reason | None:
    if trigger.kind == "tbreak":
        return Reason("it ends at its first")
    name = next((action.name for action in trigger.actions if action.name != "print"), None)
    return Reason(f"the action {name} needs the thread", f"leave out {name}") if name else None


class TriggerState:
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
        # Counts in place of `reached`, if BPF conditions can see hits that we do not.
        self.counter: HitCounter | None = None
        # Why BPF cannot test its condition, and how many hits have stopped to find it false.
        self.obstacle: Reason | None = None
        self.false_stops = 0
        # Why each of its logged hits must stop.
        self.hit_stop = _why_hits_stop(trigger)
        # For a watch that its breakpoint places: how often that was, and how to take them all out.
        self.placements = 0
        self.on_disable: Callable[[], None] = lambda: None
        # For one that is placed where a function has returned.
        self.on_return: Callable[[Thread, Scope], None] = lambda thread, scope: None
        # The methods and the problems that the user has been told of.
        self.told: set[str] = set()

    def __str__(self) -> str:
        trigger = self.trigger
        return (
            f"{trigger.kind} {trigger.id} ({trigger.text})"
            if trigger.id
            else f"{trigger.kind} {trigger.text}"
        )

    @property
    def label(self) -> str:
        """That of its breakpoint."""
        trigger = self.trigger
        return (
            f"{trigger.kind} {trigger.id} ({trigger.text} at {trigger.site_text})"
            if trigger.site
            else str(self)
        )

    @property
    def ever_armed(self) -> bool:
        parts = [part for part in (self.request, self.breakpoint) if part]
        return not parts or any(part.ever_armed for part in parts)

    def viewpoint(self, program: Program, address: int) -> Viewpoint | None:
        """At one of the addresses of its breakpoint."""
        location = self.trigger.location
        return viewpoint_at(program, location, address) if location else None

    def specials(self, thread: Thread) -> dict[str, int]:
        return {"hits": self.reached, "pid": thread.process.pid, "tid": thread.tid}

    def count(self, copy: HitCopy | None) -> None:
        """Count a hit, unless a BPF condition has done so already."""
        number = copy.number if copy else 0
        self.reached = number or (self.counter.add() if self.counter else self.reached + 1)

    def is_news(self, problem: str) -> bool:
        """True the first time, for a problem that could otherwise fill the log."""
        is_news = problem not in self.told and len(self.told) < _MOST_PROBLEMS
        if is_news:
            self.told.add(problem)
        return is_news

    def complain(self, log: Log, thread: Thread, problem: str) -> None:
        """Tell of a problem with the values at this hit: a warning once, and then plain notes."""
        log.note(thread, f"{self}: {problem}", "warning" if self.is_news(problem) else "info")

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
        self, state: TriggerState, thread: Thread, scope: Scope, event: Event, pc: int | None = None
    ) -> None:
        self.state = state
        self.thread = thread
        self.scope = scope
        self.event = event
        self.pc = pc
        # For an execve: the stack that it has replaced.
        self.stack_at_entry: list[Frame] | None = None

    def log(self, log: Log) -> None:
        log.emit(self.event)

    def record(self) -> Event:
        return self.event

    def decoded(self, name: str) -> Value | None:
        """What `print` gives for this, if the record has it already."""
        return None
