"""Flags -> the configuration of one run. Everything is checked here, before anything starts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from syscalls.call import ABBREV, FD_DETAILS, PID_DETAILS, RAW, VERBOSE, Options
from syscalls.quoting import HEX_ALWAYS, HEX_IF_BINARY, HEX_NEVER, HEX_OCTETS
from tracer.arch import native
from tracer.cli.flags import ENGINES, FLAGS, QUALIFIERS, Given
from tracer.cli.given import Flags
from tracer.cli.style import quiet_about, text_style
from tracer.errors import UsageError
from tracer.recording import selection
from tracer.recording.choices import CallChoices
from tracer.recording.selection import INT_MAX, Selection, whole_number
from tracer.session.config import Config

if TYPE_CHECKING:
    from tracer.recording.tampering import Rule
    from tracer.triggers.grammar import Trigger

TRIGGER_FLAGS = (
    "watch",
    "rwatch",
    "awatch",
    "break",
    "hbreak",
    "tbreak",
    "func",
    "on-signal",
    "on-syscall",
)
MAX_STRING_LIMIT = 16 << 20
_LARGEST_RING = 10_000_000
_HEX_LEVELS = {
    "none": HEX_NEVER,
    "non-ascii": HEX_IF_BINARY,
    "non-ascii-chars": HEX_OCTETS,
    "all": HEX_ALWAYS,
}
_CONSTANT_STYLES = {"abbrev": ABBREV, "raw": RAW, "verbose": VERBOSE}
_DAEMON_LEVELS = {"grandchild": 1, "pgroup": 2, "pgrp": 2, "session": 3}
_INTERRUPTIBLE = ("anywhere", "waiting", "never", "never_tstp")
_FOR_SNAPSHOTS = (
    *("snapshot", "attach", "tree", "json", "output", "output-append-mode", "color", "quiet"),
    *("string-limit", "no-abbrev", "strings-in-hex", "const-print-style", "decode-fds"),
    *("decode-pids", "pidns-translation", "stack-trace-frame-limit"),
    # These ask for what a snapshot does anyway.
    *("stack-traces", "follow-forks", "no-follow", "no-bpf", "no-seccomp-bpf"),
)


def configure(given: Sequence[Given], command: list[str]) -> Config:
    flags = Flags(given)
    pids = _pids(flags.values("attach"))
    if flags.count("snapshot"):
        _check_snapshot(flags, pids, command)
    if not command and not pids:
        raise UsageError("nothing to trace; give a command or -p PID (see pytrace --help)")
    json, output = bool(flags.count("json")), flags.optional("output")
    separate = output is not None and (
        flags.count("follow-forks") > 1 or bool(flags.count("output-separately"))
    )
    summary_only, summary = bool(flags.count("summary-only")), bool(flags.count("summary"))
    if summary and summary_only:
        raise UsageError("-c and -C exclude each other; give one")
    if separate and (summary or summary_only or (output or "")[:1] in ("|", "!")):
        raise UsageError("-ff writes a file for each thread, so it cannot go with -c, -C or a pipe")
    sharing = flags.choice("cpu-sharing", ("on", "off"), "off" if pids else "on")
    signals = flags.parsed("signal", selection.parse_signals, "all")
    decoding, daemonize = _decoding(flags, json), _daemonize(flags)
    for name in ("daemonize", "argv0"):
        if flags.count(name) and not command:
            raise UsageError(f"--{name} is for a command; give one, or leave it out")
    if flags.count("tree") and not pids:
        raise UsageError("--tree is for a running process; give -p PID")
    if flags.count("kill-on-exit") and pids:
        raise UsageError("--kill-on-exit is for a command, and cannot go with -p; leave one out")
    if flags.count("summary-columns") and not (summary or summary_only):
        raise UsageError("-U chooses the columns of a summary; add -c or -C")
    for kind in flags.values("stack-traces"):
        if kind not in ("symbol", "source"):
            raise UsageError(f"--stack-traces cannot be '{kind}'; choose from symbol, source")
    descriptors = flags.parsed("trace-fds", selection.parse_descriptors, "all")
    triggers, ring = _triggers(flags), flags.positive("ring")
    if ring > _LARGEST_RING:
        raise UsageError(f"--ring keeps at most {_LARGEST_RING} records; give a smaller number")
    if ring and summary_only:
        raise UsageError("-c writes no records, so it cannot go with --ring; give -C instead")
    return Config(
        command=command,
        pids=pids,
        tree=bool(flags.count("tree")),
        snapshot=bool(flags.count("snapshot")),
        environment=flags.values("env"),
        user=_user(flags.last("user", "")) if flags.count("user") else None,
        argv0=flags.optional("argv0"),
        follow=not flags.count("no-follow"),
        detaches_at_exec=bool(
            flags.count("detach-on") and flags.choice("detach-on", ("execve",), "")
        ),
        kills_on_exit=bool(flags.count("kill-on-exit")),
        daemonize=daemonize,
        interruptible=_interruptible(flags, "4" if daemonize else "2"),
        explain=bool(flags.count("explain")),
        debug=bool(flags.count("debug")),
        tip=_tip(flags),
        use_seccomp=not flags.count("no-seccomp-bpf"),
        use_bpf=not (flags.count("no-bpf") or flags.count("no-seccomp-bpf")),
        low_overhead=bool(flags.count("low-overhead")),
        share_cpu=sharing == "on",
        choices=_call_choices(flags, triggers),
        decoding=decoding,
        signals=signals,
        signals_chosen=bool(flags.last("signal", "")),
        paths=_paths(flags.values("trace-path")),
        descriptors=descriptors if flags.count("trace-fds") else None,
        injections=_injections(flags),
        stacks=bool(flags.count("stack-traces")),
        most_frames=flags.positive("stack-trace-frame-limit"),
        json=json,
        output=output,
        append=bool(flags.count("output-append-mode")),
        separate_files=separate,
        always_show_pid=bool(flags.count("always-show-pid")),
        colour=flags.choice("color", ("auto", "always", "never"), "auto"),
        quiet_paths="path-resolution" in quiet_about(flags),
        style=text_style(flags, signals, decoding),
        summary=summary or summary_only,
        summary_only=summary_only,
        summary_sort=_summary_sort(flags),
        summary_wall_clock=bool(flags.count("summary-wall-clock")),
        summary_overhead=flags.parsed("summary-syscall-overhead", _overhead, "0"),
        ring=ring,
        triggers=triggers,
        embedded_breaks=bool(flags.count("embedded-breaks")),
        all_stores=bool(flags.count("all-stores")),
        exact=bool(flags.count("exact")),
        watch_engine=flags.choice("watch-engine", ENGINES, "auto"),
        gdb_socket=flags.optional("gdb"),
    )


def _check_snapshot(flags: Flags, pids: list[int], command: list[str]) -> None:
    if not pids:
        raise UsageError("--snapshot is for a running process; give -p PID")
    if command:
        raise UsageError(f"--snapshot runs no command; leave out '{command[0]}'")
    unfit = [_spelling(name) for name, _ in flags.given if name not in _FOR_SNAPSHOTS]
    if unfit or flags.count("follow-forks") > 1:
        flag = unfit[0] if unfit else "-ff"
        raise UsageError(f"{flag} is for a trace, and cannot go with --snapshot; leave one out")


def _spelling(name: str) -> str:
    short = next((flag.short for flag in FLAGS if flag.name == name), "")
    return f"-e {name}" if name in QUALIFIERS else f"-{short}" if short else f"--{name}"


def _daemonize(flags: Flags) -> int:
    if flags.values("daemonize"):
        return _DAEMON_LEVELS[flags.choice("daemonize", tuple(_DAEMON_LEVELS), "")]
    if flags.count("daemonize") > 3:
        raise UsageError("there is no -DDDD; give -D, -DD or -DDD")
    return flags.count("daemonize")


def _interruptible(flags: Flags, default: str) -> int:
    choices = ("1", "2", "3", "4", *_INTERRUPTIBLE)
    return 1 + choices.index(flags.choice("interruptible", choices, default)) % 4


def _overhead(text: str) -> float:
    try:
        return selection.parse_seconds(text)
    except ValueError:
        raise UsageError(f"-O cannot be '{text}'; give a time, such as 5us or 0.2ms") from None


def _tip(flags: Flags) -> str | None:
    if not flags.count("tips"):
        return None
    from tracer.cli.tips import tip

    return tip(flags.values("tips"))


def _pids(lists: list[str]) -> list[int]:
    words = [word for text in lists for word in text.replace(",", " ").split() or [text]]
    for word in words:
        if len(word) > 10 or not whole_number(word, 1, INT_MAX):
            raise UsageError(f"-p cannot be '{word}'; give the id of a running process")
    return [int(word) for word in words]


def _paths(paths: list[str]) -> list[str]:
    for path in paths:
        try:
            os.path.realpath(path)
        except (OSError, RecursionError):
            raise UsageError(f"-P cannot resolve '{path}'; give the file's absolute path") from None
    return paths


def _user(name: str) -> tuple[int, int, list[int]]:
    import pwd

    if os.geteuid():
        raise UsageError("-u works only for root; run pytrace as root, or leave it out")
    uid, gid = (whole_number(word, 0, (1 << 32) - 2) for word in name.partition(":")[::2])
    if uid is not None and gid is not None:
        return uid, gid, []
    try:
        entry = pwd.getpwnam(name)
    except KeyError:
        raise UsageError(
            f"unknown user '{name}'; give a name from /etc/passwd, or UID:GID"
        ) from None
    return entry.pw_uid, entry.pw_gid, os.getgrouplist(name, entry.pw_gid)


def _call_choices(flags: Flags, triggers: list[Trigger]) -> CallChoices:
    actions = {action.name for trigger in triggers for action in trigger.actions}
    # Those two actions are for the other calls.
    only_matches = flags.count("on-syscall") and actions.isdisjoint(("history", "start"))
    calls = partial(selection.parse_calls, abis=native().abis)
    shorthands = {"successful-only": "successful", "failed-only": "failed"}
    statuses = [
        selection.parse_choices(shorthands.get(name) or value or "", "status", selection.STATUSES)
        for name, value in [("status", "all"), *flags.given]
        if name == "status" or name in shorthands
    ]
    return CallChoices(
        calls=flags.parsed("trace", calls, "none" if only_matches else "all"),
        statuses=statuses[-1],
        raw=flags.parsed("raw", calls, "none"),
        abridged=flags.parsed("abbrev", calls, "all"),
        with_structs=flags.parsed("verbose", calls, "all"),
        dump_reads=flags.parsed("read", selection.parse_descriptors, "none"),
        dump_writes=flags.parsed("write", selection.parse_descriptors, "none"),
        with_pc=bool(flags.count("instruction-pointer")),
        with_number=bool(flags.count("syscall-number")),
        limit=flags.positive("syscall-limit"),
        namespaces=bool(flags.count("namespace") and flags.choice("namespace", ("new",), "")),
        kvm=flags.choice("kvm", ("vcpu", "vcpu+"), "") if flags.count("kvm") else None,
        contexts=_contexts(flags),
    )


def _contexts(flags: Flags) -> Selection[str] | None:
    parse = partial(selection.parse_choices, what="--secontext", choices=("full", "mismatch"))
    chosen = flags.parsed("secontext", parse, "none")
    return chosen if flags.count("secontext") and flags.optional("secontext") != "none" else None


def _decoding(flags: Flags, json: bool) -> Options:
    hexadecimal = min(flags.count("strings-in-hex"), 2)
    if flags.values("strings-in-hex"):
        hexadecimal = _HEX_LEVELS[flags.choice("strings-in-hex", tuple(_HEX_LEVELS), "all")]
    fd_detail = pid_detail = 0
    for name, value in flags.given:
        if name == "decode-fds":
            repeated = "all" if fd_detail else "path"
            fd_detail = _bits(repeated if value is None else value, "--decode-fds", FD_DETAILS)
        elif name == "decode-pids":
            given = _bits("comm" if value is None else value, "--decode-pids", PID_DETAILS)
            pid_detail = given if value else pid_detail | given
        elif name == "pidns-translation":
            pid_detail |= PID_DETAILS["pidns"]
    return Options(
        string_limit=min(flags.number("string-limit", "-s", 32), MAX_STRING_LIMIT),
        verbose=[n for n, _ in flags.given if n in ("abbrev", "no-abbrev")][-1:] == ["no-abbrev"],
        whole_structs=json,
        hexadecimal=hexadecimal,
        fd_detail=fd_detail,
        pid_detail=pid_detail,
        constants=_CONSTANT_STYLES[
            flags.choice("const-print-style", tuple(_CONSTANT_STYLES), "abbrev")
        ],
        mark_descriptors=any(map(flags.count, ("trace-path", "trace-fds", "secontext"))),
    )


def _bits(text: str, what: str, bits: dict[str, int]) -> int:
    wanted = selection.parse_choices(text, what, tuple(bits))
    return sum(bit for name, bit in bits.items() if name in wanted)


def _summary_sort(flags: Flags) -> str:
    if not flags.count("summary-sort-by"):
        return "time"
    from tracer.recording.totals import SORT_KEYS

    return flags.choice("summary-sort-by", tuple(SORT_KEYS), "time")


def _injections(flags: Flags) -> list[Rule]:
    given = [(name, value or "") for name, value in flags.given if name in ("inject", "fault")]
    if not given:
        return []
    from tracer.recording.tampering import Rule

    return [Rule(text, name == "fault", native().abis) for name, text in given]


def _triggers(flags: Flags) -> list[Trigger]:
    given = [(name, value or "") for name, value in flags.given if name in TRIGGER_FLAGS]
    if not given:
        return []
    from tracer.triggers.grammar import parse_triggers

    return parse_triggers(given)
