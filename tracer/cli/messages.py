"""What pytrace says on standard error."""

from __future__ import annotations

import os
from contextlib import suppress

from syscalls.quoting import inert
from tracer.errors import PytraceError

# Under the Python API, failures go here to become exceptions, and warnings are only events.
_failure_channel: int | None = None


def divert_failures(fd: int) -> None:
    global _failure_channel
    _failure_channel = fd


def say(line: str) -> None:
    if _failure_channel is None:
        with suppress(OSError):
            os.write(2, line.encode(errors="backslashreplace"))


def complain(message: str) -> None:
    if _failure_channel is not None:
        os.write(_failure_channel, inert(message).encode())
    say(inert(f"pytrace: {message}") + "\n")


def report(error: Exception) -> int:
    """Show a failure as one line, and give its exit code."""
    failure = as_failure(error)
    complain(str(failure))
    return failure.exit_code


def as_failure(error: Exception) -> PytraceError:
    if isinstance(error, PytraceError):
        return error
    import traceback

    if os.environ.get("PYTRACE_DEBUG"):
        say("".join(traceback.format_exception(error)))
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return PytraceError(
        f"internal error in {os.path.basename(frame.filename)}:{frame.lineno}: {error!r}; "
        "please report it, with the output under PYTRACE_DEBUG=1"
    )
