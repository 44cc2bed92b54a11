"""The one interface through which logging, watches and breakpoints hear of stops."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tracer.arch.base import Step
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.linux.signals import SignalInfo


class Handler:
    """Override what you need. The thread is stopped, unless a method says otherwise."""

    def wants_call(self, name: str) -> bool:
        """Whether `call_entered` and `call_exited` are of any use for calls of this name."""
        return True

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """The child exists, but may not have stopped yet."""

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        """A fork. `thread_started` follows for the copy's only thread."""

    def thread_left(self, thread: Thread) -> None:
        """It is leaving its address space: by exec, by its end, or because we let it go."""

    def space_ended(self, space: AddressSpace) -> None:
        """Its last thread is gone."""

    def thread_started(self, thread: Thread) -> None:
        """Its first stop: a new thread has run no instruction yet."""

    def executed(self, thread: Thread, former_tid: int) -> None:
        """Inside a successful exec; the thread has its new address space."""

    def program_started(self, thread: Thread, attached: bool) -> None:
        """Before a new program's first instruction, or on attaching to a running one."""

    def call_entered(self, thread: Thread, call: SystemCall) -> None: ...

    def call_exited(self, thread: Thread, call: SystemCall) -> None: ...

    def call_suspended(self, thread: Thread, call: SystemCall) -> None:
        """Our interrupt has taken the thread out of the call, for now."""

    def call_resumed(self, thread: Thread, call: SystemCall) -> None:
        """At the entry of its restart."""

    def call_abandoned(self, thread: Thread, call: SystemCall) -> None:
        """We will not see it return. The thread may be gone."""

    def claim_fault(self, thread: Thread, info: SignalInfo) -> Callable[[], object] | None:
        """If we caused this SIGSEGV, what to do about it."""
        return None

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        """One of the program's own signals, in `thread.signal`, is about to be delivered."""

    def before_signal_frame(self, thread: Thread) -> None:
        """In an instrumented space, the kernel may now write a signal frame."""

    def after_signal_frame(self, thread: Thread) -> None: ...

    def group_stopped(self, thread: Thread, signal: int) -> None: ...

    def before_running(self, thread: Thread) -> None:
        """In an instrumented space, it is about to run its own code. It can take injected calls."""

    def before_step(self, thread: Thread, step: Step) -> None:
        """The thread is about to run one step with its watch registers off."""

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None: ...

    def busy(self, thread: Thread) -> None:
        """It has made a good many stops since the last time."""

    def thread_exiting(self, thread: Thread) -> None:
        """Its last stop; its memory is still there. A killed thread may skip this."""

    def thread_ended(self, thread: Thread, status: int) -> None:
        """It is gone."""

    def releasing(self, thread: Thread) -> None:
        """Its address space is about to run without us: undo what was done to it."""

    def detached(self, thread: Thread) -> None:
        """It is no longer traced."""

    def idle(self) -> None:
        """Every stop so far is handled. Called only while the clock has sources."""

    def tick(self) -> None:
        """Some milliseconds have passed. No thread need be stopped."""


_MOST_NAMES = 2048
_HOOKS = [name for name in vars(Handler) if name[0] != "_" and name != "wants_call"]
CallHook = Callable[[Thread, SystemCall], None] | None


class Hooks(Handler):
    """All the handlers as one. A hook costs nothing for those that do not override it."""

    def __init__(self) -> None:
        self._handlers: list[Handler] = []
        # For each native call number seen so far: its name, and its two hooks.
        self.routes: dict[int, tuple[str, CallHook, CallHook]] = {}
        self._call_hooks: dict[str, tuple[CallHook, CallHook]] = {}
        self._rebuild()

    def add(self, handler: Handler) -> None:
        self._handlers.append(handler)
        self._rebuild()

    def remove(self, handler: Handler) -> None:
        self._handlers = [other for other in self._handlers if other is not handler]
        self._rebuild()

    def _rebuild(self) -> None:
        self.routes.clear()
        self._call_hooks.clear()
        for name in _HOOKS:
            setattr(self, name, _joined(self._handlers, name) or _in_turn([]))

    def for_call(self, name: str) -> tuple[CallHook, CallHook]:
        hooks = self._call_hooks.get(name)
        if hooks is None:
            handlers = [handler for handler in self._handlers if handler.wants_call(name)]
            hooks = _joined(handlers, "call_entered"), _joined(handlers, "call_exited")
            if len(self._call_hooks) < _MOST_NAMES:
                self._call_hooks[name] = hooks
        return hooks


def _joined(handlers: list[Handler], name: str) -> Callable[..., Any] | None:
    methods: list[Callable[..., Any]] = [
        getattr(handler, name)
        for handler in handlers
        if getattr(type(handler), name) is not getattr(Handler, name)
    ]
    return _in_turn(methods) if len(methods) > 1 else next(iter(methods), None)


def _in_turn(methods: list[Callable[..., Any]]) -> Callable[..., Any]:
    def call_each(*arguments: object) -> Any:
        answer, failure = None, None
        for method in methods:
            try:
                answer = method(*arguments) or answer
            except ProcessLookupError:
                # The thread was killed under one handler; the next may still have its record.
                continue
            except Exception as error:
                # The others must keep in step, to be able to undo their work.
                failure = failure or error
        if failure:
            raise failure
        return answer

    return call_each
