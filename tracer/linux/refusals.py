"""Why ptrace was denied, and what to do about it. The kernel says EPERM for nearly every cause."""

from __future__ import annotations

import errno
import os
from contextlib import suppress

from tracer.linux import proc_mount, procfs, ptrace, tasks

_CAP_SYS_PTRACE = 19
# The kernel gives its first namespaces these inode numbers.
_FIRST_NAMESPACES = {"pid": b"pid:[4026531836]", "user": b"user:[4026531837]"}
_GET_CAPABILITY = "run as root, in a container with --cap-add=SYS_PTRACE"


def absence(pid: int) -> str:
    """Say why a process has no thread to seize."""
    if tasks.exists(pid):
        return f"process {pid} has ended, and is a zombie (no such process); check its id"
    where, remedy = "", "check its id"
    if _is_nested("pid"):
        where = " in pytrace's pid namespace"
        remedy = "give its id in this one, or run pytrace in the process's own or above it"
    if proc_mount.depth():
        remedy = f"ps and /proc show the ids of an outer one, so {remedy}"
    return f"process {pid} does not exist{where} (no such process); {remedy}"


def refusal(tid: int, error: OSError) -> str:
    """Say why PTRACE_SEIZE failed. Causes are tried in about the order in which the kernel does."""
    if not ptrace.is_callable():
        return (
            f"a seccomp filter denies pytrace the ptrace call ({error.strerror}); "
            "allow it in the profile of the container or sandbox"
        )
    if procfs.is_kernel_thread(tid):
        return "it is a kernel thread, which cannot be traced"
    status = procfs.status(tid)
    if tracer := int(status.get("TracerPid", 0)):
        name = procfs.command(tracer) or "unknown"
        return f"it is already traced by process {tracer} ({name}); detach that tracer first"
    if error.errno == errno.EPERM and not tasks.memory_error(tid):
        # We may read its memory, which takes the same permission. Only the last check is left.
        return (
            "it is already traced, by a process that pytrace cannot see from this pid namespace; "
            "detach that tracer first"
        )
    return (
        _by_credentials(tid, status)
        or _by_yama(tid)
        or f"a security module such as Yama, Landlock, AppArmor or SELinux denies it "
        f"({error.strerror}); run pytrace outside its sandbox, or allow ptrace in its policy"
    )


def _by_credentials(tid: int, status: dict[str, str]) -> str | None:
    if not status:
        # A command that we have just forked has our own credentials.
        if proc_mount.problem():
            return None
        return (
            "permission denied, and /proc hides it (hidepid), as it belongs to another user or "
            f"is non-dumpable; run as that user, or {_GET_CAPABILITY}"
        )
    if _is_nested("user") and procfs.link(tid, "ns/user") is None and _has_other_ids(tid):
        return "it is outside pytrace's user namespace; run pytrace outside that too"
    if procfs.has_capability(_CAP_SYS_PTRACE):
        return None
    lacking = "pytrace lacks CAP_SYS_PTRACE"
    for key, own, noun in (("Uid", os.getuid(), "user"), ("Gid", os.getgid(), "group")):
        if others := set(map(int, status[key].split()[:3])) - {own}:
            return (
                f"permission denied, as it belongs to {noun} {min(others)} and {lacking}; "
                f"run as that {noun}, or {_GET_CAPABILITY}"
            )
    if int(status["CapPrm"], 16) & ~int(procfs.status("self")["CapPrm"], 16):
        return f"it has capabilities that pytrace has not, and {lacking}; {_GET_CAPABILITY}"
    if _is_non_dumpable(tid):
        return f"permission denied, as it is non-dumpable and {lacking}; {_GET_CAPABILITY}"
    return None


def _has_other_ids(tid: int) -> bool:
    return procfs.read(tid, "uid_map") != procfs.read("self", "uid_map")


def _is_non_dumpable(tid: int) -> bool:
    """Whether it is non-dumpable: its /proc files are root's, or for root its links are closed."""
    with suppress(OSError):
        if os.geteuid():
            return os.stat(procfs.path(tid, "status")).st_uid != os.geteuid()
    return procfs.link(tid, "exe") is None


def _by_yama(tid: int) -> str | None:
    scope = procfs.read("sys", "kernel/yama/ptrace_scope").strip()
    if scope == b"3":
        return "Yama forbids all tracing (kernel.yama.ptrace_scope is 3); only a reboot resets it"
    is_child = int(procfs.status(tid).get("PPid", 0)) == os.getpid()
    is_restricted = scope == b"2" or (scope == b"1" and not is_child)
    if is_restricted and not procfs.has_capability(_CAP_SYS_PTRACE):
        return (
            f"Yama forbids it (kernel.yama.ptrace_scope is {scope.decode()}); "
            f"{_GET_CAPABILITY}, or `sudo sysctl kernel.yama.ptrace_scope=0`"
        )
    return None


def _is_nested(kind: str) -> bool:
    return procfs.link("self", f"ns/{kind}") not in (None, _FIRST_NAMESPACES[kind])
