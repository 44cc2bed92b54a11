"""The flags that shape the text log."""

from __future__ import annotations

from syscalls.call import PID_DETAILS, Options
from syscalls.scalars import signal_name
from tracer.cli.given import DIGITS, Flags
from tracer.errors import UsageError
from tracer.events import TextStyle
from tracer.recording.selection import Selection, parse_choices

_QUIET_BY_LEVEL = ("none", "attach,personality", "attach,personality,exit", "all")
_QUIET = (
    "attach",
    "exit",
    "exits",
    "path-resolution",
    "personality",
    "thread-execve",
    "superseded",
)


def quiet_about(flags: Flags) -> set[str]:
    by_level = _QUIET_BY_LEVEL[min(flags.count("quiet"), 3)]
    chosen = flags.parsed("quiet", lambda text: parse_choices(text, "--quiet", _QUIET), by_level)
    same = {"exits": "exit", "superseded": "thread-execve"}
    named = {same.get(name, name) for name in chosen.items}
    return set(_QUIET) - named if chosen.inverted else named


def _clock(flags: Flags) -> tuple[int | None, bool]:
    """The digits after the point, if there is a time at all, and whether it is since the epoch."""
    level = flags.count("absolute-timestamps") - len(flags.values("absolute-timestamps"))
    form, digits = ("none", "time", "time", "unix")[min(level, 3)], 6 if level > 1 else 0
    for text in flags.values("absolute-timestamps"):
        form = "time" if form == "none" else form
        for word in filter(None, text.replace("format:", "").replace("precision:", "").split(",")):
            if word not in (*DIGITS, "time", "unix", "none"):
                raise UsageError(
                    f"--timestamps cannot be '{word}'; give time, unix or none, and s, ms, us or ns"
                )
            form, digits = (form, DIGITS[word]) if word in DIGITS else (word, digits)
    return None if form == "none" else digits, form == "unix"


def _summary_columns(flags: Flags) -> tuple[str, ...]:
    if not flags.count("summary-columns"):
        return ()
    from tracer.output.summary import COLUMNS

    names = tuple(flags.last("summary-columns", "").split(","))
    for name in names:
        if name not in COLUMNS:
            raise UsageError(
                f"unknown column '{name}' for -U; give some such as calls,errors,max-time"
            )
    if len({COLUMNS[name] for name in names}) < len(names):
        raise UsageError("-U names a column twice; give each once")
    return names


def text_style(flags: Flags, signals: Selection[int], decoding: Options) -> TextStyle:
    (digits, is_epoch), quiet = _clock(flags), quiet_about(flags)
    shown_signals = (
        frozenset(signal_name(number) for number in range(65) if number in signals)
        if not signals.is_everything
        else None
    )
    return TextStyle(
        clock_digits=digits,
        clock_is_epoch=is_epoch,
        relative_digits=flags.digits("relative-timestamps"),
        duration_digits=flags.digits("syscall-times"),
        column=min(flags.number("columns", "-a", 40), 4096),
        show_pc=bool(flags.count("instruction-pointer")),
        show_number=bool(flags.count("syscall-number")),
        show_names=bool(flags.count("arg-names")),
        show_command=bool(decoding.pid_detail & PID_DETAILS["comm"]),
        show_interpreter=decoding.verbose,
        quiet_attach="attach" in quiet,
        quiet_exit="exit" in quiet,
        quiet_personality="personality" in quiet,
        quiet_superseded="thread-execve" in quiet,
        summary_columns=_summary_columns(flags),
        shown_signals=shown_signals,
    )
