"""Whether we have run out of descriptors. Readers of /proc take any failure for a dead thread."""

import errno
import resource
from contextlib import suppress

_errors: set[int | None] = set()


def note(error: OSError) -> None:
    _errors.add(error.errno)


def was_met() -> bool:
    return errno.EMFILE in _errors or errno.ENFILE in _errors


def raise_limit() -> None:
    with suppress(ValueError, OSError):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
