"""Pass each event on to the handlers that want it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from tracer.engine.listeners import Handler
from tracer.engine.tracees import SystemCall, Thread

# A program can make calls with any number, and each gets a name.
_MOST_NAMES = 2048
_HOOKS = [name for name in vars(Handler) if name[0] != "_" and name != "wants_call"]
CallHook = Callable[[Thread, SystemCall], None] | None


class Hooks(Handler):
    """All the handlers as one. A hook costs nothing for those that do not override it."""

    def __init__(self) -> None:
        self._handlers: list[Handler] = []
        # Goes up whenever a handler comes or goes.
        self.version = 0
        self._rebuild(_HOOKS)

    def add(self, handler: Handler) -> None:
        self._handlers = [*self._handlers, handler]
        self._rebuild(_overridden(handler))

    def remove(self, handler: Handler) -> None:
        self._handlers = [other for other in self._handlers if other is not handler]
        self._rebuild(_overridden(handler))

    def must_hear_of(self, name: str) -> bool:
        """Whether a handler that takes no captured calls has asked for this one by name."""
        return any(
            handler.needs_call(name)
            or (type(handler).wants_call is not Handler.wants_call and handler.wants_call(name))
            for handler in self._handlers
            if type(handler).calls_captured is Handler.calls_captured
        )

    def _rebuild(self, hooks: list[str]) -> None:
        self.version += 1
        self.at_entry = _CallHooks(self._handlers, "call_entered", "before_call")
        self.at_exit = _CallHooks(self._handlers, "call_exited")
        for name in hooks:
            setattr(self, name, _joined(self._handlers, name) or _in_turn([]))


class _CallHooks(dict[str, CallHook]):
    """Call name -> one hook for all the handlers that want that call, made on first use."""

    def __init__(self, handlers: list[Handler], *hooks: str) -> None:
        self._handlers = handlers
        self._hooks = hooks

    def __missing__(self, name: str) -> CallHook:
        hook = _joined([h for h in self._handlers if h.wants_call(name)], *self._hooks)
        if len(self) < _MOST_NAMES:
            self[name] = hook
        return hook


def _overridden(handler: Handler) -> list[str]:
    return [name for name in _HOOKS if getattr(type(handler), name) is not getattr(Handler, name)]


def _joined(handlers: list[Handler], *names: str) -> Callable[..., Any] | None:
    methods: list[Callable[..., Any]] = [
        getattr(handler, name)
        for name in names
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
                # The thread has been killed, but the next handler may still have a record to log.
                continue
            except Exception as error:
                # The other handlers must still hear of the event, or they could not clean up.
                failure = failure or error
        if failure:
            raise failure
        return answer

    return call_each
