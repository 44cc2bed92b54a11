"""Failures that end in one line for the user, each with its exit code."""

BROKEN_PIPE_EXIT = 141


class PytraceError(Exception):
    """pytrace cannot do what was asked. The message names the cause and the remedy."""

    exit_code = 125


class UsageError(PytraceError):
    exit_code = 2


class CannotExecuteError(PytraceError):
    exit_code = 126


class CommandNotFoundError(PytraceError):
    exit_code = 127
