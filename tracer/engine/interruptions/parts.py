"""The rest of a call that has returned early, as further calls that would do it: its *parts*."""

import errno
from collections.abc import Callable, Generator
from typing import NamedTuple

MOST_SCRATCH = 96


class Part(NamedTuple):
    """One further call. `so_far` is the program's result if this part is never made."""

    name: str
    arguments: tuple[int, ...]
    so_far: int
    # What the part needs in the thread's memory, at the call's scratch address.
    scratch: bytes = b""


class Returned(NamedTuple):
    """How a part has ended. One that was woken before it did anything is just made again."""

    result: int
    was_woken: bool = False
    scratch: bytes = b""


# It gives each part, is told how that has returned, and at last returns the program's result.
Parts = Generator[Part, Returned, int]


class Rest(NamedTuple):
    parts: Parts
    seconds: float | None = None
    # Whether the timeout is for the whole call. Otherwise it begins anew with each part.
    is_timed_whole: bool = False
    # The error with which a part raises a signal that the whole call would not have.
    quiet_error: int = errno.EPIPE
    # Whether its parts only work, and wait for nobody.
    never_waits: bool = False


def counting(done: int, wanted: int, part: Callable[[int], Part]) -> Parts:
    """Make `part`, for the count so far, until that is `wanted` or a part adds nothing."""
    while done < wanted:
        result = (yield part(done)).result
        if result <= 0:
            break
        done += result
    return done


def repeating(part: Part, is_whole: Callable[[int], bool]) -> Parts:
    """For a call that has used nothing up: make it anew, until it ends without being woken."""
    while not is_whole(part.so_far):
        result, was_woken, _ = yield part
        part = part._replace(so_far=max(result, part.so_far))
        if result < 0 or not was_woken:
            break
    return part.so_far
