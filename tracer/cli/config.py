"""Flags -> the configuration of one run. Everything is checked here, before anything starts."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from syscalls.call import Options
from syscalls.quoting import HEX_ALWAYS, HEX_IF_BINARY, HEX_NEVER, HEX_OCTETS
from syscalls.scalars import signal_name
from tracer.arch import native
from tracer.cli.flags import ENGINES, QUALIFIERS, Given, lacking
from tracer.errors import UsageError
from tracer.output.text import TextStyle
from tracer.recording import selection
from tracer.recording.calls import CallChoices
from tracer.recording.selection import Selection
from tracer.session.config import Config
from tracer.suggest import did_you_mean

if TYPE_CHECKING:
    from tracer.recording.tampering import Rule
    from tracer.triggers.grammar import Trigger

TRIGGER_FLAGS = ("watch", "rwatch", "awatch", "break", "hbreak", "tbreak", "on-signal")
MAX_STRING_LIMIT = 16 << 20
_QUALIFIER_NAMES = {
    **{name: name for name in (*QUALIFIERS, "quiet", "decode-fds")},
    "t": "trace",
    "s": "signal",
    "signals": "signal",
    "r": "read",
    "reads": "read",
    "w": "write",
    "writes": "write",
    "x": "raw",
    "a": "abbrev",
    "q": "quiet",
    "silent": "quiet",
    "silence": "quiet",
    "decode-fd": "decode-fds",
}
_MISSING_QUALIFIERS = ("verbose", "v", "kvm", "decode-pids", "trace-fds", "fd", "fds", "secontext")
_HEX_LEVELS = {
    "none": HEX_NEVER,
    "non-ascii": HEX_IF_BINARY,
    "non-ascii-chars": HEX_OCTETS,
    "all": HEX_ALWAYS,
}
_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_QUIET = ("attach", "exit", "path-resolution", "personality", "thread-execve", "superseded")


class _Flags:
    """The flags that were given, with `-e KIND=SET` as `--KIND=SET`."""

    def __init__(self, given: Sequence[Given]) -> None:
        self.given = [_qualified(value or "") if n == "expr" else (n, value) for n, value in given]

    def count(self, name: str) -> int:
        return sum(other == name for other, _ in self.given)

    def values(self, name: str) -> list[str]:
        return [value for other, value in self.given if other == name and value is not None]

    def last(self, name: str, default: str) -> str:
        return [default, *self.values(name)][-1]

    def optional(self, name: str) -> str | None:
        return self.last(name, "") if self.values(name) else None

    def choice(self, name: str, choices: Sequence[str], default: str) -> str:
        value = self.last(name, default)
        if value not in choices:
            raise UsageError(f"--{name} cannot be '{value}'; choose from {', '.join(choices)}")
        return value

    def number(self, name: str, spelling: str, default: int) -> int:
        value = self.last(name, str(default))
        if not value.isdecimal() or len(value) > 18:
            raise UsageError(f"{spelling} cannot be '{value}'; give a whole number, such as 80")
        return int(value)

    def digits(self, name: str) -> int | None:
        return _DIGITS[self.choice(name, tuple(_DIGITS), "us")] if self.count(name) else None


def _qualified(expression: str) -> Given:
    kind, has_kind, value = expression.partition("=")
    if not has_kind or not kind.replace("-", "").isalpha():
        return "trace", expression
    if kind in _MISSING_QUALIFIERS:
        raise lacking(f"-e {kind}=")
    if kind not in _QUALIFIER_NAMES:
        hint = did_you_mean(kind, QUALIFIERS) or f"; choose from {', '.join(QUALIFIERS)}"
        raise UsageError(f"unknown qualifier in -e {kind}={hint}")
    return _QUALIFIER_NAMES[kind], value


def configure(given: Sequence[Given], command: list[str]) -> Config:
    flags = _Flags(given)
    pids = _pids(flags.values("attach"))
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
    signals = selection.parse_signals(flags.last("signal", "all"))
    return Config(
        command=command,
        pids=pids,
        environment=flags.values("env"),
        user=_user(flags.last("user", "")) if flags.count("user") else None,
        follow=not flags.count("no-follow"),
        use_seccomp=not flags.count("no-seccomp-bpf"),
        use_bpf=not (flags.count("no-bpf") or flags.count("no-seccomp-bpf")),
        low_overhead=bool(flags.count("low-overhead")),
        share_cpu=sharing == "on",
        choices=_call_choices(flags),
        decoding=_decoding(flags, json),
        signals=signals,
        paths=flags.values("trace-path"),
        injections=_injections(flags),
        stacks=bool(flags.count("stack-traces")),
        json=json,
        output=output,
        append=bool(flags.count("output-append-mode")),
        separate_files=separate,
        style=_style(flags, signals),
        summary=summary or summary_only,
        summary_only=summary_only,
        summary_sort=_summary_sort(flags),
        summary_wall_clock=bool(flags.count("summary-wall-clock")),
        triggers=_triggers(flags),
        embedded_breaks=bool(flags.count("embedded-breaks")),
        all_stores=bool(flags.count("all-stores")),
        exact=bool(flags.count("exact")),
        watch_engine=flags.choice("watch-engine", ENGINES, "auto"),
        gdb_socket=flags.optional("gdb"),
    )


def _pids(lists: list[str]) -> list[int]:
    words = [word for text in lists for word in text.replace(",", " ").split() or [text]]
    for word in words:
        if not word.isdecimal() or len(word) > 10 or not 0 < int(word) < 1 << 31:
            raise UsageError(f"-p cannot be '{word}'; give the id of a running process")
    return [int(word) for word in words]


def _user(name: str) -> tuple[int, int, list[int]]:
    import pwd

    if os.geteuid():
        raise UsageError("-u works only for root; run pytrace as root, or leave it out")
    uid, _, gid = name.partition(":")
    if all(word.isdecimal() and int(word[:12]) < (1 << 32) - 1 for word in (uid, gid)):
        return int(uid), int(gid), []
    try:
        entry = pwd.getpwnam(name)
    except KeyError:
        raise UsageError(
            f"unknown user '{name}'; give a name from /etc/passwd, or UID:GID"
        ) from None
    return entry.pw_uid, entry.pw_gid, os.getgrouplist(name, entry.pw_gid)


def _call_choices(flags: _Flags) -> CallChoices:
    abis = native().abis
    shorthands = {"successful-only": "successful", "failed-only": "failed"}
    statuses = [
        shorthands.get(name) or value or ""
        for name, value in flags.given
        if name == "status" or name in shorthands
    ]
    # Only the last list counts, but a slip in any of them is worth knowing of.
    calls = [selection.parse_calls(text, abis) for text in ["all", *flags.values("trace")]][-1]
    abridged = selection.parse_calls(flags.last("abbrev", "all"), abis)
    return CallChoices(
        calls=calls,
        statuses=selection.parse_choices(["all", *statuses][-1], "status", selection.STATUSES),
        raw=selection.parse_calls(flags.last("raw", "none"), abis),
        unabridged=Selection(abridged.items, not abridged.inverted),
        dump_reads=selection.parse_descriptors(flags.last("read", "none")),
        dump_writes=selection.parse_descriptors(flags.last("write", "none")),
        with_pc=bool(flags.count("instruction-pointer")),
    )


def _decoding(flags: _Flags, json: bool) -> Options:
    hexadecimal = min(flags.count("strings-in-hex"), 2)
    if flags.values("strings-in-hex"):
        hexadecimal = _HEX_LEVELS[flags.choice("strings-in-hex", tuple(_HEX_LEVELS), "all")]
    fd_detail = flags.count("decode-fds")
    if flags.values("decode-fds"):
        kinds = ("path", "socket", "dev", "pidfd")
        wanted = selection.parse_choices(flags.last("decode-fds", ""), "--decode-fds", kinds)
        fd_detail = 2 if "socket" in wanted or "dev" in wanted else int(bool(wanted))
    return Options(
        string_limit=min(flags.number("string-limit", "-s", 32), MAX_STRING_LIMIT),
        verbose=[n for n, _ in flags.given if n in ("abbrev", "no-abbrev")][-1:] == ["no-abbrev"],
        whole_structs=json,
        hexadecimal=hexadecimal,
        fd_detail=fd_detail,
        mark_descriptors=bool(flags.count("trace-path")),
    )


def _style(flags: _Flags, signals: Selection[int]) -> TextStyle:
    level = flags.count("absolute-timestamps")
    digits, is_epoch = (None, 0, 6, 6)[min(level, 3)], level >= 3
    for text in flags.values("absolute-timestamps"):
        for word in text.replace("format:", "").replace("precision:", "").split(","):
            if word not in (*_DIGITS, "time", "unix", "none"):
                raise UsageError(
                    f"--timestamps cannot be '{word}'; give time, unix or none, and s, ms, us or ns"
                )
            digits = None if word == "none" else _DIGITS.get(word, digits)
            is_epoch = word == "unix" or (is_epoch and word != "time")
    quiet = Selection(("attach", "exit")[: flags.count("quiet")])
    if flags.values("quiet"):
        quiet = selection.parse_choices(
            flags.last("quiet", "").replace("exits", "exit"), "--quiet", _QUIET
        )
    return TextStyle(
        clock_digits=digits,
        clock_is_epoch=is_epoch,
        relative_digits=flags.digits("relative-timestamps"),
        duration_digits=flags.digits("syscall-times"),
        column=min(flags.number("columns", "-a", 40), 4096),
        show_pc=bool(flags.count("instruction-pointer")),
        quiet_attach="attach" in quiet,
        quiet_exit="exit" in quiet,
        shown_signals=None
        if signals.is_everything
        else frozenset(signal_name(n) for n in range(65) if n in signals),
    )


def _summary_sort(flags: _Flags) -> str:
    if not flags.count("summary-sort-by"):
        return "time"
    from tracer.recording.totals import SORT_KEYS

    return flags.choice("summary-sort-by", tuple(SORT_KEYS), "time")


def _injections(flags: _Flags) -> list[Rule]:
    given = [(name, value or "") for name, value in flags.given if name in ("inject", "fault")]
    if not given:
        return []
    from tracer.recording.tampering import Rule

    return [Rule(text, name == "fault", native().abis) for name, text in given]


def _triggers(flags: _Flags) -> list[Trigger]:
    given = [(name, value or "") for name, value in flags.given if name in TRIGGER_FLAGS]
    if not given:
        return []
    from tracer.triggers.grammar import parse_triggers

    return parse_triggers(given)
