"""What a call needs of closed pages: nothing, copies of some buffers, or the pages themselves."""

from __future__ import annotations

from collections.abc import Sequence
from resource import RLIMIT_DATA
from typing import NamedTuple

from syscalls import effects, facts
from syscalls.abi import Abi
from syscalls.buffers import Role
from syscalls.effects import Use
from syscalls.facts import calls_with, calls_with_any
from syscalls.subcalls import with_multiplexers
from tracer.engine.tracees import Thread
from tracer.watch.pages.openings import Opening
from tracer.watch.pages.runs import EVERYTHING, Range, Run, overlapping, pages_of

_ADDING_OBSTACLES = calls_with_any(facts.ASYNC_IO, facts.CAN_INSTALL_FILTER)
_MAPPING_CALLS = with_multiplexers(calls_with_any(facts.MAPS, facts.UNMAPS))
# PR_SET_SECCOMP, PR_SET_SYSCALL_USER_DISPATCH and PR_SET_MDWE.
_SANDBOXING_OPTIONS = (22, 59, 65)
LIMIT_CALLS = facts.by_call(facts.ResourceLimit)
_CLONE_VM, _CLONE_THREAD = 0x100, 0x10000
_MOST_DESCRIPTORS = 1 << 20
_MOVABLE = (Role.DATA, Role.PAYLOAD)


class Needs(NamedTuple):
    """`blocked` has the indexes of the uses that a closed page would make fail."""

    uses: list[Use]
    blocked: list[int]
    opening: Opening
    is_movable: bool


class Request(NamedTuple):
    abi: Abi
    name: str
    arguments: Sequence[int]


def needs_of(
    thread: Thread, call: Request, runs: list[Run], watched: list[Range], has_data_limit: bool
) -> Needs | None:
    """None if the call can run with `runs` closed. Not all `watched` pages need to be closed."""
    uses = _uses(thread, call)
    # Our mprotect splits mappings, and mremap takes only whole ones, so all of it is undone.
    if _rearranges(call, runs, has_data_limit) or _remaps(call, uses, watched):
        return all_pages(call, uses, rearranges=True)
    if uses is None or _needs_all_memory(thread, call, runs, has_data_limit):
        return all_pages(call, uses, rearranges=False)
    blocked = [index for index, use in enumerate(uses) if _is_blocked(use, runs)]
    if not blocked:
        return None
    roles = {uses[index].role for index in blocked}
    pages = [pages_of(uses[index].start, uses[index].end) for index in blocked]
    opening = Opening(call.name, pages, until_asleep=roles == {Role.FUTEX_KEY})
    return Needs(uses, blocked, opening, roles.issubset(_MOVABLE))


def all_pages(call: Request, uses: list[Use] | None, rearranges: bool) -> Needs:
    opening = Opening(call.name, [EVERYTHING])
    opening.rearranges = rearranges
    return Needs(uses or [], [], opening, False)


def _uses(thread: Thread, call: Request) -> list[Use] | None:
    abi, name, raw = call
    if name == "rseq":
        return [Use(raw[0], raw[0] + raw[1], True, Role.MAPPING)]
    if name != "restart_syscall":
        return effects.uses(abi, name, raw, thread.space.read)
    # The registers still hold the arguments of the call that it resumes.
    resumed = thread.interrupted_name
    if resumed and resumed != name and resumed in calls_with(facts.RESUMES_UNLESS_HANDLED):
        listed = effects.uses(abi, resumed, raw, thread.space.read) or []
        return [u if u.role is Role.FUTEX_KEY else u._replace(role=Role.PINNED) for u in listed]
    descriptors = raw[1] if raw[1] < _MOST_DESCRIPTORS else 0
    sizes = {0: max(8 * descriptors, 4), 1: 16, 3: 16}
    return [Use(raw[index], raw[index] + size, True) for index, size in sizes.items()]


def _is_blocked(use: Use, runs: list[Run]) -> bool:
    # The key of a futex in shared memory can be found with read access alone.
    return any(
        run.refuses(use.written and not (use.role is Role.FUTEX_KEY and run.mapping.shared))
        for run in overlapping(runs, use.start, use.end)
    )


def _remaps(call: Request, uses: list[Use] | None, watched: list[Range]) -> bool:
    if uses is None:
        # Its range is not among its arguments, as with shmdt or the old mmap of i386.
        return call.name in _MAPPING_CALLS
    return any(
        use.start < end and start < use.end
        for use in uses
        if use.role is Role.MAPPING
        for start, end in watched
    )


def _rearranges(call: Request, runs: list[Run], has_data_limit: bool) -> bool:
    """Whether the mappings or the obstacles may be others after it."""
    _, name, raw = call
    if name == "prctl":
        return raw[0] & 0xFFFFFFFF in _SANDBOXING_OPTIONS
    if limit := LIMIT_CALLS.get(name):
        sets = limit.new_value is not None and raw[limit.new_value]
        return bool(sets or has_data_limit) and raw[limit.resource] & 0xFFFFFFFF == RLIMIT_DATA
    if name == "brk":
        return any(run.mapping.path == "[heap]" and 0 < raw[0] < run.end for run in runs)
    return name in _ADDING_OBSTACLES


def _needs_all_memory(thread: Thread, call: Request, runs: list[Run], has_data_limit: bool) -> bool:
    """Whether it passes the memory or its limit on, or has the kernel store for a dying thread."""
    _, name, raw = call
    if name in calls_with(facts.TAKES_CLONE_FLAGS):
        flags = effects.clone_flags(name, raw, thread.space.read)
        return not flags & _CLONE_VM or (has_data_limit and not flags & _CLONE_THREAD)
    if name in calls_with(facts.Executes):
        return has_data_limit or any(run.mapping.shared for run in runs)
    if name == "exit_group":
        return any(other.process is not thread.process for other in thread.space.threads.values())
    return name in ("fork", "exit") or (name == "vfork" and has_data_limit)
