"""pytrace: system calls, signals and changes of variables, on one timeline.

with tracer.trace(["./app"], syscalls="write", watch=["gCount"]) as events:
    for event in events:
        if isinstance(event, tracer.WatchEvent):
            print(event.old, event.new)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tracer.version import VERSION

if TYPE_CHECKING:
    from tracer.api import Trace, attach, read_log, take_snapshot, trace
    from tracer.errors import CannotExecuteError, CommandNotFoundError, PytraceError, UsageError
    from tracer.events import (
        AttachEvent,
        BreakEvent,
        DeadlockEvent,
        DetachEvent,
        Event,
        ExecEvent,
        ExitEvent,
        Frame,
        FunctionEvent,
        NoteEvent,
        SignalEvent,
        SpawnEvent,
        StartEvent,
        StopEvent,
        SummaryEvent,
        SyscallEvent,
        ThreadEvent,
        WatchEvent,
    )
    from tracer.logfile import LogError

__version__ = VERSION
__all__ = [
    "AttachEvent",
    "BreakEvent",
    "CannotExecuteError",
    "CommandNotFoundError",
    "DeadlockEvent",
    "DetachEvent",
    "Event",
    "ExecEvent",
    "ExitEvent",
    "Frame",
    "FunctionEvent",
    "LogError",
    "NoteEvent",
    "PytraceError",
    "SignalEvent",
    "SpawnEvent",
    "StartEvent",
    "StopEvent",
    "SummaryEvent",
    "SyscallEvent",
    "ThreadEvent",
    "Trace",
    "UsageError",
    "WatchEvent",
    "attach",
    "read_log",
    "take_snapshot",
    "trace",
]


def __getattr__(name: str) -> object:
    """The names load on first use, because the command imports this package too."""
    if name not in __all__:
        raise AttributeError(f"module 'tracer' has no attribute {name!r}")
    modules = (import_module(f"tracer.{home}") for home in ("errors", "events", "logfile", "api"))
    return next(getattr(module, name) for module in modules if hasattr(module, name))
