"""The entry point: turn the outcome of a run, or a failure, into the way we exit."""

from __future__ import annotations

import gc
import os
import signal
import sys
from typing import NoReturn

from tracer.errors import BROKEN_PIPE_EXIT, UsageError

_PRINTING_FLAGS = ("help", "version", "include-dir", "completion", "json-schema")


def main(environment: list[bytes] | None = None) -> NoReturn:
    """`environment` is the command's, if that is not our own."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if os.getpid() == 1:
        _end_at_signals()
    _reserve_standard_descriptors()
    # Imports make many objects and no garbage.
    gc.disable()
    from tracer.cli.messages import report

    try:
        code = _run(sys.argv[1:], environment)
    except BrokenPipeError:
        code = BROKEN_PIPE_EXIT
    except Exception as error:
        code = report(error)
    if code < 0:
        _die_of(-code)
    os._exit(code if code >= 0 else 128 - code)


def _run(arguments: list[str], environment: list[bytes] | None = None) -> int:
    from tracer.cli.flags import split

    try:
        given, command = split(arguments)
        for name, value in given:
            if name in _PRINTING_FLAGS:
                from tracer.cli.about import PRINTERS

                with open(1, "w", closefd=False) as stdout:
                    stdout.write(PRINTERS[name](value or ""))
                return 0

        from tracer.cli.config import configure

        config = configure(given, command)
    except UsageError as error:
        raise error.shortened() from None

    from tracer.cli.messages import as_failure, report, say

    if config.snapshot:
        from tracer.snapshot.run import run_snapshot

        return run_snapshot(config, say, as_failure)
    from tracer.session.run import run

    return run(config, say, report, environment)


def _end_at_signals() -> None:
    """Process 1 never gets a signal that has its default action. Once traced, these are blocked."""
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: os._exit(128 + received))


def _reserve_standard_descriptors() -> None:
    """Keep our own files off a closed 0, 1 or 2. The command finds it closed again."""
    while (fd := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(fd)


def _die_of(number: int) -> None:
    import resource

    # The command has left its own core, if it was to leave one.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if number in signal.valid_signals() and number != signal.SIGKILL:
        signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, (number,))
    os.kill(os.getpid(), number)
