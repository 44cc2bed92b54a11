"""What `--namespace`, `--kvm` and `--secontext` add to a call, from outside its arguments."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from syscalls import facts
from syscalls.call import PID_DETAILS, Call
from syscalls.facts import calls_with
from syscalls.quoting import inert
from syscalls.scalars import AT_FDCWD, enum, hex_number, number
from syscalls.shared import kvm_run_tables
from syscalls.values import Descriptor, Explained, Framed, Path, Shown, Value
from tracer.engine.tracees import Thread
from tracer.events import CallExtras, LiveCall
from tracer.linux import procfs
from tracer.linux.libc import libc


class Remark:
    """A call that has one has its `extras`."""

    def entered(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None: ...

    def exited(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None: ...


class NewNamespaces(Remark):
    _KINDS = ("cgroup", "ipc", "mnt", "net", "pid", "time", "uts", "user")

    def __init__(self) -> None:
        self._before: dict[Thread, dict[str, bytes | None]] = {}

    def _of(self, tid: int, suffix: str = "") -> dict[str, bytes | None]:
        return {kind: procfs.link(tid, f"ns/{kind}{suffix}") for kind in self._KINDS}

    def _with_children(self, tid: int) -> dict[str, bytes | None]:
        """A new pid or time namespace is only for the children."""
        later = self._of(tid, "_for_children")
        return {kind: later[kind] or own for kind, own in self._of(tid).items()}

    def entered(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None:
        if live.name in calls_with(facts.ENTERS_NAMESPACES):
            self._before[thread] = self._with_children(thread.tid)

    def exited(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None:
        before = self._before.pop(thread, None)
        if before is None or live.result is None:
            return
        if live.name in calls_with(facts.CREATES_TASK):
            child = thread.describe_pid(call.result, "tid", PID_DETAILS["pidns"])[1] or call.result
            after = self._of(child)
        else:
            after = self._with_children(thread.tid)
        if new := [link.decode() for kind, link in after.items() if link and link != before[kind]]:
            live.result = Explained(live.result, Shown(", ".join(new), {"namespaces": new}))


class VirtualCpus(Remark):
    """Why KVM_RUN has returned. With `is_whole`, also the state before and after it."""

    _reason = staticmethod(enum(kvm_run_tables.EXIT_REASONS, "KVM_EXIT_???"))
    _NUMBERS = ("request_interrupt_window", "ready_for_interrupt_injection", "if_flag")

    def __init__(self, is_whole: bool) -> None:
        self._is_whole = is_whole

    def _state(self, thread: Thread, live: LiveCall, call: Call) -> tuple[str, bytes] | None:
        """The CPU's number, and the struct kvm_run that the program has mapped for it."""
        request = call.abi.constants(kvm_run_tables.REQUESTS)["KVM_RUN"]
        if live.name != "ioctl" or call.raw[1] & 0xFFFFFFFF != request:
            return None
        name = os.fsdecode(thread.describe_fd(call.raw[0] & 0xFFFFFFFF, 1) or b"")
        for mapping in procfs.shared_mappings(thread.tid):
            if mapping.path == name and "kvm-vcpu:" in name and not mapping.offset:
                size = call.abi.layout(kvm_run_tables.kvm_run).size
                cpu = name.partition("kvm-vcpu:")[2].split(" ")[0]
                return inert(cpu), thread.read(mapping.start, size)
        return None

    def _describe(
        self, state: tuple[str, bytes], mark: str, call: Call, extras: CallExtras
    ) -> None:
        run = call.abi.layout(kvm_run_tables.kvm_run).unpack(state[1])
        members: dict[str, Value] = {name: number(run[name], call) for name in self._NUMBERS}
        members["exit_reason"] = self._reason(run["exit_reason"], call)
        members |= {name: hex_number(run[name], call) for name in ("flags", "cr8", "apic_base")}
        part = str(members["exit_reason"]).removeprefix("KVM_EXIT_").lower() + "."
        for name, value in run.items() if mark == ">" else ():
            if name.startswith(part) and isinstance(value, int):
                members[name] = hex_number(value, call)
        listed = ", ".join(f"{name}={value}" for name, value in members.items())
        extras.remarks = [*(extras.remarks or ()), f"VCPU:{state[0]}{mark} {{{listed}}}"]

    def entered(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None:
        if self._is_whole and (state := self._state(thread, live, call)):
            self._describe(state, "<", call, extras)

    def exited(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None:
        if live.result is not None and (state := self._state(thread, live, call)):
            reason = call.abi.layout(kvm_run_tables.kvm_run).member(state[1], "exit_reason")
            live.result = Explained(live.result, self._reason(reason, call))
            if self._is_whole:
                self._describe(state, ">", call, extras)


class SecurityContexts(Remark):
    """The SELinux type, or with `is_full` the whole context, of the thread and of each file."""

    def __init__(self, is_full: bool, shows_mismatches: bool) -> None:
        self._is_full = is_full
        self._shows_mismatches = shows_mismatches

    def _shortened(self, context: bytes) -> str | None:
        parts = inert(context.rstrip(b"\0\n").decode(errors="replace")).split(":")
        return None if len(parts) < 3 else ":".join(parts) if self._is_full else parts[2]

    def _of_file(self, path: bytes) -> str | None:
        with suppress(OSError, ValueError):
            actual = self._shortened(os.getxattr(path, "security.selinux"))
            wanted = self._shows_mismatches and _expected_context(path)
            expected = self._shortened(wanted) if wanted else actual
            return actual if expected == actual else f"{actual}!!{expected}"
        return None

    def _labelled(self, thread: Thread, values: list[Value]) -> Iterator[tuple[int, str | None]]:
        own, folder = procfs.path(thread.tid, "").encode(), b"cwd/"
        for index, value in enumerate(values):
            if isinstance(value, Descriptor) and value.number != AT_FDCWD:
                folder = b"fd/%d/" % value.number
                yield index, self._of_file(own + folder[:-1])
            elif isinstance(value, Path) and value.content:
                base = b"root" if value.content.startswith(b"/") else folder
                yield index, self._of_file(own + base + value.content)
                folder = b"cwd/"

    def entered(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None:
        own = self._shortened(procfs.read(thread.tid, "attr/current"))
        contexts = extras.contexts = {"thread": own} if own else {}
        for index, context in list(self._labelled(thread, live.values)):
            if context:
                contexts[live.names[index]] = context
                live.values[index] = Framed("", live.values[index], f" [{context}]")

    def exited(self, thread: Thread, live: LiveCall, call: Call, extras: CallExtras) -> None:
        for _, context in self._labelled(thread, [live.result] if live.result is not None else []):
            if context and live.result is not None and extras.contexts is not None:
                extras.contexts["ret"] = context
                live.result = Framed("", live.result, f" [{context}]")


@cache
def _libselinux() -> ctypes.CDLL | None:
    with suppress(OSError):
        return ctypes.CDLL("libselinux.so.1")
    return None


def _expected_context(path: bytes) -> bytes | None:
    """What the policy would give the file. None without libselinux, or without a policy."""
    library, context = _libselinux(), ctypes.c_char_p()
    if library is None:
        return None
    if library.matchpathcon(os.path.realpath(path), os.stat(path).st_mode, ctypes.byref(context)):
        return None
    found = context.value
    libc.free(context)
    return found
