"""The flags, as one table for the parser, the help and shell completion."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from msgspec import Struct

from tracer.errors import UsageError
from tracer.suggest import did_you_mean


class Flag(Struct, frozen=True):
    """`value` names its argument; one in brackets is optional, and only follows `--name=`."""

    short: str
    name: str
    value: str
    help: str

    @property
    def needs_value(self) -> bool:
        return bool(self.value) and not self.value.startswith("[")


GROUPS = {
    "Watches and triggers": (
        Flag("", "watch", "TRIGGER", "log each change of a value"),
        Flag("", "rwatch", "TRIGGER", "log each read of it"),
        Flag("", "awatch", "TRIGGER", "log each read and write of it"),
        Flag("", "break", "TRIGGER", "log each time that a location is reached"),
        Flag("", "hbreak", "TRIGGER", "the same, with a debug register"),
        Flag("", "tbreak", "TRIGGER", "the same, once"),
        Flag("", "func", "TRIGGER", "log each call of a function, with its result"),
        Flag("", "on-syscall", "TRIGGER", "log the calls that match, and run actions"),
        Flag("", "on-signal", "TRIGGER", "run actions before a signal is delivered"),
        Flag("", "embedded-breaks", "", "break where the program's ELF section says"),
        Flag("", "all-stores", "", "also log stores that change nothing"),
        Flag("", "exact", "", "exact old and new values when threads race"),
        Flag("", "low-overhead", "", "never stop a call only to check a watch"),
        Flag("", "watch-engine", "ENGINE", "auto, hardware, page or step"),
        Flag("", "gdb", "SOCKET", "serve gdb from the first instruction"),
    ),
    "What to trace": (
        Flag("e", "expr", "EXPR", "calls: write,%file,/^open,!read,none; or KIND=SET"),
        Flag("p", "attach", "PID", "attach; end with Ctrl-C, as pkill -9 can kill it"),
        Flag("", "tree", "", "with -p, its existing descendants too"),
        Flag("", "snapshot", "", "with -p, for a hang: what each thread waits for"),
        Flag("P", "trace-path", "PATH", "only calls on this path or glob"),
        Flag("z", "successful-only", "", "only calls that succeed"),
        Flag("Z", "failed-only", "", "only calls that fail"),
        Flag("f", "follow-forks", "", "follow children (the default); -ff: a file each"),
        Flag("", "no-follow", "", "let child processes go"),
    ),
    "Output": (
        Flag("", "json", "", "JSON Lines, on standard output"),
        Flag("o", "output", "FILE", "write the log to a file, or to '|COMMAND'"),
        Flag("", "ring", "N", "keep the last N records, and write them at the end"),
        Flag("s", "string-limit", "N", "show N bytes of a string (32)"),
        Flag("v", "no-abbrev", "", "show structs and arrays whole"),
        Flag("x", "strings-in-hex", "[WHICH]", "binary strings in hex; -xx: all strings"),
        Flag("y", "decode-fds", "[SET]", "paths of descriptors; -yy: socket ends too"),
        Flag("Y", "decode-pids", "[SET]", "commands of process ids; SET: comm, pidns"),
        Flag("t", "absolute-timestamps", "[FORMAT]", "time of day; -tt: microseconds; -ttt: epoch"),
        Flag("T", "syscall-times", "[UNIT]", "time spent in each call"),
        Flag("k", "stack-traces", "[KIND]", "the stack of each call and hit"),
        Flag("q", "quiet", "[SET]", "no notes or attach lines; -qq: no exits"),
        Flag("c", "summary-only", "", "only count calls and hits"),
        Flag("C", "summary", "", "log them and count them"),
    ),
    "Other": (
        Flag("", "cpu-sharing", "on|off", "keep a thread that stops often on our CPU"),
        Flag("", "explain", "", "say what stops the program, why, and how often"),
        Flag("", "no-bpf", "", "load no eBPF program; the records are the same"),
        Flag("", "no-seccomp-bpf", "", "stop at every call; install no filter"),
        Flag("", "json-schema", "", "print the JSON Schema of the log"),
        Flag("", "include-dir", "", "print the folder of pytrace.h"),
        Flag("", "completion", "SHELL", "print completion for bash, zsh or fish"),
        Flag("V", "version", "", "print the version"),
        Flag("h", "help", "", "print this help"),
    ),
}
# The help only names these, so that it fits two screens.
AS_IN_STRACE = (
    Flag("", "trace-fds", "SET", "only calls on these descriptors"),
    Flag("b", "detach-on", "execve", "let a process go when it runs a new program"),
    Flag("", "syscall-limit", "N", "let everything go after N logged calls"),
    Flag("u", "user", "USER", "run the command as this user"),
    Flag("r", "relative-timestamps", "[UNIT]", "time since the previous line"),
    Flag("E", "env", "NAME[=VALUE]", "set or remove a variable for the command"),
    Flag("", "argv0", "NAME", "the command's argv[0]"),
    Flag("", "pidns-translation", "", "also our ids for those of another namespace"),
    Flag("n", "syscall-number", "", "the number of each call"),
    Flag("N", "arg-names", "", "the name of each argument"),
    Flag("", "stack-trace-frame-limit", "N", "at most N frames of it"),
    Flag("", "namespace", "new", "the namespaces that a call enters"),
    Flag("", "secontext", "[SET]", "SELinux contexts; SET: full, mismatch"),
    Flag("", "always-show-pid", "", "begin each line with the thread's id"),
    Flag("", "color", "WHEN", "auto, always or never"),
    Flag("a", "columns", "N", "align results at this column (40)"),
    Flag("S", "summary-sort-by", "KEY", "time, calls, errors, name, ..."),
    Flag("w", "summary-wall-clock", "", "count elapsed time, not CPU time"),
    Flag("i", "instruction-pointer", "", "where each call was made"),
    Flag("U", "summary-columns", "LIST", "calls, errors, min-time, wall-total, ..."),
    Flag("O", "summary-syscall-overhead", "TIME", "take this off each call's time"),
    Flag("D", "daemonize", "[WHERE]", "trace as a grandchild; -DD: own group; -DDD: session"),
    Flag("I", "interruptible", "WHEN", "3: ignore fatal signals; 4: SIGTSTP too"),
    Flag("", "kill-on-exit", "", "kill the command rather than let it go"),
    Flag("d", "debug", "", "tell of each stop on standard error"),
    Flag("", "tips", "[WHICH]", "end with a tip"),
    Flag("A", "output-append-mode", "", "append to the file of -o"),
    Flag("X", "const-print-style", "STYLE", "constants as abbrev (names), raw or verbose"),
)
QUALIFIERS = (
    *("trace", "signal", "status", "read", "write", "raw", "inject", "fault", "abbrev"),
    *("verbose", "kvm"),
)
ENGINES = ("auto", "hardware", "page", "step")
FLAGS = (
    *(flag for group in GROUPS.values() for flag in group),
    *AS_IN_STRACE,
    *(Flag("", name, "SET", f"the same as -e {name}=SET") for name in QUALIFIERS),
    Flag("", "output-separately", "", "the same as -ff"),
    Flag("F", "follow-vforks", "", "the same as -f"),
    Flag("", "seccomp-bpf", "", "filter calls in the kernel (the default)"),
)
ALIASES = {
    "timestamps": "absolute-timestamps",
    "stack-trace": "stack-traces",
    "silent": "quiet",
    "silence": "quiet",
    "signals": "signal",
    "failing-only": "failed-only",
    "daemonised": "daemonize",
    "daemonized": "daemonize",
    "trace-fd": "trace-fds",
}
# Where the long flag alone means more than the short one.
_WITHOUT_VALUE = {"strings-in-hex": "all"}
_BY_SHORT = {flag.short: flag for flag in FLAGS if flag.short}
_BY_NAME = {flag.name: flag for flag in FLAGS if flag.name != "expr"}

# A flag's name, and its value; None where it was given without one.
Given = tuple[str, str | None]


def split(arguments: Sequence[str]) -> tuple[list[Given], list[str]]:
    """The flags in order, and the command, which starts at the first word that is not one."""
    given: list[Given] = []
    words = iter(arguments)
    for word in words:
        if word == "--":
            break
        if word == "-" or not word.startswith("-"):
            return given, [word, *words]
        given += [_long(word, words)] if word.startswith("--") else _short(word, words)
    return given, list(words)


def _value_of(spelling: str, flag: Flag, words: Iterator[str]) -> str:
    value = next(words, None)
    if value is None:
        raise UsageError(f"{spelling} needs a value; write {spelling} {flag.value}")
    return value


def _short(word: str, words: Iterator[str]) -> Iterator[Given]:
    for index, letter in enumerate(word[1:], 2):
        flag = _BY_SHORT.get(letter)
        if flag is None:
            raise UsageError(f"unknown option -{letter}; see pytrace --help")
        if flag.needs_value:
            yield flag.name, word[index:] or _value_of(f"-{letter}", flag, words)
            return
        yield flag.name, None


def _long(word: str, words: Iterator[str]) -> Given:
    typed, has_value, value = word[2:].partition("=")
    known = (*_BY_NAME, *ALIASES)
    matches = [typed] if typed in known else [name for name in known if name.startswith(typed)]
    names = sorted({ALIASES.get(name, name) for name in matches})
    if not names:
        hint = did_you_mean(word, (f"--{name}" for name in _BY_NAME)) or "; see pytrace --help"
        raise UsageError(f"unknown option --{typed}{hint}")
    if len(names) > 1:
        raise UsageError(f"--{typed} is ambiguous; write one of --{', --'.join(names)}")
    flag = _BY_NAME[names[0]]
    if has_value and not flag.value:
        raise UsageError(f"--{flag.name} takes no value; leave out ={value}")
    if has_value or flag.name in _WITHOUT_VALUE:
        return flag.name, value or _WITHOUT_VALUE.get(flag.name, "")
    return flag.name, _value_of(f"--{flag.name}", flag, words) if flag.needs_value else None
