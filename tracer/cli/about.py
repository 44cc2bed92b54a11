"""The flags that print something and trace nothing."""

from __future__ import annotations

import os
import textwrap

from tracer.cli.flags import AS_IN_STRACE, ENGINES, FLAGS, GROUPS, QUALIFIERS, Flag
from tracer.errors import UsageError
from tracer.version import VERSION

_INTRODUCTION = """\
Examples:
  pytrace -e write --watch gCount ./app     calls and changes on one timeline
  pytrace --json -e %file make | jq .args   typed records
  pytrace --watch 'cfg.n if new < 0 do history; bt' ./app
  pytrace -p 1234 --snapshot                see where a running process hangs

Usage: pytrace [options] [--] COMMAND [ARG...]
       pytrace [options] -p PID [-p PID...]
"""
_CLOSING = f"""
TRIGGER is 'WHAT [if CONDITION] [do ACTION; ...]'. WHAT is an expression
(gCount, func::local, 'ret->n at make:return after free'), a location (func,
'Bank::*', file.c:12), calls or signals. ACTION: start, stop, history [N], kill,
bt [N], print EXPR, watch EXPR [if CONDITION], enable N, disable N, detach,
dump EXPR FILE, core FILE, run COMMAND, gdb SOCKET. KIND is one of:
{", ".join(QUALIFIERS)}.
pytrace-report LOG analyses a JSON log.
"""
_SHELLS = ("bash", "zsh", "fish")
_CHOICES = {
    "watch-engine": ENGINES,
    "cpu-sharing": ("on", "off"),
    "completion": _SHELLS,
    "const-print-style": ("abbrev", "raw", "verbose"),
    "color": ("auto", "always", "never"),
    "summary-sort-by": ("time", "calls", "errors", "name", "nothing"),
}
_COMMANDS_AND_FILES = {
    "bash": "_pytrace_commands",
    "zsh": "_normal",
    "fish": "(__fish_complete_subcommand)",
    "preamble": {"bash": '_pytrace_commands() { compgen -c -- "$1"; compgen -f -- "$1"; }'},
}
_TAKES_A_FILE = ("output", "trace-path", "gdb")


def _spellings(flag: Flag) -> list[str]:
    return [f"-{flag.short}"] * bool(flag.short) + [f"--{flag.name}"] * (flag.name != "expr")


def _help(_: str) -> str:
    text = _INTRODUCTION
    for title, flags in GROUPS.items():
        text += f"\n{title}:\n"
        for flag in flags:
            usage = ", ".join(_spellings(flag)) + f" {flag.value}" * flag.needs_value
            text += f"  {usage:26} {flag.help}\n"
    rarer = (", ".join(_spellings(flag)).replace(", ", "/") for flag in AS_IN_STRACE)
    listed = textwrap.wrap(" ".join(rarer), 78, break_on_hyphens=False)
    return text + "\nAs in strace:\n" + "".join(f"  {line}\n" for line in listed) + _CLOSING


def _completion(shell: str) -> str:
    import argparse

    import shtab

    from syscalls.signature import CLASSES
    from tracer.arch import native

    if shell not in _SHELLS:
        raise UsageError(f"no completion for '{shell}'; choose from {', '.join(_SHELLS)}")
    calls = (*native().abis[0].call_numbers, *(f"%{name}" for name in CLASSES), "none")
    choices = {**_CHOICES, "expr": calls, "trace": calls}
    parser = argparse.ArgumentParser("pytrace", add_help=False)
    for flag in FLAGS:
        help_text = flag.help.replace("%", "%%")
        if not flag.needs_value:
            parser.add_argument(*_spellings(flag), action="store_true", help=help_text)
            continue
        action = parser.add_argument(
            *_spellings(flag), action="append", choices=choices.get(flag.name), help=help_text
        )
        if flag.name in _TAKES_A_FILE:
            vars(action)["complete"] = shtab.FILE
    vars(parser.add_argument("command", nargs="*"))["complete"] = _COMMANDS_AND_FILES
    return str(shtab.complete(parser, shell))


def _schema(_: str) -> str:
    import json

    from tracer.output.schema import log_schema

    return json.dumps(log_schema(), indent=2) + "\n"


PRINTERS = {
    "help": _help,
    "version": lambda _: f"pytrace {VERSION}\n",
    "include-dir": lambda _: (
        os.path.join(os.path.dirname(os.path.dirname(__file__)), "include") + "\n"
    ),
    "completion": _completion,
    "json-schema": _schema,
}
