"""The children and further descendants of a process, as /proc has them now."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable

from tracer.linux import proc_mount, procfs

_MOST_READINGS = 8


def listed_below(pids: Iterable[int]) -> list[int]:
    """Their descendants, zombies too, each after its parent.

    Those given are left out, and so are pytrace and what it has started.
    """
    children_of = _children if _has_lists_of_children() else _children_by_scan()
    found = list(dict.fromkeys(pids))
    given, seen = len(found), {*found, *own_processes()}
    for parent in found:
        fresh = sorted(children_of(parent) - seen)
        seen.update(fresh)
        found += fresh
    return found[given:]


def is_alive(pid: int) -> bool:
    """A process whose leader is a zombie can have other threads."""
    return procfs.state(procfs.live_thread(pid)) not in "ZX"


def own_processes() -> list[int]:
    """This one, and its parent if that is the front, which has forked it and not called execve."""
    parent = os.getppid()
    is_front = parent and procfs.read(parent, "cmdline") == procfs.read("self", "cmdline")
    return [os.getpid(), parent] if is_front else [os.getpid()]


def own_ancestors() -> list[int]:
    found = [os.getpid()]
    while (parent := int(procfs.status(found[-1]).get("PPid", 0))) and parent not in found:
        found.append(parent)
    return found[1:]


def leader_of(tid: int) -> int:
    return int(procfs.status(tid).get("Tgid", tid))


def _has_lists_of_children() -> bool:
    """They need CONFIG_PROC_CHILDREN."""
    return os.path.exists(procfs.path("thread-self", "children"))


def _children(pid: int) -> set[int]:
    """A list can skip a child if another leaves it meanwhile, so it is read until none has."""
    found = earlier = _listed_children(pid)
    for _ in range(_MOST_READINGS):
        listed = _listed_children(pid)
        found = found | listed
        if earlier <= listed:
            break
        earlier = listed
    return {proc_mount.own_id(child) for _, child in found} - {0}


def _listed_children(pid: int) -> set[tuple[int, int]]:
    """Each thread has its own, and hands them to another when it ends."""
    return {
        (tid, int(child))
        for tid in procfs.thread_ids(pid)
        for child in procfs.read_for_thread(tid, "children").split()
    }


def _children_by_scan() -> Callable[[int], set[int]]:
    by_parent: dict[int, set[int]] = {}
    for pid in procfs.process_ids():
        by_parent.setdefault(int(procfs.status(pid).get("PPid", 0)), set()).add(pid)
    return lambda parent: by_parent.get(parent, set())
