"""Pass each event on to the listeners that want it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from msgspec import Struct

from tracer.engine import listeners
from tracer.engine.core.threads import AddressSpace, SystemCall, Thread
from tracer.engine.listeners import Interest, Listener, Need, RunListener, StepListener
from tracer.engine.tracees import ProtectedPages

# The engine's own listeners get its own classes.
ThreadListener = listeners.ThreadListener[Thread, AddressSpace]
CallListener = listeners.CallListener[Thread, SystemCall]
SignalListener = listeners.SignalListener[Thread]
CallHook = Callable[[Thread, SystemCall], None] | None
# A program can make calls with any number, and each gets a name.
_MOST_NAMES = 2048
_Listed = dict[Listener, set[str]]
_REQUIRING = (Need.COPY, Need.TESTED, Need.STOP)
_BY_COPY = (Need.IF_OBSERVED, Need.COPY)


class ChangeListener(Listener):
    """Hears of each change to a tracee before it is made."""

    def placing_trap(self, space: AddressSpace, address: int, original: bytes) -> None: ...

    def protecting(self, space: AddressSpace, pages: Sequence[ProtectedPages]) -> None: ...

    def replacing_arguments(self, thread: Thread, call: SystemCall, by: Mapping[int, int]) -> None:
        """The kernel is about to be given these in place of the program's own."""


class BpfListener(Listener):
    """What the lower packages ask of the BPF programs. Nobody listens unless those are loaded."""

    def report_calls(self, threads: Iterable[Thread]) -> None:
        """For running threads: report the entry of each call that only BPF has seen."""

    def report_captured(self) -> None:
        """Report the calls and hits that were captured."""

    def catch_up(self) -> None:
        """Report the calls that were captured, and the entries of wanted ones under way."""

    def interests_changed(self) -> None: ...

    def code_changed(self, thread: Thread) -> None: ...


class Audience(Struct, frozen=True):
    """The listeners of the calls of one name, joined into one function for each event."""

    interests: list[Interest]
    entered: CallHook
    exited: CallHook
    capture_entered: CallHook
    capture_exited: CallHook
    # Whether just one listener hears of captured calls.
    has_one_reader: bool
    # Whether some listener must hear of every such call.
    is_required: bool


class Hooks(
    RunListener,
    ThreadListener,
    CallListener,
    SignalListener,
    StepListener,
    ChangeListener,
    BpfListener,
):
    """All the listeners as one. A method costs nothing for those that do not override it."""

    def __init__(self) -> None:
        # Each with the methods that it overrides.
        self._listeners: _Listed = {}
        self.audiences = _Audiences({})

    def add(self, listener: Listener) -> None:
        self._replace({**self._listeners, listener: _overridden(listener)}, listener)

    def remove(self, listener: Listener) -> None:
        others = {other: own for other, own in self._listeners.items() if other is not listener}
        self._replace(others, listener)

    def change_interests(self, listener: CallListener, interests: Sequence[Interest]) -> None:
        self.catch_up()
        listener.interests = interests
        self._replace(self._listeners, listener)

    def _replace(self, listed: _Listed, changed: Listener) -> None:
        self._listeners = listed
        for name in _overridden(changed):
            setattr(self, name, _joined(listed, name) or _in_turn([]))
        if isinstance(changed, listeners.CallListener):
            self.audiences = _Audiences(listed)
            self.interests_changed()


_MEMBERS = {name for kind in Hooks.__bases__ for name in vars(kind) if name[0] != "_"}
_METHODS = _MEMBERS - {"interests"}


class _Audiences(dict[str, Audience]):
    """Each call's `Audience`, by its name. It is worked out on first use."""

    def __init__(self, listed: _Listed) -> None:
        self._listed = listed
        self._listeners = [each for each in listed if isinstance(each, listeners.CallListener)]
        # The names of the calls that must be observed, and whether only if their test holds.
        self.required = [
            (interest.names, interest.need is Need.TESTED)
            for listener in self._listeners
            for interest in listener.interests
            if interest.need in _REQUIRING
        ]

    def requires(self, name: str) -> bool:
        return any(names is None or name in names for names, _ in self.required)

    def requires_each(self, name: str) -> bool:
        return any(names is None or name in names for names, tested in self.required if not tested)

    def __missing__(self, name: str) -> Audience:
        found = [
            (listener, interest)
            for listener in self._listeners
            for interest in listener.interests
            if interest.names is None or name in interest.names
        ]
        at_stops: _Listed = {listener: self._listed[listener] for listener, _ in found}
        of_copies: _Listed = {each: self._listed[each] for each, i in found if i.need in _BY_COPY}
        audience = Audience(
            [interest for _, interest in found],
            _joined(at_stops, "call_entered", "before_call"),
            _joined(at_stops, "call_exited"),
            _joined(of_copies, "call_entered"),
            _joined(of_copies, "call_exited"),
            len(of_copies) == 1,
            any(interest.need in _REQUIRING for _, interest in found),
        )
        if len(self) < _MOST_NAMES:
            self[name] = audience
        return audience


def _overridden(listener: Listener) -> set[str]:
    bases = (base for base in type(listener).__mro__ if base not in Hooks.__mro__)
    return {name for base in bases for name in vars(base).keys() & _METHODS}


def _joined(listed: _Listed, *names: str) -> Callable[..., Any] | None:
    methods = [getattr(each, n) for n in names for each, own in listed.items() if n in own]
    return _in_turn(methods) if len(methods) > 1 else next(iter(methods), None)


def _in_turn(methods: list[Callable[..., Any]]) -> Callable[..., Any]:
    def call_each(*arguments: object) -> Any:
        answer, failure = None, None
        for method in methods:
            try:
                answer = method(*arguments) or answer
            except ProcessLookupError:
                # The thread has been killed, but the next listener may still have a record to log.
                continue
            except Exception as error:
                # The other listeners must still hear of the event, or they could not clean up.
                failure = failure or error
        if failure:
            raise failure
        return answer

    return call_each
